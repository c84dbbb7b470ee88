import { randomUUID } from 'node:crypto';
import type { DataSource, EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { ConfigurationError, isRequestError } from '../../common/errors.js';
import { inOrder, withResolvers } from '../../common/promises.js';
import type { Dialect, SessionSetting } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import {
  type Builder,
  dataSourceOf,
  entityOf,
  isBuilder,
  type Query,
  runnerOf,
  transactionDepth,
} from '../typeorm/builder.js';
import { complexityOf } from '../typeorm/clauses.js';
import { forDriver, startTransactionBy } from '../typeorm/driver.js';
import { uncached } from '../typeorm/result-cache.js';
import { afterOutermostCommit, runLater, type Task } from './after-commit.js';
import { inExportSlot } from './export-slots.js';
import { faultIn, translateError } from './faults.js';

export type RawRow = Record<string, unknown>;

export function runQuery(runner: QueryRunner, query: Query): Promise<RawRow[]> {
  return runner.query(...forDriver(dataSourceOf(runner), query)) as Promise<RawRow[]>;
}

// Kept on the data source, so that the ESM and CommonJS builds share one queue.
const QUEUE = Symbol.for('filternaut.queue');

/** Runs `work` after all earlier work on the data source. It is for databases that have one connection. */
function inTurn<T>(dataSource: DataSource & { [QUEUE]?: Promise<unknown> }, work: () => Promise<T>): Promise<T> {
  const result = (dataSource[QUEUE] ?? Promise.resolve()).then(work);
  dataSource[QUEUE] = result.then(ignore, ignore);
  return result;
}

function ignore(): void {
  // The caller gets the result, or the first error, by another promise.
}

export async function inTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  { writes = false } = {},
): Promise<T> {
  const { beginWriting } = dialectOf(dataSourceOf(runner));
  await (writes && beginWriting ? startTransactionBy(runner, beginWriting) : runner.startTransaction());
  try {
    const result = await work();
    await runner.commitTransaction();
    return result;
  } catch (error) {
    await runner.rollbackTransaction().catch(ignore);
    throw error;
  }
}

export interface DatabaseOptions {
  /** The request may write, so it reads from the primary and never from TypeORM's result cache. */
  readonly writes: boolean;
  /** The most milliseconds that a statement on a pooled connection may take. */
  readonly timeout?: number;
  /** Gives the app's manager for this request. */
  manager?(this: void): EntityManager | undefined;
  /** Whether a manager of another data source, such as a tenant's, takes the place of this one. */
  isReplaceable(this: void, dataSource: DataSource): boolean;
}

/** A builder to run, or the entity that some SQL is about. */
type QueryTarget = Builder | EntityMetadata;

export interface Transaction {
  readonly runner: QueryRunner;
  /** It is a savepoint in a transaction of the app's. */
  readonly nested: boolean;
  /** The task runs after the outermost commit. It must not throw. */
  afterCommit(this: void, task: Task): void;
}

const metadataOf = (target: QueryTarget): EntityMetadata => (isBuilder(target) ? entityOf(target) : target);

/**
 * Chooses the connection for each query of one request. It takes the first of these that exists:
 *
 * 1. The builder's own.
 * 2. That of the write under way.
 * 3. That of an earlier builder (`adoptRunnerOf`).
 * 4. That of the app's manager.
 * 5. One from the pool, which is held only while the query runs.
 */
export class Database {
  private transaction: QueryRunner | undefined;
  private adopted: Map<DataSource, QueryRunner> | undefined;
  private given: { readonly manager: EntityManager | undefined } | undefined;
  private readonly startedTasks: Promise<void>[] = [];
  private exporting: { readonly signal: AbortSignal; hasSlot: boolean } | undefined;

  constructor(private readonly options: DatabaseOptions) {}

  /** Makes the builder's own connection, if it has one, that of the request's later queries. */
  adoptRunnerOf(builder: Builder): void {
    const runner = runnerOf(builder);
    if (runner) (this.adopted ??= new Map()).set(dataSourceOf(builder), runner);
  }

  /**
   * Makes the next query ask the app for its manager again, since the app may have opened a transaction. A manager that
   * has a connection is kept.
   */
  refreshManager(): void {
    if (!this.given?.manager?.queryRunner) this.given = undefined;
  }

