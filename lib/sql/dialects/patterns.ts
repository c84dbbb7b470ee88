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

/** The path of MySQL's and SQLite's JSON functions. A key of digits is an index into an array. */
export function jsonPath(keys: readonly string[]): string {
  return `$${keys.map((key) => (/^\d+$/.test(key) ? `[${key}]` : `.${JSON.stringify(key)}`)).join('')}`;
}
