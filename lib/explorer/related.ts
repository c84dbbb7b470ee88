import { filtersUnderAnds } from '../backends/facet-sources.js';
import { type Column, dataSourceOf, type Relation } from '../sql/typeorm/builder.js';
import { parentsOf } from '../views/routes/parents.js';
import { parametersIn, sharedLength } from '../views/routes/path-pattern.js';
import { resolveAtBoot } from '../views/routes/resolved-route.js';
import type { Referrer, Related } from './description.js';
import { fieldShowing, shapeOf } from './links.js';
import { idOf, keyAt, patternAt, type Site } from './sites.js';

// Which lists hold the rows that belong to a row of a resource.

/** The field of a site's rows that shows one of their own columns. */
function fieldOf({ routePath: { route, entity } }: Site, column: Column): string | undefined {
  const shape = shapeOf(route, entity);
  return shape ? fieldShowing(shape, { column, hops: [] }) : column.propertyPath;
}

/** The parameter of a child's path that names a row of the parent, and the column that it holds. */
function parentParameter(child: Site, parent: Site): { parameter: string; column: Column } | undefined {
  const [{ route, entity }, pattern] = [child.routePath, patternAt(child)];
  if (entity && route.declarations.parents) {
    const nearest = parentsOf(route, entity).at(-1)!;
    return nearest.relations.at(-1)!.inverseEntityMetadata === parent.routePath.entity ? nearest : undefined;
  }
  // Without `@Parent`, only the path tells: `/customers/:customer/invoices` is under `/customers/:id`.
  const [own, [key, second]] = [patternAt(parent), keyAt(parent)];
  const [parameter] = parametersIn(pattern[own.length] ?? '');
  const isUnder = pattern.length > own.length + 1 && sharedLength(pattern, own) === own.length;
  return isUnder && parameter && key?.[1]?.column && !second ? { parameter, column: key[1].column } : undefined;
}

export function childrenOf(site: Site, sites: readonly Site[]): Related[] {
  return sites.flatMap((child) => {
    const found = child.lists && child.version === site.version ? parentParameter(child, site) : undefined;
    const field = found && fieldOf(site, found.column);
    return field ? { resource: idOf(child), parameter: `:${found.parameter}`, field } : [];
  });
}

/** A list that a filter can narrow to the rows whose relation leads to one row. */
function listFilteredBy(relation: Relation, site: Site, sites: readonly Site[]): Related | undefined {
  const field = fieldOf(site, relation.joinColumns[0]!.referencedColumn!);
  for (const other of field ? sites : []) {
    const { route, entity } = other.routePath;
    if (!other.lists || entity !== relation.entityMetadata || patternAt(other).flatMap(parametersIn).length > 0) {
      continue;
    }
    const filters = [...resolveAtBoot(route).trees.values()].flatMap(filtersUnderAnds);
    const keys = filters
      .filter(({ dest, options }) => dest === relation.propertyPath && !options.method)
      .flatMap((filter) => [...filter.keys]);
    const [parameter] = keys.find(([, lookup]) => lookup === 'exact' || lookup === 'in') ?? [];
    if (parameter) return { resource: idOf(other), parameter, field: field! };
  }
  return undefined;
}

/** The entities whose foreign keys make the database refuse to delete a row. */
export function referrersOf(site: Site, sites: readonly Site[]): Referrer[] {
  const { entity } = site.routePath;
  const relations = entity
    ? dataSourceOf(entity).entityMetadatas.flatMap((other) => other.relationsWithJoinColumns)
    : [];
  return relations
    .filter(
      ({ inverseEntityMetadata, onDelete = 'NO ACTION' }) =>
        inverseEntityMetadata === entity && /^(?:RESTRICT|NO ACTION)$/.test(onDelete),
    )
    .map((relation) => ({ entity: relation.entityMetadata.name, list: listFilteredBy(relation, site, sites) }));
}
