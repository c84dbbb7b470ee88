/** An OpenAPI 3.0 schema object. */
export type Schema = Readonly<Record<string, unknown>>;

/** A query parameter that a backend or a pagination reads. It feeds OpenAPI and the `strict` option. */
export interface Parameter {
  readonly name: string;
  readonly schema: Schema;
  readonly description?: string;
  readonly required?: boolean;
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
