import { keyedBy } from '../common/error-bag.js';
import { ConfigurationError } from '../common/errors.js';
import { arrayOf, objectOf, type Parameter, type Schema } from '../common/openapi.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { IntegerField } from '../fields/numbers.js';
import { Params } from '../params/params.js';
import { replaceParams } from '../params/query-string.js';
import type { Page, PageContext, RowSource } from './page.js';

/** The options of every pagination. */
export interface PaginationOptions {
  /** Default 20. */
  readonly pageSize?: number;
  /** A client's larger size is lowered to this. Default 100, or `pageSize` if that is more. */
  readonly maxPageSize?: number;
  /** The parameter by which a client chooses the size, or `null` for none. */
  readonly pageSizeParam?: string | null;
  /** The name of the rows in the reply. Default `results`. */
  readonly resultsField?: string;
}

export const POSITIVE = new IntegerField({ minValue: 1 });
const LINK: Schema = { type: 'string', nullable: true };

/** Reads a parameter by a field, with its errors keyed by its name. */
export function readInteger(params: Params, name: string, field: IntegerField): number | undefined {
  return keyedBy(name, () => {
    const value = params.one(name);
    return value === undefined ? undefined : Number(field.clean(value));
  });
}

/**
 * A style of pagination. Override {@link BasePagination.getPaginatedResponse} for another envelope, and {@link
 * BasePagination.getPageSize} for a size that depends on the request.
 *
 * @example
 * ```ts
 * class DataPagination extends PageNumberPagination {
 *   override getPaginatedResponse({ results, count }: Page) {
 *     return { data: results, total: count };
 *   }
 * }
 * ```
 */
export abstract class BasePagination {
  readonly pageSize: number;
  readonly maxPageSize: number;
  readonly pageSizeParam: string | null;
  readonly resultsField: string;

  constructor({
    pageSize = 20,
    maxPageSize = Math.max(100, pageSize),
    pageSizeParam = 'page_size',
    resultsField = 'results',
  }: PaginationOptions = {}) {
    if (!Number.isSafeInteger(pageSize) || pageSize < 1 || !(maxPageSize >= 1)) {
      throw new ConfigurationError('"pageSize" and "maxPageSize" must be whole numbers from 1 up.');
    }
    this.pageSize = Math.min(pageSize, maxPageSize);
    this.maxPageSize = Math.min(maxPageSize, 2 ** 31);
    this.pageSizeParam = pageSizeParam;
    this.resultsField = resultsField;
  }

  /** Reads the page that the request asks for. */
  abstract paginate<T>(rows: RowSource<T>, context: PageContext): Promise<Page<T>>;

  /** The size of a page when the client names none. */
  getPageSize(_request: HttpRequest | undefined): Awaitable<number> {
    return this.pageSize;
  }

  /** The body of the reply. A route always passes the request. */
  getPaginatedResponse({ results, facets, ...summary }: Page, _request?: HttpRequest): unknown {
    return Object.assign(summary, { [this.resultsField]: results }, facets && { facets });
  }

  /** The parameters that this pagination reads. */
  getParameters(): Parameter[] {
    if (this.pageSizeParam === null) return [];
    return [
      {
        name: this.pageSizeParam,
        schema: { type: 'integer', minimum: 1, default: this.pageSize },
        description: `Rows in a page, at most ${this.maxPageSize}.`,
      },
    ];
  }

  /** The OpenAPI schema of the reply, given that of a row. */
  getResponseSchema(row: Schema): Schema {
    return objectOf({ next: LINK, previous: LINK, [this.resultsField]: arrayOf(row) });
  }

  /**
   * Paginates an array, with no database. Links are made from `url`, which may be a query string alone.
   *
   * @example
   * ```ts
   * const page = await new PageNumberPagination({ pageSize: 2 }).paginateArray(['a', 'b', 'c'], '?page=2');
   * // { count: 3, next: null, previous: '?', results: ['c'] }
   * ```
   */
  paginateArray<T>(items: readonly T[], url = ''): Promise<Page<T>> {
    const [, address = '', query = ''] = /^(?:([^?=]*)(?:\?|$))?([^]*)$/.exec(url)!;
    const rows: RowSource<T> = {
      slice: (offset, limit) =>
        Promise.resolve({ rows: items.slice(offset, offset + limit), more: items.length > offset + limit }),
      count: (cap = Infinity) => Promise.resolve(Math.min(items.length, cap)),
    };
    return this.paginate(rows, {
      params: Params.from(query),
      link: (changes) => joinUrl(address, replaceParams(query, changes)),
    });
  }

  /** @internal Refuses bad parameters without a query, so that they are reported beside those of the filters. */
  checkParams(params: Params): void {
    this.askedSize(params);
  }

  /** @internal The pagination that takes its place for rows that have no key, such as groups. */
  get withoutKeys(): BasePagination {
    return this;
  }

  /** The size of the page in force. */
  protected async sizeFor({ params, request }: PageContext): Promise<number> {
    return this.askedSize(params) ?? this.getPageSize(request);
  }

  private askedSize(params: Params): number | undefined {
    const asked = this.pageSizeParam === null ? undefined : readInteger(params, this.pageSizeParam, POSITIVE);
    return asked && Math.min(asked, this.maxPageSize);
  }
}

export function joinUrl(address: string, query: string): string {
  // With no address and no query, the link is "?". An empty link would mean the current page.
  return query === '' && address !== '' ? address : `${address}?${query}`;
}
