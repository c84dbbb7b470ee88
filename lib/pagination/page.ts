import type { HttpRequest } from '../common/types.js';
import type { Params } from '../params/params.js';
import type { FacetValue } from '../sql/reads/facets.js';

/** Some rows of a list, and the way to the others. */
export interface Page<T = unknown> {
  /** The rows in the whole list. It is `null` if they were not counted, and a cursor page has none. */
  readonly count?: number | null;
  /** Present if `count` is a cap or an estimate. */
  readonly countIsExact?: false;
  readonly next: string | null;
  readonly previous: string | null;
  readonly results: T[];
  readonly facets?: Record<string, FacetValue[]>;
  /** The number of this page, from 1, if pages are numbered. It is not enumerable, so a spread leaves it out. */
  readonly page?: number;
  /** The most rows that this page could hold. It is not enumerable. */
  readonly pageSize?: number;
  /** How many numbered pages `count` makes, at least 1, or `null` if rows were not counted. It is not enumerable. */
  readonly pageCount?: number | null;
}

const NUMBER_NAMES = ['page', 'pageSize', 'pageCount'] as const;
type NumberName = (typeof NUMBER_NAMES)[number];
type Numbers = Pick<Page, NumberName>;

const NUMBERS = Symbol('numbers');

const accessorOf = (name: NumberName): PropertyDescriptor => ({
  configurable: true,
  get(this: { readonly [NUMBERS]: Numbers }) {
    return this[NUMBERS][name];
  },
  set(this: object, value: unknown) {
    Object.defineProperty(this, name, { value, enumerable: true, writable: true, configurable: true });
  },
});

/** All pages share these functions. With functions of its own, each page would be a slow object in V8. */
const ACCESSORS = NUMBER_NAMES.map((name) => [name, accessorOf(name)] as const);

/** Adds a new page's numbers, which are not enumerable. One that the app assigns becomes an ordinary property. */
export function numbered<T>(page: Page<T>, numbers: Numbers): Page<T> {
  Object.defineProperty(page, NUMBERS, { value: numbers });
  for (const [name, accessor] of ACCESSORS) if (name in numbers) Object.defineProperty(page, name, accessor);
  return page;
}

/** The page with other rows or facets. One that the library made is changed in place, and so keeps its numbers. */
export function pageWith<T>(page: Page, changes: Pick<Page<T>, 'results' | 'facets'>): Page<T> {
  return Object.assign(NUMBERS in page && !Object.isFrozen(page) ? page : copyOf(page), changes);
}

function copyOf(page: Page): Page {
  const copy = { ...page };
  const hidden = NUMBER_NAMES.filter((name) => name in page && !(name in copy));
  return numbered(copy, Object.fromEntries(hidden.map((name) => [name, page[name]])));
}

/** The rows that a pagination divides into pages, in a total order. */
export interface RowSource<T> {
  /** Up to `limit` rows from `offset` on, and whether any follow them. With `withCount` it may count all rows too. */
  slice(
    offset: number,
    limit: number,
    options?: { withCount?: boolean },
  ): Promise<{ rows: T[]; more: boolean; count?: number }>;
  /** How many rows there are, counting no further than `cap`. */
  count(cap?: number): Promise<number>;
  /** The database's guess at how many there are, if it has one. */
  estimate?(): Promise<number | undefined>;
}

/** What a pagination knows of the request for a page. */
export interface PageContext {
  /** Absent when an array is paginated without one. */
  readonly request?: HttpRequest;
  readonly params: Params;
  /** The link to this list with some parameters set, or removed by `null`. */
  link(changes: Readonly<Record<string, string | number | null>>): string;
  /** @internal The parameters of the route's path. */
  readonly pathParams?: Readonly<Record<string, string | undefined>>;
  /** @internal A page past the end is empty, because the request asks the same page of several lists. */
  readonly pastEndIsEmpty?: boolean;
}
