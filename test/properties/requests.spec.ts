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

beforeEach(async () => {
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
  const { status } = await app.send(method, path, body);
  expect({ status: String(status), errors: app.errors.splice(0) }).toEqual({
    status: expect.stringMatching(/^[24]/),
    errors: [],
  });
}

const get = (path: string) => expectAnswer('GET', path);
const sent = fc.oneof(values.map(encoded), values.map(encoded), runOf(values.map(encoded), 2, ','), values);

describe('the answer is a result or a 4xx', () => {
  test.each(['items', 'untyped'])('for any value of a filter on /%s', (path) =>
    forAll(fc.tuple(keys, sent), 150, ([key, value]) => get(`/${path}?${key}=${value}`)),
  );

  test('for any page, size, ordering, facet or choice of fields', () => {
    const names = ['page', 'page_size', 'ordering', 'facets', 'fields', 'expand'];
    const starts = [...names.map((name) => `/items?${name}=`), '/offsets?limit=', '/offsets?offset=', '/items/'];
    return forAll(fc.tuple(fc.constantFrom(...starts), sent), 100, ([start, value]) => get(start + value));
  });

  test('for any search', () => forAll(runOf(values, 3, ' '), 60, (text) => get(`/items?search=${encoded(text)}`)));

  test('for any where', () => forAll(expressions(keys), 120, (text) => get(`/items?where=${encoded(text)}`)));

  (HAS_REGEX ? test : test.skip)('for any regular expression', () =>
    forAll(fc.tuple(fc.constantFrom('regex', 'iregex'), regexes), 150, ([lookup, pattern]) =>
      get(`/items?text__${lookup}=${encoded(pattern)}`),
    ),
  );

  test('for any made-up cursor', () => {
    const tokens = jsonTexts.map((text) => Buffer.from(text).toString('base64url'));
    return forAll(fc.oneof(sent, tokens), 30, (token) => get(`/cursors?cursor=${token}`));
  });

  test('for a real cursor with any part replaced', () => {
    const wrapped = fc.tuple(fc.constantFrom('start', 'hex'), jsonTexts).map(([key, text]) => `{"${key}":${text}}`);
    const edit = fc.tuple(fc.constantFrom(0, 2, 3, 3, 3, 3, 4, 4, 5), fc.oneof(jsonTexts, jsonTexts, wrapped));
    const input = fc.tuple(fc.constantFrom(...COLUMNS), fc.array(edit, { minLength: 3, maxLength: 3 }));
    return forAllWorlds(db.dataSource, input, 48, async ([column, edits]) => {
      const link = new URL((await app.get(`/cursors?ordering=${column}`)).body.next);
      const parts = JSON.parse(Buffer.from(link.searchParams.get('cursor'), 'base64url').toString());
      for (const [index, text] of edits) {
        const edited = parts.map((part) => JSON.stringify(part)).toSpliced(index, 1, text);
        link.searchParams.set('cursor', Buffer.from(`[${edited}]`).toString('base64url'));
        await get(link.href);
      }
    });
  });

  test('for any body, and what was stored can be read', () => {
    const member = fc.tuple(fc.constantFrom(...WRITABLE, '__proto__'), jsonTexts);
    const bodies = fc.oneof(
      { weight: 8, arbitrary: member.map(([name, text]) => `{"id":1,"rank":1,"${name}":${text}}`) },
      { weight: 1, arbitrary: jsonTexts },
    );
    const routes = fc.constantFrom('PATCH /items/1', 'PUT /items/1', 'POST /items', 'PATCH /items/bulk');
    let id = 100;
    return forAll(fc.tuple(routes, bodies), 150, async ([route, body]) => {
      const [method, path] = route.split(' ');
      const own = method === 'POST' ? body.replace('"id":1,', `"id":${id++},`) : body;
      await expectAnswer(method, path, path.endsWith('bulk') ? `[${own}]` : own);
    }).then(() => expect(app.get('/items?page_size=100')).resolves.toMatchObject({ status: 200 }));
  });
});
