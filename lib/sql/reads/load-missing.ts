import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { identityOf } from '../builders/page-query.js';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type RawRow, runQuery } from '../connection/database.js';
import { isUnloaded, setLoaded } from '../model/initializers.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, keyOf, relatedTo, setterOf } from '../model/properties.js';
import { keySelection, Selection } from '../model/selection.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import { runLoadListeners } from '../typeorm/loading.js';
import { loadChildren, loadRelationIds } from './loader.js';
import { type PendingChildren, ROOT, rootReader } from './reader.js';

function missingFrom(entities: readonly ObjectLiteral[], selection: Selection): Selection {
  const { metadata } = selection;
  const missing = new Selection(metadata);
  const isLacking = (property: Column | Relation): boolean =>
    entities.some((entity) => isUnloaded(metadata, entity, property));
  for (const column of selection.columns) if (isLacking(column)) missing.columns.add(column);
  for (const [name, path] of selection.computed) {
    if (entities.some((entity) => entity[name] === undefined)) missing.computed.set(name, path);
  }
  for (const [relation, related] of selection.relations) {
    if (isLacking(relation)) missing.relations.set(relation, related);
  }
  return missing;
}

const isEmptySelection = ({ columns, computed, relations }: Selection): boolean =>
  columns.size + computed.size + relations.size === 0;

/** The entities that came with children, from a join for example, to which the relation's criteria are still to be applied. */
function unchosen(
  entities: readonly ObjectLiteral[],
  { metadata, relations }: Selection,
  relation: Relation,
  { childConditions }: StatementSettings,
): ObjectLiteral[] {
  const { criteria } = relations.get(relation)!;
  if (!criteria) return [];
  return entities.filter(
    (entity) =>
      !isUnloaded(metadata, entity, relation) &&
      !childConditions!.hasChosen(getterOf(relation)(entity), criteria) &&
      relatedTo(relation, [entity]).length > 0,
  );
}

/** For the selection of a relation, the one that reads the keys of all children that match, in their order. */
const rankings = new WeakMap<Selection, Selection>();

/** Applies a relation's criteria to the children that entities already have. It adds none that the app has left out. */
async function chooseAmongOwn(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  { metadata, relations }: Selection,
  relation: Relation,
  settings: StatementSettings,
): Promise<void> {
  const related = relations.get(relation)!;
  const criteria = related.criteria!;
  const ranking = new Selection(metadata);
  ranking.relations.set(
    relation,
    memo(rankings, related, () => keySelection(related.metadata, { ...criteria, limit: undefined })),
  );
  const copies = entities.map((entity) => keyOf(metadata, entity));
  await loadMissing(runner, copies, ranking, settings);
  const identity = (child: ObjectLiteral): string => identityOf(related.metadata, child);
  for (const [index, entity] of entities.entries()) {
    const own = new Map(relatedTo(relation, [entity]).map((child) => [identity(child), child]));
    const matching = relatedTo(relation, [copies[index]!]).flatMap((key) => own.get(identity(key)) ?? []);
    const chosen = matching.slice(0, criteria.limit);
    settings.childConditions!.markChosen(chosen, criteria);
    setLoaded(metadata, entity, relation, chosen);
  }
}

/**
 * Returns a function that puts back the children which the entities have now. Criteria shorten those arrays, and `save`
 * would then unlink the rest.
 */
export function snapshotChildren(entities: readonly ObjectLiteral[], selection: Selection): () => void {
  const steps: (() => void)[] = [];
  for (const [relation, related] of selection.relations) {
    if (!related.criteria && related.withCriteria.length === 0) continue;
    for (const entity of entities) {
      const value = getterOf(relation)(entity);
      const isInitial = typeof value === 'object' && isUnloaded(selection.metadata, entity, relation);
      steps.push(() => setterOf(relation)(entity, isInitial ? undefined : value));
    }
    steps.push(snapshotChildren(relatedTo(relation, entities), related));
  }
  return () => {
    for (const step of steps) step();
  };
}

/** Whether {@link loadMissing} has nothing to load. */
export function isFullyLoaded(
  entities: readonly ObjectLiteral[],
  selection: Selection,
  settings: StatementSettings,
): boolean {
  return (
    isEmptySelection(missingFrom(entities, selection)) &&
    [...selection.relations].every(
      ([relation, related]) =>
        unchosen(entities, selection, relation, settings).length === 0 &&
        isFullyLoaded(relatedTo(relation, entities), related, settings),
    )
  );
}

/** Loads onto entities whatever they lack of `selection`. Children that a join gave them stay, if they meet the criteria. */
export async function loadMissing(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  selection: Selection,
  settings: StatementSettings,
): Promise<void> {
  for (const [{ metadata, anyWhole }, added] of await fillMissing(runner, entities, selection, settings)) {
    if (anyWhole) await runLoadListeners(runner, metadata, added);
  }
}

/** The same, but it runs no listener. Returns the related rows that it added. */
export async function fillMissing(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  selection: Selection,
  settings: StatementSettings,
): Promise<[Selection, ObjectLiteral[]][]> {
  const added: [Selection, ObjectLiteral[]][] = [];
  for (const [relation, related] of selection.relations) {
    const holders = unchosen(entities, selection, relation, settings);
    if (holders.length > 0) await chooseAmongOwn(runner, holders, selection, relation, settings);
    added.push(...(await fillMissing(runner, relatedTo(relation, entities), related, settings)));
  }
  const missing = missingFrom(entities, selection);
  if (isEmptySelection(missing)) return added;
  const properties = [...missing.columns, ...missing.relations.keys()];

  const { metadata } = selection;
  const key = keyColumns(metadata);
  for (const column of key) missing.columns.add(column);
  for (const chunk of inChunks(entities, Math.floor(KEYS_PER_QUERY / key.length))) {
    const statement = new Statement(dataSourceOf(metadata), settings);
    const { root, selectList, joins, read } = rootReader(missing, statement);
    const where = keyIn(
      statement,
      key.map((column) => [column, root.column(column)]),
      chunk.map((entity) => storedOf(entity, key)),
    );
    const sql = `SELECT ${selectList} FROM ${statement.table(metadata)} ${ROOT}${joins} WHERE ${toSql(where)}`;
    const found = await runQuery(runner, { sql, parameters: statement.parameters });
    const pending: PendingChildren = new Map();
    const raws = new Map<string, RawRow>();
    const unused = new Map<string, ObjectLiteral>();
    for (const raw of found) {
      const object = read(raw, pending);
      const id = fingerprint(storedOf(object, key));
      raws.set(id, raw);
      unused.set(id, object);
    }
    // Two copies of one row each get related rows of their own, as they do from TypeORM's loader.
    const objects = chunk.map((entity) => {
      const id = fingerprint(storedOf(entity, key));
      const object = unused.get(id) ?? (raws.has(id) ? read(raws.get(id)!, pending) : {});
      unused.delete(id);
      return object;
    });
    await loadChildren(runner, pending, settings);
    for (const [relation, related] of missing.relations) {
      await loadRelationIds(runner, related, relatedTo(relation, objects), settings);
      added.push([related, relatedTo(relation, objects)]);
    }
    for (const [index, entity] of chunk.entries()) {
      const source = objects[index]!;
      for (const property of properties) {
        if (isUnloaded(metadata, entity, property)) setLoaded(metadata, entity, property, getterOf(property)(source));
      }
      for (const name of missing.computed.keys()) entity[name] ??= source[name] as unknown;
    }
  }
  return added;
}
