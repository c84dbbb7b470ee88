import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import { isRecord, listOf } from '../../common/types.js';
import type { Column, Relation } from '../typeorm/builder.js';

export type Getter = (object: ObjectLiteral) => unknown;
export type Setter = (object: ObjectLiteral, value: unknown) => void;

/**
 * The key under which an object holds the property, unless it is embedded or a bare foreign key. TypeORM's own
 * accessors are slow, and its setter merges a new related row into the old one.
 */
function nameOf(property: Column | Relation): string | undefined {
  const { embeddedMetadata, propertyName } = property;
  if (embeddedMetadata) return undefined;
  if ('isLazy' in property) return property.isLazy ? `__${propertyName}__` : propertyName;
  return property.isVirtual ? undefined : propertyName;
}

export function getterOf(property: Column | Relation): Getter {
  const key = nameOf(property);
  if (key !== undefined) return (object): unknown => object[key];
  if ('isLazy' in property || !property.isVirtual || !property.relationMetadata?.isLazy) {
    return (object): unknown => property.getEntityValue(object);
  }
  // TypeORM would start to load the lazy relation, and put what it finds over any value that is set meanwhile.
  const relatedOf = getterOf(property.relationMetadata);
  return (object): unknown => {
    const related = relatedOf(object);
    return isRecord(related) ? property.referencedColumn!.getEntityValue(related) : related;
  };
}

export function setterOf(property: Column | Relation): Setter {
  const key = nameOf(property);
  if (key === undefined) return (object, value) => property.setEntityValue(object, value);
  return (object, value) => {
    object[key] = value;
  };
}

/** Reads a column's own value. A property that is both a column and a relation may hold the related row instead. */
export function valueGetter(column: Column): Getter {
  const get = getterOf(column);
  if (column.isVirtual || column.relationMetadata?.propertyPath !== column.propertyPath) return get;
  return (object): unknown => {
    const value = get(object);
    // Loaded as an id, a missing link is `{ id: null }`. An object with no id at all is a transformer's key.
    const id: unknown = isRecord(value) ? column.referencedColumn!.getEntityValue(value) : undefined;
    return id === undefined ? value : id;
  };
}

const valueGetters = new WeakMap<Column, Getter>();

export function columnValueOf(column: Column, object: ObjectLiteral): unknown {
  return memo(valueGetters, column, valueGetter)(object);
}

/** The rows that a relation holds on each of the objects. */
export function relatedTo(relation: Relation, objects: readonly ObjectLiteral[]): ObjectLiteral[] {
  const get = getterOf(relation);
  const related: ObjectLiteral[] = [];
  for (const object of objects) for (const row of listOf(get(object))) if (isRecord(row)) related.push(row);
  return related;
}

/** Whether the column is an auto-increment, serial or identity column. */
export const isAutoIncrement = ({ generationStrategy }: Column): boolean =>
  /^(?:increment|identity)$/.test(generationStrategy ?? '');

/** An object that has some of a row's columns, and nothing else. By default they are its primary key. */
export function keyOf(metadata: EntityMetadata, row: ObjectLiteral, columns = metadata.primaryColumns): ObjectLiteral {
  const key = {};
  for (const column of columns) setterOf(column)(key, columnValueOf(column, row));
  return key;
}

export function hasKey({ primaryColumns }: EntityMetadata, row: ObjectLiteral): boolean {
  return primaryColumns.length > 0 && primaryColumns.every((column) => (columnValueOf(column, row) ?? null) !== null);
}
/** The values that were read of a row and of its related rows. */
export function loadedValuesOf(metadata: EntityMetadata, row: ObjectLiteral, path: readonly object[] = []): unknown[] {
  if (path.includes(row)) return [];
  const { columns, relations } = metadata.findInheritanceMetadata(row);
  return [
    columns.map((column) => (column.isVirtual ? null : columnValueOf(column, row))),
    relations.map((relation) =>
      relatedTo(relation, [row]).map((related) =>
        loadedValuesOf(relation.inverseEntityMetadata, related, [...path, row]),
      ),
    ),
  ];
}
