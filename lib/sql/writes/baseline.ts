import { inspect } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isRecord } from '../../common/types.js';
import { identityOf } from '../builders/page-query.js';
import { codecOf } from '../columns/codec.js';
import { isMany } from '../model/paths.js';
import { columnValueOf, getterOf, relatedTo, setterOf } from '../model/properties.js';
import type { Column, Relation } from '../typeorm/builder.js';

/** A column's value. An object may be changed in place, so its contents are also kept as text in `dump`. */
interface RecordedValue {
  readonly value: unknown;
  readonly dump: string | undefined;
}

interface Snapshot {
  readonly metadata: EntityMetadata;
  readonly entity: ObjectLiteral;
  /** It was passed to `record`, and not found in a relation. */
  readonly isPassed: boolean;
  readonly columns: ReadonlyMap<Column, RecordedValue>;
  /** The rows that each loaded relation held. */
  readonly relations: Map<Relation, readonly ObjectLiteral[] | undefined>;
}

const EXHAUSTIVE = { depth: null, maxArrayLength: null, maxStringLength: null };

function dumpOf(column: Column, value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return column.transformer ? inspect(value, EXHAUSTIVE) : codecOf(column).keyOf(value);
}

/** Text that is equal for the same row of the same table. */
export const tableRowId = (metadata: EntityMetadata, row: ObjectLiteral): string =>
  `${metadata.tablePath} ${identityOf(metadata, row)}`;

/** What a to-one relation's foreign key is for a value of its property, which may be the row or its key. */
function linkKey(relation: Relation, value: unknown): string | undefined {
  const targets = relation.isWithJoinColumn
    ? relation.joinColumns.map(({ referencedColumn }) => referencedColumn!)
    : relation.inverseEntityMetadata.primaryColumns;
  const parts = targets.map((column) => (isRecord(value) ? columnValueOf(column, value) : value) ?? null);
  return parts.includes(null)
    ? undefined
    : JSON.stringify(parts.map((part, index) => codecOf(targets[index]!).keyOf(part)));
}

/**
 * Entities as they were before a write's hooks ran. `save` writes whatever differs between an entity and its stored
 * row. The baseline edits that stored row first, so that `save` writes only what has been changed in memory.
 *
 * Say an album is loaded with the title "A" and the tags 1 and 2, while its tag 3 is hidden from the caller. Another
 * request then sets the title to "B", and this one removes tag 2.
 *
 *   baseline            title A, tags 1 2
 *   entity              title A, tags 1
 *   stored row          title B, tags 1 2 3    `save` would write A back, and unlink 2 and 3
 *   after `align`       title A, tags 1 2      `save` only unlinks 2
 */
export class Baseline {
  private readonly snapshots = new Map<string, Snapshot>();

  /**
   * Records an entity, and every row that its relations hold. Of several objects for one row, the first that is passed
   * here counts, since `save` will get that one. A copy in another row's relation counts only if none is passed.
   */
  record(metadata: EntityMetadata, entity: ObjectLiteral, visited = new Set<object>()): void {
    this.visit(metadata, entity, visited, { isPassed: true });
  }

  private visit(
    metadata: EntityMetadata,
    entity: ObjectLiteral,
    visited: Set<object>,
    { isPassed }: Pick<Snapshot, 'isPassed'>,
  ): void {
    if (visited.has(entity)) return;
    visited.add(entity);
    const own = metadata.findInheritanceMetadata(entity);
    const held = (column: Column): RecordedValue => {
      const value = columnValueOf(column, entity);
      return { value, dump: dumpOf(column, value) };
    };
    const snapshot: Snapshot = {
      metadata: own,
      entity,
      isPassed,
      columns: new Map(own.columns.map((column) => [column, held(column)])),
      relations: new Map(),
    };
    for (const relation of own.relations) {
      const value = getterOf(relation)(entity);
      if (value === undefined || typeof value !== 'object') continue;
      const rows = relatedTo(relation, [entity]);
      snapshot.relations.set(relation, rows);
      for (const row of rows) this.visit(relation.inverseEntityMetadata, row, visited, { isPassed: false });
    }
    if (!own.hasId(entity)) return;
    const id = tableRowId(own, entity);
    const known = this.snapshots.get(id);
    if (!known || known.entity === entity || (isPassed && !known.isPassed)) this.snapshots.set(id, snapshot);
  }

  has(metadata: EntityMetadata, key: ObjectLiteral): boolean {
    return this.snapshots.has(tableRowId(metadata, key));
  }

