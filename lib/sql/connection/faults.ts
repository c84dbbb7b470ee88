import { ALL, ConfigurationError, forbidden, RequestError, ValidationError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import type { Dialect, DriverError, Fault } from '../dialects/dialect.js';

const NETWORK_CODES =
  /^(?:ECONN(?:RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_\w+|E(?:HOST|NET)(?:UNREACH|DOWN))$/;

const CLASH = 'A row with these unique values already exists.';

export const contention = (cause?: unknown): Error =>
  new RequestError(409, 'Another request was changing the same rows. Try again.', { cause, code: 'contention' });

const tooSlow = (cause: unknown): Error =>
  new RequestError(503, 'The query took too long. Narrow it, or try again later.', { cause, code: 'timeout' });

const REPLIES: Record<Fault, (cause: unknown) => Error> = {
  value: () => new ValidationError('A value does not suit the type of its column.'),
  size: () =>
    new ValidationError('The query is too large or too deeply nested for the database. Ask for less at once.'),
  pattern: () => new ValidationError('Enter a valid regular expression.'),
  check: () => new ValidationError('These values break a rule that stored rows must keep.'),
  unique: (cause) => new RequestError(409, CLASH, { cause, code: 'unique', errors: { [ALL]: [CLASH] } }),
  reference: (cause) =>
    new RequestError(409, 'Other rows refer to this one, or it refers to a row that does not exist.', {
      cause,
      code: 'in_use',
    }),
  contention,
  forbidden: (cause) => forbidden(undefined, { cause }),
  timeout: tooSlow,
  abandoned: tooSlow,
  readOnly: (cause) => new RequestError(503, 'The database takes no writes at the moment. Try again later.', { cause }),
  connection: (cause) => new RequestError(503, 'The database cannot be reached. Try again later.', { cause }),
  required: (cause) =>
    new ConfigurationError(
      `A required column has no value (${(cause as Error).message}). If clients choose it, add it to the serializer's "writable". Otherwise pass it to draft.save() or, for a nested row, set it in the "validate" of its own serializer. The "presets" of a policy can set either.`,
      { cause },
    ),
  index: (cause) =>
    new ConfigurationError('Full-text search needs an index on its column. Add @Index({ fulltext: true }) to it.', {
      cause,
    }),
};

export function faultIn(error: unknown, dialect: Dialect, { connecting = false } = {}): Fault | undefined {
  if (!isRecord(error)) return undefined;
  if (error.name === 'QueryRunnerAlreadyReleasedError' || error.name === 'QueryRunnerProviderAlreadyReleasedError') {
    return 'connection';
  }
  if (error.name === 'NestedSetMultipleRootError') return 'check';
  // A hook's own network errors are not the database's.
  const failure = (connecting ? error : error.driverError) as DriverError | undefined;
  return failure && (NETWORK_CODES.test(failure.code ?? '') ? 'connection' : dialect.faultOf(failure));
}

/** The error to throw in place of a database's, which holds SQL that a client must not see. */
export function translateError(error: unknown, dialect: Dialect, options?: { connecting: boolean }): unknown {
  const fault = faultIn(error, dialect, options);
  return fault ? REPLIES[fault](error) : error;
}
