import { isDate, isUint8Array } from 'node:util/types';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { refuse } from '../../fields/field.js';
import { readNumber } from '../../fields/numbers.js';
import { checkStorable } from '../../fields/text.js';
import { typeOf } from '../columns/type-of.js';
import type { ValueType } from '../dialects/value-type.js';
import { keyColumns } from '../model/paths.js';
import { columnValueOf } from '../model/properties.js';
import type { Column } from '../typeorm/builder.js';
import { storedValueOf } from '../typeorm/driver.js';
import { exactSql } from './operands.js';
import { all, any, type Predicate, predicate } from './predicate.js';
import type { Statement } from './statement.js';

/** Values as the database holds them, in the form that a dialect's `rebindable` reads. */
export type StoredValues = readonly unknown[];

/** SQLite takes 32,766 parameters in a query. */
export const KEYS_PER_QUERY = 10_000;
/** How many entities one query looks up by their primary keys, which may have several columns each. */
export const ENTITIES_PER_QUERY = 1000;

/** Text that is equal for equal values. */
export function fingerprint(values: StoredValues): string {
  const textOf = (value: unknown): string =>
    isUint8Array(value) ? Buffer.from(value).toString('hex') : isDate(value) ? value.toISOString() : String(value);
  return values.length === 1 ? textOf(values[0]) : JSON.stringify(values.map(textOf));
}

/** The stored values of some of an entity's columns. */
export function storedOf(entity: ObjectLiteral, columns: readonly Column[]): StoredValues {
  return columns.map((column) => storedValueOf(column, columnValueOf(column, entity)));
}

/** Binds a stored value. It may have come back in a cursor, and so is checked. */
export function bindStored(statement: Statement, value: unknown, type: ValueType): string {
  const { dialect, bind } = statement;
  if (
    (type.kind === 'float' || type.kind === 'decimal') &&
    dialect.hasNaN &&
    /^(?:NaN|-?Infinity)$/.test(String(value))
  ) {
    return dialect.cast(bind(String(value)), type.kind);
  }
  if (type.kind === 'integer' || type.kind === 'decimal') return exactSql(statement, readNumber(value));
  if (type.kind === 'float') {
    return dialect.cast(bind(typeof value === 'number' ? value : refuse('Enter a number.')), 'float');
  }
  return bind(typeof value === 'string' ? checkStorable(value) : value);
}

/** Matches the rows whose `columns`, each given with its SQL, hold one of `keys`. */
export function keyIn(
  statement: Statement,
  columns: readonly (readonly [Column, string])[],
  keys: readonly StoredValues[],
): Predicate {
  return keys.length > 0 && statement.bindValuesOf(keys, () => anyKey(statement, columns, keys));
}

/** Matches the rows of these entities, in a statement that names their table with no alias. */
export function entityIn(
  statement: Statement,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
): Predicate {
  const key = keyColumns(metadata);
  const columns = key.map((column) => [column, statement.name(column.databaseName)] as const);
  const keys = entities.map((entity) => storedOf(entity, key));
  return keyIn(statement, columns, keys);
}

function anyKey(
  statement: Statement,
  columns: readonly (readonly [Column, string])[],
  keys: readonly StoredValues[],
): Predicate {
  const [[column, sql]] = columns as [[Column, string]];
  if (columns.length === 1) {
    const type = typeOf(column);
    const exact = type.big || type.kind === 'decimal';
    const list = exact
      ? keys.map(([value]) => bindStored(statement, value, type)).join(', ')
      : statement.bindList(keys.map(([value]) => value));
    return predicate(`${sql} IN (${list})`);
  }
  const equals = ([part, partSql]: readonly [Column, string], value: unknown): Predicate =>
    predicate(value === null ? `${partSql} IS NULL` : `${partSql} = ${bindStored(statement, value, typeOf(part))}`);
  return any(keys.map((key) => all(columns.map((part, index) => equals(part, key[index])))));
}

export function* inChunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
