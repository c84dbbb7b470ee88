// Which fields of a row hold its own key, and which hold the keys of other rows.
import type { EntityMetadata } from 'typeorm';
import { relatedKeyOf } from '../serializers/output.js';
import type { Shape } from '../serializers/shape.js';
import type { Path } from '../sql/model/paths.js';
import type { Column, Relation } from '../sql/typeorm/builder.js';
import type { Route } from '../views/routes/route.js';
import type { Link } from './description.js';

/** Gives the link to a relation's rows, if a resource serves them by the relation's key. */
export type Linker = (relation: Relation) => Link | undefined;

/** A resource whose rows are found by one column. */
export interface LinkTarget {
  readonly id: string;
  readonly column: Column;
}

/** Of several targets that serve an entity, the first wins. */
export function linkerOf(targets: readonly LinkTarget[]): Linker {
  return (relation) => {
    const [key, second] = relatedKeyOf(relation);
    const target = second ? undefined : targets.find(({ column }) => column === key);
    return target && { resource: target.id, field: target.column.propertyName };
  };
}

/** The fields that a route shows, unless a function makes them or the rows are entities. */
export function shapeOf(
  { declarations, outputSettings }: Route,
  entity: EntityMetadata | undefined,
): Shape | undefined {
  return entity && !declarations.serializerFunction
    ? declarations.serializer?.output(entity, outputSettings).shape
    : undefined;
}

/** The dotted name of the field that shows a path. */
export function fieldShowing(shape: Shape, { column, hops }: Pick<Path, 'column' | 'hops'>): string | undefined {
  for (const [name, member] of shape) {
    if (member.kind === 'value' && member.path.column === column && member.path.hops.length === hops.length) {
      return name;
    }
    if (member.kind === 'nested' && (!member.relation || member.relation === hops[0]?.relation)) {
      const inner = fieldShowing(member.shape, { column, hops: member.relation ? hops.slice(1) : hops });
      if (inner) return `${name}.${inner}`;
    }
  }
  return undefined;
}

/** The link of each field that has one, by its dotted path. */
export function linksIn(shape: Shape, linkTo: Linker, prefix = ''): Record<string, Link> {
  const links: Record<string, Link> = {};
  for (const [name, member] of shape) {
    if (member.kind === 'value' && member.path.relation) {
      const link = linkTo(member.path.relation);
      if (link) links[prefix + name] = link;
    } else if (member.kind === 'nested') {
      const { relation } = member;
      const link = relation && linkTo(relation);
      const field = link && fieldShowing(member.shape, { column: relatedKeyOf(relation)[0], hops: [] });
      if (field) links[prefix + name] = { ...link, field };
      Object.assign(links, linksIn(member.shape, linkTo, `${prefix}${name}.`));
    }
  }
  return links;
}
