import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { fill, lacks } from '../model/initializers.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, relatedTo, setterOf } from '../model/properties.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import { finishLoading, loadChildren } from './loader.js';
import { identityOf } from './page-query.js';
import { type PendingChildren, ROOT, rootReader } from './reader.js';
import { keySelection, Selection } from './selection.js';

function missingFrom(entities: readonly ObjectLiteral[], selection: Selection): Selection {
  const { metadata } = selection;
  const missing = new Selection(metadata);
  const isLacking = (property: Column | Relation): boolean =>
    entities.some((entity) => lacks(metadata, entity, property));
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

/** The entities that came with children, from a join for example, to which the relation's choice is still to be applied. */
function unchosen(
  entities: readonly ObjectLiteral[],
  { metadata, relations }: Selection,
  relation: Relation,
  { chooser }: StatementSettings,
): ObjectLiteral[] {
  const { choice } = relations.get(relation)!;
  if (!choice) return [];
  return entities.filter(
    (entity) =>
      !lacks(metadata, entity, relation) &&
      !chooser!.hasChosen(getterOf(relation)(entity), choice) &&
      relatedTo(relation, [entity]).length > 0,
  );
}

/** For the selection of a relation, the one that reads the keys of all children that match, in their order. */
const rankings = new WeakMap<Selection, Selection>();

/** Applies a relation's choice to the children that entities already have. It adds none that the app has left out. */
async function chooseAmongOwn(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  { metadata, relations }: Selection,
  relation: Relation,
  load: StatementSettings,
): Promise<void> {
  const related = relations.get(relation)!;
  const choice = related.choice!;
  const ranking = new Selection(metadata);
  ranking.relations.set(
    relation,
    memo(rankings, related, () => keySelection(related.metadata, { ...choice, limit: undefined })),
  );
  const copies = entities.map((entity) => metadata.getEntityIdMap(entity) ?? {});
  await complete(runner, copies, ranking, load);
  const identity = (child: ObjectLiteral): string => identityOf(related.metadata, child);
  for (const [index, entity] of entities.entries()) {
    const own = new Map(relatedTo(relation, [entity]).map((child) => [identity(child), child]));
    const matching = relatedTo(relation, [copies[index]!]).flatMap((key) => own.get(identity(key)) ?? []);
    const chosen = matching.slice(0, choice.limit);
    load.chooser!.noteChosen(chosen, choice);
    fill(metadata, entity, relation, chosen);
  }
}

/** Gives the function that takes chosen children off entities again. To `save`, a shortened array would unlink the rest. */
export function undoingChoices(entities: readonly ObjectLiteral[], selection: Selection): () => void {
  const steps: (() => void)[] = [];
  for (const [relation, related] of selection.relations) {
    if (!related.choice && related.choosing.length === 0) continue;
    for (const entity of entities) {
      const value = getterOf(relation)(entity);
      const isInitial = typeof value === 'object' && lacks(selection.metadata, entity, relation);
      steps.push(() => setterOf(relation)(entity, isInitial ? undefined : value));
    }
    steps.push(undoingChoices(relatedTo(relation, entities), related));
  }
  return () => {
    for (const step of steps) step();
  };
}

/** Whether {@link complete} has nothing to load. */
export function isComplete(entities: readonly ObjectLiteral[], selection: Selection, load: StatementSettings): boolean {
  return (
    isEmptySelection(missingFrom(entities, selection)) &&
    [...selection.relations].every(
      ([relation, related]) =>
        unchosen(entities, selection, relation, load).length === 0 &&
        isComplete(relatedTo(relation, entities), related, load),
    )
  );
}

/** Loads onto entities whatever they lack of `selection`. Children that a join gave them stay, as far as a choice allows. */
export async function complete(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  selection: Selection,
  load: StatementSettings,
): Promise<void> {
  for (const [relation, related] of selection.relations) {
    const holders = unchosen(entities, selection, relation, load);
    if (holders.length > 0) await chooseAmongOwn(runner, holders, selection, relation, load);
    await complete(runner, relatedTo(relation, entities), related, load);
  }
  const missing = missingFrom(entities, selection);
  if (isEmptySelection(missing)) return;
  const properties = [...missing.columns, ...missing.relations.keys()];

  const { metadata } = selection;
  const key = keyColumns(metadata);
  for (const column of key) missing.columns.add(column);
  for (const chunk of inChunks(entities, Math.floor(KEYS_PER_QUERY / key.length))) {
    const statement = new Statement(dataSourceOf(metadata), load);
    const { root, selectList, joins, read } = rootReader(missing, statement);
    const where = keyIn(
      statement,
      key.map((column) => [column, root.column(column)]),
      chunk.map((entity) => storedOf(entity, key)),
    );
    const sql = `SELECT ${selectList} FROM ${statement.table(metadata)} ${ROOT}${joins} WHERE ${toSql(where)}`;
    const pending: PendingChildren = new Map();
    const objects = (await run(runner, { sql, parameters: statement.parameters })).map((raw) => read(raw, pending));
    await loadChildren(runner, pending, load);
    for (const [relation, related] of missing.relations) {
      await finishLoading(runner, related, relatedTo(relation, objects), load);
    }

    const byKey = new Map(objects.map((object) => [fingerprint(storedOf(object, key)), object]));
    for (const entity of chunk) {
      const source = byKey.get(fingerprint(storedOf(entity, key))) ?? {};
      for (const property of properties) {
        if (lacks(metadata, entity, property)) fill(metadata, entity, property, getterOf(property)(source));
      }
      for (const name of missing.computed.keys()) entity[name] ??= source[name] as unknown;
    }
  }
}
