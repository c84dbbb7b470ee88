import { Controller, Get } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  BasePagination,
  LimitOffsetPagination,
  ListController,
  PageNumberPagination,
  UsePagination,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);
const serve = (pagination, options = {}) =>
  db.serve({
    controllers: [ListController.asView({ path: 'books', entity: Book, pagination })],
    options: { links: 'relative', ...options },
  });
const page = async (pagination, query = '', headers = undefined) => {
  const { status, body } = await (await serve(pagination)).get(`/books?${query}`, headers);
  return status === 200
    ? { ...body, results: body.results.map(({ id }) => id) }
    : { status, errors: Object.keys(body.errors ?? {}) };
};

describe('page numbers', () => {
  const pages = new PageNumberPagination({ pageSize: 2, maxPageSize: 4 });

  test.each([
    ['', { count: 6, next: '/books?page=2', previous: null, results: [1, 2] }],
    ['page=2&x=a+b%2Cc', { count: 6, next: '/books?x=a+b%2Cc&page=3', previous: '/books?x=a+b%2Cc', results: [3, 4] }],
    [
      'page=last&page_size=999999999999999999999',
      { count: 6, next: null, previous: '/books?page_size=999999999999999999999', results: [5, 6] },
    ],
    ...['4', '0', 'x', '1.5', '9'.repeat(400)].map((number): any => [`page=${number}`, { status: 404, errors: [] }]),
    ['page_size=-1', { status: 400, errors: ['page_size'] }],
  ])('answer case %#', async (query, expected) => expect(await page(pages, query)).toEqual(expected));

  test('may fall back to the first or the last page', async () => {
    const lenient = new PageNumberPagination({ pageSize: 2, fallback: true });
    expect([(await page(lenient, 'page=x')).results, (await page(lenient, 'page=99')).results]).toEqual([
      [1, 2],
      [5, 6],
    ]);
  });

  test("have the module's size, other names, or a size for each request", async () => {
    expect(await (await serve(undefined, { pagination: pages })).ids('/books')).toEqual([1, 2]);
    expect(
      (await page(new PageNumberPagination({ pageSize: 1, pageParam: 'p', pageSizeParam: null }), 'p=2&page_size=3'))
        .results,
    ).toEqual([2]);
    class ByUser extends PageNumberPagination {
      getPageSize = (request) => request.user.size;
    }
    expect((await page(new ByUser(), '', as({ size: 3 }))).results).toEqual([1, 2, 3]);
  });

  test('may be a parameter of the path', async () => {
    @Controller('shelves/:shelf')
    @UsePagination(pages)
    class Paged {
      @Get('page/:page') list() {
        return db.dataSource.createQueryBuilder(Book, 'b');
      }
    }
    const app = await db.serve({ controllers: [Paged], options: { links: 'relative' } });
    expect((await app.get('/shelves/2/page/2?a=1')).body).toMatchObject({
      next: '/shelves/2/page/3?a=1',
      previous: '/shelves/2/page/1?a=1',
      results: [{ id: 3 }, { id: 4 }],
    });
  });
});

test.each([
  ['limit=2&offset=1', { count: 6, next: '/books?limit=2&offset=3', previous: '/books?limit=2', results: [2, 3] }],
  ['offset=4', { count: 6, next: null, previous: '/books?limit=3&offset=1', results: [5, 6] }],
  ['limit=500', { count: 6, next: '/books?limit=5&offset=5', previous: null, results: [1, 2, 3, 4, 5] }],
  ['offset=10&limit=2', { count: 6, next: null, previous: '/books?limit=2&offset=8', results: [] }],
  ['limit=0&offset=x', { status: 400, errors: ['limit', 'offset'] }],
])('limit and offset answer %s', async (query, expected) => {
  expect(await page(new LimitOffsetPagination({ pageSize: 3, maxPageSize: 5 }), query)).toEqual(expected);
});

test('with pagination off, on a route or in the module, the reply is an array', async () => {
  for (const app of [await serve(null), await serve(undefined, { pagination: null })]) {
    expect((await app.get('/books?page=9')).body).toHaveLength(6);
  }
});

describe.each([PageNumberPagination, LimitOffsetPagination])('the count of %p', (Style) => {
  const counted = async (options, query = '') => {
    const { count, countIsExact, next } = await page(new Style({ pageSize: 2, ...options }), query);
    return [count, countIsExact, next !== null];
  };

  test('may be left out, and next is still right', async () => {
    expect([await counted({ count: 'none' }), await counted({ count: 'none' }, 'page=3&offset=4')]).toEqual([
      [null, undefined, true],
      [null, undefined, false],
    ]);
  });

  test('may be capped, and is exact up to the cap', async () => {
    expect([await counted({ count: 'capped', countCap: 5 }), await counted({ count: 'capped', countCap: 6 })]).toEqual([
      [5, false, true],
      [6, undefined, true],
    ]);
  });

  test("may be PostgreSQL's estimate, and is capped elsewhere", async () => {
    if (DB === 'postgres') await db.dataSource.query('ANALYZE book');
    expect(await counted({ count: 'estimated', countCap: 3 })).toEqual([DB === 'postgres' ? 6 : 3, false, true]);
  });
});

test('an envelope may rename its rows and nest its links', async () => {
  class Nested extends PageNumberPagination {
    getPaginatedResponse({ count, next, previous, results }: any) {
      return { links: { next, prev: previous }, total: count, [this.resultsField]: results.length };
    }
  }
  expect((await (await serve(new Nested({ pageSize: 4, resultsField: 'objects' }))).get('/books')).body).toEqual({
    links: { next: '/books?page=2', prev: null },
    total: 6,
    objects: 4,
  });
  expect(
    Object.keys((await (await serve(new PageNumberPagination({ resultsField: 'items' }))).get('/books')).body),
  ).toEqual(['count', 'next', 'previous', 'items']);
});

test('a style of your own cuts its page from the rows', async () => {
  class Tail extends BasePagination {
    async paginate(source, { link }) {
      const { rows } = await source.slice((await source.count()) - 2, 2);
      return { next: null, previous: link({ all: 1 }), results: rows };
    }
  }
  expect(await page(new Tail())).toEqual({ next: null, previous: '/books?all=1', results: [5, 6] });
});

test('an array is paginated with no database and no request', async () => {
  const items = ['a', 'b', 'c'];
  const pages = new PageNumberPagination({ pageSize: 2 });
  expect(await pages.paginateArray(items)).toEqual({ count: 3, next: '?page=2', previous: null, results: ['a', 'b'] });
  expect(await pages.paginateArray(items, 'https://example.org/x?page=2')).toEqual({
    count: 3,
    next: null,
    previous: 'https://example.org/x',
    results: ['c'],
  });
  expect((await new LimitOffsetPagination().paginateArray(items, 'offset=1&limit=1')).results).toEqual(['b']);
});
