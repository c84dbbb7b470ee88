import { Controller, Inject, Injectable, UseFilters } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  applyQ,
  BaseFilterBackend,
  CharFilter,
  entityOf,
  FilternautBackend,
  IntegerFilter,
  ListController,
  ModelSerializer,
  or,
  OrderingBackend,
  Q,
  ReadOnlyModelController,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';
import { OwnerBackend } from '../support/lists.js';

const db = useDatabase(LIBRARY, seedLibrary);
const me = as({ id: 1 });
const view = (backends, more = {}) =>
  ReadOnlyModelController.asView({ path: 'books', entity: Book, backends, ...more });
const backend = (change) =>
  class Custom extends BaseFilterBackend {
    filterQueryset(request, builder) {
      return change(builder, request);
    }
  };

abstract class Books extends ReadOnlyModelController<Book> {
  constructor() {
    super(db.dataSource.getRepository(Book));
  }
}

test("a client's OR reaches no row of another owner, in any order of backends", async () => {
  const filters = or(new CharFilter('title'), new IntegerFilter('pages'));
  for (const backends of [
    [OwnerBackend, FilternautBackend],
    [FilternautBackend, OwnerBackend],
  ]) {
    const app = await db.serve([view(backends, { filters })]);
    expect((await app.get('/books?title=Anonymous&pages=480', me)).body).toMatchObject({
      count: 1,
      results: [{ id: 2 }],
    });
    expect((await app.get('/books/3?pages=480', me)).status).toBe(404);
  }
});

describe('a custom backend', () => {
  const mine = backend((builder) => builder.where('book.ownerId = :id', { id: 1 }));

  test.each([
    ['where', (builder) => builder.where("book.status = 'open'"), [1, 5]],
    ['orWhere', (builder) => builder.orWhere("book.status = 'open'"), [1, 5]],
    ['an OR in one string', (builder) => builder.andWhere('book.id = 2 OR book.id = 3'), [2]],
    ['a parameter of the same name', (builder) => builder.andWhere('book.id >= :id', { id: 2 }), [2, 5]],
    ['find options', (builder) => builder.setFindOptions({ where: { status: 'open' } }), [1, 5]],
  ])('that uses %s keeps the scope before it', async (_, change, expected) => {
    expect(await (await db.serve([view([mine, backend(change)])])).ids('/books')).toEqual(expected);
  });

  test('sees that scope in the builder that it is given', async () => {
    let seen;
    await (
      await db.serve([view([mine, backend(async (builder) => ((seen = await builder.getCount()), builder))])])
    ).get('/books');
    expect(seen).toBe(3);
  });

  test.each([
    [
      'returns another builder',
      () => db.dataSource.createQueryBuilder(Book, 'book'),
      'Custom must return the query builder',
    ],
    ['returns nothing', () => undefined, 'Custom must return the query builder'],
    ['brings back deleted rows', (builder) => builder.withDeleted(), 'widens the scope'],
    [
      'binds undefined',
      (builder, request) => builder.andWhere('book.ownerId = :me', { me: request.user?.id }),
      '":me" is undefined',
    ],
    [
      'puts undefined in a Q',
      (builder, request) => applyQ(builder, Q({ ownerId: request.user?.id })),
      '"ownerId" is undefined',
    ],
  ])('that %s serves nothing', async (_, change, message) => {
    const app = await db.serve([view([backend(change)])]);
    expect([(await app.get('/books')).status, app.errors]).toEqual([500, [expect.stringContaining(message)]]);
  });

  test('injects what it needs, is given the controller, and declares its parameters', async () => {
    @Injectable()
    class Thick extends BaseFilterBackend {
      constructor(@Inject('pages') private pages: number) {
        super();
      }
      filterQueryset(_request, builder, controller) {
        return applyQ(builder, Q({ pages__gt: this.pages, status: controller.status }));
      }
      getParameters = () => [{ name: 'thick', schema: { type: 'boolean' } }];
    }
    @Controller('books')
    class Open extends Books {
      status = 'open';
    }
    const app = await db.serve({
      controllers: [Open],
      providers: [{ provide: 'pages', useValue: 100 }],
      options: { backends: [Thick], strict: true },
    });
    expect(await app.ids('/books?thick=1')).toEqual([1, 3]);
  });

  test('with listOnly hides no detail route', async () => {
    const app = await db.serve([view([Object.assign(new OwnerBackend(), { listOnly: true })])]);
    expect([await app.ids('/books', me), (await app.get('/books/3', me)).status]).toEqual([[1, 2, 5], 200]);
  });
});

