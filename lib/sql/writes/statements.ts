import { isDeepStrictEqual } from 'node:util';
import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden, ValidationError } from '../../common/errors.js';
import { builderFor } from '../builders/create.js';
import { keysQuery, whereInEntities } from '../builders/page-query.js';
import { typeOf } from '../columns/type-of.js';
import { entityIn, storedOf } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { runQuery } from '../connection/database.js';
import { dialectOf } from '../dialects/index.js';
import type { Kind } from '../dialects/value-type.js';
import { columnValueOf, getterOf, isAutoIncrement, setterOf } from '../model/properties.js';
import { type Builder, type Column, dataSourceOf, parametersOf, type Relation, toQuery } from '../typeorm/builder.js';
import { quoteTable, storedValueOf } from '../typeorm/driver.js';
import { execute, type RowWrite } from '../typeorm/persistence.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { clearedColumnsOf } from './assign.js';
import type { TrackedRow } from './tracked-row.js';
// Writes rows of one entity. It calls no listener.

/** The entity's auto-increment key column, if the entity has its own value for it. */
export function explicitKeyOf({ metadata, entity }: TrackedRow): Column | undefined {
  return metadata.primaryColumns.find(
    (column) => isAutoIncrement(column) && (columnValueOf(column, entity) ?? null) !== null,
  );
}

/** The values of some columns. A foreign key that has no property, or whose value is a class, is given by its relation. */
export function valuesOf(
  { metadata, entity }: TrackedRow,
  columns: readonly Column[],
): NonNullable<RowWrite['values']> {
  const needsRelation = (column: Column): boolean =>
    columns.includes(column) && (column.isVirtual || column.referencedColumn?.transformer !== undefined);
  const relations = metadata.relationsWithJoinColumns.filter(
    (relation) => relation.joinColumns.some(needsRelation) && getterOf(relation)(entity) !== undefined,
  );
  return [
    ...columns
      .filter(({ isVirtual }) => !isVirtual)
      .map((column) => ({ column, value: columnValueOf(column, entity) })),
    ...relations.map((relation) => ({ relation, value: getterOf(relation)(entity) })),
  ];
}

/** Refuses a value for which the database would store NULL and report no error. */
export async function checkParsable(
  runner: QueryRunner,
  entity: ObjectLiteral,
  columns: readonly Column[],
): Promise<void> {
  for (const column of columns) {
    const type = typeOf(column);
    const value = type.subkind ? (storedValueOf(column, columnValueOf(column, entity)) ?? null) : null;
    if (value === null) continue;
    const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
    const parsed = statement.dialect.parseValue?.(statement.bind(value), type);
    if (parsed === undefined) continue;
    const found = await runQuery(runner, {
      sql: `SELECT 1 FROM (SELECT 1) fn_one WHERE ${parsed} IS NOT NULL`,
      parameters: statement.parameters,
    });
    if (found.length === 0) throw new ValidationError({ [column.propertyPath]: `Enter a valid ${type.name}.` });
  }
}

/** A row with an explicit key must come alone. */
export async function insertRows(
  runner: QueryRunner,
  writes: readonly RowWrite[],
  keyColumn: Column | undefined,
): Promise<void> {
  const { metadata, entity } = writes[0]!;
  const dialect = dialectOf(dataSourceOf(metadata));
  const bigKeys = metadata.primaryColumns.filter((column) => typeOf(column).big && !column.isVirtual);
  const given = bigKeys.flatMap((column) =>
    writes.map((write) => [write.entity!, column, getterOf(column)(write.entity!)] as const),
  );
  await execute(runner, 'insert', writes, keyColumn && { column: keyColumn, override: dialect.explicitKeyClause });
  // TypeORM has read the key back, and SQLite's drivers round a large one.
  for (const [row, column, value] of given) if ((value ?? null) !== null) setterOf(column)(row, value);
  if (!keyColumn) return;
  const table = quoteTable(dataSourceOf(runner), metadata);
  await dialect.advanceSequence?.(
    runner.query.bind(runner),
    table,
    keyColumn.databaseName,
    storedOf(entity!, [keyColumn])[0],
  );
}

