// Stores nested rows, in their parent's transaction and under their own policy.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { ConfigurationError, forbidden } from '../../common/errors.js';
import { inOrder } from '../../common/promises.js';
import { setIn } from '../../serializers/body-paths.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { Nested } from '../../serializers/nested.js';
import type { Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { withDeletedRoot } from '../../sql/builders/create.js';
import { identityOf, whereInEntities } from '../../sql/builders/page-query.js';
import { inChunks, KEYS_PER_QUERY } from '../../sql/compiler/keys.js';
import type { Transaction } from '../../sql/connection/database.js';
import { contention } from '../../sql/connection/faults.js';
import { isMany } from '../../sql/model/paths.js';
import { relatedTo, setterOf } from '../../sql/model/properties.js';
import { Selection } from '../../sql/model/selection.js';
import type { Builder, Relation } from '../../sql/typeorm/builder.js';
import { assign } from '../../sql/writes/assign.js';
import { Baseline } from '../../sql/writes/baseline.js';
import { findsEach } from '../../sql/writes/locks.js';
import { saveRows, type Storing } from '../../sql/writes/persist.js';
import { removeOrForbid } from '../hooks/delete-row.js';
import type { RequestContext } from '../request/context.js';
import { entitiesOf, readableRows } from '../steps/restrict.js';
import { type AllowedRows, allowedRows, allowsNoRow, checkWritten, lockAndRecheck } from './checks.js';
import { withErrorsAt } from './clashes.js';
import { EntitySaver, type NestedField, type NestedSteps } from './entity-saver.js';
import { linkStepsFor, shownLinks } from './links.js';
import { type FilterShown, positionUnder, type ReplyPosition, shownChildrenFilter } from './removable.js';
import { VersionField } from './versions.js';

/** For each kind of write, the rows that it may touch, or the 403 that it gets. */
type Rights = Readonly<Record<'create' | 'update' | 'delete', AllowedRows | Error>>;

/** One child that is locked, or still to be created. */
interface Child {
  readonly item: Submission;
  /** Its place in its parent's body. */
  readonly at: string;
  readonly mayChange: boolean;
  /** The steps for its own nested rows. */
  readonly own: readonly NestedSteps[];
}

/** Prepares to store these bodies. The app's rules run now, before the transaction starts. */
export async function saverFor(
  context: RequestContext,
  metadata: EntityMetadata,
  { serializer, writables }: { serializer: ModelSerializer | undefined; writables: readonly Writable[] },
  items: readonly Submission[],
  position: ReplyPosition,
): Promise<EntitySaver> {
  const fields: NestedField[] = [];
  for (const field of writables) {
    if (!field.nested || !items.some(({ children }) => children.has(field))) continue;
    const { relation, missing } = field.nested;
    const child = relation.inverseEntityMetadata;
    const sent = items.flatMap(({ children }) => children.get(field) ?? []);
    const changes = items.some(({ instance }) => instance);
    const allowed = async (kind: keyof Rights, isNeeded: boolean): Promise<AllowedRows | Error> =>
      !isNeeded || (await allowsNoRow(context, child, kind)) ? forbidden() : allowedRows(context, child, kind);
    const rights = {
      create: await allowed(
        'create',
        sent.some(({ instance }) => !instance),
      ),
      update: await allowed('update', changes),
      delete: await allowed('delete', changes && missing === 'delete'),
    };
    const readable = withDeletedRoot(await readableRows(context, child));
    const saver = await saverFor(context, child, field.nested, sent, positionUnder(position, relation));
    const readShown = await shownLinks(context, metadata, relation);
    const filterShown = await shownChildrenFilter(context, position, metadata, relation);
    fields.push(new NestedRows(context, field, saver, rights, readable, readShown, filterShown));
  }
  const links = await linkStepsFor(context, metadata, writables, items, position);
  return new EntitySaver(context, metadata, writables, links, fields, VersionField.of(context, metadata, serializer));
}

/**
 * Stores the rows of one nested field. For example, an invoice has the lines 1 and 2, and a PUT sends `lines: [{ id: 1,
 * quantity: 3 }, { quantity: 1 }]`:
 *
 *   1. `lock` locks both lines, and checks that the caller may create a line and delete line 2.
 *   2. `beforeParent` does nothing, since the lines hold the foreign key. It stores a child whose key the parent holds.
 *   3. The invoice is saved.
 *   4. `afterParent` deletes line 2, changes line 1, creates the new line, and checks the policy on those two.
 */
class NestedRows implements NestedField {
  private readonly nested: Nested;

  constructor(
    private readonly context: RequestContext,
    private readonly field: Writable,
    private readonly saver: EntitySaver,
    private readonly rights: Rights,
    private readonly readable: Builder,
    private readonly readShown: (parents: readonly ObjectLiteral[]) => Promise<ObjectLiteral[][]>,
    private readonly filterShown: FilterShown | undefined,
  ) {
    this.nested = field.nested!;
  }

  async lock(transaction: Transaction, parent: Submission): Promise<NestedSteps | undefined> {
    const items = parent.children.get(this.field);
    if (!items) return undefined;
    const { runner } = transaction;
    const { relation, toParent, missing } = this.nested;
    const { metadata } = this.saver;
    const identity = (row: ObjectLiteral): string => identityOf(metadata, row);

    // Another request may have changed the children since the body was validated.
    const present = parent.instance ? (await this.readShown([parent.instance]))[0]! : [];
    const allowed = { readable: this.readable, writable: undefined };
    const locked = await lockAndRecheck(this.context, transaction, {
      kind: 'delete',
      allowed,
      rows: present,
      checked: undefined,
      lastLocked: undefined,
    });
    const leftOut = new Map(present.map((row) => [identity(row), row]));
    const mayChange = await this.permitted(runner, 'update', present);
    const loaded = parent.joined ?? parent.instance;
    const joined = new Map(relatedTo(relation, loaded ? [loaded] : []).map((row) => [identity(row), row]));
    const children: Child[] = [];
    for (const [index, sent] of items.entries()) {
      const instance = sent.instance && leftOut.get(identity(sent.instance));
      if (sent.instance && !instance) throw contention();
      if (instance) leftOut.delete(identity(instance));
      else this.require('create');
      const item = { ...sent, instance, joined: instance && joined.get(identity(instance)) };
      const at = isMany(relation) ? `${this.field.name}.${index}` : this.field.name;
      const own = await this.saver.lockChildren(transaction, item);
      children.push({ item, at, mayChange: !instance || mayChange.has(identity(instance)), own });
    }
    const unsent = missing === 'keep' ? [] : [...leftOut.values()];
    const dropped = (await this.filterShown?.(parent, unsent)) ?? unsent;
    for (const row of dropped) leftOut.delete(identity(row));
    const mayDrop = missing === 'delete' ? await this.permitted(runner, 'delete', dropped) : toParent && mayChange;
    if (mayDrop && !dropped.every((row) => mayDrop.has(identity(row)))) throw forbidden();

    const written = { create: [] as ObjectLiteral[], update: [] as ObjectLiteral[] };
    const stored: ObjectLiteral[] = [];
    const storeAll = async (owner: ObjectLiteral): Promise<boolean> => {
      let changed = false;
      for (const child of children) {
        const saved = await withErrorsAt(this.saver, child.item, child.at, () =>
          this.store(runner, child, owner, locked),
        );
        stored.push(saved.entity);
        if (saved.row) written[child.item.instance ? 'update' : 'create'].push(saved.entity);
        changed ||= saved.row || saved.children;
      }
      return changed;
    };
    return {
      // Where the parent holds the foreign key, the child must exist first. A link to a hidden child is kept.
      beforeParent: async (owner) => {
        if (toParent) return false;
        const changed = await storeAll(owner);
        if (stored[0] ? !items[0]!.instance : dropped.length > 0) {
          this.link(relation.entityMetadata, owner, relation, stored[0]);
        }
        return changed;
      },
      afterParent: async (owner) => {
        // Drop rows first, since a new child may have the unique values of one that is left out.
        for (const row of dropped) await this.drop(runner, row);
        if (toParent && missing === 'unlink') written.update.push(...dropped);
        const changed = toParent ? await storeAll(owner) : false;
        for (const kind of ['create', 'update'] as const) {
          if (written[kind].length > 0) await checkWritten(runner, this.require(kind), written[kind]);
        }
        const rows = [...stored, ...leftOut.values()];
        if (toParent) setterOf(relation)(owner, isMany(relation) ? rows : rows[0]);
        return changed || dropped.length > 0;
      },
    };
  }

  private require(kind: keyof Rights): AllowedRows {
    const allowed = this.rights[kind];
    if (allowed instanceof Error) throw allowed;
    return allowed;
  }

  /** The identities of those rows that the policy lets the caller write. */
  private async permitted(
    runner: QueryRunner,
    kind: keyof Rights,
    rows: readonly ObjectLiteral[],
  ): Promise<Set<string>> {
    const allowed = this.rights[kind];
    if (allowed instanceof Error) return new Set();
    const { metadata } = this.saver;
    const { writable } = allowed;
    const found = !writable || (await findsEach(runner, writable, rows)) ? rows : await this.foundAmong(writable, rows);
    return new Set(found.map((row) => identityOf(metadata, row)));
  }

  private async foundAmong(builder: Builder, rows: readonly ObjectLiteral[]): Promise<ObjectLiteral[]> {
    const selection = new Selection(this.saver.metadata).withKey;
    const chunks = [...inChunks(rows, KEYS_PER_QUERY / 10)];
    return (
      await inOrder(
        chunks.map((chunk) => () => entitiesOf(this.context, whereInEntities(builder, chunk), selection).all()),
      )
    ).flat();
  }

  /** Sets a relation to a copy that has only the other row's key, so that no cascade writes that row. */
  private link(metadata: EntityMetadata, row: ObjectLiteral, relation: Relation, to: ObjectLiteral | undefined): void {
    const values = {};
    setIn(values, relation.propertyPath, to ? relation.getRelationIdMap(to) : null);
    assign(metadata, row, values, { options: {}, byIdAlone: !to });
  }

  private async store(
    runner: QueryRunner,
    { item, mayChange, own }: Child,
    owner: ObjectLiteral,
    locked: Storing['locked'],
  ): Promise<{ entity: ObjectLiteral; row: boolean; children: boolean }> {
    const { saver } = this;
    const { toParent } = this.nested;
    saver.version?.requireCurrent([item]);
    const baseline = new Baseline();
    const entity = (await saver.begin([item], baseline))[0]!;
    saver.assign(item, entity);
    if (toParent && !item.instance) this.link(saver.metadata, entity, toParent, owner);
    const saved = await saver.save(runner, item, entity, { created: !item.instance, baseline, locked }, own);
    // A child that is sent back as it is needs no right to change it. Only `save` can tell that it is.
    if (saved.row && !mayChange) throw forbidden();
    return { entity, ...saved };
  }

  private async drop(runner: QueryRunner, row: ObjectLiteral): Promise<void> {
    const { metadata } = this.saver;
    const { relation, toParent, missing } = this.nested;
    // The foreign key of a one-to-one is unique, so a soft-deleted row must give it up for a new child to have it.
    const freesPlace = relation.isOneToOne && metadata.deleteDateColumn && toParent?.isNullable;
    if (toParent && (missing === 'unlink' || freesPlace)) {
      const baseline = new Baseline();
      baseline.record(metadata, row);
      this.link(metadata, row, toParent, undefined);
      await saveRows(runner, metadata, [row], { created: false, baseline });
    }
    if (missing === 'delete') await removeOrForbid(this.context, runner, metadata, row);
  }
}

/** Throws if a route that is not `atomic` has nested fields. */
export function verifyNotNested(serializer: ModelSerializer | undefined, entity: EntityMetadata): void {
  const field = serializer?.writables(entity).find(({ nested }) => nested);
  if (!field) return;
  throw new ConfigurationError(
    `The nested field "${field.name}" needs a transaction to roll back, but "atomic" is false. Write the children in your service, or keep "atomic" and share one transaction with it.`,
  );
}
