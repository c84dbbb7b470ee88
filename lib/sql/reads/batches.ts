// Reads all of a list's rows in bounded memory, and in time that grows linearly.
import { deserialize, serialize } from 'node:v8';
import type { ObjectLiteral } from 'typeorm';
import { spool } from '../../common/spool.js';
import type { StoredValues } from '../compiler/keys.js';
import type { Selection } from '../model/selection.js';
import type { Rows } from './rows.js';
import type { Weigh } from './weights.js';

/** The most rows in a batch, with their children at every depth, unless one main row alone has more. */
const ROWS_IN_ALL = 20_000;

export interface BatchOptions {
  /** How many rows there are. */
  readonly count: number;
  readonly size: number;
  /** What is read of each row in the end. */
  readonly shown: Selection | undefined;
  /** Aborts when the rows are no longer needed. */
  readonly signal: AbortSignal;
}

export interface Batches {
  readonly batches: AsyncIterable<ObjectLiteral[]>;
  /** They hold a connection until the last is read, or use one of the app's. So they must be read at once, not at the client's pace. */
  readonly readAtOnce: boolean;
}

async function* whole(rows: Rows): AsyncIterable<ObjectLiteral[]> {
  yield await rows.all();
}

/** Each query starts after the last row of the one before. Without an index, each would sort the whole table. */
async function* bySeeking(rows: Rows, size: number): AsyncIterable<ObjectLiteral[]> {
  let position: StoredValues | undefined;
  do {
    const found = await rows.seek(position, size, false);
    position = found.more ? found.positions.at(-1) : undefined;
    yield found.rows;
  } while (position);
}

function* withinBudget(keys: readonly StoredValues[], weights: readonly number[]): Generator<StoredValues[]> {
  let [start, total] = [0, 0];
  for (const [index, weight] of weights.entries()) {
    if (index > start && total + weight > ROWS_IN_ALL) {
      yield keys.slice(start, index);
      [start, total] = [index, 0];
    }
    total += weight;
  }
  yield keys.slice(start);
}

/** One statement puts the primary keys in order, and each batch is then found by its keys. */
async function* byPrimaryKeys(
  rows: Rows,
  { size, signal }: BatchOptions,
  weigh?: Weigh,
): AsyncIterable<ObjectLiteral[]> {
  const spooled = await spool<StoredValues[]>(rows.scanKeys(size), { serialize, deserialize }, signal);
  for await (const keys of spooled) {
    for (const some of weigh ? withinBudget(keys, await weigh(keys)) : [keys]) yield await rows.withKeys(some);
  }
}

/** Chooses how to read the rows. None is read until the first batch is asked for. */
export async function inBatches(rows: Rows, options: BatchOptions): Promise<Batches> {
  const { count, size } = options;
  const readAtOnce = rows.usesGivenConnection;
  const weigh = rows.weigher(options.shown, ROWS_IN_ALL / size);
  if (weigh) return { batches: byPrimaryKeys(rows, options, weigh), readAtOnce };
  if (count <= size) return { batches: whole(rows), readAtOnce };
  if (!readAtOnce && (await rows.seeksByIndex())) return { batches: bySeeking(rows, size), readAtOnce };
  const scanned = rows.scan(size);
  return scanned ? { batches: scanned, readAtOnce: true } : { batches: byPrimaryKeys(rows, options), readAtOnce };
}
