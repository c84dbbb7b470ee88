import type { ObjectLiteral } from 'typeorm';
import type { Column, Relation } from './typeorm.js';

export type Getter = (object: ObjectLiteral) => unknown;
export type Setter = (object: ObjectLiteral, value: unknown) => void;

/**
 * The key under which an object holds the property, unless it is embedded or a bare foreign key. TypeORM's own
 * accessors are slow, and its setter merges a new related row into the old one.
 */
function keyOf(property: Column | Relation): string | undefined {
  const { embeddedMetadata, propertyName } = property;
  if (embeddedMetadata) return undefined;
  if ('isLazy' in property) return property.isLazy ? `__${propertyName}__` : propertyName;
  return property.isVirtual ? undefined : propertyName;
}

export function getterOf(property: Column | Relation): Getter {
  const key = keyOf(property);
  return key === undefined ? (object): unknown => property.getEntityValue(object) : (object): unknown => object[key];
}

export function setterOf(property: Column | Relation): Setter {
  const key = keyOf(property);
  if (key === undefined) return (object, value) => property.setEntityValue(object, value);
  return (object, value) => {
    object[key] = value;
  };
}
