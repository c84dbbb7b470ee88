// Declarations that can work, but are probably a mistake. Each check returns its warning, or `undefined`.
import type { FilternautBackend } from '../../backends/filternaut.backend.js';
import { shownNameOf } from '../../serializers/options.js';
import { isRequired } from '../../serializers/writable.js';
import { needsField } from '../../sql/columns/transformers.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { initializedIn } from '../../sql/model/initializers.js';
import { isAutoIncrement } from '../../sql/model/properties.js';
import { actionsOf, verbOfAction } from '../declarations/action-table.js';
import { covers } from '../declarations/policy.js';
import { overrides } from '../hooks/overrides.js';
import { repliesItself, takesRequest } from '../nest/arguments.js';
import { verbOf } from '../nest/metadata.js';
import { entriesForKey, isDecorated } from '../routes/action-entries.js';
import { WRAPPED } from '../routes/action-handlers.js';
import { BUILT_IN } from '../routes/handlers.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { parentsOf } from '../routes/parents.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';

/** A POST that cannot store a row. Listeners and triggers may fill a column, so this is no error. */
function unfilledColumns({ route, view, entity }: ResolvedRoute): string | undefined {
  const { action, declarations } = route;
  if (!entity || action?.write !== 'create' || action.bulk) return undefined;
  if ((['performCreate', 'preSave', 'getSerializer'] as const).some((hook) => overrides(view, hook))) return undefined;
  if (route.options.policies?.some((policy) => policy.presets && covers(policy, entity))) return undefined;
  const written =
    declarations.serializer
      ?.writables(entity)
      .flatMap(({ column, nested }) => nested?.relation.joinColumns ?? column) ?? [];
  written.push(
    ...parentsOf(route, entity).flatMap(({ relations }) => (relations.length === 1 ? relations[0]!.joinColumns : [])),
  );
  const unfilled = entity.columns.filter(
    (column) => isRequired(column) && !written.includes(column) && !initializedIn(entity).includes(column),
  );
  if (unfilled.length === 0 || entity.beforeInsertListeners.length > 0) return undefined;
  const names = unfilled
    .map(({ relationMetadata, propertyPath }) => relationMetadata?.propertyPath ?? propertyPath)
    .join(', ');
  return `nothing sets the required ${names}. Add them to the serializer's "writable", or set them in performCreate. A policy's "presets" can set them too.`;
}

/** The actions that take a body, but can store nothing of it. */
function ignoringBodies(resolvedRoutes: readonly ResolvedRoute[]): ResolvedRoute[] {
  return resolvedRoutes.filter(({ route: { action, declarations }, view, entity }) => {
    if (!action?.body || action.bulk || overrides(view, 'getSerializer')) return false;
    const { serializer } = declarations;
    return !serializer || (entity !== undefined && serializer.writables(entity).length === 0);
  });
}

function unconvertedColumns({ route, entity }: ResolvedRoute): string | undefined {
  const { action, declarations } = route;
  if (!entity || !action?.body || action.bulk) return undefined;
  const names = (declarations.serializer?.writables(entity) ?? [])
    .filter(({ column, options }) => column && !options.field && needsField(typeOf(column)))
    .map(({ name }) => `"${name}"`);
  if (names.length === 0) return undefined;
  return `a transformer makes ${names.join(', ')} a class that the library cannot build from what a reply shows, so a change is refused. In "writable", give it a "field" that returns the class.`;
}

function hiddenChildKeys({ route, entity }: ResolvedRoute): string | undefined {
  const { action, declarations, outputSettings } = route;
  if (!entity || action?.write !== 'update') return undefined;
  const paths = declarations.serializer?.unshownChildKeys(entity, outputSettings) ?? [];
  if (paths.length === 0) return undefined;
  return `replies show nested rows without their keys, so a client that sends them back creates them anew. Add ${paths.map((path) => `"${path}"`).join(', ')} to "fields".`;
}

function hiddenVersion({ route: { action, declarations }, view, entity }: ResolvedRoute): string | undefined {
  const [path, options] = [entity?.versionColumn?.propertyPath, declarations.serializer?.options];
  if (!view.checkVersion || action?.write !== 'update' || !path || !options) return undefined;
  if (shownNameOf(options, path) !== undefined) return undefined;
  return `"checkVersion" is true, but replies do not show "${path}", so no client can send it back. Add it to "fields".`;
}

function clientChosenKey({ route, view, entity }: ResolvedRoute): string | undefined {
  if (!entity || !route.action?.createsAs || !view.putAsCreate) return undefined;
  if (!lookupFieldsOf(route, entity).some(([, { column }]) => column && isAutoIncrement(column))) return undefined;
  return 'putAsCreate lets a client choose a key that the database counts up. A PUT to the highest key leaves none for later creates. Use a UUID, or name another column in @LookupField.';
}

/** How the app has put code of its own into an action. */
function ownCodeIn({ handler, name }: Route, action: string): string | undefined {
  if (name !== action) return `replaced by ${name}`;
  if (!Reflect.hasMetadata(BUILT_IN, handler)) return 'overridden';
  return Reflect.hasMetadata(WRAPPED, handler) ? 'wrapped by a decorator' : undefined;
}

