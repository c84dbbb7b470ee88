import { describe, expect, test } from '@jest/globals';
import { COLUMN_TYPES, SESSION, SUPPORTED_TYPES } from '../support/column-types.js';
import { expectRoundTrip, filteredBy, useColumns } from '../support/columns.js';
import { DB } from '../support/database.js';
import { testWith } from '../support/server-features.js';

const serve = useColumns();

describe('simple-array', () => {
  test.each([
    [['a,b'], 'An item of this list cannot hold a comma.'],
    [[''], 'The only item of this list cannot be blank.'],
  ])('refuses %j, which would come back as another list', async (value, message) => {
    const app = await serve({ type: 'simple-array' });
    expect((await app.post('/rows', { value })).body.errors).toEqual({ value: [message] });
    expect(await app.stored()).toEqual([]);
  });
});

/** TypeORM cannot read or save an array of these. */
const UNSUPPORTED = /^(?:jsonb?|geometry|geography|hstore|simple-.*)$/;
/** `pg` does not parse an array of these, so it is shown as PostgreSQL prints it. */
const AS_LITERAL =
  /^(?:bit|varbit|bit varying|line|lseg|box|path|polygon|circle|macaddr8|tsvector|tsquery|xml|jsonpath|ltree|vector|halfvec|(?!numrange).*range)$/;

const literalOf = (items: string[], separator = ',') =>
  `'{${items.map((sql) => `"${sql.replace(/^'|'$/g, '').replaceAll(/["\\]/g, '\\$&')}"`).join(separator)}}'`;

(DB === 'postgres' ? describe : describe.skip)('a PostgreSQL array', () => {
  for (const [type, { samples, options, needs }] of DB === 'postgres' ? Object.entries(COLUMN_TYPES) : []) {
    if (UNSUPPORTED.test(type) || !SUPPORTED_TYPES.includes(type)) continue;
    testWith(needs, `of ${type} takes back what it shows`, async () => {
      const app = await serve({ type, ...options, array: true }, { connection: SESSION });
      const literal = literalOf(
        samples.map(([sql]) => sql),
        type === 'box' ? ';' : ',',
      );
      if (AS_LITERAL.test(type)) {
        const [{ text }] = await app.dataSource.query(
          `SELECT CAST(CAST(${literal} AS ${type === 'bit' ? 'varbit' : type}[]) AS text) AS text`,
        );
        return expectRoundTrip(app, [[literal, text]]);
      }
      await expectRoundTrip(app, [
        [literal, samples.map(([, shown]) => shown)],
        ["'{}'", []],
      ]);
    });
  }

  test.each([
    [
      'int',
      "'{{1,NULL},{3,4}}'",
      [
        [1, null],
        [3, 4],
      ],
    ],
    ['text', `'{NULL,"NULL",""}'`, [null, 'NULL', '']],
    ['date', "'{{2018-11-04},{NULL}}'", [['2018-11-04'], [null]]],
    ['numeric', "'{NULL,0.1}'", [null, '0.1']],
    ['timestamptz', "'{NULL,2021-06-01T12:00Z}'", [null, '2021-06-01T12:00:00.000Z']],
  ])('of %s keeps NULL items and further dimensions', async (type, sql, shown) => {
    await expectRoundTrip(await serve({ type, array: true }), [[sql, shown]]);
  });

  test.each([
    ['int', [1, 'x']],
    ['int', [[1], [2, 3]]],
    ['int', '{1}'],
    ['smallint', [70000]],
    ['date', ['2021-02-30']],
    ['enum', ['small', null]],
    ['enum', [['small']]],
    ['jsonb', [{ a: 1 }]],
  ])('of %s refuses %j', async (type, value) => {
    const app = await serve({ type, ...COLUMN_TYPES[type].options, array: true });
    expect((await app.post('/rows', { value })).status).toBe(400);
    expect(await app.stored()).toEqual([]);
  });

  testWith('cube', 'of cube refuses what TypeORM cannot join', async () => {
    const app = await serve({ type: 'cube', array: true });
    for (const value of [[[1], null], '{"(1)"}']) expect((await app.post('/rows', { value })).status).toBe(400);
  });

  testWith('ltree', 'of ltree takes a list too, and refuses a label that TypeORM would change', async () => {
    const app = await serve({ type: 'ltree', array: true });
    for (const value of [['a b'], '{"a b"}', [null]]) expect((await app.post('/rows', { value })).status).toBe(400);
    expect((await app.post('/rows', { value: ['a.b', 'c'] })).status).toBe(201);
    expect(await app.stored()).toEqual(['{a.b,c}']);
  });

  test.each([
    ['date', '2018-11-04', '2018-11-03'],
    ['numeric', '9007199254740993.1', '9007199254740993.2'],
  ])('of %s is filtered by an exact item', async (type, wanted, other) => {
    const app = await serve({ type, array: true }, { view: filteredBy('contains') });
    await app.seed([`'{${other}}'`, `'{${other},${wanted}}'`]);
    expect(await app.ids(`/rows?value__contains=${wanted}`)).toEqual([2]);
  });
});
