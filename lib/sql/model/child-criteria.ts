// Which rows of a to-many relation are read for each parent.
import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import type { HttpRequest, PerRequest } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { asFromClient, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import type { OrderTerm } from './order-term.js';

/**
 * The `where`, `ordering` and `limit` of a serializer's `children`. Requests share it. Its conditions, like a client's,
 * see only the rows that the caller may read.
 */
export interface ChildCriteria {
  /** The relation's path from the row that is shown. */
  readonly path: string;
  readonly where: Q | PerRequest<Q>;
  readonly ordering: readonly OrderTerm[];
  /** The most children that one parent has. */
  readonly limit: number | undefined;
}

/**
 * The results of the criteria's `where` functions in one request. They may be async, so `load` runs them before SQL is
 * written.
 */
export class ChildConditions {
  private readonly conditions = new Map<PerRequest<Q>, Q>();
  private readonly results = new WeakMap<object, ChildCriteria>();

  constructor(private readonly request: HttpRequest) {}

  /** Runs the criteria's `where` function, unless it has run in this request. */
  async load({ path, where }: ChildCriteria): Promise<void> {
    if (typeof where !== 'function' || this.conditions.has(where)) return;
    const q: unknown = await where(this.request);
    if (!isQ(q)) {
      throw new ConfigurationError(
        `The "where" of the children "${path}" returned ${excerpt(q)}. Return a Q. For every row, return Q({}).`,
      );
    }
    this.conditions.set(where, asFromClient(q));
  }

  whereOf({ path, where }: ChildCriteria): Q {
    const q = typeof where === 'function' ? this.conditions.get(where) : where;
    if (q) return q;
    throw new Error(`A query reached "${path}" before its "where" was loaded. This is a bug in nestjs-filternaut.`);
  }

  /** Records that an array already meets the criteria, so that they are not applied to it again. */
  markChosen(children: readonly ObjectLiteral[], criteria: ChildCriteria): void {
    this.results.set(children, criteria);
  }

  hasChosen(children: unknown, criteria: ChildCriteria): boolean {
    return this.results.get(children as object) === criteria;
  }
}

/** The conditions that are known with no request. */
export const fixedWhere = ({ where }: ChildCriteria): Q => (typeof where === 'function' ? NO_CONDITION : where);
