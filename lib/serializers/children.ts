// Checks the option `children` against an entity, and puts it on the selections that it is about.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError, isValidationError } from '../common/errors.js';
import { isList, isRecord } from '../common/types.js';
import { chooseFrom } from '../common/wording.js';
import { dotted } from '../q/lookups.js';
import { asFromClient, isQ, NO_CONDITION, type Q } from '../q/q.js';
import { applyQ } from '../sql/builders/apply-q.js';
import { builderWithDeleted } from '../sql/builders/create.js';
import { resolveOrderPath } from '../sql/builders/ordering.js';
import { type ChildCriteria, fixedWhere } from '../sql/model/child-criteria.js';
import { termOf } from '../sql/model/order-term.js';
import { isMany, resolvePath } from '../sql/model/paths.js';
import type { Selection } from '../sql/model/selection.js';
import type { SqlOptions } from '../sql/options.js';
import type { ChildOptions, ChildrenOptions } from './children-options.js';
import { entriesOf, type SerializerOptions, showsRelation } from './options.js';

/** A serializer's `children` option, resolved, by the paths of its relations. */
export type CriteriaByPath = ReadonlyMap<string, ChildCriteria>;

const OPTION_NAMES = ['where', 'ordering', 'limit'];

/** Throws a `ValidationError` if a column of the children cannot take a value in `where`. */
export function checkWhere(child: EntityMetadata, where: Q, options: SqlOptions): void {
  applyQ(builderWithDeleted(child), where, { ...options, computed: undefined });
}

function criteriaOf(metadata: EntityMetadata, path: string, given: ChildOptions, options: SqlOptions): ChildCriteria {
  const refuse = (problem: string): never => {
    throw new ConfigurationError(problem);
  };
  const { relation } = resolvePath(metadata, path);
  if (!relation || !isMany(relation)) return refuse('Name a one-to-many or a many-to-many relation.');
  if (!isRecord(given) || isQ(given)) refuse('Give it an object, such as { where: Q({ … }), limit: 3 }.');
  const unknown = Object.keys(given).find((key) => !OPTION_NAMES.includes(key));
  if (unknown !== undefined) refuse(`"${unknown}" is no option. ${chooseFrom(OPTION_NAMES)}`);

  const { where = NO_CONDITION, ordering = [], limit } = given;
  if (typeof where !== 'function' && !isQ(where)) refuse('"where" must be a Q, or a function that returns one.');
  if (!isList(ordering)) refuse(`"ordering" must be a list, such as ['-id'].`);
  if (limit !== undefined && !(Number.isSafeInteger(limit) && limit > 0)) {
    refuse('"limit" must be a whole number of 1 or more.');
  }
  const criteria = {
    path,
    where: typeof where === 'function' ? where : asFromClient(where),
    ordering: ordering.map(termOf),
    limit,
  };
  const child = relation.inverseEntityMetadata;
  for (const term of criteria.ordering) resolveOrderPath(child, term.path, {});
  checkWhere(child, fixedWhere(criteria), options);
  return criteria;
}

export function criteriaByPathOf(
  metadata: EntityMetadata,
  children: ChildrenOptions<ObjectLiteral>,
  options: SqlOptions,
): CriteriaByPath {
  const byPath = new Map<string, ChildCriteria>();
  for (const [name, given] of Object.entries(children)) {
    try {
      if (given !== undefined) byPath.set(dotted(name), criteriaOf(metadata, dotted(name), given, options));
    } catch (cause) {
      const unsuited = isValidationError(cause) ? 'A value in "where" does not suit its column. ' : '';
      throw new ConfigurationError(`"children" cannot have "${name}". ${unsuited}${(cause as Error).message}`, {
        cause,
      });
    }
  }
  return byPath;
}

/** Gives each relation of a new selection its criteria. */
export function applyCriteria(selection: Selection, byPath: CriteriaByPath, prefix = ''): void {
  for (const [{ propertyPath }, related] of selection.relations) {
    related.criteria = byPath.get(prefix + propertyPath);
    applyCriteria(related, byPath, `${prefix}${propertyPath}.`);
  }
}

/** Throws for criteria whose relation no reply shows. `widest` is the selection with every relation expanded. */
export function verifyShown(byPath: CriteriaByPath, widest: Selection): void {
  const shown = widest.withCriteria.map(({ criteria }) => criteria);
  const idle = [...byPath.values()].find((criteria) => !shown.includes(criteria));
  if (!idle) return;
  throw new ConfigurationError(
    `"children" has "${idle.path}", which no field shows. Add it to "fields", to "expandable" or to the "needs" of a function.`,
  );
}

/** A serializer's `children`, with those of the serializers in its fields. Its own win. */
export function childrenOf({ fields, children }: SerializerOptions<ObjectLiteral>): ChildrenOptions<ObjectLiteral> {
  const inner = entriesOf(fields).flatMap(([name, source]) =>
    showsRelation(source)
      ? Object.entries(childrenOf(source.options)).map(([path, given]) => [`${name}.${path}`, given] as const)
      : [],
  );
  return { ...Object.fromEntries(inner), ...children };
}
