// Locks and checks the stored children that some bodies are about, before any row is changed. For example, an invoice
// has the lines 1 and 2, and a PUT sends `lines: [{ id: 1, quantity: 3 }, { quantity: 1 }]`. Both lines are locked. Line
// 1 is bound to the first item, a new line to the second, and line 2 is dropped if the caller may delete it.
import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { placeUnder } from '../../serializers/body-paths.js';
import type { Submission } from '../../serializers/submission.js';
import { builderWithDeleted, withDeletedRoot } from '../../sql/builders/create.js';
import { identityOf, withKeys } from '../../sql/builders/page-query.js';
import { storedOf } from '../../sql/compiler/keys.js';
import { joinColumnsOf } from '../../sql/compiler/row.js';
import { isUnloaded } from '../../sql/model/initializers.js';
import { isMany } from '../../sql/model/paths.js';
import { relatedTo } from '../../sql/model/properties.js';
import { loadEntities } from '../../sql/reads/loader.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { hasWriteListeners } from '../../sql/typeorm/loading.js';
import { OWN_COLUMNS } from '../../sql/visibility/visibility.js';
import type { ChangeSet } from '../../sql/writes/change-set.js';
import { foundAmong, readRaw, readStoredRows } from '../../sql/writes/locks.js';
import { refersTo, textOfTarget, type TrackedRow } from '../../sql/writes/tracked-row.js';
import { requireSameLinks } from './field-rights.js';
import { type Dropped, type Item, itemOf } from './items.js';
import { type Level, type NestedField, refusalOf } from './levels.js';
import { sends } from './links.js';
import { isSoftDeleted, type Locks, refresh, RowsChanged, seenIn } from './locks.js';

type Right = keyof NestedField['rights'];

/** A stored row, and the children that it had when they were read. */
type Family = readonly [parent: TrackedRow, children: readonly ObjectLiteral[]];

/**
 * Where a transaction reads a snapshot, that is taken at its first plain read. So the rows that the bodies name are all
 * locked before then, and the snapshot has whatever the writes that held those locks have done.
 */
export async function lockNamedRows(
  runner: QueryRunner,
  { metadata, nested }: Level,
  items: readonly Submission[],
): Promise<void> {
  await readRaw(
    runner,
    metadata,
    items.flatMap(({ instance }) => instance ?? []),
    { lock: true },
  );
  for (const { field, level } of nested) {
    await lockNamedRows(
      runner,
      level,
      items.flatMap(({ children }) => children.get(field) ?? []),
    );
  }
}

export class NestedRows {
  constructor(
    /** A write that is not atomic has none, and no nested field. */
    private readonly given: Locks | undefined,
    private readonly changes: ChangeSet,
    /** Whether a hook may look at the children of the route's own rows. */
    private readonly hasHooks: boolean,
  ) {}

  private get locks(): Locks {
    return this.given!;
  }

  /** Fills the `shownLinks` and the `children` of items of one level, at any depth. */
  async lock(level: Level, items: readonly Item[]): Promise<void> {
    for (const [relation, read] of level.shownLinks) {
      const owners = items.filter(({ row, submission }) => !row.isNew && sends(submission, relation.propertyPath));
      const shown = await read(owners.map(({ row }) => row.entity));
      for (const [index, { shownLinks }] of owners.entries()) shownLinks.set(relation, shown[index]!);
    }
    for (const field of level.fixed) for (const item of items) requireSameLinks(field, item);
    for (const field of level.nested) {
      const parents = items.filter(({ submission }) => submission.children.has(field.field));
      if (parents.length > 0) await this.lock(field.level, await this.lockField(field, parents));
    }
  }

