import { limitOf } from '../../common/limits.js';
import { arrayOf, named, objectOf, orDigits, orNull, type Parameter, type Schema } from '../../common/openapi.js';
import { bodySchema } from '../../serializers/body-schema.js';
import { exclusionsOf } from '../../serializers/class-transformer.js';
import { filterField, isShownAsDigits, outputSchema } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import type { Path } from '../../sql/model/paths.js';
import { namesRows } from '../actions/table.js';
import { argumentNamesOf, classSerializersOf, pathOf, successOf, verbOf } from '../nest.js';
import { segmentsOf } from '../request/address.js';
import { lineupAtBoot } from '../routes/boot-check.js';
import { backendParameters, choiceParameters, type Lineup, pageParameters } from '../routes/inspection.js';
import { itemKeysOf, lookupOf } from '../routes/lookup.js';
import type { Route } from '../routes/route.js';
import { accessReplies, conditionalHeaders, etagHeader, otherReplies, type Reply } from './replies.js';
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
const FACETS = { type: 'object', additionalProperties: arrayOf(objectOf({ value: {}, count: { type: 'integer' } })) };

/** Names a schema after the route's serializer or entity. Without either, or if it is no object, it stays inline. */
function withName({ route, entity }: Lineup, suffix: string, schema: Schema): Schema {
  if (!entity || !schema.properties) return schema;
  const chosen = route.declarations.serializer?.options.name;
  return named(schema, { name: (chosen ?? entity.name) + suffix, chosen: chosen !== undefined });
}

function rowSchema({ route, entity }: Lineup): Schema {
  const { serializer, serializerFunction } = route.declarations;
  if (!entity || serializerFunction) return { type: 'object' };
  if (serializer) return serializer.rowSchema(entity, route.output);
  // Rows are entities, on which @Exclude acts only through the interceptor or a `toJSON` of their own.
  const { target } = entity;
  const hasToJson = typeof target === 'function' && 'toJSON' in (target.prototype as object);
  const isExcluded = hasToJson || classSerializersOf(route).length > 0 ? exclusionsOf(target) : () => false;
  // Groups and the builder's own select may hide more, so no property is promised.
  const columns = entity.columns.filter(
    ({ isSelect, isVirtual, embeddedMetadata, propertyName }) =>
      isSelect && !isVirtual && !embeddedMetadata && !isExcluded(propertyName),
  );
  return objectOf(
    Object.fromEntries(
      columns.map((column) => [
        column.propertyName,
        column.isNullable ? orNull(outputSchema(typeOf(column))) : outputSchema(typeOf(column)),
      ]),
    ),
    [],
  );
}

function pageSchema(lineup: Lineup, row: Schema): Schema {
  const { pagination, declarations } = lineup.route;
  const page = pagination?.getResponseSchema(row) ?? arrayOf(row);
  const whole = declarations.facetFields ? { ...page, properties: { ...(page.properties as object), facets: FACETS } } : page;
  return row.properties ? withName(lineup, 'Page', whole) : whole;
}

function keySchema({ type }: Path): Schema {
  const { schema } = filterField(type);
  return isShownAsDigits(type) && schema.type !== 'string' && schema.type !== undefined ? orDigits(schema) : schema;
}

function requestSchema(lineup: Lineup): Schema | undefined {
  const { route, entity } = lineup;
  const { action, declarations: { serializer }, options } = route;
  if (!action?.body) return undefined;
  const partial = action.body === 'partial';
  const fields = serializer && entity ? bodySchema(serializer.writables(entity), serializer.options, partial) : { type: 'object' };
  const item = withName(lineup, partial ? 'Patch' : 'Input', fields);
  if (!action.repeats) return item;
  const maxItems = limitOf(options.limits, 'bulkItems');
  if (!entity || !namesRows(action)) return { ...arrayOf(item), maxItems };
  // A key that the controller's own path holds is read from there.
  const inBody = itemKeysOf(route, entity).filter(({ name }) => !pathNames(route).includes(name));
  const keys = Object.fromEntries(inBody.map(({ name, path }) => [name, keySchema(path)]));
  const keyed = objectOf({ ...(fields.properties as object), ...keys }, Object.keys(keys));
  return { ...arrayOf(withName(lineup, 'BulkPatch', keyed)), maxItems };
}

const pathNames = (route: Route): string[] =>
  segmentsOf(`${pathOf(route.controller)}/${route.path}`).flatMap((segment) => /^:(\w+)$/.exec(segment)?.[1] ?? []);

/** Whether a route answers with a page. For a handler of the user's, that is a guess. */
function answersPage(route: Route): boolean {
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
    ...(lists ? pageParameters(route) : []),
    ...(showsRows ? choiceParameters(route, declarations.serializer, entity) : []),
  ].filter(
    ({ name }, index, every) => !inPath.includes(name) && every.findIndex((other) => other.name === name) === index,
  );
}

/** The reply when all goes well. Only the user knows that of a handler that filters by itself. */
function success(lineup: Lineup): Reply | undefined {
  const { route } = lineup;
  const { action } = route;
  if (action?.answers === 'nothing') return { description: 'Deleted.' };
  const row = withName(lineup, '', rowSchema(lineup));
  if (action?.answers === 'pages') {
    return {
      description: 'A page of each list.',
      schema: { type: 'object', additionalProperties: pageSchema(lineup, row) },
    };
  }
  if (answersPage(route)) return { description: 'The rows.', schema: pageSchema(lineup, row) };
  if (!action) return undefined;
  return action.answers === 'rows'
    ? { description: 'The rows as they are stored.', schema: arrayOf(row) }
    : { description: 'The row as it is stored.', schema: row, headers: etagHeader };
}

function responsesOf(lineup: Lineup): Operation['responses'] {
  const { action, handler } = lineup.route;
  const reply = success(lineup);
  const creates = action?.createsAs && (lineup.view as { putAsCreate?: boolean }).putAsCreate;
  return {
    ...(creates && { 201: { ...reply, description: 'The new row.' } }),
    ...(reply && { [successOf(handler)]: reply }),
    ...otherReplies(lineup),
  };
}

export function operationOf(route: Route): Operation {
  const { action, declarations } = route;
  if (declarations.unfiltered || !(action ?? declarations.filtersItself ?? answersPage(route))) {
    return { summary: summaryOf(route), path: [], headers: [], query: [], responses: accessReplies(route) };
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
    body: requestSchema(lineup),
    responses: responsesOf(lineup),
  };
}
