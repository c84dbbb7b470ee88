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
export const DATE_PARTS = ['year', 'month', 'day', 'quarter', 'week', 'week_day', 'iso_week_day'] as const;
const TIME_PARTS = ['hour', 'minute', 'second'] as const;

export type Comparison = (typeof COMPARISONS)[number];
export type Operator = Comparison | (typeof PATTERNS)[number] | (typeof OTHER_OPERATORS)[number];
export type Transform = 'date' | 'time' | (typeof DATE_PARTS)[number] | (typeof TIME_PARTS)[number];

/** A built-in lookup such as `icontains` or `year__gte`, or the name of one that you register. */
export type Lookup = Operator | Transform | `${Transform}__${Comparison}` | (string & {});

const operators = new Set<string>([...COMPARISONS, ...PATTERNS, ...OTHER_OPERATORS]);
const transforms = new Set<string>(['date', 'time', ...DATE_PARTS, ...TIME_PARTS]);

export const isOperator = (name: string): name is Operator => operators.has(name);
export const isTransform = (name: string): name is Transform => transforms.has(name);
export const isOneOf = <T extends string>(names: readonly T[], name: string): name is T => names.includes(name as T);

export const BUILT_IN_LOOKUPS: readonly string[] = [...operators, ...transforms];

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

export function takesList(operator: string): boolean {
  return operator === 'in' || operator === 'range' || operator === 'overlap' || operator === 'contained_by';
}

export function dotted(path: string): string {
  return path.replaceAll(/(?<=[^_.])__(?=.)/g, '.');
}

/** Splits `album__title__icontains` into a path and a built-in lookup. */
export function splitKey(key: string): { path: string; lookup: string } {
  const names = key.split('__');
  let end = names.length;
  if (end > 1 && isOperator(names[end - 1]!)) end--;
  while (end > 1 && isTransform(names[end - 1]!)) end--;
  return { path: dotted(names.slice(0, end).join('__')), lookup: names.slice(end).join('__') || 'exact' };
}
