import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { condition, group, type Q } from '../../q/q.js';
import { applyQ } from '../../sql/builders/apply-q.js';
import { joinColumnsOf } from '../../sql/compiler/row.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { type Builder, entityOf, type Relation } from '../../sql/typeorm/builder.js';
import type { ParentPath } from '../routes/parents.js';

/** A parent that the request's path names. */
export interface FoundParent extends ParentPath {
  /** The entity of the controller's rows. */
  readonly child: EntityMetadata;
  readonly row: ObjectLiteral;
}

/** The condition that some relations lead to a row. */
export function leadsTo(relations: readonly Relation[], row: ObjectLiteral): Q {
  const prefix = relations.map(({ propertyPath }) => `${propertyPath}.`).join('');
  const { near } = joinColumnsOf(relations.at(-1)!);
  return group(
    'and',
    near.map(([, there]) =>
      condition({ path: prefix + there.propertyPath, lookup: 'exact', value: columnValueOf(there, row) }),
    ),
  );
}

/** Whether one parent is reached through another, as an artist is through an album. */
export const isAbove = (far: ParentPath, near: ParentPath): boolean =>
  far.relations.length > near.relations.length &&
  near.relations.every((relation, index) => relation === far.relations[index]);

/** Keeps the rows that are under the request's parents. A builder of another entity stays as it is. */
export function underParents({ parents }: { readonly parents: readonly FoundParent[] }, builder: Builder): Builder {
  if (parents.length === 0 || parents[0]!.child.target !== entityOf(builder).target) return builder;
  const nearest = parents.filter((parent) => !parents.some((other) => isAbove(parent, other)));
  return applyQ(
    builder,
    group(
      'and',
      nearest.map(({ relations, row }) => leadsTo(relations, row)),
    ),
  );
}
