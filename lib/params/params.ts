import { brand } from '../common/brand.js';
import { ValidationError } from '../common/errors.js';
import { limitOf, type Limits, tooMany } from '../common/limits.js';
import { memo } from '../common/memo.js';
import { isList } from '../common/types.js';
import { toNfc } from '../common/unicode.js';
import { decode, flatKey, LONGEST_DECODED, pairsOf, splitBrackets } from './query-string.js';

/** What filters read their values from: a query string, a URL or a path, `URLSearchParams`, a `Map` or a plain object. */
export type Data = string | URLSearchParams | ReadonlyMap<string, unknown> | Params | object;

/** How parameters are read. */
export interface ParamsOptions {
  readonly limits?: Partial<Limits>;
  /**
   * Splits a list of text at `%2C` too, which is how `URLSearchParams` and ky write its commas. Default false, in which
   * case `%2C` is a comma within an item.
   */
  readonly splitEncodedCommas?: boolean;
}

interface Entry {
  readonly value: unknown;
  /** The value is text from a query string, still percent-encoded. */
  readonly encoded: boolean;
  /** Set for an item that came in brackets or in an array. */
  readonly index: string | undefined;
}

/** One character takes at most four bytes, each written as three. */
const LONGEST_ESCAPE = 12;

/**
 * A client's values by key. Reading one throws a `ValidationError` if it is ambiguous or past a limit.
 *
 * @example
 * ```ts
 * // For ?colour=red&size=1,2
 * function read(params: Params) {
 *   return [params.one('colour'), params.list('size')]; // ['red', ['1', '2']]
 * }
 * ```
 */
export class Params {
  /** By flat key, so that `price[gte]` and `price__gte` are one parameter. */
  private readonly entries = new Map<string, Entry[]>();
  private readonly sentKeys = new Set<string>();
  /** How many more values each list holds than it has entries. */
  private readonly splitOff = new Map<string, number>();
  private total = 0;

  private constructor(private readonly options: ParamsOptions) {}

  /** @internal */
  static from(data: Data, options: ParamsOptions = {}): Params {
    if (isParams(data)) return data;
    const params = new Params(options);
    if (typeof data === 'string') {
      for (const { key, index, encoded } of pairsOf(data)) params.add(key, { value: encoded, encoded: true, index });
      return params;
    }
    const pairs =
      Symbol.iterator in data && !isList(data) ? (data as Iterable<[string, unknown]>) : Object.entries(data);
    for (const [name, value] of pairs as Iterable<[string, unknown]>) {
      const { key, index } = splitBrackets(name);
      if (isList(value)) for (const item of value) params.add(key, { value: item, encoded: false, index: '' });
      else if (value !== undefined) params.add(key, { value, encoded: false, index });
    }
    return params;
  }

  /** The keys as the client wrote them, without the brackets of a list. */
  keys(): Iterable<string> {
    return this.sentKeys.keys();
  }

  /** Whether the key came at all, even with a blank value. */
  has(key: string): boolean {
    return this.entries.has(flatKey(key));
  }

  /** Whether the key came with a value that is not blank. */
  filled(key: string): boolean {
    const isFilled = ({ value, encoded }: Entry): boolean =>
      !isBlank(encoded && (value as string).length < LONGEST_DECODED ? (decode(value as string) ?? value) : value);
    return this.entriesOf(key).some(isFilled);
  }

