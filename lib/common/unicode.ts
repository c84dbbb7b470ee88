/** Unicode's stream-safe limit is 30 marks in a row. No language needs more, and normalizing more takes quadratic time. */
const TOO_MANY_MARKS = /\p{M}{31}/u;

/** The text with its accents composed (NFC). Text with over 30 combining marks in a row is left as it is. */
export function toNfc(text: string): string {
  return TOO_MANY_MARKS.test(text) ? text : text.normalize();
}

/** The same with its accents decomposed (NFD). */
export function toNfd(text: string): string {
  return TOO_MANY_MARKS.test(text) ? text : text.normalize('NFD');
}
