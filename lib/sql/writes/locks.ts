// Finds rows again by their keys, in order to lock and check them.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { keysQuery, whereInEntities } from '../builders/page-query.js';
import { ENTITIES_PER_QUERY, entityIn, inChunks } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { shapeNamed } from '../compiler/slots.js';
import { Statement } from '../compiler/statement.js';
import { type RawRow, runQuery } from '../connection/database.js';
import { keyColumns } from '../model/paths.js';
import { compileFrom } from '../plans/cache.js';
import { type Builder, dataSourceOf, toQuery } from '../typeorm/builder.js';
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

/** The rows as the driver gives them, in the order of their keys. */
export function readRaw(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
  { lock }: { readonly lock: boolean },
): Promise<RawRow[]> {
  const statement = new Statement(dataSourceOf(metadata), OWN_COLUMNS);
  const names = keyColumns(metadata)
    .map(({ databaseName }) => statement.name(databaseName))
    .join(', ');
  const stored = metadata.columns.filter(({ isSelect, isVirtualProperty }) => isSelect && !isVirtualProperty);
  const columns = [...new Set(stored.map(({ databaseName }) => statement.name(databaseName)))].join(', ');
  const where = toSql(entityIn(statement, metadata, entities));
  // Two requests that lock in the same order cannot deadlock.
  const sql = `SELECT ${columns} FROM ${statement.table(metadata)} WHERE ${where} ORDER BY ${names}`;
  return runQuery(runner, { sql: lock ? sql + statement.dialect.forUpdate : sql, parameters: statement.parameters });
}
