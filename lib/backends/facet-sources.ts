import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError } from '../common/errors.js';
import { listOf } from '../common/types.js';
import { suggest } from '../common/wording.js';
import type { Filter } from '../filters/filter.js';
import type { ParseOptions } from '../filters/parse-state.js';
import type { FilterNode, FilterTree } from '../filters/tree.js';
import { Params } from '../params/params.js';
import type { FacetField } from '../sql/reads/facets.js';

/** The filters that are not negated, and have no `or` or `not` above them in the tree. */
export function filtersUnderAnds(node: FilterNode): Filter[] {
  if (!('children' in node)) return [...node].filter(({ options }) => !options.negate);
  const { operator, children } = node as FilterTree;
  return operator === 'and' || operator === 'separately' ? children.flatMap(filtersUnderAnds) : [];
}

/** Finds what to count for a filter source, or throws a `ConfigurationError` that says why it can be no facet. */
export function facetOf(name: string, trees: readonly FilterNode[], options: ParseOptions = {}): FacetField {
  const every = trees.flatMap(({ index }) => index.filters);
  const filters = every.filter(({ source }) => source === name);
  const refuse = (reason: string): never => {
    throw new ConfigurationError(`"${name}" cannot be a facet: ${reason}`);
  };
  const sources = new Set(every.map(({ source }) => source));
  if (filters.length === 0) {
    refuse(`no filter has that source.${suggest(name, sources)}`);
  }
  const free = trees.flatMap(filtersUnderAnds);
  if (!filters.every((filter) => free.includes(filter))) {
    refuse('its filter is under an "or" or a "not". Move it out, or declare another source for the facet.');
  }
  const onPaths = filters.filter((filter) => !filter.options.method);
  if (onPaths.length === 0) {
    refuse('its filter has a "method", so it has no path to count by. Filter on a computed field instead.');
  }
  const chooser =
    onPaths.find(({ lookups }) => lookups.includes('exact') || lookups.includes('in')) ??
    onPaths.find(({ lookups }) => lookups.includes('all')) ??
    refuse('its filter needs the lookup "exact" or "in", or "all" to drill down.');
  const { dest, field, keys } = chooser;
  const [key] = ['exact', 'in', 'all'].flatMap((wanted) => [...keys].filter(([, lookup]) => lookup === wanted))[0]!;
  const read = (text: string): unknown => {
    const params = Params.from(`${encodeURIComponent(key)}=${encodeURIComponent(text)}`, options);
    const [pair] = chooser.destValuePairs(chooser.sourceValuePairs(params, options), options).pairs;
    const [value, ...others] = listOf(pair?.[1]);
    return others.length === 0 ? value : undefined;
  };
  const { type } = (field?.schema.items ?? field?.schema ?? {}) as { type?: string };
  return {
    name,
    path: dest,
    read: (text) => new ErrorBag().attempt(() => read(text)),
    jsonKind: type === 'number' || type === 'integer' ? 'float' : type === 'boolean' ? 'boolean' : 'text',
  };
}
