import { randomUUID } from 'node:crypto';
import { DataSource, type DataSourceOptions } from 'typeorm';

/** The database that this run of the suite is on. */
export const DB = (process.env.TEST_DB || 'sqlite') as 'sqlite' | 'postgres' | 'mariadb' | 'mysql';
export const MYSQL_FAMILY = DB === 'mariadb' || DB === 'mysql';
export const LEGACY = process.env.TEST_STACK === 'legacy';
/** The sqlite3 driver cannot register the function that regular expressions need. */
export const HAS_REGEX = !(LEGACY && DB === 'sqlite');

/** A date-time column with no offset, to the millisecond, and one with an offset where the database has it. */
export const NAIVE = {
  type: DB === 'postgres' ? 'timestamp' : 'datetime',
  precision: MYSQL_FAMILY ? 6 : undefined,
} as const;
export const ZONED = DB === 'postgres' ? ({ type: 'timestamptz' } as const) : NAIVE;

const SERVERS = {
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432',
  mariadb: process.env.TEST_MARIADB_URL ?? 'mariadb://root@127.0.0.1:3306',
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306',
};

/** A database that the server always has. */
export const ADMIN_URL = `${SERVERS[DB]}/${DB === 'postgres' ? 'postgres' : 'mysql'}`;

const BY_CODE_POINT = DB === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';

async function administer(sql: string) {
  const admin = await new DataSource({ type: DB as 'postgres', url: ADMIN_URL }).initialize();
  await admin.query(sql).finally(() => admin.destroy());
}

/** Makes an empty database. Its text compares by code point, unless MySQL or MariaDB is given a `collation`. */
export async function createDatabase({ collation = BY_CODE_POINT } = {}) {
  if (DB === 'sqlite') {
    const options = { type: LEGACY ? 'sqlite' : 'better-sqlite3', database: ':memory:' } as DataSourceOptions;
    return { options, url: '', drop: async () => {} };
  }
  const name = `filternaut_test_${randomUUID().slice(0, 8)}`;
  const settings =
    DB === 'postgres'
      ? "TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.UTF-8'"
      : `CHARACTER SET utf8mb4 COLLATE ${collation}`;
  await administer(`CREATE DATABASE ${name} ${settings}`);
  const url = `${SERVERS[DB]}/${name}`;
  const options = { type: DB, url, ...(MYSQL_FAMILY && { charset: 'utf8mb4' }) } as DataSourceOptions;
  return { options, url, drop: () => administer(`DROP DATABASE ${name}${DB === 'postgres' ? ' WITH (FORCE)' : ''}`) };
}

/** A data source on a database of its own. `queries` holds the SQL that it has run. */
export async function openDatabase(entities, { collation = undefined, ...more }: Record<string, any> = {}) {
  const { options, url, drop } = await createDatabase({ collation });
  const queries: string[] = [];
  const quiet = () => {};
  const logger = {
    logQuery: (sql) => queries.push(sql),
    logQueryError: quiet,
    logQuerySlow: quiet,
    logSchemaBuild: quiet,
    logMigration: quiet,
    log: quiet,
  };
  const dataSource = await new DataSource({
    ...options,
    entities,
    synchronize: true,
    logger,
    ...more,
  } as DataSourceOptions).initialize();
  const close = async () => {
    await dataSource.destroy();
    await drop();
  };
  return { dataSource, queries, url, close };
}

export type TestDatabase = Awaited<ReturnType<typeof openDatabase>>;
