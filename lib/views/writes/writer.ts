import { setTimeout } from 'node:timers/promises';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isValidationError, notFound } from '../../common/errors.js';
import { type Awaitable, isRecord } from '../../common/types.js';
import type { Submission } from '../../serializers/submission.js';
import { builderWithDeleted, withDeletedRoot } from '../../sql/builders/create.js';
import { identityOf } from '../../sql/builders/page-query.js';
import { contention } from '../../sql/connection/faults.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { type Builder, dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { findsEach, readStoredRows, type StoredRow } from '../../sql/writes/locks.js';
import type { WriteKind } from '../declarations/policy.js';
import { checkPreconditions, type StillMatches } from '../etags/if-match.js';
import { withEtag } from '../etags/reply.js';
import { checksNoRow, findsWithoutHook } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { Hooks } from '../hooks/overrides.js';
import { readStored } from '../hooks/read-back.js';
import { type Display, displayOf, type ShownRow } from '../hooks/show.js';
import type { RequestContext } from '../request/context.js';
import { underParents } from '../request/parents.js';
import { hasStatus } from '../request/status.js';
import { hasRules } from '../steps/related.js';
import { readableRows, restrictRelated } from '../steps/restrict.js';
import { changeOfBodies } from './bodies.js';
import type { Change } from './change.js';
import { type AllowedRows, allowedRows, checkWritten, requireWritable } from './checks.js';
import { Blame, isClash, keyedClash } from './clashes.js';
import { changeOfDelete, RESTORE } from './deletes.js';
import { type LastLocked, Locks, refresh, RowsChanged, seenIn } from './locks.js';
import { changeReporter } from './on-change.js';
import type { RowActionWrite } from './row-action.js';
import { runWrite, verifyNotAtomic } from './unit-of-work.js';
import { verifyVersioned } from './versions.js';

/** Looks rows up and runs the app's checks on them. */
export type FindRows = () => Promise<readonly ObjectLiteral[]>;

/** The stored rows of a write, and how to find them again if they change before they are locked. */
export interface FoundRows {
  readonly rows: readonly ObjectLiteral[];
  readonly findAgain: FindRows;
}

export const NO_ROWS: FoundRows = { rows: [], findAgain: () => Promise.resolve([]) };

/** Each failed attempt means that another request's write has succeeded. */
const MOST_ATTEMPTS = 100;
/**
 * An overridden `getObject` may itself change the row each time, and a joined row may differ on every read. So neither
 * alone is a reason to go on trying.
 */
const ATTEMPTS_IN_DOUBT = 3;
const LONGEST_PAUSE_MS = 50;

/** What the attempts of one write have learnt. */
interface Progress {
  attempt: number;
  oneByOne: boolean;
  readonly lastLocked: LastLocked;
}

/**
 * The writes of one request, all or nothing. Whatever may run the app's own queries (rules, permissions, validators,
 * `serialize`) stays outside the transaction, so that no request waits for a second connection while it holds one.
 *
 *   Before the transaction  compare `If-Match`, run the policy's rules, and validate the body.
 *   In it                   lock and check the rows, store the change set, check the policy, and read the rows back.
 *   After it                show the rows, if that runs the app's code.
 *
 * If the locked rows are not as the first step saw them, the write starts again.
 */
export class Writer {
  private readonly metadata: EntityMetadata;
  private readonly view: Hooks;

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

  static async for(
    context: RequestContext,
    kind: WriteKind,
    { single = false, onlyReads = false } = {},
  ): Promise<Writer> {
    const queryset = await restrictRelated(context, await hooksOf(context).getQueryset(context.request));
    if (!hooksOf(context).atomic) verifyNotAtomic(context.route, entityOf(queryset));
    verifyVersioned(hooksOf(context), entityOf(queryset));
    const entity = entityOf(queryset);
    const allowed = onlyReads
      ? { readable: withDeletedRoot(await readableRows(context, entity)) }
      : await allowedRows(context, entity, kind);
    return new Writer(context, kind, queryset, allowed, single);
  }

