import { arrayOf, orDigits, type Parameter, type Schema } from '../common/openapi.js';
import { isDecimalField } from '../fields/numbers.js';
import { lookupParts } from '../q/lookups.js';
import type { Filter } from './filter.js';
import { isOptional } from './optional.js';
import type { ParseOptions } from './parse-state.js';
import type { FilterNode, FilterTree } from './tree.js';

export interface DescribeOptions extends ParseOptions {
  /** Whether rows show the number at a path as text, as they do a decimal and a bigint. */
  showsDigits(path: string): boolean;
}

const OPEN_END = 'The lowest and the highest value, both included. Leave one empty for an open end: `10,` or `,20`.';

/** The filters that are required whatever else the data holds. */
function requiredFilters(node: FilterNode): Filter[] {
  if (isOptional(node)) return [];
  if ('children' in node) return (node as FilterTree).children.flatMap(requiredFilters);
  return [...node].filter(({ options }) => options.required && options.default === undefined);
}

/** A declared value as a client would send it, so that it suits its own schema. */
function asSent(value: unknown, { type, format, items }: Schema): unknown {
  if (type === 'array') return [value].flat().map((item) => asSent(item, items as Schema));
  if (value instanceof Date) return value.toISOString().slice(0, format === 'date' ? 10 : undefined);
  if (type === 'integer' || type === 'number') return Number(value);
  return type === 'string' || typeof value === 'bigint' ? String(value) : value;
}

function describeFilter(filter: Filter, required: boolean, options: DescribeOptions): Parameter[] {
  const { description, default: fallback, defaultLookup = 'exact' } = filter.options;
  const bareOf = (key: string, lookup: string): string => key.replace(`${filter.source}__${lookup}`, filter.source);
  const spellsOut = (lookup: string): boolean => filter.prefersLookupInKey && lookup !== 'exact';
  // A lookup that the bare source stands for is listed once, under that name, unless the filter prefers the long key.
  const keys = [...filter.keys].filter(([key, lookup]) => {
    const bare = bareOf(key, lookup);
    return bare === key || filter.keys.get(bare) !== lookup || spellsOut(lookup);
  });
  // No schema has a value for NULL, or for the open end of a range.
  const isFixed = fallback !== undefined && ![fallback].flat().includes(null) && typeof fallback !== 'function';
  // The parts of a split value are keys but not sources, and no one of them holds the default.
  const sources = new Map(filter.sourceDestPairs());
  return keys.map(([name, lookup]) => {
    const field = filter.fieldOfKey(name, options);
    const item = field?.schema ?? { type: 'string' };
    const many = filter.readsList(lookup, options);
    const value = many && !field?.many ? arrayOf(item) : item;
    // A transform such as `year` has a field of its own.
    const takesDigits =
      field === filter.field &&
      (item.type === 'integer' || item.type === 'number') &&
      (isDecimalField(field) || (!filter.options.method && options.showsDigits(filter.dest)));
    const isRange = many && lookupParts(lookup).operator === 'range';
    const wide = takesDigits ? orDigits(item) : item;
    const schema = {
      ...(value === item ? wide : arrayOf(wide)),
      ...(isRange && { minItems: 2, maxItems: 2 }),
      ...(isFixed && lookup === defaultLookup && sources.has(name) && { default: asSent(fallback, value) }),
    };
    if (name === filter.source && spellsOut(lookup)) {
      return { name, schema, description: `The same as \`${name}__${lookup}\`.`, deprecated: true };
    }
    return {
      name,
      schema,
      description: isRange ? [description, OPEN_END].filter(Boolean).join(' ') : description,
      required: required && filter.lookups.length === 1,
    };
  });
}

/** The query parameters of a tree, for OpenAPI. */
export function describeFilters(tree: FilterNode, options: DescribeOptions): Parameter[] {
  const required = new Set(requiredFilters(tree));
  return tree.index.filters.flatMap((filter) => describeFilter(filter, required.has(filter), options));
}
