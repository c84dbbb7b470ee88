// The last step of an export. It knows the rows only as they are shown.
import { setImmediate } from 'node:timers/promises';
import type { StreamableFile } from '@nestjs/common';
import { ValidationError } from '../../common/errors.js';
import { limitOf, tooMany } from '../../common/limits.js';
import { type Encoding, spool } from '../../common/spool.js';
import { isList } from '../../common/types.js';
import { cellReader, checkedCellReader, columnsIn } from '../../renderers/columns.js';
import type { ExportRow, Renderer } from '../../renderers/renderer.js';
import type { RequestContext } from '../request/context.js';
import { download, endOfReply } from './download.js';

/** The rows that an export reads at a time. */
export const BATCH_ROWS = 1000;

interface ShownRows {
  readonly columns: readonly string[];
  readonly decimalColumns: readonly string[];
  readonly batches: AsyncIterable<readonly unknown[]>;
  /**
   * Read all the batches into a temporary file first. Set it if reading holds a connection, which a slow client would
   * tie up, or uses a transaction that ends with the handler.
   */
  readonly readAtOnce?: boolean;
  /** Set if the app's own code made them, so that they may have other columns. */
  readonly reshaped?: { readonly count: number };
}

type Batch = readonly ExportRow[];

const AS_JSON: Encoding<readonly unknown[]> = {
  serialize: (rows) => Buffer.from(JSON.stringify(rows)),
  deserialize: (bytes) => JSON.parse(bytes.toString()) as unknown[],
};

/** Whether JSON would give the value back unchanged. */
function isJson(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (isList(value)) return value.every(isJson);
  return Object.getPrototypeOf(value) === Object.prototype && Object.values(value).every(isJson);
}

/** The batches that have rows, with the values that a JSON reply would have. */
async function* jsonBatches(batches: ShownRows['batches']): AsyncGenerator<Batch, undefined> {
  for await (const rows of batches) {
    if (rows.length > 0) yield (isJson(rows) ? rows : JSON.parse(JSON.stringify(rows))) as Batch;
    // A synchronous driver and a quick client would otherwise keep every other request waiting.
    await setImmediate();
  }
}

/** The columns of rows that the app has reshaped. A declared one that they lack is kept if later rows may have it. */
function columnsOfReshaped(first: Batch | undefined, declared: readonly string[], isAll: boolean): readonly string[] {
  if (!first) return declared;
  const found = columnsIn(first, declared);
  return isAll ? found : [...new Set([...found, ...declared])];
}

async function render(
  context: RequestContext,
  renderer: Renderer,
  { columns: declared, decimalColumns, batches: given, readAtOnce, reshaped }: ShownRows,
): Promise<AsyncIterable<string | Uint8Array>> {
  const rest = jsonBatches(readAtOnce ? await spool(given, AS_JSON, endOfReply(context)) : given);
  // Until the first byte is sent, a failure can still be an ordinary error reply.
  const { value: first } = await rest.next();
  async function* batches(): AsyncIterable<Batch> {
    if (first) yield first;
    yield* rest;
  }
  const columns = reshaped ? columnsOfReshaped(first, declared, first?.length === reshaped.count) : declared;
  const cellsOf = reshaped ? checkedCellReader(columns) : cellReader(columns);
  return renderer.render({ columns, decimalColumns, batches: batches(), cellsOf, request: context.request });
}

/** Begins an export: counts its rows, and refuses more than `limits.exportRows`. `count` need not count past its `cap`. */
export async function countWithinLimit(
  context: RequestContext,
  count: (cap: number) => Promise<number>,
): Promise<number> {
  context.database.startExport(endOfReply(context));
  const limit = limitOf(context.route.options.limits, 'exportRows');
  // A client that has left needs no reply, and is no error to log.
  const found = await count(limit + 1).catch((error: unknown) => {
    if (endOfReply(context).aborted) return 0;
    throw error;
  });
  if (found > limit) throw new ValidationError(`${tooMany('rows to export', limit)} Narrow them with filters.`);
  return found;
}

/** Makes the reply that sends rows in a renderer's format. The handler must return it as it is. */
export async function sendRows(context: RequestContext, renderer: Renderer, rows: ShownRows): Promise<StreamableFile> {
  const signal = endOfReply(context);
  try {
    const wantsBody = context.request.method !== 'HEAD' && !signal.aborted;
    return download(context, renderer, wantsBody ? await render(context, renderer, rows) : undefined);
  } catch (error) {
    // A client that has left needs no reply, and is no error to log.
    if (signal.aborted) return download(context, renderer, undefined);
    throw error;
  }
}
