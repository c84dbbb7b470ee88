/** One `key=value` of a query string. */
export interface Pair {
  /** The decoded key, without its brackets. */
  readonly key: string;
  /** What stood between the key's brackets, if it had any: nothing or digits. */
  readonly index: string | undefined;
  /** The value, still encoded. */
  readonly encoded: string;
  /** The whole pair as the client wrote it. */
  readonly text: string;
}

/** No declared key is this long, and no blank value, so longer text is not decoded to find out. */
export const LONGEST_DECODED = 10_000;

/** Decodes one key or value. A `%` that starts no escape is itself. Returns `undefined` if the bytes are not UTF-8. */
export function decode(encoded: string): string | undefined {
  const spaced = encoded.includes('+') ? encoded.replaceAll('+', ' ') : encoded;
  if (!spaced.includes('%')) return spaced;
  try {
    return decodeURIComponent(spaced.replaceAll(/%(?![\da-f]{2})/gi, '%25'));
  } catch {
    return undefined;
  }
}

export function splitBrackets(name: string): { key: string; index: string | undefined } {
  const open = name.endsWith(']') ? name.lastIndexOf('[') : -1;
  const index = name.slice(open + 1, -1);
  return open > 0 && /^\d*$/.test(index) ? { key: name.slice(0, open), index } : { key: name, index: undefined };
}

/** `price[gte]`, as axios and qs write a nested object, is another spelling of `price__gte`. */
export function flatKey(key: string): string {
  const isNested = key.endsWith(']') && key.length < LONGEST_DECODED && /^[^[\]]+(?:\[[^[\]]+\])+$/.test(key);
  return isNested ? key.replaceAll('[', '__').replaceAll(']', '') : key;
}

/** The query string of a URL or a path. Any other text is a query string already. */
export function queryIn(text: string): string {
  const isAddress = /^(?:\/|[a-z][a-z\d+.-]*:\/\/|[^=&?]+\?)/i.test(text);
  return isAddress ? (/^[^?#]*\?([^#]*)/.exec(text)?.[1] ?? '') : text;
}

export function* pairsOf(query: string): Generator<Pair> {
  for (let start = query.startsWith('?') ? 1 : 0; start < query.length;) {
    const ampersand = query.indexOf('&', start);
    const text = query.slice(start, ampersand < 0 ? undefined : ampersand);
    start += text.length + 1;
    if (text === '') continue;
    const equals = text.indexOf('=');
    const name = equals < 0 ? text : text.slice(0, equals);
    const { key, index } = splitBrackets(name.length < LONGEST_DECODED ? (decode(name) ?? name) : name);
    yield { key, index, encoded: text.slice(name.length + 1), text };
  }
}

/** Sets parameters, or removes those given as `null`. The others keep the client's order and encoding. */
export function replaceParams(query: string, changes: Readonly<Record<string, string | number | null>>): string {
  const changed = Object.keys(changes).map(flatKey);
  const kept = [...pairsOf(query)].filter(({ key }) => !changed.includes(flatKey(key))).map(({ text }) => text);
  for (const [key, value] of Object.entries(changes)) {
    if (value !== null) kept.push(`${encodeURIComponent(key)}=${encodeURIComponent(value)}`);
  }
  return kept.join('&');
}
