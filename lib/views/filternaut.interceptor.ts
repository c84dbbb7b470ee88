import {
  BadRequestException,
  type CallHandler,
  ConflictException,
  type ExecutionContext,
  ForbiddenException,
  type NestInterceptor,
  NotFoundException,
  ServiceUnavailableException,
} from '@nestjs/common';
import { catchError, concatMap, from, type Observable, of } from 'rxjs';
import { REGISTRY } from '../backends/require-module.js';
import { errorLines, isRequestError, isValidationError } from '../common/errors.js';
import type { HttpRequest } from '../common/types.js';
import { Exchange } from './exchange.js';
import { KEYS, listAt } from './nest.js';
import { finish } from './reads/serve.js';
import type { Handler } from './routes/handlers.js';
import type { Registry } from './routes/registry.js';

const EXCEPTIONS = {
  403: ForbiddenException,
  404: NotFoundException,
  409: ConflictException,
  503: ServiceUnavailableException,
};

function toHttp(error: unknown): unknown {
  if (isValidationError(error)) {
    return new BadRequestException(
      { statusCode: 400, error: 'Bad Request', message: errorLines(error.errors), errors: error.errors },
      { cause: error },
    );
  }
  if (!isRequestError(error)) return error;
  const Exception = EXCEPTIONS[error.status];
  return new Exception(error.message, { cause: error.cause, description: new Exception().message });
}

/**
 * Turns a builder that a handler returns into a page. It is each handler's last interceptor, so the app's own see the
 * page. That metadata outlives an app, so all that belongs to one comes with the request.
 */
class FilternautInterceptor implements NestInterceptor {
  readonly [REGISTRY] = true;

  constructor(private readonly method: string) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (context.getType() !== 'http') return next.handle();
    const http = context.switchToHttp();
    const request = http.getRequest<HttpRequest & { [REGISTRY]?: Registry }>();
    const registry = request[REGISTRY];
    const route = registry?.route(context.getClass(), this.method);
    if (!registry || !route) return next.handle();

    const exchange = new Exchange(route, request, http.getResponse(), registry.adapter);
    return (route.managed ? from(exchange.open()).pipe(concatMap(() => next.handle())) : next.handle()).pipe(
      concatMap((result: unknown) => {
        const reply = finish(exchange, result);
        return Object.is(reply, result) ? of(result) : (reply as Promise<unknown>);
      }),
      catchError((error: unknown) => {
        throw toHttp(route.blame(error));
      }),
    );
  }
}

export function intercept(handler: Handler, name: string): void {
  const others = listAt(KEYS.interceptors, handler).filter((interceptor) => !(REGISTRY in (interceptor as object)));
  Reflect.defineMetadata(KEYS.interceptors, [...others, new FilternautInterceptor(name)], handler);
}
