// A restore brings back the rows that the delete cascaded to. They are known by their delete date: a delete gives them
// all the same one, and makes sure that no row which was deleted earlier has it.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import { builderFor, builderWithDeleted } from '../builders/create.js';
import { ownColumns, whereInEntities } from '../builders/page-query.js';
import { ENTITIES_PER_QUERY, entityIn, inChunks } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { runQuery } from '../connection/database.js';
import { dialectOf } from '../dialects/index.js';
import { columnValueOf, keyOf, relatedTo } from '../model/properties.js';
import { loadEntities } from '../reads/loader.js';
import { dataSourceOf, type Relation, toQuery } from '../typeorm/builder.js';
import { selectOnly } from '../typeorm/joins.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import type { OnConnection } from './change-set.js';
import { tableRowId } from './tracked-row.js';

type RowsByEntity = readonly (readonly [EntityMetadata, readonly ObjectLiteral[]])[];

const cascading = ({ relations }: EntityMetadata): Relation[] =>
  relations.filter((relation) => relation.isCascadeSoftRemove && relation.inverseEntityMetadata.deleteDateColumn);

/** Follows the cascading relations from a row, by `related`, and gives each row that it finds once. */
async function descendants(
  metadata: EntityMetadata,
  row: ObjectLiteral,
  related: (from: EntityMetadata, relation: Relation, rows: readonly ObjectLiteral[]) => Awaitable<ObjectLiteral[]>,
): Promise<RowsByEntity> {
  const seen = new Set<string>();
  const unseen = (entity: EntityMetadata, rows: readonly ObjectLiteral[]): ObjectLiteral[] =>
    rows.filter((found) => seen.size < seen.add(tableRowId(entity, found)).size);
  const groups: RowsByEntity[number][] = [[metadata, unseen(metadata, [row])]];
  for (const [entity, rows] of groups) {
    for (const relation of cascading(entity)) {
      const next = unseen(relation.inverseEntityMetadata, await related(entity, relation, rows));
      if (next.length > 0) groups.push([relation.inverseEntityMetadata, next]);
    }
  }
  return groups.slice(1);
}

/** The rows below this one whose delete date is `deleteDate`. */
function deletedAt(
  runner: QueryRunner,
  metadata: EntityMetadata,
  row: ObjectLiteral,
  deleteDate: string,
): Promise<RowsByEntity> {
  return descendants(metadata, row, async (entity, relation, rows) => {
    const found: ObjectLiteral[] = [];
    const { deleteDateColumn } = relation.inverseEntityMetadata;
    for (const chunk of inChunks(rows, ENTITIES_PER_QUERY)) {
      const parents = whereInEntities(builderFor(entity).setQueryRunner(runner).withDeleted(), chunk);
      const sameDate = `fn_child.${deleteDateColumn!.propertyPath} = :deleteDate`;
      parents.innerJoinAndSelect(`${parents.alias}.${relation.propertyPath}`, 'fn_child', sameDate, { deleteDate });
      found.push(...relatedTo(relation, (await loadEntities(parents, OWN_COLUMNS)).entities));
    }
    return found;
  });
}

/** A row's delete date as the database writes it, or nothing if the row is not soft-deleted. */
async function deleteDateOf(
  runner: QueryRunner,
  metadata: EntityMetadata,
  row: ObjectLiteral,
): Promise<string | undefined> {
  const builder = whereInEntities(builderWithDeleted(metadata), [row]);
  const [[sql]] = ownColumns(builder, [metadata.deleteDateColumn!]) as [[string, string]];
  const text = dialectOf(dataSourceOf(metadata)).cast(sql, 'text');
  const [raw] = await runQuery(runner, toQuery(selectOnly(builder, [[text, 'fn_deleted']])));
  return (raw?.fn_deleted as string | null | undefined) ?? undefined;
}

