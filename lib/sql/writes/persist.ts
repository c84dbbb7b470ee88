import type { EntityManager, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { isList } from '../../common/types.js';
import { keyIn, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { dialectOf } from '../dialects/index.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, setterOf } from '../model/properties.js';
import { typeOf } from '../model/value-type.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';

/** Inserts an entity. If it brings its own key, `save` would overwrite the row that has it; here that row clashes. */
export async function insertRow(runner: QueryRunner, metadata: EntityMetadata, entity: ObjectLiteral): Promise<void> {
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
    const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
    await statement.dialect.advanceCounter?.(
      runner.query.bind(runner),
      statement.table(metadata),
      counter.databaseName,
      storedOf(entity, [counter])[0],
    );
  }
  for (const relation of metadata.manyToManyRelations) {
    const related = getterOf(relation)(entity) as ObjectLiteral[] | undefined;
    if (related?.length) {
      await manager.createQueryBuilder().relation(metadata.target, relation.propertyPath).of(entity).add(related);
    }
  }
}

/** `save` and `remove` first load the row again, and do not recognise it if the driver rounds its key. */
function hasRoundedKey(metadata: EntityMetadata, entity: ObjectLiteral): boolean {
  const dialect = dialectOf(dataSourceOf(metadata));
  return metadata.primaryColumns.some(
    (column) =>
      typeOf(column).big &&
      dialect.repaired?.('', typeOf(column)) &&
      !Number.isSafeInteger(Number(column.getEntityValue(entity))),
  );
}

/** Deletes an entity: softly, if it has a delete-date column. */
export async function remove(manager: EntityManager, metadata: EntityMetadata, entity: ObjectLiteral): Promise<void> {
  const { target, deleteDateColumn: soft } = metadata;
  if (hasRoundedKey(metadata, entity)) {
    await manager[soft ? 'softDelete' : 'delete'](target, metadata.getEntityIdMap(entity)!);
  } else await (soft ? manager.softRemove(target, entity) : manager.remove(target, entity));
}

export async function recover(manager: EntityManager, metadata: EntityMetadata, entity: ObjectLiteral): Promise<void> {
  const { target } = metadata;
  await (hasRoundedKey(metadata, entity)
    ? manager.restore(target, metadata.getEntityIdMap(entity)!)
    : manager.recover(target, entity));
}

/** The keys of the linked rows that `save` unlinks unless the entity lists them. In TypeORM 1, soft-deleted ones too. */
export async function linksAsSaveSees(
  { manager }: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  relation: Relation,
): Promise<ObjectLiteral[]> {
  const stored = await manager
    .createQueryBuilder<ObjectLiteral>(metadata.target, 'entity')
    .setFindOptions({
      loadEagerRelations: false,
      loadRelationIds: { relations: [relation.propertyPath], disableMixedMap: true },
      withDeleted: true,
    })
    .whereInIds(metadata.getEntityIdMap(entity))
    .getOne();
  return ((stored && getterOf(relation)(stored)) ?? []) as ObjectLiteral[];
}

/** What an entity's columns and relations hold, to tell later which of them were replaced. */
export type Snapshot = ReadonlyMap<Column | Relation, unknown>;

export function snapshotOf(metadata: EntityMetadata, entity: ObjectLiteral): Snapshot {
  const copy = (value: unknown): unknown => (isList(value) ? [...value] : value);
  return new Map(
    [...metadata.columns, ...metadata.relations].map((property) => [property, copy(getterOf(property)(entity))]),
  );
}

/** Saves an entity without the relations that are still as they were `before`: a join may have loaded only a part. */
export async function updateRow(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  before: Snapshot,
): Promise<void> {
  const isUntouched = (property: Column | Relation): boolean => {
    const [now, then] = [getterOf(property)(entity), before.get(property)];
    return isList(now) && isList(then)
      ? now.length === then.length && now.every((item, index) => item === then[index])
      : now === then;
  };
  const loaded = metadata.relations.filter((relation) => before.get(relation) !== undefined && isUntouched(relation));
  for (const relation of loaded) setterOf(relation)(entity, undefined);
  if (!hasRoundedKey(metadata, entity)) await runner.manager.save(metadata.target, entity);
  else if (![...before.keys()].every(isUntouched)) {
    await runner.manager.update(metadata.target, metadata.getEntityIdMap(entity)!, entity);
  }
  for (const relation of loaded) setterOf(relation)(entity, before.get(relation));

  // `save` writes only what differs from its own reading of the row, and so can miss a change to a column that it misreads.
  const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
  const misread = metadata.columns.filter(
    (column) =>
      column.isUpdate && !column.isVirtual && !isUntouched(column) && statement.dialect.repaired?.('', typeOf(column)),
  );
  if (misread.length === 0) return;
  const values = storedOf(entity, misread);
  const changes = misread.map(
    ({ databaseName }, index) => `${statement.name(databaseName)} = ${statement.bind(values[index] ?? null)}`,
  );
  const key = keyColumns(metadata);
  const where = keyIn(
    statement,
    key.map((column) => [column, statement.name(column.databaseName)]),
    [storedOf(entity, key)],
  );
  await run(runner, {
    sql: `UPDATE ${statement.table(metadata)} SET ${changes.join(', ')} WHERE ${toSql(where)}`,
    parameters: statement.parameters,
  });
}
