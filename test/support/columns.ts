// A table with one column under test, and the checks that a column of any type must pass.
import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import {
  CursorPagination,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
} from 'nestjs-filternaut';
import { Column, DataSource, Entity, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import { startApp } from './app.js';
import { createDatabase, DB } from './database.js';
import { walk } from './lists.js';

/** A value in SQL, and how a reply shows it. */
export type Sample = [sql: string, shown: unknown];

const STORED = { postgres: 'CAST(value AS text)', sqlite: 'quote(value)' }[DB] ?? 'HEX(CONCAT(value))';

export interface ColumnSetup {
  /** The type that TypeScript would record for the property. */
  propertyType?: unknown;
  /** The options of `value` in `writable`. */
  writable?: object;
  /** More options for the controller, the data source and the module. */
  view?: object;
  connection?: object;
  options?: object;
}

/** Gives `serve`, which makes a table whose `value` has these column options, and serves it at `/rows`. */
export function useColumns(create: () => Promise<{ options: object; drop(): unknown }> = createDatabase) {
  let database: Awaited<ReturnType<typeof create>>;
  let tables = 0;
  const endings: (() => unknown)[] = [];
  beforeAll(async () => void (database = await create()));
  afterEach(async () => {
    for (const ending of endings.splice(0)) await ending();
  });
  afterAll(() => database.drop());

  return async (column: object, { propertyType, writable = {}, view, connection, options }: ColumnSetup = {}) => {
    const table = `sample_${++tables}`;
    @Entity(table)
    class Row {
      @PrimaryGeneratedColumn() id: number;
      @VersionColumn({ default: 1 }) version: number;
      value: any;
    }
    if (propertyType) Reflect.defineMetadata('design:type', propertyType, Row.prototype, 'value');
    Column({ nullable: true, ...column })(Row.prototype, 'value');

    const settings = { ...database.options, entities: [Row], synchronize: true, ...connection };
    const dataSource = await new DataSource(settings as any).initialize();
    endings.unshift(() => dataSource.destroy());
    const serializer = new ModelSerializer(Row, {
      fields: ['id', 'version', 'value'],
      writable: [{ value: writable }],
    });
    const controllers = [ModelController.asView({ path: 'rows', entity: Row, serializer, ...view })];
    const app = await startApp(dataSource, { controllers, options });
    endings.unshift(app.close);
    return {
      ...app,
      dataSource,
      seed: (values: string[]) =>
        dataSource.query(`INSERT INTO ${table} (value) VALUES ${values.map((sql) => `(${sql})`).join()}`),
      /** Each row's value as the database prints it. */
      stored: async (sql = STORED): Promise<unknown[]> =>
        (await dataSource.query(`SELECT ${sql} AS stored_value FROM ${table} ORDER BY id`)).map(
          (row) => row.stored_value,
        ),
    };
  };
}

export type ColumnApp = Awaited<ReturnType<ReturnType<typeof useColumns>>>;

export const filteredBy = (...lookups: string[]) => ({
  backends: [FilterSetBackend],
  filterFields: [{ value: lookups }],
});

export const ORDERED = {
  backends: [OrderingBackend],
  orderingFields: ['value'],
  pagination: new CursorPagination({ pageSize: 1 }),
};

/** Seeds the samples and NULL. Each must be shown alike everywhere, and be stored the same when it is sent back. */
export async function expectRoundTrip(app: ColumnApp, given: Sample[]) {
  const samples: Sample[] = [...given, ['NULL', null]];
  await app.seed(samples.map(([sql]) => sql));
  const seeded = await app.stored();
  const rows = samples.map(([, value], index) => ({ id: index + 1, version: 1, value }));
  const reply = async (request) => {
    const { status, body } = await request;
    return { status, body, logged: app.errors.splice(0) };
  };

  expect(await app.rows('/rows')).toEqual(rows);
  for (const row of rows) {
    expect(await reply(app.get(`/rows/${row.id}`))).toEqual({ status: 200, body: row, logged: [] });
    expect(await reply(app.put(`/rows/${row.id}`, row))).toEqual({ status: 200, body: row, logged: [] });
  }
  expect(await app.stored()).toEqual(seeded);

  for (const { id, value } of rows) {
    const body = { id: id + rows.length, version: 1, value };
    expect(await reply(app.post('/rows', { value }))).toEqual({ status: 201, body, logged: [] });
  }
  expect(await app.stored()).toEqual([...seeded, ...seeded]);

  // Each seeded row takes the value of the next.
  for (const { id } of rows) {
    const body = { id, version: 2, value: rows[id % rows.length].value };
    expect(await reply(app.patch(`/rows/${id}`, { value: body.value }))).toEqual({ status: 200, body, logged: [] });
  }
  expect(await app.stored()).toEqual([...seeded.slice(1), seeded[0], ...seeded]);
}

/** Seeds the samples, which are in ascending order, and NULL, twice each. A cursor must pass each row once. */
export async function expectCursorToEnd(app: ColumnApp, samples: Sample[]) {
  const values = [...samples.map(([sql]) => sql), 'NULL'];
  await app.seed([...values, ...values]);
  const ascending = values.flatMap((_, index) => [index + 1, index + 1 + values.length]);
  expect(await walk(app, '/rows?ordering=value')).toEqual(ascending);
  expect(await walk(app, '/rows?ordering=-value')).toEqual(ascending.reverse());
}
