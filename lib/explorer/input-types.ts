// From the schemas that describe a route for OpenAPI to the types of the page's inputs.
import type { Parameter, Schema } from '../common/openapi.js';
import type { Input, InputType } from './description.js';

const FORMATS: Readonly<Record<string, InputType['kind']>> = {
  date: 'date',
  'date-time': 'datetime',
  decimal: 'number',
  int64: 'integer',
};

/** The forms that a value may take. The usual one comes first. */
export function formsOf(schema: Schema): Schema[] {
  const forms = (schema.oneOf ?? schema.anyOf ?? schema.allOf) as Schema[] | undefined;
  return forms?.length ? forms.flatMap(formsOf) : [schema];
}

export const propertiesOf = (schema: Schema | undefined): [string, Schema][] =>
  Object.entries((schema?.properties ?? {}) as Record<string, Schema>);

/** The form of a value, or of each item of a list, that is an object with known properties. */
export function objectIn(schema: Schema): Schema | undefined {
  return formsOf(schema)
    .flatMap((form) => (form.items ? formsOf(form.items as Schema) : [form]))
    .find(({ properties }) => properties);
}

function kindOf({ type, format }: Schema): InputType['kind'] {
  if (type === 'string') return FORMATS[String(format)] ?? 'text';
  return type === 'integer' || type === 'number' || type === 'boolean' ? type : 'json';
}

export function inputTypeOf(schema: Schema): InputType {
  const form = formsOf(schema)[0]!;
  const own = { nullable: (schema.nullable ?? form.nullable) as boolean | undefined, default: schema.default };
  if (form.type !== 'array') {
    const choices = (form.enum as (string | number | null)[] | undefined)?.filter((choice) => choice !== null);
    return { kind: kindOf(form), choices, isSecret: form.format === 'password' || undefined, ...own };
  }
  const item = inputTypeOf((form.items ?? {}) as Schema);
  if (item.many) return { kind: 'json', ...own };
  return { ...item, many: form.minItems === 2 && form.maxItems === 2 ? 'range' : 'list', ...own };
}

export function inputOf({ name, schema, required, description }: Parameter): Input {
  return { name, type: inputTypeOf(schema), required: required || undefined, description };
}

/** The type of each field of a row, by its dotted path. */
export function typesIn(row: Schema | undefined, prefix = ''): Record<string, InputType> {
  const types: Record<string, InputType> = {};
  for (const [name, schema] of propertiesOf(row)) {
    Object.assign(types, { [prefix + name]: inputTypeOf(schema) }, typesIn(objectIn(schema), `${prefix}${name}.`));
  }
  return types;
}
