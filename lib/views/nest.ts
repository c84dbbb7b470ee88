// All that depends on Nest's internals is in this file.
import { isProxy } from 'node:util/types';
import {
  type CanActivate,
  type ExecutionContext,
  ForbiddenException,
  type HttpServer,
  RequestMethod,
  Scope,
  type Type,
  VERSION_NEUTRAL,
  type VersioningOptions,
  VersioningType,
} from '@nestjs/common';
import {
  type ApplicationConfig,
  type ContextId,
  ContextIdFactory,
  ModuleRef,
  type ModulesContainer,
} from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { isObservable, lastValueFrom } from 'rxjs';
import type { DataSource } from 'typeorm';
import { memo } from '../common/memo.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { isDataSource } from '../sql/typeorm/builder.js';

export type Module = ModulesContainer extends Map<string, infer M> ? M : never;
type Injectable<T> = new (...dependencies: never[]) => T;
type Wrapper = NonNullable<ReturnType<Module['providers']['get']>>;

/** The keys of Nest's metadata, which are the same in versions 11 and 12. */
export const KEYS = {
  path: 'path',
  method: 'method',
  status: '__httpCode__',
  guards: '__guards__',
  interceptors: '__interceptors__',
  filters: '__exceptionFilters__',
  pipes: '__pipes__',
  version: '__version__',
} as const;

/** The keys of the lists whose classes Nest makes. */
export const ENHANCERS: readonly string[] = [KEYS.guards, KEYS.interceptors, KEYS.filters, KEYS.pipes];

/** The numbers by which Nest tells its parameter decorators apart. */
const ARGUMENTS = { request: 0, response: 1, body: 3, query: 4, param: 5 } as const;

/** The metadata that says where a handler is and how it answers, and not who may call it. */
const ROUTING = [
  KEYS.path,
  KEYS.method,
  KEYS.status,
  KEYS.interceptors,
  KEYS.version,
  '__redirect__',
  '__renderTemplate__',
];

export const isSwaggerKey = (key: unknown): boolean => typeof key === 'string' && key.startsWith('swagger/');

/** The keys of a handler's metadata that a guard may read. */
export function accessKeysOf(handler: object): unknown[] {
  return Reflect.getMetadataKeys(handler).filter((key: unknown) =>
    typeof key === 'symbol'
      ? !key.description?.startsWith('filternaut.')
      : !ROUTING.includes(key as string) && !isSwaggerKey(key),
  );
}

export function listAt(key: string, target: object): unknown[] {
  return (Reflect.getMetadata(key, target) as unknown[] | undefined) ?? [];
}

/** The first path of a controller or a handler. */
export function pathOf(target: object): string | undefined {
  return [Reflect.getMetadata(KEYS.path, target) as string | string[] | undefined].flat()[0];
}

export function verbOf(handler: object): string {
  return RequestMethod[Reflect.getMetadata(KEYS.method, handler) as RequestMethod];
}

/**
 * Has Nest make the enhancers of these functions for the class and its subclasses, by giving them to a method that has
 * no route. Nest looks for enhancers before any provider exists, and silently skips a guard that it did not find then.
 */
export function registerEnhancers(prototype: object, name: string, sources: readonly object[]): void {
  const value = (): void => undefined;
  for (const key of ENHANCERS) {
    Reflect.defineMetadata(key, [...new Set(sources.flatMap((source) => listAt(key, source)))], value);
  }
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}

/** It is `undefined` in an app that has not enabled versioning. */
export type Versioning = VersioningOptions | undefined;
type Version = string | typeof VERSION_NEUTRAL;

/** The requests that a handler answers. */
export interface Endpoint {
  readonly verb: string;
  /** Its paths without the names of their parameters: `/:id/restore/` is `:/restore`. */
  readonly shapes: readonly string[];
  readonly versions: readonly Version[];
}

export function endpointOf(controller: object, handler: object, versioning: Versioning): Endpoint {
  const paths = [Reflect.getMetadata(KEYS.path, handler) as string | string[]].flat();
  const version = versioning && (versionOf(handler) ?? versionOf(controller) ?? versioning.defaultVersion);
  return {
    verb: verbOf(handler),
    shapes: paths.map((path) => path.replaceAll(/:[\p{ID_Continue}$]+/gu, ':').replaceAll(/^\/|\/$/g, '')),
    versions: [version ?? VERSION_NEUTRAL].flat() as Version[],
  };
}