  /** Whether a column of a recorded entity holds what it did. */
  isUnchanged(metadata: EntityMetadata, entity: ObjectLiteral, column: Column): boolean {
    const columns = this.snapshots.get(tableRowId(metadata, entity))?.columns ?? [];
    const held = [...columns].find(([{ databaseName }]) => databaseName === column.databaseName)?.[1];
    return held !== undefined && holdsStill(column, held, columnValueOf(column, entity));
  }

  /** Says which links a to-many relation's new array replaces: those to these rows or, given none, all. */
  replaces(metadata: EntityMetadata, entity: ObjectLiteral, relation: Relation, rows?: readonly ObjectLiteral[]): void {
    const snapshot = this.snapshots.get(tableRowId(metadata, entity));
    const own = snapshot?.metadata.findRelationWithPropertyPath(relation.propertyPath);
    snapshot?.relations.set(own!, rows);
  }

  /**
   * Makes a stored row agree with its entity in all that has not been changed in memory. Where that is not enough to
   * keep `save` from writing a property, it is passed to `withhold`.
   */
  align(metadata: EntityMetadata, stored: ObjectLiteral, withhold: Withhold): void {
    const snapshot = this.snapshots.get(tableRowId(metadata, stored));
    if (!snapshot) return;
    const { entity } = snapshot;
    let changed = false;
    for (const [column, held] of snapshot.columns) {
      const now = columnValueOf(column, entity);
      if (column.isVirtual || now === undefined || column.relationMetadata?.propertyPath === column.propertyPath) {
        continue;
      }
      // The column was not read, so the stored row has at most an initializer's value.
      if (!column.isSelect && !column.isPrimary) setterOf(column)(stored, undefined);
      const codec = codecOf(column);
      const isStored = codec.isSame(now, columnValueOf(column, stored));
      if (!isStored && !holdsStill(column, held, now)) changed = true;
      // `save` compares keys by their type, and the objects of less common types by identity.
      else if (!isStored || typeof now !== 'object' || column.isPrimary || codec.type.subkind) {
        setterOf(column)(stored, now);
      }
    }
    for (const relation of snapshot.metadata.relations) {
      if (getterOf(relation)(entity) === undefined) continue;
      if (isMany(relation)) alignMany(snapshot, relation, stored);
      else if (!alignOne(snapshot, relation, stored, withhold)) changed = true;
    }
    // A transformer that encrypts makes every comparison fail.
    const transformed = snapshot.metadata.columns.filter(
      ({ transformer, isPrimary, isVirtual }) => transformer && !isPrimary && !isVirtual,
    );
    if (!changed) for (const column of transformed) withhold(entity, column);
  }
}

/** Takes a property off an entity until `save` is done. */
export type Withhold = (entity: ObjectLiteral, property: Column | Relation) => void;

function holdsStill(column: Column, { value, dump }: RecordedValue, now: unknown): boolean {
  return dump === undefined ? codecOf(column).isSame(value, now) : dump === dumpOf(column, now);
}

/** Returns whether the link stays as it is. */
function alignOne(
  { entity, relations }: Snapshot,
  relation: Relation,
  stored: ObjectLiteral,
  withhold: Withhold,
): boolean {
  const now = getterOf(relation)(entity);
  const key = linkKey(relation, now);
  if (key === undefined && now !== null) return false;
  const before = relations.get(relation);
  const isUntouched = before !== undefined && key === linkKey(relation, before[0]);
  if (!isUntouched && key !== linkKey(relation, getterOf(relation)(stored))) return false;
  // `save` writes a relation that is null even if the stored one is null too.
  if (now === null) withhold(entity, relation);
  else if (!isRecord(now)) setterOf(relation)(stored, now);
  else {
    setterOf(relation)(
      stored,
      relation.isWithJoinColumn ? relation.getRelationIdMap(now) : relation.inverseEntityMetadata.getEntityIdMap(now),
    );
  }
  return true;
}

/** Leaves on the stored row only the links that the entity knew of, so that `save` removes no other. */
function alignMany({ entity, relations }: Snapshot, relation: Relation, stored: ObjectLiteral): void {
  const target = relation.inverseEntityMetadata;
  const byKey = (rows: readonly ObjectLiteral[]): Map<string, ObjectLiteral> =>
    new Map(rows.filter((row) => target.hasId(row)).map((row) => [identityOf(target, row), row]));
  const linked = byKey(relatedTo(relation, [stored]));
  const before = relations.get(relation);
  const known = before ? byKey(before) : linked;
  for (const [key, row] of byKey(relatedTo(relation, [entity]))) {
    if (linked.has(key) || known.has(key)) known.set(key, row);
  }
  setterOf(relation)(
    stored,
    Array.from(known.values(), (row) => target.getEntityIdMap(row)),
  );
}
