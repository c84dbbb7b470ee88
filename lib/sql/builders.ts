import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { type Builder, dataSourceOf } from './typeorm.js';

/** `InvoiceLine` is `invoiceLine`. */
export function aliasOf({ name }: EntityMetadata): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

export function rowsOf(metadata: EntityMetadata): Builder {
  return dataSourceOf(metadata).createQueryBuilder<ObjectLiteral>(metadata.target, aliasOf(metadata));
}

/** Every row of an entity's table, deleted ones too. */
export function everyRow(metadata: EntityMetadata): Builder {
  return rowsOf(metadata).withDeleted();
}