  /** Makes the request's later queries wait their turn among exports, and stops them when `signal` aborts. */
  startExport(signal: AbortSignal): void {
    this.exporting = { signal, hasSlot: false };
  }

  /** The same entity in the data source that serves this request. */
  localEntity(metadata: EntityMetadata): EntityMetadata {
    const manager = this.managerFor(metadata);
    return manager ? dataSourceOf(manager).getMetadata(metadata.target) : metadata;
  }

  /** The connection that the app gave for these rows, if it gave one. */
  givenRunner(target: QueryTarget): QueryRunner | undefined {
    const own = isBuilder(target) ? runnerOf(target) : undefined;
    const adopted = this.adopted?.get(dataSourceOf(target));
    return own ?? (adopted?.isReleased === false ? adopted : this.managerFor(metadataOf(target))?.queryRunner);
  }

  async read<T>(target: QueryTarget, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const runner = this.heldRunner(target);
    if (!runner) {
      return this.withPooledRunner(
        target,
        false,
        this.options.writes ? (pooled) => uncached(pooled, () => work(pooled)) : work,
      );
    }
    try {
      // The same SQL may give other rows on the app's connection, as it does under row-level security.
      return await uncached(runner, () => work(runner));
    } catch (error) {
      throw translateError(error, dialectOf(dataSourceOf(target)));
    }
  }

  /** Runs a SELECT once, and gives its rows in batches. It holds a connection until the last has been taken. */
  async *scan(target: QueryTarget, query: Query, size: number): AsyncIterable<RawRow[]> {
    const isPooled = !this.heldRunner(target);
    const [acquired, scanned] = [withResolvers<QueryRunner>(), withResolvers<void>()];
    const reading = this.read(target, (runner) => {
      acquired.resolve(runner);
      return scanned.promise;
    });
    reading.catch(acquired.reject);
    const runner = await acquired.promise;
    const dataSource = dataSourceOf(runner);
    const dialect = dialectOf(dataSource);
    const [name, signal] = [`fn_scan_${randomUUID().replaceAll('-', '')}`, this.exporting?.signal];
    let cancelled: Promise<unknown> | undefined;
    const cancel = (): void => {
      if (dialect.spareConnections() > 0) {
        cancelled = dialect.cancelScan?.(dataSource.query.bind(dataSource), name).catch(ignore);
      }
    };
    if (isPooled) signal?.addEventListener('abort', cancel);
    try {
      const [sql, parameters] = forDriver(dataSource, query);
      yield* dialect.scan({ runner, sql, parameters, size, isPooled, name, signal });
    } catch (error) {
      // `reading` translates it, and throws it below.
      scanned.reject(error);
    } finally {
      signal?.removeEventListener('abort', cancel);
      // The connection goes back only after that, so that no other request's statement can be hit.
      await cancelled;
      scanned.resolve();
      await reading;
    }
  }

  /** Whether this many reads of a builder would each get a connection of their own, with no wait. */
  canOverlap(builder: Builder, reads: number): boolean {
    return !this.heldRunner(builder) && dialectOf(this.dataSourceFor(builder)).spareConnections() >= reads;
  }

  /** Runs `work` in a transaction, which the reads of this request then share. In one of the app's, it is a savepoint. */
  async write<T>(builder: Builder, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    const tasks: Task[] = [];
    const outer = this.transaction;
    const shared = async (runner: QueryRunner): Promise<T> => {
      const nested = transactionDepth(runner) > 1;
      this.transaction = runner;
      try {
        const result = await uncached(runner, () => work({ runner, nested, afterCommit: (task) => tasks.push(task) }));
        if (nested) this.afterAppCommit(runner, tasks.splice(0));
        return result;
      } finally {
        this.transaction = outer;
      }
    };
    const result = await (this.heldRunner(builder)
      ? this.read(builder, (runner) => inTransaction(runner, () => shared(runner), { writes: true }))
      : this.withPooledRunner(builder, true, shared));
    await inOrder(tasks);
    return result;
  }

  /** Runs `work` with no transaction of its own, and holds no connection of the pool meanwhile. */
  async writeInSteps<T>(
    builder: Builder,
    work: (manager: EntityManager, afterCommit: Transaction['afterCommit']) => Promise<T>,
  ): Promise<T> {
    const tasks: Task[] = [];
    const [runner, dataSource] = [this.heldRunner(builder), this.dataSourceFor(builder)];
    const result = await work((runner ?? dataSource).manager, (task) => tasks.push(task)).catch((error: unknown) => {
      throw translateError(error, dialectOf(dataSource));
    });
    if (runner?.isTransactionActive) this.afterAppCommit(runner, tasks);
    else await inOrder(tasks);
    return result;
  }

