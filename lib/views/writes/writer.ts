import { setTimeout } from 'node:timers/promises';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { forbidden } from '../../common/errors.js';
import type { Submission } from '../../serializers/submission.js';
import type { RawRow } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { findsEach } from '../../sql/writes/locks.js';
import { destroyAndMarkCascade, restoreRow } from '../../sql/writes/soft-delete.js';
import type { WriteKind } from '../declarations/policy.js';
import { findMatch, ifMatchOf, preconditionFailed, type StillMatches } from '../etags/if-match.js';
import { withEtag } from '../etags/reply.js';
import { checksNoRow, findsWithoutHook } from '../hooks/fast-paths.js';
import { type GenericController, hooksOf } from '../hooks/generic.controller.js';
import { readStored } from '../hooks/read-back.js';
import { type Display, displayOf, type ShownRow } from '../hooks/show.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { restrictRelated } from '../steps/restrict.js';
import { type AllowedRows, allowedRows, checkedValuesOf, checkWritten, lockAndRecheck, RowsChanged } from './checks.js';
import { saverFor, verifyNotNested } from './nested-rows.js';
import { SubmissionStore } from './store.js';
import { validateAll } from './submissions.js';
import { runWrite, type UnitOfWork, verifyNotAtomic } from './unit-of-work.js';
import { verifyVersioned } from './versions.js';

/** Looks rows up and runs the app's checks on them. */
export type FindRows = () => Promise<readonly ObjectLiteral[]>;

/** Rows that have passed the checks that run outside the transaction. */
interface CheckedRows {
  readonly rows: readonly ObjectLiteral[];
  /** Set if the request has an `If-Match`. */
  readonly stillMatches?: StillMatches;
}

/** Each failed attempt means that another request's write has succeeded. */
const MOST_ATTEMPTS = 100;
/** An overridden `getObject` may itself change the row each time, so it alone is no reason to go on trying. */
const GET_OBJECT_ATTEMPTS = 3;
const LONGEST_PAUSE_MS = 50;

/**
 * The writes of one request, all or nothing. Whatever may run the app's own queries (rules, permissions, validators,
 * `serialize`) stays outside the transaction, so that no request waits for a second connection while it holds one.
 *
 * An update goes through these steps:
 *
 *   Before the transaction  compare `If-Match`, run the policy's rules, and validate the body.
 *   In it                   lock and check the rows, store them through the hooks, check the policy, and read them back.
 *   After it                show the rows, if that runs the app's code.
 */
export class Writer {
  private readonly metadata: EntityMetadata;
  private readonly view: GenericController<ObjectLiteral>;

  private constructor(
    private readonly context: RequestContext,
    private readonly kind: WriteKind,
    private readonly queryset: Builder,
    private readonly allowed: AllowedRows,
    /** The request is about one row, so ETags apply. */
    private readonly single: boolean,
  ) {
    this.metadata = entityOf(queryset);
    this.view = hooksOf(context);
  }

  static async for(context: RequestContext, kind: WriteKind, { single = false } = {}): Promise<Writer> {
    const queryset = await restrictRelated(context, await hooksOf(context).getQueryset(context.request));
    if (!hooksOf(context).atomic) verifyNotAtomic(context.route, entityOf(queryset));
    verifyVersioned(hooksOf(context), entityOf(queryset));
    return new Writer(context, kind, queryset, await allowedRows(context, entityOf(queryset), kind), single);
  }

  async create(items: readonly Submission[]): Promise<unknown[]> {
    const display = await this.display();
    const store = await this.validate(display.presentation, items, false);
    const makeReply = await store.inBatchesOrEach(items, (storeItems) =>
      runWrite(this.context, this.queryset, async (work) => this.finish(work, display, await storeItems(work, items))),
    );
    return makeReply();
  }

  async update(
    items: readonly Submission[],
    { partial, findAgain }: { partial: boolean; findAgain: FindRows },
  ): Promise<unknown[]> {
    const found = await this.matched(items.map(({ instance }) => instance!));
    const display = await this.display();
    const store = await this.validate(display.presentation, items, partial);
    const makeReply = await store.inBatchesOrEach(items, async (storeItems, isRetry) =>
      this.withLocked(isRetry ? await this.matched(await findAgain()) : found, findAgain, async (work, rows) => {
        const current = items.map((item, index) => ({ ...item, instance: rows[index] }));
        store.requireVersions(current);
        return this.finish(work, display, await storeItems(work, current));
      }),
    );
    return makeReply();
  }

