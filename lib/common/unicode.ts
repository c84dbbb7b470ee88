/** Unicode's stream-safe limit is 30 marks in a row. No language needs more, and sorting them takes quadratic time. */
const TOO_MANY_MARKS = /\p{M}{31}/u;

/** The text with its accents composed (NFC), or as it is if it piles up combining marks. */
export function toNfc(text: string): string {
  return TOO_MANY_MARKS.test(text) ? text : text.normalize();
}
