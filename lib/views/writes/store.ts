import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError, isValidationError } from '../../common/errors.js';
import { inOrder } from '../../common/promises.js';
import { isRecord } from '../../common/types.js';
import type { Submission } from '../../serializers/submission.js';
import { inChunks } from '../../sql/compiler/keys.js';
import { isMany } from '../../sql/model/paths.js';
import { assign, syncForeignKeysAfter } from '../../sql/writes/assign.js';
import { Baseline } from '../../sql/writes/baseline.js';
import { allowsBatches, batchSize } from '../../sql/writes/batches.js';
import { managerForHooks, saveRows } from '../../sql/writes/persist.js';
import type { Draft, WriteContext } from '../hooks/draft.js';
import { savesWithoutHooks } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import { isClash, keyedClash, withErrorsAt } from './clashes.js';
import type { EntitySaver } from './entity-saver.js';
import type { UnitOfWork } from './unit-of-work.js';

/** Stores valid bodies, in batches or one at a time, and returns their entities. */
type StoreItems = (work: UnitOfWork, items: readonly Submission[]) => Promise<ObjectLiteral[]>;

/** Stores the valid bodies of one request. */
export class SubmissionStore {
  constructor(
    private readonly context: RequestContext,
    private readonly saver: EntitySaver,
    private readonly bulk: boolean,
  ) {}

  /**
   * Runs `transaction`, which stores the items in batches if no hook or link needs them one at a time. A batch that is
   * refused does not tell which item is at fault, so the transaction then runs again with each item by itself.
   */
  async inBatchesOrEach<R>(
    items: readonly Submission[],
    transaction: (storeItems: StoreItems, isRetry: boolean) => Promise<R>,
  ): Promise<R> {
    const { context, saver, bulk } = this;
    const stored = items.flatMap(({ instance }) => instance ?? []);
    const batches =
      savesWithoutHooks(hooksOf(context)) && saver.isPlain && (!bulk || allowsBatches(saver.metadata, stored));
    const each: StoreItems = (work, current) => this.each(work, current);
    try {
      if (!batches) return await transaction(each, false);
      return await transaction((work, current) => this.inBatches(work, current), false).catch((error: unknown) => {
        if (bulk && (isValidationError(error) || isClash(error))) return transaction(each, true);
        throw error;
      });
    } catch (error) {
      throw isClash(error)
        ? await keyedClash(context, error, bulk ? undefined : { saver, item: items[0]!, at: undefined })
        : error;
    }
  }

  /** Throws a 409 if a body has a version that its locked row no longer has. */
  requireVersions(items: readonly Submission[]): void {
    this.saver.version?.requireCurrent(items, { bulk: this.bulk });
  }

  /** Does what the default hooks do, for many rows at once. */
  private async inBatches(
    { onConnection, locked }: UnitOfWork,
    items: readonly Submission[],
  ): Promise<ObjectLiteral[]> {
    const { saver } = this;
    const { metadata } = saver;
    const baseline = new Baseline();
    const entities = await saver.begin(items, baseline);
    for (const [index, item] of items.entries()) saver.assign(item, entities[index]!);
    const created = !items[0]?.instance;
    await onConnection(async (runner) => {
      for (const batch of inChunks(entities, batchSize(metadata, entities, { created }))) {
        await saveRows(runner, metadata, batch, { created, baseline, locked });
      }
    });
    return entities;
  }

  /** Stops at the first item that a hook refuses, and keys its errors by its index in a bulk write. */
  private each(work: UnitOfWork, items: readonly Submission[]): Promise<ObjectLiteral[]> {
    const { saver, bulk } = this;
    return inOrder(
      items.map(
        (item, index) => () =>
          withErrorsAt(saver, item, bulk ? String(index) : undefined, () => this.throughHooks(work, item)),
      ),
    );
  }

  /** The entity may lack its links to hidden or soft-deleted rows, which a hook's own `save` must not remove. */
  private writeContextFor({ transaction, write }: UnitOfWork, entity: ObjectLiteral, baseline: Baseline): WriteContext {
    const { saver, context } = this;
    const { metadata } = saver;
    const mayLackLinks =
      context.access.restricts ||
      saver.keepsUnshownLinks ||
      metadata.relations.some((relation) => isMany(relation) && relation.inverseEntityMetadata.deleteDateColumn);
    return mayLackLinks && transaction
      ? { ...write, manager: managerForHooks(transaction.runner, metadata, entity, baseline) }
      : write;
  }

  private async throughHooks(work: UnitOfWork, item: Submission): Promise<ObjectLiteral> {
    const { data, instance } = item;
    const { saver, context } = this;
    const { metadata } = saver;
    const {
      request,
      route: { options },
    } = context;
    const { transaction, onConnection, runHook } = work;
    const view = hooksOf(context);
    const children = await saver.lockChildren(transaction, item);
    // The row's own lock does not stop a write to a child through the child's route.
    if (children.length > 0) await work.recheckMatch?.();
    const baseline = new Baseline();
    const entity = (await saver.begin([item], baseline))[0]!;
    const write = this.writeContextFor(work, entity, baseline);
    let saving: Promise<ObjectLiteral> | undefined;
    const save = async (extra: ObjectLiteral, created: boolean): Promise<ObjectLiteral> => {
      saver.assign(item, entity);
      // The type of a lazy relation asks for a promise.
      for (const [name, value] of Object.entries<unknown>(extra)) {
        assign(metadata, entity, { [name]: await value }, { options });
      }
      await syncForeignKeysAfter(metadata, entity, () =>
        runHook('preSave', () => view.preSave(request, entity, write)),
      );
      // A second `draft.save` finds the children stored.
      await onConnection((runner) => saver.save(runner, item, entity, { created, baseline }, children.splice(0)));
      await runHook('postSave', () => view.postSave(request, entity, created, write));
      return entity;
    };
    const draft: Draft<ObjectLiteral> = {
      data,
      instance,
      save(extra = {}) {
        saving = save(extra, !instance && !saving);
        // It is awaited below, also if the hook forgets to.
        saving.catch(() => undefined);
        return saving;
      },
    };
    let returned: unknown;
    try {
      returned = await (instance
        ? runHook('performUpdate', () => view.performUpdate(request, draft, write))
        : runHook('performCreate', () => view.performCreate(request, draft, write)));
    } finally {
      await Promise.allSettled([saving]);
    }
    const row = (await saving) ?? (isRecord(returned) && metadata.hasId(returned) ? returned : instance);
    if (row) return row;
    throw new ConfigurationError(
      'performCreate stored nothing. Call draft.save(), or return the entity that you stored.',
    );
  }
}