  /** Creates or updates a row for each body, and returns the reply's rows. */
  async save(
    found: FoundRows,
    bodiesFor: (rows: readonly ObjectLiteral[]) => readonly Submission[],
    { partial = false } = {},
  ): Promise<unknown[]> {
    const { context, queryset, single } = this;
    return this.runAndShow(found, (rows, { presentation }) =>
      changeOfBodies(context, queryset, presentation, bodiesFor(rows), { partial, bulk: !single }),
    );
  }

  async destroy(found: FoundRows): Promise<void> {
    await this.run(
      found,
      () => changeOfDelete(this.context),
      () => undefined,
    );
  }

  restore(found: FoundRows): Promise<unknown[]> {
    return this.runAndShow(found, () => RESTORE);
  }

  /** Runs a row action. The reply is what the action has to say, or else its row. */
  async act(found: FoundRows, action: RowActionWrite): Promise<unknown> {
    const [row] = await this.runAndShow(
      found,
      (rows, { presentation }) => action.changeOf(this.metadata, presentation, rows),
      () => action.shown,
    );
    if (action.shown.length > 0) return row;
    if (action.reply === undefined) this.context.setStatus(204);
    return action.reply;
  }

  private async runAndShow(
    found: FoundRows,
    prepare: (rows: readonly ObjectLiteral[], display: Display) => Awaitable<Change>,
    rowsToShow = (written: readonly ObjectLiteral[]): readonly ObjectLiteral[] => written,
  ): Promise<unknown[]> {
    const { context, view, queryset, single } = this;
    let display: Display;
    const show = async (rows: ObjectLiteral[]): Promise<ShownRow | unknown[]> =>
      single ? display.showOne(rows[0]!) : display.show(rows);
    const { stored, early } = await this.run(
      found,
      async (rows) => prepare(rows, (display ??= await displayOf(context, view, queryset, { forEtag: single }))),
      async (written) => {
        const wanted = rowsToShow(written);
        if (wanted.length === 0) return { stored: [], early: [] };
        const rows = await readStored(context, queryset, display, wanted);
        // A function field that throws undoes the write. The app's own `serialize` must wait for the transaction to end.
        return { stored: rows, early: display.runsAppCode ? undefined : await show(rows) };
      },
    );
    const shown = early ?? (await show(stored));
    return Array.isArray(shown) ? shown : [await withEtag(context, shown)];
  }

  /** Makes a change of the rows, and stores it. `finish` gets the written rows, and runs last in the transaction. */
  private async run<R>(
    { rows: first, findAgain }: FoundRows,
    prepare: (rows: readonly ObjectLiteral[]) => Awaitable<Change>,
    finish: (written: readonly ObjectLiteral[]) => Awaitable<R>,
  ): Promise<R> {
    const progress: Progress = { attempt: 1, oneByOne: false, lastLocked: new Map() };
    for (let rows = first; progress.attempt <= MOST_ATTEMPTS; progress.attempt++, rows = await findAgain()) {
      const { stillMatches, change } = await this.beforeTransaction(rows, prepare);
      const blame = new Blame();
      try {
        return await this.inTransaction({ rows, stillMatches, change, blame, progress }, finish);
      } catch (error) {
        // A batch that is refused does not tell which item is at fault, so each is tried by itself.
        if (blame.isUnknown && (isValidationError(error) || isClash(error))) progress.oneByOne = true;
        else if (isClash(error)) throw await keyedClash(this.context, error, blame.culpritOf(error));
        else if (!(error instanceof RowsChanged)) throw error;
      }
      // Requests that lost together would otherwise try again together.
      if (progress.attempt > 1) await setTimeout(Math.random() * Math.min(progress.attempt * 5, LONGEST_PAUSE_MS));
    }
    throw contention();
  }

  /** Faults are reported in this order: a hidden row, a row that the caller may not write, `If-Match`, and the body. */
  private async beforeTransaction(
    rows: readonly ObjectLiteral[],
    prepare: (rows: readonly ObjectLiteral[]) => Awaitable<Change>,
  ): Promise<{ stillMatches: StillMatches | undefined; change: Change }> {
    const { context, allowed } = this;
    const readable = underParents(context, allowed.readable);
    // The app's own `getObject` has applied neither the policy nor the route's parents.
    const unchecked = isRestricted(readable) ? rows.filter((row) => !context.origins.get(row)?.builder) : [];
    if (
      unchecked.length > 0 &&
      !(await context.database.read(readable, (runner) => findsEach(runner, readable, unchecked)))
    ) {
      throw notFound();
    }
    try {
      const isConditional = this.single && (this.kind === 'update' || this.kind === 'delete');
      const stillMatches = isConditional ? await checkPreconditions(context, rows[0]!) : undefined;
      const change = await prepare(rows);
      if (change.runsHooks) await this.loadRulesOfRelations();
      return { stillMatches, change };
    } catch (error) {
      if (isValidationError(error) || hasStatus(error, 400, 409, 412)) await requireWritable(context, allowed, rows);
      throw error;
    }
  }

