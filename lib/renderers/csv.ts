import { stringify } from 'csv-stringify/sync';
import { ConfigurationError } from '../common/errors.js';
import type { ExportData, Renderer } from './renderer.js';

/** The options of `CsvRenderer`. */
export interface CsvOptions {
  /** The character between cells. Default `,`. Excel expects `;` in countries that write a decimal comma. */
  readonly delimiter?: string;
}

/** Without it, Excel reads the file in the system's legacy encoding. */
const BYTE_ORDER_MARK = '\ufeff';

/** The starts of text that a spreadsheet may run. It may trim spaces first, and takes the full-width signs too. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
/** Decimals and big integers are shown as text, and are numbers all the same. */
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

function textOf(value: unknown): string {
  if (typeof value !== 'string') return value === null ? '' : JSON.stringify(value);
  return FORMULA.test(value) && !NEGATIVE_NUMBER.test(value) ? `'${value}` : value;
}

/**
 * Answers `?format=csv` with a file that Excel opens rightly. Text that a spreadsheet would run as a formula gets a
 * leading apostrophe.
 *
 * @example
 * ```ts
 * const renderer = new CsvRenderer({ delimiter: ';' });
 * ```
 */
export class CsvRenderer implements Renderer {
  readonly format: string = 'csv';
  readonly mediaType: string = 'text/csv; charset=utf-8';
  private readonly delimiter: string;

  constructor({ delimiter = ',' }: CsvOptions = {}) {
    if (!/^[^"\r\n]$/.test(delimiter)) {
      throw new ConfigurationError('"delimiter" must be one character, and neither a quote nor a line break.');
    }
    this.delimiter = delimiter;
  }

  async *render({ columns, batches, cellsOf }: ExportData): AsyncIterable<string> {
    const lines = (records: readonly (readonly unknown[])[]): string =>
      stringify(
        records.map((cells) => cells.map(textOf)),
        {
          delimiter: this.delimiter,
          record_delimiter: '\r\n',
          quote_record_delimiter: true,
          // A row of one empty cell would be a blank line, which parsers skip.
          quoted_empty: columns.length === 1,
        },
      );
    yield BYTE_ORDER_MARK + (columns.length > 0 ? lines([columns]) : '');
    for await (const rows of batches) yield lines(rows.map(cellsOf));
  }
}
