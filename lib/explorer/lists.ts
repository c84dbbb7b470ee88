// Describes a list and its aggregate, by sorting the parameters of their OpenAPI operations into the page's controls.
import { byPublicName } from '../backends/ordering.backend.js';
import type { SearchBackend } from '../backends/search.backend.js';
import type { WhereBackend } from '../backends/where.backend.js';
import { memo } from '../common/memo.js';
import type { Parameter } from '../common/openapi.js';
import type { Filter as DeclaredFilter } from '../filters/filter.js';
import type { FilterNode, FilterTree } from '../filters/tree.js';
import { resolvePath } from '../sql/model/paths.js';
import { operationOf } from '../views/openapi/operation.js';
import { orderingKeyOf, resolveAggregates } from '../views/routes/aggregates.js';
import { resolveAtBoot } from '../views/routes/resolved-route.js';
import type { Route } from '../views/routes/route.js';
import { unlessMisconfigured } from '../views/routes/sitemap.js';
import type { AggregateEndpoint, Choice, Endpoint, Filter, Input, ListEndpoint, Logic, Paging } from './description.js';
import { inputOf, inputTypeOf } from './input-types.js';
import { hidesPath, shownFields, type Viewer } from './viewer.js';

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

  /** `offers` tells the values of the parameter that the page lets a person choose. */
  takeChoice(name: string, offers: (value: string) => boolean): Choice | undefined {
    const parameter = this.take(name);
    const names = parameter && inputTypeOf(parameter.schema).choices?.map(String);
    return parameter && { parameter: name, names: names?.filter(offers) };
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

const controlsOf = (route: Route, parameters: Untaken, isShown: (name: string) => boolean) => ({
  paging: pagingOf(route, parameters),
  ordering: parameters.takeChoice(orderingKeyOf(route), (name) => !name.startsWith('-') && isShown(name)),
  formats: parameters.takeChoice(route.names.format, (name) => name !== 'json'),
});

function logicOf(node: FilterNode): Logic {
  if ('children' in node) {
    const { operator, children } = node as FilterTree;
    return { operator: operator === 'separately' ? 'and' : operator, children: children.map(logicOf) };
  }
  const children = [...node].map(({ source, options }): Logic =>
    options.negate ? { operator: 'not', children: [source] } : source,
  );
  return children.length === 1 ? children[0]! : { operator: 'and', children };
}

const membersOf = (logic: Logic): readonly Logic[] =>
  typeof logic === 'object' && logic.operator === 'and' ? logic.children.flatMap(membersOf) : [logic];

/** One filter for each source, since several declared filters may share one. */
function filtersOf(route: Route, parameters: Untaken, viewer: Viewer): Filter[] {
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
    const isHidden = declared.some((filter) => !filter.options.method && hidesPath(viewer, route, entity, filter.dest));
    return {
      source,
      lookups: isHidden ? [] : Array.from(byLookup, ([name, inputs]) => ({ name, inputs })),
      hasOwnDefault: declared.some((filter) => typeof filter.options.default === 'function') || undefined,
      isFacet: route.declarations.facetFields?.includes(source),
      link: path?.relation && viewer.linkTo(path.relation),
    };
  }).filter(({ lookups }) => lookups.length > 0);
}

export function describeList(route: Route, endpoint: Endpoint, viewer: Viewer): ListEndpoint {
  const { names } = route;
  const parameters = new Untaken(route);
  const declared = filtersOf(route, parameters, viewer);
  const resolved = resolveAtBoot(route);
  const { orderingFields } = route.declarations;
  const orderings = byPublicName(typeof orderingFields === 'object' ? orderingFields : []);
  const isShown = shownFields(viewer, route, resolved.entity);
  const backends = resolved.backends as readonly Partial<SearchBackend & WhereBackend>[];
  const controls = {
    ...controlsOf(route, parameters, (name) => !hidesPath(viewer, route, resolved.entity, orderings.get(name)?.path)),
    search: parameters.take(backends.find(({ searchParam }) => searchParam)?.searchParam ?? names.search)?.name,
    where: parameters.take(backends.find(({ whereParam }) => whereParam)?.whereParam ?? names.where)?.name,
    facets: parameters.takeChoice(names.facets, (name) => declared.some(({ source }) => source === name)),
    fields: parameters.takeChoice(names.fields, isShown),
    expand: parameters.takeChoice(names.expand, isShown),
  };
  // What is left belongs to the app's own backends.
  const own = parameters.rest().map((parameter) => ({
    source: parameter.name,
    lookups: [{ name: '', inputs: [inputOf(parameter)] }],
  }));
  return {
    ...endpoint,
    ...controls,
    filters: [...declared, ...own],
    logic: [...resolved.trees.values()].map(logicOf).flatMap(membersOf),
  };
}

export function describeAggregate(route: Route, endpoint: Endpoint, viewer: Viewer): AggregateEndpoint {
  const parameters = new Untaken(route);
  const { entity } = resolveAtBoot(route);
  const { groups, measures } = (entity && resolveAggregates(route, entity)) ?? {};
  const isShown = (name: string): boolean =>
    !hidesPath(viewer, route, entity, (groups?.get(name.split(':')[0]!) ?? measures?.get(name))?.path);
  return {
    ...endpoint,
    ...controlsOf(route, parameters, isShown),
    groups: parameters.takeChoice(route.names.group, isShown)!,
    measures: parameters.takeChoice(route.names.measures, isShown)?.names ?? ['count'],
  };
}
