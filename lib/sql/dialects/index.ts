import type { DataSource } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { Dialect } from './dialect.js';
import { MysqlDialect } from './mysql.js';
import { PostgresDialect } from './postgres.js';
import { SqliteDialect } from './sqlite.js';

const DIALECTS: Readonly<Record<string, new (dataSource: DataSource) => Dialect>> = {
  'better-sqlite3': SqliteDialect,
  sqlite: SqliteDialect,
  postgres: PostgresDialect,
  mysql: MysqlDialect,
  mariadb: MysqlDialect,
};

const dialects = new WeakMap<DataSource, Dialect>();

export function dialectOf(dataSource: DataSource): Dialect {
  return memo(dialects, dataSource, () => {
    const Found = DIALECTS[dataSource.options.type];
    if (Found) return new Found(dataSource);
    throw new ConfigurationError(
      `The database type "${dataSource.options.type}" is not supported. Use one of: ${Object.keys(DIALECTS).join(', ')}.`,
    );
  });
}

export const haveSameDriver = (a: DataSource, b: DataSource): boolean => a.options.type === b.options.type;
