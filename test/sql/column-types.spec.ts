import { describe, expect, test } from '@jest/globals';
import { COLUMN_TYPES, SESSION, SUPPORTED_TYPES } from '../support/column-types.js';
import { expectCursorToEnd, expectRoundTrip, filteredBy, ORDERED, useColumns } from '../support/columns.js';
import { DB, MYSQL_FAMILY } from '../support/database.js';
import { testWith } from '../support/server-features.js';

const serve = useColumns();

test('every type that the driver supports has samples', () => {
  expect(SUPPORTED_TYPES.filter((type) => !COLUMN_TYPES[type])).toEqual([]);
});

describe.each(SUPPORTED_TYPES.filter((type) => COLUMN_TYPES[type]))('%s', (type) => {
  const { samples, options, needs, unordered } = COLUMN_TYPES[type];
  const serveType = (view = {}) => serve({ type, ...options }, { view, connection: SESSION });

  testWith(needs, 'takes back what it shows', async () => expectRoundTrip(await serveType(), samples));

  if (unordered) return;

  testWith(needs, 'is paged by a cursor', async () => expectCursorToEnd(await serveType(ORDERED), samples));

  if (samples.some(([, shown]) => typeof shown === 'object')) return;

  testWith(needs, 'is filtered by what it shows', async () => {
    const app = await serveType(filteredBy('exact'));
    await app.seed(samples.map(([sql]) => sql));
    for (const [index, [, shown]] of samples.entries()) {
      expect([shown, await app.ids(`/rows?value=${encodeURIComponent(String(shown))}`)]).toEqual([shown, [index + 1]]);
    }
  });
});

describe('a time that is no time of day', () => {
  const held = MYSQL_FAMILY ? ['-838:59:59', '-01:30:00', '24:00:00', '100:00:00'] : ['24:00:00'];
  const samples = held.map((time) => [`'${time}'`, time] as [string, string]);
  const onServer = DB === 'sqlite' ? test.skip : test;

  onServer('is taken back', async () => expectRoundTrip(await serve({ type: 'time' }), samples));

  onServer('is paged by a cursor', async () => {
    await expectCursorToEnd(await serve({ type: 'time' }, { view: ORDERED }), samples);
  });

  test('is refused beyond what the database holds', async () => {
    const app = await serve({ type: 'time' });
    const value = { sqlite: '24:00:00', postgres: '24:00:01' }[DB] ?? '839:00:00';
    expect((await app.post('/rows', { value })).body.errors).toEqual({
      value: [expect.stringContaining('valid time')],
    });
  });
});