  /** If a hook replaces a relation's rows, only the visible ones go. The rules that say which must not run in the transaction. */
  private async loadRulesOfRelations(): Promise<void> {
    const { context, metadata, kind } = this;
    if (kind === 'create' || !context.access.restricts) return;
    for (const { isWithJoinColumn, inverseEntityMetadata: entity } of metadata.relations) {
      if (isWithJoinColumn || !hasRules(context, entity)) continue;
      // A rule that fails is remembered, and fails the write only if a hook does need it.
      await context.access.readRules(entity).catch(() => undefined);
    }
  }

  private async inTransaction<R>(
    given: {
      rows: readonly ObjectLiteral[];
      stillMatches: StillMatches | undefined;
      change: Change;
      blame: Blame;
      progress: Progress;
    },
    finish: (written: readonly ObjectLiteral[]) => Awaitable<R>,
  ): Promise<R> {
    const { context, view, metadata, queryset, kind, allowed } = this;
    const { rows, stillMatches, change, blame, progress } = given;
    const isEarly = progress.attempt < ATTEMPTS_IN_DOUBT;
    const wereSeen =
      rows.length > 0 &&
      (change.looksAtRows === true ||
        stillMatches !== undefined ||
        (isEarly && !findsWithoutHook(view)) ||
        !(await checksNoRow(context, view)));
    const seen = wereSeen ? seenIn(metadata, rows) : undefined;
    const recheckMatch = async (): Promise<void> => {
      if (stillMatches && !(await stillMatches())) throw new RowsChanged();
    };

    return runWrite(context, queryset, { oneByOne: progress.oneByOne, onError: blame.onError }, async (work) => {
      const { transaction, changes } = work;
      const { user } = context.request as { user?: unknown };
      for (const linked of [user, ...context.parents.map(({ row }) => row)]) {
        if (isRecord(linked)) changes.onlyLink(linked);
      }
      const locks = transaction && new Locks(context, transaction, progress.lastLocked);
      if (locks && dialectOf(dataSourceOf(metadata)).readsSnapshot) await change.lockFirst?.(locks.runner);
      let stored: readonly (StoredRow | undefined)[] = [];
      if (rows.length > 0) {
        const decidesByRows = change.checksPolicy === true;
        stored = await (
          locks?.lockRows({ kind, allowed, rows, seen, comparesJoins: isEarly, decidesByRows }) ??
          this.readUnlocked(rows)
        ).catch((error: unknown) => {
          // A bulk action is for the rows that match its filters now.
          throw decidesByRows && !this.single && isEarly && hasStatus(error, 404) ? new RowsChanged() : error;
        });
      }
      await recheckMatch();
      const tracked = rows.map((row, index) => changes.track(metadata, row, stored[index]));
      const report = changeReporter(context, work, metadata, tracked);
      const written = await change.apply({ work, locks, blame, rows: tracked, recheckMatch });
      if (transaction && !change.checksPolicy) await checkWritten(transaction.runner, allowed, written);
      if (report) await report(change, written);
      return finish(written);
    });
  }

  /** Without a transaction, the rows are read again only for the foreign keys that their entities lack. */
  private async readUnlocked(rows: readonly ObjectLiteral[]): Promise<(StoredRow | undefined)[]> {
    const { context, metadata } = this;
    const table = builderWithDeleted(metadata);
    const found = await context.database.read(table, (runner) => readStoredRows(runner, table, rows));
    return rows.map((row) => {
      const stored = found.get(identityOf(metadata, row));
      if (stored) refresh(metadata, row, stored);
      return stored;
    });
  }
}
