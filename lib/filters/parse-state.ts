import type { ErrorBag } from '../common/error-bag.js';
import type { HttpRequest } from '../common/types.js';
import type { Field, FieldContext } from '../fields/field.js';
import type { Params, ParamsOptions } from '../params/params.js';
import type { Q } from '../q/q.js';

/** The options of `parse`. */
export interface ParseOptions extends FieldContext, ParamsOptions {
  /** Refuses keys that no filter reads. Default false. */
  readonly strict?: boolean;
  /** A date with no time means that whole day to a date-time filter, and not its midnight. Default false. */
  readonly wholeDays?: boolean;
  /** Your own lookups by name. Parsing needs only the field of each that has one. */
  readonly lookups?: Readonly<Record<string, { readonly field?: Field; readonly sql?: unknown }>>;
  /** The request that the data came with, for a filter's `method`. A route always gives it. */
  readonly request?: HttpRequest;
  /** @internal Whether something else on the route reads this key. */
  readonly isTaken?: (key: string) => boolean;
  /** @internal Whether the dest is an array column, on which `contains` takes a list. */
  readonly isArray?: (dest: string) => boolean;
  /** @internal The sources whose place in the tree is marked for facet counts. */
  readonly facets?: ReadonlySet<string>;
  /** @internal Reads only what the data holds: nothing is required and no default applies. */
  readonly givenOnly?: boolean;
}

/** The state of one `parse`. Filters hold none themselves, so that requests can share them. */
export interface ParseState {
  readonly params: Params;
  readonly options: ParseOptions;
  readonly errors: ErrorBag;
  readonly dict: Record<string, unknown>;
}

/** What one node of a tree made of the data. */
export interface Outcome {
  readonly q: Q;
  /** The data holds a value for it, valid or not. */
  readonly provided: boolean;
  /** Some of its conditions came from the data. A `method` may make none of a value. */
  readonly narrows: boolean;
  /** The required sources that have no value. */
  readonly missing: readonly string[];
}

export const REQUIRED = 'This field is required';
