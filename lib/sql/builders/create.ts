import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { shapeNamed } from '../compiler/slots.js';
import { cloneWithPlan, withStep } from '../plans/plan.js';
import { type Builder, dataSourceOf, findsDeleted } from '../typeorm/builder.js';
import { cloneWithNotes, Note } from '../typeorm/notes.js';

/** `InvoiceLine` is `invoiceLine`. */
export function aliasOf({ name }: EntityMetadata): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

/** A new builder for the rows of an entity. */
export function builderFor(metadata: EntityMetadata): Builder {
  return cloneWithPlan(dataSourceOf(metadata).createQueryBuilder<ObjectLiteral>(metadata.target, aliasOf(metadata)));
}

/** Set if only the main row may be soft-deleted, because the library and not the app asked for deleted rows. */
const ROOT_ONLY = new Note<boolean>('rootOnly');

/** Whether the builder's relations lead to soft-deleted rows, as they do once the app calls `withDeleted()`. */
export function includesDeleted(builder: Builder): boolean {
  return findsDeleted(builder) && !ROOT_ONLY.of(builder);
}

/** A clone that also finds soft-deleted rows of its main entity. Its relations and subqueries stay as they are. */
export function withDeletedRoot(builder: Builder): Builder {
  if (findsDeleted(builder)) return builder;
  const step = { findsDeleted: true, apply: (given: Builder) => given.withDeleted() };
  return ROOT_ONLY.set(
    withStep(cloneWithNotes(builder), step, () => shapeNamed('withDeleted')),
    true,
  );
}

/** Every row of an entity's table, deleted ones too. */
export function builderWithDeleted(metadata: EntityMetadata): Builder {
  return withDeletedRoot(builderFor(metadata));
}
