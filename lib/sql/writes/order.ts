// The order in which a plan's rows are written. It follows from the rows alone, and not from their order in a body:
//
//   1. Soft deletes, restores, and the deletes of rows that nothing refers to. They free unique values.
//   2. Updates that wait for no new row. One that takes a unique value comes after one that gives it up.
//   3. The deletes that those made possible. A link that will point at a new row is first set to NULL for this.
//   4. Inserts, each after the rows that it refers to.
//   5. The other updates, and the other deletes.
import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { codecOf } from '../columns/codec.js';
import { columnValueOf, hasKey } from '../model/properties.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import type { Operation } from '../typeorm/persistence.js';
import { clearedColumnsOf } from './assign.js';
import type { Removal, WritePlan } from './planner.js';
import { linkText, textOfTarget, type TrackedRow } from './tracked-row.js';

export type Step =
  | { readonly operation: Operation; readonly rows: readonly TrackedRow[] }
  | { readonly operation: 'detach'; readonly row: TrackedRow; readonly relation: Relation };

const ownedBy = ({ metadata }: TrackedRow): Relation[] => metadata.relationsWithJoinColumns;

/** Finds the row, among some, that a foreign key leads to. */
function finderAmong(
  rows: Iterable<TrackedRow>,
): (relation: Relation, link: string | undefined) => TrackedRow | undefined {
  const indexes = new Map<Relation, Map<string | undefined, TrackedRow>>();
  const indexFor = (relation: Relation): Map<string | undefined, TrackedRow> => {
    const targets = [...rows].filter(({ metadata }) => metadata.tablePath === relation.inverseEntityMetadata.tablePath);
    return new Map(targets.map((row) => [textOfTarget(relation, row.entity), row]));
  };
  return (relation, link) =>
    link === undefined ? undefined : memo(indexes, relation, () => indexFor(relation)).get(link);
}

/** Tells whether a row is to refer to one of these new rows, other than itself. */
function waitsAmong(inserts: ReadonlySet<TrackedRow>): (row: TrackedRow) => boolean {
  if (inserts.size === 0) return () => false;
  const entities = new Set([...inserts].map(({ entity }) => entity));
  const find = finderAmong(inserts);
  return (row) =>
    ownedBy(row).some((relation) => {
      const target = row.targetOf(relation);
      if (target && entities.has(target)) return target !== row.entity || !hasKey(row.metadata, target);
      return (
        (find(
          relation,
          linkText(relation, (here) => columnValueOf(here, row.entity)),
        ) ?? row) !== row
      );
    });
}

/** The tables that the database may delete from when a row of this entity is deleted. */
function cascadesFrom(metadata: EntityMetadata): Set<string> {
  const keys = dataSourceOf(metadata).entityMetadatas.flatMap(({ foreignKeys }) => foreignKeys);
  const referring = (table: string): string[] =>
    keys.flatMap((key) =>
      key.onDelete === 'CASCADE' && key.referencedTablePath === table ? key.entityMetadata.tablePath : [],
    );
  const tables = new Set(referring(metadata.tablePath));
  for (const table of tables) for (const next of referring(table)) tables.add(next);
  return tables;
}

/** Whether a row's foreign key is to change. */
export function isRepointed(row: TrackedRow, relation: Relation): boolean {
  const target = row.targetOf(relation);
  const isToNewRow = target !== undefined && textOfTarget(relation, target) === undefined;
  return isToNewRow || row.parents.has(relation) || relation.joinColumns.some((column) => row.isChanged(column));
}

/** Takes out of `removals` the rows that no other row of the plan refers to, those that refer to others first. */
function* freeRemovals(removals: Set<TrackedRow>, updates: readonly TrackedRow[]): Generator<Step> {
  const cascades = new Map<EntityMetadata, Set<string>>();
  while (removals.size > 0) {
    const find = finderAmong(removals);
    const referred = new Set<TrackedRow | undefined>();
    const leftTables = new Set<string>();
    for (const row of [...removals, ...updates]) {
      for (const relation of ownedBy(row)) {
        const target = find(relation, row.storedLink(relation));
        if (target !== row) referred.add(target);
        if (!removals.has(row) && isRepointed(row, relation)) leftTables.add(relation.inverseEntityMetadata.tablePath);
      }
    }
    // The database's own cascade may lead, through other rows, to the one that an update is about to leave.
    const mayReachUpdate = ({ metadata }: TrackedRow): boolean =>
      [...leftTables].some((table) => memo(cascades, metadata, () => cascadesFrom(metadata)).has(table));
    const rows = [...removals].filter((row) => !referred.has(row) && !mayReachUpdate(row));
    if (rows.length === 0) return;
    for (const row of rows) removals.delete(row);
    yield { operation: 'remove', rows };
  }
}

