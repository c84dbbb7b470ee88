// The default `filterQueryset` and `paginateQueryset`.
import { type Page, pageWith } from '../../pagination/page.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { instancesOf } from '../request/backends.js';
import type { RequestContext } from '../request/context.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import { filter, resolveForRequest } from '../steps/filter.js';
import { readPage, withFacets } from '../steps/paginate.js';
import { attach, restrict } from '../steps/restrict.js';
import type { Hooks } from './overrides.js';
import { displayOf, serializerOf } from './show.js';

async function resolveWithChosenBackends(
  context: RequestContext,
  view: Hooks,
  builder: Builder,
): Promise<ResolvedRoute> {
  const offered = await instancesOf(context, context.route.backends);
  const chosen = await instancesOf(context, await view.getFilterBackends(context.request, offered));
  return resolveForRequest(context, builder, { offered, chosen });
}

export async function filterQueryset(context: RequestContext, view: Hooks, given: Builder): Promise<Builder> {
  const builder = attach(context, given);
  // Parse the query string now, so that one past its limits is refused before any further hook runs.
  void context.params;
  const resolved = await resolveWithChosenBackends(context, view, builder);
  const filtered = await filter(context, builder, resolved, () => serializerOf(context, view));
  context.markFiltered();
  return filtered;
}

export async function paginateQueryset(context: RequestContext, view: Hooks, given: Builder): Promise<Page> {
  const builder = await restrict(context, given, 'list');
  const display = await displayOf(context, view, builder);
  // An override of `filterQueryset` may have returned a builder that knows nothing of the filters.
  const page = await withFacets(
    context,
    builder,
    () => readPage(context, builder, display.toRead),
    async () => (await resolveWithChosenBackends(context, view, builder)).trees,
  );
  return pageWith(page, { results: await display.show(page.results) });
}
