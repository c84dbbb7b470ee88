import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { isMany, keyColumns, type Path } from '../model/paths.js';
import type { Column, Relation } from '../typeorm/builder.js';
import { hasLoadListeners } from '../typeorm/loading.js';
import type { ChildCriteria } from './child-criteria.js';

function isAccessor({ embeddedMetadata, target, propertyName, isVirtual }: Column): boolean {
  const owner = embeddedMetadata?.type ?? target;
  return !isVirtual && typeof owner === 'function' && propertyName in (owner.prototype as object);
}

/** What to read of an entity and of its relations. */
export class Selection {
  readonly columns = new Set<Column>();
  readonly computed = new Map<string, Path>();
  readonly relations = new Map<Relation, Selection>();
  /** It shows a `@RelationId` property, or something that may read one. */
  withRelationIds = false;
  /** Rows become real entities with all their columns, since a listener, a getter or a function needs one. */
  whole = false;
  /** For the rows of a to-many relation: which of them are read. Without it, all are. */
  criteria: ChildCriteria | undefined;
  /** The main rows must be the entities that TypeORM's loader gives, since the app's hooks get them. */
  exact = false;
  private keyed: Selection | undefined;
  private entities: Selection | undefined;

  constructor(readonly metadata: EntityMetadata) {}

  /** The selection of a related entity. */
  under(relation: Relation): Selection {
    return memo(this.relations, relation, () => new Selection(relation.inverseEntityMetadata).wholeIfAppCodeRuns());
  }

  has(property: Column | Relation): boolean {
    return 'isLazy' in property ? this.relations.has(property) : this.columns.has(property);
  }

  /** Reads whole entities if the app's code runs while they are loaded: a listener, or a column's own accessor. */
  wholeIfAppCodeRuns(): this {
    if (hasLoadListeners(this.metadata) || this.metadata.columns.some(isAccessor)) this.addEverything();
    return this;
  }

  addEverything(): void {
    this.whole = true;
    this.withRelationIds = this.metadata.relationIds.length > 0;
    for (const column of this.metadata.columns) if (column.isSelect && !column.isVirtual) this.columns.add(column);
    for (const column of keyColumns(this.metadata)) this.columns.add(column);
  }

  /** A selection that also reads the primary key. */
  get withKey(): Selection {
    return (this.keyed ??= this.copyWith(keyColumns(this.metadata)));
  }

  /** A selection whose main rows are entities. */
  get asEntities(): Selection {
    if (!this.entities) {
      this.entities = Object.assign(this.copyWith([]), { exact: true });
      this.entities.addEverything();
    }
    return this.entities;
  }

  private copyWith(more: readonly Column[]): Selection {
    const columns = new Set([...this.columns, ...more]);
    return Object.assign(new Selection(this.metadata), this, { columns, keyed: undefined, entities: undefined });
  }

  /** Whether it reads only stored columns of the row itself, apart from its children. */
  get isFlat(): boolean {
    return (
      this.computed.size === 0 &&
      ![...this.columns].some(({ isVirtualProperty }) => isVirtualProperty) &&
      [...this.relations.keys()].every(isMany)
    );
  }

  /** The selections under this one, at any depth, that have criteria. */
  get withCriteria(): Selection[] {
    return [...this.relations.values()].flatMap((related) => [
      ...(related.criteria ? [related] : []),
      ...related.withCriteria,
    ]);
  }

  get anyWhole(): boolean {
    return this.whole || [...this.relations.values()].some((selection) => selection.anyWhole);
  }
}

const keySelections = new WeakMap<ChildCriteria, Selection>();

/** Reads only the keys of the chosen children. */
export function keySelection(metadata: EntityMetadata, criteria: ChildCriteria): Selection {
  return memo(keySelections, criteria, () => Object.assign(new Selection(metadata), { criteria }).withKey);
}

const wholeSelections = new WeakMap<EntityMetadata, Selection>();

/** Reads entities, and none of their relations. */
export function wholeSelection(metadata: EntityMetadata): Selection {
  return memo(wholeSelections, metadata, () => new Selection(metadata).asEntities);
}
