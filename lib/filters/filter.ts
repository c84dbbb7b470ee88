import { isDeepStrictEqual } from 'node:util';
import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError, type Errors } from '../common/errors.js';
import { isList } from '../common/types.js';
import { type Field, refuse } from '../fields/field.js';
import { CharField } from '../fields/text.js';
import type { Params } from '../params/params.js';
import {
  builtInOperator,
  dotted,
  isOneOf,
  type Lookup,
  lookupParts,
  PATTERNS,
  splitKey,
  takesList,
} from '../q/lookups.js';
import { condition, facetGroup, group, isEmpty, NO_CONDITION, type Q, sentIn } from '../q/q.js';
import { fieldForLookup } from './lookup-fields.js';
import { conditionsOfMethod, type MethodValue } from './method.js';
import type { Outcome, ParseOptions, ParseState } from './parse-state.js';
import { FilterNode } from './tree.js';

/** The options of every filter. */
export interface FilterOptions<Value = unknown> {
  /** The parameter's name. Default: the dest, with `__` for dots. */
  readonly source?: string;
  /** Default `['exact']`. If there is only one, the parameter may leave it out. */
  readonly lookups?: readonly Lookup[];
  readonly required?: boolean;
  /** The value to use when the data has none, or a function that is called for it on each parse. */
  readonly default?: unknown;
  /** The lookup of the default. Default `exact`. */
  readonly defaultLookup?: Lookup;
  /** Keeps the rows that do not match, as `not(filter)` does. */
  readonly negate?: boolean;
  /** The value `null`, alone or in a list, means IS NULL. */
  readonly noneToIsnull?: boolean;
  /** What `name=` does: nothing (`ignore`, the default), a 400 (`refuse`), or match no row (`nothing`). */
  readonly blank?: 'ignore' | 'refuse' | 'nothing';
  /** Shown in OpenAPI. */
  readonly description?: string;
  /**
   * Makes the conditions from the cleaned value. The dest is then only a name, and need not be a path. Return `Q()`
   * for no condition, or throw a `ValidationError` to refuse the value.
   *
   * @example
   * ```ts
   * const overdue = new BooleanFilter('overdue', {
   *   method: (value) => (value ? Q({ dueAt__lt: new Date(), paidAt: null }) : Q()),
   * });
   * ```
   */
  method?(this: void, value: Value, context: CleanContext): Q;
}

/** The options of a filter whose field makes an `Item`. TypeScript infers `Method` and `Lookups` from them. */
export type TypedFilterOptions<Item, Method, Lookups extends Lookup> = FilterOptions<MethodValue<Item, Lookups>> & {
  readonly method?: Method;
  readonly lookups?: readonly Lookups[];
};

/** What the steps of a parse know besides the value. */
export interface CleanContext extends ParseOptions {
  readonly lookup: string;
}

/** A dest with its lookup (`price__gte`), a cleaned value, and the parameter that it came from. */
export type DestValuePair = readonly [dest: string, value: unknown, source?: string];

const TEXT = new CharField();

/**
 * Reads one source from the data and makes conditions on one dest. Its values are untyped: `applyQ` checks them
 * against the column.
 *
 * @example
 * ```ts
 * // ?artist=queen or ?artist__iexact=queen
 * const artist = new Filter('album.artist.name', { source: 'artist', lookups: ['iexact'] });
 * ```
 */
export class Filter<Dest extends string = string, Method = unknown> extends FilterNode<Dest> {
  /** Tells TypeScript that the filter has a `method`, so that its dest is no path. It has no value. */
  declare readonly '~method'?: Method;
  /** The property path, with dots. */
  readonly dest: string;
  readonly source: string;
  readonly lookups: readonly string[];
  readonly options: FilterOptions;
  /** Types the values. An untyped filter has none. */
  readonly field: Field | undefined;
  /** @internal How the conditions of several lookups join. */
  protected readonly joiner: 'and' | 'separately' = 'and';
  /** @internal OpenAPI documents `views__gte`, and marks the bare `views` that means the same as deprecated. */
  readonly prefersLookupInKey: boolean = false;
  #dests: ReadonlyMap<string, string> | undefined;
  #keys: ReadonlyMap<string, string> | undefined;

  constructor(dest: Dest, options: FilterOptions & { readonly method?: Method } = {}) {
    super();
    if (!dest || options.lookups?.length === 0 || options.source === '') {
      throw new ConfigurationError(
        `The filter "${dest}" needs a dest, a source that is not empty, and at least one lookup.`,
      );
    }
    if (options.method !== undefined && typeof options.method !== 'function') {
      throw new ConfigurationError(`The method of the filter "${dest}" must be a function that returns a Q.`);
    }
    this.dest = dotted(dest);
    this.source = options.source ?? this.dest.replaceAll('.', '__');
    this.lookups = Object.freeze([...(options.lookups ?? ['exact'])]);
    this.options = Object.freeze({ ...options });
  }

  *[Symbol.iterator](): Iterator<Filter> {
    yield this;
  }

