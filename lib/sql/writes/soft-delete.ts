// A restore brings back the rows that the delete cascaded to. They are known by their delete date: a delete gives them
// all the same one, and makes sure that no row which was deleted earlier has it.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import { everyRow, rowsOf } from '../builders/create.js';
import { inChunks, keyIn, KEYS_PER_QUERY, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { dialectOf } from '../dialects/index.js';
import { keyColumns } from '../model/paths.js';
import { getterOf, relatedTo, setterOf, valueOf } from '../model/properties.js';
import { loadEntities } from '../reads/loader.js';
import { among, ownColumns } from '../reads/page-query.js';
import { dataSourceOf, type Relation, toQuery } from '../typeorm/builder.js';
import { project } from '../typeorm/joins.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { rowAddress } from './baseline.js';
import { recover } from './persist.js';

type Rows = readonly (readonly [EntityMetadata, readonly ObjectLiteral[]])[];

const cascading = ({ relations }: EntityMetadata): Relation[] =>
  relations.filter((relation) => relation.isCascadeSoftRemove && relation.inverseEntityMetadata.deleteDateColumn);

/** Follows the cascading relations from a row, by `related`, and gives each row that it finds once. */
async function descendants(
  metadata: EntityMetadata,
  row: ObjectLiteral,
  related: (from: EntityMetadata, relation: Relation, rows: readonly ObjectLiteral[]) => Awaitable<ObjectLiteral[]>,
): Promise<Rows> {
  const seen = new Set<string>();
  const unseen = (kind: EntityMetadata, rows: readonly ObjectLiteral[]): ObjectLiteral[] =>
    rows.filter((found) => seen.size < seen.add(rowAddress(kind, found)).size);
  const groups: Rows[number][] = [[metadata, unseen(metadata, [row])]];
  for (const [kind, rows] of groups) {
    for (const relation of cascading(kind)) {
      const next = unseen(relation.inverseEntityMetadata, await related(kind, relation, rows));
      if (next.length > 0) groups.push([relation.inverseEntityMetadata, next]);
    }
  }
  return groups.slice(1);
}

/** The rows below this one whose delete date is `stamp`. */
function deletedAt(runner: QueryRunner, metadata: EntityMetadata, row: ObjectLiteral, stamp: string): Promise<Rows> {
  return descendants(metadata, row, async (kind, relation, rows) => {
    const found: ObjectLiteral[] = [];
    const { deleteDateColumn } = relation.inverseEntityMetadata;
    for (const chunk of inChunks(rows, KEYS_PER_QUERY / 10)) {
      const parents = among(rowsOf(kind).setQueryRunner(runner).withDeleted(), chunk);
      const sameDate = `fn_child.${deleteDateColumn!.propertyPath} = :stamp`;
      parents.innerJoinAndSelect(`${parents.alias}.${relation.propertyPath}`, 'fn_child', sameDate, { stamp });
      found.push(...relatedTo(relation, (await loadEntities(parents, OWN_COLUMNS)).entities));
    }
    return found;
  });
}

/** A row's delete date as the database writes it, or nothing if the row is not soft-deleted. */
async function stampOf(runner: QueryRunner, metadata: EntityMetadata, row: ObjectLiteral): Promise<string | undefined> {
  const builder = among(everyRow(metadata), [row]);
  const [[sql]] = ownColumns(builder, [metadata.deleteDateColumn!]) as [[string, string]];
  const text = dialectOf(dataSourceOf(metadata)).cast(sql, 'text');
  const [raw] = await run(runner, toQuery(project(builder, [[text, 'fn_stamp']])));
  return (raw?.fn_stamp as string | null | undefined) ?? undefined;
}

async function setStamp(runner: QueryRunner, groups: Rows, stamp: string): Promise<void> {
  for (const [metadata, rows] of groups) {
    for (const chunk of inChunks(rows, KEYS_PER_QUERY / 10)) {
      const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
      const date = statement.name(metadata.deleteDateColumn!.databaseName);
      const key = keyColumns(metadata);
      const columns = key.map((column) => [column, statement.name(column.databaseName)] as const);
      const where = toSql(
        keyIn(
          statement,
          columns,
          chunk.map((row) => storedOf(row, key)),
        ),
      );
      const sql = `UPDATE ${statement.table(metadata)} SET ${date} = ${statement.bind(stamp)} WHERE ${where} AND ${date} IS NOT NULL`;
      await run(runner, { sql, parameters: statement.parameters });
    }
  }
}

/** Whether every delete date that a cascade from the entity can reach stores milliseconds. */
function storesMilliseconds(metadata: EntityMetadata): boolean {
  const kinds = new Set([metadata]);
  for (const kind of kinds) for (const relation of cascading(kind)) kinds.add(relation.inverseEntityMetadata);
  return [...kinds].every(({ deleteDateColumn }) => (deleteDateColumn!.precision ?? 3) >= 3);
}

/** Runs `destroy`, which may soft-delete a row, and then marks the rows that it cascaded to. */
export async function markingCascade(
  onConnection: (queries: (runner: QueryRunner) => Promise<void>) => Promise<void>,
  metadata: EntityMetadata,
  row: ObjectLiteral,
  destroy: () => unknown,
): Promise<void> {
  const isLive = ({ deleteDateColumn }: EntityMetadata, found: ObjectLiteral): boolean =>
    !valueOf(deleteDateColumn!, found);
  if (!metadata.deleteDateColumn || cascading(metadata).length === 0 || !isLive(metadata, row)) {
    await destroy();
    return;
  }
  const key = metadata.getEntityIdMap(row)!;
  const loaded = await descendants(metadata, row, (_, relation, rows) =>
    relatedTo(relation, rows).filter((found) => isLive(relation.inverseEntityMetadata, found)),
  );
  const cascaded: Rows = loaded.map(([kind, rows]) => [kind, rows.map((found) => kind.getEntityIdMap(found)!)]);
  await destroy();
  await onConnection((runner) => stampTogether(runner, metadata, key, cascaded));
}

/** Gives a deleted row, and those that its delete cascaded to, a delete date of their own. */
async function stampTogether(
  runner: QueryRunner,
  metadata: EntityMetadata,
  key: ObjectLiteral,
  cascaded: Rows,
): Promise<void> {
  const [, seconds, fraction, offset] =
    /^(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)(\.\d+)?(.*)$/.exec((await stampOf(runner, metadata, key)) ?? '') ?? [];
  if (seconds === undefined) return;
  // On MySQL and SQLite, TypeORM writes whole seconds, which other deletes in this second would share.
  const fine = storesMilliseconds(metadata);
  const milliseconds = fine ? Math.floor(Number(fraction ?? 0) * 1000) || Date.now() % 1000 || 1 : 0;
  const own = new Set(cascaded.flatMap(([kind, rows]) => rows.map((found) => rowAddress(kind, found))));
  for (let time = Date.parse(`${seconds.replace(' ', 'T')}Z`) + milliseconds; ; time += fine ? 1 : 1000) {
    const stamp =
      new Date(time)
        .toISOString()
        .replace('T', ' ')
        .slice(0, fine ? 23 : 19) + offset!;
    await setStamp(runner, [[metadata, [key]], ...cascaded], stamp);
    const sharing = await deletedAt(runner, metadata, key, stamp);
    if (sharing.every(([kind, rows]) => rows.every((found) => own.has(rowAddress(kind, found))))) return;
  }
}

/** Undoes a soft delete, and its cascade. */
export async function restoreRow(runner: QueryRunner, metadata: EntityMetadata, row: ObjectLiteral): Promise<void> {
  const stamp = cascading(metadata).length > 0 ? await stampOf(runner, metadata, row) : undefined;
  const below = stamp === undefined ? [] : await deletedAt(runner, metadata, row, stamp);
  // A route that shows deleted rows may have joined some that were deleted earlier.
  const joined = metadata.relations
    .filter(({ isCascadeRecover }) => isCascadeRecover)
    .map((relation) => [relation, getterOf(relation)(row)] as const);
  for (const [relation] of joined) setterOf(relation)(row, undefined);
  await recover(runner, metadata, [row]);
  for (const [relation, value] of joined) setterOf(relation)(row, value);
  for (const [kind, rows] of below) await recover(runner, kind, rows);
}
