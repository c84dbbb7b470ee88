// The OpenAPI schema of a body.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { arrayOf, objectOf, orNull, type Schema } from '../common/openapi.js';
import { describeSchema } from '../fields/standard-schema.js';
import { keyField } from '../sql/columns/fields.js';
import { typeOf } from '../sql/columns/type-of.js';
import { isMany } from '../sql/model/paths.js';
import type { Column } from '../sql/typeorm/builder.js';
import { checkedNames, keysReadBy } from './input-schema.js';
import type { Nested } from './nested.js';
import { bodyKeyOf, type SerializerOptions, shownNameOf } from './options.js';
import { namedAfter } from './schema-name.js';
import {
  apiPropertiesOf,
  declaredSchemaOf,
  isHiddenProperty,
  isRequiredProperty,
  modelDescriptionOf,
  propertySchema,
} from './swagger-model.js';
import type { Writable } from './writable.js';

type Options = SerializerOptions<ObjectLiteral>;
type Properties = Record<string, Schema>;

/** What a body is about, and how it is read. */
interface BodySettings {
  readonly metadata: EntityMetadata;
  readonly options: Options;
  readonly partial: boolean;
  /** A stale value of a `@VersionColumn` is refused. */
  readonly checksVersion: boolean;
  /** Whether some callers need not send a required field of an entity. */
  isExcused?(this: void, field: Writable, metadata: EntityMetadata): boolean;
}

/** One value of a body. Its name has dots if it lies inside an object. */
interface BodyProperty {
  readonly name: string;
  readonly schema: Schema;
  readonly required?: boolean;
}

const TEXT = { type: 'string' };

const LEFT_OUT: Record<Nested['missing'], string> = {
  delete: 'A stored row that is left out is deleted.',
  keep: 'A stored row that is left out is kept.',
  unlink: 'A stored row that is left out is unlinked.',
};

/** A `oneOf`, which a value must match exactly once. So only the first schema is made nullable. */
function oneOf([first, ...others]: readonly Schema[], nullable = false): Schema {
  const head = nullable ? orNull(first!) : first!;
  return others.length === 0 ? head : { oneOf: [head, ...others] };
}

/** A row shows a decimal or a bigint as text, so a body takes text too. */
function withDigits(schema: Schema, isBig = Number(schema.maximum) > Number.MAX_SAFE_INTEGER): Schema[] {
  return schema.type === 'number' || (schema.type === 'integer' && isBig) ? [schema, TEXT] : [schema];
}

const idSchemas = (key: Column): Schema[] => withDigits(keyField(typeOf(key)).schema, typeOf(key).big);

function linkSchema({ name, column, related, nullable }: Writable, { input }: Options): Schema {
  const { key, asRows } = related!;
  const ids = idSchemas(key);
  // An `input` that checks the value sees it as it was sent, and expects an id.
  const takesRows = asRows && ids[0]!.type !== undefined && !(input && keysReadBy(input).includes(name));
  const forms = takesRows ? [...ids, objectOf({ [key.propertyName]: oneOf(ids) })] : ids;
  return column ? oneOf(forms, nullable) : arrayOf(oneOf(forms));
}

function nestedSchema({ name, path, nested, nullable }: Writable, parent: BodySettings): Schema {
  const { relation, serializer, writables, key, missing } = nested!;
  const settings = { ...parent, metadata: relation.inverseEntityMetadata, options: serializer.options };
  const keys = key.map((part) => ({ name: part.name, schema: oneOf(idSchemas(part.column)) }));
  const item = namedAfter(
    settings,
    settings.partial ? 'NestedPatch' : 'NestedInput',
    bodySchema(writables, settings, keys),
  );
  // What a reply shows can be sent back, and it may show the children by their ids.
  const showsIds = key.length === 1 && shownNameOf(parent.options, path) === name;
  const forms = showsIds ? [...idSchemas(key[0]!.column), item] : [item];
  if (isMany(relation)) {
    const description = `An item with the key of a stored row changes it, and another creates one. ${LEFT_OUT[missing]}`;
    return { ...arrayOf(oneOf(forms)), description };
  }
  // OpenAPI 3.0 ignores whatever stands beside a reference.
  return nullable && !showsIds ? orNull({ type: 'object', allOf: [item] }) : oneOf(forms, nullable);
}

function valueSchema(field: Writable, settings: BodySettings): Schema {
  if (field.nested) return nestedSchema(field, settings);
  if (field.related && !field.options.field) return linkSchema(field, settings.options);
  const own = field.fields[0]?.schema ?? {};
  return oneOf(field.column ? withDigits(own) : [own], field.nullable);
}

const membersOf = (fields: readonly Writable[], settings: BodySettings): BodyProperty[] =>
  fields.map((field) => ({
    name: field.name,
    schema: valueSchema(field, settings),
    required: field.required && !settings.partial && !settings.isExcused?.(field, settings.metadata),
  }));

