import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { keyColumns, type Path } from '../model/paths.js';
import { type Column, hasLoadListeners, type Relation } from '../typeorm.js';

/** What to read of an entity and of its relations. */
export class Selection {
  readonly columns = new Set<Column>();
  readonly computed = new Map<string, Path>();
  readonly relations = new Map<Relation, Selection>();
  /** Rows become real entities with all their columns, since a listener, a getter or a function needs one. */
  whole = false;

  constructor(readonly metadata: EntityMetadata) {}

  /** The selection of a related entity. */
  under(relation: Relation): Selection {
    return memo(this.relations, relation, () => new Selection(relation.inverseEntityMetadata).listened());
  }

  /** Reads whole entities if something listens to their loading. */
  listened(): this {
    if (hasLoadListeners(this.metadata)) this.addEverything();
    return this;
  }

  addEverything(): void {
    this.whole = true;
    for (const column of this.metadata.columns) if (column.isSelect && !column.isVirtual) this.columns.add(column);
    for (const column of keyColumns(this.metadata)) this.columns.add(column);
  }

  /** Whether some of the SQL may come from a user's function. */
  get anyCalculated(): boolean {
    return (
      this.computed.size > 0 ||
      this.metadata.columns.some(({ isVirtualProperty }) => isVirtualProperty) ||
      [...this.relations.values()].some((selection) => selection.anyCalculated)
    );
  }

  get anyWhole(): boolean {
    return this.whole || [...this.relations.values()].some((selection) => selection.anyWhole);
  }
}
