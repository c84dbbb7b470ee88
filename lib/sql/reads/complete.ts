import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { fill, lacks } from '../model/initializers.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, relatedTo } from '../model/properties.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import { finishLoading, loadChildren } from './loader.js';
import { type PendingChildren, ROOT, rootReader } from './reader.js';
import { Selection } from './selection.js';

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

/** Whether {@link complete} has nothing to load. */
export function isComplete(entities: readonly ObjectLiteral[], selection: Selection): boolean {
  return (
    isEmptySelection(missingFrom(entities, selection)) &&
    [...selection.relations].every(([relation, related]) => isComplete(relatedTo(relation, entities), related))
  );
}

/** Loads onto entities whatever they lack of `selection`. What they have stays, such as children that a join chose. */
export async function complete(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  selection: Selection,
  load: StatementSettings,
): Promise<void> {
  for (const [relation, related] of selection.relations) {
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
