import { ConfigurationError } from '../../common/errors.js';
import { type Builder, isBuilder } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import { filterByBackends } from './filtering.js';
import { notFound, paginate, paginatedResponse } from './reading.js';
import { scopeMain } from './scoping.js';

/** Filters a handler's builder, by its controller's own `filterQueryset` if it has one. */
export async function filterForHandler(exchange: Exchange, builder: Builder): Promise<Builder> {
  await exchange.open();
  const filtered = await (exchange.generic
    ? exchange.generic.filterQueryset(exchange.request, builder)
    : filterByBackends(exchange, builder));
  // An override of `filterQueryset` is the developer's own choice of filtering.
  exchange.filtered = true;
  return scopeMain(exchange, filtered);
}

/** Answers with a page of a builder's rows. */
export async function serveList(exchange: Exchange, builder: Builder): Promise<unknown> {
  const filtered = await filterForHandler(exchange, builder);
  const { generic, request } = exchange;
  if (!generic) return paginatedResponse(exchange, await paginate(exchange, filtered));
  const page = await generic.paginateQueryset(request, filtered);
  if (!generic.allowEmpty && page.results.length === 0) throw notFound();
  return generic.getPaginatedResponse(request, page);
}

/** What a route answers, given what its handler returned. */
export function finish(exchange: Exchange, result: unknown): unknown {
  const { route } = exchange;
  if (route.declarations.unfiltered) return result;
  if (isBuilder(result)) return serveList(exchange, result);
  if (exchange.filtered || route.namedBackends.length === 0 || !exchange.reads) {
    return result;
  }
  throw new ConfigurationError(
    'This handler is under filter backends, but they did not run, so it could serve rows that the caller may not see. Return a query builder, filter one with @Filtered() or filterQueryset(), or mark the handler @Unfiltered().',
  );
}
