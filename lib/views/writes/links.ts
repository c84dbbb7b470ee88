// The links that a body makes. It may link only to rows that the caller can read.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { keyedBy } from '../../common/error-bag.js';
import { ALL, blamingApp, ConfigurationError, ValidationError } from '../../common/errors.js';
import { type Awaitable, isRecord } from '../../common/types.js';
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
import { columnValueOf, keyOf } from '../../sql/model/properties.js';
import { Selection } from '../../sql/model/selection.js';
import { type Builder, type Column, type Relation, toQuery } from '../../sql/typeorm/builder.js';
import { storedValueOf } from '../../sql/typeorm/driver.js';
import { readRaw } from '../../sql/writes/locks.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { RequestContext } from '../request/context.js';
import { refuseReservedKey, reservedKeysOf } from '../routes/reserved-keys.js';
import { loaderFor } from '../steps/present.js';
import { relatedWith } from '../steps/related.js';
import { entitiesOf, readableRows } from '../steps/restrict.js';

export const sends = ({ data }: Submission, path: string): boolean => valueIn(data, path) !== undefined;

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
  const options = { ...context.route.options, computed: undefined };
  return loadRulesAndRecompile(blamingApp(`The "scope" of "${field.name}"`, () => applyQ(builder, q, options)));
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

export async function storedLinks(
  context: RequestContext,
  metadata: EntityMetadata,
  { related, column }: Writable,
  instances: readonly ObjectLiteral[],
  ids: readonly unknown[],
): Promise<Map<ObjectLiteral, StoredLinks>> {
  const { relation, key } = related!;
  if (instances.length === 0) return new Map();
  const shown = await relatedWith(
    context,
    relation,
    instances,
    [key],
    ids.map((id) => [id]),
  );
  const keys = column ? await storedKeys(context, metadata, column, instances) : [];
  return new Map(instances.map((instance, index) => [instance, { shown: shown[index]!, key: keys[index] ?? null }]));
}

/** What a foreign key's column holds, also if no property shows it. */
export async function storedKeys(
  context: RequestContext,
  metadata: EntityMetadata,
  column: Column,
  instances: readonly ObjectLiteral[],
): Promise<unknown[]> {
  const selection = new Selection(metadata);
  selection.computed.set('fn_key', { text: 'fn_key', hops: [], keys: [], column, type: typeOf(column) });
  const copies = instances.map((row) => keyOf(metadata, row));
  await (
    await loaderFor(context, builderFor(metadata), selection)
  )(copies);
  return copies.map((copy): unknown => copy.fn_key);
}

/** Runs in the transaction, just before a row is stored. It may give a function to run just after. */
export type KeyCheck = (
  runner: QueryRunner,
  item: Submission,
  row: TrackedRow,
) => Awaitable<((runner: QueryRunner) => Awaitable<void>) | undefined>;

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
): Promise<KeyCheck> {
  const linkable = await linkableRows(context, relation, scoped);
  const { near } = joinColumnsOf(relation);
  const columns = near.map(([here]) => here);
  return async (runner, item, row) => {
    const { entity } = row;
    const field = fields.find(({ path }) => sends(item, path));
    const values = columns.map((column) => columnValueOf(column, entity));
    if (!field || (!row.isNew && !row.own(relation).joinColumns.some((column) => row.isChanged(column)))) {
      return undefined;
    }

    const check = async (runner: QueryRunner, key: StoredValues): Promise<void> => {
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
      await check(
        runner,
        columns.map((column, index) => storedValueOf(column, values[index])),
      );
      return undefined;
    }
    // A default or a listener fills the rest, or the entity has not loaded it.
    return async (runner) => {
      const [raw] = await readRaw(runner, metadata, [entity], { lock: false });
      await check(
        runner,
        columns.map(({ databaseName }) => raw![databaseName]),
      );
    };
  };
}

/** Refuses a reserved key that a hook or a listener has made. */
function checkingAddress(column: Column, words: ReadonlySet<string>, writables: readonly Writable[]): KeyCheck {
  const name = writables.find((field) => field.column === column)?.name ?? ALL;
  return (_runner, _item, row) => {
    const before = row.storedValue(column);
    const check = (): void => {
      const value = columnValueOf(column, row.entity);
      if (value !== before) keyedBy(name, () => refuseReservedKey(words, value));
    };
    check();
    return check;
  };
}

/** The checks of a row's address, and of the links that these bodies set only a part of. The app's rules run now, before the transaction. */
export async function keyChecksFor(
  context: RequestContext,
  metadata: EntityMetadata,
  writables: readonly Writable[],
  items: readonly Submission[],
): Promise<KeyCheck[]> {
  const sent = writables.filter(({ path, links }) => links.length > 0 && items.some((item) => sends(item, path)));
  const fixed = items.flatMap((item) => [...(item.valuesFromUrl?.keys() ?? [])]);
  const checks = Array.from(reservedKeysOf(context.route, metadata), ([column, words]) =>
    checkingAddress(column, words, writables),
  );
  for (const relation of metadata.relationsWithJoinColumns) {
    const composite = relation.joinColumns.length > 1;
    const unchecked = sent.filter(
      ({ links, related }) => links.includes(relation) && (composite || related?.relation !== relation),
    );
    const inUrl = fixed.filter(
      (path) => composite && relation.joinColumns.some(({ propertyPath }) => propertyPath === path),
    );
    if (unchecked.length + inUrl.length === 0) continue;
    const scoped = unchecked.find(({ options, related }) => options.scope && !related);
    const named = [...unchecked, ...inUrl.map((path) => ({ name: path, path }))];
    checks.push(await checkingWholeKey(context, metadata, relation, named, scoped));
  }
  return checks;
}
