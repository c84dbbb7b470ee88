import { beforeEach, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  BulkModelMixin,
  CursorPagination,
  Filter,
  FilternautBackend,
  FilterSetBackend,
  LimitOffsetPagination,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { isDeepStrictEqual } from 'node:util';
import { type TestApp, useDatabase } from '../support/app.js';
import { HAS_REGEX } from '../support/database.js';
import { encoded, expressions, jsonTexts, regexes, runOf, values } from './hostile.js';
import { forAll, TIMEOUT } from './runs.js';
import { COLUMNS, forAllWorlds, Item, store } from './world.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase([Item]);

const LOOKUPS = {
  ...Object.fromEntries([...COLUMNS, 'links'].map((column) => [column, ['exact', 'gt', 'in', 'range']])),
  text: ['exact', 'in', 'lt', 'iexact', 'startswith', 'icontains', ...(HAS_REGEX ? ['regex', 'iregex'] : [])],
  day: ['exact', 'lte', 'year', 'week'],
  naive: ['exact', 'gt', 'date', 'year__lte', 'time'],
  zoned: ['exact', 'lt', 'date__gte', 'year', 'hour'],
};
const KEYS = Object.entries(LOOKUPS).flatMap(([column, lookups]) => lookups.map((lookup) => `${column}__${lookup}`));
const keys = fc.constantFrom(...KEYS);
const WRITABLE = ['id', ...COLUMNS, 'parent', 'links'];

let app: TestApp;
/** The outcomes that the running test has met, such as `GET /items served`. */
let seen: Set<string>;

beforeEach(async () => {
  seen = new Set();
  const common = {
    entity: Item,
    backends: [FilterSetBackend, SearchBackend, OrderingBackend, WhereBackend],
    filterFields: [LOOKUPS],
    searchFields: ['text', '^parent.text', '=whole'],
    orderingFields: COLUMNS,
    serializer: new ModelSerializer(Item, { fields: WRITABLE, writable: WRITABLE, choosable: true }),
  };
  const controllers = [
    BulkModelMixin(ModelController).asView({ ...common, path: 'items', facetFields: ['rank'] }),
    ModelController.asView({ ...common, path: 'offsets', pagination: new LimitOffsetPagination() }),
    ModelController.asView({ ...common, path: 'cursors', pagination: new CursorPagination({ pageSize: 3 }) }),
    ModelController.asView({
      path: 'untyped',
      entity: Item,
      serializer: common.serializer,
      backends: [FilternautBackend],
      filters: Object.entries(LOOKUPS).map(([column, lookups]) => new Filter(column, { lookups })),
    }),
  ];
  app = await db.serve({ controllers, options: { timeZone: 'Europe/Berlin' } });
  await store(
    db.dataSource,
    [1, 2, 3].map((id) => ({ id, text: 'abc', whole: id, naive: new Date(0), zoned: new Date(0) })),
  );
});

async function expectAnswer(method: string, path: string, body?: string) {
  const reply = await app.send(method, path, body);
  const { status } = reply;
  expect({ status: String(status), errors: app.errors.splice(0) }).toEqual({
    status: expect.stringMatching(/^[24]/),
    errors: [],
  });
  const route = new URL(path, app.origin).pathname;
  seen.add(`${method} ${route} ${status < 300 ? 'served' : 'refused'}`);
  return reply;
}

/** A route that served all of the input, or refused all of it, was not tested by it. */
function expectBothOutcomes(...routes: string[]) {
  const outcomes = routes.flatMap((route) => [`${route} served`, `${route} refused`]);
  expect([...seen]).toEqual(expect.arrayContaining(outcomes));
}

const storedItems = async () => [
  await db.dataSource.query('SELECT * FROM item ORDER BY id'),
  await db.dataSource.query('SELECT * FROM link ORDER BY 1, 2'),
];
const get = (path: string) => expectAnswer('GET', path);
const sent = fc.oneof(values.map(encoded), values.map(encoded), runOf(values.map(encoded), 2, ','), values);

describe('the answer is a result or a 4xx', () => {
  test.each(['items', 'untyped'])('for any value of a filter on /%s', async (path) => {
    await forAll(fc.tuple(keys, sent), 150, ([key, value]) => get(`/${path}?${key}=${value}`));
    expectBothOutcomes(`GET /${path}`);
  });

  test('for any page, size, ordering, facet or choice of fields', async () => {
    const names = ['page', 'page_size', 'ordering', 'facets', 'fields', 'expand'];
    const starts = [...names.map((name) => `/items?${name}=`), '/offsets?limit=', '/offsets?offset=', '/items/'];
    await forAll(fc.tuple(fc.constantFrom(...starts), sent), 100, ([start, value]) => get(start + value));
    // Few hostile values are a page or a field, so each parameter also gets a good one.
    const good = ['1', '1', 'rank', 'rank', 'id', '', '1', '1', '1'];
    for (const [index, start] of starts.entries()) {
      expect([start, (await get(start + good[index])).status]).toEqual([start, 200]);
    }
    expectBothOutcomes('GET /items', 'GET /offsets');
  });

  test('for any search', async () => {
    await forAll(runOf(values, 3, ' '), 60, (text) => get(`/items?search=${encoded(text)}`));
    expectBothOutcomes('GET /items');
  });

  test('for any where', async () => {
    await forAll(expressions(keys), 120, (text) => get(`/items?where=${encoded(text)}`));
    expectBothOutcomes('GET /items');
  });

  (HAS_REGEX ? test : test.skip)('for any regular expression', async () => {
    await forAll(fc.tuple(fc.constantFrom('regex', 'iregex'), regexes), 150, ([lookup, pattern]) =>
      get(`/items?text__${lookup}=${encoded(pattern)}`),
    );
    expectBothOutcomes('GET /items');
  });

  test('for any made-up cursor', async () => {
    const tokens = jsonTexts.map((text) => Buffer.from(text).toString('base64url'));
    await forAll(fc.oneof(sent, tokens), 30, (token) => get(`/cursors?cursor=${token}`));
    await get('/cursors');
    expectBothOutcomes('GET /cursors');
  });

  test('for a real cursor with any part replaced', async () => {
    const wrapped = fc.tuple(fc.constantFrom('start', 'hex'), jsonTexts).map(([key, text]) => `{"${key}":${text}}`);
    const edit = fc.tuple(fc.constantFrom(0, 2, 3, 3, 3, 3, 4, 4, 5), fc.oneof(jsonTexts, jsonTexts, wrapped));
    const input = fc.tuple(fc.constantFrom(...COLUMNS), fc.array(edit, { minLength: 3, maxLength: 3 }));
    await forAllWorlds(db.dataSource, input, 48, async ([column, edits]) => {
      const link = new URL((await app.get(`/cursors?ordering=${column}`)).body.next);
      const parts = JSON.parse(Buffer.from(link.searchParams.get('cursor'), 'base64url').toString());
      for (const [index, text] of edits) {
        const edited = parts.map((part) => JSON.stringify(part)).toSpliced(index, 1, text);
        link.searchParams.set('cursor', Buffer.from(`[${edited}]`).toString('base64url'));
        await get(link.href);
      }
    });
    expectBothOutcomes('GET /cursors');
  });

  test('for any body, and what was stored can be read', async () => {
    const member = fc.tuple(fc.constantFrom(...WRITABLE, '__proto__'), jsonTexts);
    const bodies = fc.oneof(
      { weight: 8, arbitrary: member.map(([name, text]) => `{"id":1,"rank":1,"${name}":${text}}`) },
      { weight: 1, arbitrary: jsonTexts },
    );
    const routes = ['PATCH /items/1', 'PUT /items/1', 'POST /items', 'PATCH /items/bulk'];
    let id = 100;
    await forAll(fc.tuple(fc.constantFrom(...routes), bodies), 150, async ([route, body]) => {
      const [method, path] = route.split(' ');
      const own = method === 'POST' ? body.replace('"id":1,', `"id":${id++},`) : body;
      const before = await storedItems();
      const reply = await expectAnswer(method, path, path.endsWith('bulk') ? `[${own}]` : own);
      if (reply.status >= 400) return expect(await storedItems()).toEqual(before);
      const [row] = [reply.body].flat();
      expect((await get(`/items/${row.id}`)).body).toEqual(row);
      if (!isDeepStrictEqual(await storedItems(), before)) seen.add(`${route} stored`);
    });
    expectBothOutcomes(...routes);
    expect([...seen]).toEqual(expect.arrayContaining(routes.map((route) => `${route} stored`)));
    expect(await app.ids('/items?page_size=100')).toEqual(expect.arrayContaining([1, 2, 3]));
  });
});

test("a client's text is in no SQL, from a body, a filter, a search, a where or a cursor", async () => {
  const text = "needle' --";
  const value = encoded(text);
  db.queries.length = 0;
  await app.patch('/items/1', { text });
  await app.post('/items', { id: 4, rank: 0, text });
  const queries = [
    ...LOOKUPS.text.filter((lookup) => lookup !== 'lt').map((lookup) => `text__${lookup}=${value}`),
    `search=${value.replace('%20--', '')}`,
    `where=text="${value}"`,
  ];
  for (const query of queries) expect([query, await app.ids(`/items?${query}`)]).toEqual([query, [1, 4]]);
  const { next } = (await app.get('/cursors?ordering=text')).body;
  expect(await app.ids(next)).toEqual([4]);
  expect(db.queries.length).toBeGreaterThan(queries.length);
  expect(db.queries.filter((sql) => /needle/i.test(sql))).toEqual([]);
});
