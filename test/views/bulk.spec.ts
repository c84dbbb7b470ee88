import { Controller, UseFilters, UseGuards } from '@nestjs/common';
import { beforeEach, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  CharFilter,
  FilternautBackend,
  FilternautFilters,
  IntegerFilter,
  ListCreateController,
  ModelController,
  ModelSerializer,
  UsePermissions,
  UseSerializer,
  ValidationError,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Book, LIBRARY, resetLibrary } from '../support/library.js';
import { OwnerBackend } from '../support/lists.js';

const db = useDatabase(LIBRARY);
beforeEach(() => resetLibrary(db.dataSource));

class NotBookTwo {
  hasObjectPermission = (_request, _view, book) => book.id !== 2;
}

@Controller('books')
@UseFilters(OwnerBackend, FilternautBackend)
@FilternautFilters([
  new CharFilter('status', { lookups: ['exact', 'in'] }),
  new IntegerFilter('id', { lookups: ['gt'], default: 0, defaultLookup: 'gt' }),
])
@UsePermissions(NotBookTwo)
@UseSerializer(new ModelSerializer(Book, { fields: ['id', 'title', 'author'], writable: ['title', 'author'] }))
class Books extends BulkModelMixin(ModelController<Book>) {
  postSave(_request, { title }) {
    if (title === 'refused') throw new ValidationError({ title: 'No.' });
  }
}

const me = as({ id: 1 });
const titles = async () => (await db.dataSource.manager.find(Book, { order: { id: 'ASC' } })).map(({ title }) => title);

test('POST and PATCH take an array, and answer in its order', async () => {
  const app = await db.serve([Books]);
  expect(await app.post('/books/bulk', [{ title: 'a', author: 2 }, { title: 'b' }], me)).toMatchObject({
    status: 201,
    body: [
      { id: 7, author: 2 },
      { id: 8, author: null },
    ],
  });
  expect(
    await app.patch(
      '/books/bulk',
      [
        { id: 8, title: 'c' },
        { id: '1', author: 3 },
      ],
      me,
    ),
  ).toMatchObject({
    status: 200,
    body: [
      { id: 8, title: 'c' },
      { id: 1, title: 'Winter Garden', author: 3 },
    ],
  });
  expect([(await app.post('/books/bulk', [], me)).body, (await app.patch('/books/bulk', [], me)).body]).toEqual([
    [],
    [],
  ]);
});

test.each([
  ['POST', [{ title: 'a' }, {}, { title: 'b', author: 99 }, 'x'], 400, ['1.title', '2.author', '3']],
  ['POST', [{ title: 'a' }, { title: 'refused' }], 400, ['1.title']],
  ['POST', { title: 'a' }, 400, ['__all__']],
  ['POST', Array(1001).fill({ title: 'a' }), 400, ['__all__']],
  ['PATCH', [{ id: 1, title: 'a' }, { title: 'b' }, { id: 'x' }], 400, ['1.id', '2.id']],
  ['PATCH', [{ id: 1, title: 'a' }, { id: 3, title: 'b' }, { id: 1 }], 400, ['1.id', '2.id']],
  [
    'PATCH',
    [
      { id: 1, title: 'a' },
      { id: 5, title: 'refused' },
    ],
    400,
    ['1.title'],
  ],
  [
    'PATCH',
    [
      { id: 1, title: 'a' },
      { id: 2, title: 'b' },
    ],
    403,
    [],
  ],
])('%s is all or nothing, case %#', async (method, items, status, keys) => {
  const before = await titles();
  const reply = await (await db.serve([Books])).send(method, '/books/bulk', items, me);
  expect([reply.status, Object.keys(reply.body.errors ?? {}).sort(), await titles()]).toEqual([status, keys, before]);
});

test('1,000 items are written, changed and deleted', async () => {
  const app = await db.serve([Books]);
  const created = (await app.post('/books/bulk', Array(1000).fill({ title: 'a', author: 1 }), me)).body;
  expect(
    (
      await app.patch(
        '/books/bulk',
        created.map(({ id }) => ({ id, title: 'b' })),
        me,
      )
    ).body,
  ).toHaveLength(1000);
  expect((await app.delete('/books/bulk?status=open', me)).body.message).toEqual([
    'Too many rows match: the limit is 1000.',
  ]);
  expect([(await app.delete('/books/bulk?id=6', me)).status, (await titles()).length]).toEqual([204, 6]);
}, 180_000);

test("DELETE needs a filter from the client, and removes only the caller's rows", async () => {
  const app = await db.serve([Books]);
  for (const query of ['', 'status=', 'status__in=,', 'page=1', 'status=open&idd=4']) {
    expect([query, (await app.delete(`/books/bulk?${query}`, me)).status]).toEqual([query, 400]);
  }
  expect([(await app.delete('/books/bulk?id=1', me)).status, (await titles()).length]).toEqual([403, 6]);
  expect([(await app.delete('/books/bulk?status=open', me)).status, await titles()]).toEqual([
    204,
    ['Été indien', 'The Long Winter', '100% Salt, Sea', 'Anonymous'],
  ]);
});

test('a bulk write exists only beside the single one, and has its guards', async () => {
  @Controller('books')
  class Guarded extends Books {
    @UseGuards({ canActivate: () => false }) destroy(request) {
      return super.destroy(request);
    }
  }
  const app = await db.serve([Guarded, BulkModelMixin(ListCreateController).asView({ path: 'inbox', entity: Book })]);
  expect([
    (await app.delete('/books/bulk?status=open', me)).status,
    (await app.patch('/inbox/bulk', [])).status,
    (await app.post('/inbox/bulk', [])).status,
  ]).toEqual([403, 404, 201]);
});
