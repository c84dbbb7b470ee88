/** PostgreSQL allows 63 bytes, and MySQL 64 characters. */
const LONGEST_NAME_BYTES = 63;

/** A name such as `track_albumId_idx`, cut to fit and numbered if it is taken. Names that differ only in case clash. */
export function indexName(table: string, columns: readonly string[], taken: readonly string[]): string {
  const letters = Array.from([table, ...columns].join('_').replaceAll(/[^\p{L}\p{N}_]|[^\0-\uffff]/gu, '_'));
  for (let number = 1; ; number++) {
    const suffix = number === 1 ? '_idx' : `_idx${number}`;
    while (Buffer.byteLength(letters.join('') + suffix) > LONGEST_NAME_BYTES) letters.pop();
    const name = letters.join('') + suffix;
    if (!taken.some((other) => other.toLowerCase() === name.toLowerCase())) return name;
  }
}
