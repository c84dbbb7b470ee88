// A property with an initializer has a value even when nothing was loaded into it. This file tells the two apart.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import { isList } from '../../common/types.js';
import type { Column, Relation } from '../typeorm/builder.js';
import type { LoadedEntity } from '../typeorm/loading.js';
import { getterOf, relatedTo, setterOf } from './properties.js';

type Property = Column | Relation;

const initialized = new WeakMap<EntityMetadata, readonly Property[]>();

/** For each entity that the library loaded, the properties that hold only their initializer's value. */
const unloaded = new WeakMap<object, ReadonlySet<Property>>();

export function initializedIn(metadata: EntityMetadata): readonly Property[] {
  return memo(initialized, metadata, () => {
    const blanks = [metadata, ...metadata.childEntityMetadatas].map(
      (entityClass) => entityClass.create(undefined, { fromDeserializer: true }) as ObjectLiteral,
    );
    return [...metadata.columns.filter(({ isVirtual }) => !isVirtual), ...metadata.relations].filter((property) =>
      blanks.some((blank) => getterOf(property)(blank) !== undefined),
    );
  });
}

/**
 * The function that records which properties of an entity were not loaded. There is none if no initializer can be
 * mistaken for a loaded value.
 */
export function loadRecorderFor(
  metadata: EntityMetadata,
  isLoaded: (property: Property) => boolean,
): ((entity: object) => void) | undefined {
  const properties = initializedIn(metadata);
  const left = new Set(properties.filter((property) => !isLoaded(property)));
  const matters = left.size > 0 || properties.some((property) => 'isLazy' in property);
  return matters ? (entity) => void unloaded.set(entity, left) : undefined;
}

/** Records what TypeORM has loaded of these entities, and of those that are joined to them. */
export function recordLoaded({ metadata, fills, joined }: LoadedEntity, entities: readonly ObjectLiteral[]): void {
  const record = loadRecorderFor(metadata, fills);
  if (record) for (const entity of entities) record(entity);
  for (const [relation, inner] of joined) recordLoaded(inner, relatedTo(relation, entities));
}

const withheld = new WeakMap<object, readonly Property[]>();

/** Records that a copy of an entity lacks some properties on purpose, so that they are not loaded again. */
export function markWithheld(copy: object, original: object, properties: readonly Property[]): void {
  withheld.set(copy, properties);
  if (unloaded.has(original)) unloaded.set(copy, unloaded.get(original)!);
}

/** Whether a property is still to be loaded. On an entity that the app loaded, an empty initialized relation may be. */
export function isUnloaded(metadata: EntityMetadata, entity: ObjectLiteral, property: Property): boolean {
  const value = getterOf(property)(entity);
  if (value === undefined) return !withheld.get(entity)?.includes(property);
  const recorded = unloaded.get(entity)?.has(property);
  if (!('isLazy' in property)) return recorded === true;
  // A property that is both a column and a relation holds the key until the row is loaded.
  if (typeof value !== 'object') return true;
  if (!(recorded ?? initializedIn(metadata).includes(property))) return false;
  return isList(value) ? value.length === 0 : value === null || !property.inverseEntityMetadata.hasId(value);
}

/** Sets a property to what was loaded for it. */
export function setLoaded(metadata: EntityMetadata, entity: ObjectLiteral, property: Property, value: unknown): void {
  setterOf(property)(entity, value);
  const properties = initializedIn(metadata);
  if (!properties.includes(property)) return;
  const left = unloaded.get(entity) ?? properties.filter((other) => 'isLazy' in other);
  unloaded.set(entity, new Set([...left].filter((other) => other !== property)));
}
