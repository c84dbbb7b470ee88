import { describe, expect, test } from '@jest/globals';
import { setTimeout as pause } from 'node:timers/promises';
import { ModelController, ModelSerializer, ValidationError } from 'nestjs-filternaut';
import { startApp } from '../support/app.js';
import { useColumns } from '../support/columns.js';
import { DB, LEGACY } from '../support/database.js';
import { DATE_TIME_VIEW as view, expectNoonStoredAs, NOON } from '../support/driver-zones.js';
import { times } from '../support/times.js';

// PGlite needs no server, so it is part of the SQLite run. It calls import(), which Jest allows only in ESM mode.
(DB === 'sqlite' && !LEGACY ? describe : describe.skip)('PGlite', () => {
  const serve = useColumns(async () => {
    const { getPGliteInstance, PGliteDriver } = await import('typeorm-pglite');
    const { driver } = new PGliteDriver();
    const instance = await getPGliteInstance();
    // The tests share one instance, since it takes seconds to start.
    (driver.Pool.prototype as any).end = (done) => done();
    return { options: { type: 'postgres', driver }, drop: () => instance.close() };
  });

  /** Runs `work` on an app whose `postSave` is the given hook. */
  async function withHook(postSave, work) {
    const { dataSource, stored } = await serve({ type: 'int' });
    const entity = dataSource.entityMetadatas[0].target as any;
    const serializer = new ModelSerializer(entity, { fields: ['id', 'value'], writable: ['value'] });
    const controller = ModelController.asView({ path: 'rows', entity, serializer });
    Object.assign(controller.prototype, { postSave: (_request, row) => postSave(row) });
    const app = await startApp(dataSource, { controllers: [controller] });
    await work(app, () => stored('value')).finally(app.close);
  }

  test('runs overlapping writes one at a time, and stores none that got a 400', async () => {
    let [running, most] = [0, 0];
    const refuseOdd = async ({ value }) => {
      most = Math.max(most, ++running);
      await pause(20);
      running--;
      if (value % 2) throw new ValidationError('Odd values are refused.');
    };
    await withHook(refuseOdd, async (app, stored) => {
      const replies = await Promise.all(times(10, (value) => app.post('/rows', { value })));
      expect(replies.map(({ status }) => status)).toEqual(times(10, (value) => (value % 2 ? 400 : 201)));
      expect((await stored()).sort()).toEqual([0, 2, 4, 6, 8]);
      expect(most).toBe(1);
    });
  });

  test('shows a reader no row of a write that is then refused', async () => {
    let read, reading;
    const refuseLate = async () => {
      reading = read();
      await pause(200);
      throw new ValidationError('It is refused.');
    };
    await withHook(refuseLate, async (app) => {
      read = () => app.rows('/rows');
      expect((await app.post('/rows', { value: 1 })).status).toBe(400);
      expect(await reading).toEqual([]);
    });
  });

  test("gives the database's refusals their statuses, and goes on working", async () => {
    const app = await serve({ type: 'int4range', unique: true });
    const statuses = [];
    for (const value of ['[1,2)', '[1,2)', '[5,1)', '[2,3)']) {
      statuses.push((await app.post('/rows', { value })).status);
    }
    expect(statuses).toEqual([201, 409, 400, 201]);
    expect((await app.delete('/rows/1')).status).toBe(204);
    expect(await app.stored('CAST(value AS text)')).toEqual(['[2,3)']);
  });

  test.each([
    ['timestamp', {}, '2021-06-01 12:00:00'],
    ['timestamp', { storageTimeZone: 'Asia/Tokyo' }, '2021-06-01 21:00:00'],
    ['timestamptz', {}, '2021-06-01 12:00:00+00'],
  ])('holds noon UTC in a %s with the options %j as %s', async (type, options, wallClock) => {
    await expectNoonStoredAs(await serve({ type }, { view, options }), wallClock);
  });

  test.each([
    [{ type: 'date' }, '2018-11-04', '2018-11-04'],
    [{ type: 'date', array: true }, ['2018-11-04'], '{2018-11-04}'],
    [{ type: 'timestamp', array: true }, [NOON], '{"2021-06-01 12:00:00"}'],
    [{ type: 'time' }, '09:30:00', '09:30:00'],
    [{ type: 'bigint' }, '9007199254740993', '9007199254740993'],
    [{ type: 'numeric' }, '0.1', '0.1'],
    [{ type: 'boolean' }, true, 'true'],
    [{ type: 'bytea' }, { type: 'Buffer', data: [0, 255] }, '\\x00ff'],
    [{ type: 'jsonb' }, { a: [1] }, '{"a": [1]}'],
  ])('takes back what it shows for %j', async (column, value, text) => {
    const app = await serve(column);
    const row = { id: 1, version: 1, value };
    expect((await app.post('/rows', { value })).body).toEqual(row);
    expect(await app.rows('/rows')).toEqual([row]);
    expect((await app.get('/rows/1')).body).toEqual(row);
    expect((await app.put('/rows/1', row)).body).toEqual(row);
    expect(await app.stored('CAST(value AS text)')).toEqual([text]);
  });
});
