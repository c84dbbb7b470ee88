import { afterAll, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  CursorPagination,
  type FilternautOptions,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { startApp, type TestApp, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { times } from '../support/times.js';
import { Item, store } from './world.js';

const LATIN = 'Ékis'.repeat(512);
const ASCII = 'Kiss'.repeat(512);
const GREEK = 'Θισβ'.repeat(512);
const ASTRAL = '𐐀'.repeat(2048);

const dayAt = (index: number) => new Date(Date.UTC(2020, 0, 1 + index, 12));
const WORDS = times(32, (index) => `wörd${index}x`);

const [naive, zoned] = [dayAt(999), dayAt(999)];
const ROWS = [
  { id: 1, text: LATIN, whole: 999, price: '999.5', day: '2022-09-26', naive, zoned, links: [2] },
  { id: 2, text: GREEK, whole: 1000, day: '2022-09-27', naive: dayAt(1000), zoned: dayAt(1000), parent: 1, links: [3] },
  { id: 3, text: ASCII, parent: 2, links: [5] },
  { id: 4, text: ASTRAL },
  { id: 5, text: WORDS.join(' '), parent: 4 },
];

const db = useDatabase([Item]);
let app: TestApp;

function setup(options: FilternautOptions = {}) {
  const dates = ['in', 'date__in', 'time__in', 'hour'];
  const view = {
    entity: Item,
    backends: [FilterSetBackend, SearchBackend, OrderingBackend, WhereBackend],
    filterFields: [
      { text: ['exact', 'in', 'iexact', 'contains', 'icontains'], whole: ['in'], price: ['in'], day: ['in'] },
      { naive: dates, zoned: dates, 'children.links': ['exact'], 'links.children': ['exact'], links: ['in'] },
    ],
    searchFields: ['text', 'children.text', 'links.parent.text'],
    orderingFields: ['text'],
    serializer: new ModelSerializer(Item, { fields: ['id'], writable: ['id', 'rank', 'whole', 'links'] }),
  };
  return {
    controllers: [
      BulkModelMixin(ModelController).asView({ ...view, path: 'items', facetFields: ['whole'] }),
      ModelController.asView({ ...view, path: 'cursors', pagination: new CursorPagination({ pageSize: 1 }) }),
      ModelController.asView({ ...view, path: 'linked', searchFields: ['links.text'] }),
    ],
    // A query that the planner cannot finish then fails its test, and does not outlive it.
    options: { timeZone: 'Europe/Berlin', queryTimeout: 30_000, ...options },
    // Node's own limit on a URL would come before ours.
    configure: (nest) => (nest.getHttpServer().maxHeaderSize = 2 ** 22),
  };
}

beforeAll(async () => {
  app = await startApp(db.dataSource, setup());
});
beforeEach(() => store(db.dataSource, ROWS));
afterAll(() => app.close());

const query = (key: string, value: unknown) => `/items?${key}=${encodeURI(String(value))}`;
const numbers = (length: number) => times(length, (index) => index);
const terms = (length: number, term: (index: number) => string, joiner = 'or') =>
  times(length, term).join(` ${joiner} `);

describe('input at a limit works', () => {
  const days = times(1000, (index) => dayAt(index).toISOString().slice(0, 10));
  const instants = times(1000, (index) => dayAt(index).toISOString());

  test.each([
    ['whole__in', numbers(1000)],
    ['price__in', times(1000, (index) => `${index}.5`)],
    ['day__in', days],
    ['naive__in', instants],
    ['zoned__in', instants],
    ['naive__date__in', days],
    ['zoned__date__in', days],
  ])('1,000 items for %s', async (key, items) => {
    expect(await app.ids(query(key, items))).toEqual([1]);
  });

  test('1,000 times of day with fractions, in a time zone', async () => {
    const items = times(1000, (index) => `14:00:00.${String(index).padStart(3, '0')}`);
    expect(await app.ids(query('naive__time__in', items))).toEqual([1, 2]);
  });

  test('1,000 texts, one of 2,048 characters', async () => {
    expect(await app.ids(query('text__in', [...times(999, (index) => `é:x${index}`), GREEK]))).toEqual([2]);
  });

  test('2,000 values in one request, with a count and a facet', async () => {
    const { body } = await app.get(`${query('naive__in', instants)}&zoned__in=${instants.slice(1)}&facets=whole`);
    expect(body).toMatchObject({ count: 1, facets: { whole: [{ value: 999, count: 1 }] } });
  });

  describe.each([
    ['Latin', LATIN, 1],
    ['Greek', GREEK, 2],
    ['ASCII', ASCII, 3],
    ['Deseret', ASTRAL, 4],
  ])('2,048 characters of %s', (_, text, id) => {
    test.each(['exact', 'contains', 'iexact', 'icontains'])('for %s', async (lookup) => {
      const value = lookup.startsWith('i') ? text.toLowerCase() : text;
      expect(await app.ids(query(`text__${lookup}`, value))).toEqual([id]);
    });
  });

  test('a cursor after a row with 2,048 characters', async () => {
    const ids = [];
    for (let url = '/cursors?ordering=text'; url && ids.length < 10;) {
      const { body } = await app.get(url);
      ids.push(body.results[0].id);
      url = body.next;
    }
    expect(ids).toEqual([3, 5, 1, 2, 4]);
  });

  test('32 search terms over to-many paths', async () => {
    expect(await app.ids(query('search', WORDS.join(' ').toUpperCase()))).toEqual([4, 5]);
  });

  test('32 search terms that must each find a related row', async () => {
    expect(await app.ids(`/linked?search=${WORDS}`)).toEqual([3]);
  });

  test('a where of 100 terms over to-many paths', async () => {
    const any = terms(100, (index) => `children__links=${index + 5}`);
    const none = terms(100, (index) => `not links__children=${index}`, 'and');
    expect(await app.ids(query('where', any))).toEqual([2]);
    expect(await app.ids(query('where', none))).toEqual([2, 3, 4, 5]);
  });

  test('a where of 100 terms that must each find a related row', async () => {
    const every = terms(100, (index) => `links__in=2,${index + 10}`, 'and');
    expect(await app.ids(query('where', every))).toEqual([1]);
  });

  (DB === 'postgres' ? test : test.skip)('PostgreSQL compiles no long condition, and keeps its setting', async () => {
    const settingsFor = async (length: number) => {
      db.queries.length = 0;
      await app.ids(
        query(
          'where',
          terms(length, (index) => `children__links=${index}`),
        ),
      );
      return db.queries.filter((sql) => sql.startsWith('SET LOCAL jit'));
    };
    expect([await settingsFor(2), await settingsFor(100)]).toEqual([[], ['SET LOCAL jit = off']]);
    expect(await db.dataSource.query("SELECT source FROM pg_settings WHERE name = 'jit'")).not.toEqual([
      { source: 'session' },
    ]);
  });

  test('a where of 100 transforms in a time zone', async () => {
    const any = terms(100, (index) => `naive__hour=${index % 24}`);
    expect(await app.ids(query('where', any))).toEqual([1, 2]);
  });

  test('a where of 100 terms on 20 levels over to-many paths', async () => {
    const level = 'links__children=9 or children__links=9 or links__children=3 and children__links=3 and (';
    const rest = terms(20, (index) => `children__links=${index}`);
    expect(await app.ids(query('where', level.repeat(20) + rest + ')'.repeat(20)))).toEqual([1]);
  });

  test('a where of 20 negations', async () => {
    expect(await app.ids(query('where', `${'not '.repeat(20)}children__links=3`))).toEqual([1]);
  });

  test('a where of 8,192 characters, all of them lists', async () => {
    const lists = terms(4, () => `whole__in=${'1,'.repeat(998)}999`);
    expect(await app.ids(query('where', lists.padEnd(8192)))).toEqual([1]);
  });

  test('1,000 rows in one write, and 1,000 related ids in one body', async () => {
    const rows = times(1000, (index) => ({ id: 100 + index, rank: 0 }));
    expect((await app.post('/items/bulk', rows)).status).toBe(201);
    expect((await app.patch('/items/5', { links: rows.map(({ id }) => id) })).status).toBe(200);
    expect(await app.ids('/items?links__in=1099')).toEqual([5]);
  });
});

describe('input past a limit gets a 400 that names it', () => {
  const refusal = (things: string, limit: number) => ({
    status: 400,
    body: { message: [expect.stringMatching(`Too many ${things}.*: the limit is ${limit}\\.`)] },
  });

  test.each([
    ['items with commas', query('whole__in', numbers(1001)), 'items', 1000],
    ['items with a repeated key', `/items?${'whole__in=1&'.repeat(1001)}`, 'items', 1000],
    ['items in a where', query('where', `whole__in=${numbers(1001)}`), 'items', 1000],
    ['ordering terms', query('ordering', 'text,'.repeat(1001)), 'items', 1000],
    ['characters in a value', query('text', `${GREEK}a`), 'characters', 2048],
    ['characters outside the basic plane', query('text', `${ASTRAL}a`), 'characters', 2048],
    ['characters in an item', query('text__in', `a,${LATIN}a`), 'characters', 2048],
    ['characters in a search', query('search', `${LATIN}a`), 'characters', 2048],
    ['characters in a value of a where', query('where', `text=${LATIN}a`), 'characters', 2048],
    ['characters in a where', query('where', 'text=a'.padEnd(8193)), 'characters', 8192],
    ['keys', `/items?${numbers(2001).join('=1&')}=1`, 'values', 2000],
    ['values', `${query('whole__in', numbers(1000))}&price__in=${numbers(1000)}&text=a`, 'values', 2000],
    ['search terms', query('search', [...WORDS, 'more']), 'search terms', 32],
    ['terms in a where', query('where', `${'text=a or '.repeat(100)}text=a`), 'terms', 100],
    ['brackets', query('where', `${'('.repeat(21)}text=a${')'.repeat(21)}`), 'levels', 20],
    ['negations', query('where', `${'not '.repeat(21)}text=a`), 'levels', 20],
  ])('%s', async (_, path, things, limit) => {
    db.queries.length = 0;
    expect(await app.get(path)).toMatchObject(refusal(things, limit));
    expect(db.queries).toEqual([]);
  });

  test('in a body', async () => {
    const rows = times(1001, (index) => ({ id: 100 + index, rank: 0 }));
    expect(await app.post('/items/bulk', rows)).toMatchObject(refusal('items', 1000));
    expect(await app.patch('/items/1', { links: numbers(1001) })).toMatchObject(refusal('items', 1000));
    expect(await app.patch('/items/1', { whole: '1'.repeat(2049) })).toMatchObject(refusal('characters', 2048));
    expect(await app.patch('/items/1', { links: [2, '1'.repeat(2049)] })).toMatchObject(refusal('characters', 2048));
  });

  test.each([
    ['listItems', 'whole__in=1,2,3', 'items'],
    ['valueLength', 'text=abc', 'characters'],
    ['values', 'a=1&b=2&c=3', 'values'],
    ['searchTerms', 'search=a+b+c', 'search terms'],
    ['whereLength', 'where=text=a', 'characters'],
    ['whereTerms', 'where=text=a+or+text=b+or+text=c', 'terms'],
    ['whereDepth', 'where=(((text=a)))', 'levels'],
  ])('where the module sets %s', async (name, params, things) => {
    const strict = await db.serve(setup({ limits: { [name]: 2 } }));
    expect(await strict.get(`/items?${params}`)).toMatchObject(refusal(things, 2));
  });
});

test('a facet leaves out the rarest values past its limit', async () => {
  const rows = times(102, (index) => ({ id: index + 1, whole: Math.min(index, 100) }));
  await store(db.dataSource, rows);
  const { whole } = (await app.get('/items?facets=whole')).body.facets;
  expect(whole).toHaveLength(100);
  expect(whole[0]).toEqual({ value: 100, count: 2 });
});
