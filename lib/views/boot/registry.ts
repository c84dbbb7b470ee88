import type { CanActivate, ExecutionContext, HttpServer, OnModuleInit, Type } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { isBackend } from '../../backends/base.backend.js';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import { verifyClassTransformer } from '../../serializers/class-transformer.js';
import { type FilternautOptions, unknownOptionWarnings, verifyOptions } from '../declarations/options.js';
import { LOGGER } from '../logger.js';
import { Injector } from '../nest/injector.js';
import { afterVersioningIsEnabled, beforeModulesAreListed } from '../nest/patches.js';
import { verifyNest } from '../nest/tripwires.js';
import { AppDocument } from '../openapi/swagger.js';
import { parseMergePatches } from '../request/merge-patch-parser.js';
import { verifyActionEntries } from '../routes/action-entries.js';
import { segmentsOf } from '../routes/address.js';
import { handlersOf, makeOwnMethod } from '../routes/handlers.js';
import { matches } from '../routes/path-pattern.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import { Route } from '../routes/route.js';
import { Routing } from '../routes/routing.js';
import { deadLinkWarnings } from '../routes/row-link.js';
import { Sitemap } from '../routes/sitemap.js';
import { verifyController } from './checks.js';
import { addInterceptor, type AppRoutes } from './interceptor.js';

/** The routes of one app. It is made among the providers, which is before Nest reads any route's metadata. */
export class Registry implements OnModuleInit, AppRoutes {
  private readonly routes = new Map<unknown, Map<string, Route>>();
  private readonly sitemap = new Sitemap(() => [...this.routes.values()].flatMap((routes) => [...routes.values()]));
  private readonly document = new AppDocument();
  /** The routes that the boot checked. It is `undefined` until the app is initialised. */
  resolvedRoutes: readonly ResolvedRoute[] | undefined;

  constructor(
    options: FilternautOptions,
    modules: ModulesContainer,
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
  ) {
    verifyNest(modules, config);
    verifyClassTransformer();
    verifyOptions(options);
    for (const warning of unknownOptionWarnings(options)) LOGGER.warn(warning);
    const registerAll = (): void => {
      for (const module of modules.values()) {
        const injector = new Injector(modules, module, config);
        for (const { metatype } of module.controllers.values()) {
          if (metatype) this.register(metatype as Type<object>, injector, options);
        }
      }
    };
    registerAll();
    // Versions decide which handlers share a route.
    afterVersioningIsEnabled(config, registerAll);
    beforeModulesAreListed(modules, () => this.document.activate());
  }

  get adapter(): HttpServer {
    return this.host.httpAdapter;
  }

  /** A global guard that lets all pass, and tells each request which app it is in. */
  get guard(): CanActivate & { readonly [REGISTRY]: true } {
    return {
      [REGISTRY]: true,
      canActivate: (context: ExecutionContext) => {
        if (context.getType() === 'http') {
          Object.defineProperty(context.switchToHttp().getRequest(), REGISTRY, { value: this, configurable: true });
        }
        return true;
      },
    };
  }

  route(controller: unknown, name: string): Route | undefined {
    return this.routes.get(controller)?.get(name);
  }

  async onModuleInit(): Promise<void> {
    const global = [
      ...this.config.getGlobalFilters(),
      ...this.config.getGlobalRequestFilters().map(({ metatype }) => metatype),
    ];
    if (global.some(isBackend)) {
      throw new ConfigurationError(
        'A backend is registered as a global exception filter, where it never runs. Put it in the "backends" or "alwaysBackends" of FilternautModule.',
      );
    }
    const resolvedRoutes: ResolvedRoute[] = [];
    for (const routes of this.routes.values()) resolvedRoutes.push(...(await verifyController([...routes.values()])));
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

  private register(controller: Type<object>, injector: Injector, options: FilternautOptions): void {
    verifyActionEntries(controller);
    const routing = new Routing(controller, this.config.getVersioning());
    const names = handlersOf(controller).map(([name]) => name);
    const routes = names.map((name) => new Route(controller, name, routing, injector, this.sitemap, options));
    if (routes.some(({ managed }) => managed)) for (const name of names) makeOwnMethod(controller, name);
    for (const route of routes) {
      addInterceptor(route.handler, route.name);
      this.document.add(route);
    }
    this.routes.set(controller, new Map(routes.map((route) => [route.name, route])));
  }
}
