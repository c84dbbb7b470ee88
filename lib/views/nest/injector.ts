// Reads Nest's container: its modules, providers and global enhancers.
import { isProxy } from 'node:util/types';
import {
  type CanActivate,
  type ExecutionContext,
  ForbiddenException,
  type RequestMethod,
  Scope,
  type Type,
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
import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import { isDataSource } from '../../sql/typeorm/builder.js';
import { versionOf } from './endpoints.js';
import { metadataList, NEST_KEYS } from './metadata.js';

type ModuleRecord = ModulesContainer extends Map<string, infer M> ? M : never;

type Constructor<T> = new (...dependencies: never[]) => T;

type Wrapper = NonNullable<ReturnType<ModuleRecord['providers']['get']>>;

/** One of the paths at which a handler answers. */
interface FullPath {
  /** From the app's root, with the global prefix, the version and the module's path. */
  readonly path: string;
  /** The handler's own part, with which it ends. */
  readonly own: string;
}

/** A path with and without its optional end, which Express writes as `{/:page}` and Fastify as `/:page?`. */
function spellingsOf(path: string): string[] {
  return [...new Set([path, path.replace(/\{[^{}]*\}$|:\w+\?$/, '')])];
}

/**
 * Whether a provider is a data source. A proxy may throw when it is read outside a request, so it is read only if its
 * token ends in `DataSource`.
 */
function providesDataSource(token: unknown, instance: unknown): instance is DataSource {
  if (!isProxy(instance)) return isDataSource(instance);
  try {
    return String(typeof token === 'function' ? token.name : token).endsWith('DataSource') && isDataSource(instance);
  } catch {
    return false;
  }
}

const isShared = (wrapper: Wrapper): boolean => wrapper.isDependencyTreeStatic() && !wrapper.isTransient;

const refOf = (module: ModuleRecord): ModuleRef => module.getProviderByKey<ModuleRef>(ModuleRef).instance;

/** The execution of a request as if it had come to another handler of the controller. */
export const executionOf = (execution: ExecutionContext, handler: object): ExecutionContext =>
  Object.create(execution, { getHandler: { value: () => handler } }) as ExecutionContext;

/** Finds or makes the instances of controllers, backends and permissions, as the module of one controller sees them. */
export class Injector {
  private allSources: readonly DataSource[] | undefined;
  private defaultSource: DataSource | undefined;
  private readonly makers = new Map<unknown, (request: HttpRequest | undefined) => Awaitable<unknown>>();

  constructor(
    private readonly modules: ModulesContainer,
    private readonly module: ModuleRecord,
    private readonly config: ApplicationConfig,
    /** Nest makes no instances in preview mode. */
    private readonly isPreview: boolean,
  ) {}

  /** Without a request, what is request-scoped is `undefined`. */
  get<T extends object>(given: T | Constructor<T>, request: HttpRequest): Awaitable<T>;
  get<T extends object>(given: T | Constructor<T>, request?: HttpRequest): Awaitable<T | undefined>;
  get<T extends object>(given: T | Constructor<T>, request?: HttpRequest): Awaitable<T | undefined> {
    return typeof given === 'function'
      ? (memo(this.makers, given, () => this.maker(given as Type))(request) as Awaitable<T | undefined>)
      : given;
  }

  /** The shared instance if there is one, and otherwise an object that has only the class's methods. */
  sharedOrBlank<T extends object>(type: Constructor<T>): T {
    return this.shared(type) ?? (Object.create(type.prototype as object) as T);
  }

  /** Whether one instance of the class serves every request. */
  isShared(type: Constructor<object>): boolean {
    return this.shared(type) !== undefined;
  }

  /** A backend to read settings from, at once and before the app has started. It serves no request. */
  instanceForSettings<T extends object>(given: T | Constructor<T>): T {
    if (typeof given !== 'function') return given;
    try {
      return this.shared(given) ?? new given();
    } catch {
      // Its constructor uses what is injected.
      return this.sharedOrBlank(given);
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
      [(Reflect.getMetadata(NEST_KEYS.path, target) ?? '/') as string | string[]].flat().flatMap(spellingsOf);
    const versioningOptions = config.getVersioning();
    const shared = {
      globalPrefix: config.getGlobalPrefix(),
      modulePath: (Reflect.getMetadata(`__module_path__${modules.applicationId}`, module.metatype) ??
        Reflect.getMetadata('__module_path__', module.metatype)) as string | undefined,
      versioningOptions,
      controllerVersion: versionOf(controller) ?? versioningOptions?.defaultVersion,
      methodVersion: versionOf(handler),
    } as const;
    const method = Reflect.getMetadata(NEST_KEYS.method, handler) as RequestMethod;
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

  /**
   * Each data source of the app, by its injection token. @nestjs/typeorm provides the default one under its class, and
   * one named `logs` under `logsDataSource`.
   */
  private dataSources(): [token: unknown, dataSource: DataSource][] {
    const providers = [...this.modules.values()].flatMap((module) => [...module.providers]);
    return providers.flatMap(([token, { instance }]): [unknown, DataSource][] =>
      providesDataSource(token, instance) ? [[token, instance]] : [],
    );
  }

  /** The data sources that the app had when this was first called. */
  allDataSources(): readonly DataSource[] {
    return (this.allSources ??= this.dataSources().map(([, dataSource]) => dataSource));
  }

  /** The data source of that name, if it has the entity. With no name, it is the default one or else the first that has it. */
  dataSourceWith(entity: EntityTarget<ObjectLiteral>, name: string | undefined): DataSource | undefined {
    const found = this.dataSources().filter(([, dataSource]) => dataSource.hasMetadata(entity));
    if (name) return found.find(([token]) => token === `${name}DataSource`)?.[1];
    return (found.find(([token]) => typeof token === 'function') ?? found[0])?.[1];
  }

  /** The name of a data source in Nest, or `default`. It is `undefined` if Nest does not provide it. */
  dataSourceName(dataSource: DataSource): string | undefined {
    if (dataSource === this.defaultDataSource()) return 'default';
    const [token] = this.dataSources().find(([key, other]) => other === dataSource && typeof key === 'string') ?? [];
    return (token as string | undefined)?.replace(/(?<=.)DataSource$/, '');
  }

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
    for (const guard of [execution.getClass(), handler].flatMap((target) => metadataList(NEST_KEYS.guards, target))) {
      // Nest takes a guard from among its enhancers, where a testing module replaces it, even if it is a provider too.
      const enhancer = this.module.injectables.get(guard as Type);
      guards.push(
        enhancer && isShared(enhancer)
          ? (enhancer.instance as CanActivate)
          : await this.get(guard as CanActivate, request),
      );
    }
    for (const guard of guards) {
      const verdict = await guard.canActivate(context);
      if (!(isObservable(verdict) ? await lastValueFrom(verdict, { defaultValue: false }) : verdict)) {
        throw new ForbiddenException('Forbidden resource');
      }
    }
  }

  private shared<T>(type: Constructor<T>): T | undefined {
    const wrapper = this.find(type)?.wrapper;
    return wrapper && isShared(wrapper) && !this.isPreview ? (wrapper.instance as T) : undefined;
  }

  /** The controller's own module comes first: another may have an instance of its own, with other dependencies. */
  private find(token: unknown): { module: ModuleRecord; wrapper: Wrapper } | undefined {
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
    const declared = [...metadataList('self:paramtypes', type), ...metadataList('self:properties_metadata', type)] as {
      param?: unknown;
      type?: unknown;
    }[];
    const tokens = [
      ...metadataList('design:paramtypes', type),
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
    // Under a durable controller, `REQUEST` is the strategy's payload alone. A guard gets the request with the payload.
    if (id.payload ?? id !== ContextIdFactory.getByRequest(request)) {
      ref.registerRequestByContextId(Object.assign(request, id.payload), id);
    }
    return id;
  });
}
