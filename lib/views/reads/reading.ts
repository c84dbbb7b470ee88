import type { ObjectLiteral } from 'typeorm';
import { facetOf } from '../../backends/facet-sources.js';
import { ConfigurationError, isValidationError, RequestError } from '../../common/errors.js';
import type { Page } from '../../pagination/page.js';
import { condition, group, type Q } from '../../q/q.js';
import { applyQ } from '../../sql/apply-q.js';
import { countFacet, type FacetValue } from '../../sql/reads/facets.js';
import { Rows } from '../../sql/reads/rows.js';
import { type Builder, entityOf } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import { lookupOf } from '../routes/lookup.js';
import { linker } from './links.js';
import { presentationFor } from './presentation.js';
import { scopeMain } from './scoping.js';

export const notFound = (): RequestError => new RequestError(404, 'Not found.');

/** The entities that a builder finds. */
export function entitiesOf({ database, route }: Exchange, builder: Builder): Rows {
  return new Rows(builder, { database, options: route.options });
}

/** Cuts the page that the request asks for, with its rows serialized and its facets counted. */
export async function paginate(exchange: Exchange, filtered: Builder): Promise<Page> {
  const { route, request, database, params, pathParams } = exchange;
  const { options, pagination } = route;
  const builder = await scopeMain(exchange, filtered);
  const presentation = await presentationFor(exchange, builder);
  const { selection, scopes } = presentation;
  const rows = new Rows(builder, {
    database,
    options,
    selection,
    scopes,
    ordering: route.declarations.defaultOrdering,
  });
  const context = {
    request,
    params,
    pathParams,
    link: linker(request, exchange.address, options),
    pastEndIsEmpty: route.action === 'listMultiple',
  };
  const page = pagination
    ? await pagination.paginate(rows, context)
    : { next: null, previous: null, results: await rows.all() };

  const facets: Record<string, FacetValue[]> = {};
  for (const name of exchange.facets) {
    facets[name] = await countFacet(database, builder, facetOf(name, [...exchange.trees.values()]), options);
  }
  return { ...page, results: presentation.represent(page.results), ...(exchange.facets.size > 0 && { facets }) };
}

export function paginatedResponse({ route }: Exchange, page: Page): unknown {
  return route.pagination ? route.pagination.getPaginatedResponse(page) : page.results;
}

/** The condition that the URL's path puts on the row. */
export function lookupQ({ route, pathParams }: Exchange, builder: Builder): Q {
  const conditions = lookupOf(route, entityOf(builder)).map(([parameter, { text }]) => {
    const value = pathParams[parameter];
    if (value === undefined) {
      throw new ConfigurationError(
        `The route has no :${parameter} in its path. Add it, or name the parameter that it has in @LookupField.`,
      );
    }
    return condition({ path: text, lookup: 'exact', value, source: parameter });
  });
  return group('and', conditions);
}

/** Finds the one row that the URL's path names. A value that its column cannot hold names none. */
async function lookUp(exchange: Exchange, filtered: Builder): Promise<ObjectLiteral> {
  const builder = await scopeMain(exchange, filtered);
  exchange.lookedUp = builder;
  try {
    const { rows, more } = await entitiesOf(
      exchange,
      applyQ(builder, lookupQ(exchange, builder), exchange.route.options),
    ).slice(0, 1);
    if (more) throw new RequestError(409, 'More than one row has this address.');
    if (rows[0]) return rows[0];
  } catch (error) {
    if (!isValidationError(error)) throw error;
  }
  throw notFound();
}

/** The steps of a generic controller's `getObject`. */
export async function findObject(exchange: Exchange): Promise<ObjectLiteral> {
  const { request, route } = exchange;
  const view = exchange.generic!;
  exchange.detail = true;
  const queryset = await view.getQueryset(request);
  const filtered = await view.filterQueryset(
    request,
    route.action === 'restore' ? queryset.clone().withDeleted() : queryset,
  );
  exchange.filtered = true;
  const row = await lookUp(exchange, filtered);
  await view.checkObjectPermissions(request, row);
  return row;
}
