import type { Schema } from '../common/openapi.js';
import { BasePagination, type PaginationOptions } from './base.js';
import type { Page, RowSource } from './page.js';

/** The options of the paginations that count rows. */
export interface CountOptions extends PaginationOptions {
  /**
   * How rows are counted: `exact` (the default), `none`, `capped` at `countCap`, or `estimated` by PostgreSQL's planner
   * once they pass the cap. Other databases treat `estimated` as `capped`.
   */
  readonly count?: 'exact' | 'none' | 'capped' | 'estimated';
  /** Default 1,000. */
  readonly countCap?: number;
}

/** What the styles that skip rows and count them have in common. */
export abstract class CountedPagination extends BasePagination {
  private readonly count: NonNullable<CountOptions['count']>;
  private readonly countCap: number;

  constructor(options: CountOptions = {}) {
    super(options);
    this.count = options.count ?? 'exact';
    this.countCap = options.countCap ?? 1000;
  }

  override getResponseSchema(row: Schema): Schema {
    const { properties, required } = super.getResponseSchema(row) as { properties: object; required: string[] };
    const inexact = this.count === 'capped' || this.count === 'estimated';
    const counts = {
      count: { type: 'integer', ...(this.count === 'none' && { nullable: true }) },
      ...(inexact && { countIsExact: { type: 'boolean' } }),
    };
    return { type: 'object', properties: { ...counts, ...properties }, required: ['count', ...required] };
  }

  /** @internal Whether a full page is followed by an exact count. */
  protected get countsExactly(): boolean {
    return this.count === 'exact';
  }

  /** @internal The count of a list, given one slice of it. */
  protected async countOf<T>(
    source: RowSource<T>,
    offset: number,
    { rows, more, count }: { rows: T[]; more: boolean; count?: number },
  ): Promise<Pick<Page, 'count' | 'countIsExact'>> {
    if (this.count === 'none') return { count: null };
    if (!more && (rows.length > 0 || offset === 0)) return { count: offset + rows.length };
    if (this.count === 'exact') return { count: count ?? (await source.count()) };
    const counted = await source.count(this.countCap + 1);
    if (counted <= this.countCap) return { count: counted };
    const estimate = this.count === 'estimated' ? await source.estimate?.() : undefined;
    return {
      count: estimate === undefined ? this.countCap : Math.max(estimate, counted, more ? offset + rows.length + 1 : 0),
      countIsExact: false,
    };
  }
}