  private async lockField(field: NestedField, parents: readonly Item[]): Promise<Item[]> {
    const { level, relation, missing } = field;
    const identity = (row: ObjectLiteral): string => identityOf(level.metadata, row);
    const sentBy = ({ submission }: Item): readonly Submission[] => submission.children.get(field.field)!;
    const namedBy = (parent: Item): ObjectLiteral[] =>
      sentBy(parent)
        .map(({ instance }) => instance)
        .filter((row) => row !== undefined);
    const others = (parent: Item, rows: readonly ObjectLiteral[] = []): ObjectLiteral[] => {
      const named = new Set(namedBy(parent).map(identity));
      return rows.filter((row) => !named.has(identity(row)));
    };
    const stored = parents.filter(({ row }) => !row.isNew);
    const entities = stored.map(({ row }) => row.entity);
    const shown = missing === 'keep' ? [] : await this.readable(field, await field.readShown(entities));
    const leftOut = new Map(stored.map((parent, index) => [parent, others(parent, shown[index])]));
    const rows = await this.lockChildren(
      field,
      stored.map((parent) => [parent.row, [...namedBy(parent), ...leftOut.get(parent)!]]),
    );
    const named = stored.flatMap(namedBy);
    if (level.validatesRow) {
      await this.locks.requireAsSeen(
        level.metadata,
        seenIn(level.metadata, named),
        named.map((row) => rows.get(identity(row))!.entity),
      );
    }
    const mayChange = await this.permitted(
      field,
      'update',
      named.map((row) => rows.get(identity(row))!),
    );

    const all: Item[] = [];
    const dropped = new Map(
      (
        await this.drop(
          field,
          [...leftOut.values()].flat().map((row) => rows.get(identity(row))!),
        )
      ).map((found) => [identity(found.row.entity), found]),
    );
    for (const parent of parents) {
      const items = sentBy(parent).map((sent, index) => {
        const row = sent.instance && rows.get(identity(sent.instance))!;
        if (!row && !field.rights.create) throw refusalOf(field, 'create');
        const at = placeUnder(parent.at, isMany(relation) ? `${field.field.name}.${index}` : field.field.name);
        const submission = { ...sent, instance: row?.entity };
        return itemOf(this.changes, { level, submission, at, field, mayChange: !row || mayChange.has(row) }, row);
      });
      const own = (leftOut.get(parent) ?? []).map((row) => dropped.get(identity(row))!);
      if (!parent.row.isNew && own.length === 0 && items[0]?.row.isNew) {
        own.push(...(await this.deletedPredecessor(field, parent.row)));
      }
      parent.children.push({ field, items, dropped: own, kept: [] });
      all.push(...items);
    }
    level.version?.requireCurrent(all);

    const isLookedAt = this.hasHooks || hasWriteListeners(relation.entityMetadata);
    const unloaded = stored.filter(({ row }) => isLookedAt && isUnloaded(row.metadata, row.entity, relation));
    const visible = await field.readWhole(unloaded.map(({ row }) => row.entity));
    for (const [index, parent] of unloaded.entries()) {
      parent.children.at(-1)!.kept = others(parent, visible[index]).filter((row) => !dropped.has(identity(row)));
    }
    return all;
  }

  /** The app's own query may have loaded children that are hidden or deleted. */
  private async readable({ readable, level }: NestedField, children: ObjectLiteral[][]): Promise<ObjectLiteral[][]> {
    if (!isRestricted(readable) && !level.metadata.deleteDateColumn) return children;
    const found = new Set(await foundAmong(this.locks.runner, readable, children.flat()));
    return children.map((rows) => rows.filter((row) => found.has(row)));
  }

