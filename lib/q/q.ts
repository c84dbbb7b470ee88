import { ConfigurationError } from '../common/errors.js';
import { isList, isRecord } from '../common/types.js';
import { dotted, splitKey } from './lookups.js';
import type { EntityClass, ValueFor } from './q-types.js';

/** One comparison: the value at `path` against `value`, by `lookup`. */
export interface Condition {
  readonly kind: 'condition';
  /** A property path with dots, such as `album.artist.name`. */
  readonly path: string;
  readonly lookup: string;
  readonly value: unknown;
  /** The parameter that the value came from. It keys the errors, and marks the condition as a client's. */
  readonly source?: string;
  /** The value is a number, even if it is held as exact text. It matters inside JSON, where no column tells. */
  readonly numeric?: true;
}

/** Conditions under one operator. `not` negates the AND of its children. */
export interface Group {
  readonly kind: 'and' | 'or' | 'not' | 'separately';
  readonly children: readonly Q[];
  /** @internal The facet whose value takes this group's place when its counts are made. */
  readonly facet?: string;
}

/** A tree of conditions, as plain frozen data. */
export type Q = Condition | Group;

export const NO_CONDITION: Q = Object.freeze({ kind: 'and', children: Object.freeze([]) });

/**
 * Makes the AND of the given conditions. `undefined` as a value throws, `null` means IS NULL, and an empty `in`
 * matches nothing.
 *
 * @example
 * ```ts
 * const cheapOrShort = or(Q({ unitPrice__lt: 1 }), Q({ milliseconds__lte: 60_000, genre__name: 'Rock' }));
 * ```
 */
export function Q(conditions: Readonly<Record<string, unknown>> = {}): Q {
  const children = Object.entries(conditions).map(([key, value]) => condition({ ...splitKey(key), value }));
  return group('and', children);
}

/**
 * The same as `Q`, but the compiler checks each path, lookup and value against the entity. It knows only the built-in
 * lookups, and no computed field.
 *
 * @example
 * ```ts
 * const norwegian = Q.of(Invoice, { customer__country: 'Norway', invoiceDate__year__gte: 2024 });
 * ```
 */
Q.of = <T, Key extends string>(_entity: EntityClass<T>, conditions: { readonly [K in Key]: ValueFor<T, K> }): Q =>
  Q(conditions);

export function condition(parts: Omit<Condition, 'kind'>): Condition {
  const { path, value } = parts;
  if (value === undefined || (isList(value) && value.includes(undefined))) {
    throw new ConfigurationError(
      `The value for "${path}" is undefined. Refuse the request before you build the condition, or pass null for IS NULL.`,
    );
  }
  return Object.freeze({ kind: 'condition', ...parts, value: isList(value) ? Object.freeze([...value]) : value });
}

/** Joins trees. Those with no condition drop out. */
export function group(kind: Group['kind'], members: readonly Q[]): Q {
  const children = members.filter((member) => !isEmpty(member));
  // An OR of nothing is false, so that `or(...grants)` with no grants opens nothing.
  if (children.length === 0 && (kind !== 'or' || members.length > 0)) return NO_CONDITION;
  if (children.length === 1 && (kind === 'and' || kind === 'or')) return children[0]!;
  return Object.freeze({ kind, children: Object.freeze(children) });
}

/** The lookup of {@link visible}. No lookup of an app can have this name. */
const VISIBLE = '(visible)';

/**
 * Matches the rows whose related row the caller may read, by that entity's own policy. It is false for a NULL relation.
 * On a to-many path, one readable row is enough.
 *
 * @example
 * ```ts
 * const tracksOfReadableAlbums = policy(Track, { read: () => visible('album') });
 * ```
 */
export function visible(path: string): Q {
  return condition({ path: dotted(path), lookup: VISIBLE, value: true });
}

/** The lookup for text that follows the start of a word, in any case. No lookup of an app can have this name. */
export const WORD_START = '(word start)';

export const isVisibleTest = ({ lookup }: Condition): boolean => lookup === VISIBLE;

/** Whether a condition was parsed from a request. Such a condition sees only the rows that the caller may read. */
export const isFromClient = ({ source }: Condition): boolean => source !== undefined;

/** The same tree of the app's, with each condition seeing only the rows that a client's would. */
export function asFromClient(q: Q): Q {
  return mapConditions(q, (found) =>
    isVisibleTest(found) || isFromClient(found) ? found : sentIn({ ...found, source: found.path }, undefined),
  );
}

const PARAMETER = Symbol.for('filternaut.parameter');

/** The same tree, noted as sent in this parameter, whatever its sources are. With none, the app chose its paths. */
export function sentIn(q: Q, parameter: string | undefined): Q {
  return mapConditions(q, (found) =>
    Object.freeze(Object.defineProperty({ ...found }, PARAMETER, { value: parameter })),
  );
}

/** The parameter by which a client named a condition's path. Such a path may not cross a hidden field. */
export function parameterOf(given: Condition): string | undefined {
  return PARAMETER in given ? (given[PARAMETER] as string | undefined) : given.source;
}

/** The same tree, with each condition treated as a client's that came from `source`. */
export function withSource(q: Q, source: string): Q {
  return mapConditions(q, (found) => condition({ ...found, source }));
}

export function conditionsIn(q: Q): Condition[] {
  return q.kind === 'condition' ? [q] : q.children.flatMap(conditionsIn);
}

export function facetGroup(facet: string, q: Q): Q {
  return Object.freeze({ kind: 'and', children: Object.freeze([q]), facet });
}

export function isEmpty(q: Q): boolean {
  return q.kind === 'and' && q.children.length === 0;
}

export function isQ(value: unknown): value is Q {
  return isRecord(value) && (value.kind === 'condition' || (typeof value.kind === 'string' && isList(value.children)));
}

function mapConditions(q: Q, change: (condition: Condition) => Q): Q {
  if (q.kind === 'condition') return change(q);
  return group(
    q.kind,
    q.children.map((child) => mapConditions(child, change)),
  );
}
