// Decides when several entities may go into one `save`, which must store the same as a `save` of each in turn.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { identityOf } from '../builders/page-query.js';
import { relatedTo } from '../model/properties.js';
import type { Relation } from '../typeorm/builder.js';
import { hasWriteSubscribers } from '../typeorm/loading.js';
import { explicitKeyOf } from './persist.js';

/** PostgreSQL takes 65,535 parameters in a statement, and SQLite half as many. */
const VALUES_PER_INSERT = 30_000;
/** The time of a `save` grows with the square of the number of its entities. */
const ROWS_PER_SAVE = 250;

/**
 * Whether no row's write can depend on those before it. A subscriber may query them, and the place of a tree's row
 * follows from them. A cascade may reach a row twice, and so may the related rows that are loaded on `stored`.
 */
export function allowsBatches(metadata: EntityMetadata, stored: readonly ObjectLiteral[]): boolean {
  const reachesRows = (relation: Relation): boolean =>
    relation.isCascadeInsert || relation.isCascadeUpdate || relatedTo(relation, stored).length > 0;
  const leadsBack = (relation: Relation): boolean => relation.inverseEntityMetadata.tablePath === metadata.tablePath;
  return (
    metadata.treeType === undefined &&
    !hasWriteSubscribers(metadata) &&
    !metadata.relations.some((relation) => reachesRows(relation) && (stored.length > 0 || leadsBack(relation)))
  );
}

/** How many of these entities one `save` may be given. */
export function batchSize(
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
  { created }: { readonly created: boolean },
): number {
  if (!created || entities.length === 1) return ROWS_PER_SAVE;
  const keys = entities.filter((entity) => metadata.hasId(entity)).map((entity) => identityOf(metadata, entity));
  const repeatsKey = new Set(keys).size < keys.length;
  if (repeatsKey || entities.some((entity) => explicitKeyOf(metadata, entity))) return 1;
  return Math.min(ROWS_PER_SAVE, Math.floor(VALUES_PER_INSERT / metadata.columns.length));
}