async function setDeleteDate(runner: QueryRunner, groups: RowsByEntity, deleteDate: string): Promise<void> {
  for (const [metadata, rows] of groups) {
    for (const chunk of inChunks(rows, ENTITIES_PER_QUERY)) {
      const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
      const date = statement.name(metadata.deleteDateColumn!.databaseName);
      const where = toSql(entityIn(statement, metadata, chunk));
      const sql = `UPDATE ${statement.table(metadata)} SET ${date} = ${statement.bind(deleteDate)} WHERE ${where} AND ${date} IS NOT NULL`;
      await runQuery(runner, { sql, parameters: statement.parameters });
    }
  }
}

/** Whether every delete date that a cascade from the entity can reach stores milliseconds. */
function storesMilliseconds(metadata: EntityMetadata): boolean {
  const entities = new Set([metadata]);
  for (const entity of entities) for (const relation of cascading(entity)) entities.add(relation.inverseEntityMetadata);
  return [...entities].every(({ deleteDateColumn }) => (deleteDateColumn!.precision ?? 3) >= 3);
}

/** Runs `destroy`, which may soft-delete a row, and then marks the rows that it cascaded to. */
export async function destroyAndMarkCascade(
  onConnection: OnConnection,
  metadata: EntityMetadata,
  row: ObjectLiteral,
  destroy: () => unknown,
): Promise<void> {
  const isLive = ({ deleteDateColumn }: EntityMetadata, found: ObjectLiteral): boolean =>
    !columnValueOf(deleteDateColumn!, found);
  if (!metadata.deleteDateColumn || cascading(metadata).length === 0 || !isLive(metadata, row)) {
    await destroy();
    return;
  }
  const key = keyOf(metadata, row);
  const loaded = await descendants(metadata, row, (_, relation, rows) =>
    relatedTo(relation, rows).filter((found) => isLive(relation.inverseEntityMetadata, found)),
  );
  const cascaded: RowsByEntity = loaded.map(([entity, rows]) => [entity, rows.map((found) => keyOf(entity, found))]);
  await destroy();
  await onConnection((runner) => giveUniqueDeleteDate(runner, metadata, key, cascaded));
}

/**
 * Gives a deleted row, and those that its delete cascaded to, a delete date that no other row below it has.
 *
 * Say track 1 was deleted at 10:00:00, and its album in the same second, which cascades to track 2. Restoring the album
 * must not restore track 1. So the album and track 2 get 10:00:00.417, or 10:00:01 if the columns store no
 * milliseconds. The date is moved on until no other descendant shares it.
 */
async function giveUniqueDeleteDate(
  runner: QueryRunner,
  metadata: EntityMetadata,
  key: ObjectLiteral,
  cascaded: RowsByEntity,
): Promise<void> {
  const [, seconds, fraction, offset] =
    /^(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)(\.\d+)?(.*)$/.exec((await deleteDateOf(runner, metadata, key)) ?? '') ?? [];
  if (seconds === undefined) return;
  // On MySQL and SQLite, TypeORM writes whole seconds, which other deletes in this second would share.
  const fine = storesMilliseconds(metadata);
  const milliseconds = fine ? Math.floor(Number(fraction ?? 0) * 1000) || Date.now() % 1000 || 1 : 0;
  const own = new Set(cascaded.flatMap(([entity, rows]) => rows.map((found) => tableRowId(entity, found))));
  for (let time = Date.parse(`${seconds.replace(' ', 'T')}Z`) + milliseconds; ; time += fine ? 1 : 1000) {
    const deleteDate =
      new Date(time)
        .toISOString()
        .replace('T', ' ')
        .slice(0, fine ? 23 : 19) + offset!;
    await setDeleteDate(runner, [[metadata, [key]], ...cascaded], deleteDate);
    const sharing = await deletedAt(runner, metadata, key, deleteDate);
    if (sharing.every(([entity, rows]) => rows.every((found) => own.has(tableRowId(entity, found))))) return;
  }
}

/** The rows that a row's soft delete cascaded to. */
export async function deletedWith(
  runner: QueryRunner,
  metadata: EntityMetadata,
  row: ObjectLiteral,
): Promise<RowsByEntity> {
  const deleteDate = cascading(metadata).length > 0 ? await deleteDateOf(runner, metadata, row) : undefined;
  return deleteDate === undefined ? [] : deletedAt(runner, metadata, row, deleteDate);
}