/** Which of these versions a handler answers wholly, and whether it answers any request for them. */
export function versionsTaken(
  { versions: own }: Endpoint,
  versions: readonly Version[],
  versioning: Versioning,
): { wholly: Version[]; overlaps: boolean } {
  // In a URI, the neutral version is the path without a prefix. Otherwise it answers every version.
  const isEvery = (list: readonly Version[]): boolean =>
    versioning?.type !== VersioningType.URI && list.length === 1 && list[0] === VERSION_NEUTRAL;
  const wholly = versions.filter((version) => isEvery(own) || own.includes(version));
  return { wholly, overlaps: wholly.length > 0 || isEvery(versions) };
}

/** One of the paths at which a handler answers. */
export interface FullPath {
  /** From the app's root, with the global prefix, the version and the module's path. */
  readonly path: string;
  /** The handler's own part, with which it ends. */
  readonly own: string;
}

/** The hosts that a controller is limited to, if it is. */
export const hostOf = (controller: object): unknown => Reflect.getMetadata('host', controller);

/** A path with and without its optional end, which Express writes as `{/:page}` and Fastify as `/:page?`. */
function spellingsOf(path: string): string[] {
  return [...new Set([path, path.replace(/\{[^{}]*\}$|:\w+\?$/, '')])];
}

function versionOf(target: object): VersioningOptions['defaultVersion'] {
  return Reflect.getMetadata(KEYS.version, target) as VersioningOptions['defaultVersion'];
}

export function setVersions(handler: object, versions: readonly Version[]): void {
  Reflect.defineMetadata(KEYS.version, versions.length === 1 ? versions[0] : versions, handler);
}

/** An app enables versioning after its providers are made, and no hook runs between then and the reading of its routes. */
export function afterVersioningIsEnabled(config: ApplicationConfig, listener: () => void): void {
  const enable = config.enableVersioning.bind(config);
  config.enableVersioning = (options) => {
    enable(options);
    listener();
  };
}

/** @nestjs/swagger starts each document by listing the app's modules. Nothing else tells which app a document is of. */
export function beforeModulesAreListed(modules: ModulesContainer, listener: () => void): void {
  const values = modules.values.bind(modules);
  modules.values = () => {
    listener();
    return values();
  };
}

function argumentsOf(controller: object, method: string, kind: keyof typeof ARGUMENTS): { data?: unknown }[] {
  const all = (Reflect.getMetadata('__routeArguments__', controller, method) ?? {}) as Record<string, object>;
  return Object.entries(all).flatMap(([key, argument]) => (key.startsWith(`${ARGUMENTS[kind]}:`) ? argument : []));
}

/** The parameters that a handler reads itself, by `@Query('name')` or by `@Param('name')`. */
export function argumentNamesOf(controller: object, method: string, kind: 'query' | 'param'): string[] {
  return argumentsOf(controller, method, kind).flatMap(({ data }) => (typeof data === 'string' ? data : []));
}

/** The declared types of a handler's `@Body()` and `@Query()` arguments. */
export function inputTypesOf(controller: Type<object>, method: string): unknown[] {
  const types = (Reflect.getMetadata('design:paramtypes', controller.prototype as object, method) ?? []) as unknown[];
  const inputs = [...argumentsOf(controller, method, 'body'), ...argumentsOf(controller, method, 'query')];
  return (inputs as QueryArgument[]).map(({ index }) => types[index]);
}

export const takesRequest = (controller: object, method: string): boolean =>
  argumentsOf(controller, method, 'request').length > 0;

/** Whether a handler takes `@Res()` and sends its reply itself. */
export function repliesItself(controller: object, method: string): boolean {
  const passthrough: unknown = Reflect.getMetadata('__responsePassthrough__', controller, method);
  return argumentsOf(controller, method, 'response').length > 0 && !passthrough;
}

const pinnedReplies = new WeakMap<HttpServer, WeakMap<object, unknown>>();

/** Has Nest answer with `body`, whatever the interceptors return. An error's reply is still sent as it is. */
export function pinReply(adapter: HttpServer, response: object, body: unknown): void {
  const pinned = memo(pinnedReplies, adapter, () => {
    const bodies = new WeakMap<object, unknown>();
    const reply = adapter.reply.bind(adapter);
    adapter.reply = (to: { statusCode: number }, given: unknown, status?: number): unknown =>
      reply(to, bodies.has(to) && (status ?? to.statusCode) < 300 ? bodies.get(to) : given, status);
    return bodies;
  });
  pinned.set(response, body);
}

