import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import type { FilterDeclarations } from '../../backends/context.js';
import { facetOf } from '../../backends/facet-sources.js';
import { parseOptionsFor, verifyTree } from '../../backends/tree.backend.js';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { arrayOf, type Parameter } from '../../common/openapi.js';
import { describeFilters } from '../../filters/describe.js';
import type { FilterNode } from '../../filters/tree.js';
import { keysReadBy } from '../../serializers/input-schema.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { InputSchema } from '../../serializers/options.js';
import { isShownAsDigits } from '../../sql/columns/fields.js';
import { resolvePath } from '../../sql/model/paths.js';
import { resolveOrderPath } from '../../sql/reads/ordering.js';
import { formatParameters } from '../exports/offered.js';
import { argumentNamesOf, wholeQueriesOf } from '../nest.js';
import { aggregateParameters } from './aggregates.js';
import type { Route } from './route.js';

/** A route with the backends and the filters that are in force on it. */
export interface Lineup {
  readonly route: Route;
  readonly view: object;
  readonly entity: EntityMetadata | undefined;
  readonly backends: readonly BaseFilterBackend[];
  readonly trees: ReadonlyMap<BaseFilterBackend, FilterNode>;
}

const RUNNERS: Readonly<Record<keyof FilterDeclarations, readonly [decorator: string, backend: string]>> = {
  filters: ['@FilternautFilters', 'FilternautBackend'],
  filterFields: ['@FilterFields', 'FilterSetBackend'],
  searchFields: ['@SearchFields', 'SearchBackend'],
  orderingFields: ['@OrderingFields', 'OrderingBackend'],
};

/** Throws if something in `declarations` has no backend to run it, and so would be dropped in silence. */
export function verifyRunners(declarations: FilterDeclarations, backends: readonly BaseFilterBackend[]): void {
  for (const [key, [decorator, backend]] of Object.entries(RUNNERS)) {
    if (
      declarations[key as keyof FilterDeclarations] &&
      !backends.some(({ runsDeclaration }) => runsDeclaration === key)
    ) {
      throw new ConfigurationError(`${decorator} is declared, but no backend runs it. Add ${backend} to @UseFilters.`);
    }
  }
}

export function backendParameters(backend: BaseFilterBackend, lineup: Lineup): Parameter[] {
  const { entity, route, trees } = lineup;
  const tree = trees.get(backend);
  const showsDigits = (path: string): boolean => {
    try {
      return entity !== undefined && isShownAsDigits(resolvePath(entity, path, route.options).type);
    } catch {
      // A filter of the app's own may have a dest that is no path.
      return false;
    }
  };
  return [
    ...(tree ? describeFilters(tree, { ...parseOptionsFor(entity, route.options), showsDigits }) : []),
    ...backend.inspectRoute(lineup),
  ];
}

/** The parameters that choose a page and add to it. */
export function pageParameters(route: Route): Parameter[] {
  const facetFields = route.groups ? undefined : route.declarations.facetFields;
  const facets = facetFields && {
    name: route.names.facets,
    schema: arrayOf({ type: 'string', enum: facetFields }),
    description: 'The filters whose values to count.',
  };
  return [...(route.pagination?.getParameters() ?? []), ...(facets ? [facets] : [])];
}

/** The parameters by which a client chooses fields. A serializer function offers none. */
export function choiceParameters(
  route: Route,
  serializer: ModelSerializer | undefined,
  entity?: EntityMetadata,
): Parameter[] {
  return serializer && !route.groups && !route.declarations.serializerFunction
    ? serializer.parameters(entity, route.output, route.names)
    : [];
}

/** A query key without its brackets: `range` for `range[from]`. */
export const rootOf = (key: string): string => key.split('[', 1)[0]!;

const ownKeys = new WeakMap<Route, readonly string[]>();

/** The keys that the DTO or the schema of a handler's own `@Query()` declares. */
export function ownQueryKeys(route: Route): readonly string[] {
  return memo(ownKeys, route, () =>
    wholeQueriesOf(route).flatMap(({ schema, type }) => {
      const input = (schema as InputSchema | undefined) ?? type;
      return input ? keysReadBy(input) : [];
    }),
  );
}

/** The keys that the handler reads itself: those that it declares, and those of `sent` that are inside one of them. */
export function handlerKeys(route: Route, sent: Iterable<string> = []): string[] {
  const own = ownQueryKeys(route);
  const nested = [...sent].filter((key) => own.includes(rootOf(key)));
  return [...argumentNamesOf(route.controller, route.name, 'query'), ...own, ...nested];
}

/** Checks a lineup against its entity, and returns every key that it reads. `partial` says that a factory may add filters. */
export function inspect(lineup: Lineup, { partial = false } = {}): Set<string> {
  const { route, entity, backends, trees } = lineup;
  const { defaultOrdering = [], facetFields = [], computed = {}, serializer } = route.declarations;
  if (entity) {
    for (const name of Object.keys(computed)) resolvePath(entity, name, route.options);
    for (const tree of trees.values()) verifyTree(tree, entity, route.options);
    for (const { path } of route.lists ? defaultOrdering : []) resolveOrderPath(entity, path, route.options);
  }
  if (route.lists && facetFields.length > 0) {
    if (!route.pagination) {
      throw new ConfigurationError('@FacetFields needs a page to add the facets to. Turn pagination on.');
    }
    for (const name of partial ? [] : facetFields) facetOf(name, [...trees.values()]);
  }

  const owners = new Map<string, { name: string }>();
  const claim = (name: string, keys: Iterable<string>): void => {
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
    claim(backend.constructor.name, [
      ...(trees.get(backend)?.index.keys ?? []),
      ...names(backend.inspectRoute(lineup)),
    ]);
  }
  if (route.lists || route.groups) claim('the pagination', names(pageParameters(route)));
  if (route.groups) claim('@Aggregates', names(aggregateParameters(route, entity)));
  claim('the renderers', names(formatParameters(route)));
  claim('the serializer', names(choiceParameters(route, serializer)));
  return new Set([...owners.keys(), ...handlerKeys(route)]);
}
