import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { generateCatalogue } from '../build/sample/catalogue/generate.js';
import { Album, Artist, ENTITIES, Genre, MediaType, Track } from '../build/sample/entities/index.js';
import { DATABASES } from './databases.js';
import { BENCH } from './prepare.js';

const SEEDED = [Genre, MediaType, Artist, Album, Track];
const ROWS_PER_INSERT = 2000;

/** Changes whenever the schema or the generated rows may have. */
function seedDigest() {
  const hash = createHash('sha256');
  for (const file of ['catalogue/generate', 'catalogue/words', 'entities/music']) {
    hash.update(readFileSync(join(BENCH, `build/sample/${file}.js`)));
  }
  return hash.digest('hex');
}

export async function insert(store, { tableName, columns }, rows) {
  const names = columns.map(({ databaseName }) => `"${databaseName}"`);
  const tuple = `(${columns.map(() => '?')})`;
  for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
    const batch = rows.slice(start, start + ROWS_PER_INSERT);
    const values = batch.flatMap((row) => columns.map(({ propertyName }) => row[propertyName]));
    await store.bare(`INSERT INTO ${tableName} (${names}) VALUES ${batch.map(() => tuple)}`)(values);
  }
}

/** Foreign keys and indexes are quicker to build afterwards than to keep up row by row. */
async function withoutIndexes(dataSource, tableName, work) {
  const runner = dataSource.createQueryRunner();
  const { foreignKeys, indices } = await runner.getTable(tableName);
  await runner.dropForeignKeys(tableName, [...foreignKeys]);
  await runner.dropIndices(tableName, [...indices]);
  await runner.release();
  await work();
  await dataSource.synchronize();
}

async function seedIfStale(store) {
  const { dataSource, database, tracks } = store;
  const digest = seedDigest();
  await dataSource.query('CREATE TABLE IF NOT EXISTS bench_seed (digest varchar(64))');
  const [seeded] = await dataSource.query('SELECT digest FROM bench_seed');
  if (seeded?.digest === digest) return;

  console.error(`Seeding ${tracks.toLocaleString('en')} tracks, which later runs reuse.`);
  await dataSource.synchronize(true);
  const { rows } = generateCatalogue(tracks);
  const tables = SEEDED.map((entity) => dataSource.getMetadata(entity));
  await withoutIndexes(dataSource, 'track', async () => {
    for (const table of tables) await insert(store, table, rows[table.name]);
  });
  await dataSource.query(database.analyze(tables.map(({ tableName }) => tableName)));
  await dataSource.query('CREATE TABLE bench_seed (digest varchar(64))');
  await store.bare('INSERT INTO bench_seed VALUES (?)')([digest]);
}

async function connect(db, name, entities) {
  const database = DATABASES[db];
  const options = await database.create(`filternaut_bench_${name}`);
  const dataSource = await new DataSource({ ...options, entities }).initialize();
  return { db, database, dataSource, bare: (sql) => database.bare(dataSource.driver, sql) };
}

/** Runs `work` on empty tables of `entities`, in a database of their own. */
export async function withEmptyStore(db, name, entities, work) {
  const store = await connect(db, name, entities);
  try {
    await store.dataSource.synchronize(true);
    return await work(store);
  } finally {
    await store.dataSource.destroy();
  }
}

/** The sample's catalogue in a database of the benchmark's own. All contenders share its one data source and pool. */
export async function openStore(db, tracks) {
  const store = { ...(await connect(db, tracks, ENTITIES)), tracks };
  await seedIfStale(store);
  return store;
}