export function successOf(handler: object): number {
  return (Reflect.getMetadata(KEYS.status, handler) as number | undefined) ?? (verbOf(handler) === 'POST' ? 201 : 200);
}

/** A proxy may throw when it is read outside a request, so one is looked at only if its token says what it is. */
function providesDataSource(token: unknown, instance: unknown): instance is DataSource {
  if (!isProxy(instance)) return isDataSource(instance);
  try {
    return String(typeof token === 'function' ? token.name : token).endsWith('DataSource') && isDataSource(instance);
  } catch {
    return false;
  }
}

const isShared = (wrapper: Wrapper): boolean => wrapper.isDependencyTreeStatic() && !wrapper.isTransient;
const refOf = (module: Module): ModuleRef => module.getProviderByKey<ModuleRef>(ModuleRef).instance;

/** Finds or makes the instances of controllers, backends and permissions, as the module of one controller sees them. */
export class Injector {
  private allSources: readonly DataSource[] | undefined;
  private defaultSource: DataSource | undefined;
  private readonly makers = new Map<unknown, (request: HttpRequest | undefined) => Awaitable<unknown>>();

  constructor(
    private readonly modules: ModulesContainer,
    private readonly module: Module,
    private readonly config: ApplicationConfig,
  ) {}

  /** Without a request, what is request-scoped is `undefined`. */
  get<T extends object>(given: T | Injectable<T>, request: HttpRequest): Awaitable<T>;
  get<T extends object>(given: T | Injectable<T>, request?: HttpRequest): Awaitable<T | undefined>;
  get<T extends object>(given: T | Injectable<T>, request?: HttpRequest): Awaitable<T | undefined> {
    return typeof given === 'function'
      ? (memo(this.makers, given, () => this.maker(given as Type))(request) as Awaitable<T | undefined>)
      : given;
  }

  /** The shared instance if there is one, and otherwise an object that has only the class's methods. */
  existing<T extends object>(type: Injectable<T>): T {
    return this.shared(type) ?? (Object.create(type.prototype as object) as T);
  }

  /** Whether one instance of the class serves every request. */
  isShared(type: Injectable<object>): boolean {
    return this.shared(type) !== undefined;
  }

  /** A backend to read settings from, at once and before the app has started. It serves no request. */
  standIn<T extends object>(given: T | Injectable<T>): T {
    if (typeof given !== 'function') return given;
    try {
      return this.shared(given) ?? new given();
    } catch {
      // Its constructor uses what is injected.
      return this.existing(given);
    }
  }

  /** The app's global pipes or interceptors. A request-scoped one is given as its class. */
  globals(kind: 'pipes' | 'interceptors'): unknown[] {
    const { config } = this;
    const scoped = kind === 'pipes' ? config.getGlobalRequestPipes() : config.getGlobalRequestInterceptors();
    const classes = scoped.flatMap(({ metatype, inject }) => (inject ? [] : [metatype]));
    return [...(kind === 'pipes' ? config.getGlobalPipes() : config.getGlobalInterceptors()), ...classes];
  }

  /** Every path of a handler of this module, as Nest's router makes them. The prefix is known once the app starts. */
  fullPathsOf(controller: object, handler: object): FullPath[] {
    const { config, module, modules } = this;
    const pathsOf = (target: object): string[] =>
      [(Reflect.getMetadata(KEYS.path, target) ?? '/') as string | string[]].flat().flatMap(spellingsOf);
    const versioningOptions = config.getVersioning();
    const shared = {
      globalPrefix: config.getGlobalPrefix(),
      modulePath: (Reflect.getMetadata(`__module_path__${modules.applicationId}`, module.metatype) ??
        Reflect.getMetadata('__module_path__', module.metatype)) as string | undefined,
      versioningOptions,
      controllerVersion: versionOf(controller) ?? versioningOptions?.defaultVersion,
      methodVersion: versionOf(handler),
    } as const;
    const method = Reflect.getMetadata(KEYS.method, handler) as RequestMethod;
    return pathsOf(controller).flatMap((ctrlPath) =>
      pathsOf(handler).flatMap((own) =>
        new RoutePathFactory(config)
          .create({ ...shared, ctrlPath, methodPath: own }, method)
          .map((path) => ({ path, own })),
      ),
    );
  }

  /** The app's global guards. A request-scoped one is given as Nest's record of it. */
  globalGuards(): object[] {
    return [...this.config.getGlobalGuards(), ...this.config.getGlobalRequestGuards()];
  }

