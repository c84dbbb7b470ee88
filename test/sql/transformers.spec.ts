import { describe, expect, test } from '@jest/globals';
import { DateTime } from 'luxon';
import { Field, FilterSetBackend, ModelController, ModelSerializer, ValidationError } from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import {
  expectCursorToEnd,
  expectRoundTrip,
  filteredBy,
  ORDERED,
  type Sample,
  useColumns,
} from '../support/columns.js';
import { DB, NAIVE } from '../support/database.js';

/** A transformer that passes NULL through. */
const converting = (to, from) => ({
  to: (value) => (value === null || value === undefined ? value : to(value)),
  from: (value) => (value === null || value === undefined ? value : from(value)),
});

class Money {
  constructor(readonly cents: number) {}

  toJSON() {
    return (this.cents / 100).toFixed(2);
  }
}

const serve = useColumns();

const instant = (utc: string, local: string): Sample => [
  `'${DB === 'sqlite' ? utc : local}'`,
  `${utc.replace(' ', 'T')}Z`,
];

const CLASSES: [string, object, unknown, Sample[]][] = [
  [
    'a Luxon date-time',
    {
      ...NAIVE,
      transformer: converting(
        (time) => time.toJSDate(),
        (date) => DateTime.fromJSDate(date, { zone: 'utc' }),
      ),
    },
    DateTime,
    [
      instant('2021-06-01 12:00:00.000', '2021-06-01 09:00:00'),
      instant('2021-06-02 01:00:00.500', '2021-06-01 22:00:00.5'),
    ],
  ],
  [
    'a Luxon day',
    {
      type: 'date',
      transformer: converting(
        (day) => day.toISODate(),
        (text) => DateTime.fromISO(text, { zone: 'utc' }),
      ),
    },
    DateTime,
    [
      ["'2018-11-04'", '2018-11-04T00:00:00.000Z'],
      ["'2021-06-01'", '2021-06-01T00:00:00.000Z'],
    ],
  ],
  [
    'money in a decimal',
    {
      type: 'decimal',
      precision: 8,
      scale: 2,
      transformer: converting(
        (money) => (money.cents / 100).toFixed(2),
        (amount) => new Money(Math.round(amount * 100)),
      ),
    },
    Money,
    [
      ['7.5', '7.50'],
      ['19.99', '19.99'],
    ],
  ],
];

describe.each(CLASSES)('%s', (_, column, type, samples) => {
  // TypeScript records Object for a property that may be null.
  test.each([
    ['its class', type],
    ['Object', Object],
  ])('takes back what it shows, with no warning, when the property is typed as %s', async (_, propertyType) => {
    const app = await serve(column, { propertyType });
    await expectRoundTrip(app, samples);
    expect(app.warnings).toEqual([]);
  });

  test('is filtered by what it shows', async () => {
    const app = await serve(column, { propertyType: type, view: filteredBy('exact', 'gt', 'in') });
    await app.seed(samples.map(([sql]) => sql));
    const [low, high] = samples.map(([, shown]) => shown);
    expect(await app.ids(`/rows?value=${low}`)).toEqual([1]);
    expect(await app.ids(`/rows?value__gt=${low}`)).toEqual([2]);
    expect(await app.ids(`/rows?value__in=${low},${high}`)).toEqual([1, 2]);
    expect((await app.get('/rows?value=soon')).status).toBe(400);
  });

  test('is paged by a cursor', async () => {
    await expectCursorToEnd(await serve(column, { propertyType: type, view: ORDERED }), samples);
  });

  test.each([['soon'], [true], [{ a: 1 }], [[1]]])('refuses %j', async (value) => {
    const app = await serve(column, { propertyType: type });
    expect((await app.post('/rows', { value })).status).toBe(400);
    expect(await app.stored()).toEqual([]);
  });
});

