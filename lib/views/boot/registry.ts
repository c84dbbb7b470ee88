import type { HttpServer, OnModuleInit, Type } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { isBackend } from '../../backends/base.backend.js';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';
import { verifyClassTransformer } from '../../serializers/class-transformer.js';
import { verifyFieldRules } from '../declarations/field-rules.js';
import { type FilternautOptions, unknownOptionWarnings, verifyOptions } from '../declarations/options.js';
import { LOGGER } from '../logger.js';
import { Injector } from '../nest/injector.js';
import { afterVersioningIsEnabled, beforeModulesAreListed } from '../nest/patches.js';
import { verifyNest } from '../nest/tripwires.js';
import { AppDocument } from '../openapi/swagger.js';
import { parseMergePatches } from '../request/merge-patch-parser.js';
import { verifyActionEntries } from '../routes/action-entries.js';
import { declaredPathOf, segmentsOf } from '../routes/address.js';
import { handlersOf, makeOwnMethod } from '../routes/handlers.js';
import { isSamePattern, matches, patternOf } from '../routes/path-pattern.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import { Route } from '../routes/route.js';
import { Routing } from '../routes/routing.js';
import { deadLinkWarnings } from '../routes/row-link.js';
import { routePathsOf, Sitemap } from '../routes/sitemap.js';
import { verifyController } from './checks.js';
import { addInterceptor, type AppRoutes, outermostInterceptor } from './interceptor.js';

/** The key on `globalThis` of the app whose routes the handlers' metadata describes. */
const ACTIVE = Symbol.for('filternaut.activeApp');

/** Among the routes of one class in several modules, the one whose path the request came by. Nest uses the first that fits. */
function routeAt(routes: readonly Route[], request: HttpRequest): Route {
  const pattern = patternOf(declaredPathOf(request));
  const found = routes.find((route) => routePathsOf(route).some((own) => isSamePattern(own.pattern, pattern)));
  if (found) return found;
  throw new ConfigurationError(
    `${routes[0]!.controller.name} is in several modules, and its path does not tell which one the request is for. Give each module a subclass of it.`,
  );
}

/** The routes of one app. It is made among the providers, which is before Nest reads any route's metadata. */
export class Registry implements OnModuleInit, AppRoutes {
  /** The routes of each controller of each module. */
  private mounted: Route[][] = [];
  /** For each class and handler, its route in each module that has the class. */
  private readonly routes = new Map<unknown, Map<string, Route[]>>();
  private readonly sitemap = new Sitemap(() => this.mounted.flat());
  private readonly document = new AppDocument(() => this.mounted.flat());
  /** The routes that the boot checked. It is `undefined` until the app is initialised. */
  resolvedRoutes: readonly ResolvedRoute[] | undefined;

  constructor(
    readonly options: FilternautOptions,
    private readonly modules: ModulesContainer,
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    private readonly isPreview: boolean,
  ) {
    verifyNest(modules, config);
    verifyClassTransformer();
    verifyOptions(options);
    for (const warning of unknownOptionWarnings(options)) LOGGER.warn(warning);
    this.registerAll();
    // The app's own global interceptors are added later.
    config.addGlobalInterceptor(outermostInterceptor(this));
    // Versions decide which handlers share a route.
    afterVersioningIsEnabled(config, () => this.registerAll());
    beforeModulesAreListed(modules, () => this.activate());
  }

  get adapter(): HttpServer {
    return this.host.httpAdapter;
  }

  /** It finds what belongs to no one module, such as a data source. */
  get injector(): Injector {
    return new Injector(this.modules, [...this.modules.values()][0]!, this.config, this.isPreview);
  }

  route(controller: unknown, name: string, request?: HttpRequest): Route | undefined {
    const routes = this.routes.get(controller)?.get(name);
    return request && routes && routes.length > 1 ? routeAt(routes, request) : routes?.[0];
  }

  async onModuleInit(): Promise<void> {
    if (this.isPreview) return;
    this.activate();
    this.sitemap.forget();
    const global = [
      ...this.config.getGlobalFilters(),
      ...this.config.getGlobalRequestFilters().map(({ metatype }) => metatype),
    ];
    if (global.some(isBackend)) {
      throw new ConfigurationError(
        'A backend is registered as a global exception filter, where it never runs. Put it in the "backends" or "alwaysBackends" of FilternautModule.',
      );
    }
    const { policies = [] } = this.options;
    for (const { entityMetadatas } of this.injector.allDataSources()) {
      for (const entity of entityMetadatas) verifyFieldRules(policies, entity);
    }

    const resolvedRoutes: ResolvedRoute[] = [];
    for (const routes of this.mounted) resolvedRoutes.push(...(await verifyController(routes)));
    for (const warning of deadLinkWarnings(resolvedRoutes)) LOGGER.warn(warning);
    this.resolvedRoutes = resolvedRoutes;
  }

  /** Lets the PATCH routes of generic controllers take a merge patch. */
  acceptMergePatches(): void {
    parseMergePatches(this.adapter, ({ url }) => {
      const segments = segmentsOf(url.split('?', 1)[0]!);
      return this.sitemap.answering('PATCH').some(({ route, pattern }) => route.generic && matches(segments, pattern));
    });
  }

  private registerAll(): void {
    Reflect.set(globalThis, ACTIVE, this);
    this.routes.clear();
    this.mounted = [...this.modules.values()].flatMap((module) => {
      const injector = new Injector(this.modules, module, this.config, this.isPreview);
      return [...module.controllers.values()].flatMap(({ metatype }) =>
        metatype ? [this.register(metatype as Type<object>, injector)] : [],
      );
    });
    this.document.installAll();
  }

  private register(controller: Type<object>, injector: Injector): Route[] {
    verifyActionEntries(controller);
    const routing = new Routing(controller, this.config.getVersioning());
    const routes = handlersOf(controller).map(
      ([name]) => new Route(controller, name, routing, injector, this.sitemap, this.options),
    );
    if (routes.some(({ managed }) => managed)) for (const { name } of routes) makeOwnMethod(controller, name);
    for (const route of routes) {
      addInterceptor(route.handler, route.name);
      memo(
        memo(this.routes, controller, () => new Map()),
        route.name,
        () => [],
      ).push(route);
    }
    return routes;
  }

  /** Apps that are made from the same classes share their handlers. This gives those the metadata of this app again. */
  private activate(): void {
    if (Reflect.get(globalThis, ACTIVE) === this) return;
    Reflect.set(globalThis, ACTIVE, this);
    for (const routes of this.mounted) {
      routes[0]?.routing.writeAgain();
      for (const { handler, name } of routes) addInterceptor(handler, name);
    }
    this.document.installAll();
  }
}

export const registryOf = (moduleRef: ModuleRef): Registry => moduleRef.get(REGISTRY, { strict: false });
