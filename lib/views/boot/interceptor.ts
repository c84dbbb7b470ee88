import type { CallHandler, ExecutionContext, HttpServer, NestInterceptor } from '@nestjs/common';
import { catchError, concatMap, from, type Observable, of, tap } from 'rxjs';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import type { HttpRequest } from '../../common/types.js';
import { isBuilder } from '../../sql/typeorm/builder.js';
import { serveList } from '../actions/reads.js';
import { pinDownload } from '../exports/download.js';
import { metadataList, NEST_KEYS } from '../nest/metadata.js';
import { exposePlainObjects } from '../request/class-serializer.js';
import { type AdapterResponse, contextOf, openedContextOf, RequestContext } from '../request/context.js';
import type { Handler } from '../routes/handlers.js';
import type { Route } from '../routes/route.js';
import { admit } from '../steps/admit.js';
import { toHttp } from './exceptions.js';
import { hideLibraryParams, refuseUnreadParams } from './own-query.js';

/** What the interceptors need of the app that a request came to. */
export interface AppRoutes {
  readonly adapter: HttpServer;
  route(controller: unknown, name: string, request?: HttpRequest): Route | undefined;
}

/** The routes whose handlers have returned a builder. The module's permissions cover those too. */
const listing = new WeakSet<Route>();

/** The reply to what the handler returned. */
function replyTo(context: RequestContext, result: unknown): Promise<unknown> | Observable<unknown> {
  const { route, database } = context;
  if (!route.declarations.unfiltered) {
    if (isBuilder(result)) {
      listing.add(route);
      return admit(context).then(async (admitted) => exposePlainObjects(route, await serveList(admitted, result)));
    }
    if (route.namedBackends.length > 0 && context.reads && !context.hasFiltered) {
      throw new ConfigurationError(
        'This handler is under filter backends, but they did not run, so it could serve rows that the caller may not see. Return a query builder, filter one with @Filtered() or filterQueryset(), or mark the handler @Unfiltered().',
      );
    }
    if (!context.hasFiltered) refuseUnreadParams(context);
  }
  const isOurs = route.action !== undefined || (route.generic && context.hasFiltered);
  const reply = isOurs ? exposePlainObjects(route, result) : result;
  return database.runningTasks?.then(() => reply) ?? of(reply);
}

/**
 * Turns a builder that a handler returns into a page. It is each handler's last interceptor, so the app's own see the
 * page. Several apps may share one handler, and so this instance. It therefore holds nothing of any app, and finds the
 * route through the request.
 */
class FilternautInterceptor implements NestInterceptor {
  readonly [REGISTRY] = true;

  constructor(readonly method: string) {}

  intercept(execution: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (execution.getType() !== 'http') return next.handle();
    const request = execution.switchToHttp().getRequest<HttpRequest & { [REGISTRY]?: AppRoutes }>();
    const app = request[REGISTRY];
    const route = app?.route(execution.getClass(), this.method, request);
    if (!app || !route) return next.handle();

    const context = RequestContext.open(route, execution, app.adapter);
    const handle = (): Observable<unknown> => {
      hideLibraryParams(context);
      return next.handle();
    };
    return (route.managed ? from(admit(context)).pipe(concatMap(handle)) : next.handle()).pipe(
      concatMap((result: unknown) => replyTo(contextOf(request), result)),
      tap((reply) => pinDownload(context, reply)),
      catchError((error: unknown) => {
        throw toHttp(error, route);
      }),
    );
  }
}

export function addInterceptor(handler: Handler, name: string): void {
  const others = metadataList(NEST_KEYS.interceptors, handler).filter(
    (interceptor) => !(REGISTRY in (interceptor as object)),
  );
  Reflect.defineMetadata(NEST_KEYS.interceptors, [...others, new FilternautInterceptor(name)], handler);
}

/** The route of the handler that an execution is about. */
export function routeOf(app: AppRoutes, execution: ExecutionContext): Route | undefined {
  const own = metadataList(NEST_KEYS.interceptors, execution.getHandler()).findLast(
    (given) => REGISTRY in (given as object),
  ) as FilternautInterceptor | undefined;
  return own && app.route(execution.getClass(), own.method, execution.switchToHttp().getRequest<HttpRequest>());
}

/** An interceptor of the app's may have answered by itself, as a cache does, or in place of a refusal. */
function admitLate(
  app: AppRoutes,
  execution: ExecutionContext,
  reply: unknown,
): Observable<unknown> | Promise<unknown> {
  const opened = openedContextOf(execution.switchToHttp().getRequest<HttpRequest>());
  const route = opened?.route ?? routeOf(app, execution);
  const isCovered = route && (route.managed || (!opened && listing.has(route)));
  if (!isCovered || opened?.isAdmitted || execution.switchToHttp().getResponse<AdapterResponse>().statusCode >= 400) {
    return of(reply);
  }
  return admit(opened ?? RequestContext.open(route, execution, app.adapter)).then(
    () => reply,
    (error: unknown) => {
      throw toHttp(error, route);
    },
  );
}

/** The app's first global interceptor. It tells each request which app it is in, and lets no reply leave unless the permissions passed. */
export function outermostInterceptor(app: AppRoutes): NestInterceptor & { readonly [REGISTRY]: true } {
  return {
    [REGISTRY]: true,
    intercept(execution, next) {
      if (execution.getType() !== 'http') return next.handle();
      Object.defineProperty(execution.switchToHttp().getRequest(), REGISTRY, { value: app, configurable: true });
      return next.handle().pipe(concatMap((reply: unknown) => admitLate(app, execution, reply)));
    },
  };
}
