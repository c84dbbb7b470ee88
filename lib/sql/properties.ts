import type { ObjectLiteral } from 'typeorm';
import type { Column, Relation } from './typeorm.js';

export type Getter = (object: ObjectLiteral) => unknown;
export type Setter = (object: ObjectLiteral, value: unknown) => void;

/** TypeORM's own accessors are slow, and only embedded, lazy and foreign-key properties need them. */
function isPlain(property: Column | Relation): boolean {
  return !property.embeddedMetadata && ('isLazy' in property ? !property.isLazy : !property.isVirtual);
}

export function getterOf(property: Column | Relation): Getter {
  const name = property.propertyName;
  return isPlain(property) ? (object): unknown => object[name] : (object): unknown => property.getEntityValue(object);
}

export function setterOf(property: Column | Relation): Setter {
  const name = property.propertyName;
  if (!isPlain(property)) return (object, value) => property.setEntityValue(object, value);
  return (object, value) => {
    object[name] = value;
  };
}