  async destroy(found: readonly ObjectLiteral[], findAgain: FindRows): Promise<void> {
    const { origins, request } = this.context;
    return this.withLocked(await this.matched(found), findAgain, async ({ onConnection, runHook, write }, rows) => {
      for (const row of rows) {
        // The default hook finds the row's entity there.
        if (!origins.has(row)) origins.set(row, { builder: this.allowed.readable });
        const destroy = (): unknown => this.view.performDestroy(request, row, write);
        await destroyAndMarkCascade(onConnection, this.metadata, row, () => runHook('performDestroy', destroy));
      }
    });
  }

  async restore(found: readonly ObjectLiteral[], findAgain: FindRows): Promise<unknown[]> {
    const display = await this.display();
    const makeReply = await this.withLocked({ rows: found }, findAgain, async (work, rows) => {
      for (const row of rows) await work.onConnection((runner) => restoreRow(runner, this.metadata, row));
      return this.finish(work, display, rows);
    });
    return makeReply();
  }

  private display(): Promise<Display> {
    return displayOf(this.context, this.view, this.queryset, { forEtag: this.single });
  }

  /** Throws a 412 unless the row matches the request's `If-Match`. */
  private async matched(rows: readonly ObjectLiteral[]): Promise<CheckedRows> {
    const { context, allowed } = this;
    const tags = this.single ? ifMatchOf(context) : undefined;
    if (tags === undefined || tags === '*') return { rows };
    const stillMatches = await findMatch(context, tags, rows[0]!);
    if (stillMatches) return { rows, stillMatches };
    // Reading the row again would not help a caller who may not write it.
    const { writable } = allowed;
    const mayWrite =
      !writable || (await context.database.read(writable, (runner) => findsEach(runner, writable, rows)));
    throw mayWrite ? preconditionFailed() : forbidden();
  }

  private async validate(
    presentation: Presentation,
    items: readonly Submission[],
    partial: boolean,
  ): Promise<SubmissionStore> {
    const { context, metadata } = this;
    const bulk = context.route.action?.bulk !== undefined;
    if (!this.view.atomic) verifyNotNested(presentation.serializer, metadata);
    await validateAll(context, metadata, presentation, items, { partial, bulk });
    const { serializer } = presentation;
    const writables = serializer?.writables(metadata) ?? [];
    const criteriaByPath = serializer?.childCriteria(metadata, context.route.outputSettings);
    const position = { queryset: this.queryset, criteriaByPath, prefix: '' };
    return new SubmissionStore(
      context,
      await saverFor(context, metadata, { serializer, writables }, items, position),
      bulk,
    );
  }

  /** Checks the written rows, and gives the function that makes the reply once the transaction has ended. */
  private async finish(
    { transaction }: UnitOfWork,
    display: Display,
    rows: readonly ObjectLiteral[],
  ): Promise<() => Promise<unknown[]>> {
    const { context, single } = this;
    if (transaction) await checkWritten(transaction.runner, this.allowed, rows);
    const stored = await readStored(context, this.queryset, display, rows);
    const show = async (): Promise<ShownRow | unknown[]> =>
      single ? display.showOne(stored[0]!) : display.show(stored);
    // A function field that throws undoes the write. The app's own `serialize` must wait until the transaction has ended.
    const early = display.runsAppCode ? undefined : await show();
    return async () => {
      const shown = early ?? (await show());
      return Array.isArray(shown) ? shown : [await withEtag(context, shown)];
    };
  }

  /** Runs `change` on locked rows. If they are no longer as the app's checks saw them, it has those checks run again. */
  private async withLocked<R>(
    first: CheckedRows,
    findAgain: FindRows,
    change: (work: UnitOfWork, rows: readonly ObjectLiteral[]) => Promise<R>,
  ): Promise<R> {
    const { context, view, metadata, kind, allowed } = this;
    const hasPermissions = !(await checksNoRow(context, view));
    let found = first;
    let lastLocked: readonly RawRow[] | undefined;
    for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
      const { rows, stillMatches } = found;
      const recheckMatch = async (): Promise<void> => {
        if (stillMatches && !(await stillMatches())) throw new RowsChanged();
      };
      const compares =
        hasPermissions || stillMatches !== undefined || (!findsWithoutHook(view) && attempt < GET_OBJECT_ATTEMPTS);
      const checked = compares ? checkedValuesOf(metadata, rows) : undefined;
      try {
        return await runWrite(context, this.queryset, async (work) => {
          const locked =
            work.transaction &&
            (await lockAndRecheck(context, work.transaction, { kind, allowed, rows, checked, lastLocked }));
          await recheckMatch();
          return change({ ...work, locked, recheckMatch }, rows);
        });
      } catch (error) {
        if (!(error instanceof RowsChanged)) throw error;
        lastLocked = error.locked ?? lastLocked;
      }
      // Requests that lost together would otherwise try again together.
      if (attempt > 1) await setTimeout(Math.random() * Math.min(attempt * 5, LONGEST_PAUSE_MS));
      found = await this.matched(await findAgain());
    }
    throw contention();
  }
}
