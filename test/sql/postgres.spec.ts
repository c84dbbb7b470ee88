import { describe, expect, test } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import { FilterSetBackend, ModelController, ModelSerializer, SearchBackend } from 'nestjs-filternaut';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { startApp, useDatabase } from '../support/app.js';
import { COLUMN_TYPES, SUPPORTED_TYPES } from '../support/column-types.js';
import { filteredBy, useColumns } from '../support/columns.js';
import { DB } from '../support/database.js';
import { testWith } from '../support/server-features.js';

const describeOnPostgres = DB === 'postgres' ? describe : describe.skip;

describeOnPostgres('text that a PostgreSQL type refuses', () => {
  const serve = useColumns();
  const REFUSED = [
    ['int4range', '[5,1)'],
    ['daterange', 'soon'],
    ['int4multirange', '{[1,'],
    ['ltree', 'a.b!'],
    ['tsvector', "'open"],
    ['tsquery', 'a & & b'],
    ['hstore', 'a=>'],
    ['xml', '<a>'],
    ['jsonpath', '$.['],
    ['inet', '192.0.2.300'],
    ['macaddr', '08:00'],
    ['money', 'plenty'],
    ['bit', '012'],
    ['interval', 'a while'],
    ['point', '(1,'],
    ['polygon', '((0,0'],
    ['timetz', '25:00+00'],
    ['cube', '(1,'],
    ['vector', '[1,'],
    ['halfvec', '[1,2,1e9]'],
    ['geometry', 'POINT(1'],
  ];

  for (const [type, value] of REFUSED) {
    const { options, needs } = COLUMN_TYPES[type] ?? {};
    // TypeORM 0.3.26 lacks some of the types.
    if (!SUPPORTED_TYPES.includes(type)) continue;
    testWith(needs, `is a 400 in a body and in a filter: ${type}`, async () => {
      const app = await serve({ type, ...options }, { view: filteredBy('exact') });
      expect((await app.post('/rows', { value })).status).toBe(400);
      expect(await app.stored()).toEqual([]);
      await app.seed([COLUMN_TYPES[type].samples[0][0]]);
      expect((await app.get(`/rows?value=${encodeURIComponent(value)}`)).status).toBe(400);
      expect(app.errors).toEqual([]);
    });
  }

  if (SUPPORTED_TYPES.includes('vector')) {
    testWith('vector', 'is a 400 for a vector of another length than its column', async () => {
      const app = await serve({ type: 'vector', length: 3 });
      for (const value of ['[1,2]', [1, 2]]) expect((await app.post('/rows', { value })).status).toBe(400);
    });
  }

  testWith('postgis', 'is a 400 for a geometry of another kind than its column', async () => {
    const app = await serve({ type: 'geometry', spatialFeatureType: 'Point', srid: 4326 });
    const value = {
      type: 'MultiPoint',
      coordinates: [
        [1, 2],
        [3, 4],
      ],
    };
    expect((await app.post('/rows', { value })).status).toBe(400);
  });
});

describeOnPostgres('a non-deterministic collation', () => {
  const serve = useColumns();
  const LOOKUPS = ['exact', 'iexact', 'contains', 'icontains', 'startswith', 'iendswith', 'regex', 'iregex'];

  for (const declared of [true, false]) {
    testWith(
      'icu',
      `decides exact but no pattern, when the entity ${declared ? 'names' : 'does not name'} it`,
      async () => {
        const { dataSource } = await serve({ type: 'text' });
        await dataSource.query(
          "CREATE COLLATION IF NOT EXISTS loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)",
        );
        const view = {
          ...filteredBy(...LOOKUPS),
          backends: [FilterSetBackend, SearchBackend],
          searchFields: ['value'],
        };
        const app = await serve({ type: 'text', collation: declared ? 'loose' : undefined }, { view });
        const [{ tableName }] = app.dataSource.entityMetadatas;
        await dataSource.query(`ALTER TABLE ${tableName} ALTER value TYPE text COLLATE loose`);
        await app.seed(["'Café'", "'cafe'", "'Tea'"]);

        const expected = {
          'value=CAFE': [1, 2],
          'value__iexact=CAFE': [2],
          'value__contains=Caf': [1],
          'value__icontains=CAF': [1, 2],
          'value__icontains=FÉ': [1],
          'value__startswith=c': [2],
          'value__iendswith=EA': [3],
          'value__regex=^C': [1],
          'value__iregex=^C': [1, 2],
          'search=caf': [1, 2],
        };
        for (const [query, ids] of Object.entries(expected)) {
          expect([query, await app.ids(`/rows?${query}`)]).toEqual([query, ids]);
        }
      },
    );
  }
});

describeOnPostgres('a PUT that creates a row with a counted key', () => {
  @Entity()
  class Ticket {
    @PrimaryGeneratedColumn('identity', { generatedIdentity: 'ALWAYS' }) id: number;
    @Column() title: string;
  }

  @Entity()
  class Note {
    @PrimaryGeneratedColumn() id: number;
    @Column() title: string;
  }

  const db = useDatabase([Ticket, Note]);
  const view = (entity) =>
    ModelController.asView({
      path: 'rows',
      entity,
      putAsCreate: true,
      serializer: new ModelSerializer(entity, { fields: ['id', 'title'], writable: ['title'] }),
    });

  test('gives its key to a GENERATED ALWAYS column, and later creates count on from it', async () => {
    const app = await db.serve([view(Ticket)]);
    expect(await app.put('/rows/40', { title: 'put' })).toMatchObject({ status: 201, body: { id: 40 } });
    expect((await app.put('/rows/7', { title: 'lower' })).status).toBe(201);
    expect((await app.put('/rows/40', { title: 'again' })).status).toBe(200);
    expect((await app.post('/rows', { title: 'posted' })).status).toBe(201);
    expect(await db.dataSource.query('SELECT id, title FROM ticket ORDER BY id')).toEqual([
      { id: 7, title: 'lower' },
      { id: 40, title: 'again' },
      { id: 41, title: 'posted' },
    ]);
  });

  test('stores the row and leaves the counter alone for a role that may not call setval', async () => {
    const role = `filternaut_test_${randomUUID().slice(0, 8)}`;
    await db.dataSource.query(
      `CREATE ROLE ${role}; GRANT ALL ON note TO ${role}; GRANT USAGE ON note_id_seq TO ${role}`,
    );
    const limited = new DataSource({
      type: 'postgres',
      url: db.url,
      entities: [Note],
      extra: { options: `-c role=${role}` },
    });
    try {
      const app = await startApp(await limited.initialize(), { controllers: [view(Note)] });
      await app.put('/rows/40', { title: 'put' });
      await app.post('/rows', { title: 'posted' });
      await app.close();
      await expect(limited.query("SELECT setval('note_id_seq', 9)")).rejects.toThrow('permission denied');
    } finally {
      await limited.destroy();
      await db.dataSource.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    }
    expect(await db.dataSource.query('SELECT id, title FROM note ORDER BY id')).toEqual([
      { id: 1, title: 'posted' },
      { id: 40, title: 'put' },
    ]);
  });
});
