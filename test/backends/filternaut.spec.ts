import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, Post, Query, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { expect, test } from '@jest/globals';
import {
  applyQ,
  CharFilter,
  ChoiceFilter,
  ComputedFields,
  ModelSerializer,
  optionsOf,
  paramsOf,
  UseSerializer,
  Filter,
  FilternautBackend,
  FilternautFilters,
  ImageFilter,
  IntegerFilter,
  ListController,
  or,
  OrderingBackend,
  Q,
  ReadOnlyModelController,
  SearchBackend,
} from 'nestjs-filternaut';
import { ADAPTER, as, useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

abstract class Books extends ReadOnlyModelController<Book> {
  constructor() {
    super(db.dataSource.getRepository(Book));
  }
}

const filters = [
  or(new CharFilter('title', { lookups: ['icontains'] }), new IntegerFilter('pages', { lookups: ['lt'] })),
  new Filter('ownerId'),
];
const view = (more = {}) =>
  ReadOnlyModelController.asView({ path: 'books', entity: Book, backends: [FilternautBackend], filters, ...more });

test('declared filters narrow a list, and a detail route too', async () => {
  const app = await db.serve([view()]);
  expect(await app.ids('/books?title=winter&pages=100&ownerId=1')).toEqual([1, 5]);
  expect([(await app.get('/books/1?title=winter')).status, (await app.get('/books/2?title=winter')).status]).toEqual([
    200, 404,
  ]);
});

test("a 400 has Nest's shape and the errors of every parameter", async () => {
  const app = await db.serve([view({ backends: [FilternautBackend, OrderingBackend] })]);
  const { status, body } = await app.get('/books?pages=x&ownerId=y&ordering=z&page_size=0');
  expect([status, body.statusCode, body.error]).toEqual([400, 400, 'Bad Request']);
  expect(Object.keys(body.errors)).toEqual(['pages', 'ownerId', 'ordering', 'page_size']);
  expect(body.message[0]).toBe('pages: Enter a whole number.');
});

test('filters may be a property, or a method that filterAttr names', async () => {
  class Custom extends FilternautBackend {
    filterAttr = 'extra';
  }
  @Controller('books')
  @UseFilters(FilternautBackend, Custom)
  class Both extends Books {
    filternautFilters = new CharFilter('status');
    extra(request) {
      return [new IntegerFilter('ownerId', { default: request.user.id })];
    }
  }
  expect(await (await db.serve([Both])).ids('/books?status=open', as({ id: 2 }))).toEqual([3]);
});

test('each of 200 concurrent requests gets its own filters from an async factory', async () => {
  @Controller('books')
  @UseFilters(FilternautBackend)
  class PerUser extends Books {
    @FilternautFilters()
    async filters({ user }) {
      await sleep(user.id);
      return new ChoiceFilter('ownerId', { choices: [user.id], default: user.id });
    }
  }
  const app = await db.serve([PerUser]);
  const users = Array.from({ length: 200 }, (_, index) => 1 + (index % 3));
  expect(await Promise.all(users.map((id) => app.ids('/books', as({ id }))))).toEqual(
    users.map((id) => [[1, 2, 5], [3, 4], [6]][id - 1]),
  );
  expect((await app.get('/books?ownerId=2', as({ id: 1 }))).status).toBe(400);
});

test('isValid and isInvalid decide what becomes of a parse, also of what a column refuses', async () => {
  const refused = [];
  class Lenient extends FilternautBackend {
    isValid = async (request, builder, parsed) =>
      applyQ(await super.isValid(request, builder, parsed), Q({ status: 'open' }));
    isInvalid(_request, builder, parsed) {
      refused.push(...Object.keys(parsed.errors));
      return applyQ(builder, Q({ id: 6 }));
    }
  }
  const app = await db.serve([view({ backends: [Lenient] })]);
  expect([
    await app.ids('/books?ownerId=2'),
    await app.ids('/books?pages=x'),
    await app.ids('/books?ownerId=x'),
  ]).toEqual([[3], [6], [6]]);
  expect(refused).toEqual(['pages', 'ownerId']);
});

test('getData filters by a body', async () => {
  class ByBody extends FilternautBackend {
    getData = (request) => request.body;
  }
  @Controller('books')
  class Searching {
    @Post() @UseFilters(ByBody) @FilternautFilters(filters) search() {
      return db.dataSource.getRepository(Book).createQueryBuilder('b');
    }
  }
  const app = await db.serve([Searching]);
  expect((await app.post('/books', { ownerId: 2 })).body.count).toBe(2);
  expect(Object.keys((await app.post('/books', { title: { a: 1 }, ownerId: { a: 1 } })).body.errors)).toEqual([
    'title',
    'ownerId',
  ]);
});

(ADAPTER === 'express' ? test : test.skip)('getData filters by an upload', async () => {
  class ByUpload extends FilternautBackend {
    getData = ({ file }: any) => ({ cover: file });
  }
  @Controller('books')
  class Searching {
    @Post()
    @UseInterceptors(FileInterceptor('cover'))
    @UseFilters(ByUpload)
    @FilternautFilters(new ImageFilter('title', { source: 'cover' }))
    search() {
      return db.dataSource.getRepository(Book).createQueryBuilder('b');
    }
  }
  const { origin } = await db.serve([Searching]);
  const upload = async (content): Promise<any> => {
    const body = new FormData();
    body.set('cover', new Blob([Buffer.from(content, 'latin1')]), 'Anonymous');
    return (await fetch(`${origin}/books`, { method: 'POST', body })).json();
  };
  expect((await upload('GIF89a\x01\x00\x01\x00\x00\x00\x00;')).results).toMatchObject([{ id: 6 }]);
  expect(Object.keys((await upload('text')).errors)).toEqual(['cover']);
});

test("the nearest filters win, and the module's backends serve a route that names none", async () => {
  @Controller('books')
  @FilternautFilters(new CharFilter('status'))
  class Nested extends Books {
    @Get('owned') @FilternautFilters(new IntegerFilter('ownerId')) owned() {
      return this.repository.createQueryBuilder('b');
    }
  }
  const app = await db.serve({ controllers: [Nested], options: { backends: [FilternautBackend] } });
  expect([
    await app.ids('/books?status=closed&ownerId=3'),
    await app.ids('/books/owned?status=closed&ownerId=3'),
  ]).toEqual([[2, 4], [6]]);
});

test("strict knows a handler's own @Query, and its code gets the route's options and parameters", async () => {
  @Controller('books')
  @UseSerializer(new ModelSerializer(Book, { fields: ['id'] }))
  @ComputedFields({ tagCount: { count: 'tags' } })
  class Own extends ListController<Book> {
    async getQueryset(request) {
      return applyQ(await super.getQueryset(request), Q({ tagCount: 2 }));
    }
    @Get('tagged') tagged(@Req() request, @Query('counts') _counts) {
      const counts = paramsOf(request).list('counts');
      return applyQ(this.repository.createQueryBuilder('b'), Q({ tagCount__in: counts }), optionsOf(request));
    }
  }
  const app = await db.serve({ controllers: [Own], options: { strict: true } });
  expect([await app.ids('/books/tagged?counts=0,2'), await app.ids('/books')]).toEqual([
    [1, 4, 5],
    [1, 5],
  ]);
});

test('strict knows the keys of each backend, under the names that the module gives them', async () => {
  const books = ListController.asView({
    path: 'books',
    entity: Book,
    backends: [FilternautBackend, SearchBackend, OrderingBackend],
    filters,
    searchFields: ['title'],
    orderingFields: ['id'],
  });
  const app = await db.serve({
    controllers: [books],
    options: { strict: true, parameterNames: { search: 'q', ordering: 'sort' } },
  });
  expect(await app.ids('/books?q=garden&sort=-id&page=1&page_size=5&ownerId=1')).toEqual([5, 1]);
  expect((await app.get('/books?search=a&pgae=2')).body.errors).toEqual({
    search: ['Unknown parameter.'],
    pgae: ['Unknown parameter. Did you mean "page"?'],
  });
});
