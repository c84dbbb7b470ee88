import type { ObjectLiteral } from 'typeorm';
import { objectOf, orNull, type Schema } from '../common/openapi.js';
import { describeSchema } from '../fields/standard-schema.js';
import { typeOf } from '../sql/columns/type-of.js';
import { requiredNames } from './input-schema.js';
import type { SerializerOptions } from './options.js';
import { apiPropertiesOf, isRequiredProperty, propertySchema } from './swagger-model.js';
import type { Writable } from './writable.js';

/** The schema of the value of one writable field. */
function valueSchema({ fields, column, related, nullable }: Writable): Schema {
  const own = fields[0]?.schema ?? {};
  const orText = (schema: Schema): Schema => ({ oneOf: [schema, { type: 'string' }] });
  const hasBigKey = related !== undefined && typeOf(related.key).big === true;
  if (hasBigKey && (own.items as Schema | undefined)?.type === 'integer') {
    return { ...own, items: orText(own.items as Schema) };
  }
  const isBig = hasBigKey || Number(own.maximum) > Number.MAX_SAFE_INTEGER;
  const plain = nullable ? orNull(own) : own;
  return column && (own.type === 'number' || (own.type === 'integer' && isBig)) ? orText(plain) : plain;
}

/** The object that holds these fields. `depth` is how many parts of their dotted names lie outside it. */
function fieldsSchema(members: readonly Writable[], partial: boolean, depth = 0): Schema {
  const properties: Record<string, Schema> = {};
  const required = new Set<string>();
  for (const member of members) {
    const names = member.name.split('.');
    const name = names[depth]!;
    const siblings = members.filter((other) => other.name.split('.')[depth] === name);
    properties[name] ??= names.length > depth + 1 ? fieldsSchema(siblings, partial, depth + 1) : valueSchema(member);
    if (member.required && !partial) required.add(name);
  }
  return objectOf(properties, [...required]);
}

/** A DTO's Swagger metadata wins over the columns. A column's limits stay where both give the same type. */
function withDto(fromColumns: Schema, dto: new () => object): Schema {
  const properties = { ...(fromColumns.properties as Record<string, Schema>) };
  const required = new Set([
    ...((fromColumns.required ?? []) as string[]),
    ...requiredNames(dto).filter((name) => name in properties),
  ]);
  for (const [key, options] of Object.entries(apiPropertiesOf(dto))) {
    const name = (options.name as string | undefined) ?? key;
    const [column, own] = [properties[key], propertySchema(options)];
    // TypeScript's `number` does not tell that a column takes only whole numbers.
    const type = own.type === 'number' && column?.type === 'integer' ? 'integer' : own.type;
    const agrees = type !== undefined && type !== 'object' && type === column?.type;
    Reflect.deleteProperty(properties, key);
    required.delete(key);
    properties[name] = agrees ? { ...column, ...own, type, nullable: own.nullable } : own;
    if (isRequiredProperty(options)) required.add(name);
  }
  return objectOf(properties, [...required]);
}

/** The OpenAPI schema of a body. */
export function bodySchema(
  writables: readonly Writable[],
  { input }: SerializerOptions<ObjectLiteral>,
  partial: boolean,
): Schema {
  const fromColumns = fieldsSchema(writables, partial);
  const declared = input && ('~standard' in input ? describeSchema(input) : withDto(fromColumns, input));
  if (!declared) return fromColumns;
  return partial ? { ...declared, required: undefined } : declared;
}
