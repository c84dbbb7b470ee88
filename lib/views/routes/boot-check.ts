import { DEFAULT_FILTER_ATTR } from '../../backends/filternaut.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { ConfigurationError, isValidationError } from '../../common/errors.js';
import { isFilterNode } from '../../filters/tree.js';
import { condition } from '../../q/q.js';
import { nestedAmong } from '../../serializers/nested.js';
import { applyQ } from '../../sql/builders/apply-q.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { resolveLookup } from '../../sql/compiler/resolve-lookup.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { groupQuery } from '../../sql/reads/group-query.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import { entitiesInPath, entitiesInSelection } from '../../sql/visibility/needed-entities.js';
import { EVERY_ROW } from '../../sql/visibility/visibility.js';
import { actionsOf, namesRows } from '../actions/table.js';
import { overrides } from '../controllers/generic.controller.js';
import type { BasePermission } from '../controllers/permissions.js';
import { declaredOn } from '../decorators/declarations.js';
import { verifyExports } from '../exports/offered.js';
import { LOGGER } from '../logger.js';
import { requirePolicy } from '../policies/policy.js';
import { verifyNotNested } from '../writes/nested-rows.js';
import { verifyVersioned } from '../writes/versions.js';
import { verifyNotAtomic } from '../writes/work.js';
import { offerOf, pathsOf } from './aggregates.js';
import { warningsFor } from './boot-warnings.js';
import { inspect, type Lineup, verifyRunners } from './inspection.js';
import { lookupOf } from './lookup.js';
import { NO_ENTITY, type Route } from './route.js';

/** What can be known of a route with no request. */
export function lineupAtBoot(route: Route): Lineup {
  const { injector } = route;
  const view = injector.existing(route.controller);
  const entity = route.entity(view);
  const backends = [...(route.options.alwaysBackends ?? []), ...route.backends].map((backend) =>
    injector.standIn(backend),
  );
  const trees = backends.flatMap((backend) => {
    const tree = hasTree(backend) ? backend.treeFor({ route, view, entity }) : undefined;
    return isFilterNode(tree) ? [[backend, tree] as const] : [];
  });
  return { route, view, entity, backends, trees: new Map(trees) };
}

/** Runs what needs no request through the SQL layer, which refuses what cannot work. */
function verifyValues({ route, entity, trees }: Lineup): void {
  const { options } = route;
  const computed = Object.keys(options.computed ?? {}).map((path) => condition({ path, lookup: 'exact', value: null }));
  const defaults = [...trees.values()]
    .flatMap((tree) => [...tree])
    .filter((filter) => typeof filter.options.default !== 'function' && !filter.options.method)
    .map((filter) => filter.parse({}, { ...options, strict: false }).accepted);
  try {
    for (const q of [...computed, ...defaults]) applyQ(builderWithDeleted(entity!), q, options);
    if (route.groups) {
      const measures = [...offerOf(route, entity!).measures.values()];
      groupQuery(
        builderWithDeleted(entity!),
        { groups: [], measures, ordering: [] },
        { options, visibility: EVERY_ROW, withDeleted: false },
      );
    }
  } catch (cause) {
    throw isValidationError(cause)
      ? new ConfigurationError(`A declared value does not suit its column. ${cause.message}`, { cause })
      : cause;
  }
}

function verifyAction({ route, view, entity }: Lineup, shared: boolean): void {
  const { action } = route;
  if (!action) return;
  verifyVersioned(view, entity);
  if (action.write && (view as { atomic?: boolean }).atomic === false) verifyNotAtomic(route, entity);
  if (!entity) {
    if (shared && !overrides(view, 'getQueryset') && action.answers !== 'pages') {
      throw new ConfigurationError(NO_ENTITY);
    }
    return;
  }
  if (namesRows(action)) lookupOf(route, entity);
  if (action.findsDeleted && !entity.deleteDateColumn) {
    throw new ConfigurationError(`${entity.name} has no @DeleteDateColumn, so there is nothing to restore.`);
  }
  if (action.write && entity.tableType === 'view') {
    throw new ConfigurationError(`${entity.name} is a view, which cannot be written. Use a read-only controller.`);
  }
}