  /** Each data source of the app, by its injection token. */
  dataSources(): [token: unknown, dataSource: DataSource][] {
    const providers = [...this.modules.values()].flatMap((module) => [...module.providers]);
    return providers.flatMap(([token, { instance }]): [unknown, DataSource][] =>
      providesDataSource(token, instance) ? [[token, instance]] : [],
    );
  }

  /** The data sources that the app had when this was first called. */
  allDataSources(): readonly DataSource[] {
    return (this.allSources ??= this.dataSources().map(([, dataSource]) => dataSource));
  }

  /** The data source that @nestjs/typeorm provides under its class. It provides a named one under a string. */
  defaultDataSource(): DataSource | undefined {
    return (this.defaultSource ??= this.dataSources().find(([token]) => typeof token === 'function')?.[1]);
  }

  /** Runs every guard of another handler of the controller, as if the request had come to that handler. */
  async runGuards(execution: ExecutionContext, handler: object): Promise<void> {
    const request = execution.switchToHttp().getRequest<HttpRequest>();
    const context = executionOf(execution, handler);
    const guards = [...this.config.getGlobalGuards()];
    for (const { host, token } of this.config.getGlobalRequestGuards()) {
      const ref = refOf(host!);
      guards.push(await ref.resolve(token, contextIdOf(request, ref), { strict: true }));
    }
    for (const guard of [execution.getClass(), handler].flatMap((target) => listAt(KEYS.guards, target))) {
      guards.push(await this.get(guard as CanActivate, request));
    }
    for (const guard of guards) {
      const verdict = await guard.canActivate(context);
      if (!(isObservable(verdict) ? await lastValueFrom(verdict, { defaultValue: false }) : verdict)) {
        throw new ForbiddenException('Forbidden resource');
      }
    }
  }

  private shared<T>(type: Injectable<T>): T | undefined {
    const wrapper = this.find(type)?.wrapper;
    return wrapper && isShared(wrapper) ? (wrapper.instance as T) : undefined;
  }

  /** The controller's own module comes first: another may have an instance of its own, with other dependencies. */
  private find(token: unknown): { module: Module; wrapper: Wrapper } | undefined {
    const { module } = this;
    const key = token as Type;
    const own = module.controllers.get(key) ?? module.providers.get(key) ?? module.injectables.get(key);
    if (own) return { module, wrapper: own };
    const other = [...module.imports, ...this.modules.values()].find(({ providers }) => providers.has(key));
    return other && { module: other, wrapper: other.providers.get(key)! };
  }

  private maker(type: Type): (request: HttpRequest | undefined) => Awaitable<unknown> {
    const found = this.find(type);
    const ref = refOf(found?.module ?? this.module);
    if (found && isShared(found.wrapper)) return () => found.wrapper.instance;
    if (found) return (request) => request && ref.resolve(type, contextIdOf(request, ref), { strict: true });
    if (this.needsRequest(type)) return (request) => request && ref.create(type, contextIdOf(request, ref));
    let instance: Awaitable<unknown> = ref.create(type).then((made: unknown) => (instance = made));
    return () => instance;
  }

  private needsRequest(type: Type): boolean {
    const declared = [...listAt('self:paramtypes', type), ...listAt('self:properties_metadata', type)] as {
      param?: unknown;
      type?: unknown;
    }[];
    const tokens = [
      ...listAt('design:paramtypes', type),
      ...declared.map((dependency) => dependency.param ?? dependency.type),
    ];
    const { scope } = (Reflect.getMetadata('scope:options', type) ?? {}) as { scope?: Scope };
    return (
      scope === Scope.REQUEST || tokens.some((token) => this.find(token)?.wrapper.isDependencyTreeStatic() === false)
    );
  }
}

const contextIds = new WeakMap<HttpRequest, ContextId>();

/** Nest gives a request a context only if its controller is request-scoped, and otherwise a new one on each call. */
function contextIdOf(request: HttpRequest, ref: ModuleRef): ContextId {
  return memo(contextIds, request, () => {
    const id = ContextIdFactory.getByRequest(request);
    if (id !== ContextIdFactory.getByRequest(request)) ref.registerRequestByContextId(request, id);
    return id;
  });
}

/** A handler, and the app that it is in. */
interface HandlerSite {
  readonly controller: Type<object>;
  readonly name: string;
  readonly handler: object;
  readonly injector: Injector;
}

