import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { LRUCache } from 'lru-cache';
import {
  applyQ,
  BaseFilterBackend,
  CursorPagination,
  FilterSetBackend,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  ReadOnlyModelController,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { SelectQueryBuilder } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);
afterEach(() => void jest.restoreAllMocks());

const books = (more = {}) =>
  ReadOnlyModelController.asView({
    path: 'books',
    entity: Book,
    backends: [FilterSetBackend, SearchBackend, OrderingBackend, WhereBackend],
    filterFields: ['status', 'author.name', { pages: ['gte', 'in'] }],
    searchFields: ['title'],
    orderingFields: ['pages'],
    facetFields: ['status'],
    serializer: new ModelSerializer(Book, { fields: ['id', 'author.name', 'tags.name'], choosable: true }),
    ...more,
  });

const owned = ({ user }: any) => Q({ ownerId: user.id });

class OwnerBackend extends BaseFilterBackend {
  filterQueryset = (request, builder) => applyQ(builder, owned(request));
}

describe('SQL is written once for each shape', () => {
  const OWN = { 1: [1, 2], 2: [3] };
  test.each([
    ['with no rules', {}, {}, { 1: [1, 2, 3], 2: [2, 3] }],
    ['under policies', {}, { policies: [policy(Book, { read: owned }), policy(Author, { read: true })] }, OWN],
    [
      "under an app's backend that uses applyQ",
      { backends: [OwnerBackend, FilterSetBackend, OrderingBackend], searchFields: undefined },
      {},
      OWN,
    ],
    ['with a cursor', { pagination: new CursorPagination() }, {}, { 1: [1, 2, 3], 2: [2, 3] }],
    ['with no serializer', { serializer: undefined }, {}, { 1: [1, 2, 3], 2: [2, 3] }],
  ])('%s', async (_name, more, options, expected) => {
    const app = await db.serve({ controllers: [books(more)], options });
    const ask = (id) =>
      app.ids(`/books?pages__gte=${id * 100}&ordering=pages&facets=status&fields=id,tags`, as({ id }));
    expect(await ask(1)).toEqual(expected[1]);
    const rendering = jest.spyOn(SelectQueryBuilder.prototype as any, 'createSelectExpression');
    expect(await ask(2)).toEqual(expected[2]);
    expect(rendering).not.toHaveBeenCalled();
    // The spy does see SQL being written.
    db.dataSource.createQueryBuilder(Book, 'book').getQuery();
    expect(rendering).toHaveBeenCalled();
  });
});

test('the cache holds no value of a request, and is bounded', async () => {
  const app = await db.serve({ controllers: [books()], options: { policies: [policy(Book, { read: owned })] } });
  const storing = jest.spyOn(LRUCache.prototype, 'set');
  const query = 'search=needle&where=status=needle&pages__in=31337,31338&page_size=37&page=1&facets=status';
  expect(await app.ids(`/books?${query}`, as({ id: 31339 }))).toEqual([]);
  const stored = storing.mock.calls.filter(([, value]: any) => value.slots);
  expect(stored).toHaveLength(2);
  const texts = stored.map(([key, { compiled }]: any) => JSON.stringify([key, compiled.sql, compiled.parameters]));
  expect(texts.join()).not.toMatch(/needle|3133|LIMIT 38/i);
  for (const cache of storing.mock.contexts as any[]) expect(cache.max).toBeGreaterThan(0);
});

test("a package that patches TypeORM's builder still adds its condition to each query", async () => {
  const app = await db.serve([books({ serializer: new ModelSerializer(Book, { fields: ['id'] }) })]);
  const { getQuery } = SelectQueryBuilder.prototype;
  let owner = 1;
  jest.spyOn(SelectQueryBuilder.prototype, 'getQuery').mockImplementation(function () {
    return getQuery.call(this.andWhere(`${this.escape('ownerId')} = ${owner}`));
  });
  expect(await app.ids('/books')).toEqual([1, 2, 5]);
  owner = 2;
  expect(await app.ids('/books')).toEqual([3, 4]);
});

