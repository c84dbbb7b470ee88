import type { ObjectLiteral } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { identityOf, whereInEntities } from '../../sql/reads/page-query.js';
import type { Selection } from '../../sql/reads/selection.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { hooksOf, overrides, showLoaded } from '../controllers/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../steps/present.js';
import { entitiesOf } from '../steps/restrict.js';

/** Makes a write's reply. It may run the app's `serialize` or serializer function, so it is called once the transaction has ended. */
export type MakeReply = () => Awaitable<unknown[]>;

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
  presentation: Presentation,
  rows: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  const metadata = entityOf(queryset);
  const asEntities = overrides(hooksOf(context), 'serialize');
  const selection = asEntities ? undefined : presentation.selection?.withKey;
  const keys = rows.map((row) => identityOf(metadata, row));
  const inScope = rows.length > 0 ? await findAgain(context, queryset, rows, selection) : undefined;
  const left = rows.filter((_, index) => !inScope!.has(keys[index]!));
  const others = left.length > 0 ? await findAgain(context, builderWithDeleted(metadata), left, undefined) : undefined;
  const stored = rows.map((row, index) => inScope!.get(keys[index]!) ?? others!.get(keys[index]!) ?? row);
  await presentation.load(selection ? stored.filter((_, index) => !inScope!.has(keys[index]!)) : stored);
  return stored;
}

/** Reads written rows for the reply. */
export async function readBack(
  context: RequestContext,
  queryset: Builder,
  presentation: Presentation,
  rows: readonly ObjectLiteral[],
): Promise<MakeReply> {
  const stored = await readStored(context, queryset, presentation, rows);
  if (presentation.callsFunction || overrides(hooksOf(context), 'serialize')) {
    return () => showLoaded(context, presentation, stored);
  }
  const shown = presentation.represent(stored);
  return () => shown;
}
