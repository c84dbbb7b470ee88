// Puts the values, links and nested rows of bodies into the change set, and stores them.
import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { inOrder } from '../../common/promises.js';
import type { Awaitable } from '../../common/types.js';
import { withValue } from '../../serializers/body-paths.js';
import type { Submission } from '../../serializers/submission.js';
import { identityOf } from '../../sql/builders/page-query.js';
import { isUnloaded, setLoaded } from '../../sql/model/initializers.js';
import { isMany } from '../../sql/model/paths.js';
import { hasKey, relatedTo } from '../../sql/model/properties.js';
import { assign } from '../../sql/writes/assign.js';
import type { Stored } from '../../sql/writes/store.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import { deletionOf } from '../hooks/delete-row.js';
import type { RequestContext } from '../request/context.js';
import { type AllowedRows, checkWritten } from './checks.js';
import type { Blame } from './clashes.js';
import { type Children, type Dropped, type Item, withNested } from './items.js';
import { refusalOf } from './levels.js';
import type { UnitOfWork } from './unit-of-work.js';

type PendingEdits = Record<'save' | 'remove' | 'softRemove', TrackedRow[]>;

/** A body's values without its nested rows, which have entities of their own. */
function ownData({ data, children }: Submission): ObjectLiteral {
  return [...children.keys()].reduce((rest, { path }) => withValue(rest, path, undefined), data);
}

export class ItemStore {
  /** The nested rows that have been written, by the rights that they need. */
  private readonly toAuthorize = new Map<AllowedRows, TrackedRow[]>();

  constructor(
    private readonly context: RequestContext,
    private readonly work: UnitOfWork,
    private readonly blame: Blame,
  ) {}

  /** Gives an item's entity the values of its body. An array replaces only the links that a reply shows. */
  assign({ submission, row, shownLinks }: Item): void {
    for (const [relation, shown] of shownLinks) row.setHeld(relation, shown);
    shownLinks.clear();
    assign(row.metadata, row.entity, ownData(submission), { options: this.context.route.options, byIdAlone: true });
  }

  /** Stores items whose own values have been assigned, with their nested rows. A second call finds those stored. */
  async store(items: readonly Item[]): Promise<void> {
    const { changes } = this.work;
    const edits: PendingEdits = { save: [], remove: [], softRemove: [] };
    const all = withNested(items);
    for (const item of all) {
      if (item.field) this.assign(item);
      edits.save.push(item.row);
    }
    for (const item of all) for (const children of item.children) this.stage(item.row, children, edits);
    const checksAfter = await this.checkKeys(all);
    const stored = await changes.store(edits);
    await inOrder(checksAfter);
    await this.conclude(all, stored);
    for (const { children } of items) children.length = 0;
  }

  /** Checks the policies of the nested rows, once the hooks have run too. */
  async authorize(runner: QueryRunner): Promise<void> {
    for (const [allowed, rows] of this.toAuthorize) {
      await checkWritten(
        runner,
        allowed,
        rows.flatMap(({ isGone, entity }) => (isGone ? [] : entity)),
      );
    }
  }

  private stage(
    parent: TrackedRow,
    { field: { relation, toParent, level }, items, dropped, kept }: Children,
    edits: PendingEdits,
  ): void {
    for (const child of dropped) this.drop(child, edits);
    const entities = items.map(({ row }) => row.entity);
    if (!toParent) {
      // A link to a hidden child stays, unless another child takes its place.
      if (entities.length + dropped.length > 0) {
        assign(parent.metadata, parent.entity, withValue({}, relation.propertyPath, entities[0] ?? null), {
          options: {},
          byIdAlone: entities.length === 0,
        });
      }
      return;
    }
    for (const { row } of items) if (row.isNew) row.parents.set(row.own(toParent), parent.entity);
    // The parent gets its children for listeners and hooks to see. Its baseline gets them too, so this changes nothing.
    const handled = new Set(
      [...items, ...dropped].flatMap(({ row }) => (row.isNew ? [] : identityOf(level.metadata, row.entity))),
    );
    const exchanged = (rows: readonly ObjectLiteral[]): ObjectLiteral[] => [
      ...entities,
      ...rows.filter((row) => !hasKey(level.metadata, row) || !handled.has(identityOf(level.metadata, row))),
    ];
    for (const row of kept) this.work.changes.track(level.metadata, row);
    const isLoaded = !isUnloaded(parent.metadata, parent.entity, relation);
    const before = exchanged(isLoaded ? (parent.heldBy(parent.own(relation)) ?? kept) : kept);
    const now = exchanged(isLoaded ? relatedTo(relation, [parent.entity]) : kept);
    setLoaded(parent.metadata, parent.entity, relation, isMany(relation) ? now : (now[0] ?? null));
    parent.setHeld(relation, isMany(relation) ? before : before.slice(0, 1));
  }

  private drop({ field: { toParent, rights }, row, fate, below }: Dropped, edits: PendingEdits): void {
    for (const child of below) this.drop(child, edits);
    const deletion = fate === 'delete' ? deletionOf(row.metadata) : undefined;
    if (deletion) edits[deletion].push(row);
    // The foreign key of a one-to-one is unique, so a soft-deleted row must give it up for a new child to have it.
    const makesWay = deletion === 'softRemove' && toParent?.isOneToOne && toParent.isNullable;
    if (!toParent || (deletion && !makesWay)) return;
    row.parents.set(row.own(toParent), null);
    edits.save.push(row);
    if (fate === 'unlink') memo(this.toAuthorize, rights.update!, () => []).push(row);
  }

  private async checkKeys(items: readonly Item[]): Promise<(() => Promise<void>)[]> {
    const after: (() => Promise<void>)[] = [];
    for (const item of items) {
      const blamed = <T>(check: (runner: QueryRunner) => Awaitable<T>): Promise<T> =>
        this.work
          .onConnection(async (runner) => check(runner))
          .catch((error: unknown) => {
            this.blame.onError(error, [item.row]);
            throw error;
          });
      for (const check of item.level.keyChecks) {
        item.row.followRelations();
        const later = await blamed((runner) => check(runner, item.submission, item.row));
        if (later) after.push(() => blamed(later));
      }
    }
    return after;
  }

  /** Goes through what has changed: it refuses a change to a child that may not change, and raises versions. */
  private async conclude(items: readonly Item[], { rows, links }: Stored): Promise<void> {
    if (!items.some(({ field, level, mayChange }) => field ?? level.version ?? !mayChange)) return;
    const operations = new Map(rows.toReversed().map(({ row, operation }) => [row, operation]));
    const changed = new Set([...operations.keys(), ...links.map(({ owner }) => owner)]);
    for (const { row, children, field, level, mayChange } of items.toReversed()) {
      if (
        children.some(({ items: own, dropped }) => dropped.length > 0 || own.some((child) => changed.has(child.row)))
      ) {
        changed.add(row);
      }
      if (!changed.has(row)) continue;
      // A child that is sent back as it is needs no right to change it.
      if (!mayChange) throw refusalOf(field!, 'update');
      if (field) {
        memo(this.toAuthorize, field.rights[operations.get(row) === 'insert' ? 'create' : 'update']!, () => []).push(
          row,
        );
      }
      // TypeORM raises the version only with a change of the row's own columns.
      if (level.version && !operations.has(row)) await this.work.changes.raiseVersion(row);
    }
  }
}
