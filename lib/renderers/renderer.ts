import { ConfigurationError } from '../common/errors.js';
import { type HttpRequest, isList } from '../common/types.js';

/** A row as a JSON reply shows it. A date is text, and a to-one relation is a nested object. */
export type ExportRow = Readonly<Record<string, unknown>>;

/** The rows of one export. */
export interface ExportData {
  /** The path of each value of a row, such as `album.title`. A to-many relation or a JSON column is one value. */
  readonly columns: readonly string[];
  /** Those of them whose values are decimals, which rows show as text. */
  readonly decimalColumns?: readonly string[];
  /** The rows in order, some at a time. It can be read once, and no batch is empty. */
  readonly batches: AsyncIterable<readonly ExportRow[]>;
  /** A row's values in the order of `columns`. A missing one is `null`. */
  cellsOf(this: void, row: ExportRow): unknown[];
  readonly request: HttpRequest;
}

/**
 * Writes the rows of an export in one format. One instance serves every request.
 *
 * @example
 * ```ts
 * const lines: Renderer = {
 *   format: 'txt',
 *   mediaType: 'text/plain; charset=utf-8',
 *   async *render({ batches, cellsOf }) {
 *     for await (const rows of batches) yield rows.map((row) => `${JSON.stringify(cellsOf(row))}\n`).join('');
 *   },
 * };
 * ```
 */
export interface Renderer {
  /** The value of `?format=` that asks for it, which is also the file's extension. */
  readonly format: string;
  /** The reply's `Content-Type`. A client may ask for it with `Accept`. */
  readonly mediaType: string;
  /** Gives the file in pieces. The next piece is asked for only when the client is ready for it. */
  render(data: ExportData): AsyncIterable<string | Uint8Array>;
}

/** The format of a reply that is no export. */
export const JSON_FORMAT = 'json';

/** A media type without its parameters, in lower case. */
export const essenceOf = (mediaType: string): string => mediaType.split(';', 1)[0]!.trim().toLowerCase();

/** Throws unless these are renderers that a client can tell apart. `owner` is what the message calls their place. */
export function verifyRenderers(renderers: readonly Renderer[], owner: string): void {
  const refuse = (message: string): never => {
    throw new ConfigurationError(`${owner} ${message}`);
  };
  const isRenderer = (given: Partial<Renderer> | undefined): boolean => typeof given?.render === 'function';
  if (!isList(renderers) || !renderers.every(isRenderer)) refuse('takes instances, such as new CsvRenderer().');
  const taken = new Set([JSON_FORMAT]);
  for (const { format = '', mediaType = '' } of renderers) {
    if (!/^[a-z\d][a-z\d._-]*$/.test(format)) {
      refuse(`has a renderer with the format "${format}". Use lower-case letters and digits, as in "csv".`);
    }
    if (!/^[\w.+-]+\/[\w.+-]+(?:\s*;[ -~]*)?$/.test(mediaType)) {
      refuse(`has a renderer with the media type "${mediaType}". Give one such as "text/csv".`);
    }
    if (taken.has(format)) refuse(`has a renderer for "${format}", which is taken. Give it another format.`);
    taken.add(format);
  }
}
