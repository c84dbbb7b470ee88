// What a write checks in its transaction: that the caller may write these rows, and that they have not changed since
// the app's permissions saw them.
import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden, notFound } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { builderWithDeleted, withDeletedRoot } from '../../sql/builders/create.js';
import { identityOf, whereInEntities } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import type { RawRow, Transaction } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { isUnloaded, setLoaded } from '../../sql/model/initializers.js';
import { keyColumns } from '../../sql/model/paths.js';
import { columnValueOf, getterOf } from '../../sql/model/properties.js';
import { Rows } from '../../sql/reads/rows.js';
import { type Builder, type Column, dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { OWN_COLUMNS } from '../../sql/visibility/visibility.js';
import { tableRowId } from '../../sql/writes/baseline.js';
import { findsEach, readRaw } from '../../sql/writes/locks.js';
import { NO_ROW, type WriteKind } from '../declarations/policy.js';
import type { RequestContext } from '../request/context.js';
import { readableRows } from '../steps/restrict.js';

/** The rows that the caller may read, and those of them that one kind of write may touch. Both find deleted rows. */
export interface AllowedRows {
  readonly readable: Builder;
  readonly writable: Builder | undefined;
}

export async function allowsNoRow(
  { access }: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<boolean> {
  return (await access.policyRules(entity, kind)).some((rule) => 'q' in rule && rule.q === NO_ROW && !rule.subclass);
}

export async function allowedRows(
  context: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<AllowedRows> {
  const { access, purpose } = context;
  const readable = withDeletedRoot(await readableRows(context, entity));
  // A caller who may write no row learns that before anything is validated.
  if (await allowsNoRow(context, entity, kind)) throw forbidden();
  const rules = await access.policyRules(entity, kind);
  const writable = rules.length > 0 ? await applyRules(readable, rules, access.visibility(purpose)) : undefined;
  return { readable, writable };
}

/** Throws a 403 unless the caller may read and write the rows as they now are. */
export async function checkWritten(
  runner: QueryRunner,
  { readable, writable }: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (!isRestricted(writable ?? readable) || (await findsEach(runner, writable ?? readable, rows))) return;
  const stillSeen = writable !== undefined && (await findsEach(runner, readable, rows));
  throw forbidden(stillSeen ? undefined : 'You would not be allowed to see this row after the change.');
}

/** Rolls a write back, so that its rows can be looked up and checked again. */
export class RowsChanged extends Error {
  constructor(
    /** The rows as they were under the lock, if their own columns have changed. */
    readonly locked?: readonly RawRow[],
  ) {
    super('The rows changed after they were checked.');
  }
}

/** The columns of each row as the app's checks saw them. */
type CheckedValues = readonly ReadonlyMap<Column, unknown>[];

export function checkedValuesOf(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): CheckedValues {
  const isLoaded = (row: ObjectLiteral, column: Column): boolean =>
    !column.isVirtualProperty &&
    column.isSelect &&
    !isUnloaded(metadata, row, (column.isVirtual && column.relationMetadata) || column);
  return rows.map(
    (row) =>
      new Map(
        metadata.columns
          .filter((column) => isLoaded(row, column))
          .map((column) => [column, columnValueOf(column, row)]),
      ),
  );
}

interface RowsToLock {
  readonly kind: WriteKind;
  readonly allowed: AllowedRows;
  readonly rows: readonly ObjectLiteral[];
  /** The values that the app's code has checked, if it checks any. */
  readonly checked: CheckedValues | undefined;
  /** What the attempt before this one found under the lock. */
  readonly lastLocked: readonly RawRow[] | undefined;
}

/** Reads the rows again, with each owned relation as its key. A row that is gone is `undefined`. */
async function readAgain(
  context: RequestContext,
  metadata: EntityMetadata,
  rows: readonly ObjectLiteral[],
  { lock }: { readonly lock: boolean },
): Promise<(ObjectLiteral | undefined)[]> {
  const builder = whereInEntities(builderWithDeleted(metadata), rows);
  const relations = metadata.relationsWithJoinColumns.map(({ propertyPath }) => propertyPath);
  if (relations.length > 0) builder.loadAllRelationIds({ relations, disableMixedMap: true });
  // Rows come in the order of their keys, and two requests that lock in the same order cannot deadlock.
  if (lock) builder.setLock('pessimistic_write');
  const ordering = keyColumns(metadata).map(({ propertyPath }) => ({ path: propertyPath, descending: false }));
  const found = await new Rows(builder, { ...OWN_COLUMNS, database: context.database, ordering }).all();
  const byKey = new Map(found.map((row) => [identityOf(metadata, row), row]));
  return rows.map((row) => byKey.get(identityOf(metadata, row)));
}

/** Throws a 404 unless the builder that found each row still finds it. */
async function requireStillFound(
  { origins }: RequestContext,
  runner: QueryRunner,
  { allowed, rows }: RowsToLock,
  stored: readonly (ObjectLiteral | undefined)[],
): Promise<void> {
  const metadata = entityOf(allowed.readable);
  const { deleteDateColumn } = metadata;
  const byFinder = new Map<Builder, ObjectLiteral[]>();
  for (const [index, row] of rows.entries()) {
    const [builder, now] = [origins.get(row)?.builder ?? allowed.readable, stored[index]];
    const findsEveryRow = !isRestricted(builder) && entityOf(builder) === metadata;
    const isLive =
      now && (!deleteDateColumn || (deleteDateColumn.isSelect && columnValueOf(deleteDateColumn, now) === null));
    if (!findsEveryRow || !isLive) memo(byFinder, builder, () => []).push(row);
  }
  for (const [builder, found] of byFinder) if (!(await findsEach(runner, builder, found))) throw notFound();
}

/**
 * Locks rows that were looked up before the transaction, checks again that the caller may write them, and gives them
 * their stored values. Returns the stored copies of the rows that were up to date, so that `save` need not read those
 * again.
 *
 * For example, a permission lets Ann edit album 1, because she owns it. Before she has the lock, another request gives
 * the album to Bob. The locked row now differs from `checked`, so this throws `RowsChanged`. The writer looks the album
 * up again, and the permission refuses her.
 */
export async function lockAndRecheck(
  context: RequestContext,
  { runner, nested }: Transaction,
  toLock: RowsToLock,
): Promise<Map<string, ObjectLiteral>> {
  const { kind, allowed, rows, checked, lastLocked } = toLock;
  if (rows.length === 0) return new Map();
  const metadata = entityOf(allowed.readable);
  const { forUpdate, readsSnapshot } = dialectOf(dataSourceOf(metadata));
  // In a transaction of the app's that reads a snapshot, the checks below would see old values. A locking read sees
  // the current ones, so refuse the write if the two differ.
  const mayBeStale =
    nested && readsSnapshot && (checked !== undefined || isRestricted(allowed.writable ?? allowed.readable));
  const locked = checked || mayBeStale ? await readRaw(runner, metadata, rows, { lock: true }) : undefined;
  if (mayBeStale && !isDeepStrictEqual(await readRaw(runner, metadata, rows, { lock: false }), locked)) {
    throw contention();
  }

  let found = await readAgain(context, metadata, rows, { lock: forUpdate !== '' });
  await requireStillFound(context, runner, toLock, found);
  if (found.includes(undefined)) {
    // Row-level security leaves out of a lock the rows that may be read but not updated.
    if (kind !== 'delete') throw forbidden();
    found = await readAgain(context, metadata, rows, { lock: false });
  }
  const stored = found as ObjectLiteral[];
  // If a hook changes the row in memory, it never equals the stored one. So a retry goes ahead if the stored row is
  // the same as at the attempt before.
  if (checked && !isDeepStrictEqual(locked, lastLocked)) {
    const same = checked.every((columns, index) =>
      [...columns].every(([column, value]) =>
        codecOf(column).isSame(value, columnValueOf(column, stored[index]!) ?? null),
      ),
    );
    if (!same) throw new RowsChanged(locked);
  }
  if (allowed.writable && !(await findsEach(runner, allowed.writable, rows))) throw forbidden();

  const unchanged = stored.filter((now, index) => !refresh(metadata, rows[index]!, now));
  return new Map(unchanged.map((row) => [tableRowId(metadata, row), row]));
}

/** Gives a row the values that are stored. Returns whether it took any. */
function refresh(metadata: EntityMetadata, row: ObjectLiteral, stored: ObjectLiteral): boolean {
  const stale = metadata.columns.filter(
    (column) =>
      column.isSelect &&
      !column.isVirtual &&
      (isUnloaded(metadata, row, column) ||
        !codecOf(column).isSame(columnValueOf(column, row), columnValueOf(column, stored))),
  );
  for (const column of stale) setLoaded(metadata, row, column, columnValueOf(column, stored));
  // Replace a NULL that only a property initializer set. Otherwise a hook that clears the link would seem to change
  // nothing.
  const blank = metadata.relationsWithJoinColumns.filter(
    (relation) => getterOf(relation)(row) === null && isUnloaded(metadata, row, relation),
  );
  for (const relation of blank) {
    const isLinked = relation.joinColumns.every((column) => (column.getEntityValue(stored) ?? null) !== null);
    setLoaded(metadata, row, relation, isLinked ? getterOf(relation)(stored) : null);
  }
  return stale.length + blank.length > 0;
}
