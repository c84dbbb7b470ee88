import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { entityIn } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { runQuery } from '../connection/database.js';
import { setterOf } from '../model/properties.js';
import { Selection } from '../model/selection.js';
import { loadMissing } from '../reads/load-missing.js';
import { dataSourceOf } from '../typeorm/builder.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';

/** Adds one to the version of a locked row and of its entity. It sets the update date too, as TypeORM's UPDATE does. */
export async function raiseVersion(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
): Promise<void> {
  const { versionColumn, updateDateColumn } = metadata;
  const statement = new Statement(dataSourceOf(metadata), OWN_COLUMNS);
  const version = statement.name(versionColumn!.databaseName);
  const changes = [`${version} = ${version} + 1`];
  if (updateDateColumn) changes.push(`${statement.name(updateDateColumn.databaseName)} = CURRENT_TIMESTAMP`);
  const where = toSql(entityIn(statement, metadata, [entity]));
  const sql = `UPDATE ${statement.table(metadata)} SET ${changes.join(', ')} WHERE ${where}`;
  await runQuery(runner, { sql, parameters: statement.parameters });

  const changed = new Selection(metadata);
  for (const column of [versionColumn, updateDateColumn]) {
    if (!column?.isSelect) continue;
    changed.columns.add(column);
    setterOf(column)(entity, undefined);
  }
  await loadMissing(runner, [entity], changed, OWN_COLUMNS);
}
