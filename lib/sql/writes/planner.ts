// Works out what one store changes: it compares entities with their baselines, and follows their cascades. A row or a
// link is removed only if a baseline had it. So what was hidden, or was not loaded, cannot be lost.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { inOrder } from '../../common/promises.js';
import { builderWithDeleted } from '../builders/create.js';
import { identityOf } from '../builders/page-query.js';
import { contention } from '../connection/faults.js';
import type { RowLock } from '../dialects/dialect.js';
import { getterOf, hasKey, relatedTo } from '../model/properties.js';
import type { Relation } from '../typeorm/builder.js';
import { deletesRequiredOrphans } from '../typeorm/persistence.js';
import { clearedColumnsOf, linkTo } from './assign.js';
import { readStoredRows, type StoredRow } from './locks.js';
import { refersTo, type TrackedRow } from './tracked-row.js';
import type { Tracker } from './tracker.js';

export type Removal = 'remove' | 'softRemove' | 'recover';

/** A many-to-many link that is added or dropped. */
export interface Link {
  readonly relation: Relation;
  readonly owner: TrackedRow;
  readonly related: ObjectLiteral;
  readonly isAdded: boolean;
}

export interface WritePlan {
  /** They are inserted, or updated if they have changed. */
  readonly saved: ReadonlySet<TrackedRow>;
  readonly removed: ReadonlyMap<TrackedRow, Removal>;
  readonly links: readonly Link[];
}

/** Gives, for each of some stored rows, the rows of a relation that the caller can see. */
export type ReadVisible = (relation: Relation, owners: readonly ObjectLiteral[]) => Promise<ObjectLiteral[][]>;

/** A row that an owner's relation holds, or has held. */
interface Member {
  readonly owner: TrackedRow;
  readonly related: ObjectLiteral;
}

const CASCADES = { remove: 'isCascadeRemove', softRemove: 'isCascadeSoftRemove', recover: 'isCascadeRecover' } as const;

/** Whether the related rows hold the foreign key. */
const leadsToChildren = (relation: Relation): boolean => !relation.isWithJoinColumn && !relation.isManyToMany;

/** The rows that have each relation, among those for which the relation has a value. */
function byRelation(rows: readonly TrackedRow[]): Map<Relation, TrackedRow[]> {
  const owners = new Map<Relation, TrackedRow[]>();
  for (const row of rows) {
    for (const relation of row.metadata.relations) {
      if (relation.persistenceEnabled && getterOf(relation)(row.entity) !== undefined) {
        memo(owners, relation, () => []).push(row);
      }
    }
  }
  return owners;
}

function compare(relation: Relation, owners: readonly TrackedRow[]): Record<'kept' | 'added' | 'dropped', Member[]> {
  const target = relation.inverseEntityMetadata;
  const identity = (row: ObjectLiteral): unknown => (hasKey(target, row) ? identityOf(target, row) : row);
  const members = { kept: [] as Member[], added: [] as Member[], dropped: [] as Member[] };
  for (const owner of owners) {
    const [before, now] = [owner.heldBy(relation) ?? [], relatedTo(relation, [owner.entity])];
    const [had, has] = [new Set(before.map(identity)), new Set(now.map(identity))];
    for (const related of now) members[had.has(identity(related)) ? 'kept' : 'added'].push({ owner, related });
    for (const related of before) if (!has.has(identity(related))) members.dropped.push({ owner, related });
  }
  return members;
}

function orphanAction(toParent: Relation): Removal | 'unlink' | undefined {
  const action = toParent.isOneToOne ? 'nullify' : toParent.orphanedRowAction;
  if (action === 'disable') return undefined;
  if (action === 'soft-delete') return 'softRemove';
  const isRequired = toParent.isManyToOne && clearedColumnsOf(toParent).length === 0;
  return action === 'delete' || (isRequired && deletesRequiredOrphans(toParent.entityMetadata)) ? 'remove' : 'unlink';
}

export class Planner implements WritePlan {
  readonly saved = new Set<TrackedRow>();
  readonly removed = new Map<TrackedRow, Removal>();
  readonly links: Link[] = [];
  private readonly leftOut: [Relation, Member[]][] = [];

  constructor(
    private readonly runner: QueryRunner,
    private readonly tracker: Tracker,
    private readonly readVisible: ReadVisible,
  ) {}

  async save(rows: readonly TrackedRow[]): Promise<void> {
    let level = rows;
    while (level.length > 0) {
      const fresh = [...new Set(level)].filter((row) => !row.isGone && !this.saved.has(row));
      for (const row of fresh) this.saved.add(row);
      const next = await inOrder([...byRelation(fresh)].map((owned) => () => this.follow(...owned)));
      level = next.flat();
    }
    for (const [relation, members] of this.leftOut.splice(0)) await this.orphan(relation, members);
  }

  /** With `cascades`, it also takes the related rows that are loaded, as TypeORM does. */
  async remove(rows: readonly TrackedRow[], removal: Removal, { cascades }: { cascades: boolean }): Promise<void> {
    const fresh = rows.filter((row) => !row.isNew && !row.isGone && !this.removed.has(row));
    for (const row of fresh) this.removed.set(row, removal);
    for (const [relation, owners] of cascades ? byRelation(fresh) : []) {
      const target = relation.inverseEntityMetadata;
      if (!relation[CASCADES[removal]] || (removal !== 'remove' && !target.deleteDateColumn)) continue;
      const members = owners
        .flatMap((owner) => relatedTo(relation, [owner.entity]).map((related) => ({ owner, related })))
        .filter(({ related }) => hasKey(target, related));
      const present = leadsToChildren(relation) ? await this.stillChildren(relation, members) : undefined;
      const related = members
        .filter((member) => present?.has(member) ?? true)
        .map((member) => {
          const row = this.tracker.track(target, member.related);
          if (present) row.learnForeignKeys(present.get(member)!);
          return row;
        });
      await this.remove(related, removal, { cascades });
    }
  }

