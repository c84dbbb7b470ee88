import type { EntityMetadata } from 'typeorm';
import type { SortKey } from '../builders/ordering.js';
import { catalogueOf } from '../dialects/catalogues.js';
import type { SqlOptions } from '../options.js';
import { dataSourceOf } from '../typeorm/builder.js';
import { needOfOrder } from './needs.js';
import { serves } from './serves.js';

/** Whether the live database has an index that leads straight to any position in a total order. */
export async function indexSeeks(
  entity: EntityMetadata,
  keys: readonly SortKey[],
  options: SqlOptions,
): Promise<boolean> {
  if (keys.some(({ name, opaque }) => opaque ?? !entity.hasColumnWithPropertyPath(name))) return false;
  const terms = keys.map(
    ({ name, descending, nullsFirst }) => ({ path: name, descending, nulls: nullsFirst ? 'first' : 'last' }) as const,
  );
  const catalogue = catalogueOf(dataSourceOf(entity));
  const wanted = needOfOrder(entity, terms, options);
  const need = wanted && catalogue.indexableOrder(wanted);
  if (!need || need.partial || (need.keys.length > 1 && !catalogue.seeksAmongTies)) return false;
  // The rows can be read without an index, so a role that may not read the catalogue is no reason to fail.
  const table = await catalogue.read(entity).catch(() => undefined);
  return table?.indexes.some((index) => serves(index, { ...need, tieBreakers: 0 })) ?? false;
}
