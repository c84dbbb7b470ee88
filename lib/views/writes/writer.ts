import { Logger } from '@nestjs/common';
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, RequestError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import type { Submission } from '../../serializers/validation.js';
import { everyRow } from '../../sql/builders.js';
import { getterOf, setterOf } from '../../sql/properties.js';
import { type Builder, entityOf, isRestricted } from '../../sql/typeorm.js';
import { assign, keepingKeysInStep } from '../../sql/writes/assign.js';
import { among, findsAll, identityOf, insert, lock, recover, snapshotOf, update } from '../../sql/writes/persist.js';
import { ACTIONS } from '../controllers/actions.js';
import type { GenericController } from '../controllers/generic.controller.js';
import type { Exchange } from '../exchange.js';
import { type Presentation, presentationFor } from '../reads/presentation.js';
import { entitiesOf, notFound } from '../reads/reading.js';
import { withAlwaysBackends } from '../reads/scoping.js';
import type { Draft, WriteContext } from './draft.js';
import { HiddenLinks } from './hidden-links.js';
import { validateAll } from './submissions.js';

interface Transaction {
  readonly runner: QueryRunner;
  readonly write: WriteContext;
}

/**
 * The writes of one request, all or nothing. Whatever may run the user's own queries (scopes, permissions, validators)
 * comes before the transaction, so that no request waits for a second connection while it holds one.
 */
export class Writer {
  private readonly metadata: EntityMetadata;
  private readonly view: GenericController<ObjectLiteral>;
  private readonly bulk: boolean;

  private constructor(
    private readonly exchange: Exchange,
    private readonly queryset: Builder,
    /** The rows that `alwaysBackends` allow. */
    private readonly allowed: Builder,
    private readonly presentation: Presentation,
  ) {
    this.metadata = entityOf(queryset);
    this.view = exchange.generic!;
    this.bulk = exchange.route.action !== undefined && ACTIONS[exchange.route.action].repeats !== undefined;
  }

  static async for(exchange: Exchange): Promise<Writer> {
    const queryset = await exchange.generic!.getQueryset(exchange.request);
    const metadata = entityOf(queryset);
    const allowed = await withAlwaysBackends(exchange, everyRow(metadata));
    // An override of `getObject` may have found its row by other means.
    exchange.lookedUp ??= allowed;
    return new Writer(exchange, queryset, allowed, await presentationFor(exchange, queryset));
  }

  async create(submissions: readonly Submission[]): Promise<unknown[]> {
    await validateAll(this.exchange, this.metadata, this.presentation, submissions, {
      partial: false,
      bulk: this.bulk,
    });
    return this.transact(async (transaction) =>
      this.reply(transaction, await this.each(submissions, (item) => this.store(transaction, item))),
    );
  }

  async update(submissions: readonly Submission[], { partial }: { partial: boolean }): Promise<unknown[]> {
    await validateAll(this.exchange, this.metadata, this.presentation, submissions, { partial, bulk: this.bulk });
    const hidden = await HiddenLinks.for(this.exchange, this.metadata, submissions);
    return this.transact(async (transaction) => {
      await this.claim(
        transaction,
        submissions.map(({ instance }) => instance!),
      );
      return this.reply(transaction, await this.each(submissions, (item) => this.store(transaction, item, hidden)));
    });
  }

  destroy(rows: readonly ObjectLiteral[]): Promise<void> {
    return this.transact(async (transaction) => {
      await this.claim(transaction, rows);
      for (const row of rows) await this.view.performDestroy(this.exchange.request, row, transaction.write);
    });
  }

  restore(row: ObjectLiteral): Promise<unknown[]> {
    return this.transact(async (transaction) => {
      await this.claim(transaction, [row]);
      await recover(transaction.write.manager, this.metadata, row);
      return this.reply(transaction, [row]);
    });
  }

  private async transact<R>(work: (transaction: Transaction) => Promise<R>): Promise<R> {
    const tasks: (() => unknown)[] = [];
    const result = await this.exchange.database.write(this.queryset, (runner) =>
      work({ runner, write: { manager: runner.manager, afterCommit: (task) => void tasks.push(task) } }),
    );
    for (const task of tasks) {
      try {
        await task();
      } catch (error) {
        new Logger('Filternaut').error(
          'An afterCommit task failed. The write is stored.',
          (error as Error | undefined)?.stack,
        );
      }
    }
    return result;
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

  /** Locks rows that were looked up earlier, makes sure that they are still in scope, and reads their columns again. */
  private async claim({ runner }: Transaction, rows: readonly ObjectLiteral[]): Promise<void> {
    const { metadata, exchange } = this;
    await lock(runner, metadata, rows);
    if (!(await findsAll(runner, exchange.lookedUp!, rows))) throw notFound();
    const stored = await this.read(everyRow(metadata), rows);
    const columns = metadata.columns.filter(({ isVirtual, isSelect }) => isSelect && !isVirtual);
    for (const row of rows) {
      for (const column of columns) setterOf(column)(row, getterOf(column)(stored.get(identityOf(metadata, row))!));
    }
  }

  private async store(
    { runner, write }: Transaction,
    item: Submission,
    hidden: readonly HiddenLinks[] = [],
  ): Promise<ObjectLiteral> {
    const { data, instance } = item;
    const { metadata, view } = this;
    const { request, route } = this.exchange;
    const entity = instance ?? (metadata.create() as ObjectLiteral);
    const before = snapshotOf(metadata, entity);
    let saving: Promise<ObjectLiteral> | undefined;
    const save = async (extra: ObjectLiteral, created: boolean): Promise<ObjectLiteral> => {
      assign(metadata, entity, data, route.options);
      // The type of a lazy relation asks for a promise.
      for (const [name, value] of Object.entries<unknown>(extra)) {
        assign(metadata, entity, { [name]: await value }, route.options);
      }
      await keepingKeysInStep(metadata, entity, () => view.preSave(request, entity, write));
      const undo = [];
      for (const links of hidden) undo.push(await links.keep(runner, item, entity));
      await (created ? insert(runner, metadata, entity) : update(runner, metadata, entity, before));
      for (const hide of undo) hide?.();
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

  /** Reads the written rows back, as `getQueryset` loads them where they are still in it. */
  private async reply({ runner }: Transaction, rows: readonly ObjectLiteral[]): Promise<unknown[]> {
    const { metadata, allowed } = this;
    if (isRestricted(allowed) && !(await findsAll(runner, allowed, rows))) {
      throw new RequestError(403, 'This would put the row out of your reach.');
    }
    const inScope = await this.read(this.queryset, rows);
    const others = await this.read(
      everyRow(metadata),
      rows.filter((row) => !inScope.has(identityOf(metadata, row))),
    );
    return this.presentation.serialize(
      rows.map((row) => inScope.get(identityOf(metadata, row)) ?? others.get(identityOf(metadata, row)) ?? row),
    );
  }

  private async read(builder: Builder, rows: readonly ObjectLiteral[]): Promise<Map<string, ObjectLiteral>> {
    const found = rows.length > 0 ? await entitiesOf(this.exchange, among(builder, rows)).all() : [];
    return new Map(found.map((row) => [identityOf(this.metadata, row), row]));
  }
}
