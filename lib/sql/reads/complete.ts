import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import type { StatementSettings } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, setterOf } from '../model/properties.js';
import type { Relation } from '../typeorm.js';
import { announce, loadChildren } from './loader.js';
import { type Awaited, ROOT, rootReader } from './reader.js';
import { Selection } from './selection.js';

function relatedTo(relation: Relation, objects: readonly ObjectLiteral[]): ObjectLiteral[] {
  return objects.flatMap(getterOf(relation)).filter((related) => related !== null && related !== undefined);
}

function missingFrom(entities: readonly ObjectLiteral[], selection: Selection): Selection {
  const missing = new Selection(selection.metadata);
  const lacks = (get: (entity: ObjectLiteral) => unknown): boolean =>
    entities.some((entity) => get(entity) === undefined);
  for (const column of selection.columns) if (lacks(getterOf(column))) missing.columns.add(column);
  for (const [name, path] of selection.computed) if (lacks((entity) => entity[name])) missing.computed.set(name, path);
  for (const [relation, related] of selection.relations) {
    if (lacks(getterOf(relation))) missing.relations.set(relation, related);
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
  const reader = rootReader(missing, load);
  const { root, selectList, joins, read } = reader;
  for (const chunk of inChunks(entities, Math.floor(KEYS_PER_QUERY / key.length))) {
    const statement = reader.statement.fork();
    const where = keyIn(
      statement,
      key.map((column) => [column, root.column(column)]),
      chunk.map((entity) => storedOf(entity, key)),
    );
    const sql = `SELECT ${selectList} FROM ${statement.table(metadata)} ${ROOT}${joins} WHERE ${toSql(where)}`;
    const awaited: Awaited = new Map();
    const objects = (await run(runner, { sql, parameters: statement.parameters })).map((raw) => read(raw, awaited));
    await loadChildren(runner, awaited, load);
    for (const [relation, related] of missing.relations) await announce(runner, related, relatedTo(relation, objects));

    const byKey = new Map(objects.map((object) => [fingerprint(storedOf(object, key)), object]));
    for (const entity of chunk) {
      const source = byKey.get(fingerprint(storedOf(entity, key))) ?? {};
      for (const property of properties) {
        if (getterOf(property)(entity) === undefined) setterOf(property)(entity, getterOf(property)(source));
      }
      for (const name of missing.computed.keys()) entity[name] ??= source[name] as unknown;
    }
  }
}
