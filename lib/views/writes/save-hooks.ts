// Stores rows through the hooks `performCreate`, `performUpdate`, `preSave` and `postSave`.
import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError } from '../../common/errors.js';
import { isRecord, listOf } from '../../common/types.js';
import { valueIn } from '../../serializers/body-paths.js';
import { hasKey } from '../../sql/model/properties.js';
import { assign, syncForeignKeysAfter } from '../../sql/writes/assign.js';
import type { ChangeSet } from '../../sql/writes/change-set.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { Draft } from '../hooks/draft.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import type { ItemStore } from './item-store.js';
import type { Item } from './items.js';
import type { UnitOfWork } from './unit-of-work.js';

/** Runs `store` between `preSave` and `postSave`. */
export async function withSaveHooks(
  context: RequestContext,
  { runHook, write }: UnitOfWork,
  { metadata, entity, isNew }: TrackedRow,
  store: () => Promise<unknown>,
): Promise<void> {
  const [view, { request }] = [hooksOf(context), context];
  await syncForeignKeysAfter(metadata, entity, () => runHook('preSave', () => view.preSave(request, entity, write)));
  await store();
  await runHook('postSave', () => view.postSave(request, entity, isNew, write));
}

/** Sets what a hook passed to `draft.save`. A stored row among that is only linked, since the copy may be stale. */
async function assignExtra(
  { route }: RequestContext,
  changes: ChangeSet,
  { metadata, entity }: TrackedRow,
  extra: ObjectLiteral,
): Promise<void> {
  const values: ObjectLiteral = {};
  // The type of a lazy relation asks for a promise.
  for (const [name, value] of Object.entries<unknown>(extra)) values[name] = await value;
  assign(metadata, entity, values, { options: route.options });
  for (const relation of metadata.relations) {
    const given = new ErrorBag().attempt(() => valueIn(values, relation.propertyPath));
    // A literal such as `{ id: 7, quantity: 2 }`, for a row's own child, is no copy. It says what to store.
    const isCopy = (row: object): boolean =>
      relation.isManyToOne || relation.isManyToMany || row.constructor?.name !== 'Object';
    for (const row of listOf(given).filter(isRecord).filter(isCopy)) changes.onlyLink(row);
  }
}

/** Stores one body through the hooks, and returns its entity. */
export async function performSave(
  context: RequestContext,
  work: UnitOfWork,
  store: ItemStore,
  item: Item,
): Promise<ObjectLiteral> {
  const [view, { request }] = [hooksOf(context), context];
  const { runHook, write, changes } = work;
  const {
    row,
    submission: { data, instance },
  } = item;
  let saving: Promise<ObjectLiteral> | undefined;
  const save = async (extra: ObjectLiteral): Promise<ObjectLiteral> => {
    store.assign(item);
    await assignExtra(context, changes, row, extra);
    await withSaveHooks(context, work, row, () => store.store([item]));
    return row.entity;
  };
  const draft: Draft<ObjectLiteral> = {
    data,
    instance,
    save(extra = {}) {
      saving = save(extra);
      // It is awaited below, also if the hook forgets to.
      saving.catch(() => undefined);
      return saving;
    },
  };
  const hook = instance ? 'performUpdate' : 'performCreate';
  let returned: unknown;
  try {
    returned = await runHook(hook, () => view[hook](request, draft, write));
  } finally {
    await Promise.allSettled([saving]);
  }
  const entity = (await saving) ?? (isRecord(returned) && hasKey(row.metadata, returned) ? returned : instance);
  if (entity) return entity;
  throw new ConfigurationError(
    'performCreate stored nothing. Call draft.save(), or return the entity that you stored.',
  );
}