describe('a class that is shown in other units than it is stored in', () => {
  const column = {
    type: 'int',
    transformer: converting(
      (money) => money.cents,
      (cents) => new Money(cents),
    ),
  };

  class MoneyField extends Field<Money> {
    readonly schema = { type: 'string' };

    protected parse(value: unknown) {
      if (!/^\d+(?:\.\d\d)?$/.test(String(value))) throw new ValidationError('Enter an amount.');
      return new Money(Math.round(Number(value) * 100));
    }
  }

  test('warns at boot that it needs a field', async () => {
    const app = await serve(column, { propertyType: Money });
    expect(app.warnings).toEqual([expect.stringMatching(/makes "value" a class.*give it a "field"/)]);
  });

  test.each(['7.50', '12.00', 12])('refuses %j and asks for a field', async (value) => {
    const app = await serve(column, { propertyType: Money });
    const { body } = await app.post('/rows', { value });
    expect(body.errors).toEqual({ value: [expect.stringContaining('needs a "field"')] });
    expect(await app.stored()).toEqual([]);
  });

  test('still takes the value that a row has', async () => {
    const app = await serve(column, { propertyType: Money });
    await app.seed(['750']);
    expect((await app.put('/rows/1', { value: '7.50' })).body).toEqual({ id: 1, version: 1, value: '7.50' });
  });

  test('is written through a field that returns the class', async () => {
    const app = await serve(column, { propertyType: Money, writable: { field: new MoneyField() } });
    await expectRoundTrip(app, [['750', '7.50']]);
    expect(app.warnings).toEqual([]);
    expect((await app.post('/rows', { value: 'free' })).body.errors).toEqual({ value: ['Enter an amount.'] });
    expect((await app.post('/rows', { value: '99999999999' })).status).toBe(400);
  });
});

describe('a key that is a value object', () => {
  class Code {
    constructor(readonly text: string) {}

    toJSON() {
      return this.text;
    }
  }

  const transformer = converting(
    (code) => code.text,
    (text) => new Code(text),
  );

  @Entity()
  class Depot {
    @PrimaryColumn('varchar', { length: 20, transformer }) id: Code;
    @Column() city: string;
  }

  @Entity()
  class Van {
    @PrimaryColumn() id: number;
    // TypeORM gives a join column no transformer unless it is declared.
    @Column('varchar', { length: 20, transformer }) depotId: Code;
    @ManyToOne(() => Depot) depot: Depot;
  }

  const db = useDatabase([Depot, Van], async (dataSource) => {
    await dataSource.query("INSERT INTO depot (id, city) VALUES ('north', 'Oslo'), ('south', 'Rome')");
  });
  const view = (path, entity, fields) =>
    ModelController.asView({
      path,
      entity,
      serializer: new ModelSerializer(entity, { fields, writable: fields }),
      backends: [FilterSetBackend],
      filterFields: fields.map((name) => ({ [name]: ['exact', 'in'] })),
    });
  const serveDepots = () => db.serve([view('depots', Depot, ['id', 'city']), view('vans', Van, ['id', 'depot'])]);
  const storedCities = async (id) =>
    (await db.dataSource.query(`SELECT city FROM depot WHERE id = '${id}'`)).map(({ city }) => city);

  test('is filtered and looked up', async () => {
    const app = await serveDepots();
    expect(await app.ids('/depots?id=south')).toEqual(['south']);
    expect(await app.ids('/depots?id__in=north,west')).toEqual(['north']);
    expect((await app.get('/depots/north')).body).toEqual({ id: 'north', city: 'Oslo' });
    expect((await app.get('/depots/west')).status).toBe(404);
  });

  test('is created once, changed and deleted', async () => {
    const app = await serveDepots();
    expect((await app.post('/depots', { id: 'east', city: 'Riga' })).body).toEqual({ id: 'east', city: 'Riga' });
    expect((await app.post('/depots', { id: 'east', city: 'Baku' })).status).toBe(409);
    expect(await storedCities('east')).toEqual(['Riga']);
    expect((await app.put('/depots/east', { id: 'east', city: 'Kyiv' })).status).toBe(200);
    expect(await storedCities('east')).toEqual(['Kyiv']);
    expect((await app.delete('/depots/east')).status).toBe(204);
    expect(await storedCities('east')).toEqual([]);
  });

  test('is linked to, and filters the rows that link to it', async () => {
    const app = await serveDepots();
    expect((await app.post('/vans', { id: 1, depot: 'north' })).body).toEqual({ id: 1, depot: 'north' });
    expect((await app.patch('/vans/1', { depot: 'west' })).status).toBe(400);
    expect(await app.rows('/vans?depot=north')).toEqual([{ id: 1, depot: 'north' }]);
    expect(await app.rows('/vans?depot=south')).toEqual([]);
  });

  test('replaces a link', async () => {
    const app = await serveDepots();
    await app.post('/vans', { id: 2, depot: 'north' });
    expect((await app.patch('/vans/2', { depot: 'south' })).body).toEqual({ id: 2, depot: 'south' });
  });
});
