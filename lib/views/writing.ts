import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError, isRequestError } from '../common/errors.js';
import { isRecord } from '../common/types.js';
import { applyQ } from '../sql/apply-q.js';
import { inputField } from '../sql/column-fields.js';
import { entityOf } from '../sql/typeorm.js';
import { everyRow } from '../sql/writes.js';
import type { Exchange } from './exchange.js';
import { lookupOf } from './lookup.js';
import { entitiesOf, lookupQ, notFound } from './reading.js';
import { submission } from './submissions.js';
import { Writer } from './writer.js';

export async function createOne(exchange: Exchange, fixed?: ReadonlyMap<string, unknown>): Promise<unknown> {
  const [row] = await (await Writer.for(exchange)).create([submission(exchange.request.body, { fixed })]);
  const url = isRecord(row) ? row.url : undefined;
  // A `url` column holds a client's text, which must not break out of the header.
  if (typeof url === 'string') exchange.setHeader('Location', url.replaceAll(/[^!-~]+/gu, encodeURIComponent));
  return row;
}

/** Creates the row that the URL names, unless it exists out of the caller's sight. */
async function createAtAddress(exchange: Exchange): Promise<unknown> {
  const { route, request, pathParams } = exchange;
  const metadata = entityOf(await exchange.generic!.getQueryset(request));
  const errors = new ErrorBag();
  const values = lookupOf(route, metadata).map(([parameter, { text, type, hops, relation }]) => {
    if (hops.length > 0)
      throw new ConfigurationError(
        `putAsCreate cannot set "${text}", which belongs to another entity. Look rows up by their own columns.`,
      );
    return [
      relation ? relation.propertyPath : text,
      errors.attempt(() => inputField(type).clean(pathParams[parameter], route.options)),
    ] as const;
  });
  const table = everyRow(metadata);
  if (
    !errors.empty ||
    (await entitiesOf(exchange, applyQ(table, lookupQ(exchange, table), route.options)).count(1)) > 0
  )
    throw notFound();
  const row = await createOne(exchange, new Map(values));
  exchange.setStatus(201);
  return row;
}

export async function updateOne(exchange: Exchange, { partial }: { partial: boolean }): Promise<unknown> {
  const { request } = exchange;
  const view = exchange.generic!;
  const instance = await view.getObject(request).catch((error: unknown) => {
    if (partial || !view.putAsCreate || !isRequestError(error) || error.status !== 404) throw error;
  });
  if (!instance) return createAtAddress(exchange);
  return (await (await Writer.for(exchange)).update([submission(request.body, { instance })], { partial }))[0];
}