  /** Each key that this filter reads, with the dest and lookup that it stands for. */
  sourceDestPairs(): (readonly [source: string, dest: string])[] {
    return this.lookups.flatMap((lookup) => {
      const pair = [`${this.source}__${lookup}`, this.destKey(lookup)] as const;
      return lookup === 'exact' || this.lookups.length === 1 ? [[this.source, pair[1]] as const, pair] : [pair];
    });
  }

  /** Takes one key's value from the data: a list if `many`, and `undefined` if there is none. */
  getSourceValue(key: string, data: Params, many = false): unknown {
    if (many) {
      const lookup = this.lookupOf(key);
      const reading = { freeText: this.fieldFor(lookup, {})?.freeText ?? true };
      const items = lookupParts(lookup).operator === 'range' ? data.bounds(key, reading) : data.list(key, reading);
      return items.length > 0 ? items : undefined;
    }
    const value = data.one(key);
    return value === null && !this.options.noneToIsnull && !this.field?.acceptsNull ? undefined : value;
  }

  /** The keys that have a value in the data, each with that value. */
  sourceValuePairs(data: Params, options: ParseOptions = {}): (readonly [source: string, value: unknown])[] {
    const pairs: (readonly [string, unknown])[] = [];
    const errors = new ErrorBag();
    // An override may find its value under any key.
    const readsOwnKeys = this.getSourceValue === Filter.prototype.getSourceValue;
    for (const key of this.dests.keys()) {
      if (readsOwnKeys && !data.has(key)) continue;
      errors.attempt(() => {
        const value = this.getSourceValue(key, data, this.readsList(this.lookupOf(key), options));
        if (value !== undefined) pairs.push([key, value]);
        else if (data.has(key) && this.options.blank === 'refuse') refuse('This field may not be blank.');
      }, key);
    }
    // A key that cannot be read must not hide the errors of the others.
    if (!errors.empty) errors.merge(this.destValuePairs(pairs, options).errors);
    errors.throwIfAny();
    return pairs;
  }

  /** Cleans the values and pairs them with their dests. */
  destValuePairs(
    sourceValuePairs: readonly (readonly [source: string, value: unknown])[],
    options: ParseOptions = {},
  ): { pairs: DestValuePair[]; errors: Errors } {
    const pairs: DestValuePair[] = [];
    const errors = new ErrorBag();
    for (const [key, raw] of sourceValuePairs) {
      errors.attempt(() => {
        const dest = this.dests.get(key) ?? this.dest;
        const value = this.cleanAll(raw, { lookup: this.lookupOf(key), ...options });
        const earlier = pairs.find((pair) => pair[0] === dest);
        if (!earlier) pairs.push([dest, value, key]);
        else if (!isDeepStrictEqual(earlier[1], value)) {
          refuse(`This means the same as ${earlier[2]}, but has another value.`);
        }
      }, key);
    }
    return { pairs, errors: errors.errors };
  }

  /** The condition to use when the data has no value, if there is a default. */
  defaultDestValuePair(): DestValuePair | undefined {
    const { default: given, defaultLookup = 'exact' } = this.options;
    const value = typeof given === 'function' ? (given as () => unknown)() : given;
    return value === undefined ? undefined : [this.destKey(defaultLookup), value];
  }

  /** Checks and converts one value, or one item of a list. It refuses by throwing a `ValidationError`. */
  clean(value: unknown, context: CleanContext = { lookup: 'exact' }): unknown {
    const field = this.fieldFor(context.lookup, context);
    if (field) return field.clean(value, context.wholeDays ? { ...context, spansDays: true } : context);
    return typeof value === 'string' ? TEXT.clean(value) : value;
  }

