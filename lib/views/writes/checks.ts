// What a write checks in its transaction: that its caller may write these rows, and that they are the ones that were checked.
import { inspect, isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden, notFound } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { everyRow, withDeletedRoot } from '../../sql/builders/create.js';
import type { RawRow, Transaction } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { getterOf, setterOf } from '../../sql/model/properties.js';
import { type Builder, type Column, dataSourceOf, entityOf, isRestricted } from '../../sql/typeorm.js';
import { applyRules } from '../../sql/visibility/restrict.js';
import { among, findsAll, identityOf, readRaw } from '../../sql/writes/locks.js';
import { NO_ROW } from '../policies/access.js';
import type { WriteKind } from '../policies/policy.js';
import type { RequestContext } from '../request/context.js';
import { entitiesOf, readableRows } from '../steps/restrict.js';

/** The rows that the caller may read, and those of them that one kind of write may touch. Both find deleted rows. */
export interface Allowed {
  readonly readable: Builder;
  readonly writable: Builder | undefined;
}

export async function allowedRows(context: RequestContext, entity: EntityMetadata, kind: WriteKind): Promise<Allowed> {
  const { access, purpose } = context;
  const readable = withDeletedRoot(await readableRows(context, entity));
  const rules = await access.policyRules(entity, kind);
  // A caller who may write no row learns that before anything is validated.
  if (rules.some((rule) => 'q' in rule && rule.q === NO_ROW && !rule.subclass)) throw forbidden();
  const writable = rules.length > 0 ? await applyRules(readable, rules, access.visibility(purpose)) : undefined;
  return { readable, writable };
}

/** Throws a 403 unless the caller may read and write the rows as they now are. */
export async function checkWritten(
  runner: QueryRunner,
  { readable, writable }: Allowed,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (!isRestricted(writable ?? readable) || (await findsAll(runner, writable ?? readable, rows))) return;
  const stillSeen = writable !== undefined && (await findsAll(runner, readable, rows));
  throw forbidden(stillSeen ? undefined : 'You would not be allowed to see this row after the change.');
}

/** Rolls a write back, so that its rows can be looked up and checked again. */
export class RowsChanged extends Error {
  constructor(
    /** The rows as they were under the lock. */
    readonly locked: readonly RawRow[],
  ) {
    super('The rows changed after they were checked.');
  }
}

/** The columns of each row as the app's checks saw them. */
export type Checked = readonly ReadonlyMap<Column, string>[];

function columnsOf(metadata: EntityMetadata, row: ObjectLiteral): Map<Column, string> {
  const loaded = metadata.columns.filter((column) => !column.isVirtualProperty && getterOf(column)(row) !== undefined);
  return new Map(loaded.map((column) => [column, inspect(getterOf(column)(row), EXHAUSTIVE)]));
}

const EXHAUSTIVE = { depth: null, maxArrayLength: null, maxStringLength: null };

export const asChecked = (metadata: EntityMetadata, rows: readonly ObjectLiteral[]): Checked =>
  rows.map((row) => columnsOf(metadata, row));

export interface Claim {
  readonly kind: WriteKind;
  readonly allowed: Allowed;
  readonly rows: readonly ObjectLiteral[];
  /** Given if the app's code has checked the rows. */
  readonly checked: Checked | undefined;
  /** What the attempt before this one found under the lock. */
  readonly lastLocked: readonly RawRow[] | undefined;
}

/** Reads the rows again. Each owned relation that a row has loaded comes as its key, so that a changed link shows. */
async function readAgain(
  context: RequestContext,
  metadata: EntityMetadata,
  rows: readonly ObjectLiteral[],
  withLinks: boolean,
): Promise<ObjectLiteral[]> {
  const builder = among(everyRow(metadata), rows);
  const relations = metadata.relationsWithJoinColumns
    .filter((relation) => withLinks && rows.some((row) => getterOf(relation)(row) !== undefined))
    .map(({ propertyPath }) => propertyPath);
  if (relations.length > 0) builder.loadAllRelationIds({ relations, disableMixedMap: true });
  const found = new Map((await entitiesOf(context, builder).all()).map((row) => [identityOf(metadata, row), row]));
  return rows.map((row) => found.get(identityOf(metadata, row))!);
}

/** Locks rows that were looked up earlier, checks that the caller may write them, and reads their columns again. */
export async function claim(context: RequestContext, { runner, nested }: Transaction, claimed: Claim): Promise<void> {
  const { kind, allowed, rows, checked, lastLocked } = claimed;
  if (rows.length === 0) return;
  const metadata = entityOf(allowed.readable);
  const { forUpdate, readsSnapshot } = dialectOf(dataSourceOf(metadata));
  const guarded = checked !== undefined || isRestricted(allowed.writable ?? allowed.readable);
  const locked =
    forUpdate || checked ? await readRaw(runner, metadata, rows, { whole: guarded, lock: true }) : undefined;
  // The app's transaction would go on checking the rows as they were when it began.
  if (guarded && nested && readsSnapshot) {
    const seen = await readRaw(runner, metadata, rows, { whole: true, lock: false });
    if (!isDeepStrictEqual(seen, locked)) throw contention();
  }

  const byFinder = new Map<Builder, ObjectLiteral[]>();
  for (const row of rows) memo(byFinder, context.origins.get(row)?.builder ?? allowed.readable, () => []).push(row);
  for (const [builder, found] of byFinder) if (!(await findsAll(runner, builder, found))) throw notFound();
  // Row-level security leaves out of a lock the rows that may be read but not updated.
  if (locked && locked.length < rows.length && kind !== 'delete') throw forbidden();

  const stored = await readAgain(context, metadata, rows, checked !== undefined);
  // A row that the app changed in memory never equals the stored one, but two locks that find the same show no change.
  if (checked && !isDeepStrictEqual(locked, lastLocked)) {
    const now = asChecked(metadata, stored);
    const same = checked.every((columns, index) =>
      [...columns].every(([column, value]) => now[index]!.get(column) === value),
    );
    if (!same) throw new RowsChanged(locked!);
  }
  if (allowed.writable && !(await findsAll(runner, allowed.writable, rows))) throw forbidden();

  const columns = metadata.columns.filter(({ isVirtual, isSelect }) => isSelect && !isVirtual);
  for (const [index, row] of rows.entries()) {
    for (const column of columns) setterOf(column)(row, getterOf(column)(stored[index]!));
  }
}
