// Input that no well-behaved client sends.
import fc from 'fast-check';

const PIECES = [
  ...['%', '%2', '%zz', '%00', '%ff', '%c3', '%c0%af', '%ed%a0%80', '%f4%90%80%80', '%2C', '%25', '+'],
  ...['\0', '\ud800', '\udc00', '\ufeff', '\uffff', '\u202e', '\u00a0', '\u{10ffff}', '\n', '\t', ' ', 'e\u0301', 'İ'],
  ...[':x', ':...x', ':fn_0', '$1', '$&', '?', '??', "'", '"', '“', '”', '\\', '`', ';', '--', '/*', '_', '*'],
  ...['&', '=', ',', '[', ']', '[]', '[0]', '[99999999999999999999]', '(', ')', '{', '}', '#', '-', '.', '/', ':'],
  ...['__proto__', 'constructor', 'toString', 'null', 'undefined', 'true', 'NaN', 'Infinity', 'a', '0', '1'],
];

const NUMBERS = [
  ...['1', '-0', '+1', '1.', '.5', '0,99', '0x10', '1_000', '−5', '1e3', '1e309', '1e999999999', '1e-999999999'],
  ...['٣', '１２', '१.५', '²', '2147483648', '9223372036854775808', '-9223372036854775809', '18446744073709551616'],
  ...['9'.repeat(400), `0.${'0'.repeat(400)}1`, `0.${'9'.repeat(2000)}`, `${'9'.repeat(66)}.${'9'.repeat(40)}`],
];

const oneOf = fc.constantFrom;
const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((texts) => texts.join(''));

export const runOf = (pieces: fc.Arbitrary<string>, maxLength: number, separator = '') =>
  fc.array(pieces, { minLength: 1, maxLength }).map((texts) => texts.join(separator));

const years = oneOf('0000', '0001', '0099', '1582', '2021', '2021', '9999', '99999', '-0001', '+275760', '٢٠٢١');
const days = fc.oneof(
  joined(years, oneOf('-01-01', '-12-31', '-02-29', '-03-28', '-10-10', '/1/1', '-00-00', '-13-32', '-W01-1')),
  joined(oneOf('1 Jan ', '31st December ', 'Feb 30, ', 'xyz 1 ', '03/04/'), years),
);
const clocks = oneOf('00:00', '02:30', '23:59:59.999999999', '24:00:00', '23:59:60', '12:00 am', '0:00pm', '٠٩:٣٠');
const offsets = oneOf('', '', 'Z', '+23:59', '-23:59', ' 02:00', '+99', '[Europe/Berlin]');
const dates = fc.oneof(days, clocks, joined(days, oneOf('T', ' '), clocks, offsets));

const noise = runOf(fc.oneof(oneOf(...PIECES), oneOf(...PIECES), fc.string({ unit: 'binary', maxLength: 2 })), 4);
const plausible = fc.oneof(oneOf(...NUMBERS), dates);

/** One value: noise, a number or date that is nearly right, or both. */
export const values = fc.oneof(noise, plausible, plausible, joined(plausible, noise));

const REGEX_PIECES = [
  ...'ab.^$|()[]{}*+?-\\é😀',
  ...['(?:', '(?=', '(?i)', '(?<n>', '[^', '[]', '[^]', '[a-z]', '[z-a]', '[\\w-a]', '[[:alpha:]]', '[[:x:]]', '[[.'],
  ...['\\d', '\\b', '\\B', '\\W', '\\1', '\\p{L}', '\\é', '{2}', '{2,1}', '{,3}', '{255}', '{99999}', '***', '(*'],
];
export const regexes = fc.oneof(runOf(oneOf(...REGEX_PIECES), 3), runOf(oneOf(...REGEX_PIECES), 7));

/** Expressions over `keys`, well-formed and not. */
export function expressions(keys: fc.Arbitrary<string>) {
  const quoted = values.map((value) => `"${value.replaceAll(/["\\]/g, '\\$&')}"`);
  const term = joined(keys, oneOf('='), runOf(fc.oneof(values, quoted, oneOf('1', '""')), 2, ','));
  const wellFormed = joined(oneOf('', 'not ', 'NOT not '), oneOf('('), runOf(term, 2, ' or '), oneOf(')'));
  return fc.oneof(wellFormed, runOf(fc.oneof(term, oneOf('and', 'or', 'not', '(', ')', '"', '='), noise), 6, ' '));
}

/** Any JSON as text, with numbers and nesting that `JSON.stringify` would not write. */
export const jsonTexts: fc.Arbitrary<string> = fc.oneof(
  { weight: 4, arbitrary: values.map((value) => JSON.stringify(value)) },
  { weight: 1, arbitrary: fc.json({ maxDepth: 2 }) },
  { weight: 2, arbitrary: oneOf('null', 'true', '1', '-1', '0.5', '-0', '1e308', '1e999', '1e-999', '1e21', '""') },
  {
    weight: 2,
    arbitrary: oneOf(
      ...['[]', '[null]', '[1,1]', '[[1]]', '[1e21]', '["\\u0000"]', '{}', '{"id":1}', '{"toString":1}'],
      ...['[{"toString":1}]', '{"__proto__":{"a":1}}', '{"\\ud800":1}', '['.repeat(2500) + ']'.repeat(2500)],
    ),
  },
);

/** Percent-encodes text, and a lone surrogate as the bytes that are no UTF-8. */
export const encoded = (text: string) =>
  Array.from(text, (letter) => (/\p{Surrogate}/u.test(letter) ? '%ed%a0%80' : encodeURIComponent(letter))).join('');