  /** Plans the changes of one relation. Returns the related rows that are saved too. */
  private async follow(relation: Relation, owners: readonly TrackedRow[]): Promise<TrackedRow[]> {
    const { tracker } = this;
    const { inverseEntityMetadata: target, isCascadeInsert, isCascadeUpdate } = relation;
    const toParent = leadsToChildren(relation) ? relation.inverseRelation : undefined;
    if (relation.isWithJoinColumn && !isCascadeInsert && !isCascadeUpdate) return [];
    if (!relation.isWithJoinColumn) await this.readBaselines(relation, owners);
    const { kept, added, dropped } = compare(relation, owners);
    const mayBeCompared = (related: ObjectLiteral): boolean =>
      isCascadeUpdate && !tracker.rowOf(related) && !tracker.isOnlyLinked(related);
    const inDoubt = [
      ...added.filter(({ related }) => toParent ?? (isCascadeInsert || mayBeCompared(related))),
      ...kept.filter(({ related }) => mayBeCompared(related)),
    ].filter(({ owner, related }) => {
      // A child's key may include its parent's.
      if (toParent && !hasKey(target, related) && isCascadeInsert) linkTo(related, toParent, owner.entity);
      return hasKey(target, related) && !tracker.rowOf(related)?.isNew;
    });
    const stored = await this.read(target, inDoubt, toParent && 'change');

    /** The row that the cascade reaches, if it reaches this one. */
    const cascadedTo = (member: Member): TrackedRow | undefined => {
      const { related } = member;
      const [row, found] = [tracker.rowOf(related), stored.get(member)];
      const isMissing = stored.has(member) && !found;
      // It was loaded, and another request has deleted it since. A cascade must not bring it back.
      if (row && isMissing) throw contention();
      if (row) return (row.isNew ? isCascadeInsert : isCascadeUpdate) ? row : undefined;
      if (isMissing || !hasKey(target, related)) return isCascadeInsert ? tracker.create(target, related) : undefined;
      return found && mayBeCompared(related) ? tracker.adopt(target, related, found) : undefined;
    };
    const next = kept.flatMap((member) => cascadedTo(member) ?? []);
    for (const member of added) {
      const found = stored.get(member);
      const row = cascadedTo(member) ?? (toParent && found && tracker.track(target, found.entity, found));
      if (row) next.push(row);
      if (toParent) row?.parents.set(row.own(toParent), member.owner.entity);
      if (relation.isManyToMany) this.links.push({ ...member, relation, isAdded: true });
    }
    if (relation.isManyToMany) for (const member of dropped) this.links.push({ ...member, relation, isAdded: false });
    if (toParent && dropped.length > 0) this.leftOut.push([relation, dropped]);
    return next;
  }

  /** A relation that was not loaded, and has been given a value, held the rows that the caller can see. */
  private async readBaselines(relation: Relation, owners: readonly TrackedRow[]): Promise<void> {
    const unknown = owners.filter((owner) => !owner.heldBy(relation));
    if (unknown.length === 0) return;
    const visible = await this.readVisible(
      relation,
      unknown.map(({ storedKey }) => storedKey),
    );
    for (const [index, owner] of unknown.entries()) owner.setHeld(relation, visible[index]!);
  }

  private async read(
    target: EntityMetadata,
    members: readonly Member[],
    lock?: RowLock,
  ): Promise<Map<Member, StoredRow | undefined>> {
    if (members.length === 0) return new Map();
    const found = await readStoredRows(
      this.runner,
      builderWithDeleted(target),
      members.map(({ related }) => related),
      lock,
    );
    return new Map(members.map((member) => [member, found.get(identityOf(target, member.related))]));
  }

  /** Locks children, and gives those that another request has not moved or deleted since they were read. */
  private async stillChildren(relation: Relation, members: readonly Member[]): Promise<Map<Member, StoredRow>> {
    const stored = await this.read(relation.inverseEntityMetadata, members, 'change');
    const isChild = ([{ owner }, child]: [Member, StoredRow | undefined]): boolean =>
      child !== undefined && refersTo(child, relation.inverseRelation!, owner.entity);
    return new Map([...stored].filter(isChild) as [Member, StoredRow][]);
  }

  /** Does with the children that were taken out of a relation what its `orphanedRowAction` says. */
  private async orphan(relation: Relation, members: readonly Member[]): Promise<void> {
    const [target, toParent] = [relation.inverseEntityMetadata, relation.inverseRelation!];
    const action = orphanAction(toParent);
    if (!action) return;
    const isMoved = (row: TrackedRow): boolean =>
      row.parents.has(row.own(toParent)) || row.own(toParent).joinColumns.some((column) => row.isChanged(column));
    const moved = [...this.saved].filter(
      (row) => row.metadata.tablePath === target.tablePath && !row.isNew && isMoved(row),
    );
    const identities = new Set(moved.map(({ entity }) => identityOf(target, entity)));
    const orphans = members.filter(
      ({ related }) => hasKey(target, related) && !identities.has(identityOf(target, related)),
    );
    for (const stored of (await this.stillChildren(relation, orphans)).values()) {
      const row = this.tracker.track(target, stored.entity, stored);
      if (action === 'unlink') {
        row.parents.set(row.own(toParent), null);
        this.saved.add(row);
      } else this.removed.set(row, action);
    }
  }
}
