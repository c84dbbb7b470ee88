import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { limitOf, tooMany } from '../../common/limits.js';
import { memo } from '../../common/memo.js';
import { isList, isRecord } from '../../common/types.js';
import { refuse } from '../../fields/field.js';
import { REQUIRED } from '../../filters/run.js';
import { condition, group } from '../../q/q.js';
import { applyQ } from '../../sql/apply-q.js';
import { filterField } from '../../sql/column-fields.js';
import { fingerprint } from '../../sql/keys.js';
import { type Builder, entityOf } from '../../sql/typeorm.js';
import { identityOf } from '../../sql/writes/persist.js';
import type { Exchange } from '../exchange.js';
import { entitiesOf } from '../reads/reading.js';
import { scopeMain } from '../reads/scoping.js';
import { lookupOf } from '../routes/lookup.js';
import { submission } from './submissions.js';
import { Writer } from './writer.js';

function itemsOf({ request: { body }, route }: Exchange): readonly unknown[] {
  const limit = limitOf(route.options.limits, 'bulkItems');
  if (!isList(body)) refuse('The body must be a JSON array.');
  return body.length <= limit ? body : refuse(tooMany('items', limit));
}

async function filteredRows(exchange: Exchange): Promise<Builder> {
  const { request } = exchange;
  const view = exchange.generic!;
  return (exchange.lookedUp = await scopeMain(
    exchange,
    await view.filterQueryset(request, await view.getQueryset(request)),
  ));
}

/** Finds the row that each item names by its lookup fields. */
async function instancesFor(exchange: Exchange, builder: Builder, items: readonly unknown[]): Promise<ObjectLiteral[]> {
  const { route, pathParams } = exchange;
  const metadata = entityOf(builder);
  const lookup = lookupOf(route, metadata).map(([name, path]) => ({
    name: route.declarations.lookup ? name : path.text,
    path,
    field: filterField(path.type),
  }));
  const errors = new ErrorBag();
  const keys = items.map((item, index) =>
    lookup.map(({ name, field }) =>
      errors.attempt(
        () =>
          field.clean(pathParams[name] ?? (isRecord(item) ? item[name] : undefined) ?? refuse(REQUIRED), route.options),
        `${index}.${name}`,
      ),
    ),
  );
  errors.throwIfAny();

  const find = (wanted: readonly unknown[][]): Promise<ObjectLiteral[]> => {
    const matches = wanted.map((key) =>
      group(
        'and',
        lookup.map(({ path }, index) => condition({ path: path.text, lookup: 'exact', value: key[index] })),
      ),
    );
    return entitiesOf(exchange, applyQ(builder, group('or', matches), route.options)).all();
  };
  // One query finds them all, but only rows that show their own lookup values can be told apart in its result.
  const visible = lookup.every(({ path }) => path.hops.length === 0 && !path.relation && path.column?.isSelect);
  const found = new Map<string, ObjectLiteral[]>();
  for (const row of visible ? await find(keys) : []) {
    memo(found, fingerprint(lookup.map(({ path }): unknown => path.column!.getEntityValue(row))), () => []).push(row);
  }
  const instances = new Map<string, ObjectLiteral>();
  for (const [index, key] of keys.entries()) {
    const [row, other] = found.get(fingerprint(key)) ?? (await find([key]));
    const at = `${index}.${lookup[0]!.name}`;
    if (!row || other) errors.add(at, row ? 'More than one row has this value.' : 'Not found.');
    else if (instances.has(identityOf(metadata, row))) errors.add(at, 'An earlier item names the same row.');
    else instances.set(identityOf(metadata, row), row);
  }
  errors.throwIfAny();
  return [...instances.values()];
}

export async function createMany(exchange: Exchange): Promise<unknown> {
  const items = itemsOf(exchange);
  return (await Writer.for(exchange)).create(items.map((item) => submission(item)));
}

export async function updateMany(exchange: Exchange): Promise<unknown> {
  const items = itemsOf(exchange);
  const instances = await instancesFor(exchange, await filteredRows(exchange), items);
  for (const instance of instances) await exchange.generic!.checkObjectPermissions(exchange.request, instance);
  return (await Writer.for(exchange)).update(
    items.map((item, index) => submission(item, { instance: instances[index] })),
    { partial: true },
  );
}

export async function destroyMany(exchange: Exchange): Promise<void> {
  const builder = await filteredRows(exchange);
  if (!exchange.narrowedByClient) refuse('A bulk delete needs at least one filter.');
  const limit = limitOf(exchange.route.options.limits, 'bulkItems');
  const { rows, more } = await entitiesOf(exchange, builder).slice(0, limit);
  if (more) refuse(tooMany('rows match', limit));
  for (const row of rows) await exchange.generic!.checkObjectPermissions(exchange.request, row);
  await (await Writer.for(exchange)).destroy(rows);
}