/** Text for the values that a row has in each unique key that it changes. */
function uniqueValuesOf(row: TrackedRow, valueOf: (column: Column) => unknown): string[] {
  const { uniques, indices, tablePath } = row.metadata;
  return [...uniques, ...indices.filter(({ isUnique }) => isUnique)].flatMap(({ name, columns }) => {
    if (!columns.some((column) => row.isChanged(column))) return [];
    const parts = columns.map((column) => codecOf(column.referencedColumn ?? column).keyOf(valueOf(column)));
    return JSON.stringify([tablePath, name, parts]);
  });
}

/** The updates, each after those that give up a unique value which it takes. */
function giversFirst(updates: readonly TrackedRow[]): readonly TrackedRow[] {
  if (updates.length < 2) return updates;
  const givers = new Map(
    updates.flatMap((row) =>
      uniqueValuesOf(row, (column) => row.storedValue(column)).map((text) => [text, row] as const),
    ),
  );
  const [entered, ordered] = [new Set<TrackedRow>(), [] as TrackedRow[]];
  const visit = (row: TrackedRow | undefined): void => {
    if (!row || entered.has(row)) return;
    entered.add(row);
    const valueOf = (column: Column): unknown =>
      row.isChanged(column) ? columnValueOf(column, row.entity) : row.storedValue(column);
    for (const text of uniqueValuesOf(row, valueOf)) visit(givers.get(text));
    ordered.push(row);
  };
  for (const row of updates) visit(row);
  return ordered;
}

/** The steps of a plan. Each is worked out once those before it have been taken. */
export function* stepsOf({ saved, removed }: WritePlan): Generator<Step> {
  const rowsTo = (removal: Removal): TrackedRow[] => [...removed].flatMap(([row, own]) => (own === removal ? row : []));
  const removals = new Set(rowsTo('remove'));
  const inserts = new Set([...saved].filter(({ isNew }) => isNew));
  const updates = [...saved].filter((row) => !row.isNew && !removals.has(row));
  yield { operation: 'softRemove', rows: rowsTo('softRemove') };
  yield { operation: 'recover', rows: rowsTo('recover') };
  yield* freeRemovals(removals, updates);

  const waiting = new Set(updates.filter(waitsAmong(inserts)));
  yield { operation: 'update', rows: giversFirst(updates.filter((row) => !waiting.has(row))) };
  const findRemoved = finderAmong(removals);
  for (const row of waiting) {
    for (const relation of ownedBy(row)) {
      const mayBeCleared = clearedColumnsOf(relation).length > 0 && isRepointed(row, relation);
      if (mayBeCleared && findRemoved(relation, row.storedLink(relation))) yield { operation: 'detach', row, relation };
    }
  }
  yield* freeRemovals(removals, [...waiting]);

  while (inserts.size > 0) {
    const waits = waitsAmong(inserts);
    let rows = [...inserts].filter((row) => !waits(row));
    if (rows.length === 0) {
      // New rows refer to each other. One is inserted without its link, and updated later.
      const lacksNoKey = (row: TrackedRow): boolean =>
        ownedBy(row).every(
          (relation) => relation.isNullable || hasKey(relation.inverseEntityMetadata, row.targetOf(relation) ?? {}),
        );
      rows = [[...inserts].find(lacksNoKey) ?? [...inserts][0]!];
      waiting.add(rows[0]!);
    }
    for (const row of rows) inserts.delete(row);
    yield { operation: 'insert', rows };
  }
  yield { operation: 'update', rows: giversFirst([...waiting]) };
  yield* freeRemovals(removals, []);
  yield { operation: 'remove', rows: [...removals] };
}
