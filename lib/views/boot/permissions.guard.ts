import { type CanActivate, type ExecutionContext, Inject, Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { HttpRequest } from '../../common/types.js';
import { openedContextOf, RequestContext } from '../request/context.js';
import { admitEarly } from '../steps/admit.js';
import { toHttp } from './exceptions.js';
import { routeOf } from './interceptor.js';
import { registryOf } from './registry.js';

/**
 * Runs a route's `hasPermission` as a guard, and so before any interceptor. Use it where an interceptor does work that
 * a refused caller must not cause, such as storing an upload. Put it after the guard that sets the user.
 *
 * @example
 * ```ts
 * @UseGuards(PermissionsGuard)
 * @UsePermissions(IsAuthenticated)
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
@Injectable()
export class PermissionsGuard implements CanActivate {
  /** @internal */
  @Inject(ModuleRef) private readonly moduleRef!: ModuleRef;

  async canActivate(execution: ExecutionContext): Promise<boolean> {
    // A request that is under way runs another action's guards, and then checks its permissions itself.
    if (execution.getType() !== 'http' || openedContextOf(execution.switchToHttp().getRequest<HttpRequest>())) {
      return true;
    }
    const registry = registryOf(this.moduleRef);
    const route = routeOf(registry, execution);
    if (!route) return true;
    await admitEarly(RequestContext.open(route, execution, registry.adapter)).catch((error: unknown) => {
      throw toHttp(error, route);
    });
    return true;
  }
}
