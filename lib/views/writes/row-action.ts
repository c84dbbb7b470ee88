import type { EntityMetadata, EntityTarget, ObjectLiteral, QueryRunner } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, forbidden, notFound, RequestError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { isQ } from '../../q/q.js';
import { parseInput } from '../../serializers/input-schema.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { keyField } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { columnValueOf, setterOf } from '../../sql/model/properties.js';
import { type Builder, dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { syncForeignKeysAfter } from '../../sql/writes/assign.js';
import { foundAmong } from '../../sql/writes/locks.js';
import { tableRowId, type TrackedRow } from '../../sql/writes/tracked-row.js';
import {
  inputEntityOf,
  isSerializer,
  type RowActionContext,
  type RowActionDefinition,
} from '../declarations/row-action.js';
import { bodyOf } from '../request/body.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { readableRows } from '../steps/restrict.js';
import type { Attempt, Change } from './change.js';
import { type AllowedRows, allowedRows, checkWritten } from './checks.js';
import type { Locks } from './locks.js';
import { withSaveHooks } from './save-hooks.js';
import { submission, validateAll } from './submissions.js';
import type { UnitOfWork } from './unit-of-work.js';
import { VersionField } from './versions.js';

// Runs the handler of a row action on locked rows, and stores what it changes.

/** The rows for which an action's `when` holds. There is no builder if it has none. */
export async function applicableRows(
  context: RequestContext,
  { when, name }: RowActionDefinition,
  metadata: EntityMetadata,
): Promise<Builder | undefined> {
  if (when === undefined) return undefined;
  const q: unknown = typeof when === 'function' ? await when(context.request) : when;
  const own = `The "when" of the action "${name}"`;
  if (!isQ(q)) throw new ConfigurationError(`${own} returned ${excerpt(q)}. Return a Q.`);
  const visibility = context.access.visibility(context.purpose);
  return applyRules(builderWithDeleted(metadata), [{ q, options: context.route.options, name: own }], visibility);
}

export const wrongState = ({ message }: RowActionDefinition): Error =>
  new RequestError(409, message ?? 'This action does not apply to the row as it is now.', { code: 'wrong_state' });

/** The key of a row to lock. An id that its column cannot hold names no row. */
export function keyFrom({ route }: RequestContext, { primaryColumns }: EntityMetadata, id: unknown): ObjectLiteral {
  const key = {};
  for (const column of primaryColumns) {
    const given =
      (isRecord(id) ? columnValueOf(column, id) : undefined) ?? (primaryColumns.length === 1 ? id : undefined);
    const value = new ErrorBag().attempt(() => keyField(typeOf(column)).clean(given, route.options));
    if (value === undefined) throw notFound();
    setterOf(column)(key, value);
  }
  return key;
}

export function callHandler(
  { view, request }: RequestContext,
  { handler }: RowActionDefinition,
  row: ObjectLiteral,
  given: RowActionContext<unknown>,
): unknown {
  return (view as Record<string, (...args: unknown[]) => unknown>)[handler]!(request, row, given);
}

/** The rows that the caller may write, or the reason why they may write none. That matters only if a row is changed. */
type Rights = { readonly allowed: AllowedRows } | { readonly refusal: unknown };

/** A locked row that the handler may change. */
interface Held {
  readonly row: TrackedRow;
  readonly rights: Rights;
  /** Whether the policy let the caller write it when it was locked. */
  readonly wasWritable: boolean;
  /** The controller's save hooks are for its entity. */
  readonly isOwn: boolean;
  isChanged: boolean;
}

/** One attempt at an action. */
class Run {
  private readonly held = new Map<string, Held>();
  private readonly runner: QueryRunner;

  constructor(
    private readonly context: RequestContext,
    private readonly metadata: EntityMetadata,
    private readonly work: UnitOfWork,
    private readonly locks: Locks,
  ) {
    this.runner = locks.runner;
  }

  /** Keeps rows of one entity for the handler, and notes which of them the caller may write as they are now. */
  async hold(metadata: EntityMetadata, rows: readonly TrackedRow[]): Promise<Held[]> {
    const rights = await rightsTo(this.context, metadata);
    const [entities, before] = [
      rows.map(({ entity }) => entity),
      'allowed' in rights ? rights.allowed.before : undefined,
    ];
    const writable = new Set(
      before ? await foundAmong(this.runner, before, entities) : 'allowed' in rights ? entities : [],
    );
    const isOwn = metadata.target === this.metadata.target;
    return rows.map((row) =>
      memo(this.held, tableRowId(metadata, row.entity), () => ({
        row,
        rights,
        isOwn,
        wasWritable: writable.has(row.entity),
        isChanged: false,
      })),
    );
  }

  async lock(target: EntityTarget<ObjectLiteral>, id: unknown): Promise<Held> {
    const metadata = dataSourceOf(this.metadata).getMetadata(target);
    const stored = await this.locks.lockOne(
      await readableRows(this.context, metadata),
      keyFrom(this.context, metadata, id),
    );
    return (
      this.held.get(tableRowId(metadata, stored.entity)) ??
      (await this.hold(metadata, [this.work.changes.track(metadata, stored.entity, stored)]))[0]!
    );
  }

  /** Stores a row after its handler. `since` is the length that the journal had before that. */
  async store(held: Held, since: number, { alwaysHooks }: { alwaysHooks: boolean }): Promise<void> {
    const { context, work } = this;
    const { changes } = work;
    const { row } = held;
    const isChanged = changes.hasWritten(row, since) || row.hasChanges;
    if (isChanged) requireWasWritable(held);
    const save = (): Promise<unknown> => changes.store({ save: [row] });
    if (held.isOwn && !row.isGone && (isChanged || alwaysHooks)) await withSaveHooks(context, work, row, save);
    else await save();
    held.isChanged ||= isChanged || alwaysHooks;
    const hasOwnUpdate = changes.journal.slice(since).some(({ rows }) => rows.some((written) => written.row === row));
    // TypeORM raises the version only with a change of the row's own columns.
    if (isChanged && !hasOwnUpdate && VersionField.of(context, row.metadata, undefined)) {
      await changes.raiseVersion(row);
    }
  }

  /** Checks the policies on the end state of the rows that were changed. */
  async authorize(): Promise<void> {
    const byEntity = new Map<EntityMetadata, { allowed: AllowedRows; rows: ObjectLiteral[] }>();
    for (const { row, rights, isChanged } of this.held.values()) {
      if (isChanged && !row.isGone && 'allowed' in rights) {
        memo(byEntity, entityOf(rights.allowed.readable), () => ({ allowed: rights.allowed, rows: [] })).rows.push(
          row.entity,
        );
      }
    }
    for (const { allowed, rows } of byEntity.values()) await checkWritten(this.runner, allowed, rows);
  }
}

const rightsTo = (context: RequestContext, metadata: EntityMetadata): Promise<Rights> =>
  allowedRows(context, metadata, 'update').then(
    (allowed) => ({ allowed }),
    (refusal: unknown) => ({ refusal }),
  );

function requireWasWritable({ rights, wasWritable }: Held): void {
  if (!wasWritable) throw 'allowed' in rights ? forbidden(rights.allowed.message) : rights.refusal;
}

/** One request's row action, on one row or on many. */
export class RowActionWrite {
  /** What to answer with in place of the row, once the write has run. */
  reply: unknown;
  /** The row that the reply shows. There is none if it has another body, or if the handler has deleted the row. */
  shown: ObjectLiteral[] = [];

  private readonly action: RowActionDefinition;
  private readonly isBulk: boolean;

  constructor(private readonly context: RequestContext) {
    this.action = context.route.action!.row!;
    this.isBulk = context.route.action!.bulk === true;
  }

  /** Runs the app's rules and validates the body, and gives the change that runs the handler. */
  async changeOf(
    metadata: EntityMetadata,
    presentation: Presentation,
    found: readonly ObjectLiteral[],
  ): Promise<Change> {
    const { context, action, isBulk } = this;
    const applicable = await applicableRows(context, action, metadata);
    const input = await this.inputOf(metadata, presentation, isBulk ? undefined : found[0]);
    // This runs the write rule now, outside the transaction.
    await rightsTo(context, metadata);
    const writes = action.rule !== 'read';

    const apply = async ({ work, locks, rows }: Attempt): Promise<readonly ObjectLiteral[]> => {
      const run = new Run(context, metadata, work, locks!);
      const entities = rows.map(({ entity }) => entity);
      const fitting = new Set(applicable ? await foundAmong(locks!.runner, applicable, entities) : entities);
      const all = await run.hold(metadata, rows);
      const chosen = all.filter(({ row }) => fitting.has(row.entity));
      if (writes) (isBulk ? chosen : all).forEach(requireWasWritable);
      if (!isBulk && chosen.length === 0) throw wrongState(action);
      if (isSerializer(action.input)) {
        for (const linked of Object.values(input as object)
          .flat()
          .filter(isRecord)) {
          work.changes.onlyLink(linked);
        }
      }

      for (const own of chosen) {
        const { entity } = own.row;
        const [others, since] = [new Set<Held>(), work.changes.journal.length];
        const lock = async (target: EntityTarget<ObjectLiteral>, id: unknown): Promise<never> => {
          const other = await run.lock(target, id);
          if (other !== own) others.add(other);
          return other.row.entity as never;
        };
        let result: unknown;
        await syncForeignKeysAfter(own.row.metadata, entity, async () => {
          result = await work.runHook(action.handler, () =>
            callHandler(context, action, entity, { ...work.write, input, lock }),
          );
        });
        // The others come first, since the row may take a unique value that one of them gives up.
        for (const other of others) await run.store(other, since, { alwaysHooks: false });
        await run.store(own, since, { alwaysHooks: writes });
        const returned =
          result === undefined ? own : [own, ...others].find(({ row, isOwn }) => isOwn && row.entity === result);
        this.reply = returned ? undefined : result;
        this.shown = returned && !returned.row.isGone && !isBulk ? [returned.row.entity] : [];
      }
      await run.authorize();
      if (isBulk) this.reply = { done: chosen.length, skipped: all.length - chosen.length };
      return chosen.map(({ row }) => row.entity);
    };
    return { runsHooks: true, checksPolicy: true, looksAtRows: isSerializer(action.input) && !isBulk, apply };
  }

  private async inputOf(
    rows: EntityMetadata,
    presentation: Presentation,
    row: ObjectLiteral | undefined,
  ): Promise<unknown> {
    const {
      context,
      action: { input },
    } = this;
    if (!input) return undefined;
    const body = bodyOf(context.request) ?? {};
    if (!isSerializer(input)) return parseInput(input, body);
    const metadata = inputEntityOf(input, rows);
    const item = submission(body, { instance: metadata === rows ? row : undefined });
    await validateAll(context, metadata, { ...presentation, serializer: input }, [item], {
      partial: false,
      bulk: false,
      isInput: true,
    });
    return item.data;
  }
}
