import {
  type CanActivate,
  Controller,
  Get,
  Inject,
  Req,
  Res,
  type Type,
  UseGuards,
  VERSION_NEUTRAL,
} from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { LRUCache } from 'lru-cache';
import { requireModule } from '../backends/require-module.js';
import { memo } from '../common/memo.js';
import type { HttpRequest } from '../common/types.js';
import { type Registry, registryOf } from '../views/boot/registry.js';
import { send } from './page.js';
import { describeResources } from './resources.js';
import { maskFor } from './viewer.js';

/** The controller of the description. It is a new class each time, since its path and its guards are metadata. */
export function controllerFor(path: string, guards: readonly (CanActivate | Type<CanActivate>)[]): Type<object> {
  @Controller({ path, version: VERSION_NEUTRAL })
  @UseGuards(...guards)
  class ExplorerController {
    @Inject(ModuleRef) private readonly moduleRef!: ModuleRef;
    private readonly descriptions = new LRUCache<string, string>({ max: 20 });

    // It replies by itself, so that no interceptor puts an envelope around the description.
    @Get('routes')
    async routes(@Req() request: HttpRequest, @Res() response: object): Promise<void> {
      const registry = registryOf(this.moduleRef);
      const { mask, key } = await maskFor(registry, request);
      const description = memo(this.descriptions, key, () => JSON.stringify(describeResources(registry, mask)));
      send(registry.adapter, response, 'application/json', description);
    }
  }
  requireModule(ExplorerController.prototype);
  Reflect.defineMetadata('swagger/apiExcludeController', [true], ExplorerController);
  return ExplorerController;
}

/** The page is beside the description, under whatever prefix Nest gives that. */
export function pagePathOf(controller: Type<object>, registry: Registry): string {
  const { injector, handler } = registry.route(controller, 'routes')!;
  return injector.fullPathsOf(controller, handler)[0]!.path.replace(/\/routes$/, '');
}