describe('the backends of a route', () => {
  const open = backend((builder) => applyQ(builder, Q({ status: 'open' })));
  const thick = backend((builder) => applyQ(builder, Q({ pages__gt: 100 })));

  test("add up from parent, class and handler, and replace the module's", async () => {
    @UseFilters(open)
    class Parent extends Books {}
    @Controller('books')
    @UseFilters(thick)
    class Child extends Parent {
      @UseFilters(OwnerBackend) list(request) {
        return super.list(request);
      }
    }
    const app = await db.serve({
      controllers: [Child],
      options: { backends: [backend((builder) => applyQ(builder, or()))] },
    });
    expect([
      await app.ids('/books', me),
      (await app.get('/books/3')).status,
      (await app.get('/books/5')).status,
    ]).toEqual([[1], 200, 404]);
  });

  test('are chosen by getFilterBackends, and work beside a getQueryset by URL and query', async () => {
    @Controller('authors/:author/books')
    @UseFilters(OwnerBackend)
    class Nested extends Books {
      async getQueryset(request) {
        return applyQ(
          await super.getQueryset(request),
          Q({ author: request.params.author, id__gte: request.query.from ?? 0 }),
        );
      }
      getFilterBackends = (request, backends) => (request.user.isStaff ? [open] : backends);
    }
    const app = await db.serve([Nested]);
    expect([
      await app.ids('/authors/1/books?from=2', me),
      await app.ids('/authors/2/books', me),
      await app.ids('/authors/2/books', as({ isStaff: true })),
    ]).toEqual([[2], [], [3]]);
  });
});

describe('alwaysBackends', () => {
  const tenant = backend((builder, { user }) =>
    entityOf(builder).hasColumnWithPropertyPath('ownerId') ? applyQ(builder, Q({ ownerId: user.id })) : builder,
  );
  const options = { alwaysBackends: [tenant] };

  test.each([
    ['names other backends', {}],
    ['chooses no backends', { getFilterBackends: () => [] }],
    ['skips filterQueryset', { filterQueryset: (_, builder) => builder }],
    [
      'replaces the conditions after it',
      {
        filterQueryset: async function (this: any, request, builder) {
          return (await Books.prototype.filterQueryset.call(this, request, builder)).where('1 = 1');
        },
      },
    ],
  ])('hold on a controller that %s', async (_, overrides) => {
    @Controller('books')
    @UseFilters(OrderingBackend)
    class Any extends Books {}
    Object.assign(Any.prototype, overrides);
    const app = await db.serve({ controllers: [Any], options });
    expect([await app.ids('/books', me), (await app.get('/books/3', me)).status]).toEqual([[1, 2, 5], 404]);
  });

  test('hide the related rows that a reply would show', async () => {
    const authors = ReadOnlyModelController.asView({
      path: 'authors',
      entity: Author,
      serializer: new ModelSerializer(Author, { fields: ['books'] }),
    });
    const app = await db.serve({ controllers: [authors], options });
    expect([
      (await app.rows('/authors', me)).map(({ books }) => books),
      (await app.get('/authors/2', me)).body,
    ]).toEqual([[[1, 2], [], [5], []], { books: [] }]);
  });
});

test('a hidden column is as unknown as one that does not exist, and is in no reply', async () => {
  const app = await db.serve([
    ListController.asView({
      path: 'authors',
      entity: Author,
      backends: [FilternautBackend, OrderingBackend],
      filters: new CharFilter('name'),
      orderingFields: ['name'],
    }),
  ]);
  const reply = async (query, name) =>
    JSON.stringify((await app.get(`/authors?${query.replace('X', name)}`)).body).replaceAll(name, 'X');
  for (const query of ['X__startswith=a', 'ordering=X']) {
    for (const name of ['passwordHash', 'toString', '__proto__']) {
      expect(await reply(query, name)).toBe(await reply(query, 'nothing'));
    }
  }
  expect(await app.ids('/authors?passwordHash__startswith=a')).toEqual([1, 2, 3, 4]);
  expect((await app.get('/authors?ordering=passwordHash')).body.errors).toEqual({
    ordering: ['Cannot order by "passwordHash". Choose from: name.'],
  });
  expect((await app.rows('/authors'))[0]).toEqual({ id: 1, name: 'Émile Roux', country: 'France', isAdmin: false });
});
