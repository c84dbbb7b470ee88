// Which rows of a to-many relation are read for each parent.
import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import type { HttpRequest, PerRequest } from '../../common/types.js';
import { echo } from '../../common/wording.js';
import { asFromClient, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import type { OrderTerm } from './ordering.js';

/** Requests share it. Its conditions, like a client's, see only the rows that the caller may read. */
export interface ChildChoice {
  /** The relation's path from the row that is shown. */
  readonly path: string;
  readonly where: Q | PerRequest<Q>;
  readonly ordering: readonly OrderTerm[];
  /** The most children that one parent has. */
  readonly limit: number | undefined;
}

/** What the choices come to in one request. A `where` function runs first, since SQL is written without waiting. */
export class Chooser {
  private readonly conditions = new Map<PerRequest<Q>, Q>();
  private readonly results = new WeakMap<object, ChildChoice>();

  constructor(private readonly request: HttpRequest) {}

  /** Runs the choice's `where` function, unless it has run in this request. */
  async load({ path, where }: ChildChoice): Promise<void> {
    if (typeof where !== 'function' || this.conditions.has(where)) return;
    const q: unknown = await where(this.request);
    if (!isQ(q)) {
      throw new ConfigurationError(
        `The "where" of the children "${path}" returned ${echo(q)}. Return a Q. For every row, return Q({}).`,
      );
    }
    this.conditions.set(where, asFromClient(q));
  }

  whereOf({ path, where }: ChildChoice): Q {
    const q = typeof where === 'function' ? this.conditions.get(where) : where;
    if (q) return q;
    throw new Error(`A query reached "${path}" before its "where" was loaded. This is a bug in nestjs-filternaut.`);
  }

  /** Notes that an array holds one parent's chosen children, so that they are not chosen again. */
  noteChosen(children: readonly ObjectLiteral[], choice: ChildChoice): void {
    this.results.set(children, choice);
  }

  hasChosen(children: unknown, choice: ChildChoice): boolean {
    return this.results.get(children as object) === choice;
  }
}

/** The conditions that are known with no request. */
export const fixedWhere = ({ where }: ChildChoice): Q => (typeof where === 'function' ? NO_CONDITION : where);
