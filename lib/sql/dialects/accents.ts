// What the option `ignoreAccents` makes of a text. Each dialect does the same in SQL.
import { toNfc, toNfd } from '../../common/unicode.js';

/** The Latin letters that Unicode does not split into a plain letter and a mark, with what they count as. */
// prettier-ignore
export const OTHER_LETTERS: Readonly<Record<string, string>> = {
  ø: 'o', Ø: 'o', ł: 'l', Ł: 'l', đ: 'd', Đ: 'd', ħ: 'h', Ħ: 'h', ı: 'i',
  ß: 'ss', ẞ: 'ss', æ: 'ae', Æ: 'ae', œ: 'oe', Œ: 'oe',
};

const OTHERS = Object.keys(OTHER_LETTERS).join('');

/** The class of the letters whose marks are accents. After any other letter, a mark may make another letter. */
export const LATIN = `[A-Za-z${OTHERS}]`;

const ACCENTS = new RegExp(`(?<=${LATIN})[\\u0300-\\u036f]+`, 'g');
const OTHER = new RegExp(`[${OTHERS}]`, 'g');

/** `Straße Ÿ` is `Strasse Y`. A letter may lose its case too. */
export function withoutAccents(text: string): string {
  const bare = toNfc(toNfd(text).replaceAll(ACCENTS, ''));
  return bare.replaceAll(OTHER, (letter) => OTHER_LETTERS[letter]!);
}

let accented: ReadonlyMap<string, string> | undefined;

/** For each plain spelling in lower case, the single characters that count as it. */
export function accentedLetters(): ReadonlyMap<string, string> {
  if (accented) return accented;
  const letters = new Map<string, string>();
  // The last Latin letter that has an accent is the Ångström sign.
  for (let code = 0xc0; code <= 0x212b; code++) {
    const letter = String.fromCodePoint(code);
    const plain = withoutAccents(letter).toLowerCase();
    if (/^[a-z]+$/.test(plain)) letters.set(plain, (letters.get(plain) ?? '') + letter);
  }
  return (accented = letters);
}
