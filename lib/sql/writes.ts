import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { run } from './database.js';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, storedOf } from './keys.js';
import { keysQuery, ownColumns } from './page-query.js';
import { keyColumns } from './paths.js';
import { toSql } from './predicate.js';
import { getterOf, setterOf } from './properties.js';
import { Statement } from './statement.js';
import { type Builder, type Column, dataSourceOf, entityOf, narrow, type Relation, toQuery } from './typeorm.js';

export function identityOf(metadata: EntityMetadata, entity: ObjectLiteral): string {
  return fingerprint(storedOf(entity, keyColumns(metadata)));
}

/** A clone that finds only those of its rows that have the same `columns` as one of `entities`. */
export function among(
  builder: Builder,
  entities: readonly ObjectLiteral[],
  columns: readonly Column[] = keyColumns(entityOf(builder)),
): Builder {
  const narrowed = builder.clone();
  const sql = ownColumns(narrowed, columns).map(([text], index) => [columns[index]!, text] as const);
  narrow(
    narrowed,
    toSql(
      keyIn(
        Statement.on(narrowed, {}),
        sql,
        entities.map((entity) => storedOf(entity, columns)),
      ),
    ),
  );
  return narrowed;
}

/** Whether the builder finds each of the entities. */
export async function findsAll(
  runner: QueryRunner,
  builder: Builder,
  entities: readonly ObjectLiteral[],
): Promise<boolean> {
  for (const chunk of inChunks(entities, KEYS_PER_QUERY / 10)) {
    if ((await run(runner, toQuery(keysQuery(among(builder, chunk))))).length < chunk.length) return false;
  }
  return true;
}

/** Every row of an entity's table, deleted ones too. */
export function everyRow(metadata: EntityMetadata): Builder {
  return dataSourceOf(metadata).createQueryBuilder<ObjectLiteral>(metadata.target, 'entity').withDeleted();
}

/** Locks rows until the transaction ends, in the order of their keys so that two requests cannot deadlock. */
export async function lock(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
): Promise<void> {
  const builder = keysQuery(among(everyRow(metadata), entities));
  const { forUpdate } = Statement.on(builder, {}).dialect;
  if (!forUpdate) return;
  const { sql, parameters } = toQuery(builder);
  await run(runner, {
    sql: `${sql} ORDER BY ${keyColumns(metadata)
      .map((_, index) => index + 1)
      .join(', ')}${forUpdate}`,
    parameters,
  });
}

/** Inserts an entity. If it brings its own key, `save` would overwrite the row that has it; here that row clashes. */
export async function insert(runner: QueryRunner, metadata: EntityMetadata, entity: ObjectLiteral): Promise<void> {
  const { manager } = runner;
  const given = metadata.primaryColumns.filter((column) => (column.getEntityValue(entity) ?? undefined) !== undefined);
  if (given.length < metadata.primaryColumns.length) {
    await manager.save(metadata.target, entity);
    return;
  }
  // Unless its columns are named, TypeORM leaves out a key that the database can generate.
  const counter = given.find(
    ({ generationStrategy }) => generationStrategy === 'increment' || String(generationStrategy) === 'identity',
  );
  const columns =
    counter &&
    metadata.columns
      .filter(({ isInsert, isVirtualProperty }) => isInsert && !isVirtualProperty)
      .map(({ propertyPath }) => propertyPath);
  await manager.createQueryBuilder().insert().into(metadata.target, columns).values(entity).execute();
  if (counter) {
    const statement = new Statement(dataSourceOf(runner), {});
    await statement.dialect.advanceCounter?.(
      runner.query.bind(runner),
      statement.table(metadata),
      counter.databaseName,
      storedOf(entity, [counter])[0],
    );
  }
  for (const relation of metadata.manyToManyRelations) {
    const related = getterOf(relation)(entity) as ObjectLiteral[] | undefined;
    if (related?.length)
      await manager.createQueryBuilder().relation(metadata.target, relation.propertyPath).of(entity).add(related);
  }
}

/** The relations that an entity has loaded, to tell later which of them were replaced. */
export function loadedRelations(metadata: EntityMetadata, entity: ObjectLiteral): Map<Relation, unknown> {
  return new Map(
    metadata.relations
      .map((relation) => [relation, getterOf(relation)(entity)] as const)
      .filter(([, value]) => value !== undefined),
  );
}

/** Saves an entity without the relations that are still as they were `loaded`: a join may have loaded only a part. */
export async function update(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  loaded: ReadonlyMap<Relation, unknown>,
): Promise<void> {
  const untouched = [...loaded].filter(([relation, value]) => getterOf(relation)(entity) === value);
  for (const [relation] of untouched) setterOf(relation)(entity, undefined);
  await runner.manager.save(metadata.target, entity);
  for (const [relation, value] of untouched) setterOf(relation)(entity, value);
}
