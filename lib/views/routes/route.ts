import type { Type } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { EntityMetadata, EntityTarget, ObjectLiteral, Repository } from 'typeorm';
import { type Backend, isBackend } from '../../backends/base.backend.js';
import type { ParameterNames, RouteInfo } from '../../backends/context.js';
import { ConfigurationError, isConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { BasePagination } from '../../pagination/base.js';
import { PageNumberPagination } from '../../pagination/page-number.js';
import type { Renderer } from '../../renderers/renderer.js';
import type { OutputSettings } from '../../serializers/output.js';
import { asksRequest } from '../../sql/model/paths.js';
import type { ComputedField } from '../../sql/options.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import type { Action } from '../declarations/action-table.js';
import { type Class, classChainOf, type Declarations, declaredOn } from '../declarations/declarations.js';
import { guardedFieldsOf } from '../declarations/field-rules.js';
import { DEFAULT_PARAMETER_NAMES, type FilternautOptions, type ZonedOptions } from '../declarations/options.js';
import type { Permission } from '../declarations/permissions.js';
import { mayHideRows } from '../declarations/policy.js';
import { classSerializersOf } from '../nest/enhancers.js';
import type { Injector } from '../nest/injector.js';
import { accessKeysOf, metadataList, NEST_KEYS, pathOf } from '../nest/metadata.js';
import { segmentsOf } from './address.js';
import { type Handler, handlersOf } from './handlers.js';
import { declarationsFor, type Routing } from './routing.js';
import { rowLink } from './row-link.js';
import type { Sitemap } from './sitemap.js';

const DEFAULT_PAGINATION = new PageNumberPagination();

export const NO_ENTITY = 'The controller has no entity. Pass a repository to super(), or add @UseSerializer.';

export const GENERIC = Symbol.for('filternaut.generic');

/** The backends that `@UseFilters` names on a class and on a method, also where a subclass overrides that. */
function namedBackends(controller: Type, methods: readonly string[]): Backend[] {
  const handlers = methods.flatMap((name) =>
    classChainOf(controller).map(
      ({ prototype }) => Object.getOwnPropertyDescriptor(prototype, name)?.value as object | undefined,
    ),
  );
  const named = [controller, ...handlers].flatMap((target) => (target ? metadataList(NEST_KEYS.filters, target) : []));
  const permission = named.find((type) => typeof type === 'function' && 'hasPermission' in type.prototype) as
    Type | undefined;
  if (permission) {
    throw new ConfigurationError(
      `${controller.name}: ${permission.name} is a permission. Move it from @UseFilters to @UsePermissions.`,
    );
  }
  return [...new Set(named.filter(isBackend))];
}

const KEPT_ZONES = 100;
const zoned = new WeakMap<Route, LRUCache<string, Route>>();
const asking = new WeakMap<Class, boolean>();

/** It covers all handlers, since a write with `If-Match` shows its row as the others do. */
function hasRequestFields(controller: Class): boolean {
  const fieldsOn = (name: string): ComputedField[] => {
    const { computed, aggregates } = declarationsFor(controller, name, []);
    return Object.values({ ...computed }).concat(Object.values({ ...aggregates?.measures }));
  };
  return memo(asking, controller, () =>
    handlersOf(controller)
      .flatMap(([name]) => fieldsOn(name))
      .some(asksRequest),
  );
}

/** One handler of one app, with all that its decorators and the module's options say. */
export class Route implements RouteInfo {
  readonly action: Action | undefined;
  readonly declarations: Declarations;
  readonly namedBackends: readonly Backend[];
  readonly options: ZonedOptions & RouteInfo['options'];
  /** Whether a computed field that its requests may reach is a function of the request. */
  readonly asksRequest: boolean;
  readonly names: ParameterNames;
  readonly outputSettings: OutputSettings;
  /** Whether its controller extends `GenericController`. */
  readonly generic: boolean;
  /** Whether its controller or its decorators ask for the library. Any other route is touched only if it returns a builder. */
  readonly managed: boolean;
  /** The backends in force, without `alwaysBackends`. */
  readonly backends: readonly Backend[];
  readonly permissions: readonly Permission[];
  readonly pagination: BasePagination | null;
  /** The exports that it offers. */
  readonly renderers: readonly Renderer[];
  /** Handlers whose guards it must pass besides its own, such as those for other versions of the action that it follows. */
  readonly alsoFollows: readonly string[];

  constructor(
    readonly controller: Type<object>,
    readonly name: string,
    readonly routing: Routing,
    readonly injector: Injector,
    readonly sitemap: Sitemap,
    readonly defaults: FilternautOptions,
    /** What one list of `MultipleModelMixin` declares for itself. */
    readonly overrides?: Declarations,
  ) {
    this.generic = GENERIC in controller.prototype;
    this.action = routing.actions.find((action) => action.name === name);
    const followed = this.action ? routing.followedBy(this.action) : [];
    this.alsoFollows = this.action ? routing.guardedBeside(this.action) : [];
    this.declarations = { ...declarationsFor(controller, name, followed), ...overrides };
    this.namedBackends = namedBackends(controller, [...followed, name]);
    const timeZone = typeof defaults.timeZone === 'function' ? undefined : defaults.timeZone;
    this.options = { ...defaults, timeZone, computed: this.declarations.computed };
    // The lists of `MultipleModelMixin` are declared during the request.
    this.asksRequest = this.action?.answers === 'pages' || hasRequestFields(controller);
    this.names = { ...DEFAULT_PARAMETER_NAMES, ...defaults.parameterNames };
    this.outputSettings = {
      options: this.options,
      link: (metadata) => rowLink(this, metadata),
      groups: () => classSerializersOf(this).flatMap(({ groups = [] }) => groups),
      mayHideFields: (metadata) => guardedFieldsOf(defaults.policies ?? [], metadata, 'read'),
      mayHide: (metadata) => Boolean(defaults.alwaysBackends?.length) || mayHideRows(defaults.policies ?? [], metadata),
    };

    const { declarations, namedBackends: named } = this;
    const { backends = [], alwaysBackends = [], permissions = [], pagination = DEFAULT_PAGINATION } = defaults;
    this.managed = this.generic || named.length > 0 || Object.keys(declarations).some((key) => key !== 'unfiltered');
    this.backends = (named.length > 0 ? named : backends).filter((backend) => !alwaysBackends.includes(backend));
    const added = this.alsoFollows.flatMap((other) => declaredOn(controller, other).permissions ?? []);
    // A row action's own permissions add to those of the actions that it follows, also where those are the module's.
    const usesDefaults =
      this.action?.row &&
      (followed.length > 0 ? followed : [name]).some(
        (other) => !(declaredOn(controller).permissions ?? declaredOn(controller, other).permissions),
      );
    this.permissions = [
      ...new Set([...(usesDefaults ? permissions : []), ...(declarations.permissions ?? permissions), ...added]),
    ];
    const chosen = declarations.pagination === undefined ? pagination : declarations.pagination;
    this.pagination = chosen && this.isAggregate ? chosen.withoutKeys : chosen;
    const renderers = declarations.renderers ?? (this.declaresShownFields ? defaults.renderers : undefined) ?? [];
    const mayExport =
      this.isAggregate || (this.mayList && this.action?.answers !== 'pages' && !declarations.unfiltered);
    this.renderers = mayExport ? renderers : [];
    Object.freeze(this);
  }

  get handler(): Handler {
    return (this.controller.prototype as Record<string, Handler>)[this.name]!;
  }

  get path(): string {
    return pathOf(this.handler) ?? '/';
  }

  /** The controller's path and the handler's, such as `/albums/:id`. It has no global prefix or version. */
  get declaredPath(): string {
    return `/${segmentsOf(`${pathOf(this.controller) ?? ''}/${this.path}`).join('/')}`;
  }

  /** Whether it may answer with a page. */
  get mayList(): boolean {
    return this.action === undefined || this.action.answers === 'page' || this.action.answers === 'pages';
  }

  get isAggregate(): boolean {
    return this.action?.answers === 'groups';
  }

  /** Whether the app has said which fields it shows: by `@Aggregates`, a serializer, or a `getSerializer` of its own. */
  get declaresShownFields(): boolean {
    const { serializer, serializerFunction } = this.declarations;
    const choosesOne = ({ prototype }: Class): boolean =>
      Object.hasOwn(prototype as object, 'getSerializer') && !Object.hasOwn(prototype as object, GENERIC);
    return (
      this.isAggregate ||
      Boolean(serializer ?? serializerFunction) ||
      (this.generic && classChainOf(this.controller).some(choosesOne))
    );
  }

  /** The same route with some declarations replaced. */
  with(overrides: Declarations): Route {
    return new Route(this.controller, this.name, this.routing, this.injector, this.sitemap, this.defaults, overrides);
  }

  /** The same route in one time zone. */
  inZone(timeZone: string | undefined): Route {
    const { controller, name, routing, injector, sitemap, defaults } = this;
    const routes = memo(zoned, this, () => new LRUCache({ max: KEPT_ZONES }));
    return memo(
      routes,
      timeZone ?? 'UTC',
      () => new Route(controller, name, routing, injector, sitemap, { ...defaults, timeZone }),
    );
  }

  /** The route of another handler of the controller. */
  sibling(name: string): Route {
    return new Route(this.controller, name, this.routing, this.injector, this.sitemap, this.defaults);
  }

  /** The routes that answer for another action: its own, or those of the handlers that replace it. */
  routesFor(action: string): Route[] {
    return this.routing.handlersFor(action, this.name).map((name) => this.sibling(name));
  }

  /** Whether the handler itself has guards, permissions, or metadata that a guard may read. */
  get isGuarded(): boolean {
    const isNests = (key: unknown): boolean => typeof key === 'string' && key.startsWith('__');
    return (
      accessKeysOf(this.handler).some((key) => key === NEST_KEYS.guards || !isNests(key)) ||
      Boolean(declaredOn(this.controller, this.name).permissions?.length)
    );
  }

  /** The entity of the rows, where the controller's repository or a declaration tells it. */
  entity(view: object): EntityMetadata | undefined {
    const given = this.generic ? (view as { repository?: Repository<ObjectLiteral> }).repository?.metadata : undefined;
    const ownSerializer = this.action ? undefined : declaredOn(this.controller, this.name).serializer;
    if (given && !ownSerializer) return given;
    const { entity, serializer } = this.declarations;
    const target = ownSerializer?.entity ?? entity?.target ?? serializer?.entity;
    if (!target) return undefined;
    // A request-scoped controller may bring a data source that Nest does not know, so the boot cannot tell.
    const brought = given && !this.injector.isShared(this.controller) ? dataSourceOf(given) : undefined;
    return brought?.hasMetadata(target) ? brought.getMetadata(target) : this.metadataOf(target);
  }

  /** Gives a generic controller that was built without a repository that of its class's serializer. */
  supplyRepository(view: { repository?: Repository<ObjectLiteral> }): void {
    if (!this.generic || view.repository) return;
    const { entity, serializer } = declaredOn(this.controller);
    const target = entity?.target ?? serializer?.entity;
    const metadata = target && this.metadataOf(target);
    if (metadata) view.repository = dataSourceOf(metadata).getRepository(metadata.target);
  }

  private metadataOf(target: EntityTarget<ObjectLiteral>): EntityMetadata | undefined {
    const dataSource = this.injector.dataSourceWith(target, this.declarations.entity?.dataSource);
    if (dataSource) return dataSource.getMetadata(target);
    if (!this.injector.isShared(this.controller)) return undefined;
    throw new ConfigurationError(
      `No data source of this app has the entity ${typeof target === 'function' ? target.name : 'of this route'}. Add it to "entities".`,
    );
  }

  /** Puts the route's name before the message of a `ConfigurationError`. Any other error is returned as it is. */
  withRouteName(error: unknown): unknown {
    const name = `${this.controller.name}.${this.name}`;
    return isConfigurationError(error) && !error.message.startsWith(name)
      ? new ConfigurationError(`${name}: ${error.message}`, { cause: error })
      : error;
  }
}
