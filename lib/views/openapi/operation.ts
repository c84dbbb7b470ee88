import type { Type } from '@nestjs/common';
import { isBackend } from '../../backends/base.backend.js';
import { arrayOf, objectOf, type Parameter, type Schema } from '../../common/openapi.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { type Action, namesRows } from '../declarations/action-table.js';
import { declaredOn } from '../declarations/declarations.js';
import { argumentNamesOf, takesRequest } from '../nest/arguments.js';
import { metadataList, NEST_KEYS, successStatusOf, verbOf } from '../nest/metadata.js';
import { aggregateParameters } from '../routes/aggregates.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { formatParameters } from '../routes/offered-exports.js';
import { backendParameters, fieldChoiceParameters, pageParameters } from '../routes/parameters.js';
import { childEntityOf, parentsOf } from '../routes/parents.js';
import { patternOf } from '../routes/path-pattern.js';
import { createsMissing, resolveAtBoot, type ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';
import { routePathsOf, unlessMisconfigured } from '../routes/sitemap.js';
import {
  conditionalHeaders,
  guardReplies,
  listReply,
  otherReplies,
  parentReplies,
  type Reply,
  rowHeaders,
} from './replies.js';
import { groupPageSchema, keySchema, pageSchema, requestSchema, rowSchema } from './schemas.js';
import { summaryOf } from './summary.js';

/** What a route reads and answers, for OpenAPI. */
export interface Operation {
  readonly summary: string;
  readonly path: readonly Parameter[];
  readonly headers: readonly Parameter[];
  readonly query: readonly Parameter[];
  readonly body?: Schema;
  readonly responses: Readonly<Record<number, Reply | undefined>>;
}

const TEXT = { type: 'string' };

/** The parameters of every path of a route, with those of its module and of the global prefix. */
const pathNames = (route: Route): string[] => [
  ...new Set(
    routePathsOf(route).flatMap(({ pattern }) => pattern.flatMap((segment) => /^:(\w+)$/.exec(segment)?.[1] ?? [])),
  ),
];

/** Whether a handler of the app's own on a generic controller shows, by its declarations or its type, that it returns a builder. */
function declaresList(route: Route): boolean {
  const { controller, name, handler } = route;
  const { pagination, serializer, serializerFunction, defaultOrdering, renderers, facetFields } = declaredOn(
    controller,
    name,
  );
  const returned = Reflect.getMetadata('design:returntype', controller.prototype as object, name) as Type | undefined;
  return (
    [pagination, serializer, serializerFunction, defaultOrdering, renderers, facetFields].some(
      (given) => given !== undefined,
    ) ||
    metadataList(NEST_KEYS.filters, handler).some(isBackend) ||
    returned?.name === 'SelectQueryBuilder' ||
    patternOf(route.path).length === 0 ||
    // Under backends, a handler that has no request to filter by must return a builder.
    (route.namedBackends.length > 0 && !takesRequest(controller, name))
  );
}

const hasPageInPath = (route: Route): boolean =>
  pageParameters(route).some(({ name }) => pathNames(route).includes(name));

/** Whether a route may answer with a page. For a handler of the app's own, that is a guess. */
export function mayAnswerPage(route: Route): boolean {
  if (route.action) return route.mayList;
  if (verbOf(route.handler) !== 'GET' || route.declarations.filtersItself) return false;
  // Under backends it must return a builder, unless it has a generic controller's `getObject` to call.
  return (!route.generic && route.namedBackends.length > 0) || !route.path.includes(':') || hasPageInPath(route);
}

/** Whether the document promises a page. */
export function answersPage(route: Route): boolean {
  return (
    mayAnswerPage(route) &&
    (route.action !== undefined || !route.generic || declaresList(route) || hasPageInPath(route))
  );
}

function pathParameters(route: Route, lookup: readonly Parameter[]): Parameter[] {
  // Swagger knows the type of each `@Param('name')`, which it would let ours replace.
  const taken = argumentNamesOf(route.controller, route.name, 'param');
  return pathNames(route).flatMap(
    (name) =>
      (route.action || !taken.includes(name) ? lookup.find((parameter) => parameter.name === name) : undefined) ??
      (taken.includes(name) ? [] : { name, schema: TEXT }),
  );
}

function queryParameters(resolved: ResolvedRoute): Parameter[] {
  const { route, entity } = resolved;
  const { action, declarations } = route;
  const lists = answersPage(route) || (mayAnswerPage(route) && route.namedBackends.length > 0);
  const backends =
    action?.write === 'create' ? [] : resolved.backends.filter(({ listOnly }) => !(action?.detail && listOnly));
  const showsRows = action ? !['nothing', 'counts'].includes(action.answers) : lists;
  const inPath = pathNames(route);
  return [
    ...backends.flatMap((backend) => backendParameters(backend, resolved)),
    ...(route.isAggregate ? aggregateParameters(route, entity) : []),
    ...(lists || route.isAggregate ? [...pageParameters(route), ...formatParameters(route)] : []),
    ...(showsRows ? fieldChoiceParameters(route, declarations.serializer, entity) : []),
  ].filter(
    ({ name }, index, every) => !inPath.includes(name) && every.findIndex((other) => other.name === name) === index,
  );
}

/** The reply when all goes well, for each thing that an action may answer with. */
const SUCCESSES: Record<Action['answers'], (resolved: ResolvedRoute) => Reply> = {
  page: (resolved) => listReply(resolved.route, 'The rows.', pageSchema(resolved)),
  pages: (resolved) => ({
    description: 'A page of each list.',
    schema: { type: 'object', additionalProperties: pageSchema(resolved) },
  }),
  groups: (resolved) => listReply(resolved.route, 'The groups.', groupPageSchema(resolved)),
  row: (resolved) => ({
    description: 'The row as it is stored.',
    schema: rowSchema(resolved),
    headers: rowHeaders({ created: resolved.route.action?.write === 'create' }),
  }),
  rows: (resolved) => ({ description: 'The rows as they are stored.', schema: arrayOf(rowSchema(resolved)) }),
  counts: () => ({
    description: 'How many rows the action ran on, and how many it did not apply to.',
    schema: objectOf({ done: { type: 'integer' }, skipped: { type: 'integer' } }),
  }),
  nothing: () => ({ description: 'Deleted.' }),
};

/** Only the app knows the reply of a handler that filters by itself. */
function success(resolved: ResolvedRoute): Reply | undefined {
  const { route } = resolved;
  const answers = route.action?.answers ?? (answersPage(route) ? 'page' : undefined);
  if (answers) return SUCCESSES[answers](resolved);
  return mayAnswerPage(route)
    ? { description: 'What the handler returns. If that is a query builder, a page of its rows.', schema: {} }
    : undefined;
}

function responsesOf(resolved: ResolvedRoute): Operation['responses'] {
  const reply = success(resolved);
  return {
    ...(createsMissing(resolved) && {
      201: { ...reply, description: 'The new row.', headers: rowHeaders({ created: true }) },
    }),
    ...(reply && { [successStatusOf(resolved.route.handler)]: reply }),
    ...otherReplies(resolved, { lists: answersPage(resolved.route) || resolved.route.isAggregate }),
  };
}

export function operationOf(route: Route): Operation {
  const { action, declarations } = route;
  const resolved = resolveAtBoot(route);
  const { entity } = resolved;
  const lookup = entity && route.generic ? (unlessMisconfigured(() => lookupFieldsOf(route, entity)) ?? []) : [];
  // In a handler of the app's own, a parameter before its path may be another entity's.
  const keys = lookup.filter(([name]) => (action ? namesRows(action) : patternOf(route.path)[0] === `:${name}`));
  const child = declarations.parents && childEntityOf(route, resolved.view);
  const path = pathParameters(route, [
    ...keys.map(([name, key]) => ({ name, schema: keySchema(key) })),
    ...(child ? parentsOf(route, child) : []).map(({ parameter: name, column }) => ({
      name,
      schema: keySchema({ type: typeOf(column) }),
    })),
  ]);
  if (declarations.unfiltered || !(action ?? declarations.filtersItself ?? mayAnswerPage(route))) {
    return {
      summary: summaryOf(route),
      path,
      headers: [],
      query: [],
      responses: { ...guardReplies(route), ...parentReplies(route) },
    };
  }
  return {
    summary: summaryOf(route, resolved.entity),
    path,
    headers: conditionalHeaders(action),
    query: queryParameters(resolved),
    body: requestSchema(resolved, pathNames(route)),
    responses: responsesOf(resolved),
  };
}