  /** @internal Each key that a client may send, with its lookup. */
  get keys(): ReadonlyMap<string, string> {
    return (this.#keys ??= new Map([...this.dests].map(([key, dest]) => [key, this.split(dest).lookup])));
  }

  /** @internal */
  fieldFor(lookup: string, options: ParseOptions): Field | undefined {
    return lookup === 'contains' && this.isOnArray(options) ? this.field : fieldForLookup(lookup, this.field, options);
  }

  /** @internal */
  fieldOfKey(key: string, options: ParseOptions): Field | undefined {
    return this.fieldFor(this.lookupOf(key), options);
  }

  /** @internal */
  readsList(lookup: string, options: ParseOptions): boolean {
    if (takesList(builtInOperator(lookupParts(lookup).operator, options)) || this.fieldFor(lookup, options)?.many) {
      return true;
    }
    return (
      lookup === 'contains' &&
      (this.isOnArray(options) ?? this.lookups.some((name) => /^(overlap|contained_by)$/.test(name)))
    );
  }

  /** @internal The path and lookup of a dest key. */
  split(destKey: string): { path: string; lookup: string } {
    if (destKey === this.dest) return { path: this.dest, lookup: 'exact' };
    return destKey.startsWith(`${this.dest}__`)
      ? { path: this.dest, lookup: destKey.slice(this.dest.length + 2) }
      : splitKey(destKey);
  }

  /** @internal The paths and lookups of the conditions that it can make. Those of a `method` cannot be known. */
  declaredLookups(): { path: string; lookup: string }[] {
    const { method, default: fallback, defaultLookup = 'exact' } = this.options;
    if (method) return [];
    const given = this.sourceDestPairs().map(([, dest]) => this.split(dest));
    return fallback === undefined ? given : [...given, { path: this.dest, lookup: defaultLookup }];
  }

  /** @internal */
  evaluate(state: ParseState): Outcome {
    const { params, options, errors, dict } = state;
    const given = errors.attempt(() => this.sourceValuePairs(params, options));
    const pairs: DestValuePair[] = [];
    if (given?.length) {
      const cleaned = this.destValuePairs(given, options);
      errors.merge(cleaned.errors);
      pairs.push(...cleaned.pairs);
    }
    let nothing: DestValuePair | undefined;
    if (given && this.options.blank === 'nothing') {
      const blank = [...this.dests.keys()].find((key) => params.has(key) && !given.some(([source]) => source === key));
      if (blank !== undefined) pairs.push((nothing = [this.destKey('in'), [], blank]));
    }
    const provided = given?.length !== 0 || pairs.length > 0;
    const wanted = !provided && !options.givenOnly;
    const fallback = wanted ? this.defaultDestValuePair() : undefined;
    if (fallback) pairs.push(fallback);
    for (const [dest, value] of pairs) dict[dest] = value;

    const all = group(
      this.joiner,
      pairs.map((pair) => {
        if (!this.options.method) return this.conditionOf(pair, options);
        return pair === nothing ? group('or', []) : this.callMethod(pair, state);
      }),
    );
    const own = fallback ? sentIn(all, undefined) : all;
    const q = this.options.negate ? group('not', [own]) : own;
    return {
      q: options.facets?.has(this.source) && !this.drillsDown(pairs, options) ? facetGroup(this.source, q) : q,
      provided,
      narrows: provided && !isEmpty(q),
      missing: wanted && !fallback && this.options.required ? [this.source] : [],
    };
  }

  private get dests(): ReadonlyMap<string, string> {
    return (this.#dests ??= new Map(this.sourceDestPairs()));
  }

  /** Whether a value that is chosen in a facet joins those that were sent, as under `all`, and does not replace them. */
  private drillsDown(pairs: readonly DestValuePair[], options: ParseOptions): boolean {
    const isAll = (lookup: string): boolean => builtInOperator(lookup, options) === 'all';
    return (
      pairs.some(([dest]) => isAll(this.split(dest).lookup)) ||
      (!this.lookups.some((lookup) => lookup === 'exact' || lookup === 'in') && this.lookups.some(isAll))
    );
  }

  private isOnArray(options: ParseOptions): boolean | undefined {
    return this.options.method ? false : options.isArray?.(this.dest);
  }

  private destKey(lookup: string): string {
    return lookup === 'exact' ? this.dest : `${this.dest}__${lookup}`;
  }

  private lookupOf(key: string): string {
    return this.split(this.dests.get(key) ?? this.dest).lookup;
  }

  private cleanAll(raw: unknown, context: CleanContext): unknown {
    const operator = builtInOperator(lookupParts(context.lookup).operator, context);
    const isNone = (value: unknown): boolean =>
      this.options.noneToIsnull === true &&
      (operator === 'exact' || operator === 'iexact' || operator === 'in' || operator === 'ne') &&
      (value === null || (typeof value === 'string' && /^null$/i.test(value.trim())));
    let value: unknown;
    if (!isList(raw) || !this.readsList(context.lookup, context)) {
      value = isNone(raw) ? null : this.clean(raw, context);
    } else if (this.fieldFor(context.lookup, context)?.many) {
      const chosen = this.clean(
        raw.filter((item) => !isNone(item)),
        context,
      ) as unknown[];
      value = raw.some(isNone) ? [...chosen, null] : chosen;
    } else {
      const isOpenEnd = (item: unknown): boolean => operator === 'range' && item === null;
      value = raw.map((item) => (isNone(item) || isOpenEnd(item) ? null : this.clean(item, context)));
    }
    if (operator === 'range' && !(isList(value) && value.length === 2 && value.some((end) => end !== null))) {
      refuse('Enter two values: the lowest and the highest.');
    }
    return value;
  }

  private callMethod([destKey, value, source = this.source]: DestValuePair, { options, errors }: ParseState): Q {
    const context = { ...options, request: options.request, lookup: this.split(destKey).lookup };
    const call = (): Q => conditionsOfMethod(this.options.method!(value, context), source);
    return errors.attempt(call, source) ?? NO_CONDITION;
  }

  private conditionOf([destKey, value, source = this.source]: DestValuePair, options: ParseOptions): Q {
    const { path, lookup } = this.split(destKey);
    return condition({
      path,
      lookup: lookup === 'exact' && this.field?.many && isList(value) ? 'in' : lookup,
      value,
      source,
      ...((isOneOf(PATTERNS, lookup) ? this.field : this.fieldFor(lookup, options))?.numeric && { numeric: true }),
    });
  }
}
