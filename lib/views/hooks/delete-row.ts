import type { EntityManager, EntityMetadata, ObjectLiteral } from 'typeorm';
import { builderFor } from '../../sql/builders/create.js';
import { dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { changeSetOf, type OnConnection } from '../../sql/writes/change-set.js';
import type { RequestContext } from '../request/context.js';
import { changeSetFor } from '../steps/related.js';

/** The default `performDestroy`. The delete is soft if the entity has a delete-date column. */
export async function deleteRow(context: RequestContext, manager: EntityManager, entity: ObjectLiteral): Promise<void> {
  const { queryRunner: runner } = manager;
  const builder = context.origins.get(entity)?.builder;
  const given = changeSetOf(manager);
  const metadata =
    given?.rowOf(entity)?.metadata ??
    (builder ? entityOf(builder) : dataSourceOf(manager).getMetadata(entity.constructor));
  // A route of the app's own may call the hook, with any manager.
  const onConnection: OnConnection = (queries) =>
    runner
      ? queries(runner)
      : context.database.write(builderFor(metadata), (transaction) => queries(transaction.runner));
  const changes = given ?? changeSetFor(context, { onConnection });
  await changes.store({ [deletionOf(metadata)]: [changes.track(metadata, entity)], cascades: true });
}

export const deletionOf = ({ deleteDateColumn }: EntityMetadata): 'remove' | 'softRemove' =>
  deleteDateColumn ? 'softRemove' : 'remove';
