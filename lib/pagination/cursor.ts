import { ErrorBag, keyedBy } from '../common/error-bag.js';
import { ConfigurationError, isValidationError } from '../common/errors.js';
import type { Parameter } from '../common/openapi.js';
import { refuse } from '../fields/field.js';
import type { Params } from '../params/params.js';
import type { StoredValues } from '../sql/compiler/keys.js';
import type { Rows } from '../sql/reads/rows.js';
import { BasePagination, type PaginationOptions } from './base.js';
import { type Cursor, decodeCursor, digestOf, encodeCursor, LONGEST_TOKEN, refuseCursor } from './cursor-token.js';
import { numbered, type Page, type PageContext, type RowSource } from './page.js';
import { PageNumberPagination } from './page-number.js';

/** The options of `CursorPagination`. */
export interface CursorOptions extends PaginationOptions {
  /** Default `cursor`. */
  readonly cursorParam?: string;
}

const HIGHEST_CHARACTER = '\u{10ffff}';

/**
 * `?cursor=…`: each page starts after the last row of the one before, in whatever order the list has. Deep pages cost
 * no more than the first, and rows that come and go shift nothing. The reply is `{ next, previous, results }`.
 *
 * @example
 * ```ts
 * @Controller('tracks')
 * @UseSerializer(new ModelSerializer(Track, { fields: ['id', 'name'] }))
 * @UsePagination(new CursorPagination({ pageSize: 50 }))
 * class TracksController extends ListController<Track> {}
 * ```
 */
export class CursorPagination extends BasePagination {
  readonly cursorParam: string;

  constructor(options: CursorOptions = {}) {
    super(options);
    this.cursorParam = options.cursorParam ?? 'cursor';
  }

  async paginate<T>(source: RowSource<T>, context: PageContext): Promise<Page<T>> {
    if (!('seek' in source) || context.pastEndIsEmpty) {
      throw new ConfigurationError(
        'CursorPagination serves one list from a database. Use another pagination for an array, or for several lists.',
      );
    }
    const rows = source as unknown as Rows;
    const { order } = rows;
    const size = await this.sizeFor(context);
    const cursor = this.askedCursor(context.params);
    const backwards = cursor?.backwards ?? false;
    const positioned = cursor !== undefined && cursor.position.length > 0;
    keyedBy(this.cursorParam, () => {
      if (cursor && cursor.ordering !== digestOf(order)) {
        refuse('This cursor belongs to another ordering. Start again without it.');
      }
      if (positioned && cursor.position.length !== order.length) refuseCursor();
    });

    const {
      rows: found,
      positions,
      more,
    } = await (positioned ? this.seekFrom(cursor, rows, size) : rows.seek(undefined, size, backwards));
    // An empty page has no row to link from. Its link has no position, and so reads from the end of the list.
    const link = (back: boolean, position: StoredValues = []): string =>
      context.link({ [this.cursorParam]: encodeCursor(order, back, position) });
    const onward = more ? link(backwards, positions.at(-1)) : null;
    const back = positioned ? link(!backwards, positions[0]) : null;
    const results = found as T[];
    const page = backwards
      ? { next: back, previous: onward, results: results.reverse() }
      : { next: onward, previous: back, results };
    return numbered(page, { pageSize: size });
  }

  override getParameters(): Parameter[] {
    return [
      {
        name: this.cursorParam,
        schema: { type: 'string' },
        description: 'The position, from the "next" or "previous" link of a page.',
      },
      ...super.getParameters(),
    ];
  }

  /** @internal */
  override checkParams(params: Params): void {
    const errors = new ErrorBag();
    errors.attempt(() => super.checkParams(params));
    errors.attempt(() => this.askedCursor(params));
    errors.throwIfAny();
  }

  /** @internal */
  override get withoutKeys(): BasePagination {
    const { pageSize, maxPageSize, pageSizeParam, resultsField } = this;
    const numbers = new PageNumberPagination({ pageSize, maxPageSize, pageSizeParam, resultsField });
    numbers.getPageSize = (request) => this.getPageSize(request);
    return numbers;
  }

  /** A value that its column refuses means that the token was altered. */
  private async seekFrom(cursor: Cursor, rows: Rows, size: number): ReturnType<Rows['seek']> {
    try {
      return await rows.seek(await this.positionOf(cursor, rows), size, cursor.backwards);
    } catch (error) {
      if (isValidationError(error)) keyedBy(this.cursorParam, refuseCursor);
      throw error;
    }
  }

  private askedCursor(params: Params): Cursor | undefined {
    return keyedBy(this.cursorParam, () => {
      const token = params.one(this.cursorParam, LONGEST_TOKEN);
      return token === undefined ? undefined : decodeCursor(token);
    });
  }

  /**
   * A token holds only the start of a long text, so the whole text is read from its row. If that row is gone or has
   * changed, the position is moved so that rows whose text has the same start are repeated and not skipped.
   */
  private async positionOf({ position, shortened, backwards }: Cursor, rows: Rows): Promise<StoredValues> {
    if (shortened.length === 0) return position;
    const present = await rows.locate(position);
    return position.map((value, index) => {
      if (!shortened.includes(index)) return value;
      const [start, whole] = [value as string, present?.[index]];
      if (typeof whole === 'string' && whole.startsWith(start)) return whole;
      return rows.order[index]!.name.startsWith('-') === backwards ? start : start + HIGHEST_CHARACTER;
    });
  }
}