  /** The `afterCommit` tasks that a commit of the app's has started, if it has started any. */
  get runningTasks(): Promise<unknown> | undefined {
    return this.startedTasks.length > 0 ? Promise.all(this.startedTasks) : undefined;
  }

  private afterAppCommit(runner: QueryRunner, tasks: readonly Task[]): void {
    if (tasks.length > 0) afterOutermostCommit(runner, () => this.startedTasks.push(runLater(tasks)));
  }

  private managerFor(metadata: EntityMetadata): EntityManager | undefined {
    if (!this.given || this.given.manager?.queryRunner?.isReleased) this.given = { manager: this.options.manager?.() };
    const { manager } = this.given;
    if (!manager) return undefined;
    const [own, other] = [dataSourceOf(metadata), dataSourceOf(manager)];
    return own === other || (other.hasMetadata(metadata.target) && this.options.isReplaceable(own))
      ? manager
      : undefined;
  }

  private dataSourceFor(target: QueryTarget): DataSource {
    if (!this.options.manager) return dataSourceOf(target);
    const metadata = metadataOf(target);
    const local = this.localEntity(metadata);
    if (local.tablePath === metadata.tablePath) return dataSourceOf(local);
    throw new ConfigurationError(
      `The query builder reads ${metadata.tablePath}, but the request's manager has ${metadata.name} in ${local.tablePath}. Start the builder from that manager, or from super.getQueryset(request).`,
    );
  }

  /** The connection to use, unless one is to be taken from the pool. */
  private heldRunner(target: QueryTarget): QueryRunner | undefined {
    const own = isBuilder(target) ? runnerOf(target) : undefined;
    if (own) return own;
    const { transaction } = this;
    const dataSource = this.dataSourceFor(target);
    return transaction && dataSourceOf(transaction) === dataSource ? transaction : this.givenRunner(target);
  }

  private settingsFor(target: QueryTarget, dialect: Dialect): SessionSetting[] {
    const { timeout } = this.options;
    return [
      timeout === undefined ? undefined : dialect.timeLimit(timeout),
      isBuilder(target) ? dialect.tuning?.(complexityOf(target)) : undefined,
    ].filter((setting) => setting !== undefined);
  }

  private withPooledRunner<T>(
    target: QueryTarget,
    writing: boolean,
    work: (runner: QueryRunner) => Promise<T>,
  ): Promise<T> {
    const dataSource = this.dataSourceFor(target);
    const dialect = dialectOf(dataSource);
    const settings = this.settingsFor(target, dialect);
    const attempt = async (): Promise<T> => {
      const runner = dataSource.createQueryRunner(
        writing || this.options.writes ? 'master' : dataSource.defaultReplicationModeForReads(),
      );
      let connecting = true;
      let connection: unknown;
      const tuned = async (): Promise<T> => {
        try {
          for (const { set } of settings) await runner.query(set);
          return await work(runner);
        } catch (error) {
          // The driver has stopped waiting, but the statement runs on. A ROLLBACK behind it might never be sent.
          if (faultIn(error, dialect) === 'abandoned') dialect.discard?.(connection);
          throw error;
        }
      };
      try {
        connection = await runner.connect();
        connecting = false;
        return await (writing || settings.some(({ reset }) => !reset)
          ? inTransaction(runner, tuned, { writes: writing })
          : tuned());
      } catch (error) {
        const translated = translateError(error, dialect, { connecting });
        // The server sends its error before it closes the socket. Wait for the close, or the pool reuses a dead connection.
        if (!connecting && isRequestError(translated) && translated.status === 503) {
          await runner.query('SELECT 1').catch(ignore);
        }
        throw translated;
      } finally {
        for (const { reset } of settings) if (reset && !connecting) await runner.query(reset).catch(ignore);
        await runner.release();
      }
    };
    if (dialect.sharesConnection) return inTurn(dataSource, attempt);
    const { exporting } = this;
    if (!exporting || exporting.hasSlot) return attempt();
    return inExportSlot(dataSource, exporting.signal, () => {
      exporting.hasSlot = true;
      return attempt().finally(() => (exporting.hasSlot = false));
    });
  }
}
