import { Controller, Get, Inject, Injectable } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import {
  BasePermission,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  ModelController,
  RestoreModelMixin,
  UsePermissions,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Book, LIBRARY, Review, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);
const statuses = async (...replies) => (await Promise.all(replies)).map(({ status }) => status);
const [user, staff] = [as({ id: 1 }), as({ id: 2, isStaff: true })];

test.each([
  [IsAuthenticated, [401, 401, 200, 200]],
  [IsAuthenticatedOrReadOnly, [200, 401, 200, 200]],
  [IsAdminUser, [401, 401, 403, 200]],
])('%p answers a stranger who reads, one who writes, a user and staff with %j', async (permission, expected) => {
  const app = await db.serve([ModelController.asView({ path: 'books', entity: Book, permissions: [permission] })]);
  expect(
    await statuses(
      app.get('/books'),
      app.patch('/books/1', {}),
      app.patch('/books/1', {}, user),
      app.patch('/books/1', {}, staff),
    ),
  ).toEqual(expected);
});

test('an object permission is injectable, and runs for each row that is looked up, also to restore it', async () => {
  @Injectable()
  class Kind extends BasePermission {
    message = 'Too harsh.';
    constructor(@Inject('least') private least: number) {
      super();
    }
    async hasObjectPermission(_request, _view, review) {
      return review.stars >= this.least;
    }
  }
  const app = await db.serve({
    controllers: [RestoreModelMixin(ModelController).asView({ path: 'reviews', entity: Review, permissions: [Kind] })],
    providers: [{ provide: 'least', useValue: 3 }],
  });
  expect(
    await statuses(
      app.get('/reviews'),
      app.get('/reviews/1'),
      app.put('/reviews/2', {}),
      app.delete('/reviews/2'),
      app.post('/reviews/5/restore'),
    ),
  ).toEqual([200, 200, 403, 403, 403]);
  expect((await app.get('/reviews/2')).body).toEqual({ statusCode: 403, error: 'Forbidden', message: 'Too harsh.' });
});

test('permissions add up from parent, class and handler, and an override keeps those of its parent', async () => {
  @UsePermissions(IsAuthenticated)
  class Parent extends ModelController<Book> {
    constructor() {
      super(db.dataSource.getRepository(Book));
    }
    @UsePermissions(IsAdminUser) destroy(request) {
      return super.destroy(request);
    }
  }
  @Controller('books')
  @UsePermissions(IsAuthenticatedOrReadOnly)
  class Child extends Parent {
    destroy(request) {
      return super.destroy(request);
    }
  }
  const app = await db.serve([Child]);
  expect(
    await statuses(
      app.get('/books'),
      app.get('/books', user),
      app.delete('/books/99', user),
      app.delete('/books/99', staff),
    ),
  ).toEqual([401, 200, 403, 404]);
});

test("the module's permissions guard each route that lists rows and names none, and no other", async () => {
  @Controller('plain')
  class Plain {
    @Get('books') books() {
      return db.dataSource.createQueryBuilder(Book, 'b');
    }
    @Get('health') health() {
      return { up: true };
    }
  }
  const controllers = [
    Plain,
    ModelController.asView({ path: 'books', entity: Book }),
    ModelController.asView({ path: 'open', entity: Book, permissions: [] }),
  ];
  const app = await db.serve({ controllers, options: { permissions: [IsAuthenticated] } });
  expect(
    await statuses(app.get('/books'), app.get('/plain/books'), app.get('/open'), app.get('/plain/health')),
  ).toEqual([401, 401, 200, 200]);
});
