import type { ObjectLiteral } from 'typeorm';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { identityOf, whereInEntities } from '../../sql/builders/page-query.js';
import type { Selection } from '../../sql/model/selection.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import type { RequestContext } from '../request/context.js';
import { entitiesOf } from '../steps/restrict.js';
import type { Display } from './show.js';

/** Finds rows again by their keys, and gives them by the identity of the row that was asked for. */
async function findAgain(
  context: RequestContext,
  builder: Builder,
  rows: readonly ObjectLiteral[],
  selection: Selection | undefined,
): Promise<Map<string, ObjectLiteral>> {
  const find = (wanted: readonly ObjectLiteral[]): Promise<ObjectLiteral[]> =>
    entitiesOf(context, whereInEntities(builder, wanted), selection).all();
  const identity = (row: ObjectLiteral): string => identityOf(entityOf(builder), row);
  const found = new Map((await find(rows)).map((row) => [identity(row), row]));
  const unmatched = rows.filter((row) => !found.has(identity(row)));
  // The database may spell a key in another way, such as a UUID in lower case. Look such rows up one at a time.
  for (const row of found.size > rows.length - unmatched.length ? unmatched : []) {
    const [stored] = await find([row]);
    if (stored) found.set(identity(row), stored);
  }
  return found;
}

/** Reads rows again through `queryset`, with its joins. A row that it no longer finds is read from the table. */
export async function readStored(
  context: RequestContext,
  queryset: Builder,
  { toRead, presentation }: Display,
  rows: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  const metadata = entityOf(queryset);
  const found = new Map<string, ObjectLiteral>();
  let left = rows;
  for (const source of [() => queryset, () => builderWithDeleted(metadata)]) {
    if (left.length === 0) break;
    for (const [key, row] of await findAgain(context, source(), left, toRead?.withKey)) found.set(key, row);
    left = left.filter((row) => !found.has(identityOf(metadata, row)));
  }
  const stored = rows.map((row) => found.get(identityOf(metadata, row)) ?? row);
  await presentation.load(toRead ? left : stored);
  return stored;
}
