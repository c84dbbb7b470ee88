// How each parser's time grows with the length of its input, with the limits lifted so that they hide nothing.
import { splitTerms } from '../build/lib/backends/search.backend.js';
import { parseExpression } from '../build/lib/filters/where-syntax.js';
import * as core from '../build/lib/core.js';
import { decodeCursor } from '../build/lib/pagination/cursor-token.js';
import { number, printTable, times } from '../support/report.js';

const [SHORT, LONG] = [10_000, 100_000];
const TRIES = 9;
const limits = { valueLength: Infinity, values: Infinity, listItems: Infinity, whereTerms: Infinity };

const UNITS = [
  'a',
  'é',
  '9',
  '0',
  '9 ',
  'a.',
  'a@',
  '%',
  '%C3%A9',
  '\\\\',
  '[a]',
  '(a)',
  '"',
  '„a ',
  'k=1,',
  'k=1&',
  'k=1 or ',
];

/** Each makes a text of about the given length. */
const TEXTS = {
  ...Object.fromEntries(UNITS.map((unit) => [`\`${unit}\``, (length) => unit.repeat(length / unit.length)])),
  'A long fraction': (length) => `0.${'7'.repeat(length)}`,
  'Inner spaces': (length) => `a${' '.repeat(length)}a`,
  'Unsorted accents': (length) => `a${'\u0301'.repeat(length / 2)}${'\u0316'.repeat(length / 2)}`,
  'Different Han letters': (length) =>
    Array.from({ length }, (_, index) => String.fromCharCode(0x4e00 + (index % 20_000))).join(''),
};

const TYPES = 'Char Slug Email URL UUID GenericIPAddress Boolean Integer Float Decimal Date Time DateTime'.split(' ');
const valueOf = (filter) => (text) => filter.parse({ k: text }, { limits });
const list = new core.CharFilter('k', { lookups: ['in'] });

const PARSERS = {
  'Query string': (text) => list.parse(text, { limits }),
  '`where`': (text) => parseExpression(text, limits, () => true),
  'Search terms': splitTerms,
  Cursor: decodeCursor,
  'Regular expression': valueOf(new core.CharFilter('k', { lookups: ['regex'] })),
  Choice: valueOf(new core.ChoiceFilter('k', { choices: ['a'] })),
  ...Object.fromEntries(TYPES.map((type) => [type, valueOf(new core[`${type}Filter`]('k'))])),
};

/** The fastest try, which is the one that garbage collection and other processes disturbed least. */
function timeOf(parse, text) {
  const tries = Array.from({ length: TRIES }, () => {
    const start = performance.now();
    try {
      parse(text);
    } catch (error) {
      if (!(error instanceof core.ValidationError)) throw error;
    }
    return performance.now() - start;
  });
  return Math.min(...tries);
}

export function run() {
  const rows = Object.entries(PARSERS).map(([name, parse]) => {
    const [{ shape, long }] = Object.entries(TEXTS)
      .map(([shape, make]) => ({ shape, long: timeOf(parse, make(LONG)) }))
      .sort((a, b) => b.long - a.long);
    return [name, shape, number(long), times(long / timeOf(parse, TEXTS[shape](SHORT)))];
  });
  printTable(
    'Parsing',
    `For each parser, the slowest of ${Object.keys(TEXTS).length} kinds of text at 100,000 characters. Linear growth from 10,000 is 10×, and quadratic 100×.`,
    ['Parser', 'Text', 'Milliseconds', 'Growth'],
    rows,
  );
}
