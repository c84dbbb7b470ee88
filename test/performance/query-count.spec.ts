import { afterEach, describe, expect, jest, test } from '@jest/globals';
import {
  CharFilter,
  CursorPagination,
  FilternautBackend,
  IntegerFilter,
  LimitOffsetPagination,
  ListController,
  ModelSerializer,
  OrderingBackend,
  SearchBackend,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';

/** Enough for a page that lies deep in the list. */
const FILLERS = 600;

/** On PostgreSQL the count is a subquery of the page's statement, which runs only if the page is full. */
const COUNT_QUERIES = DB === 'postgres' ? 0 : 1;
const COUNT = /SELECT COUNT\(\*\).*?(?=\) END|$)/;

const db = useDatabase(LIBRARY, async (dataSource) => {
  await seedLibrary(dataSource);
  const fillers = Array.from({ length: FILLERS }, (_, index) => ({ title: `Filler ${index}`, author: { id: 4 } }));
  for (let start = 0; start < FILLERS; start += 100) {
    await dataSource.manager.insert(Book, fillers.slice(start, start + 100));
  }
});

const backends = [FilternautBackend, SearchBackend, OrderingBackend];

const books = (fields: string[], more = {}) =>
  ListController.asView({
    path: 'list',
    entity: Book,
    backends,
    filters: [
      new IntegerFilter('pages', { lookups: ['gte', 'lte'] }),
      new CharFilter('status'),
      new CharFilter('author.country', { source: 'country' }),
    ],
    searchFields: ['title', 'status'],
    orderingFields: ['pages', 'author.name'],
    facetFields: ['status', 'country'],
    serializer: new ModelSerializer(Book, { fields: fields as any }),
    ...more,
  });

const authors = (fields: string[]) =>
  ListController.asView({
    path: 'list',
    entity: Author,
    backends: [FilternautBackend],
    filters: new IntegerFilter('books.reviews.stars', { source: 'stars', lookups: ['gte'] }),
    serializer: new ModelSerializer(Author, { fields: fields as any }),
  });

const FLAT = ['id', 'title'];
const TO_ONE = [...FLAT, 'author.name', 'author.mentor.name', 'author.mentor.mentor.name'];

/** Serves a controller, and gives what fetches one reply with the SQL that it took. */
async function observe(controller) {
  const app = await db.serve([controller]);
  return async (query: string) => {
    db.queries.length = 0;
    const { status, body } = await app.get(query.startsWith('http') ? query : `/list?${query}`);
    expect([status, ...app.errors]).toEqual([200]);
    const queries = [...db.queries];
    return { body, queries, counts: queries.flatMap((sql) => COUNT.exec(sql) ?? []) };
  };
}

describe('a page with an exact count', () => {
  test.each([
    ['a range', () => books(FLAT), 'pages__gte=100&pages__lte=500&ordering=pages', 3, 1],
    ['a filter with three to-one relations shown', () => books(TO_ONE), 'country=UK', FILLERS + 2, 1],
    ['a filter through two to-many relations', () => authors(['id', 'name']), 'stars=4', 3, 1],
    ['a page with its children', () => authors(['id', 'books.title']), '', 4, 2],
    ['a search in two columns', () => books(FLAT), 'search=filler', FILLERS, 1],
    ['a deep page with relations', () => books(TO_ONE), 'page=290', FILLERS + 6, 1],
  ])('%s takes a fixed number of queries', async (_name, controller, query, count, expected) => {
    const { body, queries } = await (await observe(controller()))(`page_size=2&${query}`);
    expect([body.results.length, body.count]).toEqual([2, count]);
    expect(queries).toHaveLength(expected + COUNT_QUERIES);
  });

  test('each facet adds one query', async () => {
    const get = await observe(books(FLAT));
    expect((await get('facets=status')).queries).toHaveLength(2 + COUNT_QUERIES);
    expect((await get('facets=status,country')).queries).toHaveLength(3 + COUNT_QUERIES);
  });
});

