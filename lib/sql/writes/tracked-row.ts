// An entity, and its baseline: what it held when it was last known to agree with its stored row.
import { inspect } from 'node:util';
import { isDate } from 'node:util/types';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isList, isRecord } from '../../common/types.js';
import { identityOf } from '../builders/page-query.js';
import { codecOf } from '../columns/codec.js';
import { fromStored } from '../columns/transformers.js';
import { joinColumnsOf } from '../compiler/row.js';
import { isUnloaded } from '../model/initializers.js';
import { isMany } from '../model/paths.js';
import { columnValueOf, getterOf, keyOf, relatedTo, setterOf } from '../model/properties.js';
import type { Column, Relation } from '../typeorm/builder.js';
import { clearedColumnsOf, linkTo, referenceOf } from './assign.js';
import type { StoredRow } from './locks.js';

interface RecordedValue {
  readonly value: unknown;
  /** An object may be changed in place, so its contents are also kept as text. */
  readonly dump: string | undefined;
}

interface RecordedRelation {
  readonly value: unknown;
  /** The rows that it held. They are unknown if it was not loaded. */
  readonly rows: readonly ObjectLiteral[] | undefined;
}

const EXHAUSTIVE = { depth: null, maxArrayLength: null, maxStringLength: null };

function dumpOf(column: Column, value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return column.transformer ? inspect(value, EXHAUSTIVE) : codecOf(column).keyOf(value);
}

/** A copy that later changes to a date, an array or a plain object do not reach. */
function copyOf(value: unknown): unknown {
  if (isList(value)) return value.map(copyOf);
  if (isDate(value)) return new Date(value);
  if (!isRecord(value) || value.constructor?.name !== 'Object') return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, copyOf(member)]));
}

/** Whether a write sets the column. TypeORM itself fills a discriminator and the columns of a tree. */
const isOurs = ({ isVirtual, isVirtualProperty, isDiscriminator, relationMetadata }: Column): boolean =>
  !isVirtualProperty && !isDiscriminator && (!isVirtual || (relationMetadata?.persistenceEnabled ?? false));

/** Text that is equal for the same row of the same table. */
export const tableRowId = (metadata: EntityMetadata, row: ObjectLiteral): string =>
  `${metadata.tablePath} ${identityOf(metadata, row)}`;

/** Text that is equal for a relation's foreign key and the columns that it refers to. It is `undefined` if a part is missing. */
export function linkText(relation: Relation, valueOf: (here: Column, there: Column) => unknown): string | undefined {
  const parts = joinColumnsOf(relation).near.map(([here, there]) => {
    const value = valueOf(here, there) ?? null;
    const codec = codecOf(there);
    // The foreign key's own property may lack the key's transformer.
    const isRaw = value !== null && there.transformer && typeof value !== 'object';
    const text = value === null ? undefined : codec.keyOf(isRaw ? fromStored(value, codec.type) : value);
    return codec.isExact ? text : text?.toLowerCase().trimEnd();
  });
  return parts.includes(undefined) ? undefined : JSON.stringify(parts);
}

export const textOfTarget = (relation: Relation, target: ObjectLiteral): string | undefined =>
  linkText(relation, (_, there) => columnValueOf(there, target));

/** Whether a stored row's foreign key leads to the target. */
export function refersTo({ foreignKeys }: StoredRow, relation: Relation, target: ObjectLiteral): boolean {
  const byName = new Map([...foreignKeys].map(([{ databaseName }, value]) => [databaseName, value]));
  return linkText(relation, ({ databaseName }) => byName.get(databaseName)) === textOfTarget(relation, target);
}

/** The known values of a row's columns at one moment. */
export type Snapshot = ReadonlyMap<Column, unknown>;

export class TrackedRow {
  /** It has been deleted for good. */
  isGone = false;
  /** A nested item of a body. Its listeners run once its parent has a key. */
  isNested = false;
  /** The rows that it is to refer to, though its own properties do not say so. They may have no key yet. */
  readonly parents = new Map<Relation, ObjectLiteral | null>();
  private readonly values = new Map<Column, RecordedValue>();
  private readonly relations = new Map<Relation, RecordedRelation>();
  /** The stored foreign keys, also those that lead to hidden rows and those that no property shows. */
  private readonly foreignKeys = new Map<Column, unknown>();

