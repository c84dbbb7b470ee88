import { isDeepStrictEqual } from 'node:util';

/**
 * A part of a query, split into `text`, which decides its SQL, and the values that it binds. Equal text means equal
 * SQL.
 */
export interface Shape {
  readonly text: string;
  /** The values that each condition, key list or position binds, in the order in which it binds them. */
  readonly values: readonly (readonly [owner: object, values: readonly unknown[]])[];
  /** Roughly how many comparisons and joins its conditions have. */
  readonly complexity?: number;
}

export const shapeNamed = (text: string): Shape => ({ text, values: [] });

/**
 * Numbers the values of one query, and records which parameter takes which number while the SQL is written. Another
 * query with the same `key` can then use that SQL with its own values. `plans/cache.ts` has an example.
 */
export class Slots {
  key = '';
  readonly values: unknown[] = [];
  /** False once the SQL depends on something that is not in the key. It is then not cached. */
  isReusable = true;
  /** For each parameter, the index of its value, or `undefined` for a constant such as a JSON key. */
  readonly indexes = new Map<string, number | undefined>();
  /** Where each owner's values are among `values`. */
  private readonly ranges = new Map<object, { readonly start: number; readonly end: number }>();
  private next: number | undefined;

  add({ text, values }: Shape): void {
    this.key += `${text};`;
    for (const [owner, own] of values) {
      const known = this.ranges.get(owner);
      if (known) {
        // One condition is used twice. In another request, two different ones may stand in these places.
        this.key += `=${known.start};`;
        this.isReusable &&= isDeepStrictEqual(own, this.values.slice(known.start, known.end));
      } else {
        // Equal text may have unequal counts: `year__gte` also binds the year's end, which its SQL does not use.
        this.key += `${own.length};`;
        this.ranges.set(owner, { start: this.values.length, end: this.values.length + own.length });
        for (const value of own) this.values.push(value);
      }
    }
  }

  /** Runs `write`, and matches the parameters that it binds with the values of `owner`, in order. */
  bindValuesOf<T>(owner: object, write: () => T): T {
    const range = this.ranges.get(owner);
    this.next = range?.start;
    try {
      return write();
    } finally {
      if (!range || this.next !== range.end) this.isReusable = false;
      this.next = undefined;
    }
  }

  recordParameter(name: string, value: unknown): void {
    const index = this.next === undefined ? undefined : this.next++;
    this.indexes.set(name, index);
    if (index !== undefined) this.isReusable &&= isDeepStrictEqual(value, this.values[index]);
  }
}
