import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigurationError, ValidationError } from '../common/errors.js';
import type { Schema } from '../common/openapi.js';
import { isRecord } from '../common/types.js';
import { toNfc } from '../common/unicode.js';
import { Field, isField } from './field.js';
import { checkStorable } from './text.js';

/** One of our fields, or any Standard Schema (Zod, Valibot, ArkType). */
export type FieldLike = Field | StandardSchemaV1;

/**
 * Replaces each reference with its target, since its address would be wrong inside an OpenAPI document. Where a schema
 * refers to itself, any value is allowed.
 */
function withoutReferences(root: Schema): Schema {
  const { definitions = {}, ...top } = root as { definitions?: Record<string, Schema> };
  const copy = (schema: Schema, open: readonly string[]): Schema =>
    JSON.parse(JSON.stringify(schema), (_key, value: unknown) => {
      if (!isRecord(value) || typeof value.$ref !== 'string' || !value.$ref.startsWith('#')) return value;
      const { $ref, ...own } = value;
      const target = open.includes($ref) ? undefined : definitions[$ref.replace('#/definitions/', '')];
      return { ...(target && copy(target, [...open, $ref])), ...own };
    }) as Schema;
  return copy(top, []);
}

/** The schema's own account of its input, where its library gives one. */
export function describeSchema(schema: StandardSchemaV1): Schema | undefined {
  try {
    const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
    return jsonSchema && withoutReferences(jsonSchema.input({ target: 'openapi-3.0' }));
  } catch {
    // The standard lets a library throw for a type or a target that it cannot express.
    return undefined;
  }
}

class SchemaField extends Field {
  override readonly freeText: boolean;
  readonly schema: Schema;

  constructor(private readonly standard: StandardSchemaV1) {
    super();
    this.schema = describeSchema(standard) ?? { type: 'string' };
    this.freeText = !['number', 'integer', 'boolean'].includes(this.schema.type as string);
  }

  protected parse(value: unknown): unknown {
    const result = this.standard['~standard'].validate(
      typeof value === 'string' ? toNfc(checkStorable(value).trim()) : value,
    );
    if ('then' in result) {
      result.catch(() => undefined);
      throw new ConfigurationError(
        "A field's schema must be synchronous. Make asynchronous checks in a backend or a validator.",
      );
    }
    if (result.issues) throw new ValidationError(result.issues.map(({ message }) => message));
    return result.value;
  }
}

export function asField(field: FieldLike | undefined): Field {
  if (isField(field)) return field;
  if (field?.['~standard']) return new SchemaField(field);
  throw new ConfigurationError('"field" must be a field, such as new CharField(), or a Standard Schema.');
}
