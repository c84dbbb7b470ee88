import type { TextMatch } from './dialect.js';

const LAST_CASED_CODE_POINT = 0x1e943;

let casesByLetter: Map<string, readonly string[]> | undefined;

function fold(letter: string): string {
  const [lower = letter] = letter.toLowerCase();
  // ς and σ have the same capital, so going through it makes them equal.
  // Dotless ı and long ſ stay apart from i and s, as the databases keep them.
  const viaUpper = lower.toUpperCase().toLowerCase();
  return viaUpper.length === lower.length && viaUpper > '\x7f' ? viaUpper : lower;
}

function indexCases(): Map<string, readonly string[]> {
  const families = new Map<string, string[]>();
  for (let code = 0; code <= LAST_CASED_CODE_POINT; code++) {
    const letter = String.fromCodePoint(code);
    if (letter.toLowerCase() === letter.toUpperCase()) continue;
    families.set(fold(letter), [...(families.get(fold(letter)) ?? []), letter]);
  }
  return new Map([...families.values()].flatMap((family) => family.map((letter) => [letter, family] as const)));
}

/** Writes each character of `text` as `cased` if it has other cases, and otherwise as `plain`. */
export function inEveryCase(
  text: string,
  cased: (cases: readonly string[]) => string,
  plain: (character: string) => string,
): string {
  const index = (casesByLetter ??= indexCases());
  return Array.from(text, (character) => {
    const cases = index.get(character);
    return cases && cases.length > 1 ? cased(cases) : plain(character);
  }).join('');
}

/** Whether the text has letters beyond ASCII, whose case a database may know little about. */
export function hasNonAsciiCase(text: string): boolean {
  return /(?![\0-\x7f])\p{Changes_When_Casemapped}/u.test(text);
}

export function likePattern({ text, atStart, atEnd }: TextMatch, escapeCharacter: string): string {
  const literal = Array.from(text, (character) =>
    '%_'.includes(character) || character === escapeCharacter ? escapeCharacter + character : character,
  ).join('');
  return `${atStart ? '' : '%'}${literal}${atEnd ? '' : '%'}`;
}

/**
 * A LIKE pattern that quickly rules out most rows before an exact test that ignores case. It is for ASCII text, on a
 * database that knows the case of ASCII alone. `İ` and the Kelvin sign count as `i` and `k`, so those two become `_`:
 * `Kiss` gives `%__ss%`.
 */
export function prefilterPattern(match: TextMatch, escapeCharacter: string): string | undefined {
  return /^[ -~]{3,}$/.test(match.text)
    ? likePattern(match, escapeCharacter).toLowerCase().replaceAll(/[ik]/g, '_')
    : undefined;
}

export function escapeRegex(character: string): string {
  return character.replace(/[\\^$.|?*+()[\]{}]/, '\\$&');
}

/** A day, with or without a time and an offset. Without an offset it is in UTC. */
export const ISO_INSTANT =
  '^(?!0000)[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?(Z|[-+](0[0-9]|1[0-4]):[0-5][0-9])?)?$';

interface JsonPathSql {
  bind(this: void, value: unknown): string;
  concat(this: void, parts: readonly string[]): string;
  /** Whether the document has an array at a path. */
  isArrayAt(this: void, path: string): string;
}

/** The SQL of a path for MySQL's and SQLite's JSON functions. Digits are an index in an array, and a key in an object. */
export function jsonPath(keys: readonly string[], sql: JsonPathSql): string {
  const member = (key: string): string => `.${JSON.stringify(key)}`;
  if (!keys.some((key) => /^\d+$/.test(key))) return sql.bind(`$${keys.map(member).join('')}`);
  const [outer, last] = [jsonPath(keys.slice(0, -1), sql), keys.at(-1)!];
  const step = /^\d+$/.test(last)
    ? `CASE WHEN ${sql.isArrayAt(outer)} THEN '[${last}]' ELSE '${member(last)}' END`
    : sql.bind(member(last));
  return sql.concat([outer, step]);
}

/** Anything but a letter or a digit, as near as a class that every database reads can say it. */
export const WORD_BREAK = '[^0-9A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u1fff\u2c00-\u2dff\u3040-\ud7ff]';
