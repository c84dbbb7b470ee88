import {
  BadRequestException,
  ConflictException,
  ForbiddenException,
  HttpException,
  InternalServerErrorException,
  NotFoundException,
  PreconditionFailedException,
  ServiceUnavailableException,
  UnsupportedMediaTypeException,
} from '@nestjs/common';
import {
  type ErrorCode,
  errorLines,
  isRequestError,
  isValidationError,
  type RequestError,
} from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { LOGGER } from '../logger.js';
import type { Route } from '../routes/route.js';
import type { Sitemap } from '../routes/sitemap.js';

// Turns the library's errors into Nest's exceptions.

const EXCEPTIONS = {
  403: ForbiddenException,
  404: NotFoundException,
  409: ConflictException,
  412: PreconditionFailedException,
  415: UnsupportedMediaTypeException,
  500: InternalServerErrorException,
  503: ServiceUnavailableException,
};

const LOG_WINDOW_MS = 10_000;
const LINES_PER_WINDOW = 10;

const windows = new WeakMap<Sitemap, { start: number; count: number }>();

/** Logs the cause of a 503. An outage fails every request, so each app logs only some at a time. */
function logUnavailable({ sitemap, controller, name }: Route, { message, cause }: RequestError): void {
  const window = memo(windows, sitemap, () => ({ start: 0, count: 0 }));
  let skipped = 0;
  if (Date.now() - window.start >= LOG_WINDOW_MS) {
    skipped = window.count - LINES_PER_WINDOW;
    Object.assign(window, { start: Date.now(), count: 0 });
  }
  if (++window.count > LINES_PER_WINDOW) return;
  const { message: reason, code } = (cause ?? {}) as { message?: string; code?: string };
  LOGGER.warn(
    `${controller.name}.${name} answered 503. ${message} Cause: ${reason || code}${skipped > 0 ? ` (${skipped} earlier ones were not logged.)` : ''}`,
  );
}

function exceptionFor({ status: statusCode, message, errors, cause }: RequestError): HttpException {
  const Exception = EXCEPTIONS[statusCode];
  const error = new Exception().message;
  return errors
    ? new Exception({ message, error, statusCode, errors }, { cause })
    : new Exception(message, { cause, description: error });
}

const CODES: Readonly<Record<number, ErrorCode | undefined>> = {
  400: 'invalid',
  401: 'not_authenticated',
  403: 'forbidden',
  404: 'not_found',
  409: 'conflict',
  412: 'stale',
  415: 'unsupported_media_type',
  503: 'unavailable',
};

/** Under `errorCodes`, gives an exception's body a code, unless the app has given it one. */
function withCode(exception: unknown, { options }: Route, code?: ErrorCode): unknown {
  if (!options.errorCodes || !(exception instanceof HttpException)) return exception;
  const body = exception.getResponse();
  if (isRecord(body)) body.code ??= code ?? CODES[exception.getStatus()] ?? 'error';
  return exception;
}

export function toHttp(thrown: unknown, route: Route): unknown {
  const [error, { exceptionFactory }] = [route.withRouteName(thrown), route.options];
  if (isValidationError(error)) {
    if (exceptionFactory) return exceptionFactory(error.errors);
    const body = { statusCode: 400, error: 'Bad Request', message: errorLines(error.errors), errors: error.errors };
    return withCode(new BadRequestException(body, { cause: error }), route);
  }
  if (!isRequestError(error)) return route.managed ? withCode(error, route) : error;
  if (error.status === 503) logUnavailable(route, error);
  return withCode(exceptionFor(error), route, error.code);
}