  /** Locks children, and gives them by their identity. The write starts again if one is no longer its parent's. */
  private async lockChildren(field: NestedField, families: readonly Family[]): Promise<Map<string, TrackedRow>> {
    const {
      relation,
      toParent,
      readable,
      level: { metadata },
    } = field;
    const children = families.flatMap(([, rows]) => rows);
    const locked = await this.locks.lockChildren(readable, children);
    const rows = new Map<string, TrackedRow>();
    for (const [parent, own] of families) {
      // A copy that `getQueryset` joined has its own joins, which hooks and listeners may use.
      const loaded = isUnloaded(parent.metadata, parent.entity, relation) ? [] : relatedTo(relation, [parent.entity]);
      const joined = new Map(loaded.map((row) => [identityOf(metadata, row), row]));
      for (const identity of own.map((child) => identityOf(metadata, child))) {
        const stored = locked.get(identity)!;
        const isChild = toParent
          ? refersTo(stored, toParent, parent.entity)
          : parent.storedLink(relation) === textOfTarget(relation, stored.entity);
        if (!isChild) throw new RowsChanged();
        const entity = joined.get(identity) ?? stored.entity;
        refresh(metadata, entity, stored);
        rows.set(identity, Object.assign(this.changes.track(metadata, entity, stored), { isNested: true }));
      }
    }
    return rows;
  }

  /** Those of the rows that the policy lets the caller write. */
  private async permitted(
    { rights }: NestedField,
    right: Right,
    rows: readonly TrackedRow[],
  ): Promise<Set<TrackedRow>> {
    const { before: writable } = rights[right] ?? {};
    if (!writable) return new Set(rights[right] ? rows : []);
    const found = new Set(
      await foundAmong(
        this.locks.runner,
        writable,
        rows.map(({ entity }) => entity),
      ),
    );
    return new Set(rows.filter(({ entity }) => found.has(entity)));
  }

  /** Checks that children may be left out. Those that are deleted take their own nested rows with them. */
  private async drop(field: NestedField, rows: readonly TrackedRow[]): Promise<Dropped[]> {
    if (rows.length === 0) return [];
    const fate = field.missing === 'delete' ? 'delete' : 'unlink';
    // Where the parent holds the key, unlinking changes only the parent.
    const right = fate === 'delete' ? 'delete' : field.toParent && 'update';
    const isRefused = right ? (await this.permitted(field, right, rows)).size < rows.length : field.isFixed;
    if (isRefused) throw refusalOf(field, right ?? 'update');
    const dropped = rows.map((row): Dropped => ({ field, row, fate, below: [] }));
    for (const inner of fate === 'delete' ? field.level.nested : []) {
      // A soft-deleted child can be restored, so nothing below it is lost for good.
      const isFinal = inner.missing === 'unlink' || !inner.level.metadata.deleteDateColumn;
      if (inner.missing === 'keep' || (field.level.metadata.deleteDateColumn && isFinal)) continue;
      const visible = await inner.readVisible(rows.map(({ entity }) => entity));
      const locked = await this.lockChildren(
        inner,
        rows.map((row, index) => [row, visible[index]!]),
      );
      const below = new Map((await this.drop(inner, [...locked.values()])).map((found) => [found.row, found]));
      for (const [index, children] of visible.entries()) {
        for (const child of children) {
          dropped[index]!.below.push(below.get(locked.get(identityOf(inner.level.metadata, child))!)!);
        }
      }
    }
    return dropped;
  }

  /** The foreign key of a one-to-one is unique, so a child that was soft-deleted earlier must give it up. */
  private async deletedPredecessor(field: NestedField, parent: TrackedRow): Promise<Dropped[]> {
    const {
      toParent,
      readable,
      level: { metadata },
    } = field;
    if (!toParent?.isOneToOne || !toParent.isNullable || !metadata.deleteDateColumn) return [];
    const { near } = joinColumnsOf(toParent);
    const key = storedOf(
      parent.entity,
      near.map(([, there]) => there),
    );
    const holders = withKeys(
      withDeletedRoot(readable),
      [key],
      near.map(([here]) => here),
    );
    const { entities } = await loadEntities(holders.setQueryRunner(this.locks.runner), OWN_COLUMNS);
    const locked = await readStoredRows(this.locks.runner, builderWithDeleted(metadata), entities, 'change');
    return [...locked.values()]
      .filter((stored) => isSoftDeleted(metadata, stored.entity) && refersTo(stored, toParent, parent.entity))
      .map((stored) => ({
        field,
        row: this.changes.track(metadata, stored.entity, stored),
        fate: 'makeWay',
        below: [],
      }));
  }
}
