import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isRecord } from '../../common/types.js';
import { storageZoneShift } from '../hydrate.js';
import type { SqlOptions } from '../options.js';
import { getterOf, setterOf } from '../properties.js';
import { dataSourceOf } from '../typeorm.js';
import { typeOf } from '../value-type.js';

/** Sets an entity's columns and relations from values that are shaped like it. Other names are passed over. */
export function assign(
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  values: ObjectLiteral,
  options: SqlOptions,
  prefix = '',
): void {
  for (const [name, value] of Object.entries<unknown>(values)) {
    const path = prefix + name;
    const relation = metadata.findRelationWithPropertyPath(path);
    const column = metadata.columns.find(({ propertyPath }) => propertyPath === path);
    if (value === undefined) continue;
    if (relation) {
      setterOf(relation)(entity, value);
      // TypeORM ignores a relation that is null while the property of its foreign key has a value.
      for (const key of relation.isWithJoinColumn ? relation.joinColumns : []) {
        if (!key.isVirtual && key.propertyPath !== path) {
          setterOf(key)(entity, isRecord(value) ? key.referencedColumn!.getEntityValue(value) : value);
        }
      }
    } else if (column) {
      // It also prefers a loaded relation to that property.
      if (column.relationMetadata) setterOf(column.relationMetadata)(entity, undefined);
      setterOf(column)(
        entity,
        storageZoneShift(dataSourceOf(metadata), typeOf(column), options, 'write')?.(value) ?? value,
      );
    } else if (isRecord(value) && metadata.hasEmbeddedWithPropertyPath(path)) {
      assign(metadata, entity, value, options, `${path}.`);
    }
  }
}

/** Runs `change`, and then makes each relation and the property of its foreign key agree with whichever it set. */
export async function keepingKeysInStep(
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  change: () => unknown,
): Promise<void> {
  const properties = metadata.relationsWithJoinColumns.flatMap((relation) => [
    ...relation.joinColumns.filter(({ isVirtual }) => !isVirtual),
    relation,
  ]);
  const before = properties.map((property) => getterOf(property)(entity));
  await change();
  const changed = properties
    .map((property) => [property.propertyPath, getterOf(property)(entity)] as const)
    .filter(([, value], index) => value !== before[index]);
  assign(metadata, entity, Object.fromEntries(changed), {});
}
