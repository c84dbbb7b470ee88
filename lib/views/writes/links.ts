// The links that a body makes. It may link only to rows that the caller can read. Links to other rows are kept.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { ConfigurationError, ValidationError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { condition, isQ } from '../../q/q.js';
import { valueIn } from '../../serializers/body-paths.js';
import { noRowWith } from '../../serializers/related.js';
import type { StoredLinks, Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { applyQ, loadRulesAndRecompile } from '../../sql/builders/apply-q.js';
import { builderFor } from '../../sql/builders/create.js';
import { keysQuery, withKeys } from '../../sql/builders/page-query.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { inChunks, KEYS_PER_QUERY, type StoredValues } from '../../sql/compiler/keys.js';
import { joinColumnsOf } from '../../sql/compiler/row.js';
import { runQuery } from '../../sql/connection/database.js';
import { keyColumns } from '../../sql/model/paths.js';
import { columnValueOf, relatedTo } from '../../sql/model/properties.js';
import { Selection } from '../../sql/model/selection.js';
import { type Builder, type Column, type Relation, toQuery } from '../../sql/typeorm/builder.js';
import { storedValueOf } from '../../sql/typeorm/driver.js';
import type { Baseline } from '../../sql/writes/baseline.js';
import { readRaw } from '../../sql/writes/locks.js';
import type { RequestContext } from '../request/context.js';
import { loaderFor } from '../steps/present.js';
import { entitiesOf, readableRows } from '../steps/restrict.js';
import { type FilterShown, type ReplyPosition, shownChildrenFilter } from './removable.js';

const sends = ({ data }: Submission, path: string): boolean => valueIn(data, path) !== undefined;

/** The rows that a field may link to through one relation. */
async function linkableRows(
  context: RequestContext,
  relation: Relation,
  field: Writable | undefined,
): Promise<Builder> {
  const builder = await readableRows(context, relation.inverseEntityMetadata);
  if (!field?.options.scope) return builder;
  const q = await field.options.scope(context.request);
  if (!isQ(q)) {
    throw new ConfigurationError(`The "scope" of "${field.name}" must return a Q. For every row, return Q({}).`);
  }
  return loadRulesAndRecompile(applyQ(builder, q, { ...context.route.options, computed: undefined }));
}

/** Finds the related rows that have these keys and that the caller may link to. */
export async function findRelated(
  context: RequestContext,
  field: Writable,
  keys: readonly unknown[],
): Promise<ObjectLiteral[]> {
  const { relation, key } = field.related!;
  const builder = await linkableRows(context, relation, field);
  const options = { ...context.route.options, computed: undefined };
  const rows: ObjectLiteral[] = [];
  for (const value of inChunks(keys, KEYS_PER_QUERY / 10)) {
    const named = condition({ path: key.propertyPath, lookup: 'in', value, source: field.name });
    rows.push(...(await entitiesOf(context, await loadRulesAndRecompile(applyQ(builder, named, options))).all()));
  }
  return rows;
}

/** Returns a function that reads, for each row, the related rows that the caller can see. */
export async function shownLinks(
  context: RequestContext,
  metadata: EntityMetadata,
  relation: Relation,
): Promise<(rows: readonly ObjectLiteral[]) => Promise<ObjectLiteral[][]>> {
  const selection = new Selection(metadata);
  selection.under(relation).addEverything();
  const load = await loaderFor(context, builderFor(metadata), selection);
  return async (rows) => {
    const copies = rows.map((row) => metadata.getEntityIdMap(row)!);
    await load(copies);
    return copies.map((copy) => relatedTo(relation, [copy]));
  };
}

export async function storedLinks(
  context: RequestContext,
  metadata: EntityMetadata,
  { related, column }: Writable,
  instances: readonly ObjectLiteral[],
): Promise<Map<ObjectLiteral, StoredLinks>> {
  const { relation } = related!;
  if (instances.length === 0) return new Map();
  const shown = await (await shownLinks(context, metadata, relation))(instances);
  const keys = column ? await storedKeys(context, metadata, column, instances) : [];
  return new Map(instances.map((instance, index) => [instance, { shown: shown[index]!, key: keys[index] ?? null }]));
}

/** What a foreign key's column holds, also if no property shows it. */
async function storedKeys(
  context: RequestContext,
  metadata: EntityMetadata,
  column: Column,
  instances: readonly ObjectLiteral[],
): Promise<unknown[]> {
  const selection = new Selection(metadata);
  selection.computed.set('fn_key', { text: 'fn_key', hops: [], keys: [], column, type: typeOf(column) });
  const copies = instances.map((row) => metadata.getEntityIdMap(row)!);
  await (
    await loaderFor(context, builderFor(metadata), selection)
  )(copies);
  return copies.map((copy): unknown => copy.fn_key);
}

/** Runs in the transaction, before a row's hooks. */
type BeforeHooks = (item: Submission, entity: ObjectLiteral, baseline: Baseline) => Promise<void>;

/** What must run in the transaction for the links of some bodies. */
export interface LinkSteps {
  readonly beforeHooks: BeforeHooks[];
  readonly aroundSave: AroundSave[];
  /** Whether an array replaces only the links that the option `children` shows. */
  keepsUnshown: boolean;
}

/** Runs in the transaction, just before a row is saved. It may give a function to run just after. */
type AroundSave = (
  runner: QueryRunner,
  item: Submission,
  entity: ObjectLiteral,
  baseline: Baseline,
) => Promise<(() => unknown) | undefined>;

/** A body's array replaces a many-to-many relation's links. Those that a reply does not show are kept. */
async function replacingShown(
  context: RequestContext,
  metadata: EntityMetadata,
  relation: Relation,
  filterShown: FilterShown | undefined,
): Promise<BeforeHooks> {
  const readShown = await shownLinks(context, metadata, relation);
  const target = relation.inverseEntityMetadata;
  const mayHideRows = target.deleteDateColumn !== undefined || context.access.visibility(context.purpose).hides(target);
  return async (item, entity, baseline) => {
    if (!item.instance || !sends(item, relation.propertyPath)) return;
    const readable = mayHideRows || filterShown ? (await readShown([entity]))[0] : undefined;
    baseline.replaces(metadata, entity, relation, filterShown ? await filterShown(item, readable!) : readable);
  };
}

/**
 * Checks a link whose foreign key a body sets only a part of. For example, the key is `(tenantId, code)`, the body has
 * `code`, and `preSave` sets `tenantId`. The linked row is known only then, so the check runs just before the save.
 */
async function checkingWholeKey(
  context: RequestContext,
  metadata: EntityMetadata,
  relation: Relation,
  fields: readonly Pick<Writable, 'name' | 'path'>[],
  scoped: Writable | undefined,
): Promise<AroundSave> {
  const linkable = await linkableRows(context, relation, scoped);
  const { near } = joinColumnsOf(relation);
  const columns = near.map(([here]) => here);
  return async (runner, item, entity, baseline) => {
    const field = fields.find(({ path }) => sends(item, path));
    const values = columns.map((column) => columnValueOf(column, entity));
    if (!field || (item.instance && columns.every((column) => baseline.isUnchanged(metadata, entity, column)))) {
      return undefined;
    }

    const check = async (key: StoredValues): Promise<void> => {
      if (key.includes(null)) return;
      const named = withKeys(
        linkable,
        [key],
        near.map(([, there]) => there),
      );
      if ((await runQuery(runner, toQuery(keysQuery(named)))).length > 0) return;
      const sent = valueIn(item.data, field.path);
      const id: unknown = isRecord(sent) ? keyColumns(relation.inverseEntityMetadata)[0]!.getEntityValue(sent) : sent;
      throw new ValidationError({ [field.name]: noRowWith(id) });
    };
    if (!values.includes(undefined)) {
      await check(columns.map((column, index) => storedValueOf(column, values[index])));
      return undefined;
    }
    // A default or a listener fills the rest, or the entity has not loaded it.
    return async () => {
      const [raw] = await readRaw(runner, metadata, [entity], { lock: false });
      await check(columns.map(({ databaseName }) => raw![databaseName]));
    };
  };
}

/** What the links of these bodies need in the transaction. The app's rules run now, before it starts. */
export async function linkStepsFor(
  context: RequestContext,
  metadata: EntityMetadata,
  writables: readonly Writable[],
  items: readonly Submission[],
  position: ReplyPosition,
): Promise<LinkSteps> {
  const sent = writables.filter(({ path }) => items.some((item) => sends(item, path)));
  const fixed = items.flatMap((item) => [...(item.valuesFromUrl?.keys() ?? [])]);
  const steps: LinkSteps = { beforeHooks: [], aroundSave: [], keepsUnshown: false };
  for (const relation of metadata.relations) {
    const fields = sent.filter(({ links }) => links.includes(relation));
    if (relation.isManyToMany) {
      if (fields.length > 0 && items.some(({ instance }) => instance)) {
        const filterShown = await shownChildrenFilter(context, position, metadata, relation);
        steps.beforeHooks.push(await replacingShown(context, metadata, relation, filterShown));
        steps.keepsUnshown ||= filterShown !== undefined;
      }
      continue;
    }
    const composite = relation.joinColumns.length > 1;
    const unchecked = fields.filter(({ related }) => composite || related?.relation !== relation);
    const inUrl = fixed.filter(
      (path) => composite && relation.joinColumns.some(({ propertyPath }) => propertyPath === path),
    );
    if (unchecked.length + inUrl.length === 0) continue;
    const scoped = unchecked.find(({ options, related }) => options.scope && !related);
    const named = [...unchecked, ...inUrl.map((path) => ({ name: path, path }))];
    steps.aroundSave.push(await checkingWholeKey(context, metadata, relation, named, scoped));
  }
  return steps;
}
