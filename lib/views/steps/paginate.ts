import type { ObjectLiteral } from 'typeorm';
import { type FilterInput, INPUT } from '../../backends/context.js';
import { facetOf } from '../../backends/facet-sources.js';
import { ErrorBag } from '../../common/error-bag.js';
import type { Page } from '../../pagination/page.js';
import { resolvePath } from '../../sql/model/paths.js';
import { countFacet, type FacetValue } from '../../sql/reads/facets.js';
import { Rows } from '../../sql/reads/rows.js';
import type { Selection } from '../../sql/reads/selection.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { reachOfOrder, reachOfPath } from '../../sql/visibility/reach.js';
import { linker } from '../request/address.js';
import type { RequestContext } from '../request/context.js';
import { askedFacets } from './filter.js';
import { settingsOf } from './restrict.js';

/** Reads the page that the request asks for: what `selection` needs of each row, or else entities. */
export async function readPage(
  context: RequestContext,
  builder: Builder,
  selection: Selection | undefined,
): Promise<Page<ObjectLiteral>> {
  const { route, request, database, params, pathParams, address } = context;
  const { options, visibility } = settingsOf(context, builder);
  const ordering = route.declarations.defaultOrdering;
  if (context.access.restricts) {
    await visibility.load(reachOfOrder(entityOf(builder), ordering, options), { crossed: true });
  }
  const rows = new Rows(builder, { database, options, visibility, selection, ordering });
  if (!route.pagination) return { next: null, previous: null, results: await rows.all() };
  const link = linker(request, address, route.options);
  const pastEndIsEmpty = route.action?.answers === 'pages';
  return route.pagination.paginate(rows, { request, params, pathParams, link, pastEndIsEmpty });
}

/** Counts the facets that the request asks for, if it asks for any. */
export async function countFacets(
  context: RequestContext,
  builder: Builder,
  getTrees: () => Promise<FilterInput['trees']>,
): Promise<Page['facets']> {
  const errors = new ErrorBag();
  const input = INPUT.of(builder);
  const names = input?.facets ?? askedFacets(context.route, context.params, errors);
  errors.throwIfAny();
  if (names.size === 0) return undefined;
  const trees = [...(input?.trees ?? (await getTrees())).values()];
  const [entity, settings] = [entityOf(builder), settingsOf(context, builder)];
  const facets: Record<string, FacetValue[]> = {};
  for (const name of names) {
    const facet = facetOf(name, trees);
    const path = resolvePath(entity, facet.path, settings.options);
    await settings.visibility.load(reachOfPath(entity, path), { crossed: true });
    facets[name] = await countFacet(context.database, builder, facet, settings);
  }
  return facets;
}
