/** Unicode's stream-safe limit is 30 marks in a row. No language needs more, and sorting them takes quadratic time. */
const PILED_MARKS = /\p{M}{31}/u;

/** The text with its accents composed (NFC), or as it is if it piles up combining marks. */
export function composed(text: string): string {
  return PILED_MARKS.test(text) ? text : text.normalize();
}