describe('the count', () => {
  test.each([
    ['a short first page', 'status=closed', 2],
    ['a page that the rows fill exactly', 'status=closed&page_size=2', 2],
    ['the last page', 'page=31', FILLERS + 6],
    ['an empty list', 'status=lost', 0],
  ])('is known from %s, with no query', async (_name, query, count) => {
    const { body, queries } = await (await observe(books(TO_ONE)))(query);
    expect(body.count).toBe(count);
    expect(queries).toHaveLength(1);
  });

  (DB === 'postgres' ? test : test.skip)("in the page's statement runs only for a full page", async () => {
    const get = await observe(books(FLAT));
    const planOf = async (query: string) =>
      JSON.stringify(await db.dataSource.query(`EXPLAIN ANALYZE ${(await get(query)).queries[0]}`));
    expect(await planOf('page=31')).toMatch(/Aggregate[^"]*never executed/);
    expect(await planOf('page=30')).not.toContain('never executed');
  });

  describe('after two full pages', () => {
    afterEach(() => jest.restoreAllMocks());

    /** Gets pages while a clock makes each seem to take this long. */
    async function afterFullPages(controller, milliseconds: number) {
      const get = await observe(controller);
      let now = 0;
      jest.spyOn(performance, 'now').mockImplementation(() => (now += milliseconds));
      for (const status of ['open', 'open']) await get(`page_size=2&status=${status}`);
      return (status: string, size = 2) => get(`page_size=${size}&status=${status}`);
    }

    const countOf = (status: string) => db.dataSource.manager.countBy(Book, { status } as any);

    test.each([
      ['a quick page shares its statement on PostgreSQL', FLAT, 0, 1 + COUNT_QUERIES],
      ['a slow page has a query of its own', FLAT, 10, 2],
      ['a page with relations has a query of its own', TO_ONE, 0, 2],
    ])('of %s', async (_name, fields, milliseconds, expected) => {
      const get = await afterFullPages(books(fields), milliseconds);
      for (const [status, size] of [
        ['open', 2],
        ['closed', 1],
        ['open', 3],
      ] as const) {
        const { body, queries } = await get(status, size);
        expect([body.count, body.results.length, queries.length]).toEqual([await countOf(status), size, expected]);
      }
    });

    test.each(['closed', 'lost'])('is right when the page of the %s books turns out short', async (status) => {
      const { body } = await (await afterFullPages(books(FLAT), 0))(status, 5);
      expect([body.count, body.results.length, body.next]).toEqual([
        await countOf(status),
        await countOf(status),
        null,
      ]);
    });
  });

  test('of a very deep page is a query of its own', async () => {
    const { body, queries } = await (
      await observe(books(FLAT, { pagination: new LimitOffsetPagination() }))
    )('offset=10000');
    expect([body.count, body.results, queries.length]).toEqual([FILLERS + 6, [], 2]);
  });

  test('has no ordering, and no join that serves only the ordering or the display', async () => {
    const { counts } = await (await observe(books([...TO_ONE, 'tags.name'])))('status=open&ordering=author.name');
    expect(counts).toHaveLength(1);
    expect(counts[0]).not.toMatch(/JOIN|ORDER BY|DISTINCT/);
  });

  test('joins only the relation that a filter needs', async () => {
    const { counts } = await (await observe(books(TO_ONE)))('country=UK');
    expect(counts[0].match(/JOIN/g)).toHaveLength(1);
  });

  test('through to-many relations has no repeated rows to remove', async () => {
    const { counts } = await (await observe(authors(['id'])))('stars=4&page_size=1');
    expect(counts[0]).toContain(DB === 'sqlite' ? 'IN (SELECT' : 'EXISTS');
    expect(counts[0]).not.toMatch(/DISTINCT|GROUP BY/);
  });
});

test('a cursor page takes one query and no count, wherever it lies', async () => {
  const get = await observe(books(TO_ONE, { pagination: new CursorPagination({ pageSize: 100 }) }));
  let next = '';
  for (let page = 0; page < 6; page++) {
    const { body, queries, counts } = await get(next);
    expect([queries.length, counts.length]).toEqual([1, 0]);
    expect(queries[0]).not.toContain('OFFSET');
    next = body.next;
  }
});

describe('children', () => {
  test.each([1, 5, 100])('come in one query for each relation on a page of %i', async (size) => {
    const { body, queries } = await (
      await observe(books([...FLAT, 'tags.name', 'reviews.stars']))
    )(`page_size=${size}`);
    expect(body.results).toHaveLength(size);
    expect(queries).toHaveLength(3 + COUNT_QUERIES);
  });

  test('come in one query for each level', async () => {
    const { queries } = await (await observe(authors(['id', 'books.title', 'books.reviews.stars'])))('page_size=3');
    expect(queries).toHaveLength(3 + COUNT_QUERIES);
  });

  test('of an empty page take no query', async () => {
    const { queries } = await (await observe(books([...FLAT, 'tags.name'])))('status=lost');
    expect(queries).toHaveLength(1);
  });
});

test.each(['page=1', 'page=29'])("only the serializer's columns are read at %s", async (query) => {
  const { queries } = await (await observe(books([...FLAT, 'author.name', 'reviews.stars'])))(query);
  const sql = queries.join('\n');
  for (const shown of ['title', 'name', 'stars']) expect(sql).toContain(shown);
  expect(sql).not.toMatch(/status|ownerId|pages|price|country|passwordHash|isAdmin|mentorId|["`]text["`]|(?<!\()\*/);
});
