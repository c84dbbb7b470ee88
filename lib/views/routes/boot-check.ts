import { Logger } from '@nestjs/common';
import { DEFAULT_FILTER_ATTR } from '../../backends/filternaut.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { ConfigurationError, isValidationError } from '../../common/errors.js';
import { isFilterNode } from '../../filters/tree.js';
import { condition } from '../../q/q.js';
import { isRequired } from '../../serializers/writable.js';
import { applyQ } from '../../sql/apply-q.js';
import { everyRow } from '../../sql/builders.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { dataSourceOf } from '../../sql/typeorm.js';
import { ACTIONS } from '../controllers/actions.js';
import { GenericController } from '../controllers/generic.controller.js';
import type { BasePermission } from '../controllers/permissions.js';
import { declaredOn } from '../decorators/declarations.js';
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

function overrides(view: object, hook: keyof GenericController<object>): boolean {
  return (view as GenericController<object>)[hook] !== GenericController.prototype[hook];
}

/** Runs what needs no request through the SQL layer, which refuses what cannot work. */
function verifyValues({ route, entity, trees }: Lineup): void {
  const { options } = route;
  const computed = Object.keys(options.computed ?? {}).map((path) => condition({ path, lookup: 'exact', value: null }));
  const defaults = [...trees.values()]
    .flatMap((tree) => [...tree])
    .filter((filter) => typeof filter.options.default !== 'function')
    .map((filter) => filter.parse({}, { ...options, strict: false }).accepted);
  try {
    for (const q of [...computed, ...defaults]) applyQ(everyRow(entity!), q, options);
  } catch (cause) {
    throw isValidationError(cause)
      ? new ConfigurationError(`A declared value does not suit its column. ${cause.message}`, { cause })
      : cause;
  }
}

function verifyAction({ route, view, entity }: Lineup, shared: boolean): void {
  const { action } = route;
  if (!action) return;
  if (!entity) {
    if (shared && !overrides(view, 'getQueryset') && action !== 'listMultiple') {
      throw new ConfigurationError(NO_ENTITY);
    }
    return;
  }
  if (ACTIONS[action].detail || action === 'bulkUpdate') lookupOf(route, entity);
  if (action === 'restore' && !entity.deleteDateColumn) {
    throw new ConfigurationError(`${entity.name} has no @DeleteDateColumn, so there is nothing to restore.`);
  }
  if (ACTIONS[action].method !== ACTIONS.list.method && entity.tableType === 'view') {
    throw new ConfigurationError(`${entity.name} is a view, which cannot be written. Use a read-only controller.`);
  }
}

/** Warns of a POST that cannot store a row. Listeners and triggers may fill a column, so this is no error. */
function warnOfUnfilledColumns({ route, view, entity }: Lineup): void {
  const hooks = ['performCreate', 'preSave', 'getSerializer'] as const;
  if (hooks.some((hook) => overrides(view, hook))) return;
  const written = route.declarations.serializer?.writables(entity!).map(({ column }) => column) ?? [];
  const unfilled = entity!.columns.filter((column) => isRequired(column) && !written.includes(column));
  if (unfilled.length === 0 || entity!.beforeInsertListeners.length > 0) return;
  const names = unfilled
    .map(({ relationMetadata, propertyPath }) => relationMetadata?.propertyPath ?? propertyPath)
    .join(', ');
  new Logger('Filternaut').warn(
    `${route.controller.name}.create: nothing sets the required ${names}. Add them to the serializer's "writable", or set them in performCreate.`,
  );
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
      route.action === 'list' ? backends : [...backends, ...anywhere],
    );
    verifyRunners(declaredOn(route.controller, route.name), backends);
  }
  const dynamic = backends.some((backend) => hasTree(backend) && !trees.has(backend)) || factoryOf(route) !== undefined;
  inspect(lineup, { partial: dynamic || choosesBackends || (backends.length === 0 && !route.action) });
}

async function verifyRoute(route: Route, siblings: readonly Route[]): Promise<void> {
  const { injector, controller, declarations } = route;
  if (declarations.unfiltered && !declarations.permissions) return;
  await verifyInjectables(route);
  route.supplyRepository(injector.existing(controller));
  const lineup = lineupAtBoot(route);
  verifyFilterSource(lineup);
  if (declarations.unfiltered) return;

  verifyDeclarations(lineup, siblings);
  verifyAction(lineup, (await injector.get(controller)) !== undefined);
  if (!lineup.entity) return;
  dialectOf(dataSourceOf(lineup.entity));
  declarations.serializer?.verify(lineup.entity, route.output);
  verifyValues(lineup);
  if (route.action === 'create') warnOfUnfilledColumns(lineup);
}

/** Throws for the first mistake in a controller's declarations. */
export async function verifyController(routes: readonly Route[]): Promise<void> {
  for (const route of routes) {
    const hasAttribute = DEFAULT_FILTER_ATTR in route.injector.existing(route.controller);
    try {
      if (route.managed || hasAttribute) await verifyRoute(route, routes);
    } catch (error) {
      throw route.blame(error);
    }
  }
}
