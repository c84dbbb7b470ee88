// How each database gives the rows of one statement some at a time, with no further package.
import type { Readable } from 'node:stream';
import { QueryFailedError, type QueryRunner } from 'typeorm';

type Batch = Record<string, unknown>[];

export interface Scan {
  readonly runner: QueryRunner;
  readonly sql: string;
  readonly parameters: unknown[];
  readonly size: number;
  /** No other statement has it, so that this one can be found and cancelled. */
  readonly name: string;
  /** Aborts when the rows are no longer needed. */
  readonly signal: AbortSignal | undefined;
  /** The connection came from the pool for this statement alone, so it may be closed. */
  readonly isPooled: boolean;
}

const ignore = (): void => undefined;

/** PostgreSQL keeps a cursor only within a transaction. */
export async function* scanByCursor({ runner, sql, parameters, size, name }: Scan): AsyncIterable<Batch> {
  const ownsTransaction = !runner.isTransactionActive;
  if (ownsTransaction) await runner.startTransaction();
  try {
    await runner.query(`DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, parameters);
    let rows: Batch;
    do {
      rows = (await runner.query(`FETCH ${size} FROM ${name}`)) as Batch;
      if (rows.length > 0) yield rows;
    } while (rows.length === size);
  } finally {
    await (ownsTransaction ? runner.rollbackTransaction() : runner.query(`CLOSE ${name}`)).catch(ignore);
  }
}

/** An open SQLite statement would block the writes of the whole app, so the result is copied to a temporary table. */
export async function* scanByTable({ runner, sql, parameters, size, name }: Scan): AsyncIterable<Batch> {
  const table = `temp.${name}`;
  await runner.query(`CREATE TABLE ${table} AS ${sql}`, parameters);
  try {
    for (let read = 0; ; read += size) {
      const next = `SELECT * FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${size}`;
      const rows = (await runner.query(next, [read])) as Batch;
      if (rows.length > 0) yield rows;
      if (rows.length < size) return;
    }
  } finally {
    await runner.query(`DROP TABLE ${table}`).catch(ignore);
  }
}

interface MysqlConnection extends NodeJS.EventEmitter {
  readonly stream?: { destroy(): void };
  readonly _pool?: { readonly _closed?: boolean };
  destroy(): void;
}

/** MySQL sends the whole result, and the driver stops reading the socket while nobody takes the rows. */
export async function* scanByStream({
  runner,
  sql,
  parameters,
  size,
  isPooled,
  name,
  signal,
}: Scan): AsyncIterable<Batch> {
  const connection = (await runner.connect()) as MysqlConnection;
  const stream: Readable = await runner.stream(`/* ${name} */ ${sql}`, parameters);
  // The driver reports a lost connection only here, and the stream would wait for ever.
  const fail = (error: Error): void => void stream.destroy(error);
  connection.on('error', fail);
  let isRunning = true;
  const stop = (): void => void stream.destroy(new Error('The rows are no longer needed.'));
  signal?.addEventListener('abort', stop);
  try {
    let rows: Batch = [];
    for await (const first of stream) {
      // Taking the rows that are ready saves a promise for each.
      for (let row: unknown = first; row !== null; row = stream.read()) {
        if (rows.push(row as Batch[number]) < size) continue;
        yield rows;
        rows = [];
      }
    }
    isRunning = false;
    if (rows.length > 0) yield rows;
  } catch (error) {
    isRunning = signal?.aborted === true;
    throw new QueryFailedError(sql, parameters, error as Error);
  } finally {
    connection.off('error', fail);
    signal?.removeEventListener('abort', stop);
    // Only a closed socket stops the server from sending the rest. But a pool that is ending would wait for it for ever.
    if (isRunning && isPooled && !connection._pool?._closed) {
      connection.destroy();
      connection.stream?.destroy();
    }
  }
}
