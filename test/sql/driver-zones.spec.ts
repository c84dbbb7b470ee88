// The process runs three hours behind UTC.
import { afterEach, describe, test } from '@jest/globals';
import { DataSource } from 'typeorm';
import { expectRoundTrip, useColumns } from '../support/columns.js';
import { DB, MYSQL_FAMILY } from '../support/database.js';
import { DATE_TIME_VIEW as view, expectNoonStoredAs } from '../support/driver-zones.js';

const DAYS: [string, string][] = [
  ["'2018-11-04'", '2018-11-04'],
  ["'2021-06-01'", '2021-06-01'],
];

(MYSQL_FAMILY ? describe : describe.skip)('mysql2', () => {
  const serve = useColumns();

  describe.each([
    [{}, '09:00'],
    [{ timezone: 'local' }, '09:00'],
    [{ timezone: 'Z' }, '12:00'],
    [{ timezone: '+05:30' }, '17:30'],
    [{ extra: { timezone: '-08:00' } }, '04:00'],
    // mysql2 prints a warning for a name, and uses UTC.
    [{ timezone: 'Asia/Tokyo' }, '12:00'],
    [{ dateStrings: true }, '09:00'],
    [{ dateStrings: true, timezone: 'Z' }, '12:00'],
    [{ dateStrings: ['DATETIME'], timezone: '+05:30' }, '17:30'],
    [{ dateStrings: ['DATE', 'TIMESTAMP'], timezone: '+05:30' }, '17:30'],
  ])('with %j', (connection, time) => {
    test.each(['datetime', 'timestamp'])(`holds noon UTC as ${time} in a %s`, async (type) => {
      await expectNoonStoredAs(await serve({ type }, { view, connection }), `2021-06-01 ${time}:00`);
    });

    test('does not shift a date', async () => expectRoundTrip(await serve({ type: 'date' }, { connection }), DAYS));
  });

  test.each([
    ['Z', '12:00'],
    ['%2B05:30', '17:30'],
    ['+05:30', '17:30'],
  ])('takes timezone=%s from a uri', async (timezone, time) => {
    const { url } = (await serve({ type: 'int' })).dataSource.options as any;
    const connection = {
      url: undefined,
      database: url.split('/').at(-1),
      extra: { uri: `${url}?timezone=${timezone}` },
    };
    await expectNoonStoredAs(await serve({ type: 'datetime' }, { view, connection }), `2021-06-01 ${time}:00`);
  });

  test('yields to storageTimeZone', async () => {
    const setup = {
      view,
      connection: { timezone: 'Z', dateStrings: true },
      options: { storageTimeZone: 'Asia/Tokyo' },
    };
    await expectNoonStoredAs(await serve({ type: 'datetime' }, setup), '2021-06-01 21:00:00');
  });
});

if (DB === 'postgres') {
  describe('pg', () => {
    const serve = useColumns();
    const pg = (new DataSource({ type: 'postgres' }).driver as any).postgres;
    const TIMESTAMP = 1114;
    const original = pg.types.getTypeParser(TIMESTAMP);
    const asUtc = (text) => new Date(`${text.replace(' ', 'T')}Z`);
    afterEach(() => {
      pg.defaults.parseInputDatesAsUTC = false;
      pg.types.setTypeParser(TIMESTAMP, original);
    });

    describe.each([
      ['as it comes', false, original, '09:00'],
      ['set to send and parse UTC', true, asUtc, '12:00'],
      ['set only to send UTC', true, original, '12:00'],
      ['set only to parse UTC', false, asUtc, '09:00'],
    ])('%s', (_, sendsUtc, parser, time) => {
      const serveType = (column, setup = {}) => {
        pg.defaults.parseInputDatesAsUTC = sendsUtc;
        pg.types.setTypeParser(TIMESTAMP, parser);
        return serve(column, setup);
      };

      test(`holds noon UTC as ${time} in a timestamp`, async () => {
        await expectNoonStoredAs(await serveType({ type: 'timestamp' }, { view }), `2021-06-01 ${time}:00`);
      });

      test('holds it alike in an array of timestamps', async () => {
        const app = await serveType({ type: 'timestamp', array: true });
        await expectRoundTrip(app, [[`'{2021-06-01T${time}}'`, ['2021-06-01T12:00:00.000Z']]]);
      });

      test('yields to storageTimeZone', async () => {
        const app = await serveType({ type: 'timestamp' }, { view, options: { storageTimeZone: 'Asia/Tokyo' } });
        await expectNoonStoredAs(app, '2021-06-01 21:00:00');
      });

      test('shifts neither a timestamptz nor a date', async () => {
        await expectNoonStoredAs(await serveType({ type: 'timestamptz' }, { view }), '2021-06-01 12:00:00+00');
        await expectRoundTrip(await serveType({ type: 'date' }), DAYS);
      });
    });

    test('does not shift a date that its parser makes midnight UTC', async () => {
      const DATE = 1082;
      const types = {
        getTypeParser: (oid, format) => (oid === DATE ? (day) => new Date(day) : pg.types.getTypeParser(oid, format)),
      };
      await expectRoundTrip(await serve({ type: 'date' }, { connection: { extra: { types } } }), DAYS);
    });

    test("uses the parser in the data source's own types", async () => {
      pg.defaults.parseInputDatesAsUTC = true;
      const types = {
        getTypeParser: (oid, format) => (oid === TIMESTAMP ? asUtc : pg.types.getTypeParser(oid, format)),
      };
      const app = await serve({ type: 'timestamp' }, { view, connection: { extra: { types } } });
      await expectNoonStoredAs(app, '2021-06-01 12:00:00');
    });
  });
}
