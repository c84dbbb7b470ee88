// What the declarations of one route ask of indexes.
import type { EntityMetadata } from 'typeorm';
import { byPublicName } from '../../backends/ordering.backend.js';
import { parseSearchField } from '../../backends/search.backend.js';
import type { Filter } from '../../filters/filter.js';
import type { FilterNode, FilterTree } from '../../filters/tree.js';
import { conditionsIn } from '../../q/q.js';
import { resolveCondition, type ResolvedLookup, resolveLookup } from '../../sql/compiler/resolve-lookup.js';
import type { IndexNeed } from '../../sql/dialects/catalogue.js';
import type { Demand } from '../../sql/indexes/missing.js';
import {
  needOfCondition,
  needOfEquality,
  needOfOrder,
  needOfRelated,
  needsOfCrossing,
  ownerOf,
} from '../../sql/indexes/needs.js';
import { fixedWhere } from '../../sql/model/child-criteria.js';
import type { OrderTerm } from '../../sql/model/order-term.js';
import { crossesMany, type Path, resolvePath } from '../../sql/model/paths.js';
import type { Selection } from '../../sql/model/selection.js';
import { namesRows } from '../declarations/action-table.js';
import { declaredOn } from '../declarations/declarations.js';
import { verbOf } from '../nest/metadata.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';

/** One thing that a route declares, and that an index would serve. */
export interface IndexUse {
  /** The method and the declared path, such as `GET /tracks`. It has no global prefix or version. */
  readonly route: string;
  /** `lookup` is a field that finds one row. `relation` is a foreign key that the path crosses. */
  readonly kind: 'filter' | 'search' | 'ordering' | 'lookup' | 'relation';
  /** The property path or the computed field, such as `album.title`. */
  readonly path: string;
}

type RouteDemand = Demand<Omit<IndexUse, 'route'>>;
type Target = ResolvedRoute & { readonly entity: EntityMetadata };

const demandFor = (kind: IndexUse['kind'], path: string, need: IndexNeed | undefined): RouteDemand[] =>
  need ? [{ need, use: { kind, path } }] : [];

function crossing({ route }: Target, entity: EntityMetadata, path: Path, text = path.text): RouteDemand[] {
  return needsOfCrossing(entity, path, route.options).flatMap((need) => demandFor('relation', text, need));
}

/** Whether one of the route's backends runs a declaration. */
function runs({ backends }: Target, declaration: 'searchFields' | 'orderingFields'): boolean {
  return backends.some(({ runsDeclaration }) => runsDeclaration === declaration);
}

/**
 * The filters that are not negated and not under a `not`. The SQL of the others cannot use an index on their column.
 */
function filtersOutsideNot(node: FilterNode): Filter[] {
  if (!('children' in node)) return [...node].filter(({ options }) => !options.negate);
  const { operator, children } = node as FilterTree;
  return operator === 'not' ? [] : children.flatMap(filtersOutsideNot);
}

/** A facet counts by the path of a filter, so it crosses nothing more. */
function ofFilters(target: Target): RouteDemand[] {
  const { route, entity, trees } = target;
  return [...trees.values()].flatMap((tree) => {
    const indexable = filtersOutsideNot(tree);
    return [...tree].flatMap((filter) => {
      return filter.declaredLookups().flatMap(({ path, lookup }) => {
        const plan = resolveLookup(entity, path, lookup, route.options);
        const need = indexable.includes(filter) ? needOfCondition(entity, plan) : undefined;
        return [...demandFor('filter', plan.path.text, need), ...crossing(target, entity, plan.path)];
      });
    });
  });
}

function ofSearch(target: Target): RouteDemand[] {
  const { route, entity } = target;
  const { searchFields } = route.declarations;
  if (typeof searchFields !== 'object' || !runs(target, 'searchFields')) return [];
  const plans = searchFields
    .map(parseSearchField)
    .map(({ path, lookup }) => resolveLookup(entity, path, lookup, route.options));
  // Indexes serve an OR only if all its conditions are on one row. Each to-many path has a subquery of its own.
  const rowOf = ({ path }: ResolvedLookup): unknown => (crossesMany(path) ? path : path.hops.at(-1)?.key);
  return plans.flatMap((plan) => {
    const alternatives = plans.map((other) =>
      rowOf(other) === rowOf(plan) ? needOfCondition(entity, other) : undefined,
    );
    return [
      ...demandFor('search', plan.path.text, needOfCondition(entity, plan)).map((demand) => ({
        ...demand,
        alternatives,
      })),
      ...crossing(target, entity, plan.path),
    ];
  });
}

