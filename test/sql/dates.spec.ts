import { describe, expect, test } from '@jest/globals';
import { applyQ, ListController, ModelController, ModelSerializer, Q } from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { MYSQL_FAMILY, NAIVE, ZONED } from '../support/database.js';

@Entity()
class Event {
  @PrimaryGeneratedColumn() id: number;
  @Column(NAIVE) naive: Date;
  @Column(ZONED) zoned: Date;
  @Column('date') day: string;
  @Column('time', { default: '09:30:00' }) clock: string;
}

// Berlin's clocks go forward on 28 March 2021 at 01:00 UTC, and back on 31 October at 01:00 UTC.
const INSTANTS = [
  '2020-12-31T23:30:00Z',
  '2021-03-27T23:00:00Z',
  '2021-03-28T01:00:00Z',
  '2021-03-28T22:00:00Z',
  '2021-10-31T00:30:00Z',
  '2021-10-31T01:30:15.250Z',
];
const seed = ({ manager }) =>
  manager.insert(
    Event,
    INSTANTS.map((text) => ({ naive: new Date(text), zoned: new Date(text), day: text.slice(0, 10) })),
  );

const db = useDatabase([Event], seed);
const ids = async (conditions, options: object = { timeZone: 'Europe/Berlin' }, { dataSource } = db) =>
  (await applyQ(dataSource.createQueryBuilder(Event, 'e').orderBy('e.id'), Q(conditions), options).getMany()).map(
    ({ id }) => id,
  );

describe.each(['naive', 'zoned'])('in Berlin, a %s column', (column) => {
  test.each([
    ['exact', '2021-03-28 03:00', [3]],
    ['exact', '2021-03-28', [2]],
    ['gt', '2021-10-31T01:30:15.249999Z', [6]],
    ['gte', '2021-10-31T01:30:15.250001Z', []],
    ['gte', '0001-01-01', [1, 2, 3, 4, 5, 6]],
    ['date', '2021-03-28', [2, 3]],
    ['date__gt', '2021-03-28', [4, 5, 6]],
    ['date__lte', '9999-12-31', [1, 2, 3, 4, 5, 6]],
    ['year', 2021, [1, 2, 3, 4, 5, 6]],
    ['year__lt', 99999, [1, 2, 3, 4, 5, 6]],
    ['year__in', [0, 2020], []],
    ['quarter', 4, [5, 6]],
    ['month__range', [1, 2], [1]],
    ['date__day', 29, [4]],
    ['week', 53, [1]],
    ['week_day', 1, [2, 3, 5, 6]],
    ['iso_week_day', 1, [4]],
    ['hour', 2, [5, 6]],
    ['hour', 3, [3]],
    ['minute', 30, [1, 5, 6]],
    ['second', 15, [6]],
    ['time', '02:30', [5]],
    ['time__gt', '02:30:15', [3, 6]],
  ])('by %s %j has the rows %j', async (lookup, value, expected) =>
    expect(await ids({ [`${column}__${lookup}`]: value })).toEqual(expected),
  );
});

test('the zone is UTC by default, and may be an offset', async () => {
  expect([
    await ids({ naive__hour: 23 }, {}),
    await ids({ zoned__hour: 1, naive__hour: 1 }, { timeZone: '+02:00' }),
  ]).toEqual([
    [1, 2],
    [1, 2],
  ]);
});

test('a date or a time never shifts', async () => {
  expect([
    await ids({ day: '2021-03-28', day__week_day: 1 }),
    await ids({ day__year: 2020, clock: '9:30', clock__hour: 9 }),
  ]).toEqual([[3, 4], [1]]);
});

test('a year and a day are ranges of the column, which an index can serve', () => {
  const q = Q({ naive__year: 2021, zoned__date__gt: '2021-01-01' });
  const sql = applyQ(db.dataSource.createQueryBuilder(Event, 'e'), q).getSql();
  expect(sql).toMatch(/WHERE.*naive\W+>=.*zoned\W+>=/);
  expect(sql).not.toMatch(/EXTRACT|strftime|YEAR\(|DATE\(/i);
});

describe('rows that other code wrote', () => {
  const other = useDatabase(
    [Event],
    (dataSource) =>
      dataSource.query(
        "INSERT INTO event (naive, zoned, day) VALUES ('2021-06-01 12:00:00', '2021-06-01 12:00:00', '2021-06-01'), ('2021-06-01 12:00:00.000', '2021-06-01 12:00:00', '2021-06-01')",
      ),
    MYSQL_FAMILY ? { timezone: 'Z' } : {},
  );
  const storageTimeZone = 'Asia/Tokyo';

  test('are read in storageTimeZone, with or without their milliseconds', async () => {
    const found = (lookup, value: unknown = '2021-06-01T03:00Z') =>
      ids({ [`naive__${lookup}`]: value }, { storageTimeZone }, other);
    expect([
      await found('exact'),
      await found('gt'),
      await found('lt'),
      await found('gte'),
      await found('hour', 3),
    ]).toEqual([[1, 2], [], [], [1, 2], [1, 2]]);
  });

  test('can have their day moved by one in either direction', async () => {
    const app = await other.serve([
      ModelController.asView({
        path: 'a',
        entity: Event,
        serializer: new ModelSerializer(Event, { fields: ['day'], writable: ['day'] }),
      }),
    ]);
    for (const day of ['2021-05-31', '2021-06-01']) expect((await app.patch('/a/1', { day })).body).toEqual({ day });
  });

  test('are shown in it, tie in order, and keep their day with or without a serializer', async () => {
    const serializer = new ModelSerializer(Event, { fields: ['id', 'naive', 'day'] });
    const controllers = [
      ListController.asView({ path: 'a', entity: Event, serializer, defaultOrdering: ['naive', '-id'] }),
      ListController.asView({ path: 'b', entity: Event }),
    ];
    const app = await other.serve({ controllers, options: { storageTimeZone } });
    expect(await app.rows('/a')).toEqual(
      [2, 1].map((id) => ({ id, naive: '2021-06-01T03:00:00.000Z', day: '2021-06-01' })),
    );
    expect((await app.rows('/b'))[0].day).toBe('2021-06-01');
  });
});
