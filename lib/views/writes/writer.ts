import { setTimeout } from 'node:timers/promises';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError } from '../../common/errors.js';
import { type Awaitable, isRecord } from '../../common/types.js';
import { type Submission, valueIn } from '../../serializers/submission.js';
import { everyRow } from '../../sql/builders/create.js';
import type { RawRow, Transaction } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import { dropUnloaded } from '../../sql/model/initializers.js';
import { among, identityOf } from '../../sql/reads/page-query.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { assign, keepingKeysInStep } from '../../sql/writes/assign.js';
import { Baseline } from '../../sql/writes/baseline.js';
import { managerForHooks, saveRow } from '../../sql/writes/persist.js';
import { markingCascade, restoreRow } from '../../sql/writes/soft-delete.js';
import {
  type GenericController,
  hooksOf,
  overrides,
  presentationOf,
  serializeEach,
} from '../controllers/generic.controller.js';
import { LOGGER } from '../logger.js';
import type { WriteKind } from '../policies/policy.js';
import type { Presentation, RequestContext } from '../request/context.js';
import { hasObjectPermissions } from '../steps/admit.js';
import { entitiesOf, restrictRelated } from '../steps/restrict.js';
import { type Allowed, allowedRows, asChecked, checkWritten, claim, RowsChanged } from './checks.js';
import type { Draft, WriteContext } from './draft.js';
import { type LinkSteps, linkStepsFor } from './links.js';
import { validateAll } from './submissions.js';

/** Looks rows up and runs the app's checks on them. */
export type FindRows = () => Promise<readonly ObjectLiteral[]>;

interface Work extends Transaction {
  readonly write: WriteContext;
}

/** Each failed attempt means that another request's write has succeeded. */
const MOST_ATTEMPTS = 100;
/** An overridden `getObject` may itself change the row each time, so it alone is no reason to go on trying. */
const GET_OBJECT_ATTEMPTS = 3;
const LONGEST_PAUSE_MS = 50;

/**
 * The writes of one request, all or nothing. Whatever may run the app's own queries (rules, permissions, validators,
 * `serialize`) stays outside the transaction, so that no request waits for a second connection while it holds one.
 */
export class Writer {
  private readonly metadata: EntityMetadata;
  private readonly view: GenericController<ObjectLiteral>;
  private readonly bulk: boolean;

  private constructor(
    private readonly context: RequestContext,
    private readonly kind: WriteKind,
    private readonly queryset: Builder,
    private readonly allowed: Allowed,
  ) {
    this.metadata = entityOf(queryset);
    this.view = hooksOf(context);
    this.bulk = context.route.action?.repeats !== undefined;
  }

  static async for(context: RequestContext, kind: WriteKind): Promise<Writer> {
    const queryset = await restrictRelated(context, await hooksOf(context).getQueryset(context.request));
    return new Writer(context, kind, queryset, await allowedRows(context, entityOf(queryset), kind));
  }

  async create(items: readonly Submission[]): Promise<unknown[]> {
    const presentation = await presentationOf(this.context, this.queryset);
    const links = await this.validate(presentation, items, false);
    const show = await this.transact(async (work) =>
      this.readBack(work, presentation, await this.each(items, (item) => this.store(work, item, links))),
    );
    return show();
  }

  async update(
    items: readonly Submission[],
    { partial, findAgain }: { partial: boolean; findAgain: FindRows },
  ): Promise<unknown[]> {
    const found = items.map(({ instance }) => instance!);
    const presentation = await presentationOf(this.context, this.queryset);
    const links = await this.validate(presentation, items, partial);
    const show = await this.withLocked(found, findAgain, async (work, rows) => {
      const current = items.map((item, index) => ({ ...item, instance: rows[index] }));
      return this.readBack(work, presentation, await this.each(current, (item) => this.store(work, item, links)));
    });
    return show();
  }

