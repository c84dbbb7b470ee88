import { limitOf } from '../common/limits.js';
import { arrayOf, objectOf, orNull, type Parameter, type Schema } from '../common/openapi.js';
import { bodySchema } from '../serializers/writable.js';
import { filterField, outputSchema } from '../sql/column-fields.js';
import { typeOf } from '../sql/value-type.js';
import { ACTIONS } from './actions.js';
import { lineupAtBoot } from './boot-check.js';
import { backendParameters, type Lineup, pageParameters } from './inspection.js';
import { segmentsOf } from './links.js';
import { lookupOf } from './lookup.js';
import { pathOf, verbOf } from './nest.js';
import type { Route } from './route.js';

/** What a route reads and answers, for OpenAPI. */
export interface Operation {
  readonly path: readonly Parameter[];
  readonly query: readonly Parameter[];
  readonly body?: Schema;
  readonly responses: Readonly<Record<number, { readonly description: string; readonly schema?: Schema } | undefined>>;
}

const TEXT = { type: 'string' };
const REFUSAL = objectOf({
  statusCode: { type: 'integer' },
  error: TEXT,
  message: arrayOf(TEXT),
  errors: { type: 'object', additionalProperties: arrayOf(TEXT) },
});
const FAILURE = objectOf({ statusCode: { type: 'integer' }, error: TEXT, message: TEXT });
const FACETS = { type: 'object', additionalProperties: arrayOf(objectOf({ value: {}, count: { type: 'integer' } })) };

function rowSchema({ route, entity }: Lineup): Schema {
  const { serializer } = route.declarations;
  if (!entity) return { type: 'object' };
  if (serializer) return serializer.rowSchema(entity, route.output);
  // Nothing here tells which properties @Exclude hides, so none is promised.
  const columns = entity.columns.filter(
    ({ isSelect, isVirtual, embeddedMetadata }) => isSelect && !isVirtual && !embeddedMetadata,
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

function pageSchema({ pagination, declarations }: Route, row: Schema): Schema {
  const page = pagination?.getResponseSchema(row) ?? arrayOf(row);
  return declarations.facetFields ? { ...page, properties: { ...(page.properties as object), facets: FACETS } } : page;
}

function requestSchema({ route, entity }: Lineup, lookup: readonly Parameter[]): Schema | undefined {
  const {
    action,
    declarations: { serializer },
    options,
  } = route;
  const single = action && (ACTIONS[action].repeats ?? action);
  if (single !== 'create' && single !== 'update' && single !== 'partialUpdate') return undefined;
  const item =
    serializer && entity
      ? bodySchema(serializer.writables(entity), serializer.options, single === 'partialUpdate')
      : { type: 'object' };
  if (single === action) return item;
  const keys = Object.fromEntries(lookup.map(({ name, schema }) => [name, schema]));
  return {
    ...arrayOf(
      action === 'bulkUpdate' ? objectOf({ ...(item.properties as object), ...keys }, Object.keys(keys)) : item,
    ),
    maxItems: limitOf(options.limits, 'bulkItems'),
  };
}

export function operationOf(route: Route): Operation {
  const lineup = lineupAtBoot(route);
  const { entity, view } = lineup;
  const { action, declarations } = route;
  const { detail = false, repeats, status = 200 } = action ? ACTIONS[action] : {};
  const lookup =
    entity && (detail || action === 'bulkUpdate')
      ? lookupOf(route, entity).map(([name, { type }]) => ({ name, schema: filterField(type).schema }))
      : [];
  const inPath = segmentsOf(`${pathOf(route.controller)}/${route.path}`).flatMap(
    (segment) => /^:(\w+)$/.exec(segment)?.[1] ?? [],
  );
  const path = inPath.map((name) => lookup.find((parameter) => parameter.name === name) ?? { name, schema: TEXT });

  // A handler of the user's is taken for a list if it is a GET that neither filters by itself nor names one row.
  const { filtersItself = false } = declarations;
  const pageInPath = pageParameters(route).some(({ name }) => inPath.includes(name));
  const lists = action
    ? route.lists
    : verbOf(route.handler) === 'GET' && !filtersItself && (pageInPath || !route.path.includes(':'));
  if (declarations.unfiltered || !(action ?? (lists || filtersItself))) return { path: [], query: [], responses: {} };

  const creates = (repeats ?? action) === 'create';
  const backends = creates ? [] : lineup.backends.filter(({ listOnly }) => !(detail && listOnly));
  const query = [
    ...backends.flatMap((backend) => backendParameters(backend, lineup)),
    ...(lists ? pageParameters(route) : []),
    ...(status !== 204 && (action ?? lists)
      ? (declarations.serializer?.parameters(entity, route.output, route.names) ?? [])
      : []),
  ].filter(
    ({ name }, index, every) => !inPath.includes(name) && every.findIndex((other) => other.name === name) === index,
  );

  const row = rowSchema(lineup);
  const page = pageSchema(route, row);
  const schema =
    action === 'listMultiple'
      ? { type: 'object', additionalProperties: page }
      : lists
        ? page
        : repeats
          ? arrayOf(row)
          : row;
  const responses = {
    ...((action ?? lists) && {
      [status]:
        status === 204
          ? { description: 'Deleted.' }
          : { description: lists ? 'The rows.' : 'The row as it is stored.', schema },
    }),
    ...(action === 'update' &&
      (view as { putAsCreate?: boolean }).putAsCreate && { 201: { description: 'The new row.', schema } }),
    400: { description: 'Bad input, with every error keyed by its parameter or field.', schema: REFUSAL },
    ...(detail && { 404: { description: 'No such row, or it does not match the filters.', schema: FAILURE } }),
    ...(action &&
      verbOf(route.handler) !== 'GET' && { 409: { description: 'It clashes with another row.', schema: FAILURE } }),
  };
  return { path, query, body: requestSchema(lineup, lookup), responses };
}
