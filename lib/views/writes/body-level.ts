import type { EntityMetadata } from 'typeorm';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { Nested } from '../../serializers/nested.js';
import type { Writable } from '../../serializers/writable.js';

/** One entity of a body, which is the main one or that of a nested field, and the serializer that reads its values. */
export interface BodyLevel {
  readonly metadata: EntityMetadata;
  readonly serializer: ModelSerializer | undefined;
  readonly writables: readonly Writable[];
  /** The keys by which a body names its row. They need not be writable or shown. */
  readonly keyNames: readonly string[];
}

export function childLevel({ relation, serializer, writables, key }: Nested): BodyLevel {
  return { metadata: relation.inverseEntityMetadata, serializer, writables, keyNames: key.map(({ name }) => name) };
}
