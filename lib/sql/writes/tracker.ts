import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import { hasKey, relatedTo } from '../model/properties.js';
import type { StoredRow } from './locks.js';
import { TrackedRow } from './tracked-row.js';

/** The entities of one write that have a baseline. Two copies of one row each have their own. */
export class Tracker {
  private readonly rows = new Map<object, TrackedRow>();
  private readonly onlyLinked = new WeakSet<object>();

  rowOf(entity: unknown): TrackedRow | undefined {
    return this.rows.get(entity as object);
  }

  /** Records a stored entity as it is now, and those that its relations hold, unless they are recorded already. */
  track(metadata: EntityMetadata, entity: ObjectLiteral, stored?: StoredRow): TrackedRow {
    const isKnown = this.rows.has(entity);
    const row = memo(this.rows, entity, () => new TrackedRow(metadata, entity, false));
    if (isKnown && !stored) return row;
    row.recordColumns();
    row.recordRelations();
    if (stored) row.learnForeignKeys(stored);
    for (const relation of row.metadata.relations) {
      const target = relation.inverseEntityMetadata;
      for (const related of relatedTo(relation, [entity])) if (hasKey(target, related)) this.track(target, related);
    }
    return row;
  }

  /** Records a row that is to be inserted. It never overwrites one that has its key. */
  create(metadata: EntityMetadata, entity: ObjectLiteral): TrackedRow {
    return memo(this.rows, entity, () => new TrackedRow(metadata, entity, true));
  }

  /** Records an entity whose values are to be compared with those of its stored row. */
  adopt(metadata: EntityMetadata, entity: ObjectLiteral, stored: StoredRow): TrackedRow {
    const row = memo(this.rows, entity, () => new TrackedRow(metadata, entity, false));
    row.recordColumns(stored.entity);
    row.learnForeignKeys(stored);
    return row;
  }

  /** Says that an object may be a stale copy of its row, so that no cascade writes its values. */
  onlyLink(entity: object): void {
    this.onlyLinked.add(entity);
  }

  isOnlyLinked(entity: object): boolean {
    return this.onlyLinked.has(entity);
  }
}
