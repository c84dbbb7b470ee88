import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, isRequestError, isValidationError, type RequestError } from '../../common/errors.js';
import { isRecord, listOf } from '../../common/types.js';
import { type Submission, valueIn } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { inChunks } from '../../sql/compiler/keys.js';
import { dropUnloaded } from '../../sql/model/initializers.js';
import { isMany } from '../../sql/model/paths.js';
import { assign, keepingKeysInStep } from '../../sql/writes/assign.js';
import { Baseline } from '../../sql/writes/baseline.js';
import { allowsBatches, batchSize } from '../../sql/writes/batches.js';
import { managerForHooks, saveRows } from '../../sql/writes/persist.js';
import { hooksOf, overrides } from '../controllers/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import { type Culprit, keyedClash } from './clashes.js';
import type { Draft, WriteContext } from './draft.js';
import type { LinkSteps } from './links.js';
import type { Work } from './work.js';

/** One way to store valid bodies. It gives their entities. */
type Way = (work: Work, items: readonly Submission[]) => Promise<ObjectLiteral[]>;

const HOOKS = ['performCreate', 'performUpdate', 'preSave', 'postSave'] as const;

/** Stores the valid bodies of one request. */
export class Store {
  constructor(
    private readonly context: RequestContext,
    private readonly metadata: EntityMetadata,
    private readonly writables: readonly Writable[],
    private readonly links: LinkSteps,
    private readonly bulk: boolean,
  ) {}

  /**
   * Runs `transaction` with the quickest way that stores the same. A batch that is refused does not tell which item is
   * at fault, so the transaction is then run again with each item by itself.
   */
  async inBatchesOrEach<R>(
    items: readonly Submission[],
    transaction: (way: Way, isRetry: boolean) => Promise<R>,
  ): Promise<R> {
    const { context, metadata, links, bulk } = this;
    const hasHooks = HOOKS.some((hook) => overrides(hooksOf(context), hook));
    const stored = items.flatMap(({ instance }) => instance ?? []);
    const batches = !hasHooks && links.aroundSave.length === 0 && (!bulk || allowsBatches(metadata, stored));
    let culprit: Culprit | undefined = bulk ? undefined : { item: items[0]!, index: undefined };
    const each: Way = (work, current) => this.each(work, current, (item, index) => (culprit = { item, index }));
    const isClash = (error: unknown): error is RequestError => isRequestError(error) && error.errors !== undefined;
    try {
      if (!batches) return await transaction(each, false);
      return await transaction((work, current) => this.inBatches(work, current), false).catch((error: unknown) => {
        if (bulk && (isValidationError(error) || isClash(error))) return transaction(each, true);
        throw error;
      });
    } catch (error) {
      throw isClash(error) && culprit ? await keyedClash(context, metadata, this.writables, error, culprit) : error;
    }
  }

  /** The entity of each body, as yet unchanged. It is recorded in `baseline`, with the rows that the body links to. */
  private async begin(items: readonly Submission[], baseline: Baseline): Promise<ObjectLiteral[]> {
    const { metadata, links } = this;
    const recorded = new Set<object>();
    for (const { instance, data } of items) {
      if (!instance) continue;
      // An initializer's value says nothing of what is stored, so a body that repeats it is a change.
      for (const column of metadata.columns) {
        if (!column.isSelect && valueIn(data, column.propertyPath) !== undefined) {
          dropUnloaded(metadata, instance, column);
        }
      }
      baseline.record(metadata, instance, recorded);
    }
    const entities: ObjectLiteral[] = [];
    for (const item of items) {
      for (const relation of metadata.relations) {
        const linked = listOf(valueIn(item.data, relation.propertyPath)).filter(isRecord);
        for (const row of linked) baseline.record(relation.inverseEntityMetadata, row, recorded);
      }
      const entity = item.instance ?? (metadata.create() as ObjectLiteral);
      for (const step of links.first) await step(item, entity, baseline);
      entities.push(entity);
    }
    return entities;
  }

  /** Does what the default hooks do, for many rows at once. */
  private async inBatches({ onConnection, locked }: Work, items: readonly Submission[]): Promise<ObjectLiteral[]> {
    const { metadata } = this;
    const { options } = this.context.route;
    const baseline = new Baseline();
    const entities = await this.begin(items, baseline);
    for (const [index, { data }] of items.entries()) {
      assign(metadata, entities[index]!, data, { options, byIdAlone: true });
    }
    const created = !items[0]?.instance;
    await onConnection(async (runner) => {
      for (const batch of inChunks(entities, await batchSize(runner, metadata, entities, { created }))) {
        await saveRows(runner, metadata, batch, { created, baseline, locked });
      }
    });
    return entities;
  }

  /** Stops at the first item that a hook refuses, and keys its errors by its index in a bulk write. */
  private async each(
    work: Work,
    items: readonly Submission[],
    blame: (item: Submission, index: number | undefined) => unknown,
  ): Promise<ObjectLiteral[]> {
    const rows: ObjectLiteral[] = [];
    const errors = new ErrorBag();
    for (const [position, item] of items.entries()) {
      const index = this.bulk ? position : undefined;
      const store = (): Promise<ObjectLiteral> =>
        this.throughHooks(work, item).catch((error: unknown) => {
          blame(item, index);
          throw error;
        });
      rows.push((await errors.attemptAsync(store, index?.toString()))!);
      errors.throwIfAny();
    }
    return rows;
  }

  /** The entity may lack its links to hidden or soft-deleted rows, which a hook's own `save` must not remove. */
  private writeContextFor({ transaction, write }: Work, entity: ObjectLiteral, baseline: Baseline): WriteContext {
    const { metadata, context } = this;
    const mayLackLinks =
      context.access.restricts ||
      metadata.relations.some((relation) => isMany(relation) && relation.inverseEntityMetadata.deleteDateColumn);
    return mayLackLinks && transaction
      ? { ...write, manager: managerForHooks(transaction.runner, metadata, entity, baseline) }
      : write;
  }

  private async throughHooks(work: Work, item: Submission): Promise<ObjectLiteral> {
    const { data, instance } = item;
    const { metadata, links, context } = this;
    const [view, { request }, { options }, { onConnection, runHook }] = [
      hooksOf(context),
      context,
      context.route,
      work,
    ];
    const baseline = new Baseline();
    const entity = (await this.begin([item], baseline))[0]!;
    const write = this.writeContextFor(work, entity, baseline);
    let saving: Promise<ObjectLiteral> | undefined;
    const save = async (extra: ObjectLiteral, created: boolean): Promise<ObjectLiteral> => {
      assign(metadata, entity, data, { options, byIdAlone: true });
      // The type of a lazy relation asks for a promise.
      for (const [name, value] of Object.entries<unknown>(extra)) {
        assign(metadata, entity, { [name]: await value }, { options });
      }
      await keepingKeysInStep(metadata, entity, () => runHook('preSave', () => view.preSave(request, entity, write)));
      await onConnection(async (runner) => {
        const afterSave = [];
        for (const step of links.aroundSave) afterSave.push(await step(runner, item, entity, baseline));
        await saveRows(runner, metadata, [entity], { created, baseline });
        // A hook may save again.
        baseline.record(metadata, entity);
        for (const finish of afterSave) await finish?.();
      });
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
