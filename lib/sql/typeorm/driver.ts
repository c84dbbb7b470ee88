// What the library asks of TypeORM's driver, whichever database that is for.
import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { type Column, dataSourceOf, type Query, type QueryParameters, transactionDepth } from './builder.js';

export const quoteName = ({ driver }: DataSource, identifier: string): string => driver.escape(identifier);

/** The quoted name of an entity's table, with its schema or database if it declares one. */
export function quoteTable(dataSource: DataSource, { tablePath }: EntityMetadata): string {
  return tablePath
    .split('.')
    .map((part) => quoteName(dataSource, part))
    .join('.');
}

export const databaseNameOf = ({ driver }: DataSource): string | undefined => driver.database;

/** The function that converts what the driver read from a column to what the entity's property holds. */
export function hydratorOf({ driver }: DataSource, column: Column): (value: unknown) => unknown {
  return (value): unknown => driver.prepareHydratedValue(value, column);
}

/** A property's value as its column stores it. */
export function storedValueOf(column: Column, value: unknown): unknown {
  const source = column.isVirtual ? (column.referencedColumn ?? column) : column;
  return dataSourceOf(column.entityMetadata).driver.preparePersistentValue(value, source);
}

/** The most characters that a text column holds. MySQL gives one that declares no length its own. */
export function lengthOf(column: Column): number | undefined {
  const { driver } = dataSourceOf(column.entityMetadata) as { driver: { getColumnLength?(column: Column): string } };
  return Number(driver.getColumnLength?.(column) ?? column.length) || undefined;
}

/** The SQL and values that the driver takes. TypeORM 0.3 wants a third argument, which 1 has dropped. */
export function forDriver({ driver }: DataSource, { sql, parameters }: Query): [string, unknown[]] {
  const older = driver as {
    escapeQueryWithParameters(sql: string, named: QueryParameters, native: QueryParameters): [string, unknown[]];
  };
  return older.escapeQueryWithParameters(sql, parameters, {});
}

/** Passes each request for a connection to the primary through `around`. `release` gives back one that came too late. */
export function interceptConnecting(
  { driver }: DataSource,
  around: (connecting: Promise<unknown>, release: (obtained: unknown) => void) => Promise<unknown>,
): void {
  const obtain = driver.obtainMasterConnection.bind(driver);
  // The driver for PostgreSQL gives a connection and the function that releases it.
  const release = (obtained: unknown): void =>
    Array.isArray(obtained) ? (obtained[1] as () => void)() : (obtained as { release(): void }).release();
  driver.obtainMasterConnection = () => around(obtain(), release);
}

/** Starts a transaction by another statement than TypeORM's own, for which it has no option. */
export async function startTransactionBy(runner: QueryRunner, begin: string): Promise<void> {
  const own = Object.getOwnPropertyDescriptor(runner, 'query');
  const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<never>;
  runner.query = (sql: string, ...rest: unknown[]) => query(sql === 'BEGIN TRANSACTION' ? begin : sql, ...rest);
  try {
    await runner.startTransaction();
  } catch (error) {
    // TypeORM sets the flag before it runs the statement.
    Object.assign(runner, { isTransactionActive: transactionDepth(runner) > 0 });
    throw error;
  } finally {
    if (own) Object.defineProperty(runner, 'query', own);
    else Reflect.deleteProperty(runner, 'query');
  }
}
