// Decides whether a path reads a field that the caller may not.
import type { EntityMetadata } from 'typeorm';
import { RequestError } from '../../common/errors.js';
import { excerpt } from '../../common/wording.js';
import { conditionsIn, isFromClient } from '../../q/q.js';
import { fieldConditionOf, type Path, pathsReadBySql, relationsThrough } from '../model/paths.js';
import type { Column, Relation } from '../typeorm/builder.js';
import { resolveCondition } from './resolve-lookup.js';
import type { FieldMask } from './statement.js';

/** The paths that these properties stand for. A relation and its foreign key tell the same, so each hides the other. */
export function withAliases(metadata: EntityMetadata, names: readonly string[]): Set<string> {
  const isNamed = ({ propertyPath }: Column | Relation): boolean =>
    names.some((name) => `${propertyPath}.`.startsWith(`${name}.`));
  const columns = metadata.columns.filter(isNamed);
  const relations = [
    ...metadata.relations.filter(isNamed),
    ...columns.flatMap((column) => relationsThrough(metadata, column)),
  ];
  // A column that several foreign keys share, such as a tenant's id, belongs to none of them.
  const isOwnKey = (column: Column): boolean =>
    !column.isPrimary && relationsThrough(metadata, column).every((relation) => relations.includes(relation));
  const keys = relations.flatMap(({ isWithJoinColumn, joinColumns }) =>
    isWithJoinColumn ? joinColumns.filter(isOwnKey) : [],
  );
  return new Set([...columns, ...relations, ...keys].map(({ propertyPath }) => propertyPath));
}

/** A link is hidden from both its ends, unless just the end that holds no key is named. */
export function isHiddenRelation(mask: FieldMask, metadata: EntityMetadata, relation: Relation): boolean {
  if (mask.hiddenFieldsOf(metadata).has(relation.propertyPath)) return true;
  const { inverseRelation, inverseEntityMetadata, isWithJoinColumn } = relation;
  return (
    inverseRelation !== undefined &&
    !isWithJoinColumn &&
    mask.hiddenFieldsOf(inverseEntityMetadata).has(inverseRelation.propertyPath)
  );
}

/** Whether a path crosses or ends at a hidden field, or is computed from one. */
export function readsHidden(mask: FieldMask, metadata: EntityMetadata, path: Path): boolean {
  let owner = metadata;
  for (const { relation } of path.hops) {
    if (isHiddenRelation(mask, owner, relation)) return true;
    owner = relation.inverseEntityMetadata;
  }
  const { column, relation, aggregate } = path;
  if (relation?.isWithJoinColumn) {
    const key = column!.referencedColumn!;
    return (
      isHiddenRelation(mask, owner, relation) ||
      mask.hiddenFieldsOf(relation.inverseEntityMetadata).has(key.propertyPath)
    );
  }
  if (column) return mask.hiddenFieldsOf(owner).has(column.propertyPath);

  const own = fieldConditionOf(path);
  const tested = own ? conditionsIn(mask.conditionsOf(own)).filter(isFromClient) : [];
  return (
    [...(aggregate ? [aggregate.of] : []), ...pathsReadBySql(metadata, path)].some((read) =>
      readsHidden(mask, metadata, read),
    ) ||
    tested.some((condition) =>
      readsHidden(mask, own!.metadata, resolveCondition(own!.metadata, condition, own!.options).path),
    )
  );
}

export function hiddenFieldError(parameter: string, name = parameter): RequestError {
  const message = `You may not read a field that "${excerpt(name)}" uses.`;
  return new RequestError(403, name === parameter ? message : `${parameter}: ${message}`, {
    errors: { [parameter]: [message] },
  });
}