  /** @internal Whether the key came with nothing but spaces, commas and quotes, which no filter takes for a value. */
  holdsNothing(key: string): boolean {
    return this.entriesOf(key).every(
      ({ value, encoded }) =>
        typeof value === 'string' && /^[\s,"“”„]*$/.test(encoded ? (decode(value) ?? value) : value),
    );
  }

  /** The key's single value, or `undefined` if it is absent or blank. */
  one(key: string, maxLength = limitOf(this.options.limits, 'valueLength')): unknown {
    let found: unknown;
    for (const entry of this.entriesOf(key)) {
      const value = checked(entry, maxLength);
      if (isBlank(value)) continue;
      if (found !== undefined && comparable(found) !== comparable(value)) {
        throw new ValidationError('This parameter takes one value, but was given several.');
      }
      found = value;
    }
    return found;
  }

  /**
   * The key's items, without blank ones. `freeText` items may hold commas: they are split only where the key comes
   * once, without brackets, and only at a comma that is not percent-encoded, unless `splitEncodedCommas` is set.
   */
  list(key: string, { freeText = false } = {}): unknown[] {
    const entries = inIndexOrder(this.entriesOf(key));
    const maxItems = limitOf(this.options.limits, 'listItems');
    const items: unknown[] = [];
    for (const entry of entries) {
      for (const part of partsOf(entry, this.commasIn(entry, entries, freeText))) {
        const item = checked(part, limitOf(this.options.limits, 'valueLength'));
        if (!isBlank(item) && items.push(item) > maxItems) {
          throw new ValidationError(tooMany('items in this list', maxItems));
        }
      }
    }
    const extra = Math.max(0, items.length - entries.length);
    const uncounted = extra - (this.splitOff.get(key) ?? 0);
    if (uncounted > 0) {
      this.count(uncounted);
      this.splitOff.set(key, extra);
    }
    return items;
  }

  /** @internal The key's items, as `list` gives them. If it has two and one is blank, as in `10,`, that one is `null`. */
  bounds(key: string, { freeText = false } = {}): unknown[] {
    const items = this.list(key, { freeText });
    if (items.length !== 1) return items;
    const entries = inIndexOrder(this.entriesOf(key));
    const bounds: unknown[] = [];
    for (const entry of entries) {
      for (const part of partsOf(entry, this.commasIn(entry, entries, freeText), { keepEmpty: true })) {
        const bound = checked(part, limitOf(this.options.limits, 'valueLength'));
        if (bounds.push(isBlank(bound) ? null : bound) > 2) return items;
      }
    }
    return bounds;
  }

  private entriesOf(key: string): readonly Entry[] {
    return this.entries.get(flatKey(key)) ?? [];
  }

  /** What separates the items within one of a list's entries, if it may hold several. */
  private commasIn({ encoded, index }: Entry, all: readonly Entry[], freeText: boolean): RegExp | undefined {
    if (freeText && (all.length > 1 || index !== undefined)) return undefined;
    return encoded && (!freeText || this.options.splitEncodedCommas) ? /,|%2c/gi : /,/g;
  }

  private add(key: string, entry: Entry): void {
    this.count(1);
    this.sentKeys.add(key);
    memo(this.entries, flatKey(key), () => []).push(entry);
  }

  private count(more: number): void {
    const limit = limitOf(this.options.limits, 'values');
    if (this.total + more > limit) throw new ValidationError(tooMany('values in this request', limit));
    this.total += more;
  }
}

const isParams = brand(Params, 'Params');

export function isBlank(value: unknown): boolean {
  return value === undefined || (typeof value === 'string' && value.trim() === '');
}

/** An entry's value, decoded. Its length is checked first, so that a huge one costs nothing. */
function checked({ value, encoded }: Entry, limit: number): unknown {
  if (typeof value !== 'string') return value;
  const tooLong = (): ValidationError => new ValidationError(tooMany('characters in this value', limit));
  if (value.length > LONGEST_ESCAPE * limit) throw tooLong();
  const text = encoded ? decode(value) : value;
  if (text === undefined) {
    throw new ValidationError('This value is not percent-encoded UTF-8. Write a percent sign as %25.');
  }
  if (text.length > limit && Array.from(text).length > limit) throw tooLong();
  return text;
}

function* partsOf(entry: Entry, commas: RegExp | undefined, { keepEmpty = false } = {}): Generator<Entry> {
  const { value } = entry;
  if (typeof value !== 'string' || !commas) {
    yield entry;
    return;
  }
  let start = 0;
  for (const comma of value.matchAll(commas)) {
    if (keepEmpty || comma.index > start) yield { ...entry, value: value.slice(start, comma.index) };
    start = comma.index + comma[0].length;
  }
  yield start === 0 ? entry : { ...entry, value: value.slice(start) };
}

function inIndexOrder(entries: readonly Entry[]): readonly Entry[] {
  return entries.every(({ index }) => index) ? entries.toSorted((a, b) => Number(a.index) - Number(b.index)) : entries;
}

function comparable(value: unknown): unknown {
  return typeof value === 'string' ? toNfc(value.trim()) : value;
}