  private storedClass: EntityMetadata | undefined;

  constructor(
    private readonly declared: EntityMetadata,
    readonly entity: ObjectLiteral,
    public isNew: boolean,
  ) {}

  /** That of its own subclass, which a body may choose for a new row. */
  get metadata(): EntityMetadata {
    if (this.isNew) return this.declared.findInheritanceMetadata(this.entity);
    return (this.storedClass ??= this.declared.findInheritanceMetadata(this.entity));
  }

  /** A subclass has a copy of each relation. */
  own({ propertyPath }: Relation): Relation {
    return this.metadata.findRelationWithPropertyPath(propertyPath)!;
  }

  /** Takes the columns of `source` as the baseline. */
  recordColumns(source = this.entity, columns = this.metadata.columns): void {
    for (const column of columns) {
      const value = columnValueOf(column, source);
      if (value === undefined) continue;
      const isWritten = this.values.has(column) ? !this.holds(column, value) : this.isNew;
      if (isWritten && column.relationMetadata) this.foreignKeys.set(column, value);
      this.values.set(column, { value: copyOf(value), dump: dumpOf(column, value) });
    }
  }

  /** Takes the entity's relations, as they are now, as the baseline. */
  recordRelations(): void {
    const { metadata, entity } = this;
    for (const relation of metadata.relations) {
      const value = getterOf(relation)(entity);
      const isKnown =
        value !== undefined && (this.heldBy(relation) !== undefined || !isUnloaded(metadata, entity, relation));
      this.relations.set(relation, { value, rows: isKnown ? relatedTo(relation, [entity]) : undefined });
    }
  }

  learnForeignKeys({ foreignKeys }: StoredRow): void {
    for (const [column, value] of foreignKeys) {
      const own = this.metadata.columns.find(({ propertyPath }) => propertyPath === column.propertyPath) ?? column;
      this.foreignKeys.set(own, value);
      if (!this.values.has(own)) this.values.set(own, { value, dump: dumpOf(own, value) });
    }
  }

  /** Takes the values that TypeORM sets by itself as the baseline. */
  recordGenerated(): void {
    const { versionColumn, updateDateColumn, deleteDateColumn } = this.metadata;
    this.recordColumns(
      this.entity,
      [versionColumn, updateDateColumn, deleteDateColumn].flatMap((column) => column ?? []),
    );
  }

  /** Notes that the stored foreign key has been set to NULL. */
  detached(relation: Relation): void {
    for (const column of clearedColumnsOf(relation)) this.foreignKeys.set(column, null);
  }

  /** Leaves a column out of the baseline, so that any value of it is a change. */
  forget(column: Column): void {
    this.values.delete(column);
  }

  storedValue(column: Column): unknown {
    return this.foreignKeys.has(column) ? this.foreignKeys.get(column) : this.values.get(column)?.value;
  }

  /** The baseline's columns. */
  snapshot(): Snapshot {
    return new Map(Array.from(this.values.keys(), (column) => [column, this.storedValue(column)]));
  }

  /** Whether a column, or the rows that a relation holds, are other than in the baseline. */
  get hasChanges(): boolean {
    const isReplaced = (relation: Relation): boolean => {
      const [held, now] = [this.heldBy(relation), relatedTo(relation, [this.entity])];
      if (relation.isWithJoinColumn) {
        return this.targetOf(relation) !== undefined && textOfTarget(relation, now[0]!) === undefined;
      }
      return (
        getterOf(relation)(this.entity) !== undefined &&
        (held?.length !== now.length || now.some((row) => !held.includes(row)))
      );
    };
    this.followRelations();
    return this.changedColumns().length > 0 || this.metadata.relations.some(isReplaced);
  }

  get storedKey(): ObjectLiteral {
    const key = {};
    for (const column of this.metadata.primaryColumns) setterOf(column)(key, this.storedValue(column));
    return key;
  }

  /** The row that a relation refers to in the database, as {@link linkText}. */
  storedLink(relation: Relation): string | undefined {
    return linkText(relation, (here) => this.storedValue(this.columnNamed(here)));
  }

