import { arrayOf, type Parameter, type Schema } from '../common/openapi.js';
import { lookupParts } from '../q/lookups.js';
import type { Filter } from './filter.js';
import { Optional } from './optional.js';
import type { ParseOptions } from './run.js';
import type { FilterNode, FilterTree } from './tree.js';

/** The filters that are required whatever else the data holds. */
function requiredFilters(node: FilterNode): Filter[] {
  if (node instanceof Optional) return [];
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

function describeFilter(filter: Filter, required: boolean, options: ParseOptions): Parameter[] {
  const { description, default: fallback, defaultLookup = 'exact' } = filter.options;
  // A lookup that the bare source stands for is listed once, under that name.
  const keys = [...filter.keys].filter(([key, lookup]) => {
    const bare = key.replace(`${filter.source}__${lookup}`, filter.source);
    return bare === key || filter.keys.get(bare) !== lookup;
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
    const schema = {
      ...value,
      ...(many && lookupParts(lookup).operator === 'range' && { minItems: 2, maxItems: 2 }),
      ...(isFixed && lookup === defaultLookup && sources.has(name) && { default: asSent(fallback, value) }),
    };
    return { name, schema, description, required: required && filter.lookups.length === 1 };
  });
}

/** The query parameters of a tree, for OpenAPI. */
export function describeFilters(tree: FilterNode, options: ParseOptions): Parameter[] {
  const required = new Set(requiredFilters(tree));
  return tree.index.filters.flatMap((filter) => describeFilter(filter, required.has(filter), options));
}
