// The checks of a route's declarations that run at boot, and again if a request has other backends or filters.
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import type { FilterDeclarations } from '../../backends/context.js';
import { facetOf } from '../../backends/facet-sources.js';
import { verifyTree } from '../../backends/tree.backend.js';
import { ConfigurationError } from '../../common/errors.js';
import type { Parameter } from '../../common/openapi.js';
import { resolveOrderPath } from '../../sql/builders/ordering.js';
import { resolvePath } from '../../sql/model/paths.js';
import { aggregateParameters } from './aggregates.js';
import { formatParameters } from './offered-exports.js';
import { fieldChoiceParameters, handlerKeys, pageParameters } from './parameters.js';
import type { ResolvedRoute } from './resolved-route.js';

const RUNNERS: Readonly<Record<keyof FilterDeclarations, readonly [decorator: string, backend: string]>> = {
  filters: ['@FilternautFilters', 'FilternautBackend'],
  filterFields: ['@FilterFields', 'FilterSetBackend'],
  searchFields: ['@SearchFields', 'SearchBackend'],
  orderingFields: ['@OrderingFields', 'OrderingBackend'],
};

const RUNNER_ENTRIES = Object.entries(RUNNERS);

/** Throws if something in `declarations` has no backend to run it, and so would be dropped in silence. */
export function verifyRunners(declarations: FilterDeclarations, backends: readonly BaseFilterBackend[]): void {
  for (const [key, [decorator, backend]] of RUNNER_ENTRIES) {
    if (
      declarations[key as keyof FilterDeclarations] &&
      !backends.some(({ runsDeclaration }) => runsDeclaration === key)
    ) {
      throw new ConfigurationError(`${decorator} is declared, but no backend runs it. Add ${backend} to @UseFilters.`);
    }
  }
}

/**
 * Checks a route's declarations against its entity, and returns every query key that it reads. Throws if two parts read
 * one key. `partial` says that a factory may add more filters.
 */
export function checkedQueryKeys(resolved: ResolvedRoute, { partial = false } = {}): Set<string> {
  const { route, entity, backends, trees } = resolved;
  const { defaultOrdering = [], facetFields = [], computed = {}, serializer } = route.declarations;
  if (entity) {
    for (const name of Object.keys(computed)) resolvePath(entity, name, route.options);
    for (const tree of trees.values()) verifyTree(tree, entity, route.options);
    for (const { path } of route.mayList ? defaultOrdering : []) resolveOrderPath(entity, path, route.options);
  }
  if (route.mayList && facetFields.length > 0) {
    if (!route.pagination) {
      throw new ConfigurationError('@FacetFields needs a page to add the facets to. Turn pagination on.');
    }
    for (const name of partial ? [] : facetFields) facetOf(name, [...trees.values()]);
  }

  const owners = new Map<string, { name: string }>();
  const reserve = (name: string, keys: Iterable<string>): void => {
    const owner = { name };
    for (const key of keys) {
      const other = owners.get(key) ?? owner;
      if (other !== owner) {
        throw new ConfigurationError(
          `${other.name} and ${name} both read the parameter "${key}". Give one of them another name for it, such as a filter's "source".`,
        );
      }
      owners.set(key, owner);
    }
  };
  const names = (parameters: readonly Parameter[]): string[] => parameters.map(({ name }) => name);
  for (const backend of backends) {
    reserve(backend.constructor.name, [
      ...(trees.get(backend)?.index.keys ?? []),
      ...names(backend.inspectRoute(resolved)),
    ]);
  }
  if (route.mayList || route.isAggregate) reserve('the pagination', names(pageParameters(route)));
  if (route.isAggregate) reserve('@Aggregates', names(aggregateParameters(route, entity)));
  reserve('the renderers', names(formatParameters(route)));
  reserve('the serializer', names(fieldChoiceParameters(route, serializer)));
  return new Set([...owners.keys(), ...handlerKeys(route)]);
}
