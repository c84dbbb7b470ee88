import { arrayOf, type Parameter, type Schema } from '../../common/openapi.js';
import { type Action, namesRows } from '../actions/table.js';
import { formatParameters } from '../exports/offered.js';
import { argumentNamesOf, pathOf, successOf, verbOf } from '../nest.js';
import { segmentsOf } from '../request/address.js';
import { aggregateParameters } from '../routes/aggregates.js';
import { lineupAtBoot } from '../routes/boot-check.js';
import { backendParameters, choiceParameters, type Lineup, pageParameters } from '../routes/inspection.js';
import { lookupOf } from '../routes/lookup.js';
import type { Route } from '../routes/route.js';
import {
  conditionalHeaders,
  createsMissing,
  guardReplies,
  listReply,
  otherReplies,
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

const pathNames = (route: Route): string[] =>
  segmentsOf(`${pathOf(route.controller)}/${route.path}`).flatMap((segment) => /^:(\w+)$/.exec(segment)?.[1] ?? []);

/** Whether a route answers with a page. For a handler of the user's, that is a guess. */
export function answersPage(route: Route): boolean {
  if (route.action) return route.lists;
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

function queryParameters(lineup: Lineup): Parameter[] {
  const { route, entity } = lineup;
  const { action, declarations } = route;
  const lists = answersPage(route);
  const backends =
    action?.write === 'create' ? [] : lineup.backends.filter(({ listOnly }) => !(action?.detail && listOnly));
  const showsRows = action ? action.answers !== 'nothing' : lists;
  const inPath = pathNames(route);
  return [
    ...backends.flatMap((backend) => backendParameters(backend, lineup)),
    ...(route.groups ? aggregateParameters(route, entity) : []),
    ...(lists || route.groups ? [...pageParameters(route), ...formatParameters(route)] : []),
    ...(showsRows ? choiceParameters(route, declarations.serializer, entity) : []),
  ].filter(
    ({ name }, index, every) => !inPath.includes(name) && every.findIndex((other) => other.name === name) === index,
  );
}

/** The reply when all goes well, for each thing that an action may answer with. */
const SUCCESSES: Record<Action['answers'], (lineup: Lineup) => Reply> = {
  page: (lineup) => listReply(lineup.route, 'The rows.', pageSchema(lineup)),
  pages: (lineup) => ({
    description: 'A page of each list.',
    schema: { type: 'object', additionalProperties: pageSchema(lineup) },
  }),
  groups: (lineup) => listReply(lineup.route, 'The groups.', groupPageSchema(lineup)),
  row: (lineup) => ({
    description: 'The row as it is stored.',
    schema: rowSchema(lineup),
    headers: rowHeaders({ created: lineup.route.action?.write === 'create' }),
  }),
  rows: (lineup) => ({ description: 'The rows as they are stored.', schema: arrayOf(rowSchema(lineup)) }),
  nothing: () => ({ description: 'Deleted.' }),
};

/** Only the user knows the reply of a handler that filters by itself. */
function success(lineup: Lineup): Reply | undefined {
  const answers = lineup.route.action?.answers ?? (answersPage(lineup.route) ? 'page' : undefined);
  return answers && SUCCESSES[answers](lineup);
}

function responsesOf(lineup: Lineup): Operation['responses'] {
  const reply = success(lineup);
  return {
    ...(createsMissing(lineup) && {
      201: { ...reply, description: 'The new row.', headers: rowHeaders({ created: true }) },
    }),
    ...(reply && { [successOf(lineup.route.handler)]: reply }),
    ...otherReplies(lineup),
  };
}

export function operationOf(route: Route): Operation {
  const { action, declarations } = route;
  if (declarations.unfiltered || !(action ?? declarations.filtersItself ?? answersPage(route))) {
    return { summary: summaryOf(route), path: [], headers: [], query: [], responses: guardReplies(route) };
  }
  const lineup = lineupAtBoot(route);
  const lookup =
    lineup.entity && action && namesRows(action)
      ? lookupOf(route, lineup.entity).map(([name, path]) => ({ name, schema: keySchema(path) }))
      : [];
  return {
    summary: summaryOf(route, lineup.entity),
    path: pathParameters(route, lookup),
    headers: conditionalHeaders(action),
    query: queryParameters(lineup),
    body: requestSchema(lineup, pathNames(route)),
    responses: responsesOf(lineup),
  };
}
