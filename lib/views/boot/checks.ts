// Stops the boot for a declaration that cannot work.
import type { EntityMetadata } from 'typeorm';
import { DEFAULT_FILTER_ATTR } from '../../backends/filternaut.backend.js';
import { byPublicName } from '../../backends/ordering.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { blamingApp, ConfigurationError, isValidationError } from '../../common/errors.js';
import { condition, isQ } from '../../q/q.js';
import { nestedAmong } from '../../serializers/nested.js';
import { applyQ } from '../../sql/builders/apply-q.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { learnEnumOrder } from '../../sql/compiler/enum-order.js';
import { resolveLookup } from '../../sql/compiler/resolve-lookup.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { resolvePath } from '../../sql/model/paths.js';
import { groupQuery } from '../../sql/reads/group-query.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import { verifyTypeOrm } from '../../sql/typeorm/tripwires.js';
import { isEntity, needsOfPath, needsOfSelection } from '../../sql/visibility/needs.js';
import { DRY_RUN } from '../../sql/visibility/visibility.js';
import { actionsOf, namesRows } from '../declarations/action-table.js';
import { declaredOn } from '../declarations/declarations.js';
import type { BasePermission } from '../declarations/permissions.js';
import { requirePolicy } from '../declarations/policy.js';
import { inputEntityOf, isSerializer, type RowActionDefinition } from '../declarations/row-action.js';
import { overrides } from '../hooks/overrides.js';
import { LOGGER } from '../logger.js';
import { aggregatePathsOf, resolveAggregates } from '../routes/aggregates.js';
import { checkedQueryKeys, verifyRunners } from '../routes/inspection.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { verifyExports } from '../routes/offered-exports.js';
import { parentsOf, verifyParents } from '../routes/parents.js';
import { resolveAtBoot, type ResolvedRoute } from '../routes/resolved-route.js';
import { NO_ENTITY, type Route } from '../routes/route.js';
import { verifyCursor } from '../steps/paginate.js';
import { verifyNotNested } from '../writes/levels.js';
import { verifyNotAtomic } from '../writes/unit-of-work.js';
import { verifyVersioned } from '../writes/versions.js';
import { warningsFor } from './warnings.js';

/**
 * Compiles the computed fields, the filters' defaults and the measures to SQL, which throws for any that cannot work.
 */
function verifyValues({ route, entity, trees }: ResolvedRoute): void {
  const { options } = route;
  const computed = Object.keys(options.computed ?? {}).map((path) => condition({ path, lookup: 'exact', value: null }));
  const defaults = [...trees.values()]
    .flatMap((tree) => [...tree])
    .filter((filter) => typeof filter.options.default !== 'function' && !filter.options.method)
    .map((filter) => filter.parse({}, { ...options, strict: false }).accepted);
  try {
    for (const q of [...computed, ...defaults]) applyQ(builderWithDeleted(entity!), q, options);
    if (route.isAggregate) {
      const measures = [...resolveAggregates(route, entity!).measures.values()];
      groupQuery(
        builderWithDeleted(entity!),
        { groups: [], measures, ordering: [] },
        { options, visibility: DRY_RUN, withDeleted: false },
      );
    }
  } catch (cause) {
    throw isValidationError(cause)
      ? new ConfigurationError(`A declared value does not suit its column. ${cause.message}`, { cause })
      : cause;
  }
}

function verifyRowAction(route: Route, { when, input }: RowActionDefinition, entity: EntityMetadata): void {
  if (isSerializer(input)) input.writables(inputEntityOf(input, entity));
  if (isQ(when)) blamingApp('"when"', () => applyQ(builderWithDeleted(entity), when, route.options));
}

/** Checks each ordering by an enum's declared order, and finds out whether the database has that order itself. */
async function verifyEnumOrders({ options, declarations }: Route, entity: EntityMetadata): Promise<void> {
  const { orderingFields, defaultOrdering = [] } = declarations;
  const offered = typeof orderingFields === 'object' ? byPublicName(orderingFields).values() : [];
  for (const { path, order } of [...offered, ...defaultOrdering]) {
    if (order === 'declared') await learnEnumOrder(resolvePath(entity, path, options));
    else if (order as unknown) throw new ConfigurationError(`The "order" of "${path}" must be 'declared'.`);
  }
}

