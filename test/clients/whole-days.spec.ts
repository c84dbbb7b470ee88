import { expect, test } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  applyQ,
  DateFilter,
  DateTimeFilter,
  Filter,
  FilterFields,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  LookupField,
  ModelController,
  ModelSerializer,
  Q,
  UseSerializer,
  WhereBackend,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

const asSeconds = { to: (date) => date && date.getTime() / 1000, from: (seconds) => new Date(seconds * 1000) };

@Entity()
class Visit {
  @PrimaryGeneratedColumn() id: number;
  @Column() at: Date;
  @Column('int', { transformer: asSeconds, default: 0 }) epoch: Date;
}

// In Berlin, 27 October 2024 has 25 hours. Visits 2, 3 and 4 are its first second, its noon and its last second.
const INSTANTS = ['26T21:59:59', '26T22:00:00', '27T11:00:00', '27T22:59:59', '27T23:00:00'];

const db = useDatabase([Visit], async ({ manager }) => {
  for (const at of INSTANTS.map((text) => new Date(`2024-10-${text}Z`))) await manager.save(Visit, { at, epoch: at });
});

const lookups = ['exact', 'ne', 'in', 'gt', 'gte', 'lt', 'lte', 'range'];

@Controller('visits')
@UseFilters(FilterSetBackend, FilternautBackend, WhereBackend)
@FilterFields({ at: lookups, epoch: lookups })
@FilternautFilters([
  new Filter('at', { source: 'untyped', lookups }),
  new DateFilter('at', { source: 'day', lookups }),
  new DateTimeFilter('at', { source: 'typed', inputFormats: ['dd.MM.yyyy', 'dd.MM.yyyy HH:mm'] }),
  new DateTimeFilter('until', { method: (value) => Q({ at__lte: value }) }),
])
@LookupField('at')
@UseSerializer(new ModelSerializer(Visit, { fields: ['id', 'at'], writable: ['at'] }))
class Visits extends ModelController<Visit> {}

const serve = (wholeDays = true) =>
  db.serve({ controllers: [Visits], options: { wholeDays, timeZone: 'Europe/Berlin' } });

async function expectIds(app, expected: Record<string, number[]>) {
  const found = {};
  for (const query of Object.keys(expected)) found[query] = await app.ids(`/visits?${query}`);
  expect(found).toEqual(expected);
}

test.each(['at', 'epoch', 'untyped', 'day'])("a date is that whole day in the module's zone, for %s", async (key) => {
  await expectIds(await serve(), {
    [`${key}=2024-10-27`]: [2, 3, 4],
    [`${key}=27 Oct 2024`]: [2, 3, 4],
    [`${key}__ne=2024-10-27`]: [1, 5],
    [`${key}__in=2024-10-26,2024-10-28`]: [1, 5],
    [`${key}__lte=2024-10-27`]: [1, 2, 3, 4],
    [`${key}__lt=2024-10-27`]: [1],
    [`${key}__gte=2024-10-27`]: [2, 3, 4, 5],
    [`${key}__gt=2024-10-27`]: [5],
    [`${key}__range=2024-10-26,2024-10-27`]: [1, 2, 3, 4],
    [`${key}__range=,2024-10-26`]: [1],
    [`${key}__range=0001-01-01,9999-12-31`]: [1, 2, 3, 4, 5],
  });
});

test('a value with a time is still one instant', async () => {
  await expectIds(await serve(), {
    'at=2024-10-27': [2, 3, 4],
    'at=2024-10-27T00:00': [2],
    'at__range=2024-10-27T12:00,2024-10-27': [3, 4],
    'at__range=2024-10-27,2024-10-27T12:00': [2, 3],
    'typed=27.10.2024': [2, 3, 4],
    'typed=27.10.2024 00:00': [2],
  });
});

test('a method and ?where= get the whole day too', async () => {
  await expectIds(await serve(), { 'until=2024-10-27': [1, 2, 3, 4], 'where=not at=2024-10-27': [1, 5] });
});

test('without the option, a date is its midnight', async () => {
  await expectIds(await serve(false), { 'at=2024-10-27': [2], 'untyped__lte=2024-10-27': [1, 2] });
});

test("a date in a row's address or in a body is its midnight", async () => {
  const app = await serve();
  expect((await app.get('/visits/2024-10-26')).status).toBe(404);
  const { body } = await app.patch('/visits/2024-10-27', { at: '2024-10-27' });
  expect(body).toEqual({ id: 2, at: '2024-10-26T22:00:00.000Z' });
});

test('parse takes the option', async () => {
  const parsed = new DateTimeFilter('at').parse('at=2024-10-27', { wholeDays: true, timeZone: 'Europe/Berlin' });
  const builder = db.dataSource.getRepository(Visit).createQueryBuilder('visit');
  expect(await applyQ(builder, parsed.Q).getCount()).toBe(3);
});
