import {
  BadRequestException,
  type CallHandler,
  ConflictException,
  type ExecutionContext,
  ForbiddenException,
  type HttpServer,
  InternalServerErrorException,
  type NestInterceptor,
  NotFoundException,
  PreconditionFailedException,
  ServiceUnavailableException,
  UnsupportedMediaTypeException,
} from '@nestjs/common';
import { catchError, concatMap, from, type Observable, of, tap } from 'rxjs';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError, errorLines, isRequestError, isValidationError } from '../../common/errors.js';
import type { HttpRequest } from '../../common/types.js';
import { isBuilder } from '../../sql/typeorm/builder.js';
import { serveList } from '../actions/reads.js';
import { pinDownload } from '../exports/download.js';
import { metadataList, NEST_KEYS } from '../nest/metadata.js';
import { exposePlainObjects } from '../request/class-serializer.js';
import { contextOf, RequestContext } from '../request/context.js';
import type { Handler } from '../routes/handlers.js';
import type { Route } from '../routes/route.js';
import { admit } from '../steps/admit.js';
import { hideLibraryParams, refuseUnreadParams } from './own-query.js';

/** What the interceptor needs of the app that a request came to. */
export interface AppRoutes {
  readonly adapter: HttpServer;
  route(controller: unknown, name: string): Route | undefined;
}

const EXCEPTIONS = {
  403: ForbiddenException,
  404: NotFoundException,
  409: ConflictException,
  412: PreconditionFailedException,
  415: UnsupportedMediaTypeException,
  500: InternalServerErrorException,
  503: ServiceUnavailableException,
};

function toHttp(error: unknown, { exceptionFactory }: Route['options']): unknown {
  if (isValidationError(error)) {
    if (exceptionFactory) return exceptionFactory(error.errors);
    return new BadRequestException(
      { statusCode: 400, error: 'Bad Request', message: errorLines(error.errors), errors: error.errors },
      { cause: error },
    );
  }
  if (!isRequestError(error)) return error;
  const { status: statusCode, message, errors, cause } = error;
  if (errors) return new ConflictException({ message, error: 'Conflict', statusCode, errors }, { cause });
  const Exception = EXCEPTIONS[statusCode];
  return new Exception(message, { cause, description: new Exception().message });
}

/** The reply to what the handler returned. */
function replyTo(context: RequestContext, result: unknown): Promise<unknown> | Observable<unknown> {
  const { route, database } = context;
  if (!route.declarations.unfiltered) {
    if (isBuilder(result)) {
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

  constructor(private readonly method: string) {}

  intercept(execution: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (execution.getType() !== 'http') return next.handle();
    const request = execution.switchToHttp().getRequest<HttpRequest & { [REGISTRY]?: AppRoutes }>();
    const app = request[REGISTRY];
    const route = app?.route(execution.getClass(), this.method);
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
        throw toHttp(route.withRouteName(error), route.options);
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
