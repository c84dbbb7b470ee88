// The replies of a route other than its success, and the headers of conditional requests.
import { HttpException } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { arrayOf, named, objectOf, type Parameter, type Schema } from '../../common/openapi.js';
import { essenceOf } from '../../renderers/renderer.js';
import { nestedAmong } from '../../serializers/nested.js';
import type { Action } from '../declarations/action-table.js';
import { covers } from '../declarations/policy.js';
import { metadataList, NEST_KEYS } from '../nest/metadata.js';
import { createsMissing, type ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';

export interface Reply {
  readonly description: string;
  /** The body, in each media type that the handler produces. */
  readonly schema?: Schema;
  readonly headers?: Readonly<Record<string, Omit<Parameter, 'name'>>>;
}

type Replies = Record<number, Reply | undefined>;

const TEXT = { type: 'string' };
const STATUS = { statusCode: { type: 'integer' }, error: TEXT };
const ERRORS = { type: 'object', additionalProperties: arrayOf(TEXT) };
const codeOf = ({ options }: Route): Record<string, Schema> => (options.errorCodes ? { code: TEXT } : {});
const inputError = (route: Route): Schema =>
  named(objectOf({ ...STATUS, message: arrayOf(TEXT), errors: ERRORS, ...codeOf(route) }), { name: 'InputError' });

// Nest leaves `error` out of an exception that was made without a message, and a guard's refusal has no `code`.
function failure(route: Route, description: string): Reply {
  const schema = objectOf({ ...STATUS, message: TEXT, errors: ERRORS, ...codeOf(route) }, ['statusCode', 'message']);
  return { description, schema: named(schema, { name: 'ApiError' }) };
}

const ETAG = {
  ETag: { description: 'The state of the row, for `If-Match` and `If-None-Match`.', schema: TEXT },
};

const LOCATION = { Location: { description: 'The address of the new row, if a route serves it.', schema: TEXT } };

/** The headers of a reply that shows one row. */
export const rowHeaders = ({ created }: { created: boolean }): Reply['headers'] => ({
  ...ETAG,
  ...(created && LOCATION),
});

/**
 * A page, or a file in the format of one of the route's renderers. The files are only named in the description. As media
 * types of the reply, they would make a generated client type every page as "page or text".
 */
export function listReply({ renderers, names }: Route, description: string, schema: Schema): Reply {
  const files = renderers.map(
    ({ format, mediaType }) => ` With ${names.format}=${format}, a file of type ${essenceOf(mediaType)}.`,
  );
  return { description: description + files.join(''), schema };
}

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

/** Whether a guard or a permission runs. */
function checksCaller({ controller, handler, injector, permissions }: Route): boolean {
  return (
    permissions.length > 0 ||
    [controller, handler].some((target) => metadataList(NEST_KEYS.guards, target).length > 0) ||
    injector.globalGuards().length > 0
  );
}

/** The entities whose policies a route answers to: its own, and for a write those of its nested rows. */
function entitiesUnderPolicy({ action, declarations }: Route, entity: EntityMetadata | undefined): EntityMetadata[] {
  if (!entity) return [];
  const nested = action?.body ? nestedAmong(declarations.serializer?.writables(entity) ?? []) : [];
  return [entity, ...nested.map(({ relation }) => relation.inverseEntityMetadata)];
}

function refusals(route: Route, { asksWho, forbids = asksWho }: { asksWho: boolean; forbids?: boolean }): Replies {
  return {
    ...(asksWho && { 401: failure(route, 'The caller is not authenticated.') }),
    ...(forbids && { 403: failure(route, 'The caller may not do this.') }),
  };
}

/** 401 and 403 for a handler that reads no rows through the library. */
export const guardReplies = (route: Route): Replies => refusals(route, { asksWho: checksCaller(route) });

/** 401 and 403, where something may refuse the caller. A rule that is the app's code may throw either. */
function accessReplies(resolved: ResolvedRoute): Replies {
  const { route } = resolved;
  const {
    action,
    options: { policies = [], alwaysBackends = [] },
  } = route;
  const entities = entitiesUnderPolicy(route, resolved.entity);
  const rules = policies
    .filter((policy) => entities.some((entity) => covers(policy, entity)))
    .flatMap(({ read, write }) => (action?.write ? [read, write] : [read]));
  // A PUT that creates must also pass the guards and the permissions of a POST.
  const routes = [route, ...(createsMissing(resolved) ? route.routesFor(action!.createsAs!) : [])];
  const asksWho =
    routes.some(checksCaller) || alwaysBackends.length > 0 || rules.some((rule) => typeof rule === 'function');
  return refusals(route, {
    asksWho,
    forbids: asksWho || policies.some(({ fields }) => fields) || (action?.write !== undefined && rules.includes(false)),
  });
}

/** The app's `exceptionFactory` is called with a sample error, to learn its status. Only the app knows its body. */
function badInputReply(route: Route): Replies {
  const { exceptionFactory } = route.options;
  if (!exceptionFactory) {
    return {
      400: { description: 'Bad input, with every error keyed by its parameter or field.', schema: inputError(route) },
    };
  }
  let status = 400;
  try {
    const exception = exceptionFactory({ field: ['This field is required.'] });
    if (exception instanceof HttpException) status = exception.getStatus();
  } catch {
    // A factory may need a request, which it does not have here.
  }
  return { [status]: { description: 'Bad input.', schema: { type: 'object' } } };
}

const NO_PARENT = 'The path names no parent that the caller can see.';

export const parentReplies = (route: Route): Replies =>
  route.declarations.parents ? { 404: failure(route, NO_PARENT) } : {};

function notFoundReply({ route, view }: ResolvedRoute, lists: boolean): Reply | undefined {
  if (route.action?.detail) return failure(route, 'No such row, or it does not match the filters.');
  if (route.action?.bulk && route.action.write !== 'create') {
    return failure(route, 'One of the rows was deleted or hidden meanwhile.');
  }
  const reasons = [
    ...(route.declarations.parents ? [NO_PARENT] : []),
    ...(lists && route.pagination && 'pageParam' in route.pagination ? ['There is no such page.'] : []),
    ...(lists && view.allowEmpty === false ? ['No row matches.'] : []),
  ];
  return reasons.length > 0 ? failure(route, reasons.join(' ')) : undefined;
}

export function otherReplies(resolved: ResolvedRoute, { lists }: { lists: boolean }): Replies {
  const missing = notFoundReply(resolved, lists);
  const { route } = resolved;
  const { action } = route;
  return {
    ...(readsOne(action) && { 304: { description: 'The row has not changed.', headers: ETAG } }),
    ...accessReplies(resolved),
    ...(missing && { 404: missing }),
    ...(action?.write && {
      409: failure(
        route,
        'It clashes with another row or with a newer change. For a unique value, `errors` has the field.',
      ),
    }),
    ...(action?.row?.when &&
      !action.bulk && {
        409: failure(route, action.row.message ?? 'The action does not apply to the row as it is now.'),
      }),
    ...(changesOne(action) && {
      412: failure(route, 'The row has changed since the ETag in `If-Match` was read, or it matches `If-None-Match`.'),
    }),
    ...((action?.body ?? action?.row?.input) && {
      415: failure(route, 'The server cannot read a body of this media type.'),
    }),
    ...badInputReply(resolved.route),
  };
}
