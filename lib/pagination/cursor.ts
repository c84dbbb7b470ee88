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

export interface CursorOptions extends PaginationOptions {
  /** Default `cursor`. */
  readonly cursorParam?: string;
}

const HIGHEST_CHARACTER = '\u{10ffff}';

/**
 * `?cursor=…`: each page starts after the last row of the one before, in whatever order the list has. Deep pages cost
 * no more than the first, and rows that come and go shift nothing. The reply is `{ next, previous, results }`.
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
    } = await (async () =>
      rows.seek(positioned ? await this.positionOf(cursor, rows) : undefined, size, backwards))().catch(
      (error: unknown) => {
        if (positioned && isValidationError(error)) keyedBy(this.cursorParam, refuseCursor);
        throw error;
      },
    );
    // Behind an empty page lies the whole list, which a cursor with no position reads from its far end.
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

  private askedCursor(params: Params): Cursor | undefined {
    return keyedBy(this.cursorParam, () => {
      const token = params.one(this.cursorParam, LONGEST_TOKEN);
      return token === undefined ? undefined : decodeCursor(token);
    });
  }

  /** Fills in long texts from their row. If that is gone, the rows that begin alike are read again and not skipped. */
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