/** A bulk route, an aggregate or a PUT that creates has the guards of the action that it stands in for, but not its code. */
function skippedOverride({ route, view }: ResolvedRoute): string | undefined {
  if (route.action?.row) return undefined;
  const { follows, createsAs } = route.action ?? {};
  const name = follows ?? (view.putAsCreate ? createsAs : undefined);
  const how = name && route.routesFor(name).flatMap((other) => ownCodeIn(other, name) ?? [])[0];
  if (!how || ownCodeIn(route, route.name)) return undefined;
  return `${name} is ${how}, but this route does not run that code, only its guards and permissions. Move any check into a permission, ${route.isAggregate ? 'getQueryset or a backend' : 'getObject or a perform hook'}, or override ${route.name} too.`;
}

function unguardedTwin({ route }: ResolvedRoute): string | undefined {
  const { controller, action } = route;
  if (!action || !route.isGuarded) return undefined;
  const twin = actionsOf(controller).find((other) => other.name === action.twin || other.twin === action.name);
  if (!twin || (isDecorated(controller, action.name) && entriesForKey(controller, twin.name).length > 0)) {
    return undefined;
  }
  const open = route.routesFor(twin.name).find(({ isGuarded }) => !isGuarded);
  if (!open) return undefined;
  return `it has guards, permissions or metadata that ${open.name} (${verbOfAction(twin)}) lacks, and both change a row. Put them on both.`;
}

/** A handler of the app's own has only its own decorators. */
function skippedDecorators({ route }: ResolvedRoute): string | undefined {
  const { controller, name } = route;
  const replaced = actionsOf(controller).find(
    (action) =>
      action.name !== name &&
      isDecorated(controller, action.name) &&
      route.routing.handlersFor(action.name, name).includes(name),
  );
  if (!replaced || route.isGuarded || !route.sibling(replaced.name).isGuarded) return undefined;
  return `it replaces ${replaced.name}, and does not get the guards that @Actions gives that action. Put them on this handler.`;
}

function bypassedBackends({ route }: ResolvedRoute): string | undefined {
  const { controller, name, declarations } = route;
  const mayFilter = declarations.filtersItself ?? (route.generic && takesRequest(controller, name));
  if (route.namedBackends.length === 0 || mayFilter || !repliesItself(controller, name)) return undefined;
  if (!['GET', 'ALL'].includes(verbOf(route.handler))) return undefined;
  return 'it takes @Res() and sends its own reply, so its backends never run. Filter a builder with @Filtered(), use @Res({ passthrough: true }), or mark it @Unfiltered().';
}

function listWithoutSerializer({ route }: ResolvedRoute): string | undefined {
  const { action, options, declarations, declaresShownFields } = route;
  if (action?.answers !== 'page' || !options.renderers?.length || declarations.renderers || declaresShownFields) {
    return undefined;
  }
  return "it has no serializer, so the module's renderers do not export it. Add @UseSerializer, or an empty @UseRenderers().";
}

/** Whether the route names `FilternautBackend` and whether that has filters there. A request-scoped controller may. */
function filtersOn({ route, view }: ResolvedRoute): 'unnamed' | 'some' | 'none' {
  const named = route.namedBackends
    .map((backend) => route.injector.instanceForSettings(backend))
    .filter((backend) => backend.runsDeclaration === 'filters') as FilternautBackend[];
  if (named.length === 0) return 'unnamed';
  const hasFilters = route.declarations.filters ?? named.some(({ filterAttr }) => filterAttr in view);
  const learnsLater = !route.injector.isShared(route.controller) || route.action?.answers === 'pages';
  return hasFilters || learnsLater ? 'some' : 'none';
}

const ROUTE_CHECKS = [
  clientChosenKey,
  skippedOverride,
  unguardedTwin,
  skippedDecorators,
  bypassedBackends,
  listWithoutSerializer,
];

/** Several routes of a controller may fail one of these checks alike, and only the first is reported. */
const SERIALIZER_CHECKS = [unconvertedColumns, hiddenChildKeys, hiddenVersion];

/** The warnings about one controller's routes. */
export function warningsFor(resolvedRoutes: readonly ResolvedRoute[]): string[] {
  const ignoring = ignoringBodies(resolvedRoutes);
  const nothingWritable = `Nothing is writable, so ${ignoring.map(({ route }) => route.name).join(', ')} cannot store a body. Add "writable" to a serializer, or use a read-only controller.`;
  const shared = SERIALIZER_CHECKS.map((check) => resolvedRoutes.map(check));
  const warnings = resolvedRoutes.flatMap((resolved, index) => {
    const found = [
      [unfilledColumns(resolved), resolved === ignoring[0] ? nothingWritable : undefined].join(' ').trim(),
      ...shared.map((byRoute) => (byRoute.indexOf(byRoute[index]) === index ? byRoute[index] : undefined)),
      ...ROUTE_CHECKS.map((check) => check(resolved)),
    ];
    const { controller, name } = resolved.route;
    return found.filter(Boolean).map((warning) => `${controller.name}.${name}: ${warning}`);
  });
  const unchecked = resolvedRoutes.find(
    ({ route, view }) => route.action?.write && view.atomic === false && route.options.alwaysBackends?.length,
  );
  if (unchecked) {
    warnings.push(
      `${unchecked.route.controller.name}: "atomic" is false, so "alwaysBackends" cannot refuse a write that moves a row out of the caller's reach. Check that in your service.`,
    );
  }
  const filters = resolvedRoutes.map(filtersOn);
  if (filters.includes('none') && !filters.includes('some')) {
    warnings.push(
      `${resolvedRoutes[0]!.route.controller.name}: FilternautBackend is named, but has no filters, so it filters nothing. Add @FilternautFilters, or remove the backend.`,
    );
  }
  return warnings;
}