/** A CASE gives values of these kinds to a column as they are, on every database. */
const KINDS_IN_CASE: readonly Kind[] = ['text', 'integer', 'decimal', 'boolean', 'enum'];

function suitsCase(column: Column, value: unknown): boolean {
  const { kind, array, transformers } = typeOf(column);
  const isPlain = value === null || ['string', 'number', 'boolean'].includes(typeof value);
  return isPlain && KINDS_IN_CASE.includes(kind) && !array && !transformers && !column.isVirtual && !column.isPrimary;
}

/** Whether one statement can update both rows. They change the same columns, to equal values or to ones that suit a CASE. */
export function canShareUpdate(a: TrackedRow, b: TrackedRow): boolean {
  const [columns, others] = [a.changedColumns(), b.changedColumns()];
  const isShared = (column: Column, index: number): boolean => {
    // Only `execute` writes a foreign key rightly if a transformer makes an object of it.
    if (column.referencedColumn?.transformer) return false;
    const values = [columnValueOf(column, a.entity), columnValueOf(column, b.entity)] as const;
    return (
      column === others[index] && (values.every((value) => suitsCase(column, value)) || isDeepStrictEqual(...values))
    );
  };
  return columns.length === others.length && columns.every(isShared);
}

/** Changes many rows in one statement. Their entities do not get the values that it generates. */
export async function changeTogether(
  runner: QueryRunner,
  operation: 'update' | 'softRemove',
  writes: readonly RowWrite[],
): Promise<void> {
  const { metadata, values = [] } = writes[0]!;
  const statement = new Statement(dataSourceOf(metadata), OWN_COLUMNS);
  const valueFor = (column: Column, first: unknown): unknown => {
    const all = writes.map(({ entity }) => columnValueOf(column, entity!));
    if (all.every((value) => isDeepStrictEqual(value, first))) return first;
    const cases = writes.map(
      ({ key }, index) =>
        `WHEN ${toSql(entityIn(statement, metadata, [key!]))} THEN ${statement.bind(storedValueOf(column, all[index]))}`,
    );
    // No row reaches the ELSE. It tells PostgreSQL the type of the values.
    return () => `CASE ${cases.join(' ')} ELSE ${statement.name(column.databaseName)} END`;
  };
  const set = {};
  for (const change of values) {
    if ('column' in change) change.column.setEntityValue(set, valueFor(change.column, change.value));
    else change.relation.setEntityValue(set, change.value);
  }
  const builder = runner.manager.createQueryBuilder().callListeners(false);
  const query =
    operation === 'update' ? builder.update(metadata.target).set(set) : builder.softDelete().from(metadata.target);
  query.whereInIds(writes.map(({ key }) => key));
  Object.assign(parametersOf(query as unknown as Builder), statement.parameters);
  await query.execute();
}

/** Sets a foreign key to NULL for a moment. It raises no version. */
export async function detach(
  runner: QueryRunner,
  { metadata, storedKey }: TrackedRow,
  relation: Relation,
): Promise<void> {
  const statement = new Statement(dataSourceOf(metadata), OWN_COLUMNS);
  const changes = clearedColumnsOf(relation).map(({ databaseName }) => `${statement.name(databaseName)} = NULL`);
  const sql = `UPDATE ${statement.table(metadata)} SET ${changes.join(', ')} WHERE ${toSql(entityIn(statement, metadata, [storedKey]))}`;
  await runQuery(runner, { sql, parameters: statement.parameters });
}

/** Throws a 403 if a deleted row is still there. Row-level security passes over such a row, and reports no error. */
export async function requireDeleted(runner: QueryRunner, writes: readonly RowWrite[]): Promise<void> {
  const left = whereInEntities(
    builderFor(writes[0]!.metadata),
    writes.map(({ key }) => key!),
  );
  if ((await runQuery(runner, toQuery(keysQuery(left)))).length > 0) throw forbidden();
}
