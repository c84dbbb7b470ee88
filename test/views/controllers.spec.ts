import { Controller, UseFilters } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import * as filternaut from 'nestjs-filternaut';
import {
  applyQ,
  CharFilter,
  DestroyModelMixin,
  FilternautBackend,
  GenericController,
  ListController,
  ListModelMixin,
  LookupField,
  ModelSerializer,
  MultipleModelMixin,
  Q,
  RetrieveController,
  SearchBackend,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, seedLibrary, Tag } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);
const serializer = new ModelSerializer(Book, { fields: ['id', 'url'], writable: ['title'] });

/** Which routes exist, found by requests that change nothing. */
async function routesOf(controller) {
  const app = await db.serve([controller]);
  const probes = {
    list: ['GET', ''],
    create: ['POST', ''],
    retrieve: ['GET', '/99'],
    update: ['PUT', '/99'],
    patch: ['PATCH', '/99'],
    destroy: ['DELETE', '/99'],
  };
  const found = [];
  for (const [name, [method, path]] of Object.entries(probes)) {
    if (!/^Cannot /.test((await app.send(method, `/books${path}`)).body.message)) found.push(name);
  }
  return found.join(' ');
}

test.each([
  ['GenericController', ''],
  ['ListController', 'list'],
  ['CreateController', 'create'],
  ['RetrieveController', 'retrieve'],
  ['UpdateController', 'update patch'],
  ['DestroyController', 'destroy'],
  ['ListCreateController', 'list create'],
  ['RetrieveUpdateController', 'retrieve update patch'],
  ['RetrieveDestroyController', 'retrieve destroy'],
  ['RetrieveUpdateDestroyController', 'retrieve update patch destroy'],
  ['ReadOnlyModelController', 'list retrieve'],
  ['ModelController', 'list create retrieve update patch destroy'],
])('%s has the routes "%s"', async (name, routes) => {
  expect(await routesOf(filternaut[name].asView({ path: 'books', entity: Book, serializer }))).toBe(routes);
});

test("mixins compose, with each other and with a user's own", async () => {
  const OpenOnly = (Base) =>
    class extends Base {
      async getQueryset(request) {
        return applyQ(await super.getQueryset(request), Q({ status: 'open' }));
      }
    };
  @Controller('books')
  @UseSerializer(serializer)
  class Composed extends OpenOnly(DestroyModelMixin(ListModelMixin(GenericController<Book>))) {}
  expect([await routesOf(Composed), await (await db.serve([Composed])).ids('/books')]).toEqual([
    'list destroy',
    [1, 3, 5, 6],
  ]);
});

test.each([
  ['a field', 'books', ['title'], '/books/100%25%20Salt%2C%20Sea'],
  ['a parameter of another name', 'books', [{ name: 'title' }], '/books/100%25%20Salt%2C%20Sea'],
  ['several fields', 'books', ['author.name', 'status'], '/books/Ada%20Stone/closed'],
  ["a parameter of the controller's path", 'by/:author/books', ['author', 'status'], '/by/2/books/closed'],
])('a row is looked up by %s, which its url follows', async (_, path, fields: any[], address) => {
  @Controller(path)
  @LookupField(...fields)
  @UseSerializer(serializer)
  class Looked extends RetrieveController<Book> {}
  const app = await db.serve([Looked]);
  expect((await app.get(address)).body).toEqual({ id: 4, url: app.origin + address });
});

test('an id that names no row is a 404, however malformed, and one that names two is a 409', async () => {
  const app = await db.serve([
    RetrieveController.asView({ path: 'books', entity: Book }),
    RetrieveController.asView({ path: 'by', entity: Book, lookupFields: ['status'] }),
  ]);
  for (const path of ['books/0', 'books/x', 'books/1.5', `books/${'9'.repeat(30)}`, 'by/a%00']) {
    expect([path, (await app.get(`/${path}`)).status]).toEqual([path, 404]);
  }
  expect((await app.get('/by/open')).status).toBe(409);
});

test('with allowEmpty off, an empty list is a 404', async () => {
  const app = await db.serve([
    ListController.asView({
      path: 'books',
      entity: Book,
      backends: [SearchBackend],
      searchFields: ['title'],
      allowEmpty: false,
    }),
  ]);
  expect([(await app.get('/books?search=sea')).status, (await app.get('/books?search=zzz')).status]).toEqual([
    200, 404,
  ]);
});

test('one route answers with several filtered lists, each with its own serializer', async () => {
  @Controller('all')
  @UseFilters(SearchBackend, FilternautBackend)
  class Everything extends MultipleModelMixin(GenericController) {
    getQuerylist() {
      const list = (entity, field) => ({
        queryset: db.dataSource.createQueryBuilder(entity, 'x'),
        searchFields: [field],
        serializer: new ModelSerializer(entity, { fields: [{ label: field }] }),
      });
      return {
        books: { ...list(Book, 'title'), filters: new CharFilter('status') },
        authors: list(Author, 'name'),
        tags: list(Tag, 'name'),
      };
    }
  }
  const app = await db.serve({ controllers: [Everything], options: { strict: true } });
  const { body } = await app.get('/all?search=on&status=open&page_size=1&page=2');
  expect(Object.entries<any>(body).map(([name, { count, results }]) => [name, count, results])).toEqual([
    ['books', 2, [{ label: 'Anonymous' }]],
    ['authors', 1, []],
    ['tags', 0, []],
  ]);
  expect(Object.keys((await app.get('/all?stauts=open')).body.errors)).toEqual(['stauts']);
});
