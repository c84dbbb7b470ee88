import { LRUCache } from 'lru-cache';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { FILTER_INPUT, type FilterInput } from '../../backends/context.js';
import { facetOf } from '../../backends/facet-sources.js';
import { parseOptionsFor } from '../../backends/tree.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { allFinished, inOrder } from '../../common/promises.js';
import { type Page, pageWith, type RowSource } from '../../pagination/page.js';
import { exclusionsOf } from '../../serializers/class-transformer.js';
import { keyColumns, resolvePath } from '../../sql/model/paths.js';
import type { Selection } from '../../sql/model/selection.js';
import { countFacet, type FacetValue } from '../../sql/reads/facets.js';
import { Forecast } from '../../sql/reads/forecast.js';
import { Rows } from '../../sql/reads/rows.js';
import { type Builder, type Column, entityOf } from '../../sql/typeorm/builder.js';
import { admitPaths } from '../../sql/visibility/client-paths.js';
import { needsOfOrder } from '../../sql/visibility/needs.js';
import type { RequestContext } from '../request/context.js';
import { linker } from '../routes/address.js';
import type { Route } from '../routes/route.js';
import { askedFacets } from './filter.js';
import { settingsOf } from './restrict.js';

const forecasts = new WeakMap<Route, LRUCache<string, Forecast>>();

const newForecasts = (): LRUCache<string, Forecast> =>
  new LRUCache({ max: 100, maxSize: 10_000, sizeCalculation: (_, key) => key.length + 1 });

/** Requests to one route share a forecast if they have the same parameter names. */
function forecastFor({ route, params }: RequestContext): Forecast {
  return memo(memo(forecasts, route, newForecasts), [...params.keys()].join(), () => new Forecast());
}

/** A builder's rows in the list's order: what `selection` needs of each, or else entities. */
export async function listedRows(
  context: RequestContext,
  builder: Builder,
  selection: Selection | undefined,
): Promise<Rows> {
  const { route, database } = context;
  const { options, visibility, childConditions } = settingsOf(context, builder);
  const ordering = route.declarations.defaultOrdering;
  if (context.access.restricts) {
    await visibility.load(needsOfOrder(entityOf(builder), ordering, options), { crossed: true });
  }
  const forecast = forecastFor(context);
  return new Rows(builder, { database, options, visibility, childConditions, selection, ordering, forecast });
}

/** Without a primary key, a cursor needs every column in order to tell rows apart. Throws if one of those is not shown. */
export function verifyCursor(route: Route, entity: EntityMetadata): void {
  if (entity.primaryColumns.length > 0 || !route.pagination || !('cursorParam' in route.pagination)) return;
  const { serializer, serializerFunction } = route.declarations;
  const isShown = (column: Column): boolean =>
    route.declaresShownFields
      ? !serializerFunction && serializer?.showsColumn(entity, route.outputSettings, column) === true
      : column.isSelect && !exclusionsOf(entity.target)(column.propertyName);
  const hidden = keyColumns(entity).find((column) => !isShown(column));
  if (!hidden) return;
  throw new ConfigurationError(
    `${entity.name} has no primary key, so a cursor would hold "${hidden.propertyPath}", which replies do not show. Put @PrimaryColumn() on a unique column of it, or use another pagination.`,
  );
}

/** Reads the page that the request asks for. */
export async function readPage(
  context: RequestContext,
  builder: Builder,
  selection: Selection | undefined,
): Promise<Page<ObjectLiteral>> {
  verifyCursor(context.route, entityOf(builder));
  return pageOf(context, await listedRows(context, builder, selection));
}

/** Cuts the page that the request asks for. With pagination off, it has every row. */
export async function pageOf<T>(
  { route, request, params, pathParams, address }: RequestContext,
  rows: RowSource<T> & { all(): Promise<T[]> },
): Promise<Page<T>> {
  if (!route.pagination) return { next: null, previous: null, results: await rows.all() };
  const link = linker(request, address, route.options);
  const pastEndIsEmpty = route.action?.answers === 'pages';
  return route.pagination.paginate(rows, { request, params, pathParams, link, pastEndIsEmpty });
}

/** Reads a page and counts the facets that the request asks for: side by side if the pool has connections to spare. */
export async function withFacets(
  context: RequestContext,
  builder: Builder,
  read: () => Promise<Page<ObjectLiteral>>,
  getTrees: () => Promise<FilterInput['trees']>,
): Promise<Page<ObjectLiteral>> {
  const { route, params, database } = context;
  if (!route.declarations.facetFields || !params.has(route.names.facets)) return read();
  const errors = new ErrorBag();
  const input = FILTER_INPUT.of(builder);
  const byBackend = input?.trees ?? (await getTrees());
  const names = [...(input?.facets ?? askedFacets(context, byBackend, errors))];
  errors.throwIfAny();
  if (names.length === 0) return read();
  const trees = [...byBackend.values()];
  const [entity, settings] = [entityOf(builder), settingsOf(context, builder)];
  const fields = names.map((name) => facetOf(name, trees, parseOptionsFor(entity, route.options)));
  const paths = fields.map(({ name, path }) => ({ name, path: resolvePath(entity, path, settings.options) }));
  await admitPaths(settings.visibility, entity, route.names.facets, paths);
  const tasks = [read, ...fields.map((field) => () => countFacet(database, builder, field, settings))];
  const results = await (database.canOverlap(builder, tasks.length)
    ? allFinished(tasks.map((task) => task()))
    : inOrder<unknown>(tasks));
  const [page, ...counts] = results as [Page<ObjectLiteral>, ...FacetValue[][]];
  const facets = Object.fromEntries(names.map((name, index) => [name, counts[index]!]));
  return pageWith(page, { results: page.results, facets });
}
