import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { FILTER_INPUT, type FilterInput } from '../../backends/context.js';
import { hasTree } from '../../backends/tree.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { memo } from '../../common/memo.js';
import type { Awaitable } from '../../common/types.js';
import { chooseFrom, excerpt } from '../../common/wording.js';
import type { FilterNode } from '../../filters/tree.js';
import { refuseUnknownKeys } from '../../params/unknown-keys.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { forbidsUnknownQuery } from '../nest/enhancers.js';
import { alwaysBackendsOf } from '../request/always-backends.js';
import { runBackend, runsFor } from '../request/backends.js';
import type { RequestContext } from '../request/context.js';
import { checkedQueryKeys, verifyRunners } from '../routes/inspection.js';
import { fieldChoiceParameters, handlerKeys } from '../routes/parameters.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';
import { askedGrouping } from './group.js';
import { outputFor } from './present.js';
import { purposeOf, restrict, restrictRelated } from './restrict.js';

/** The query keys of each route, cached for as long as its entity, backends and filters stay the same. */
const inspected = new WeakMap<Route, { readonly parts: readonly unknown[]; readonly keys: ReadonlySet<string> }>();

function keysOf(resolved: ResolvedRoute): ReadonlySet<string> {
  const parts = [resolved.entity, ...resolved.backends, ...resolved.trees.values()];
  const last = inspected.get(resolved.route);
  if (last?.parts.length === parts.length && parts.every((part, index) => part === last.parts[index])) return last.keys;
  const keys = checkedQueryKeys(resolved, { partial: true });
  inspected.set(resolved.route, { parts, keys });
  return keys;
}

/** The facets that the client asks for. One is on offer only if the request has its filter. */
export function askedFacets(
  { route, params }: RequestContext,
  trees: FilterInput['trees'],
  errors: ErrorBag,
): Set<string> {
  const [{ facetFields }, key] = [route.declarations, route.names.facets];
  if (!facetFields || !route.mayList || !params.has(key)) return new Set();
  const sources = [...trees.values()].flatMap(({ index }) => index.filters.map(({ source }) => source));
  const offered = facetFields.filter((name) => sources.includes(name));
  const asked = errors.attempt(() => params.list(key).map((name) => String(name).trim()), key);
  const unknown = asked?.find((name) => !offered.includes(name));
  if (unknown !== undefined) errors.add(key, `"${excerpt(unknown)}" is not a facet. ${chooseFrom(offered)}`);
  return new Set(asked);
}

const isListing = (context: RequestContext, builder: Builder): boolean =>
  (context.route.mayList || context.route.isAggregate) && purposeOf(context, builder) === 'list';

/** Resolves the route for this request: its backends, with `alwaysBackends` first, and their filters. */
export async function resolveForRequest(
  context: RequestContext,
  builder: Builder,
  { offered, chosen }: Readonly<Record<'offered' | 'chosen', readonly BaseFilterBackend[]>>,
): Promise<ResolvedRoute> {
  const { route, request, view } = context;
  const entity = entityOf(builder);
  const always = route.options.alwaysBackends ? await alwaysBackendsOf(context, 'list') : [];
  const backends = [...new Set([...always, ...chosen])];
  if (isListing(context, builder)) verifyRunners(route.declarations, [...offered, ...backends]);

  const trees = new Map<BaseFilterBackend, FilterNode>();
  for (const backend of backends) {
    const tree = hasTree(backend) ? await backend.treeFor({ route, view, entity }, request) : undefined;
    if (tree) trees.set(backend, tree);
  }
  return { route, view, entity, backends, trees };
}

const strictRoutes = new WeakMap<Route, boolean>();

/**
 * Whether unknown keys are refused. That is also so under `forbidNonWhitelisted`, since keys are hidden from that pipe.
 */
function isStrict(route: Route): boolean {
  // With several lists, a parameter is unknown only if no list reads it.
  if (route.action?.answers === 'pages') return false;
  return memo(
    strictRoutes,
    route,
    () => Boolean(route.action?.strict ?? route.options.strict) || forbidsUnknownQuery(route),
  );
}

type GetSerializer = () => Awaitable<ModelSerializer | undefined>;

/** Adds the errors of the serializer's parameters and, if strict, of unknown ones. */
async function checkOtherParams(
  context: RequestContext,
  builder: Builder,
  getSerializer: GetSerializer,
  errors: ErrorBag,
): Promise<void> {
  const { route, params } = context;

  const serializer = await getSerializer();
  const own = fieldChoiceParameters(route, serializer).map(({ name }) => name);
  if (own.some((name) => params.has(name))) errors.attempt(() => outputFor(context, serializer!, entityOf(builder)));
  if (!isStrict(route)) return;
  refuseUnknownKeys(
    params,
    new Set([...FILTER_INPUT.of(builder)!.keys, ...own, ...handlerKeys(route, params.keys())]),
    errors,
  );
}

/** Runs the rules and the route's backends, and refuses the request with the errors of all its parameters at once. */
export async function filter(
  context: RequestContext,
  builder: Builder,
  resolved: ResolvedRoute,
  getSerializer: GetSerializer,
): Promise<Builder> {
  const { params } = context;
  const purpose = purposeOf(context, builder);
  const errors = new ErrorBag();
  const start = FILTER_INPUT.set(builder.clone(), {
    params,
    keys: keysOf(resolved),
    trees: new Map([...resolved.trees].filter(([backend]) => runsFor(backend, purpose))),
    facets: purpose === 'list' ? askedFacets(context, resolved.trees, errors) : new Set(),
  });

  let filtered = (await errors.attemptAsync(() => restrict(context, start))) ?? start;
  const always = context.route.options.alwaysBackends ? await alwaysBackendsOf(context, purpose) : [];
  for (const backend of resolved.backends) {
    if (always.includes(backend) || !runsFor(backend, purpose)) continue;
    filtered = (await errors.attemptAsync(() => runBackend(context, backend, filtered))) ?? filtered;
  }
  if (isListing(context, start)) {
    errors.attempt(() => context.route.pagination?.checkParams(params));
    if (context.route.isAggregate) await errors.attemptAsync(() => askedGrouping(context, entityOf(start)));
  }
  if (!errors.empty || isStrict(context.route)) await checkOtherParams(context, start, getSerializer, errors);
  errors.throwIfAny();
  return restrictRelated(context, filtered);
}
