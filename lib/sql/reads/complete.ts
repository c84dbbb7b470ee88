import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { toSql } from '../conditions/predicate.js';
import { run } from '../database.js';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../keys.js';
import { keyColumns } from '../paths.js';
import { getterOf, setterOf } from '../properties.js';
import type { Relation } from '../typeorm.js';
import { announce, loadChildren } from './loader.js';
import { type Awaited, type LoadOptions, ROOT, rootReader } from './reader.js';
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

/** Loads onto entities whatever they lack of `selection`. What they have stays, such as children that a join chose. */
export async function complete(
  runner: QueryRunner,
  entities: readonly ObjectLiteral[],
  selection: Selection,
  load: LoadOptions,
): Promise<void> {
  for (const [relation, related] of selection.relations) {
    await complete(runner, relatedTo(relation, entities), related, load);
  }
  const missing = missingFrom(entities, selection);
  const properties = [...missing.columns, ...missing.relations.keys()];
  if (properties.length + missing.computed.size === 0) return;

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