/** Each ordering that a client may ask for with one field, in both directions. */
function offeredOrderings(target: Target): OrderTerm[][] {
  const { orderingFields } = target.route.declarations;
  if (typeof orderingFields !== 'object' || !runs(target, 'orderingFields')) return [];
  return [...byPublicName(orderingFields).values()].flatMap((field) =>
    [false, true].map((descending) => [{ ...field, descending }]),
  );
}

function defaultOrdering({ route, entity }: Target): readonly OrderTerm[] {
  const { defaultOrdering: declared = [] } = route.declarations;
  if (declared.length > 0) return declared;
  return Object.entries(entity.orderBy ?? {}).map(([path, order]) => ({
    path,
    descending: (typeof order === 'string' ? order : order.order) === 'DESC',
  }));
}

function ofOrderings(target: Target): RouteDemand[] {
  const { route, entity } = target;
  return [defaultOrdering(target), ...offeredOrderings(target)].flatMap((terms) => {
    const need = terms.length > 0 ? needOfOrder(entity, terms, route.options) : undefined;
    return terms.flatMap(({ path: text }, at) => {
      const path = resolvePath(entity, text, route.options);
      return [...demandFor('ordering', path.text, need?.keys[at] && need), ...crossing(target, entity, path)];
    });
  });
}

/** The look-up fields that are in one table share an index. */
function ofLookup(target: Target): RouteDemand[] {
  const { route, entity } = target;
  const paths = lookupFieldsOf(route, entity).map(([, path]) => path);
  const indexable = paths.filter((path) => needOfCondition(entity, { path, transforms: [], operator: 'exact' }));
  return [
    ...indexable.flatMap((path) => {
      const beside = indexable.filter(({ hops }) => hops.at(-1)?.key === path.hops.at(-1)?.key);
      const columns = beside.map(({ column }) => column!);
      return demandFor('lookup', path.text, needOfEquality(ownerOf(entity, path), columns));
    }),
    ...paths.flatMap((path) => crossing(target, entity, path)),
  ];
}

/** Children are found by their parents, and only then tested and sorted. So only the relations on the way need indexes. */
function ofCriteria(target: Target, { metadata, criteria }: Selection, prefix: string): RouteDemand[] {
  if (!criteria) return [];
  const options = { ...target.route.options, computed: undefined };
  const paths = [
    ...conditionsIn(fixedWhere(criteria)).map((condition) => resolveCondition(metadata, condition, options).path),
    ...criteria.ordering.map(({ path }) => resolvePath(metadata, path)),
  ];
  return paths.flatMap((path) => crossing(target, metadata, path, prefix + path.text));
}

function ofSelection(target: Target, selection: Selection, prefix = ''): RouteDemand[] {
  const { metadata, computed, relations, withRelationIds } = selection;
  const ids = withRelationIds ? metadata.relationIds.map(({ relation }) => relation) : [];
  return [
    ...ofCriteria(target, selection, prefix),
    ...[...computed.values()].flatMap((path) => crossing(target, metadata, path, prefix + path.text)),
    ...[...relations.keys(), ...ids].flatMap((relation) =>
      demandFor('relation', prefix + relation.propertyPath, needOfRelated(relation)),
    ),
    ...[...relations].flatMap(([{ propertyPath }, related]) =>
      ofSelection(target, related, `${prefix}${propertyPath}.`),
    ),
  ];
}

/** Guesses whether a plain handler returns a list: it does if it is a GET, or has declarations of its own. */
function probablyLists({ handler, controller, name }: Route): boolean {
  return verbOf(handler) === 'GET' || Object.keys(declaredOn(controller, name)).some((key) => key !== 'permissions');
}

const labelOf = ({ handler, declaredPath }: Route): string => `${verbOf(handler)} ${declaredPath}`;

/** The indexes that a route could use. There are none if only a request tells its entity. */
export function demandsOf(resolved: ResolvedRoute): Demand<IndexUse>[] {
  const { route, entity } = resolved;
  const { action, declarations } = route;
  if (!entity || action?.answers === 'pages' || route.isAggregate || (!action && !probablyLists(route))) return [];
  const target = { ...resolved, entity };
  const filters = route.mayList || (action?.write === 'delete' && !action.detail);
  const shown =
    action?.answers === 'nothing' ? undefined : declarations.serializer?.widestSelection(entity, route.outputSettings);
  return [
    ...(filters ? [...ofFilters(target), ...ofSearch(target)] : []),
    ...(route.mayList ? ofOrderings(target) : []),
    ...(action && namesRows(action) ? ofLookup(target) : []),
    ...(shown ? ofSelection(target, shown) : []),
  ].map((demand) => ({ ...demand, use: { route: labelOf(route), ...demand.use } }));
}
