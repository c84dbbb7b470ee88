import type { DataSourceOptions } from 'typeorm';

const url = process.env.DATABASE_URL ?? '';
const isPostgres = url.startsWith('postgres');

/** The column type of an instant. PostgreSQL's driver writes UTC only to a column that knows its offset. */
export const INSTANT = isPostgres ? 'timestamptz' : 'datetime';

export function connectionOptions(): DataSourceOptions {
  if (url === '') return { type: 'better-sqlite3', database: ':memory:' };
  if (isPostgres) return { type: 'postgres', url };
  const type = /^(?:mysql|mariadb)(?=:)/.exec(url)?.[0] as 'mysql' | 'mariadb' | undefined;
  if (type) return { type, url, charset: 'utf8mb4', timezone: 'Z' };
  throw new Error('DATABASE_URL must start with postgres://, mysql:// or mariadb://, or be empty for SQLite.');
}
