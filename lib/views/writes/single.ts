import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, isRequestError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { condition, type Q } from '../../q/q.js';
import { applyQ } from '../../sql/apply-q.js';
import { everyRow, rowsOf } from '../../sql/builders.js';
import { inputField } from '../../sql/column-fields.js';
import type { Path } from '../../sql/paths.js';
import { type Builder, entityOf } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import { entitiesOf, lookupQ, notFound } from '../reads/reading.js';
import { withAlwaysBackends } from '../reads/scoping.js';
import { lookupOf } from '../routes/lookup.js';
import { submission } from './submissions.js';
import { Writer } from './writer.js';

export async function createOne(exchange: Exchange, fixed?: ReadonlyMap<string, unknown>): Promise<unknown> {
  const [row] = await (await Writer.for(exchange)).create([submission(exchange.request.body, { fixed })]);
  const url = isRecord(row) ? row.url : undefined;
  // A `url` column holds a client's text, which must not break out of the header.
  if (typeof url === 'string') exchange.setHeader('Location', url.replaceAll(/[^!-~]+/gu, encodeURIComponent));
  return row;
}

async function exists(exchange: Exchange, builder: Builder, q: Q): Promise<boolean> {
  return (await entitiesOf(exchange, applyQ(builder, q, exchange.route.options)).count(1)) > 0;
}

/** The value that a part of the URL gives a new row. One that the row could not have names nothing. */
async function valueFromAddress(
  exchange: Exchange,
  given: unknown,
  { text, type, hops, column }: Path,
): Promise<unknown> {
  if (hops.length > 0) {
    throw new ConfigurationError(
      `putAsCreate cannot set "${text}", which belongs to another entity. Look rows up by their own columns.`,
    );
  }
  const value = new ErrorBag().attempt(() => inputField(type).clean(given, exchange.route.options));
  if (value === undefined) throw notFound();
  const target = column?.relationMetadata?.inverseEntityMetadata;
  if (!target) return value;
  const related = await withAlwaysBackends(exchange, rowsOf(target));
  if (
    await exists(exchange, related, condition({ path: column.referencedColumn!.propertyPath, lookup: 'exact', value }))
  ) {
    return value;
  }
  throw notFound();
}

/** Creates the row that the URL names, unless it exists out of the caller's sight. */
async function createAtAddress(exchange: Exchange): Promise<unknown> {
  const table = everyRow(entityOf(await exchange.generic!.getQueryset(exchange.request)));
  const fixed = new Map<string, unknown>();
  for (const [parameter, path] of lookupOf(exchange.route, entityOf(table))) {
    fixed.set(path.text, await valueFromAddress(exchange, exchange.pathParams[parameter], path));
  }
  if (await exists(exchange, table, lookupQ(exchange, table))) throw notFound();
  const row = await createOne(exchange, fixed);
  exchange.setStatus(201);
  return row;
}

export async function updateOne(exchange: Exchange, { partial }: { partial: boolean }): Promise<unknown> {
  const { request } = exchange;
  const view = exchange.generic!;
  const instance = await (async () => view.getObject(request))().catch((error: unknown) => {
    if (partial || !view.putAsCreate || !isRequestError(error) || error.status !== 404) throw error;
  });
  if (!instance) return createAtAddress(exchange);
  return (await (await Writer.for(exchange)).update([submission(request.body, { instance })], { partial }))[0];
}