function verifyAction({ route, view, entity }: ResolvedRoute, shared: boolean): void {
  const { action } = route;
  if (!action) return;
  verifyVersioned(view, entity);
  if (action.write && view.atomic === false) verifyNotAtomic(route, entity);
  if (!entity) {
    if (shared && !overrides(view, 'getQueryset') && action.answers !== 'pages') {
      throw new ConfigurationError(NO_ENTITY);
    }
    return;
  }
  if (namesRows(action)) lookupFieldsOf(route, entity);
  if (action.row) verifyRowAction(route, action.row, entity);
  if (action.findsDeleted && !entity.deleteDateColumn) {
    throw new ConfigurationError(`${entity.name} has no @DeleteDateColumn, so there is nothing to restore.`);
  }
  if (action.write && entity.tableType === 'view') {
    throw new ConfigurationError(`${entity.name} is a view, which cannot be written. Use a read-only controller.`);
  }
}

function verifyAggregates({ route }: ResolvedRoute): void {
  const { aggregates } = route.declarations;
  if (route.isAggregate && !aggregates) {
    throw new ConfigurationError('AggregateModelMixin needs @Aggregates({ groups, measures }) on the controller.');
  }
  if (aggregates && !actionsOf(route.controller).some(({ answers }) => answers === 'groups')) {
    throw new ConfigurationError(
      '@Aggregates is declared, but no route serves it. Extend AggregateModelMixin(…) of a controller that has a list.',
    );
  }
}

/** Makes the route's backends and permissions, so that one that Nest cannot make stops the boot. */
async function verifyInjectables({ injector, options, backends, permissions }: Route): Promise<void> {
  for (const type of [...(options.alwaysBackends ?? []), ...backends, ...permissions]) await injector.get<object>(type);
  for (const permission of permissions.map((given) => injector.instanceForSettings<Partial<BasePermission>>(given))) {
    if (!permission.hasPermission && !permission.hasObjectPermission) {
      throw new ConfigurationError(
        `${permission.constructor.name} is no permission. Extend BasePermission; a guard belongs in @UseGuards.`,
      );
    }
  }
}

const attributeOf = (view: object): unknown => (view as Record<string, unknown>)[DEFAULT_FILTER_ATTR];

/** The name of the method that makes the controller's filters. */
function factoryOf({ controller }: Route): string | symbol | undefined {
  const { filters } = declaredOn(controller);
  return filters && 'factory' in filters ? filters.factory : undefined;
}

function verifyFilterSource({ route, view }: ResolvedRoute): void {
  const factory = factoryOf(route);
  if (declaredOn(route.controller).filters && attributeOf(view) && factory !== DEFAULT_FILTER_ATTR) {
    throw new ConfigurationError(`The controller has both @FilternautFilters and "${DEFAULT_FILTER_ATTR}". Keep one.`);
  }
  if (factory === route.name) {
    throw new ConfigurationError(
      '@FilternautFilters() with no filters marks a factory method, not a handler. Pass it the filters.',
    );
  }
}

/** Checks that the declarations have backends to run them, and that they fit the entity and each other. */
function verifyDeclarations(resolved: ResolvedRoute, siblings: readonly Route[]): void {
  const { route, view, backends, trees } = resolved;
  const choosesBackends = route.generic && overrides(view, 'getFilterBackends');
  if (!choosesBackends) {
    // What a class declares may be meant for only some of its handlers, but a list is always one of them.
    const anywhere = siblings.flatMap((sibling) =>
      sibling.backends.map((backend) => route.injector.instanceForSettings(backend)),
    );
    verifyRunners(
      { ...(attributeOf(view) !== undefined && { filters: [] }), ...route.declarations },
      route.action?.answers === 'page' ? backends : [...backends, ...anywhere],
    );
    verifyRunners(declaredOn(route.controller, route.name), backends);
  }
  const dynamic = backends.some((backend) => hasTree(backend) && !trees.has(backend)) || factoryOf(route) !== undefined;
  checkedQueryKeys(resolved, { partial: dynamic || choosesBackends || (backends.length === 0 && !route.action) });
}

/**
 * Throws for an entity that the route can reach and that has no policy. Entities that only a request reveals are
 * checked at that request.
 */
