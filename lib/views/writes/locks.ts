// Locks the rows of a write, and checks that what was decided before the lock still holds.
import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden, notFound } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { identityOf, whereInEntities } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import type { RawRow, Transaction } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { isUnloaded, setLoaded } from '../../sql/model/initializers.js';
import { columnValueOf, getterOf, loadedValuesOf, relatedTo } from '../../sql/model/properties.js';
import { type Builder, type Column, dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { baseOf } from '../../sql/typeorm/deferred.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { loadedEntity } from '../../sql/typeorm/loading.js';
import { referenceOf } from '../../sql/writes/assign.js';
import { findsEach, readRaw, readStoredRows, type StoredRow } from '../../sql/writes/locks.js';
import { refersTo, textOfTarget } from '../../sql/writes/tracked-row.js';
import type { WriteKind } from '../declarations/policy.js';
import type { RequestContext } from '../request/context.js';
import { entitiesOf } from '../steps/restrict.js';
import { type AllowedRows, checkWritable } from './checks.js';

/** Rolls a write back, so that its rows can be looked up and checked again. */
export class RowsChanged extends Error {
  constructor() {
    super('The rows changed after they were checked.');
  }
}

/** The columns of some rows, as the app's checks saw them. */
export type Seen = readonly ReadonlyMap<Column, unknown>[];

export function seenIn(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): Seen {
  const columns = metadata.columns.filter(
    ({ isSelect, isVirtual, isVirtualProperty }) => isSelect && !isVirtual && !isVirtualProperty,
  );
  return rows.map(
    (row) =>
      new Map(
        columns
          .filter((column) => !isUnloaded(metadata, row, column))
          .map((column) => [column, columnValueOf(column, row)]),
      ),
  );
}

export const isSoftDeleted = ({ deleteDateColumn }: EntityMetadata, row: ObjectLiteral): boolean =>
  deleteDateColumn !== undefined && columnValueOf(deleteDateColumn, row) !== null;

/** Gives an entity the values that are stored. Returns whether one of its loaded links was out of date. */
export function refresh(metadata: EntityMetadata, row: ObjectLiteral, stored: StoredRow): boolean {
  for (const column of metadata.columns) {
    if (!column.isSelect || column.isVirtual) continue;
    const value = columnValueOf(column, stored.entity);
    if (isUnloaded(metadata, row, column) || !codecOf(column).isSame(columnValueOf(column, row), value)) {
      setLoaded(metadata, row, column, value);
    }
  }
  let wasStale = false;
  for (const relation of metadata.relationsWithJoinColumns) {
    const related = getterOf(relation)(row);
    const isLoaded = !isUnloaded(metadata, row, relation);
    const isStale =
      isLoaded &&
      isRecord(related) &&
      textOfTarget(relation, related) !== undefined &&
      !refersTo(stored, relation, related);
    // With a NULL that only an initializer set, a hook that clears the link would seem to change nothing.
    if (isStale || (related === null && !isLoaded)) {
      setLoaded(
        metadata,
        row,
        relation,
        referenceOf(relation, (here) => stored.foreignKeys.get(here)),
      );
    }
    wasStale ||= isStale;
  }
  return wasStale;
}

/** What the attempts of one write found under their locks, for each entity. */
export type LastLocked = Map<EntityMetadata, readonly RawRow[]>;

interface RowsToLock {
  readonly kind: WriteKind;
  readonly allowed: AllowedRows;
  readonly rows: readonly ObjectLiteral[];
  /** Set if the app's code has looked at the rows. */
  readonly seen: Seen | undefined;
  /** Whether a change of the rows that `getQueryset` joined is a reason to start again too. */
  readonly comparesJoins: boolean;
  /** The change will check the rows by queries of its own. */
  readonly decidesByRows: boolean;
}

/** The locks of one attempt. */
export class Locks {
  readonly runner: QueryRunner;
  private readonly dialect: Dialect;

  constructor(
    private readonly context: RequestContext,
    private readonly transaction: Transaction,
    private readonly lastLocked: LastLocked,
  ) {
    this.runner = transaction.runner;
    this.dialect = dialectOf(dataSourceOf(this.runner));
  }

  /**
   * Locks the route's own rows, checks again that the caller may write them, and brings their entities up to date.
   *
   * For example, a permission lets Ann edit album 1, because she owns it. Before she has the lock, another request
   * gives the album to Bob. The locked row now differs from `seen`, so this throws `RowsChanged`. The writer looks the
   * album up again, and the permission refuses her.
   */
  async lockRows({ kind, allowed, rows, seen, comparesJoins, decidesByRows }: RowsToLock): Promise<StoredRow[]> {
    const metadata = entityOf(allowed.readable);
    if (this.transaction.nested && (seen || decidesByRows || isRestricted(allowed.before ?? allowed.readable))) {
      await this.requireCurrentSnapshot(metadata, rows);
    }
    const lock = kind === 'delete' && !metadata.deleteDateColumn ? 'remove' : 'change';
    const locked = await readStoredRows(this.runner, builderWithDeleted(metadata), rows, lock);
    const joinsChanged = await this.findAgain(allowed, rows, locked);
    if (kind !== 'delete' && locked.size < rows.length) throw forbidden();
    await this.addUnlockable(metadata, rows, locked);
    const stored = rows.map((row) => locked.get(identityOf(metadata, row))!);
    if (seen) {
      await this.requireAsSeen(
        metadata,
        seen,
        stored.map(({ entity }) => entity),
      );
    }
    const linksChanged = rows.map((row, index) => refresh(metadata, row, stored[index]!)).includes(true);
    if (seen && comparesJoins && (joinsChanged || linksChanged)) throw new RowsChanged();
    if (!decidesByRows) await checkWritable(this.runner, allowed, rows);
    return stored;
  }

  /** Locks rows that were read before their lock. The write starts again if `readable` no longer finds one. */
  async lockChildren(readable: Builder, rows: readonly ObjectLiteral[]): Promise<Map<string, StoredRow>> {
    const metadata = entityOf(readable);
    const locked = await readStoredRows(this.runner, builderWithDeleted(metadata), rows, 'change');
    await this.requireCurrentSnapshot(metadata, rows);
    await this.addUnlockable(metadata, rows, locked);
    const mayBeLost = isRestricted(readable) || metadata.deleteDateColumn;
    if (
      rows.some((row) => !locked.has(identityOf(metadata, row))) ||
      (mayBeLost && !(await findsEach(this.runner, readable, rows)))
    ) {
      throw new RowsChanged();
    }
    return locked;
  }

  /** Locks the row that has a key. It is a 404 unless `readable` finds it. */
  async lockOne(readable: Builder, key: ObjectLiteral): Promise<StoredRow> {
    const metadata = entityOf(readable);
    const locked = await readStoredRows(this.runner, builderWithDeleted(metadata), [key], 'change');
    if (locked.size === 0) await this.addUnlockable(metadata, [key], locked);
    await this.requireCurrentSnapshot(metadata, [key]);
    const [stored] = locked.values();
    if (!stored || !(await findsEach(this.runner, readable, [key]))) throw notFound();
    return stored;
  }

  /** Starts the write again unless the locked rows are as the app's checks saw them. */
  async requireAsSeen(metadata: EntityMetadata, seen: Seen, locked: readonly ObjectLiteral[]): Promise<void> {
    const isSame = seen.every((columns, index) =>
      [...columns].every(([column, value]) =>
        codecOf(column).isSame(value, columnValueOf(column, locked[index]!) ?? null),
      ),
    );
    if (isSame) return;
    // If the app's code changes a row in memory, it never equals the stored one. So an attempt goes ahead if the stored
    // rows are as the attempt before it found them.
    const raw = await readRaw(this.runner, metadata, locked, { lock: true });
    if (isDeepStrictEqual(raw, this.lastLocked.get(metadata))) return;
    this.lastLocked.set(metadata, raw);
    throw new RowsChanged();
  }

  /** A plain read may see an old snapshot, and the checks that follow are plain reads. A locking read shows whether it does. */
  private async requireCurrentSnapshot(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): Promise<void> {
    if (!this.dialect.readsSnapshot) return;
    const present = await readRaw(this.runner, metadata, rows, { lock: true });
    if (isDeepStrictEqual(await readRaw(this.runner, metadata, rows, { lock: false }), present)) return;
    // The app's own transaction keeps its snapshot, so another attempt would not help.
    throw this.transaction.nested ? contention() : new RowsChanged();
  }

  /** Row-level security leaves out of a lock the rows that may be read but not updated. */
  private async addUnlockable(
    metadata: EntityMetadata,
    rows: readonly ObjectLiteral[],
    locked: Map<string, StoredRow>,
  ): Promise<void> {
    const left = this.dialect.hasRowSecurity ? rows.filter((row) => !locked.has(identityOf(metadata, row))) : [];
    if (left.length === 0) return;
    for (const found of await readStoredRows(this.runner, builderWithDeleted(metadata), left)) locked.set(...found);
  }

  /**
   * Throws a 404 unless the builder that found each row still finds it. The relations that it joins are read again.
   * Returns whether any of those has changed.
   */
  private async findAgain(
    { readable }: AllowedRows,
    rows: readonly ObjectLiteral[],
    locked: ReadonlyMap<string, StoredRow>,
  ): Promise<boolean> {
    const { context, runner } = this;
    const metadata = entityOf(readable);
    const byFinder = new Map<Builder, ObjectLiteral[]>();
    for (const row of rows) memo(byFinder, context.origins.get(row)?.builder ?? readable, () => []).push(row);
    let hasChanged = false;
    for (const [builder, found] of byFinder) {
      const joined = loadedEntity(baseOf(builder)).joined.map(([relation]) => relation);
      if (joined.length === 0) {
        const findsEveryRow = !isRestricted(builder) && entityOf(builder) === metadata;
        const isLive = (now: StoredRow | undefined): boolean =>
          now !== undefined && !isSoftDeleted(metadata, now.entity);
        const doubtful = found.filter((row) => !findsEveryRow || !isLive(locked.get(identityOf(metadata, row))));
        if (!(await findsEach(runner, builder, doubtful))) throw notFound();
        continue;
      }
      const fresh = new Map(
        (await entitiesOf(context, whereInEntities(builder, found)).all()).map((row) => [
          identityOf(metadata, row),
          row,
        ]),
      );
      for (const row of found) {
        const now = fresh.get(identityOf(metadata, row));
        if (!now) throw notFound();
        for (const relation of joined) {
          const valuesIn = (owner: ObjectLiteral): unknown =>
            relatedTo(relation, [owner]).map((related) => loadedValuesOf(relation.inverseEntityMetadata, related));
          if (isDeepStrictEqual(valuesIn(row), valuesIn(now))) continue;
          setLoaded(metadata, row, relation, getterOf(relation)(now));
          hasChanged = true;
        }
      }
    }
    return hasChanged;
  }
}
