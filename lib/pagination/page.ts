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
}

/** The rows that a pagination cuts its pages from, in a total order. */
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