function verifyPolicies(resolved: ResolvedRoute): void {
  const { route, backends, trees } = resolved;
  const { options, action } = route;
  const { serializer, defaultOrdering = [], computed = {}, lookupFields = [] } = route.declarations;
  const entity = resolved.entity!;
  const paths = [
    ...backends.flatMap((backend) => backend.declaredPaths(resolved)),
    ...defaultOrdering.map(({ path }) => path),
    ...Object.keys(computed),
    ...lookupFields.map(([, path]) => path),
    ...(route.action ? parentsOf(route, entity) : []).map(({ relations }) =>
      relations.map(({ propertyPath }) => propertyPath).join('.'),
    ),
  ];
  const filtered = [...trees.values()].flatMap((tree) => [...tree].flatMap((filter) => filter.declaredLookups()));
  const selected =
    serializer && needsOfSelection(serializer.widestSelection(entity, route.outputSettings), { options });
  const own = serializer && action?.body ? serializer.writables(entity) : [];
  const written = [...own, ...nestedAmong(own).flatMap(({ writables }) => writables)];
  const linked = written.flatMap(({ links, nested }) => nested?.relation ?? links);
  const reached = [
    entity,
    ...filtered.flatMap(({ path, lookup }) => needsOfPath(entity, resolveLookup(entity, path, lookup, options).path)),
    ...paths.flatMap((path) => needsOfPath(entity, resolveLookup(entity, path, 'isnull', options).path)),
    ...(selected ? [...selected.shown, ...selected.crossed] : []),
    ...(route.isAggregate ? aggregatePathsOf(resolveAggregates(route, entity)) : []).flatMap((path) =>
      needsOfPath(entity, path),
    ),
    ...linked.map(({ inverseEntityMetadata }) => inverseEntityMetadata),
  ];
  for (const found of reached.filter(isEntity)) requirePolicy(options.policies ?? [], found);
}

async function verifyRoute(route: Route, siblings: readonly Route[]): Promise<ResolvedRoute | undefined> {
  const { injector, controller, declarations } = route;
  if (declarations.unfiltered && !declarations.permissions && !declarations.parents) return undefined;
  await verifyInjectables(route);
  route.supplyRepository(injector.sharedOrBlank(controller));
  const resolved = resolveAtBoot(route);
  verifyFilterSource(resolved);
  if (declarations.parents) verifyParents(route, resolved.view);
  if (declarations.unfiltered) return undefined;

  verifyDeclarations(resolved, siblings);
  verifyAggregates(resolved);
  verifyAction(resolved, injector.isShared(controller));
  verifyExports(route);
  if (!resolved.entity) return resolved;
  dialectOf(dataSourceOf(resolved.entity));
  verifyTypeOrm(resolved.entity);
  declarations.serializer?.verify(resolved.entity, route.outputSettings);
  if (declarations.serializerFunction && declarations.serializer?.options.children) {
    throw new ConfigurationError(
      'A function shows these rows, so "children" would not apply. Remove it, or show the rows by "fields".',
    );
  }
  verifyValues(resolved);
  if (route.mayList) await verifyEnumOrders(route, resolved.entity);
  if (route.action?.answers === 'page') verifyCursor(route, resolved.entity);
  if (route.action?.body && resolved.view.atomic === false) {
    verifyNotNested(declarations.serializer, resolved.entity);
  }
  if (route.options.requirePolicies) verifyPolicies(resolved);
  return resolved;
}

/** Throws for the first mistake in a controller's declarations, and warns of what is probably one. Returns the routes that it checked. */
export async function verifyController(routes: readonly Route[]): Promise<ResolvedRoute[]> {
  const resolvedRoutes: ResolvedRoute[] = [];
  for (const route of routes) {
    const hasAttribute = DEFAULT_FILTER_ATTR in route.injector.sharedOrBlank(route.controller);
    try {
      const resolved = route.managed || hasAttribute ? await verifyRoute(route, routes) : undefined;
      if (resolved) resolvedRoutes.push(resolved);
    } catch (error) {
      throw route.withRouteName(error);
    }
  }
  for (const warning of warningsFor(resolvedRoutes)) LOGGER.warn(warning);
  return resolvedRoutes;
}
