import type { DataSource } from 'typeorm';
import type { Catalogue } from './catalogue.js';
import type { DialectName } from './dialect.js';
import { dialectOf } from './index.js';
import { MysqlCatalogue } from './mysql-catalogue.js';
import { PostgresCatalogue } from './postgres-catalogue.js';
import { SqliteCatalogue } from './sqlite-catalogue.js';

const CATALOGUES: Readonly<Record<DialectName, new (dataSource: DataSource) => Catalogue>> = {
  sqlite: SqliteCatalogue,
  postgres: PostgresCatalogue,
  mysql: MysqlCatalogue,
};

export function catalogueOf(dataSource: DataSource): Catalogue {
  return new CATALOGUES[dialectOf(dataSource).name](dataSource);
}