  /** The rows that a relation held, if that is known. A new row held none. */
  heldBy(relation: Relation): readonly ObjectLiteral[] | undefined {
    const recorded = this.relations.get(relation);
    if (recorded?.rows) return recorded.rows;
    // What is pushed onto an initializer's array is added, and removes nothing.
    const isInitial = recorded?.value !== undefined && recorded.value === getterOf(relation)(this.entity);
    return isInitial || (this.isNew && !recorded) ? [] : undefined;
  }

  /** Says which rows a relation's next value replaces. */
  setHeld(relation: Relation, rows: readonly ObjectLiteral[]): void {
    const own = this.own(relation);
    this.relations.set(own, { value: getterOf(own)(this.entity), rows: [...rows] });
  }

  isChanged(column: Column): boolean {
    const value = columnValueOf(column, this.entity);
    return value !== undefined && !this.holds(column, value);
  }

  /** The columns to write: for a new row, all that have a value. */
  changedColumns(): Column[] {
    return this.metadata.columns.filter(
      (column) => isOurs(column) && (this.isNew || column.isUpdate) && this.isChanged(column),
    );
  }

  /** The row that a to-one relation is to refer to, if that is an object. */
  targetOf(relation: Relation): ObjectLiteral | undefined {
    const target = this.parents.has(relation) ? this.parents.get(relation) : getterOf(relation)(this.entity);
    return isRecord(target) ? target : undefined;
  }

  /** Makes the foreign keys follow the relations that have been set, as far as the related rows have their keys. */
  followRelations(): void {
    const { entity, metadata } = this;
    for (const [relation, parent] of this.parents) {
      if (linkTo(entity, relation, parent)) this.parents.delete(relation);
    }
    for (const relation of metadata.relationsWithJoinColumns) {
      const related = getterOf(relation)(entity);
      const isSet = related !== undefined && related !== this.relations.get(relation)?.value;
      if (isSet && relation.persistenceEnabled) this.follow(relation, related);
    }
  }

  private follow(relation: Relation, related: unknown): void {
    const { entity } = this;
    const pairs = joinColumnsOf(relation).near.filter(
      ([here]) => !here.isVirtual && here.propertyPath !== relation.propertyPath,
    );
    const keyIn = (there: Column): unknown => (isRecord(related) ? columnValueOf(there, related) : related);
    // A body links by the id alone, and the other columns of the key must then stay as they are.
    const ids = pairs.filter(([, there]) => there.isPrimary);
    const hasId =
      ids.length > 0 &&
      ids.every(([here, there]) => keyIn(there) !== undefined && keyIn(there) === getterOf(here)(entity));
    for (const [here, there] of pairs) {
      const key = keyIn(there);
      if (key === undefined || (hasId && getterOf(here)(entity) !== undefined)) continue;
      // A foreign key that was itself changed wins over a relation that is null.
      if (key !== null || (!this.isNew && here.isNullable && !this.isChanged(here))) setterOf(here)(entity, key);
    }
  }

  /** The baseline as an entity. Each relation that the entity has is there, with the keys of its stored rows. */
  storedEntity(): ObjectLiteral {
    const { metadata, entity } = this;
    const stored = metadata.create(undefined, { fromDeserializer: true }) as ObjectLiteral;
    for (const [column, { value }] of this.values) if (!column.isVirtual) setterOf(column)(stored, value);
    for (const relation of metadata.relations) {
      if (getterOf(relation)(entity) === undefined) continue;
      const keys = (this.heldBy(relation) ?? []).map((row) => keyOf(relation.inverseEntityMetadata, row));
      if (!relation.isWithJoinColumn) setterOf(relation)(stored, isMany(relation) ? keys : (keys[0] ?? null));
      else {
        const isChanged = relation.joinColumns.some((column) => this.isChanged(column));
        const valueOf = (column: Column): unknown =>
          isChanged ? this.storedValue(column) : columnValueOf(column, entity);
        setterOf(relation)(stored, referenceOf(relation, valueOf));
      }
    }
    return stored;
  }

  private holds(column: Column, now: unknown): boolean {
    const { value, dump } = this.values.get(column) ?? {};
    return dump === undefined ? codecOf(column).isSame(value, now) : dump === dumpOf(column, now);
  }

  /** A subclass, and each relation that shares a column, has a copy of it. */
  private columnNamed(column: Column): Column {
    return this.metadata.columns.find(({ databaseName }) => databaseName === column.databaseName) ?? column;
  }
}
