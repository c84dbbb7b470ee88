import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { inOrder } from '../../common/promises.js';
import { isRecord, listOf } from '../../common/types.js';
import { valueIn, withValue } from '../../serializers/body-paths.js';
import type { Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import type { Transaction } from '../../sql/connection/database.js';
import { dropUnloaded } from '../../sql/model/initializers.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { assign } from '../../sql/writes/assign.js';
import type { Baseline } from '../../sql/writes/baseline.js';
import { saveRows, type Storing } from '../../sql/writes/persist.js';
import { raiseVersion } from '../../sql/writes/version.js';
import type { RequestContext } from '../request/context.js';
import type { LinkSteps } from './links.js';
import type { VersionField } from './versions.js';

/** Stores the nested rows of one body. They are locked and checked by now. */
export interface NestedSteps {
  /** Each step returns whether it has changed a row. */
  beforeParent(entity: ObjectLiteral): Promise<boolean>;
  afterParent(entity: ObjectLiteral): Promise<boolean>;
}

/** The rows of one nested field, for all the bodies of a request. */
export interface NestedField {
  lock(transaction: Transaction, item: Submission): Promise<NestedSteps | undefined>;
}

/** Saves the bodies of one entity, with their links and nested rows. A nested field has a saver of its own. */
export class EntitySaver {
  constructor(
    private readonly context: RequestContext,
    readonly metadata: EntityMetadata,
    readonly writables: readonly Writable[],
    private readonly links: LinkSteps,
    private readonly nested: readonly NestedField[],
    readonly version: VersionField | undefined,
  ) {}

  /** Whether a row needs nothing but a `save`. */
  get isPlain(): boolean {
    const { links, nested, version } = this;
    return links.aroundSave.length + nested.length + (version ? links.beforeHooks.length : 0) === 0;
  }

  /** Whether an entity may lack links that the option `children` hides. */
  get keepsUnshownLinks(): boolean {
    return this.links.keepsUnshown;
  }

  /** The entity of each body, as yet unchanged. It is recorded in `baseline`, with the rows that the body links to. */
  async begin(items: readonly Submission[], baseline: Baseline): Promise<ObjectLiteral[]> {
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
      const data = ownData(item);
      for (const relation of metadata.relations) {
        const linked = listOf(valueIn(data, relation.propertyPath)).filter(isRecord);
        for (const row of linked) baseline.record(relation.inverseEntityMetadata, row, recorded);
      }
      const entity = item.instance ?? (metadata.create() as ObjectLiteral);
      for (const step of links.beforeHooks) await step(item, entity, baseline);
      entities.push(entity);
    }
    return entities;
  }

  assign(item: Submission, entity: ObjectLiteral): void {
    assign(this.metadata, entity, ownData(item), { options: this.context.route.options, byIdAlone: true });
  }

  /** Locks the stored children that a body is about, at any depth. Call it before any row is changed. */
  async lockChildren(transaction: Transaction | undefined, item: Submission): Promise<NestedSteps[]> {
    const steps = await inOrder(this.nested.map((field) => () => field.lock(transaction!, item)));
    return steps.filter((found) => found !== undefined);
  }

  /** Stores one entity with its children. Returns whether the row itself has changed, and whether a child has. */
  async save(
    runner: QueryRunner,
    item: Submission,
    entity: ObjectLiteral,
    storing: Storing,
    children: readonly NestedSteps[],
  ): Promise<{ row: boolean; children: boolean }> {
    const { metadata, links, version } = this;
    const { baseline, created } = storing;
    const oldVersion = version && columnValueOf(version.column, entity);
    const before = await inOrder(children.map((steps) => () => steps.beforeParent(entity)));
    const afterSave = await inOrder(links.aroundSave.map((step) => () => step(runner, item, entity, baseline)));
    const row = await saveRows(runner, metadata, [entity], storing);
    for (const finish of afterSave) await finish?.();
    const after = await inOrder(children.map((steps) => () => steps.afterParent(entity)));
    const changedChild = [...before, ...after].includes(true);
    // `save` raises the version only with a change of the row's own columns.
    if (version && !created && (row || changedChild) && columnValueOf(version.column, entity) === oldVersion) {
      await raiseVersion(runner, metadata, entity);
    }
    // A hook may save again.
    baseline.record(metadata, entity);
    return { row, children: changedChild };
  }
}

/** A body's values without its nested rows, which `save` must not take for links. */
function ownData({ data, children }: Submission): ObjectLiteral {
  return [...children.keys()].reduce((rest, { path }) => withValue(rest, path, undefined), data);
}
