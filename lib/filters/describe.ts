import { arrayOf, type Parameter } from '../common/openapi.js';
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

function describeFilter(filter: Filter, required: boolean, options: ParseOptions): Parameter[] {
  const { description, default: fallback, defaultLookup = 'exact' } = filter.options;
  // A lookup that the bare source stands for is listed once, under that name.
  const keys = [...filter.keys].filter(([key, lookup]) => {
    const bare = key.replace(`${filter.source}__${lookup}`, filter.source);
    return bare === key || filter.keys.get(bare) !== lookup;
  });
  return keys.map(([name, lookup]) => {
    const field = filter.fieldOfKey(name, options);
    const item = field?.schema ?? { type: 'string' };
    const hasDefault = lookup === defaultLookup && fallback !== undefined && typeof fallback !== 'function';
    const schema = {
      ...(filter.readsList(lookup, options) && !field?.many ? arrayOf(item) : item),
      ...(lookupParts(lookup).operator === 'range' &&
        filter.readsList(lookup, options) && { minItems: 2, maxItems: 2 }),
      ...(hasDefault && { default: field?.numeric && typeof fallback === 'string' ? Number(fallback) : fallback }),
    };
    return { name, schema, description, required: required && filter.lookups.length === 1 };
  });
}

/** The query parameters of a tree, for OpenAPI. */
export function describeFilters(tree: FilterNode, options: ParseOptions): Parameter[] {
  const required = new Set(requiredFilters(tree));
  return tree.index.filters.flatMap((filter) => describeFilter(filter, required.has(filter), options));
}
