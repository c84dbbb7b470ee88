// Takes the steps of a plan, in batches, and calls the listeners and subscribers of each row.
import type { EntityMetadata, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { typeOf } from '../columns/type-of.js';
import type { Column } from '../typeorm/builder.js';
import { hasWriteListeners, hasWriteSubscribers } from '../typeorm/loading.js';
import { announce, execute, type Operation, type RowWrite } from '../typeorm/persistence.js';
import { dropAllLinks, ROWS_PER_DELETE, writeLinks } from './junctions.js';
import { isRepointed, stepsOf } from './order.js';
import type { Link, WritePlan } from './planner.js';
import {
  canShareUpdate,
  changeTogether,
  checkParsable,
  detach,
  explicitKeyOf,
  insertRows,
  requireDeleted,
  valuesOf,
} from './statements.js';
import type { Snapshot, TrackedRow } from './tracked-row.js';

/** PostgreSQL takes 65,535 parameters in a statement, and SQLite half as many. */
const VALUES_PER_STATEMENT = 30_000;
const ROWS_PER_INSERT = 500;

export interface StoreOptions {
  /** No statement has several rows, so that a failure tells which row is at fault. */
  readonly oneByOne?: boolean;
  /** Whether the database may pass over a row that is deleted, so that this must be checked. */
  mayIgnoreDeletes?(this: void, metadata: EntityMetadata): boolean;
  /** Is told of an error, with the rows that were being written. */
  onError?(this: void, error: unknown, rows: readonly TrackedRow[]): void;
  /** Each written row is recorded with its values before and after. */
  readonly keepsValues?: boolean;
  /** With `false`, no listener or subscriber is called. */
  readonly listeners?: boolean;
}

/** One row that has been written. */
export interface Written extends RowWrite {
  readonly row: TrackedRow;
  readonly operation: Operation;
  readonly changed: readonly Column[];
  /** Given under `keepsValues`. A new row has no `before`. */
  readonly before?: Snapshot;
  readonly after?: Snapshot;
}

/** What one store has changed. */
export interface Stored {
  readonly rows: readonly Written[];
  readonly links: readonly Link[];
}

export class PlanStore {
  private readonly written: Written[] = [];
  private readonly inserted = new Set<TrackedRow>();
  /** The rows whose listeners have been told that they will be saved. */
  private readonly announced = new Set<TrackedRow>();
  private readonly listened = new Map<EntityMetadata, boolean>();

  constructor(
    private readonly runner: QueryRunner,
    private readonly options: StoreOptions,
  ) {}

  async run(plan: WritePlan): Promise<Stored> {
    const { runner } = this;
    for (const row of plan.saved) row.followRelations();
    // As in `save`, a listener may still change any row that its own cascades to.
    for (const row of plan.saved) if (!row.isNested && this.isListenedTo(row)) await this.beforeSave(row);
    const linksThat = (isAdded: boolean): Promise<Link[]> =>
      writeLinks(
        runner,
        plan.links.filter((link) => link.isAdded === isAdded),
        (row) => this.inserted.has(row),
      );
    const dropped = await linksThat(false);
    for (const step of stepsOf(plan)) {
      if (step.operation === 'detach') {
        await detach(runner, step.row, step.relation);
        step.row.detached(step.relation);
      } else for (const batch of this.batchesOf(step.operation, step.rows)) await this.write(step.operation, batch);
    }
    const links = [...dropped, ...(await linksThat(true))];
    for (const written of this.written) {
      const isRepeated = written.operation === 'update' && this.inserted.has(written.row);
      if (!isRepeated && this.isListenedTo(written.row)) await this.announce('After', written);
    }
    return { rows: this.written, links };
  }

  private isListenedTo({ metadata }: TrackedRow): boolean {
    return this.options.listeners !== false && memo(this.listened, metadata, () => hasWriteListeners(metadata));
  }

  private describe(operation: Operation, row: TrackedRow): Written {
    const { metadata, entity } = row;
    const changed = operation === 'insert' || operation === 'update' ? row.changedColumns() : [];
    const stored = !row.isNew && (metadata.treeType || this.isListenedTo(row)) ? row.storedEntity() : undefined;
    const key = row.isNew ? undefined : row.storedKey;
    return { row, operation, changed, metadata, entity, key, stored, values: valuesOf(row, changed) };
  }

  private async blaming(rows: readonly TrackedRow[], work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.options.onError?.(error, rows);
      throw error;
    }
  }

  private announce(when: 'Before' | 'After', write: Written): Promise<void> {
    return this.blaming([write.row], () => announce(this.runner, when, write.operation, write, write.changed));
  }

  private async beforeSave(row: TrackedRow): Promise<void> {
    if (this.announced.has(row)) return;
    const write = this.describe(row.isNew ? 'insert' : 'update', row);
    const isLinked = row.metadata.relationsWithJoinColumns.some((relation) => isRepointed(row, relation));
    if (!row.isNew && write.changed.length === 0 && !isLinked) return;
    this.announced.add(row);
    await this.announce('Before', write);
    row.followRelations();
  }

  private sizeOf(operation: Operation, row: TrackedRow): number {
    const { metadata } = row;
    // A subscriber may query the rows before its own.
    if (this.options.oneByOne || metadata.treeType || (row.isNested && hasWriteSubscribers(metadata))) return 1;
    if (operation === 'insert') {
      return explicitKeyOf(row)
        ? 1
        : Math.min(ROWS_PER_INSERT, Math.floor(VALUES_PER_STATEMENT / metadata.columns.length));
    }
    if (operation === 'remove') return ROWS_PER_DELETE;
    // A statement for many rows gives their entities none of the values that it generates.
    if (operation === 'recover' || this.isListenedTo(row)) return 1;
    if (operation === 'softRemove') return row.isNested ? ROWS_PER_DELETE : 1;
    const { columns, primaryColumns } = metadata;
    if (columns.some(({ isVersion, isUpdateDate, asExpression }) => isVersion || isUpdateDate || asExpression)) {
      return 1;
    }
    return Math.min(ROWS_PER_DELETE, Math.floor(VALUES_PER_STATEMENT / columns.length / (primaryColumns.length + 1)));
  }

  /** The rows that one statement can write. Updates keep their order. */
  private *batchesOf(operation: Operation, rows: readonly TrackedRow[]): Generator<TrackedRow[]> {
    for (const row of rows) row.followRelations();
    const tables = [...new Set(rows.map(({ metadata }) => metadata))];
    const ordered =
      operation === 'update' ? rows : tables.flatMap((table) => rows.filter(({ metadata }) => metadata === table));

    let batch: TrackedRow[] = [];
    for (const row of ordered) {
      const [first] = batch;
      const fits =
        first?.metadata === row.metadata &&
        batch.length < Math.min(this.sizeOf(operation, first), this.sizeOf(operation, row)) &&
        (operation !== 'update' || canShareUpdate(first, row));
      if (first && !fits) {
        yield batch;
        batch = [];
      }
      batch.push(row);
    }
    if (batch.length > 0) yield batch;
  }

  private async write(operation: Operation, rows: readonly TrackedRow[]): Promise<void> {
    const { runner } = this;
    const saves = operation === 'insert' || operation === 'update';
    for (const row of this.isListenedTo(rows[0]!) ? rows : []) {
      await (saves ? this.beforeSave(row) : this.announce('Before', this.describe(operation, row)));
    }
    const writes = rows.map((row) => this.describe(operation, row));
    const { metadata, changed } = writes[0]!;
    if (operation === 'update' && changed.length === 0) return;
    for (const write of writes) {
      if (write.changed.some((column) => typeOf(column).subkind)) {
        await this.blaming([write.row], () => checkParsable(runner, write.row.entity, write.changed));
      }
    }
    await this.blaming(rows, async () => {
      if (operation === 'remove') {
        await dropAllLinks(
          runner,
          metadata,
          rows.map(({ entity }) => entity),
        );
      }
      if (operation === 'insert') await insertRows(runner, writes, explicitKeyOf(rows[0]!));
      else if (rows.length > 1 && (operation === 'update' || operation === 'softRemove')) {
        await changeTogether(runner, operation, writes);
      } else await execute(runner, operation, writes);
      const deletes = operation === 'remove' || operation === 'softRemove';
      if (deletes && this.options.mayIgnoreDeletes?.(metadata)) await requireDeleted(runner, writes);
    });
    for (const write of writes) {
      const { row } = write;
      const before = this.options.keepsValues && !row.isNew ? row.snapshot() : undefined;
      if (saves) row.recordColumns();
      else row.recordGenerated();
      if (row.isNew) this.inserted.add(row);
      row.isNew = false;
      row.isGone = operation === 'remove';
      const after = this.options.keepsValues ? row.snapshot() : undefined;
      this.written.push(Object.assign(write, { key: write.key ?? row.storedKey, before, after }));
    }
  }
}