/** The pipes or interceptors that run for a handler, as objects to read settings from. */
function enhancersOf(
  { controller, handler, injector }: HandlerSite,
  kind: 'pipes' | 'interceptors',
  more: unknown[] = [],
): object[] {
  const local = [controller, handler].flatMap((target) => listAt(`__${kind}__`, target));
  return [...injector.globals(kind), ...local, ...more].flatMap((given) =>
    typeof given === 'function' ? injector.existing(given as Type<object>) : (given ?? []),
  );
}

interface ClassSerializerOptions {
  readonly strategy?: string;
  readonly excludeExtraneousValues?: boolean;
  readonly type?: unknown;
}

/** The interceptors that run for a handler, the outermost first. Each is an instance, or a class to make one of. */
export function interceptorsOf({ controller, handler, injector }: HandlerSite): object[] {
  const local = [controller, handler].flatMap((target) => listAt(KEYS.interceptors, target));
  return [...injector.globals('interceptors'), ...local] as object[];
}

export const isClassSerializer = (interceptor: object): boolean =>
  'transformToPlain' in (typeof interceptor === 'function' ? (interceptor.prototype as object) : interceptor);

/** Whether a handler has `@Header` for a header, whose name is given in lower case. */
export const setsHeader = (handler: object, header: string): boolean =>
  (listAt('__headers__', handler) as { name: string }[]).some(({ name }) => name.toLowerCase() === header);

/** The execution of a request as if it had come to another handler of the controller. */
export const executionOf = (execution: ExecutionContext, handler: object): ExecutionContext =>
  Object.create(execution, { getHandler: { value: () => handler } }) as ExecutionContext;

/** The options of each ClassSerializerInterceptor that runs for a handler. */
export function classSerializersOf(endpoint: HandlerSite): ClassSerializerOptions[] {
  const [own] = [endpoint.handler, endpoint.controller].flatMap(
    (target) => (Reflect.getMetadata('class_serializer:options', target) as ClassSerializerOptions | undefined) ?? [],
  );
  return enhancersOf(endpoint, 'interceptors')
    .filter(isClassSerializer)
    .map((interceptor) => ({ ...(interceptor as { defaultOptions?: object }).defaultOptions, ...own }));
}

interface QueryArgument {
  readonly index: number;
  readonly data?: unknown;
  readonly pipes?: unknown[];
  /** A Standard Schema, which Nest takes from version 12. */
  readonly schema?: object;
}

/** The arguments that take the whole query by `@Query()`, each with its class if it has one. */
export function wholeQueriesOf({
  controller,
  name,
}: HandlerSite): (QueryArgument & { readonly type?: Type<object> })[] {
  const types = (Reflect.getMetadata('design:paramtypes', controller.prototype as object, name) ??
    []) as Type<object>[];
  return (argumentsOf(controller, name, 'query') as QueryArgument[])
    .filter(({ data }) => data === undefined)
    .map((argument) => ({ ...argument, type: types[argument.index] === Object ? undefined : types[argument.index] }));
}

/** Whether a ValidationPipe refuses the keys that the handler's `@Query()` DTO does not declare. */
export function forbidsUnknownQuery(endpoint: HandlerSite): boolean {
  const forbids = ({ validatorOptions: options }: { validatorOptions?: Record<string, unknown> }): boolean =>
    Boolean(options?.whitelist && options.forbidNonWhitelisted);
  return wholeQueriesOf(endpoint).some(
    ({ type, pipes }) => type && enhancersOf(endpoint, 'pipes', pipes).some(forbids),
  );
}

/**
 * Makes some keys of `request.query` non-enumerable while Nest reads the handler's arguments, which it does in one go
 * after the last interceptor. Pipes then pass over them, `@Query('name')` still finds them, and later code sees them all.
 */
export function hideFromPipes(request: HttpRequest, isHidden: (key: string) => boolean): void {
  const { query = {} } = request as { query?: object };
  const hidden = Object.keys(query).filter(isHidden);
  if (hidden.length === 0) return;
  const visible = { ...query };
  for (const key of hidden) Object.defineProperty(visible, key, { enumerable: false });
  // Express has a getter on the prototype, and Fastify an own property.
  const original = Object.getOwnPropertyDescriptor(request, 'query');
  const restore = (): void =>
    void (original ? Object.defineProperty(request, 'query', original) : Reflect.deleteProperty(request, 'query'));
  Object.defineProperty(request, 'query', {
    configurable: true,
    get: () => {
      queueMicrotask(restore);
      return visible;
    },
  });
}
