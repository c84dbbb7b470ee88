import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { withOptions } from '../../sql/apply-q.js';
import { everyRow } from '../../sql/builders.js';
import { keysQuery } from '../../sql/reads/page-query.js';
import type { Selection } from '../../sql/reads/selection.js';
import { withinScope } from '../../sql/scope.js';
import { type Builder, isRestricted, narrows, type Query, toQuery } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import type { Route } from '../routes/route.js';

export async function instancesOf(
  { route, request }: Exchange,
  backends: Route['backends'],
): Promise<BaseFilterBackend[]> {
  const instances: BaseFilterBackend[] = [];
  for (const backend of backends) instances.push(await route.injector.get(backend, request));
  return instances;
}

export function runBackend(
  { request, view, route }: Exchange,
  backend: BaseFilterBackend,
  builder: Builder,
): Promise<Builder> {
  return withinScope(builder, backend.constructor.name, (lent) =>
    backend.filterQueryset(request, withOptions(lent, route.options), view),
  );
}

/** Runs `alwaysBackends` on the route's own builder, unless an earlier step has and their conditions still hold. */
export async function scopeMain(exchange: Exchange, builder: Builder): Promise<Builder> {
  if (!exchange.route.options.alwaysBackends?.length || (exchange.scoped && narrows(builder, exchange.scoped))) {
    return builder;
  }
  const scoped = await withAlwaysBackends(exchange, builder);
  exchange.scoped = scoped.clone();
  return scoped;
}

export async function withAlwaysBackends(exchange: Exchange, builder: Builder): Promise<Builder> {
  let scoped = builder;
  for (const backend of await instancesOf(exchange, exchange.route.options.alwaysBackends ?? [])) {
    if (exchange.runs(backend)) scoped = await runBackend(exchange, backend, scoped);
  }
  return scoped;
}

/** For each related entity that a reply shows, the rows that `alwaysBackends` allow. */
export async function relatedScopes(
  exchange: Exchange,
  selection: Selection,
): Promise<Map<EntityMetadata, Query> | undefined> {
  if (!exchange.route.options.alwaysBackends?.length) return undefined;
  const scopes = new Map<EntityMetadata, Query>();
  for (const metadata of new Set(selection.entities().slice(1))) {
    const scoped = await withAlwaysBackends(exchange, everyRow(metadata));
    if (isRestricted(scoped)) scopes.set(metadata, toQuery(keysQuery(scoped)));
  }
  return scopes;
}
