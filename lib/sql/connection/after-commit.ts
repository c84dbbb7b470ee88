import { setImmediate } from 'node:timers/promises';
import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { inOrder } from '../../common/promises.js';
import { dialectOf } from '../dialects/index.js';
import { dataSourceOf, transactionDepth } from '../typeorm/builder.js';

export type Task = () => Promise<void>;

interface Waiter {
  /** The depth of the innermost open transaction that holds the write. */
  readonly depth: number;
  committed(): void;
}

const waiters = new WeakMap<QueryRunner, readonly Waiter[]>();

/** Follows the transactions of the connections that have waiters. */
const SUBSCRIBER: EntitySubscriberInterface = {
  async beforeTransactionCommit({ queryRunner: runner }) {
    if (!waiters.has(runner) || transactionDepth(runner) > 1) return;
    // Only another statement tells whether COMMIT is about to roll back.
    if (dialectOf(dataSourceOf(runner)).abortsTransactions) {
      await runner.query('SELECT 1').catch(() => waiters.delete(runner));
    }
  },
  afterTransactionCommit({ queryRunner: runner }) {
    const waiting = waiters.get(runner);
    if (!waiting) return;
    const open = transactionDepth(runner);
    if (open > 0) {
      waiters.set(
        runner,
        waiting.map((waiter) => ({ ...waiter, depth: Math.min(waiter.depth, open) })),
      );
      return;
    }
    waiters.delete(runner);
    for (const waiter of waiting) waiter.committed();
  },
  afterTransactionRollback({ queryRunner: runner }) {
    const kept = waiters.get(runner)?.filter(({ depth }) => depth <= transactionDepth(runner));
    if (kept?.length) waiters.set(runner, kept);
    else waiters.delete(runner);
  },
};

/** Calls `committed` once what the connection has written so far is committed for good, and never if it is rolled back. */
export function afterOutermostCommit(runner: QueryRunner, committed: () => void): void {
  const { subscribers } = dataSourceOf(runner);
  if (!subscribers.includes(SUBSCRIBER)) subscribers.push(SUBSCRIBER);
  waiters.set(runner, [...(waiters.get(runner) ?? []), { depth: transactionDepth(runner), committed }]);
}

/** Runs tasks once the app has had its turn to release the connection, since a task may need one from the same pool. */
export async function runLater(tasks: readonly Task[]): Promise<void> {
  await setImmediate();
  await inOrder(tasks);
}
