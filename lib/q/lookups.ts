export const COMPARISONS = ['exact', 'in', 'range', 'gt', 'gte', 'lt', 'lte'] as const;
export const PATTERNS = [
  'iexact',
  'contains',
  'icontains',
  'startswith',
  'istartswith',
  'endswith',
  'iendswith',
] as const;
const OTHER_OPERATORS = ['isnull', 'regex', 'iregex', 'search', 'has_key', 'contained_by', 'overlap'] as const;
/** An app's own lookup, property or JSON key may have one of these names, and then wins. */
export const UNRESERVED = ['ne', 'all'] as const;
export const DATE_PARTS = ['year', 'month', 'day', 'quarter', 'week', 'week_day', 'iso_week_day'] as const;
const TIME_PARTS = ['hour', 'minute', 'second'] as const;

export type Comparison = (typeof COMPARISONS)[number];
type Unreserved = (typeof UNRESERVED)[number];
export type Operator = Comparison | Unreserved | (typeof PATTERNS)[number] | (typeof OTHER_OPERATORS)[number];
export type Transform = 'date' | 'time' | (typeof DATE_PARTS)[number] | (typeof TIME_PARTS)[number];

/** A built-in lookup such as `icontains` or `year__gte`, or the name of one that you register. */
export type Lookup = Operator | Transform | `${Transform}__${Comparison | Unreserved}` | (string & {});

const operators = new Set<string>([...COMPARISONS, ...PATTERNS, ...OTHER_OPERATORS, ...UNRESERVED]);
const transforms = new Set<string>(['date', 'time', ...DATE_PARTS, ...TIME_PARTS]);

export const isOperator = (name: string): name is Operator => operators.has(name);
export const isTransform = (name: string): name is Transform => transforms.has(name);
export const isOneOf = <T extends string>(names: readonly T[], name: string): name is T => names.includes(name as T);

export const BUILT_IN_LOOKUPS: readonly string[] = [...operators, ...transforms];

/** Whether a name means a built-in lookup in every app. */
export const isReserved = (name: string): boolean =>
  (isOperator(name) || isTransform(name)) && !isOneOf(UNRESERVED, name);

/** The app's own lookups, by name. */
interface OwnLookups {
  readonly lookups?: object;
}

export const isOwnLookup = (name: string, { lookups }: OwnLookups): boolean =>
  lookups !== undefined && Object.hasOwn(lookups, name);

/** The built-in operator that a name stands for in this app, if any. */
export function builtInOperator(name: string, options: OwnLookups): Operator | undefined {
  return isOperator(name) && !(isOneOf(UNRESERVED, name) && isOwnLookup(name, options)) ? name : undefined;
}

export interface LookupParts {
  readonly transforms: readonly Transform[];
  readonly operator: string;
}

/** `date__year__gte` is two transforms and an operator. A lookup that ends in a transform compares exactly. */
export function lookupParts(lookup: string): LookupParts {
  if (isOperator(lookup)) return { transforms: [], operator: lookup };
  const names = lookup.split('__');
  const count = names.findIndex((name) => !isTransform(name));
  if (count < 0) return { transforms: names as Transform[], operator: 'exact' };
  return { transforms: names.slice(0, count) as Transform[], operator: names.slice(count).join('__') };
}

export const LIST_OPERATORS = ['in', 'all', 'range', 'overlap', 'contained_by'] as const;

export function takesList(operator: Operator | undefined): boolean {
  return operator !== undefined && isOneOf(LIST_OPERATORS, operator);
}

export function dotted(path: string): string {
  return path.replaceAll(/(?<=[^_.])__(?=.)/g, '.');
}

/**
 * Splits `album__title__icontains` into a path and a lookup with a reserved name. Any other lookup stays in the path,
 * until the entity and the options are known.
 */
export function splitKey(key: string): { path: string; lookup: string } {
  const names = key.split('__');
  let end = names.length;
  if (end > 1 && isOperator(names[end - 1]!) && isReserved(names[end - 1]!)) end--;
  while (end > 1 && isTransform(names[end - 1]!)) end--;
  return { path: dotted(names.slice(0, end).join('__')), lookup: names.slice(end).join('__') || 'exact' };
}
