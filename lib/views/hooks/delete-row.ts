import type { EntityManager, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden } from '../../common/errors.js';
import { builderFor } from '../../sql/builders/create.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { findsEach } from '../../sql/writes/locks.js';
import { remove } from '../../sql/writes/persist.js';
import type { RequestContext } from '../request/context.js';

/** Deletes a row, softly if its entity has a delete-date column. Throws a 403 if row-level security kept the row. */
export async function removeOrForbid(
  { database }: RequestContext,
  runner: QueryRunner,
  metadata: EntityMetadata,
  row: ObjectLiteral,
): Promise<void> {
  const key = metadata.getEntityIdMap(row)!;
  await remove(runner, metadata, row);
  // Row-level security passes over a row that may not be deleted, and reports no error.
  const mayBeRefused = dialectOf(dataSourceOf(metadata)).hasRowSecurity && database.givenRunner(metadata);
  if (mayBeRefused && (await findsEach(runner, builderFor(metadata), [key]))) throw forbidden();
}

/** The default `performDestroy`. */
export async function deleteRow(context: RequestContext, manager: EntityManager, row: ObjectLiteral): Promise<void> {
  const builder = context.origins.get(row)?.builder;
  const metadata = builder ? entityOf(builder) : dataSourceOf(manager).getMetadata(row.constructor);
  const removeOn = (runner: QueryRunner): Promise<void> => removeOrForbid(context, runner, metadata, row);
  // The manager of a write that is not atomic may have no connection.
  await (manager.queryRunner
    ? removeOn(manager.queryRunner)
    : context.database.write(builderFor(metadata), ({ runner }) => removeOn(runner)));
}
