/**
 * The most that one request may ask for. Input past a limit gets a 400 that names it.
 *
 * @example
 * ```ts
 * const filternaut = FilternautModule.forRoot({ limits: { listItems: 100, exportRows: 50_000 } });
 * ```
 */
export interface Limits {
  /** Items in one list. Default 1,000. */
  readonly listItems: number;
  /** Characters in a single value or an item of a list. Default 2,048. */
  readonly valueLength: number;
  /** Values in one request, counting each item of a list. Default 2,000. */
  readonly values: number;
  /** Terms in a search, and words in a full-text lookup. Default 32. */
  readonly searchTerms: number;
  /** Characters in a `where` expression. Default 8,192. */
  readonly whereLength: number;
  /** Terms in a `where` expression. Default 100. */
  readonly whereTerms: number;
  /** Levels of brackets and `not` in a `where` expression. Default 20. */
  readonly whereDepth: number;
  /** Rows in one bulk write. Default 1,000. */
  readonly bulkItems: number;
  /** Values shown for one facet; the rarest are left out. Default 100. */
  readonly facetValues: number;
  /** Rows in one export. Default 1,000,000. */
  readonly exportRows: number;
}

export const DEFAULT_LIMITS: Limits = Object.freeze({
  listItems: 1000,
  valueLength: 2048,
  values: 2000,
  searchTerms: 32,
  whereLength: 8192,
  whereTerms: 100,
  whereDepth: 20,
  bulkItems: 1000,
  facetValues: 100,
  exportRows: 1_000_000,
});

export function limitOf(limits: Partial<Limits> | undefined, name: keyof Limits): number {
  return limits?.[name] ?? DEFAULT_LIMITS[name];
}

export function tooMany(things: string, limit: number): string {
  return `Too many ${things}: the limit is ${limit}.`;
}
