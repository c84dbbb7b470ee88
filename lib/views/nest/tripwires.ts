// A test of each private part of Nest that this folder uses. docs/internals.md says why each is needed.
import {
  Controller,
  Get,
  Header,
  HttpCode,
  Injectable,
  Query,
  Res,
  Scope,
  SerializeOptions,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  Version,
} from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { hasMethods, requireInternals } from '../../common/tripwire.js';
import { argumentNamesOf, repliesItself } from './arguments.js';
import { versionOf } from './endpoints.js';
import { ENHANCERS, hostOf, metadataList, pathOf, setsHeader, successStatusOf, verbOf } from './metadata.js';

@Injectable({ scope: Scope.REQUEST })
class Enhancer {}

/** No module has it. It shows where Nest's decorators put their metadata. */
@Controller({ path: 'probe', host: 'host' })
class Probe {
  @Get('handler')
  @Version('1')
  @HttpCode(299)
  @Header('ETag', '')
  @SerializeOptions({})
  @UseGuards(Enhancer)
  @UseInterceptors(Enhancer)
  @UseFilters(Enhancer)
  @UsePipes(Enhancer)
  handler(this: void, @Query('name') _name: unknown, @Res({ passthrough: true }) _response: unknown): void {
    // It is never called.
  }
}

/** Throws unless Nest works as this folder expects. */
export function verifyNest(modules: ModulesContainer, config: ApplicationConfig): void {
  const { handler } = Probe.prototype;
  requireInternals('Nest', {
    'the metadata of a route': () =>
      [
        pathOf(Probe),
        hostOf(Probe),
        pathOf(handler),
        verbOf(handler),
        versionOf(handler),
        successStatusOf(handler),
      ].join() === 'probe,host,handler,GET,1,299' && setsHeader(handler, 'etag'),
    'the metadata of guards, interceptors, filters and pipes': () =>
      ENHANCERS.every((key) => metadataList(key, handler).includes(Enhancer)) &&
      Reflect.hasMetadata('class_serializer:options', handler) &&
      Reflect.hasMetadata('scope:options', Enhancer),
    "the metadata of a handler's arguments": () =>
      argumentNamesOf(Probe, 'handler', 'query').join() === 'name' && !repliesItself(Probe, 'handler'),
    'the container': () =>
      [...modules.values()].every(
        ({ controllers, providers, injectables, imports }) =>
          hasMethods(imports, 'has') &&
          [controllers, providers, injectables].every((wrappers) =>
            [...wrappers.values()].every((wrapper) => hasMethods(wrapper, 'isDependencyTreeStatic')),
          ),
      ),
    "the app's configuration": () =>
      hasMethods(config, 'enableVersioning', 'getVersioning', 'getGlobalPrefix', 'addGlobalInterceptor') &&
      ['Guards', 'Pipes', 'Interceptors', 'Filters'].every((kind) =>
        hasMethods(config, `getGlobal${kind}`, `getGlobalRequest${kind}`),
      ),
    "the router's paths": () =>
      new RoutePathFactory(config).create({ ctrlPath: 'probe', methodPath: 'handler' }).join() === '/probe/handler',
  });
}
