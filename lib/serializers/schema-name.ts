import type { EntityMetadata } from 'typeorm';
import { named, type Schema } from '../common/openapi.js';

interface Owner {
  readonly metadata: EntityMetadata | undefined;
  readonly options: { readonly name?: string } | undefined;
}

/** Names a schema after its serializer or else its entity. With no entity, or with no properties, it stays inline. */
export function namedAfter({ metadata, options }: Owner, suffix: string, schema: Schema): Schema {
  if (!metadata || !schema.properties) return schema;
  return named(schema, { name: (options?.name ?? metadata.name) + suffix, chosen: options?.name !== undefined });
}
