import { expect } from '@jest/globals';
import { FilterSetBackend, OrderingBackend } from 'nestjs-filternaut';
import { type ColumnApp, filteredBy, ORDERED } from './columns.js';
import { walk } from './lists.js';

export const NOON = '2021-06-01T12:00:00.000Z';
const LATER = '2021-06-01T13:00:00.000Z';

export const DATE_TIME_VIEW = {
  ...filteredBy('exact', 'gt', 'hour'),
  ...ORDERED,
  backends: [FilterSetBackend, OrderingBackend],
};

/** `wallClock` is how the column holds {@link NOON}. Reads, filters, cursors and writes must all agree on that. */
export async function expectNoonStoredAs(app: ColumnApp, wallClock: string) {
  await app.seed([`'${wallClock}'`]);
  const row = { id: 1, version: 1, value: NOON };
  expect(await app.rows('/rows')).toEqual([row]);
  expect((await app.get('/rows/1')).body).toEqual(row);
  expect((await app.put('/rows/1', row)).body).toEqual(row);
  expect((await app.post('/rows', { value: LATER })).body).toEqual({ id: 2, version: 1, value: LATER });
  expect((await app.post('/rows', { value: NOON })).body).toEqual({ ...row, id: 3 });
  expect(await app.stored(`CASE WHEN value = '${wallClock}' THEN 'noon' END`)).toEqual(['noon', null, 'noon']);
  expect(await walk(app, `/rows?value=${NOON}`)).toEqual([1, 3]);
  expect(await walk(app, `/rows?value__gt=${NOON}`)).toEqual([2]);
  expect(await walk(app, '/rows?value__hour=13')).toEqual([2]);
  expect(await walk(app, '/rows?ordering=value')).toEqual([1, 3, 2]);
}
