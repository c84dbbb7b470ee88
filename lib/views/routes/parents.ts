import type { EntityMetadata, ObjectLiteral, Repository } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { resolvePath } from '../../sql/model/paths.js';
import type { Column, Relation } from '../../sql/typeorm/builder.js';
import type { Route } from './route.js';
import { routePathsOf } from './sitemap.js';

// What `@Parent` declares on one route.

/** One parameter of the path, and the row that it names. */
export interface ParentPath {
  readonly parameter: string;
  /** The to-one relations that lead from the controller's rows to the parent. */
  readonly relations: readonly Relation[];
  /** The parent's column that the parameter holds. */
  readonly column: Column;
}

function parentPathOf(entity: EntityMetadata, parameter: string, text: string): ParentPath {
  const refuse = (problem: string): never => {
    throw new ConfigurationError(`@Parent cannot have "${text}". ${problem}`);
  };
  const { hops, relation, column, keys } = resolvePath(entity, text);
  // A foreign key's own property stands for its relation.
  const last = relation ?? (hops.length === 0 ? column?.relationMetadata : undefined);
  const relations = [...hops.map((hop) => hop.relation), ...(last?.isWithJoinColumn ? [last] : [])];
  if (relations.length === 0 || keys.length > 0 || !relations.every(({ isWithJoinColumn }) => isWithJoinColumn)) {
    refuse('Name a many-to-one or an owned one-to-one relation, or a unique column of one.');
  }
  const { primaryColumns, uniques, indices, name } = relations.at(-1)!.inverseEntityMetadata;
  if (last && primaryColumns.length !== 1) refuse(`${name} has no single primary key. Name a unique column of it.`);
  const key = last ? primaryColumns[0]! : column!;
  const uniqueKeys = [
    primaryColumns,
    ...[...uniques, ...indices.filter(({ isUnique }) => isUnique)].map(({ columns }) => columns),
  ];
  if (!uniqueKeys.some((columns) => columns.includes(key))) refuse(`${name}.${key.propertyPath} is not unique.`);
  return { parameter, relations, column: key };
}

/** A route's parents, the most distant first. */
export function parentsOf({ declarations: { parents = [] } }: Route, entity: EntityMetadata): ParentPath[] {
  return parents
    .map(([parameter, text]) => parentPathOf(entity, parameter, text))
    .sort((a, b) => b.relations.length - a.relations.length);
}

/** The entity whose rows have the parents. A handler that shows another entity does not change it. */
export function childEntityOf(route: Route, view: object): EntityMetadata | undefined {
  return (
    (route.generic ? (view as { repository?: Repository<ObjectLiteral> }).repository?.metadata : undefined) ??
    route.entity(view)
  );
}

/** Throws unless each parent fits the entity, and its parameter is in the route's path. */
export function verifyParents(route: Route, view: object): void {
  const entity = childEntityOf(route, view);
  if (entity) parentsOf(route, entity);
  for (const [parameter] of route.declarations.parents ?? []) {
    if (routePathsOf(route).every(({ pattern }) => pattern.includes(`:${parameter}`))) continue;
    throw new ConfigurationError(
      `@Parent names "${parameter}", but the path has no :${parameter}. Add it to @Controller.`,
    );
  }
}
