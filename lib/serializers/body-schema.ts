import type { ObjectLiteral } from 'typeorm';
import { objectOf, orNull, type Schema } from '../common/openapi.js';
import { describeSchema } from '../fields/standard-schema.js';
import type { SerializerOptions } from './options.js';
import type { Writable } from './writable.js';

/** The OpenAPI schema of a body. */
export function bodySchema(
  writables: readonly Writable[],
  { input }: SerializerOptions<ObjectLiteral>,
  partial: boolean,
): Schema {
  const declared = input && '~standard' in input ? describeSchema(input) : undefined;
  const describe = (members: readonly Writable[], depth: number): Schema => {
    const properties: Record<string, Schema> = {};
    const required = new Set<string>();
    for (const member of members) {
      const names = member.name.split('.');
      const name = names[depth]!;
      const own = member.fields[0]?.schema ?? {};
      const exact =
        member.column &&
        (own.type === 'number' || (own.type === 'integer' && Number(own.maximum) > Number.MAX_SAFE_INTEGER));
      const plain = member.nullable ? orNull(own) : own;
      const value = exact ? { oneOf: [plain, { type: 'string' }] } : plain;
      properties[name] ??=
        names.length > depth + 1
          ? describe(
              members.filter((other) => other.name.split('.')[depth] === name),
              depth + 1,
            )
          : value;
      if (member.required && !partial) required.add(name);
    }
    return objectOf(properties, [...required]);
  };
  if (!declared) return describe(writables, 0);
  return partial ? { ...declared, required: undefined } : declared;
}
