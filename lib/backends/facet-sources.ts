import { ConfigurationError } from '../common/errors.js';
import { suggest } from '../common/wording.js';
import type { Filter } from '../filters/filter.js';
import type { FilterNode, FilterTree } from '../filters/tree.js';
import type { FacetField } from '../sql/reads/facets.js';

/** The filters that are not negated, and have no `or` or `not` above them in the tree. */
function filtersUnderAnds(node: FilterNode): Filter[] {
  if (!('children' in node)) return [...node].filter(({ options }) => !options.negate);
  const { operator, children } = node as FilterTree;
  return operator === 'and' || operator === 'separately' ? children.flatMap(filtersUnderAnds) : [];
}

/** Finds what to count for a filter source, or throws a `ConfigurationError` that says why it can be no facet. */
export function facetOf(name: string, trees: readonly FilterNode[]): FacetField {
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
  const onPaths = filters.filter(({ options }) => !options.method);
  if (onPaths.length === 0) {
    refuse('its filter has a "method", so it has no path to count by. Filter on a computed field instead.');
  }
  const { dest, field } =
    onPaths.find(({ lookups }) => lookups.includes('exact') || lookups.includes('in')) ??
    refuse('its filter needs the lookup "exact" or "in".');
  const { type } = (field?.schema.items ?? field?.schema ?? {}) as { type?: string };
  return {
    name,
    path: dest,
    jsonKind: type === 'number' || type === 'integer' ? 'float' : type === 'boolean' ? 'boolean' : 'text',
  };
}
