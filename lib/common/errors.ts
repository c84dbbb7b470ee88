import { brand } from './brand.js';

/** Messages keyed by the parameter or body field that they concern. `__all__` holds those about no single one. */
export type Errors = Readonly<Record<string, readonly string[]>>;

export const ALL = '__all__';

/**
 * Refuses a client's input. A route answers it with a 400 that holds {@link ValidationError.errors}.
 *
 * @example
 * ```ts
 * throw new ValidationError({ title: 'This title is taken.' });
 * ```
 */
export class ValidationError extends Error {
  override readonly name = 'ValidationError';
  readonly errors: Errors;

  constructor(detail: string | readonly string[] | Readonly<Record<string, string | readonly string[]>>) {
    const keyed = typeof detail === 'string' || Array.isArray(detail) ? { [ALL]: detail } : detail;
    const errors: Errors = Object.fromEntries(Object.entries(keyed).map(([key, messages]) => [key, [messages].flat()]));
    super(errorLines(errors).join('\n'));
    this.errors = errors;
  }
}

export const isValidationError = brand(ValidationError, 'ValidationError');

export function errorLines(errors: Errors): string[] {
  return Object.entries(errors).flatMap(([key, messages]) =>
    messages.map((message) => (key === ALL ? message : `${key}: ${message}`)),
  );
}

/** What kind of error a reply is, under the module option `errorCodes`. */
export type ErrorCode =
  | 'invalid'
  | 'not_authenticated'
  | 'forbidden'
  | 'not_found'
  | 'unique'
  | 'in_use'
  | 'stale'
  | 'wrong_state'
  | 'exists'
  | 'contention'
  | 'conflict'
  | 'unsupported_media_type'
  | 'timeout'
  | 'unavailable'
  | 'error';

/** A request that cannot be served, for the layers that do not know Nest's exceptions. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
  /** A unique clash, a stale version and a parameter that names a hidden field have them. */
  readonly errors: Errors | undefined;
  /** Set if the status alone does not tell it. */
  readonly code: ErrorCode | undefined;

  constructor(
    readonly status: 403 | 404 | 409 | 412 | 415 | 500 | 503,
    message: string,
    options?: ErrorOptions & { readonly errors?: Errors; readonly code?: ErrorCode },
  ) {
    super(message, options);
    this.errors = options?.errors;
    this.code = options?.code;
  }
}

export const isRequestError = brand(RequestError, 'RequestError');

export const notFound = (): RequestError => new RequestError(404, 'Not found.');

export function forbidden(message?: string, options?: ErrorOptions): RequestError {
  return new RequestError(403, message ?? 'You do not have permission to perform this action.', options);
}

/**
 * A developer's mistake. It stops the boot, or is a 500 if only a request shows it. The message names the cause and the
 * remedy.
 *
 * @example
 * ```ts
 * if (!entityOf(builder).hasColumnWithPropertyPath('tenantId')) {
 *   throw new ConfigurationError('TenantBackend needs a "tenantId" column. Add one, or remove the backend.');
 * }
 * ```
 */
export class ConfigurationError extends Error {
  override readonly name = 'ConfigurationError';
}

/** A path names a property that the entity does not have. */
export class UnknownPathError extends ConfigurationError {}

export const isUnknownPathError = brand(UnknownPathError, 'UnknownPathError');

export const isConfigurationError = brand(ConfigurationError, 'ConfigurationError');

/** Runs a step on conditions that the app declared under a name. A bad value in them is no fault of the client's. */
export function blamingApp<T>(name: string | undefined, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    if (name === undefined || !isValidationError(cause)) throw cause;
    throw new ConfigurationError(`${name} has a value that its column cannot take. ${cause.message}`, { cause });
  }
}
