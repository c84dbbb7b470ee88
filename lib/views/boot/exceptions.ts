import {
  BadRequestException,
  ConflictException,
  ForbiddenException,
  InternalServerErrorException,
  NotFoundException,
  PreconditionFailedException,
  ServiceUnavailableException,
  UnsupportedMediaTypeException,
} from '@nestjs/common';
import { errorLines, isRequestError, isValidationError } from '../../common/errors.js';
import type { Route } from '../routes/route.js';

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

export function toHttp(thrown: unknown, route: Route): unknown {
  const [error, { exceptionFactory }] = [route.withRouteName(thrown), route.options];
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
