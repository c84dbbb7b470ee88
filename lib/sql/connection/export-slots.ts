import type { DataSource } from 'typeorm';
import { memo } from '../../common/memo.js';

// Exports hold a connection for long, so together they may have only half of a pool.

interface Slots {
  free: number;
  readonly waiting: Set<() => void>;
}

const slotsOf = new WeakMap<DataSource, Slots>();

/** The default of both `pg` and `mysql2`. */
const DEFAULT_POOL_SIZE = 10;

function slotsFor({ options }: DataSource): Slots {
  const { max, connectionLimit } = (options.extra ?? {}) as { max?: number; connectionLimit?: number };
  const size = (max ?? connectionLimit ?? (options as { poolSize?: number }).poolSize) || DEFAULT_POOL_SIZE;
  return { free: Math.max(1, Math.floor(size / 2)), waiting: new Set() };
}

/** Runs `work` once it is this export's turn, unless `signal` has aborted by then. */
export async function inExportSlot<T>(dataSource: DataSource, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const slots = memo(slotsOf, dataSource, () => slotsFor(dataSource));
  if (slots.free > 0) slots.free--;
  else await new Promise<void>((resolve) => slots.waiting.add(resolve));
  try {
    signal.throwIfAborted();
    return await work();
  } finally {
    const [next] = slots.waiting;
    if (next && slots.waiting.delete(next)) next();
    else slots.free++;
  }
}
