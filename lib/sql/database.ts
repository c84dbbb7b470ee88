import type { DataSource, QueryRunner } from 'typeorm';
import { isRequestError } from '../common/errors.js';
import type { Dialect, Setting } from './dialects/dialect.js';
import { dialectOf } from './dialects/index.js';
import { explain } from './faults.js';
import { type Builder, dataSourceOf, forDriver, isBuilder, type Query, runnerOf, termsOf } from './typeorm.js';

export type RawRow = Record<string, unknown>;

export function run(runner: QueryRunner, query: Query): Promise<RawRow[]> {
  return runner.query(...forDriver(dataSourceOf(runner), query)) as Promise<RawRow[]>;
}

// Kept on the data source, so that the ESM and CommonJS builds share one queue.
const QUEUE = Symbol.for('filternaut.queue');

function inTurn<T>(dataSource: DataSource & { [QUEUE]?: Promise<unknown> }, work: () => Promise<T>): Promise<T> {
  const result = (dataSource[QUEUE] ?? Promise.resolve()).then(work);
  dataSource[QUEUE] = result.then(ignore, ignore);
  return result;
}

function ignore(): void {
  // The caller learns of the outcome that matters.
}

async function inTransaction<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  await runner.startTransaction();
  try {
    const result = await work();
    await runner.commitTransaction();
    return result;
  } catch (error) {
    await runner.rollbackTransaction().catch(ignore);
    throw error;
  }
}

/** One request's access to its databases. It holds a connection only while queries of its own run. */
export class Database {
  private current: QueryRunner | undefined;

  constructor(
    /** Reads go to the primary, as those of a request that writes must. */
    private readonly primary = false,
    /** The most milliseconds that a statement may take. */
    private readonly timeout?: number,
  ) {}

  /** Runs `work` on the builder's own connection, on that of the transaction under way, or on one from the pool. */
  async read<T>(source: Builder | DataSource, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const dataSource = isBuilder(source) ? dataSourceOf(source) : source;
    const given =
      (isBuilder(source) ? runnerOf(source) : undefined) ??
      (this.current && dataSourceOf(this.current) === dataSource ? this.current : undefined);
    if (!given) return this.borrow(source, false, work);
    try {
      return await work(given);
    } catch (error) {
      throw explain(error, dialectOf(dataSource));
    }
  }

  /** Whether two reads of a builder would each get a connection of their own. */
  canOverlap(builder: Builder): boolean {
    return !this.current && !runnerOf(builder) && !dialectOf(dataSourceOf(builder)).sharesConnection;
  }

  /** Runs `work` in a transaction, which the reads of this request then share. On the builder's own connection it nests. */
  write<T>(builder: Builder, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const shared = async (runner: QueryRunner): Promise<T> => {
      this.current = runner;
      try {
        return await work(runner);
      } finally {
        this.current = undefined;
      }
    };
    if (!runnerOf(builder)) return this.borrow(builder, true, shared);
    return this.read(builder, (runner) => inTransaction(runner, () => shared(runner)));
  }

  private settingsFor(source: Builder | DataSource, dialect: Dialect): Setting[] {
    return [
      this.timeout === undefined ? undefined : dialect.timeLimit(this.timeout),
      isBuilder(source) ? dialect.tuning?.(termsOf(source)) : undefined,
    ].filter((setting) => setting !== undefined);
  }

  private borrow<T>(
    source: Builder | DataSource,
    writing: boolean,
    work: (runner: QueryRunner) => Promise<T>,
  ): Promise<T> {
    const dataSource = isBuilder(source) ? dataSourceOf(source) : source;
    const dialect = dialectOf(dataSource);
    const settings = this.settingsFor(source, dialect);
    const attempt = async (): Promise<T> => {
      const runner = dataSource.createQueryRunner(
        writing || this.primary ? 'master' : dataSource.defaultReplicationModeForReads(),
      );
      let connecting = true;
      const tuned = async (): Promise<T> => {
        for (const { set } of settings) await runner.query(set);
        return work(runner);
      };
      try {
        await runner.connect();
        connecting = false;
        return await (writing || settings.some(({ lift }) => !lift) ? inTransaction(runner, tuned) : tuned());
      } catch (error) {
        const explained = explain(error, dialect, { connecting });
        // A server says goodbye before it hangs up. Waiting for that keeps the pool from lending the connection again.
        if (!connecting && isRequestError(explained) && explained.status === 503) {
          await runner.query('SELECT 1').catch(ignore);
        }
        throw explained;
      } finally {
        for (const { lift } of settings) if (lift && !connecting) await runner.query(lift).catch(ignore);
        await runner.release();
      }
    };
    return dialect.sharesConnection ? inTurn(dataSource, attempt) : attempt();
  }
}
