// Finds rows again by their keys, in order to lock and check them. Every lock is taken in the order of the keys, so
// that two writes of the same rows cannot deadlock.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { identityOf, keysQuery, ownColumns, whereInEntities } from '../builders/page-query.js';
import { codecOf } from '../columns/codec.js';
import { ENTITIES_PER_QUERY, entityIn, inChunks } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { shapeNamed } from '../compiler/slots.js';
import { Statement } from '../compiler/statement.js';
import { type RawRow, runQuery } from '../connection/database.js';
import type { RowLock } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import { keyColumns } from '../model/paths.js';
import { compileFrom } from '../plans/cache.js';
import { loadEntities } from '../reads/loader.js';
import { type Builder, type Column, dataSourceOf, entityOf, toQuery } from '../typeorm/builder.js';
import { setOrderSql } from '../typeorm/order.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';

/** Whether the builder finds each of the entities. */
export async function findsEach(
  runner: QueryRunner,
  builder: Builder,
  entities: readonly ObjectLiteral[],
): Promise<boolean> {
  for (const chunk of inChunks(entities, ENTITIES_PER_QUERY)) {
    const query = compileFrom(whereInEntities(builder, chunk), OWN_COLUMNS, [shapeNamed('found keys')], (named) =>
      toQuery(keysQuery(named)),
    );
    if ((await runQuery(runner, query)).length < chunk.length) return false;
  }
  return true;
}

/** Those of the entities that the builder finds. */
export async function foundAmong(
  runner: QueryRunner,
  builder: Builder,
  entities: readonly ObjectLiteral[],
): Promise<readonly ObjectLiteral[]> {
  if (await findsEach(runner, builder, entities)) return entities;
  const metadata = entityOf(builder);
  const found = await readStoredRows(runner, builder, entities);
  return entities.filter((entity) => found.has(identityOf(metadata, entity)));
}

/** The rows as the driver gives them. With `lock`, it sees the present values also where a plain read sees a snapshot. */
export async function readRaw(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
  { lock }: { readonly lock: boolean },
): Promise<RawRow[]> {
  const stored = metadata.columns.filter(({ isSelect, isVirtualProperty }) => isSelect && !isVirtualProperty);
  const rows: RawRow[][] = [];
  for (const chunk of chunksInOrder(metadata, entities)) {
    const statement = new Statement(dataSourceOf(metadata), OWN_COLUMNS);
    const list = (columns: readonly Column[]): string =>
      [...new Set(columns.map(({ databaseName }) => statement.name(databaseName)))].join(', ');
    const where = toSql(entityIn(statement, metadata, chunk));
    const locking = lock && statement.dialect.readsSnapshot ? ' FOR UPDATE' : '';
    const sql = `SELECT ${list(stored)} FROM ${statement.table(metadata)} WHERE ${where} ORDER BY ${list(keyColumns(metadata))}${locking}`;
    rows.push(await runQuery(runner, { sql, parameters: statement.parameters }));
  }
  return rows.flat();
}

function chunksInOrder(metadata: EntityMetadata, entities: readonly ObjectLiteral[]): Iterable<ObjectLiteral[]> {
  const byIdentity = new Map(entities.map((entity) => [identityOf(metadata, entity), entity]));
  return inChunks(
    [...byIdentity.keys()].sort().map((identity) => byIdentity.get(identity)!),
    ENTITIES_PER_QUERY,
  );
}

/** A row as it is stored. */
export interface StoredRow {
  /** As TypeORM loads it, with no relation. */
  readonly entity: ObjectLiteral;
  /** The columns of its foreign keys, also those that no property shows. */
  readonly foreignKeys: ReadonlyMap<Column, unknown>;
}

/** Reads those of the entities' rows that a builder of whole entities finds, by their identity. */
export async function readStoredRows(
  runner: QueryRunner,
  builder: Builder,
  entities: readonly ObjectLiteral[],
  lock?: RowLock,
): Promise<Map<string, StoredRow>> {
  const metadata = entityOf(builder);
  const mode = lock && dialectOf(dataSourceOf(metadata)).rowLocks?.[lock];
  const columns = metadata.relationsWithJoinColumns.flatMap(({ joinColumns }) => joinColumns);
  const codecs = columns.map((column) => codecOf(column.isVirtual ? column.referencedColumn! : column));
  const found = new Map<string, StoredRow>();
  for (const chunk of chunksInOrder(metadata, entities)) {
    const query = whereInEntities(builder, chunk).setQueryRunner(runner);
    for (const [index, column] of columns.entries()) {
      query.addSelect(codecs[index]!.select(ownColumns(query, [column])[0]![0]), `fn_link${index}`);
    }
    setOrderSql(
      query,
      ownColumns(query, keyColumns(metadata))
        .map(([sql]) => sql)
        .join(', '),
    );
    const { entities: loaded, raw } = await loadEntities(mode ? query.setLock(mode) : query, OWN_COLUMNS);
    for (const [row, entity] of loaded.entries()) {
      const keys = columns.map((column, index) => {
        const value = raw[row]![`fn_link${index}`];
        return [column, value === null ? null : codecs[index]!.hydrate(value)] as const;
      });
      found.set(identityOf(metadata, entity), { entity, foreignKeys: new Map(keys) });
    }
  }
  return found;
}
