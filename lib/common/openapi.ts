/** An OpenAPI 3.0 schema object. */
export type Schema = Readonly<Record<string, unknown>>;

/** A query parameter that a backend or a pagination reads. It feeds OpenAPI and the `strict` option. */
export interface Parameter {
  readonly name: string;
  readonly schema: Schema;
  readonly description?: string;
  readonly required?: boolean;
  readonly deprecated?: boolean;
}

export function arrayOf(items: Schema): Schema {
  return { type: 'array', items };
}

export function objectOf(properties: Record<string, Schema>, required = Object.keys(properties)): Schema {
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

export function orNull(schema: Schema): Schema {
  if (schema.type === undefined) return schema;
  return {
    ...schema,
    nullable: true,
    ...(Array.isArray(schema.enum) && { enum: [...(schema.enum as unknown[]), null] }),
  };
}

/** The name that a schema asks for among a document's components. */
export interface SchemaName {
  readonly name: string;
  /** The developer chose the name, so it comes before the same name taken from an entity. */
  readonly chosen?: boolean;
  /** The app's own class, which @nestjs/swagger describes and names. */
  readonly model?: object;
}

const NAME = Symbol.for('filternaut.schemaName');

/** The same schema with a name. A copy that is made by spreading has no name, since it may differ. */
export function named(schema: Schema, name: SchemaName): Schema {
  return Object.defineProperty({ ...schema }, NAME, { value: name });
}

export function schemaNameOf(value: unknown): SchemaName | undefined {
  return (value as { [NAME]?: SchemaName } | null | undefined)?.[NAME];
}

export const referenceTo = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/**
 * A number, or its digits as text, for a parameter whose value rows show as text. It is `anyOf` because the same digits
 * match both.
 */
export function orDigits({ default: fallback, ...number }: Schema): Schema {
  return {
    anyOf: [number, { type: 'string', format: number.type === 'integer' ? 'int64' : 'decimal' }],
    default: fallback,
  };
}
