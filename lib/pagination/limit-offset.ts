import { ErrorBag } from '../common/error-bag.js';
import type { Parameter } from '../common/openapi.js';
import { IntegerField } from '../fields/numbers.js';
import type { Params } from '../params/params.js';
import { readInteger } from './base.js';
import { CountedPagination, type CountOptions } from './counted.js';
import { numbered, type Page, type PageContext, type RowSource } from './page.js';

/** The options of `LimitOffsetPagination`. */
export interface LimitOffsetOptions extends Omit<CountOptions, 'pageSizeParam'> {
  /** Default `limit`. */
  readonly limitParam?: string;
  /** Default `offset`. */
  readonly offsetParam?: string;
}

const NATURAL = new IntegerField({ minValue: 0 });

/**
 * `?limit=50&offset=100`. The reply is `{ count, next, previous, results }`.
 *
 * @example
 * ```ts
 * @Controller('tracks')
 * @UseSerializer(new ModelSerializer(Track, { fields: ['id', 'name'] }))
 * @UsePagination(new LimitOffsetPagination({ maxPageSize: 500 }))
 * class TracksController extends ListController<Track> {}
 * ```
 */
export class LimitOffsetPagination extends CountedPagination {
  readonly limitParam: string;
  readonly offsetParam: string;

  constructor({ limitParam = 'limit', offsetParam = 'offset', ...options }: LimitOffsetOptions = {}) {
    super({ ...options, pageSizeParam: limitParam });
    this.limitParam = limitParam;
    this.offsetParam = offsetParam;
  }

  async paginate<T>(source: RowSource<T>, context: PageContext): Promise<Page<T>> {
    this.checkParams(context.params);
    const limit = await this.sizeFor(context);
    const offset = this.askedOffset(context.params);
    const slice = await source.slice(offset, limit, { withCount: this.countsExactly });
    const link = (to: number): string =>
      context.link({ [this.limitParam]: limit, [this.offsetParam]: to > 0 ? to : null });
    const page = {
      ...(await this.countOf(source, offset, slice)),
      next: slice.more ? link(offset + limit) : null,
      previous: offset > 0 ? link(offset - limit) : null,
      results: slice.rows,
    };
    return numbered(page, { pageSize: limit });
  }

  override getParameters(): Parameter[] {
    return [
      ...super.getParameters(),
      { name: this.offsetParam, schema: { type: 'integer', minimum: 0 }, description: 'Rows to skip.' },
    ];
  }

  /** @internal */
  override checkParams(params: Params): void {
    const errors = new ErrorBag();
    errors.attempt(() => super.checkParams(params));
    errors.attempt(() => this.askedOffset(params));
    errors.throwIfAny();
  }

  private askedOffset(params: Params): number {
    return Math.min(readInteger(params, this.offsetParam, NATURAL) ?? 0, Number.MAX_SAFE_INTEGER);
  }
}
