// A hook runs while its write holds a connection and locks. If the hook then waits for another connection, which waits
// for those, neither can go on, and the database sees no deadlock. This file finds such a wait and ends it.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { dialectOf, haveSameDriver } from '../dialects/index.js';
import { dataSourceOf } from '../typeorm/builder.js';
import { interceptConnecting } from '../typeorm/driver.js';

/** How long a query may wait before it is looked into. */
const SUSPICIOUS_WAIT_MS = 5000;
const CHECK_INTERVAL_MS = 1000;

/** A hook waits for something that its own write holds. With `unknown`, the database did not tell what for. */
export class StuckHook extends Error {
  constructor(readonly waitsFor: 'lock' | 'pool' | 'unknown') {
    super('A query of a hook waits for the write that started it.');
  }
}

/** Something that a hook has begun, and that has not ended. */
interface Wait {
  readonly since: number;
  /** Ends it if the hook's own write is what it waits for. */
  endIfStuck(): Promise<StuckHook | undefined>;
}

/** Watches one run of one hook. It sets no timer unless the hook uses another connection. */
class Watchdog {
  readonly stuck: Promise<never>;
  failure: StuckHook | undefined;
  /** The last check. The query that it cancels may fail before the check knows that. */
  checked: Promise<void> | undefined;
  private readonly waits = new Set<Wait>();
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;
  private giveUp: ((reason: StuckHook) => void) | undefined;

  constructor(readonly runner: QueryRunner) {
    this.stuck = new Promise((_, reject) => (this.giveUp = reject));
  }

  /** Returns the function to call when the wait has ended. */
  watch(endIfStuck: Wait['endIfStuck']): () => void {
    const wait = { since: Date.now(), endIfStuck };
    this.waits.add(wait);
    this.schedule();
    return () => this.waits.delete(wait);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (!this.isStopped) this.timer ??= setTimeout(() => void (this.checked = this.check()), CHECK_INTERVAL_MS);
  }

  private async check(): Promise<void> {
    const earlier = this.failure;
    for (const wait of this.waits) {
      if (this.isStopped || (!earlier && Date.now() - wait.since < SUSPICIOUS_WAIT_MS)) continue;
      this.failure = (await wait.endIfStuck().catch(() => undefined)) ?? this.failure;
    }
    // The hook has caught the error of its query, and has gone on for a second.
    // A query that was not cancelled goes on waiting until the write has ended.
    if (this.failure && (earlier ?? this.failure.waitsFor === 'unknown')) this.giveUp!(this.failure);
    this.timer = undefined;
    if (this.waits.size > 0 || this.failure) this.schedule();
  }
}

const current = new AsyncLocalStorage<Watchdog>();
let running = 0;
const queries = new WeakMap<QueryRunner, () => void>();

/** Such a statement waits for no row's lock. */
const isPlainRead = (sql: string): boolean =>
  /^\s*SELECT\b/i.test(sql) && !/\bFOR (?:NO KEY |KEY )?(?:UPDATE|SHARE)\b|\bIN SHARE MODE\b/i.test(sql);

const SUBSCRIBER: EntitySubscriberInterface = {
  beforeQuery({ queryRunner: other, query }) {
    const watchdog = current.getStore();
    if (!watchdog || other === watchdog.runner) return;
    const { runner } = watchdog;
    const cancel = async (): Promise<StuckHook | undefined> => {
      const connections = { own: (await runner.connect()) as object, waiting: (await other.connect()) as object };
      const verdict = await dialectOf(dataSourceOf(runner)).cancelIfBlocked?.(runner.query.bind(runner), connections);
      if (verdict === 'cancelled') return new StuckHook('lock');
      return verdict === 'unknown' && !isPlainRead(query) ? new StuckHook('unknown') : undefined;
    };
    queries.get(other)?.();
    queries.set(other, watchdog.watch(cancel));
  },
  afterQuery({ queryRunner }) {
    queries.get(queryRunner)?.();
  },
};

/**
 * Watches a hook's waits for a connection. If the pool has a queue and has given out nothing for a while, all its
 * connections are taken to be held by writes that wait too.
 */
function watchPool(dataSource: DataSource): true {
  let lastConnected = 0;
  interceptConnecting(dataSource, (connecting, release) => {
    const watchdog = current.getStore();
    connecting.then(
      () => (lastConnected = Date.now()),
      () => undefined,
    );
    if (!watchdog || dataSourceOf(watchdog.runner) !== dataSource) return connecting;
    return new Promise((resolve, reject) => {
      const ended = watchdog.watch(() => {
        const isStuck =
          Date.now() - lastConnected >= SUSPICIOUS_WAIT_MS && dialectOf(dataSource).spareConnections() < 0;
        if (!isStuck) return Promise.resolve(undefined);
        const stuck = new StuckHook('pool');
        ended();
        connecting.then(release, () => undefined);
        reject(stuck);
        return Promise.resolve(stuck);
      });
      void connecting.then(resolve, reject).finally(ended);
    });
  });
  return true;
}

const watchedPools = new WeakMap<DataSource, true>();

/**
 * Runs a hook in the transaction on `runner`. If a query that it begins on another connection of these data sources
 * waits for that transaction, the query is cancelled and this throws a {@link StuckHook}. If the database cannot tell, this only throws.
 */
export async function runWatched<T>(
  runner: QueryRunner,
  dataSources: readonly DataSource[],
  hook: () => T | Promise<T>,
): Promise<T> {
  const own = dataSourceOf(runner);
  const dialect = dialectOf(own);
  if (dialect.sharesConnection) return hook();
  for (const { subscribers } of [own, ...dataSources.filter((other) => haveSameDriver(own, other))]) {
    if (!subscribers.includes(SUBSCRIBER)) subscribers.push(SUBSCRIBER);
  }
  memo(watchedPools, own, () => watchPool(own));

  const watchdog = new Watchdog(runner);
  running++;
  try {
    const result = await Promise.race([watchdog.stuck, current.run(watchdog, hook)]);
    await watchdog.checked;
    if (!watchdog.failure) return result;
  } catch (error) {
    await watchdog.checked;
    if (!watchdog.failure) throw error;
  } finally {
    watchdog.stop();
    // While the storage is on, it slows every promise of the process.
    if (--running === 0) current.disable();
  }
  throw watchdog.failure;
}
