// The schemas of a route's rows, pages and bodies.
import type { EntityMetadata } from 'typeorm';
import { limitOf } from '../../common/limits.js';
import { arrayOf, objectOf, orDigits, orNull, type Schema } from '../../common/openapi.js';
import { bodySchema } from '../../serializers/body-schema.js';
import { exclusionsOf } from '../../serializers/class-transformer.js';
import { keysReadBy } from '../../serializers/input-schema.js';
import { namedAfter } from '../../serializers/schema-name.js';
import { unboundField, type Writable } from '../../serializers/writable.js';
import { filterField, isShownAsDigits, outputSchema } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import type { Path } from '../../sql/model/paths.js';
import type { GroupByField, Measure } from '../../sql/reads/group-query.js';
import { namesRows } from '../declarations/action-table.js';
import { guardedFieldsOf } from '../declarations/field-rules.js';
import { inputEntityOf, isSerializer, type RowActionDefinition } from '../declarations/row-action.js';
import { classSerializersOf } from '../nest/enhancers.js';
import { COUNT, resolveAggregates } from '../routes/aggregates.js';
import { itemKeysOf } from '../routes/lookup-fields.js';
import { parentsOf } from '../routes/parents.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';

const FACETS = { type: 'object', additionalProperties: arrayOf(objectOf({ value: {}, count: { type: 'integer' } })) };

const withName = ({ route, entity }: ResolvedRoute, suffix: string, schema: Schema): Schema =>
  namedAfter({ metadata: entity, options: route.declarations.serializer?.options }, suffix, schema);

function shownSchema({ route, entity }: ResolvedRoute): Schema {
  const { serializer, serializerFunction } = route.declarations;
  if (!entity || serializerFunction) return { type: 'object' };
  if (serializer) return serializer.rowSchema(entity, route.outputSettings);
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

export const rowSchema = (resolved: ResolvedRoute): Schema => withName(resolved, '', shownSchema(resolved));

const inPage = ({ route }: ResolvedRoute, row: Schema): Schema =>
  route.pagination?.getResponseSchema(row) ?? arrayOf(row);

export function pageSchema(resolved: ResolvedRoute): Schema {
  const row = rowSchema(resolved);
  const page = inPage(resolved, row);
  const whole = resolved.route.declarations.facetFields
    ? { ...page, properties: { ...(page.properties as object), facets: FACETS } }
    : page;
  return row.properties ? withName(resolved, 'Page', whole) : whole;
}

/** A group shows its value, or the first day of its period. */
function groupValueSchema(group: GroupByField): Schema {
  const { type, keys } = group.path;
  if (keys.length > 0) return {};
  return orNull(type.kind === 'datetime' ? { type: 'string' } : outputSchema(type));
}

const measureSchema = ({ path }: Measure): Schema =>
  path && path.aggregate?.name !== 'count' ? orNull(outputSchema(path.type)) : { type: 'integer' };

/** A page of an aggregate route. A row has only the groups and the measures that the request chose, and `count`. */
export function groupPageSchema(resolved: ResolvedRoute): Schema {
  if (!resolved.entity) return inPage(resolved, { type: 'object' });
  const { groups, measures } = resolveAggregates(resolved.route, resolved.entity);
  const properties = Object.fromEntries([
    ...Array.from(groups, ([name, group]) => [name, groupValueSchema(group)] as const),
    ...Array.from(measures, ([name, measure]) => [name, measureSchema(measure)] as const),
  ]);
  const row = withName(resolved, 'Group', objectOf(properties, [COUNT.name]));
  return withName(resolved, 'GroupPage', inPage(resolved, row));
}

/** The schema of a value by which a row is looked up. */
export function keySchema({ type }: Pick<Path, 'type'>): Schema {
  const { schema } = filterField(type);
  return isShownAsDigits(type) && schema.type !== 'string' && schema.type !== undefined ? orDigits(schema) : schema;
}

function fieldsSchema({ route, entity, view }: ResolvedRoute, partial: boolean): Schema {
  const { serializer } = route.declarations;
  if (!serializer || !entity) return { type: 'object' };
  const checksVersion = view.checkVersion === true;
  const links = parentsOf(route, entity).flatMap(({ relations }) => (relations.length === 1 ? relations : []));
  const isExcused = (field: Writable, owner: EntityMetadata): boolean =>
    field.links.some((link) => links.includes(link)) ||
    guardedFieldsOf(route.options.policies ?? [], owner, 'write').has(field.path);
  return bodySchema(serializer.writables(entity), {
    metadata: entity,
    options: serializer.options,
    partial,
    checksVersion,
    isExcused,
  });
}

function actionInputSchema({ entity }: ResolvedRoute, { input }: RowActionDefinition): Schema | undefined {
  if (!input || !entity) return input && { type: 'object' };
  const [metadata, options] = isSerializer(input)
    ? [inputEntityOf(input, entity), input.options]
    : [entity, { fields: [], input }];
  const writables = isSerializer(input)
    ? input.writables(metadata)
    : 'prototype' in input
      ? keysReadBy(input).map((name) => unboundField(name))
      : [];
  return bodySchema(writables, { metadata, options, partial: false, checksVersion: false });
}

/** The schema of the body, if the action takes one. A bulk item need not repeat a key that is `inPath`. */
export function requestSchema(resolved: ResolvedRoute, inPath: readonly string[]): Schema | undefined {
  const { route, entity } = resolved;
  const { action, options } = route;
  if (action?.row) return actionInputSchema(resolved, action.row);
  if (!action?.body) return undefined;
  const partial = action.body === 'partial';
  const fields = fieldsSchema(resolved, partial);
  const item = withName(resolved, partial ? 'Patch' : 'Input', fields);
  if (!action.bulk) return item;
  const maxItems = limitOf(options.limits, 'bulkItems');
  if (!entity || !namesRows(action)) return { ...arrayOf(item), maxItems };
  const inBody = itemKeysOf(route, entity).filter(({ name }) => !inPath.includes(name));
  const keys = Object.fromEntries(inBody.map(({ name, path }) => [name, keySchema(path)]));
  const keyed = objectOf({ ...(fields.properties as object), ...keys }, Object.keys(keys));
  return { ...arrayOf(withName(resolved, 'BulkPatch', keyed)), maxItems };
}
