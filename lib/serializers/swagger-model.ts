// Reads what the decorators and the CLI plugin of @nestjs/swagger record on a class. It needs no import of that package.
import { arrayOf, named, objectOf, referenceTo, type Schema } from '../common/openapi.js';
import { isList, isRecord } from '../common/types.js';

/** The options of one `@ApiProperty`. */
type ApiProperty = Readonly<Record<string, unknown>>;

export const API_SCHEMA = 'swagger/apiSchema';
const PLUGIN = '_OPENAPI_METADATA_FACTORY';

const BUILT_IN_TYPES = new Map<unknown, Schema>([
  [String, { type: 'string' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [BigInt, { type: 'integer', format: 'int64' }],
  [Date, { type: 'string', format: 'date-time' }],
  [Object, { type: 'object' }],
  [Array, arrayOf({})],
]);

/** The schema of a property's type, if the compiler recorded that it is a built-in one, such as `string`. */
export function declaredSchemaOf(type: new () => object, key: string): Schema | undefined {
  const declared: unknown = Reflect.getMetadata('design:type', type.prototype as object, key);
  return declared === Object ? undefined : BUILT_IN_TYPES.get(declared);
}

/** What the CLI plugin found on each member of a class and of its parents. */
export function pluginMetadataOf(type: object): Record<string, ApiProperty | undefined> {
  const parent = Object.getPrototypeOf(type) as object | null;
  const own = Object.hasOwn(type, PLUGIN) ? (type as { [PLUGIN](): Record<string, ApiProperty> })[PLUGIN]() : {};
  return { ...(parent && pluginMetadataOf(parent)), ...own };
}

/** The described properties of a class. A decorator wins over the plugin. */
export function apiPropertiesOf(type: object): Record<string, ApiProperty> {
  const { prototype } = type as { prototype?: object };
  if (!prototype) return {};
  const found = pluginMetadataOf(type);
  const decorated = (Reflect.getMetadata('swagger/apiModelPropertiesArray', prototype) ?? []) as string[];
  const keys = new Set([...decorated.map((key) => key.slice(1)), ...Object.keys(found)]);
  return Object.fromEntries(
    Array.from(keys, (key) => {
      const options = (Reflect.getMetadata('swagger/apiModelProperties', prototype, key) ?? {}) as ApiProperty;
      const given = Object.entries(options).filter(([, value]) => value !== undefined);
      return [key, { ...found[key], ...Object.fromEntries(given) }];
    }),
  );
}

/** Whether a property has `@ApiHideProperty`, which @nestjs/swagger records since version 12. */
export const isHiddenProperty = (type: new () => object, key: string): boolean =>
  Reflect.hasMetadata('swagger/apiModelPropertyHidden', type.prototype as object, key);

/** The options of a class's `@ApiSchema`. */
const apiSchemaOf = (type: object): { name?: string; description?: string } | undefined =>
  (Reflect.getOwnMetadata(API_SCHEMA, type) as object[] | undefined)?.at(-1);

/** The name under which Swagger lists a class. */
export const modelNameOf = (type: { readonly name: string }): string => apiSchemaOf(type)?.name ?? type.name;

export const modelDescriptionOf = (type: object): string | undefined => apiSchemaOf(type)?.description;

/** Calls a `type: () => Address`, which Swagger too recognises by the function's name. */
export const resolvedType = (type: unknown): unknown =>
  typeof type === 'function' && type.name === 'type' ? (type as () => unknown)() : type;

function typeSchema(given: unknown): Schema {
  const type = resolvedType(given);
  if (isList(type)) return arrayOf(typeSchema(type[0]));
  if (typeof type === 'string') return { type };
  if (typeof type === 'function') {
    return BUILT_IN_TYPES.get(type) ?? named(referenceTo(modelNameOf(type)), { name: modelNameOf(type), model: type });
  }
  return isRecord(type) ? membersSchema(type as Record<string, ApiProperty>) : {};
}

/** The schema of an inline object, whose members have the options of `@ApiProperty`. */
function membersSchema(members: Record<string, ApiProperty>): Schema {
  const entries = Object.entries(members);
  return objectOf(
    Object.fromEntries(entries.map(([name, member]) => [name, propertySchema(member)])),
    entries.filter(([, { required }]) => required === true).map(([name]) => name),
  );
}

function enumSchema(given: unknown): Schema {
  const choices = (typeof given === 'function' ? (given as () => unknown)() : given) as Record<string, unknown>;
  // A numeric enum also maps each number back to its name.
  const values = isList(choices)
    ? choices
    : Object.values(choices).filter((value) => typeof choices[value as string] !== 'number');
  return { type: typeof values.find((value) => value !== null), enum: values };
}

/** The options that are no keywords of a schema, or that become other keywords. */
const OPTIONS = ['type', 'isArray', 'enum', 'enumName', 'enumSchema', 'name', 'required', 'selfRequired', 'link'];
/** The keywords that, beside `isArray`, are about each item. */
const OF_ITEMS = ['format', 'pattern', 'minimum', 'maximum', 'minLength', 'maxLength', 'oneOf', 'anyOf', 'allOf'];

/** The schema that the options of one `@ApiProperty` describe. */
export function propertySchema(options: ApiProperty): Schema {
  const { type, isArray, enum: choices, required, properties, items, examples } = options;
  const keywords = Object.entries({
    ...options,
    required: undefined,
    properties: isRecord(properties) ? membersSchema(properties as Record<string, ApiProperty>).properties : undefined,
    items: isRecord(items) ? propertySchema(items) : undefined,
    // OpenAPI 3.0 has only one example in a schema.
    examples: undefined,
    example: options.example ?? Object.values((examples ?? {}) as ApiProperty)[0],
    pattern: (options.pattern as Partial<RegExp> | undefined)?.source ?? options.pattern,
  }).filter(([key, value]) => value !== undefined && !OPTIONS.includes(key));
  const extended = (schema: Schema, added: typeof keywords): Schema => {
    if (added.length === 0) return schema;
    return { ...(schema.$ref ? { type: 'object', allOf: [schema] } : schema), ...Object.fromEntries(added) };
  };
  const isCombined = ['oneOf', 'anyOf', 'allOf'].some((key) => key in options);
  const declared = choices ? enumSchema(choices) : isCombined && type !== 'array' ? {} : typeSchema(type);
  const base = isList(required) ? { ...declared, required } : declared;
  if (!isArray || base.type === 'array') return extended(base, keywords);
  const ofItems = keywords.filter(([key]) => OF_ITEMS.includes(key));
  return extended(
    arrayOf(extended(base, ofItems)),
    keywords.filter((keyword) => !ofItems.includes(keyword)),
  );
}

export const isRequiredProperty = ({ required, selfRequired }: ApiProperty): boolean =>
  (selfRequired ?? required) !== false;