test("a computed field's SQL function runs for each request", async () => {
  let factor = 1;
  const computedFields = { weight: { type: 'integer', sql: (column) => `${column('id')} * ${factor}` } };
  const app = await db.serve([
    books({ computedFields, serializer: new ModelSerializer<any>(Book, { fields: ['weight'] }) }),
  ]);
  expect((await app.get('/books/2')).body).toEqual({ weight: 2 });
  factor = 3;
  expect((await app.get('/books/2')).body).toEqual({ weight: 6 });
});

test('a backend that uses the builder finds the conditions of those before it', async () => {
  let seen;
  class Looking extends BaseFilterBackend {
    async filterQueryset(_request, builder) {
      seen = (await builder.clone().getMany()).map(({ id }) => id);
      return builder.orWhere(`${builder.alias}.pages > :pages`, { pages: 100 });
    }
  }
  const backends = [FilterSetBackend, Looking, SearchBackend, OrderingBackend];
  const app = await db.serve([books({ backends })]);
  expect(await app.ids('/books?status=open&search=garden')).toEqual([1]);
  expect(seen.toSorted()).toEqual([1, 3, 5, 6]);
});

test('a detail takes one query, and one more for each to-many relation', async () => {
  const app = await db.serve([books()]);
  db.queries.length = 0;
  expect((await app.get('/books/3?fields=id,author')).body).toEqual({ id: 3, author: { name: 'Ada Stone' } });
  expect(db.queries).toHaveLength(1);
  expect((await app.get('/books/3')).body.tags).toEqual([{ name: 'novel' }]);
  expect(db.queries).toHaveLength(3);
});

(DB === 'sqlite' ? describe.skip : describe)('the count and the facets', () => {
  /** The reply, and the most queries that were under way at one time, as a subscriber sees them. */
  async function watch(app, url) {
    let [running, most] = [0, 0];
    const subscriber = {
      async beforeQuery() {
        most = Math.max(most, ++running);
        await new Promise((resolve) => setTimeout(resolve, 100));
      },
      afterQuery: () => void running--,
    };
    db.dataSource.subscribers.push(subscriber);
    const { body } = await app.get(url).finally(() => db.dataSource.subscribers.pop());
    return { body, most };
  }

  test('run beside the page, the count once two pages in a row have been full', async () => {
    const app = await db.serve([books()]);
    const url = '/books?page_size=2&facets=status&fields=id';
    const [first, second, third] = [await watch(app, url), await watch(app, url), await watch(app, url)];
    expect([first.most, second.most, third.most]).toEqual([2, 2, 3]);
    expect(third.body).toEqual(first.body);
    expect(third.body).toMatchObject({ count: 6, facets: { status: [{ count: 4 }, { count: 2 }] } });
  });

  test('run one after another if the pool has no connection to spare', async () => {
    const app = await db.serve([books()]);
    const url = '/books?page_size=2&facets=status&fields=id';
    const expected = (await app.get(url)).body;
    expect(expected).toMatchObject({ count: 6, facets: { status: [{ count: 4 }, { count: 2 }] } });
    await app.get(url);
    const held = Array.from({ length: 9 }, () => db.dataSource.createQueryRunner());
    for (const runner of held) await runner.connect();
    const busy = await watch(app, url).finally(() => Promise.all(held.map((runner) => runner.release())));
    expect(busy).toEqual({ body: expected, most: 1 });
  });
});

(DB === 'sqlite' ? test : test.skip)('search ignores case also if a pragma makes LIKE heed it', async () => {
  const app = await db.serve([books()]);
  await db.dataSource.query('PRAGMA case_sensitive_like = ON');
  const found = await app
    .ids('/books?search=GARDEN')
    .finally(() => db.dataSource.query('PRAGMA case_sensitive_like = OFF'));
  expect(found).toEqual([1, 5]);
});
