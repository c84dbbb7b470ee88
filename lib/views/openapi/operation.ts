import { arrayOf, type Parameter, type Schema } from '../../common/openapi.js';
import { type Action, namesRows } from '../declarations/action-table.js';
import { argumentNamesOf } from '../nest/arguments.js';
import { successStatusOf, verbOf } from '../nest/metadata.js';
import { segmentsOf } from '../routes/address.js';
import { aggregateParameters } from '../routes/aggregates.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { formatParameters } from '../routes/offered-exports.js';
import { backendParameters, fieldChoiceParameters, pageParameters } from '../routes/parameters.js';
import { createsMissing, resolveAtBoot, type ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';
import { conditionalHeaders, guardReplies, listReply, otherReplies, type Reply, rowHeaders } from './replies.js';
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

const pathNames = (route: Route): string[] =>
  segmentsOf(route.declaredPath).flatMap((segment) => /^:(\w+)$/.exec(segment)?.[1] ?? []);

/** Whether a route answers with a page. For a handler of the user's, that is a guess. */
export function answersPage(route: Route): boolean {
  if (route.action) return route.mayList;
  if (verbOf(route.handler) !== 'GET' || route.declarations.filtersItself) return false;
  // Under backends it must return a builder, unless it has a generic controller's `getObject` to call.
  if (!route.generic && route.namedBackends.length > 0) return true;
  return !route.path.includes(':') || pageParameters(route).some(({ name }) => pathNames(route).includes(name));
}

function pathParameters(route: Route, lookup: readonly Parameter[]): Parameter[] {
  // Swagger knows the type of each `@Param('name')`, which it would let ours replace.
  const taken = argumentNamesOf(route.controller, route.name, 'param');
  return pathNames(route).flatMap(
    (name) =>
      lookup.find((parameter) => parameter.name === name) ?? (taken.includes(name) ? [] : { name, schema: TEXT }),
  );
}

function queryParameters(resolved: ResolvedRoute): Parameter[] {
  const { route, entity } = resolved;
  const { action, declarations } = route;
  const lists = answersPage(route);
  const backends =
    action?.write === 'create' ? [] : resolved.backends.filter(({ listOnly }) => !(action?.detail && listOnly));
  const showsRows = action ? action.answers !== 'nothing' : lists;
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
  nothing: () => ({ description: 'Deleted.' }),
};

/** Only the user knows the reply of a handler that filters by itself. */
function success(resolved: ResolvedRoute): Reply | undefined {
  const answers = resolved.route.action?.answers ?? (answersPage(resolved.route) ? 'page' : undefined);
  return answers && SUCCESSES[answers](resolved);
}

function responsesOf(resolved: ResolvedRoute): Operation['responses'] {
  const reply = success(resolved);
  return {
    ...(createsMissing(resolved) && {
      201: { ...reply, description: 'The new row.', headers: rowHeaders({ created: true }) },
    }),
    ...(reply && { [successStatusOf(resolved.route.handler)]: reply }),
    ...otherReplies(resolved),
  };
}

export function operationOf(route: Route): Operation {
  const { action, declarations } = route;
  if (declarations.unfiltered || !(action ?? declarations.filtersItself ?? answersPage(route))) {
    return { summary: summaryOf(route), path: [], headers: [], query: [], responses: guardReplies(route) };
  }
  const resolved = resolveAtBoot(route);
  const lookup =
    resolved.entity && action && namesRows(action)
      ? lookupFieldsOf(route, resolved.entity).map(([name, path]) => ({ name, schema: keySchema(path) }))
      : [];
  return {
    summary: summaryOf(route, resolved.entity),
    path: pathParameters(route, lookup),
    headers: conditionalHeaders(action),
    query: queryParameters(resolved),
    body: requestSchema(resolved, pathNames(route)),
    responses: responsesOf(resolved),
  };
}
