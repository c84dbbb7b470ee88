import { setImmediate } from 'node:timers/promises';
import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { inOrder } from '../../common/promises.js';
import { dialectOf } from '../dialects/index.js';
import { dataSourceOf, transactionDepth } from '../typeorm/builder.js';

export type Task = () => Promise<void>;

interface CommitListener {
  /** The depth of the innermost open transaction that holds the write. */
  readonly depth: number;
  committed(): void;
}

const listeners = new WeakMap<QueryRunner, readonly CommitListener[]>();

/** Follows the transactions of the connections that have waiters. */
const SUBSCRIBER: EntitySubscriberInterface = {
  async beforeTransactionCommit({ queryRunner: runner }) {
    if (!listeners.has(runner) || transactionDepth(runner) > 1) return;
    // Only another statement tells whether COMMIT is about to roll back.
    if (dialectOf(dataSourceOf(runner)).abortsTransactions) {
      await runner.query('SELECT 1').catch(() => listeners.delete(runner));
    }
  },
  afterTransactionCommit({ queryRunner: runner }) {
    const waiting = listeners.get(runner);
    if (!waiting) return;
    const open = transactionDepth(runner);
    if (open > 0) {
      listeners.set(
        runner,
        waiting.map((listener) => ({ ...listener, depth: Math.min(listener.depth, open) })),
      );
      return;
    }
    listeners.delete(runner);
    for (const listener of waiting) listener.committed();
  },
  afterTransactionRollback({ queryRunner: runner }) {
    const kept = listeners.get(runner)?.filter(({ depth }) => depth <= transactionDepth(runner));
    if (kept?.length) listeners.set(runner, kept);
    else listeners.delete(runner);
  },
};

/** Calls `committed` once what the connection has written so far is committed for good, and never if it is rolled back. */
export function afterOutermostCommit(runner: QueryRunner, committed: () => void): void {
  const { subscribers } = dataSourceOf(runner);
  if (!subscribers.includes(SUBSCRIBER)) subscribers.push(SUBSCRIBER);
  listeners.set(runner, [...(listeners.get(runner) ?? []), { depth: transactionDepth(runner), committed }]);
}

/**
 * Runs tasks in a later turn of the event loop. By then the app can have released its connection, which a task may
 * need.
 */
export async function runLater(tasks: readonly Task[]): Promise<void> {
  await setImmediate();
  await inOrder(tasks);
}
