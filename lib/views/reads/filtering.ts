import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { chooseFrom, echo } from '../../common/wording.js';
import type { FilterNode } from '../../filters/tree.js';
import type { Params } from '../../params/params.js';
import { refuseUnknownKeys } from '../../params/unknown-keys.js';
import { type Builder, checkParameters, entityOf } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import { inspect, type Lineup, verifyRunners } from '../routes/inspection.js';
import type { Route } from '../routes/route.js';
import { outputFor, serializerFor } from './presentation.js';
import { instancesOf, runBackend } from './scoping.js';

/** The last lineup of each route, which on most routes is the only one. */
const inspected = new WeakMap<Route, { readonly parts: readonly unknown[]; readonly keys: ReadonlySet<string> }>();

function keysOf(lineup: Lineup): ReadonlySet<string> {
  const parts = [lineup.entity, ...lineup.backends, ...lineup.trees.values()];
  const last = inspected.get(lineup.route);
  if (last?.parts.length === parts.length && parts.every((part, index) => part === last.parts[index])) return last.keys;
  const keys = inspect(lineup);
  inspected.set(lineup.route, { parts, keys });
  return keys;
}

function askedFacets(route: Route, params: Params, errors: ErrorBag): Set<string> {
  const [{ facetFields }, key] = [route.declarations, route.names.facets];
  const asked = facetFields
    ? errors.attempt(() => params.list(key).map((name) => String(name).trim()), key)
    : undefined;
  const unknown = asked?.find((name) => !facetFields!.includes(name));
  if (unknown !== undefined) errors.add(key, `"${echo(unknown)}" is not a facet. ${chooseFrom(facetFields!)}`);
  return new Set(asked);
}

const isListing = ({ route, detail }: Exchange): boolean => route.lists && !detail;

/** The backends of this request, `always` first, and the filters of those that have some. */
async function lineupFor(
  exchange: Exchange,
  entity: EntityMetadata,
  always: readonly BaseFilterBackend[],
): Promise<Lineup> {
  const { route, request, view, generic } = exchange;
  const offered = await instancesOf(exchange, route.backends);
  const chosen = generic ? await instancesOf(exchange, await generic.getFilterBackends(request, offered)) : offered;
  const backends = [...new Set([...always, ...chosen])];
  if (isListing(exchange)) verifyRunners(route.declarations, [...offered, ...backends]);

  const trees = new Map<BaseFilterBackend, FilterNode>();
  for (const backend of backends) {
    const tree = hasTree(backend) ? await backend.treeFor({ route, view, entity }, request) : undefined;
    if (tree) trees.set(backend, tree);
  }
  return { route, view, entity, backends, trees };
}

/** Adds the errors of the parameters that no backend reads: the page's, the serializer's and, if strict, unknown ones. */
async function checkOtherParams(exchange: Exchange, entity: EntityMetadata, errors: ErrorBag): Promise<void> {
  const { route, params } = exchange;
  if (isListing(exchange)) errors.attempt(() => route.pagination?.checkParams(params));
  const strict = route.action === 'bulkDestroy' || (route.options.strict && route.action !== 'listMultiple');
  if (!strict && errors.empty) return;
  const serializer = await serializerFor(exchange);
  const own = serializer?.parameters(undefined, route.output, route.names).map(({ name }) => name) ?? [];
  if (own.some((name) => params.has(name))) errors.attempt(() => outputFor(exchange, serializer!, entity));
  if (strict) refuseUnknownKeys(params, new Set([...exchange.keys, ...own]), errors);
}

/** Runs the route's backends, and refuses the request with the errors of all its parameters at once. */
export async function filterByBackends(exchange: Exchange, builder: Builder): Promise<Builder> {
  checkParameters(builder);
  // A query string past its limits is refused before any hook runs.
  const { route, params } = exchange;
  const entity = entityOf(builder);
  const always = await instancesOf(exchange, route.options.alwaysBackends ?? []);
  const lineup = await lineupFor(exchange, entity, always);
  const errors = new ErrorBag();
  exchange.keys = keysOf(lineup);
  exchange.trees = new Map([...lineup.trees].filter(([backend]) => exchange.runs(backend)));
  if (isListing(exchange)) exchange.facets = askedFacets(route, params, errors);

  let filtered = lineup.backends.some((backend) => exchange.runs(backend)) ? builder : builder.clone();
  for (const backend of lineup.backends) {
    if (exchange.runs(backend)) {
      filtered = (await errors.attemptAsync(() => runBackend(exchange, backend, filtered))) ?? filtered;
    }
    if (backend === always.at(-1)) exchange.scoped = filtered.clone();
  }
  await checkOtherParams(exchange, entity, errors);
  errors.throwIfAny();
  exchange.filtered = true;
  return filtered;
}