function verifyAggregates({ route }: Lineup): void {
  const { aggregates } = route.declarations;
  if (route.groups && !aggregates) {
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
  for (const permission of permissions.map((given) => injector.standIn<Partial<BasePermission>>(given))) {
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

function verifyFilterSource({ route, view }: Lineup): void {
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
function verifyDeclarations(lineup: Lineup, siblings: readonly Route[]): void {
  const { route, view, backends, trees } = lineup;
  const choosesBackends = route.generic && overrides(view, 'getFilterBackends');
  if (!choosesBackends) {
    // What a class declares may be meant for only some of its handlers, but a list is always one of them.
    const anywhere = siblings.flatMap((sibling) => sibling.backends.map((backend) => route.injector.standIn(backend)));
    verifyRunners(
      { ...(attributeOf(view) !== undefined && { filters: [] }), ...route.declarations },
      route.action?.answers === 'page' ? backends : [...backends, ...anywhere],
    );
    verifyRunners(declaredOn(route.controller, route.name), backends);
  }
  const dynamic = backends.some((backend) => hasTree(backend) && !trees.has(backend)) || factoryOf(route) !== undefined;
  inspect(lineup, { partial: dynamic || choosesBackends || (backends.length === 0 && !route.action) });
}

/** Throws for an entity that the route can reach and that has no policy. What a request alone tells is checked then. */
function verifyPolicies(lineup: Lineup): void {
  const { route, backends, trees } = lineup;
  const { options, action } = route;
  const { serializer, defaultOrdering = [], computed = {}, lookup = [] } = route.declarations;
  const entity = lineup.entity!;
  const paths = [
    ...backends.flatMap((backend) => backend.declaredPaths(lineup)),
    ...defaultOrdering.map(({ path }) => path),
    ...Object.keys(computed),
    ...lookup.map(([, path]) => path),
  ];
  const filtered = [...trees.values()].flatMap((tree) => [...tree].flatMap((filter) => filter.declaredLookups()));
  const selected = serializer && entitiesInSelection(serializer.widestSelection(entity, route.output), { options });
  const own = serializer && action?.body ? serializer.writables(entity) : [];
  const written = [...own, ...nestedAmong(own).flatMap(({ writables }) => writables)];
  const linked = written.flatMap(({ links, nested }) => nested?.relation ?? links);
  const reached = [
    entity,
    ...filtered.flatMap(({ path, lookup }) =>
      entitiesInPath(entity, resolveLookup(entity, path, lookup, options).path),
    ),
    ...paths.flatMap((path) => entitiesInPath(entity, resolveLookup(entity, path, 'isnull', options).path)),
    ...(selected ? [...selected.shown, ...selected.crossed] : []),
    ...(route.groups ? pathsOf(offerOf(route, entity)) : []).flatMap((path) => entitiesInPath(entity, path)),
    ...linked.map(({ inverseEntityMetadata }) => inverseEntityMetadata),
  ];
  for (const found of reached) requirePolicy(options.policies ?? [], found);
}

async function verifyRoute(route: Route, siblings: readonly Route[]): Promise<Lineup | undefined> {
  const { injector, controller, declarations } = route;
  if (declarations.unfiltered && !declarations.permissions) return undefined;
  await verifyInjectables(route);
  route.supplyRepository(injector.existing(controller));
  const lineup = lineupAtBoot(route);
  verifyFilterSource(lineup);
  if (declarations.unfiltered) return undefined;

  verifyDeclarations(lineup, siblings);
  verifyAggregates(lineup);
  verifyAction(lineup, injector.isShared(controller));
  verifyExports(route);
  if (!lineup.entity) return lineup;
  dialectOf(dataSourceOf(lineup.entity));
  declarations.serializer?.verify(lineup.entity, route.output);
  if (declarations.serializerFunction && declarations.serializer?.options.children) {
    throw new ConfigurationError(
      'A function shows these rows, so "children" would not apply. Remove it, or show the rows by "fields".',
    );
  }
  verifyValues(lineup);
  if (route.action?.body && (lineup.view as { atomic?: boolean }).atomic === false) {
    verifyNotNested(declarations.serializer, lineup.entity);
  }
  if (route.options.requirePolicies) verifyPolicies(lineup);
  return lineup;
}

/** Throws for the first mistake in a controller's declarations, and warns of what is probably one. Returns the routes that it checked. */
export async function verifyController(routes: readonly Route[]): Promise<Lineup[]> {
  const lineups: Lineup[] = [];
  for (const route of routes) {
    const hasAttribute = DEFAULT_FILTER_ATTR in route.injector.existing(route.controller);
    try {
      const lineup = route.managed || hasAttribute ? await verifyRoute(route, routes) : undefined;
      if (lineup) lineups.push(lineup);
    } catch (error) {
      throw route.blame(error);
    }
  }
  for (const warning of warningsFor(lineups)) LOGGER.warn(warning);
  return lineups;
}
