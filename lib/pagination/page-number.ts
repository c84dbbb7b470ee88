import { keyedBy } from '../common/error-bag.js';
import { ConfigurationError, isValidationError, RequestError } from '../common/errors.js';
import type { Parameter } from '../common/openapi.js';
import { POSITIVE } from './base.js';
import { CountedPagination, type CountOptions } from './counted.js';
import { numbered, type Page, type PageContext, type RowSource } from './page.js';

/** The options of `PageNumberPagination`. */
export interface PageNumberOptions extends CountOptions {
  /** The query parameter, or the route's path parameter, that holds the page. Default `page`. */
  readonly pageParam?: string;
  /** In place of a 404, a page that is no number gives the first, and one past the end the last. Default false. */
  readonly fallback?: boolean;
  /** `'empty'` answers a page past the end with 200 and no rows, also under `fallback`. Default `'notFound'`. */
  readonly pastEnd?: 'notFound' | 'empty';
}

/**
 * `?page=2&page_size=50`, and `?page=last`. The reply is `{ count, next, previous, results }`.
 *
 * @example
 * ```ts
 * @Controller('tracks')
 * @UseSerializer(new ModelSerializer(Track, { fields: ['id', 'name'] }))
 * @UsePagination(new PageNumberPagination({ pageSize: 50, count: 'capped' }))
 * class TracksController extends ListController<Track> {}
 * ```
 */
export class PageNumberPagination extends CountedPagination {
  readonly pageParam: string;
  private readonly fallback: boolean;
  private readonly pastEnd: NonNullable<PageNumberOptions['pastEnd']>;

  constructor(options: PageNumberOptions = {}) {
    super(options);
    this.pageParam = options.pageParam ?? 'page';
    this.fallback = options.fallback ?? false;
    this.pastEnd = options.pastEnd ?? 'notFound';
    if (!['notFound', 'empty'].includes(this.pastEnd)) {
      throw new ConfigurationError('"pastEnd" must be "notFound" or "empty".');
    }
  }

  async paginate<T>(source: RowSource<T>, context: PageContext): Promise<Page<T>> {
    const size = await this.sizeFor(context);
    const pagesFor = (count: number): number => Math.max(1, Math.ceil(count / size));
    const mayBeEmpty = this.pastEnd === 'empty' || context.pastEndIsEmpty;
    const read = async (number: number, count?: number): Promise<Page<T>> => {
      const offset = Math.min((number - 1) * size, Number.MAX_SAFE_INTEGER);
      const slice = await source.slice(offset, size, { withCount: this.countsExactly && count === undefined });
      if (slice.rows.length === 0 && number > 1 && count === undefined && !mayBeEmpty) {
        if (this.fallback) return readLast();
        throw new RequestError(404, 'Invalid page: it is past the last one.');
      }
      const inPath = context.pathParams?.[this.pageParam] !== undefined;
      const link = (to: number): string => context.link({ [this.pageParam]: to === 1 && !inPath ? null : to });
      const page = Object.assign(count === undefined ? await this.countOf(source, offset, slice) : { count }, {
        next: slice.more ? link(number + 1) : null,
        previous: number > 1 ? link(number - 1) : null,
        results: slice.rows,
      });
      const pageCount = typeof page.count === 'number' ? pagesFor(page.count) : null;
      return numbered(page, { page: number, pageSize: size, pageCount });
    };
    const readLast = async (): Promise<Page<T>> => {
      const count = await source.count();
      return read(pagesFor(count), count);
    };
    const asked = this.askedPage(context);
    return asked === 'last' ? readLast() : read(asked);
  }

  override getParameters(): Parameter[] {
    const schema = {
      oneOf: [
        { type: 'integer', minimum: 1 },
        { type: 'string', enum: ['last'] },
      ],
    };
    return [
      { name: this.pageParam, schema, description: 'The number of the page, or "last".' },
      ...super.getParameters(),
    ];
  }

  private askedPage({ params, pathParams }: PageContext): number | 'last' {
    const value = pathParams?.[this.pageParam] ?? keyedBy(this.pageParam, () => params.one(this.pageParam));
    if (value === undefined) return 1;
    if (typeof value === 'string' && value.trim().toLowerCase() === 'last') return 'last';
    try {
      return Math.min(Number(POSITIVE.clean(value)), Number.MAX_SAFE_INTEGER);
    } catch (error) {
      if (!isValidationError(error)) throw error;
      if (this.fallback) return 1;
      throw new RequestError(404, 'Invalid page: use a whole number from 1 up, or "last".');
    }
  }
}
