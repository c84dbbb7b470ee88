import { stringify } from 'csv-stringify/sync';
import { ConfigurationError } from '../common/errors.js';
import type { ExportData, Renderer } from './renderer.js';

/** The options of `CsvRenderer`. */
export interface CsvOptions {
  /** The character between cells. Default `,`. Excel expects `;` in countries that write a decimal comma. */
  readonly delimiter?: string;
  /** The character between a number's whole part and its fraction. Default `.`. */
  readonly decimal?: '.' | ',';
}

/** Without it, Excel reads the file in the system's legacy encoding. */
const BYTE_ORDER_MARK = '\ufeff';

/** The starts of text that a spreadsheet may run. It may trim spaces first, and takes the full-width signs too. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
/** Decimals and big integers are shown as text, and are numbers all the same. */
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** A spreadsheet that expects another delimiter sees no quotes, and starts a cell after that one. */
const INNER_START = /[,;\t](?=[^\S\t\r\n]*"*[=+\-@＝＋－＠])/g;

/**
 * Answers `?format=csv` with a file that Excel opens rightly. Text that a spreadsheet would run as a formula gets a
 * leading apostrophe.
 *
 * @example
 * ```ts
 * const renderer = new CsvRenderer({ delimiter: ';', decimal: ',' });
 * ```
 */
export class CsvRenderer implements Renderer {
  readonly format: string = 'csv';
  readonly mediaType: string = 'text/csv; charset=utf-8';
  private readonly delimiter: string;
  private readonly decimal: string;

  constructor({ delimiter = ',', decimal = '.' }: CsvOptions = {}) {
    if (!/^[^"\r\n]$/.test(delimiter)) {
      throw new ConfigurationError('"delimiter" must be one character, and neither a quote nor a line break.');
    }
    if (!['.', ','].includes(decimal)) throw new ConfigurationError('"decimal" must be "." or ",".');
    this.delimiter = delimiter;
    this.decimal = decimal;
  }

  async *render({ columns, decimalColumns, batches, cellsOf }: ExportData): AsyncIterable<string> {
    const isDecimal = columns.map((column) => decimalColumns?.includes(column) === true);
    const lines = (records: readonly (readonly unknown[])[]): string =>
      stringify(
        records.map((cells) => cells.map((value, index) => this.textOf(value, isDecimal[index]!))),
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

  private textOf(value: unknown, isDecimal: boolean): string {
    if (value === null) return '';
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    if (NUMBER.test(text)) return isDecimal || typeof value === 'number' ? text.replace('.', this.decimal) : text;
    const guarded = text.replaceAll(INNER_START, (start) => (start === this.delimiter ? start : `${start}'`));
    return FORMULA.test(text) ? `'${guarded}` : guarded;
  }
}