  destroy(found: readonly ObjectLiteral[], findAgain: FindRows): Promise<void> {
    const { origins, request } = this.context;
    return this.withLocked(found, findAgain, async ({ runner, write }, rows) => {
      for (const row of rows) {
        // The default hook finds the row's entity there.
        if (!origins.has(row)) origins.set(row, { builder: this.allowed.readable });
        await markingCascade(runner, this.metadata, row, () => this.view.performDestroy(request, row, write));
      }
    });
  }

  async restore(found: readonly ObjectLiteral[], findAgain: FindRows): Promise<unknown[]> {
    const presentation = await presentationOf(this.context, this.queryset);
    const show = await this.withLocked(found, findAgain, async (work, rows) => {
      for (const row of rows) await restoreRow(work.runner, this.metadata, row);
      return this.readBack(work, presentation, rows);
    });
    return show();
  }

  private async validate(
    presentation: Presentation,
    items: readonly Submission[],
    partial: boolean,
  ): Promise<LinkSteps> {
    const { context, metadata, bulk } = this;
    await validateAll(context, metadata, presentation, items, { partial, bulk });
    return linkStepsFor(context, metadata, presentation.serializer?.writables(metadata) ?? [], items);
  }

  private transact<R>(work: (work: Work) => Promise<R>): Promise<R> {
    return this.context.database.write(this.queryset, (transaction) => {
      const afterCommit = (task: () => unknown): void =>
        transaction.afterCommit(async () => {
          try {
            await task();
          } catch (error) {
            LOGGER.error('An afterCommit task failed. The write is stored.', (error as Error | undefined)?.stack);
          }
        });
      return work({ ...transaction, write: { manager: transaction.runner.manager, afterCommit } });
    });
  }

