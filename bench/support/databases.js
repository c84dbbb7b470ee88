// What differs between the databases. `bare` and `batches` query the data source's own pool with no TypeORM in between.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { BENCH } from './prepare.js';
import { SERVERS } from './servers.js';

export const POOL_SIZE = 10;

async function onServer(type, database, work) {
  const admin = await new DataSource({ type, url: `${SERVERS[type]}/${database}` }).initialize();
  await work(admin).finally(() => admin.destroy());
}

const postgres = {
  driver: 'pg',
  version: `SELECT 'PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1) AS version`,
  analyze: () => 'VACUUM ANALYZE',
  contains: (column) => `${column} ILIKE ?`,
  // For a term in ASCII this scans three times as fast as ILIKE, but the planner cannot estimate it for a page.
  scansFor: (column) => `lower(${column} COLLATE "C") LIKE ?`,
  async create(name) {
    await onServer('postgres', 'postgres', async (admin) => {
      const found = await admin.query('SELECT 1 FROM pg_database WHERE datname = $1', [name]);
      if (found.length === 0) {
        await admin.query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.UTF-8'`);
      }
    });
    return { type: 'postgres', url: `${SERVERS.postgres}/${name}`, poolSize: POOL_SIZE };
  },
  bare({ master: pool }, sql) {
    let count = 0;
    const text = sql.replaceAll('?', () => `$${++count}`);
    return async (values) => (await pool.query(text, values)).rows;
  },
  async *batches({ master: pool }, sql, size) {
    const client = await pool.connect();
    try {
      await client.query(`BEGIN; DECLARE bare NO SCROLL CURSOR FOR ${sql}`);
      for (;;) {
        const { rows } = await client.query({ text: `FETCH ${size} FROM bare`, rowMode: 'array' });
        if (rows.length === 0) return;
        yield rows;
      }
    } finally {
      await client.query('ROLLBACK').finally(() => client.release());
    }
  },
};

const mariadb = {
  driver: 'mysql2',
  version: `SELECT CONCAT('MariaDB ', SUBSTRING_INDEX(VERSION(), '-', 1)) AS version`,
  analyze: (tables) => `ANALYZE TABLE ${tables.join(', ')}`,
  contains: (column) => `${column} LIKE ?`,
  async create(name) {
    await onServer('mariadb', 'mysql', (admin) =>
      admin.query(`CREATE DATABASE IF NOT EXISTS ${name} CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci`),
    );
    return { type: 'mariadb', url: `${SERVERS.mariadb}/${name}`, charset: 'utf8mb4', poolSize: POOL_SIZE };
  },
  bare({ pool }, sql) {
    const [promised, text] = [pool.promise(), sql.replaceAll('"', '`')];
    return async (values) => (await promised.query(text, values))[0];
  },
  async *batches({ pool }, sql, size) {
    let rows = [];
    for await (const row of pool.query({ sql: sql.replaceAll('"', '`'), rowsAsArray: true }).stream()) {
      if (rows.push(row) < size) continue;
      yield rows;
      rows = [];
    }
    yield rows;
  },
};

const sqlite = {
  driver: 'better-sqlite3',
  version: `SELECT 'SQLite ' || sqlite_version() AS version`,
  analyze: () => 'ANALYZE',
  contains: (column) => `${column} LIKE ?`,
  create(name) {
    const folder = join(BENCH, 'build', 'data');
    mkdirSync(folder, { recursive: true });
    return { type: 'better-sqlite3', database: join(folder, `${name}.sqlite`) };
  },
  bare({ databaseConnection }, sql) {
    const statement = databaseConnection.prepare(sql);
    return async (values = []) => (statement.reader ? statement.all(values) : statement.run(values));
  },
  *batches({ databaseConnection }, sql, size) {
    let rows = [];
    for (const row of databaseConnection.prepare(sql).raw().iterate()) {
      if (rows.push(row) < size) continue;
      yield rows;
      rows = [];
    }
    yield rows;
  },
};

export const DATABASES = { postgres, mariadb, sqlite };