/** The object that holds these members. `depth` is how many parts of their names lie outside it. */
function objectWith(members: readonly BodyProperty[], depth = 0): Schema {
  const properties: Properties = {};
  const required = new Set<string>();
  for (const member of members) {
    const names = member.name.split('.');
    const name = names[depth]!;
    const siblings = members.filter((other) => other.name.split('.')[depth] === name);
    properties[name] ??= names.length > depth + 1 ? objectWith(siblings, depth + 1) : member.schema;
    if (member.required) required.add(name);
  }
  return objectOf(properties, [...required]);
}

const propertiesOf = (schema: Schema): Properties => (schema.properties ?? {}) as Properties;
const requiredOf = (schema: Schema): string[] => (schema.required ?? []) as string[];

/** What `@ApiProperty` says of a column. The column's limits stay where both give the same type. */
function describedAs(own: Schema, column: Schema | undefined): Schema {
  // TypeScript's `number` does not tell that a column takes only whole numbers.
  const type = own.type === 'number' && column?.type === 'integer' ? 'integer' : own.type;
  if (type === undefined || type === 'object' || type !== column?.type) return own;
  const both: Schema = { ...column, ...own, type };
  return own.enum && !own.nullable ? { ...both, nullable: undefined } : both;
}

/** A DTO's validators win over the columns, and its Swagger metadata over both. */
function dtoSchema(dto: new () => object, writables: readonly Writable[], settings: BodySettings): Schema {
  const checked = checkedNames(dto);
  const initial = new dto() as Record<string, unknown>;
  const fields = writables.map((field) => ({ ...field, nullable: field.nullable && !checked.includes(field.name) }));
  const fromColumns = objectWith(membersOf(fields, settings));
  const properties = { ...propertiesOf(fromColumns) };
  // A field that is no column has no type but that of the DTO.
  for (const [name, schema] of Object.entries(properties)) {
    if (Object.keys(schema).length === 0) properties[name] = declaredSchemaOf(dto, name) ?? schema;
  }
  const required = new Set([...requiredOf(fromColumns), ...checked].filter((name) => initial[name] === undefined));
  for (const [key, options] of Object.entries(apiPropertiesOf(dto))) {
    const name = (options.name as string | undefined) ?? key;
    const schema = describedAs(propertySchema(options), properties[key]);
    Reflect.deleteProperty(properties, key);
    required.delete(key);
    properties[name] = schema;
    if (isRequiredProperty(options)) required.add(name);
  }
  const shown = Object.fromEntries(Object.entries(properties).filter(([name]) => !isHiddenProperty(dto, name)));
  return {
    ...objectOf(
      shown,
      [...required].filter((name) => name in shown),
    ),
    description: modelDescriptionOf(dto),
  };
}

/** An object's schema with these properties added or replaced. A replaced property keeps its description. */
function overlaid(object: Schema, members: readonly BodyProperty[]): Schema {
  if (members.length === 0) return object;
  const added = objectWith(members);
  const properties = { ...propertiesOf(object) };
  for (const [name, schema] of Object.entries(propertiesOf(added))) {
    const description = properties[name]?.description;
    properties[name] = description && !schema.properties ? { ...schema, description } : schema;
  }
  return { ...object, ...objectOf(properties, [...new Set([...requiredOf(object), ...requiredOf(added)])]) };
}

/** A PATCH requires no field, and gives none a default. */
function asPatch(object: Schema): Schema {
  if (!object.properties) return object;
  const properties = Object.entries(propertiesOf(object)).map(([name, schema]): [string, Schema] => [
    name,
    'default' in schema ? { ...schema, default: undefined } : schema,
  ]);
  return { ...object, properties: Object.fromEntries(properties), required: undefined };
}

function versionMembers({ metadata: { versionColumn }, options, checksVersion }: BodySettings): BodyProperty[] {
  if (!checksVersion || !versionColumn) return [];
  const description = 'The version that was read. If the stored row has another, the reply is a 409.';
  const name = bodyKeyOf(options, versionColumn.propertyPath);
  return [{ name, schema: { ...oneOf(idSchemas(versionColumn)), description } }];
}

/** The schema of a body that sets `writables`. `keys` are the members by which it may name a stored row. */
export function bodySchema(
  writables: readonly Writable[],
  settings: BodySettings,
  keys: readonly BodyProperty[] = [],
): Schema {
  const { input } = settings.options;
  const declared = input && ('~standard' in input ? describeSchema(input) : dtoSchema(input, writables, settings));
  // Nested rows are read by their own serializer, whatever `input` says of them.
  const nested = writables.filter((field) => field.nested);
  const fields = declared
    ? overlaid(declared, membersOf(nested, settings))
    : objectWith(membersOf(writables, settings));
  const unwritten = [...keys, ...versionMembers(settings)].filter(
    ({ name }) => !(name.split('.')[0]! in propertiesOf(fields)),
  );
  const whole = overlaid(fields, unwritten);
  if (settings.partial) return asPatch(whole);
  const excused = writables.filter((field) => settings.isExcused?.(field, settings.metadata)).map(({ name }) => name);
  const required = requiredOf(whole).filter((name) => !excused.includes(name));
  return excused.length > 0 ? { ...whole, required: required.length > 0 ? required : undefined } : whole;
}