  /** Runs `change` on locked rows. If they are no longer as the app's checks saw them, it has those checks run again. */
  private async withLocked<R>(
    found: readonly ObjectLiteral[],
    findAgain: FindRows,
    change: (work: Work, rows: readonly ObjectLiteral[]) => Promise<R>,
  ): Promise<R> {
    const { context, view, metadata, kind, allowed } = this;
    const hasPermissions = overrides(view, 'checkObjectPermissions') || (await hasObjectPermissions(context));
    let rows = found;
    let lastLocked: readonly RawRow[] | undefined;
    for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
      const compares = hasPermissions || (overrides(view, 'getObject') && attempt < GET_OBJECT_ATTEMPTS);
      const checked = compares ? asChecked(metadata, rows) : undefined;
      try {
        return await this.transact(async (work) => {
          await claim(context, work, { kind, allowed, rows, checked, lastLocked });
          return change(work, rows);
        });
      } catch (error) {
        if (!(error instanceof RowsChanged)) throw error;
        lastLocked = error.locked;
      }
      // Requests that lost together would otherwise try again together.
      if (attempt > 1) await setTimeout(Math.random() * Math.min(attempt * 5, LONGEST_PAUSE_MS));
      rows = await findAgain();
    }
    throw contention();
  }

  /** Stops at the first item that a hook refuses, and keys its errors by its index in a bulk write. */
  private async each(
    submissions: readonly Submission[],
    store: (item: Submission) => Promise<ObjectLiteral>,
  ): Promise<ObjectLiteral[]> {
    const rows: ObjectLiteral[] = [];
    const errors = new ErrorBag();
    for (const [index, item] of submissions.entries()) {
      rows.push((await errors.attemptAsync(() => store(item), this.bulk ? String(index) : undefined))!);
      errors.throwIfAny();
    }
    return rows;
  }

  private async store(work: Work, item: Submission, links: LinkSteps): Promise<ObjectLiteral> {
    const { data, instance } = item;
    const { metadata, view } = this;
    const { request, route } = this.context;
    const { options } = route;
    const entity = instance ?? (metadata.create() as ObjectLiteral);
    const baseline = new Baseline();
    if (instance) {
      // An initializer's value says nothing of what is stored, so a body that repeats it is a change.
      for (const column of metadata.columns) {
        if (!column.isSelect && valueIn(data, column.propertyPath) !== undefined) {
          dropUnloaded(metadata, instance, column);
        }
      }
      baseline.record(metadata, instance);
    }
    for (const relation of metadata.relations) {
      const linked = [valueIn(data, relation.propertyPath)].flat().filter(isRecord);
      for (const row of linked) baseline.record(relation.inverseEntityMetadata, row);
    }
    for (const step of links.first) await step(item, entity, baseline);
    const { runner } = work;
    const write = this.context.access.restricts
      ? { ...work.write, manager: managerForHooks(runner, metadata, entity, baseline) }
      : work.write;
    let saving: Promise<ObjectLiteral> | undefined;
    const save = async (extra: ObjectLiteral, created: boolean): Promise<ObjectLiteral> => {
      assign(metadata, entity, data, { options, byIdAlone: true });
      // The type of a lazy relation asks for a promise.
      for (const [name, value] of Object.entries<unknown>(extra)) {
        assign(metadata, entity, { [name]: await value }, { options });
      }
      await keepingKeysInStep(metadata, entity, () => view.preSave(request, entity, write));
      const afterSave = [];
      for (const step of links.aroundSave) afterSave.push(await step(runner, item, entity, baseline));
      await saveRow(runner, metadata, entity, { created, baseline });
      // A hook may save again.
      baseline.record(metadata, entity);
      for (const finish of afterSave) await finish?.();
      await view.postSave(request, entity, created, write);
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
        ? view.performUpdate(request, draft, write)
        : view.performCreate(request, draft, write));
    } finally {
      await Promise.allSettled([saving]);
    }
    const row = (await saving) ?? (isRecord(returned) && metadata.hasId(returned) ? returned : instance);
    if (row) return row;
    throw new ConfigurationError(
      'performCreate stored nothing. Call draft.save(), or return the entity that you stored.',
    );
  }

  /**
   * Checks the written rows, and reads them back as `getQueryset` loads them where they are still in it. It gives the
   * function that makes the reply once the transaction has ended.
   */
  private async readBack(
    { runner }: Work,
    presentation: Presentation,
    rows: readonly ObjectLiteral[],
  ): Promise<() => Awaitable<unknown[]>> {
    const { metadata } = this;
    await checkWritten(runner, this.allowed, rows);
    const inScope = await this.read(this.queryset, rows);
    const others = await this.read(
      everyRow(metadata),
      rows.filter((row) => !inScope.has(identityOf(metadata, row))),
    );
    const stored = rows.map(
      (row) => inScope.get(identityOf(metadata, row)) ?? others.get(identityOf(metadata, row)) ?? row,
    );
    await presentation.load(stored);
    if (overrides(this.view, 'serialize')) return () => serializeEach(this.context, presentation, stored);
    const shown = presentation.represent(stored);
    return () => shown;
  }

  /** Finds rows again by their keys, and gives them by the identity of the row that was asked for. */
  private async read(builder: Builder, rows: readonly ObjectLiteral[]): Promise<Map<string, ObjectLiteral>> {
    const find = (wanted: readonly ObjectLiteral[]): Promise<ObjectLiteral[]> =>
      entitiesOf(this.context, among(builder, wanted)).all();
    const identity = (row: ObjectLiteral): string => identityOf(this.metadata, row);
    const found = new Map((rows.length > 0 ? await find(rows) : []).map((row) => [identity(row), row]));
    const unmatched = rows.filter((row) => !found.has(identity(row)));
    // The database may have stored a key in a spelling of its own.
    for (const row of found.size > rows.length - unmatched.length ? unmatched : []) {
      const [stored] = await find([row]);
      if (stored) found.set(identity(row), stored);
    }
    return found;
  }
}
