// The replies of a route other than its success, and the headers of conditional requests.
import type { EntityMetadata } from 'typeorm';
import { REGISTRY } from '../../backends/require-module.js';
import { arrayOf, named, objectOf, type Parameter, type Schema } from '../../common/openapi.js';
import type { Action } from '../actions/table.js';
import { KEYS, listAt } from '../nest.js';
import { covers } from '../policies/policy.js';
import type { Lineup } from '../routes/inspection.js';
import type { Route } from '../routes/route.js';

export interface Reply {
  readonly description: string;
  readonly schema?: Schema;
  readonly headers?: Readonly<Record<string, Omit<Parameter, 'name'>>>;
}

type Replies = Record<number, Reply | undefined>;

const TEXT = { type: 'string' };
const STATUS = { statusCode: { type: 'integer' }, error: TEXT };
const ERRORS = { type: 'object', additionalProperties: arrayOf(TEXT) };
const INPUT_ERROR = named(objectOf({ ...STATUS, message: arrayOf(TEXT), errors: ERRORS }), { name: 'InputError' });
// Nest leaves `error` out of an exception that was made without a message.
const API_ERROR = named(objectOf({ ...STATUS, message: TEXT, errors: ERRORS }, ['statusCode', 'message']), {
  name: 'ApiError',
});

const failure = (description: string): Reply => ({ description, schema: API_ERROR });

export const etagHeader = {
  ETag: { description: 'The state of the row, for `If-Match` and `If-None-Match`.', schema: TEXT },
};

const readsOne = (action: Action | undefined): boolean => action?.detail === true && !action.write;
const changesOne = (action: Action | undefined): boolean =>
  action?.detail === true && (action.write === 'update' || action.write === 'delete');

export function conditionalHeaders(action: Action | undefined): Parameter[] {
  if (readsOne(action)) {
    return [{ name: 'If-None-Match', schema: TEXT, description: 'An ETag. If it is current, the reply is a 304.' }];
  }
  return changesOne(action)
    ? [{ name: 'If-Match', schema: TEXT, description: 'An ETag. If the row has changed since, the reply is a 412.' }]
    : [];
}

/** Whether a guard or a permission runs. The library's own global guard lets everyone pass. */
function checksCaller({ controller, handler, injector, permissions }: Route): boolean {
  return (
    permissions.length > 0 ||
    [controller, handler].some((target) => listAt(KEYS.guards, target).length > 0) ||
    injector.globalGuards().some((guard) => !(REGISTRY in guard))
  );
}

/** 401 and 403, where something may refuse the caller. A rule that is a function may throw either. */
export function accessReplies(route: Route, entity?: EntityMetadata): Replies {
  const { action, options: { policies = [], alwaysBackends = [] } } = route;
  const rules = policies
    .filter((policy) => entity && covers(policy, entity))
    .flatMap(({ read, write = true }) => (action?.write ? [read, write] : [read]));
  // A PUT that creates must also pass the guards and the permissions of a POST.
  const others = action?.createsAs ? route.routesFor(action.createsAs) : [];
  const creates = others.length > 0 && (route.injector.existing(route.controller) as { putAsCreate?: boolean }).putAsCreate;
  const asks = [route, ...(creates ? others : [])].some(checksCaller) || rules.some((rule) => typeof rule === 'function');
  const limitsWrites = action?.write !== undefined && (rules.includes(false) || alwaysBackends.length > 0);
  return {
    ...(asks && { 401: failure('The caller is not authenticated.') }),
    ...((asks || limitsWrites) && { 403: failure('The caller may not do this.') }),
  };
}

export function otherReplies({ route, entity }: Lineup): Replies {
  const { action } = route;
  return {
    ...(readsOne(action) && { 304: { description: 'The row has not changed.', headers: etagHeader } }),
    400: { description: 'Bad input, with every error keyed by its parameter or field.', schema: INPUT_ERROR },
    ...accessReplies(route, entity),
    ...(action?.detail && { 404: failure('No such row, or it does not match the filters.') }),
    ...(action?.write && {
      409: failure('It clashes with another row or another request. For a unique value, `errors` has the field.'),
    }),
    ...(changesOne(action) && { 412: failure('The row has changed since the ETag in `If-Match` was read.') }),
  };
}
