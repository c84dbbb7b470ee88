// Describes a list and its aggregate, by sorting the parameters of their OpenAPI operations into the page's controls.
import type { SearchBackend } from '../backends/search.backend.js';
import type { WhereBackend } from '../backends/where.backend.js';
import { memo } from '../common/memo.js';
import type { Parameter } from '../common/openapi.js';
import type { Filter as DeclaredFilter } from '../filters/filter.js';
import { resolvePath } from '../sql/model/paths.js';
import { operationOf } from '../views/openapi/operation.js';
import { orderingKeyOf } from '../views/routes/aggregates.js';
import { resolveAtBoot } from '../views/routes/resolved-route.js';
import type { Route } from '../views/routes/route.js';
import { unlessMisconfigured } from '../views/routes/sitemap.js';
import type { AggregateEndpoint, Choice, Endpoint, Filter, Input, ListEndpoint, Paging } from './description.js';
import { inputOf, inputTypeOf } from './input-types.js';
import type { Linker } from './links.js';

/** The query parameters of a route that no control has taken yet. */
class Untaken {
  private readonly byName: Map<string, Parameter>;

  constructor(route: Route) {
    const current = operationOf(route).query.filter(({ deprecated }) => !deprecated);
    this.byName = new Map(current.map((parameter) => [parameter.name, parameter]));
  }

  take(name: string): Parameter | undefined {
    const parameter = this.byName.get(name);
    this.byName.delete(name);
    return parameter;
  }

  /** `without` matches the values of the parameter that are not names. */
  takeChoice(name: string, without?: RegExp): Choice | undefined {
    const parameter = this.take(name);
    const names = parameter && inputTypeOf(parameter.schema).choices?.map(String);
    return parameter && { parameter: name, names: names?.filter((value) => !without?.test(value)) };
  }

  rest(): Parameter[] {
    return [...this.byName.values()];
  }
}

function pagingOf({ pagination }: Route, parameters: Untaken): Paging | undefined {
  if (!pagination) return undefined;
  const { pageParam, offsetParam } = pagination as { pageParam?: string; offsetParam?: string };
  const names = pagination.getParameters().map(({ name }) => name);
  for (const name of names) parameters.take(name);
  return {
    page: pageParam,
    offset: offsetParam,
    position: names.filter((name) => name !== pagination.pageSizeParam),
    size: pagination.pageSizeParam ?? undefined,
    defaultSize: pagination.pageSize,
    maxSize: pagination.maxPageSize,
    resultsField: pagination.resultsField,
  };
}

const controlsOf = (route: Route, parameters: Untaken) => ({
  paging: pagingOf(route, parameters),
  ordering: parameters.takeChoice(orderingKeyOf(route), /^-/),
  formats: parameters.takeChoice(route.names.format, /^json$/),
});

/** One filter for each source, since several declared filters may share one. */
function filtersOf(route: Route, parameters: Untaken, linkTo: Linker): Filter[] {
  const { trees, entity } = resolveAtBoot(route);
  const bySource = new Map<string, DeclaredFilter[]>();
  for (const filter of [...trees.values()].flatMap(({ index }) => index.filters)) {
    memo(bySource, filter.source, () => []).push(filter);
  }
  return Array.from(bySource, ([source, declared]): Filter => {
    const byLookup = new Map<string, Input[]>();
    for (const [key, lookup] of declared.flatMap(({ keys }) => [...keys])) {
      const parameter = parameters.take(key);
      if (parameter) memo(byLookup, lookup, () => []).push(inputOf(parameter));
    }
    const { dest, options } = declared[0]!;
    const path = entity && !options.method ? unlessMisconfigured(() => resolvePath(entity, dest)) : undefined;
    return {
      source,
      lookups: Array.from(byLookup, ([name, inputs]) => ({ name, inputs })),
      isFacet: route.declarations.facetFields?.includes(source),
      link: path?.relation && linkTo(path.relation),
    };
  }).filter(({ lookups }) => lookups.length > 0);
}

export function describeList(route: Route, endpoint: Endpoint, linkTo: Linker): ListEndpoint {
  const { names } = route;
  const parameters = new Untaken(route);
  const declared = filtersOf(route, parameters, linkTo);
  const backends = resolveAtBoot(route).backends as readonly Partial<SearchBackend & WhereBackend>[];
  const controls = {
    ...controlsOf(route, parameters),
    search: parameters.take(backends.find(({ searchParam }) => searchParam)?.searchParam ?? names.search)?.name,
    where: parameters.take(backends.find(({ whereParam }) => whereParam)?.whereParam ?? names.where)?.name,
    facets: parameters.takeChoice(names.facets),
    fields: parameters.takeChoice(names.fields),
    expand: parameters.takeChoice(names.expand),
  };
  // What is left belongs to the app's own backends.
  const own = parameters.rest().map((parameter) => ({
    source: parameter.name,
    lookups: [{ name: '', inputs: [inputOf(parameter)] }],
  }));
  return { ...endpoint, ...controls, filters: [...declared, ...own] };
}

export function describeAggregate(route: Route, endpoint: Endpoint): AggregateEndpoint {
  const parameters = new Untaken(route);
  return {
    ...endpoint,
    ...controlsOf(route, parameters),
    groups: parameters.takeChoice(route.names.group)!,
    measures: parameters.takeChoice(route.names.measures)?.names ?? ['count'],
  };
}
