import { Controller, UseFilters } from '@nestjs/common';
import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  applyQ,
  BaseFilterBackend,
  entityOf,
  ModelController,
  ModelSerializer,
  Q,
  RestoreModelMixin,
  UseSerializer,
  ValidationError,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, resetLibrary, Review, Tag, TAGS } from '../support/library.js';
import { OwnerBackend } from '../support/lists.js';

const db = useDatabase(LIBRARY);
beforeEach(() => resetLibrary(db.dataSource));

const me = as({ id: 1 });
const stored = (id) => db.dataSource.manager.findOne(Book, { where: { id }, loadRelationIds: true });
const everything = () =>
  Promise.all(
    LIBRARY.map((entity) =>
      db.dataSource.manager.find<any>(entity, { loadRelationIds: true, withDeleted: true, order: { id: 'ASC' } }),
    ),
  );

@UseSerializer(
  new ModelSerializer(Book, {
    fields: ['id', 'url', 'title', 'pages', 'author', 'tags'],
    writable: ['id', 'title', 'pages', 'author', 'tags'],
  }),
)
class Books extends ModelController<Book> {}

function serve(members = {}, options = {}, ...backends) {
  @Controller('books')
  @UseFilters(...backends)
  class Served extends Books {
    constructor() {
      super();
      Object.assign(this, members);
    }
  }
  return db.serve({ controllers: [Served], options });
}

test('POST gives 201 with the stored row and its Location, and never overwrites', async () => {
  const app = await serve();
  const { status, headers, body } = await app.post('/books', {
    id: 1,
    title: ' New ',
    author: '2',
    tags: [3, 1, 3],
    status: 'closed',
  });
  const url = `${app.origin}/books/7`;
  expect([status, headers.get('location'), body]).toEqual([
    201,
    url,
    { id: 7, url, title: 'New', pages: null, author: 2, tags: [1, 3] },
  ]);
  expect([(await stored(1)).title, (await stored(7)).status]).toEqual(['Winter Garden', 'open']);
});

test('PUT needs every required field, PATCH changes only what was sent, and DELETE gives 204', async () => {
  const app = await serve();
  expect((await app.put('/books/1', { pages: 1 })).body.errors).toEqual({ title: ['This field is required'] });
  expect((await app.put('/books/1', { title: 'Put' })).body).toMatchObject({
    title: 'Put',
    pages: 120,
    author: 1,
    tags: [1, 3],
  });
  expect((await app.patch('/books/1', { author: null, tags: [2] })).body).toMatchObject({
    title: 'Put',
    author: null,
    tags: [2],
  });
  expect([await app.delete('/books/1'), await stored(1)]).toMatchObject([{ status: 204, body: '' }, null]);
});

test('a clash and a restricted delete are 409s with no word of SQL', async () => {
  const app = await db.serve([
    ModelController.asView({
      path: 'tags',
      entity: Tag,
      serializer: new ModelSerializer(Tag, { fields: ['id'], writable: ['name'] }),
    }),
    ModelController.asView({ path: 'authors', entity: Author }),
  ]);
  const before = await everything();
  const taken = { name: ['A row with this name already exists.'] };
  for (const [{ status, body }, errors] of [
    [await app.post('/tags', { name: 'novel' }), taken],
    [await app.patch('/tags/2', { name: 'novel' }), taken],
    [await app.delete('/authors/1'), undefined],
  ]) {
    expect([status, body]).toEqual([
      409,
      { statusCode: 409, error: 'Conflict', message: expect.not.stringMatching(/constraint|key|tag|sql/i), errors },
    ]);
  }
  expect(await everything()).toEqual(before);
});

test('with no serializer, nothing is writable', async () => {
  const app = await db.serve([ModelController.asView({ path: 'authors', entity: Author })]);
  expect((await app.patch('/authors/1', { name: 'x', isAdmin: true })).body).toEqual({
    id: 1,
    name: 'Émile Roux',
    country: 'France',
    isAdmin: false,
  });
});

test("another owner's row is a 404 to every write, and PUT-as-create does not take it over", async () => {
  const app = await serve({ putAsCreate: true }, {}, OwnerBackend);
  const before = await everything();
  const replies = [
    await app.put('/books/3', { title: 'x' }, me),
    await app.patch('/books/3', { title: 'x' }, me),
    await app.delete('/books/3', me),
    await app.put('/books/x', { title: 'x' }, me),
    await app.patch('/books/50', { title: 'x' }, me),
  ];
  expect([replies.map(({ status }) => status), await everything()]).toEqual([[404, 404, 404, 404, 404], before]);
  expect((await app.patch('/books/1', { title: 'x' }, me)).status).toBe(200);
});

test('PUT creates a row at its address only if the controller says so', async () => {
  expect((await (await serve()).put('/books/7', { title: 'x' })).status).toBe(404);
  const app = await serve({ putAsCreate: true });
  expect(await app.put('/books/7', { id: 9, title: 'x', tags: [1] })).toMatchObject({
    status: 201,
    body: { id: 7, tags: [1] },
  });
  expect([
    (await app.put('/books/7', { title: 'y' })).status,
    (await app.post('/books', { title: 'z' })).body.id,
  ]).toEqual([200, 8]);
});

test('PUT creates a row under a related row that the address names, if that exists', async () => {
  const serializer = new ModelSerializer(Book, { fields: ['title', 'author', 'pages'], writable: ['title', 'pages'] });
  const app = await db.serve([
    ModelController.asView({
      path: 'by/:author',
      entity: Book,
      serializer,
      lookupFields: ['author', 'title'],
      putAsCreate: true,
    }),
  ]);
  expect((await app.put('/by/4/New', { pages: 3 })).body).toEqual({ title: 'New', author: 4, pages: 3 });
  expect([(await app.put('/by/99/New', {})).status, (await app.put(`/by/4/${'x'.repeat(61)}`, {})).status]).toEqual([
    404, 404,
  ]);
});

describe('PUT as create, by a unique name,', () => {
  function serveTags({ hooks = {}, validate = undefined } = {}) {
    const View = ModelController.asView({
      path: 'tags',
      entity: Tag,
      serializer: new ModelSerializer(Tag, { fields: ['name'], writable: ['name'], validate }),
      lookupFields: ['name'],
      putAsCreate: true,
    });
    Object.assign(View.prototype, hooks);
    return db.serve([View]);
  }
  const added = async () =>
    (await db.dataSource.manager.find(Tag, { order: { id: 'ASC' } })).slice(TAGS.length).map(({ name }) => name);

  test('needs no name in the body, for a new row or for one that exists', async () => {
    const app = await serveTags();
    expect([await app.put('/tags/new', {}), await app.put('/tags/new', {})]).toMatchObject([
      { status: 201, body: { name: 'new' } },
      { status: 200, body: { name: 'new' } },
    ]);
    expect(await added()).toEqual(['new']);
  });

  test('is a 404 for a name with a trailing space, and creates nothing', async () => {
    const app = await serveTags();
    expect([(await app.put('/tags/sp%20', {})).status, await added()]).toEqual([404, []]);
  });

  test('updates the row that another PUT created just after the look-up', async () => {
    let other;
    const app = await serveTags({
      hooks: {
        async getObject(request) {
          try {
            return await ModelController.prototype.getObject.call(this, request);
          } finally {
            if (request.headers['x-slow']) await (other ??= app.put('/tags/new', {}));
          }
        },
      },
    });
    const slow = await app.put('/tags/new', {}, { 'x-slow': 'yes' });
    expect([(await other).status, slow.status, await added()]).toEqual([201, 200, ['new']]);
  });

  test('succeeds twice and stores one row when two requests both find the name free', async () => {
    let arrived = 0;
    let release;
    const bothArrived = new Promise<void>((resolve) => (release = resolve));
    // Validation runs after the look-up, and before the transaction.
    const validate = () => (++arrived === 2 && release(), bothArrived);
    const app = await serveTags({ validate });
    const replies = await Promise.all([app.put('/tags/new', {}), app.put('/tags/new', {})]);
    expect([replies.map(({ status }) => status).sort(), await added()]).toEqual([[200, 201], ['new']]);
  });
});

describe('hooks', () => {
  test('run in order, add to the row, and leave mail until the commit', async () => {
    const calls = [];
    const app = await serve({
      async performCreate(request, draft, { afterCommit }) {
        afterCommit(async () => calls.push(`mail ${(await stored(7)).ownerId}`));
        calls.push(`perform ${draft.data.author.name}`);
        await draft.save({ ownerId: request.user.id });
      },
      preSave: (_request, book) => calls.push(`pre ${(book.pages = 9)}`),
      postSave: (_request, book, created) => calls.push(`post ${book.id} ${created}`),
    });
    expect((await app.post('/books', { title: 'x', author: 2 }, as({ id: 3 }))).body.pages).toBe(9);
    await app.patch('/books/1', {});
    expect(calls).toEqual(['perform Ada Stone', 'pre 9', 'post 7 true', 'mail 3', 'pre 9', 'post 1 false']);
  });

  test('that refuse or fail leave nothing behind, and send no mail', async () => {
    const mails = [];
    const failing =
      (error) =>
      async (_request, target, { manager, afterCommit }) => {
        afterCommit(() => mails.push(1));
        await (target.save ? target.save() : manager.remove(target));
        await manager.insert(Tag, { name: 'audit' });
        throw error;
      };
    const app = await serve({
      performCreate: failing(new ValidationError('Already signed up.')),
      performUpdate: failing(new ValidationError({ title: 'Taken.' })),
      performDestroy: failing(new Error('boom')),
    });
    const before = await everything();
    expect((await app.post('/books', { title: 'x', tags: [1] })).body.errors).toEqual({
      __all__: ['Already signed up.'],
    });
    expect((await app.patch('/books/1', { title: 'x', tags: [] })).body.errors).toEqual({ title: ['Taken.'] });
    expect([(await app.delete('/books/1')).status, mails, await everything()]).toEqual([500, [], before]);
  });

  test('that forget to await the save, or whose mail fails, still store the row', async () => {
    const app = await serve({
      performCreate(_request, draft, { afterCommit }) {
        draft.save();
        afterCommit(() => Promise.reject(new Error('no mail')));
      },
    });
    expect([(await app.post('/books', { title: 'x' })).status, (await stored(7)).title, app.errors]).toEqual([
      201,
      'x',
      [expect.stringContaining('afterCommit')],
    ]);
  });

  test('may add to the children that getQueryset loaded', async () => {
    const getQueryset = () => db.dataSource.createQueryBuilder(Book, 'b').leftJoinAndSelect('b.tags', 't');
    const app = await serve({ getQueryset, preSave: (_request, book) => book.tags.push({ id: 2 }) });
    expect((await app.patch('/books/3', {})).body.tags.map(Number).sort()).toEqual([1, 2]);
  });

  test('do not unlink the children that getQueryset left out', async () => {
    const app = await serve({
      getQueryset: () => db.dataSource.createQueryBuilder(Book, 'b').leftJoinAndSelect('b.tags', 't', 't.id = 1'),
    });
    expect([(await app.patch('/books/1', { title: 'x' })).body.tags, (await stored(1)).tags.length]).toEqual([[1], 2]);
  });
});

test('two concurrent PATCHes of different fields both survive', async () => {
  let arrived = 0;
  let release;
  const bothLookedUp = new Promise((resolve) => (release = resolve));
  const app = await serve({ checkObjectPermissions: () => (++arrived === 2 ? release() : bothLookedUp) });
  await Promise.all([app.patch('/books/1', { title: 'Mine' }), app.patch('/books/1', { pages: 7 })]);
  expect(await stored(1)).toMatchObject({ title: 'Mine', pages: 7 });
});

test('a row that leaves the scope between its look-up and its write is a 404', async () => {
  const app = await serve(
    { checkObjectPermissions: () => db.dataSource.manager.update(Book, 1, { ownerId: 2 }) },
    {},
    OwnerBackend,
  );
  expect([(await app.patch('/books/1', { title: 'x' }, me)).status, (await stored(1)).title]).toEqual([
    404,
    'Winter Garden',
  ]);
});

test('of 100 concurrent POSTs, just those with a 201 are stored, and no list shows another', async () => {
  const app = await serve({
    async postSave(_request, { title }) {
      await new Promise((resolve) => setTimeout(resolve, 1));
      if (title.startsWith('bad')) throw new ValidationError('No.');
    },
  });
  const titles = Array.from({ length: 100 }, (_, index) => `${index % 3 ? 'good' : 'bad'} ${index}`);
  const outcomes = await Promise.all(
    titles.map((title) => Promise.all([app.post('/books', { title }), app.rows('/books?page_size=100')])),
  );
  expect(outcomes.map(([{ status }]) => status)).toEqual(titles.map((title) => (title.startsWith('bad') ? 400 : 201)));
  expect(JSON.stringify(outcomes.map(([, rows]) => rows))).not.toContain('bad ');
  expect(
    (await app.rows('/books?page_size=100'))
      .slice(6)
      .map(({ title }) => title)
      .sort(),
  ).toEqual(titles.filter((title) => title.startsWith('good')).sort());
});

describe('under alwaysBackends', () => {
  class Tenant extends BaseFilterBackend {
    filterQueryset(request, builder) {
      return entityOf(builder).target === Book ? applyQ(builder, Q({ ownerId: request.user.id })) : builder;
    }
  }
  const view = (path, entity, writable) =>
    ModelController.asView({ path, entity, serializer: new ModelSerializer(entity, { fields: ['id'], writable }) });
  const start = () =>
    db.serve({
      controllers: [view('books', Book, ['title', 'ownerId']), view('reviews', Review, ['stars', 'book'])],
      options: { alwaysBackends: [Tenant] },
    });

  test("a link to another tenant's row is a missing id", async () => {
    const app = await start();
    const link = async (book) =>
      JSON.stringify((await app.post('/reviews', { stars: 1, book }, me)).body).replaceAll(String(book), 'N');
    expect(await link(3)).toContain('There is no row with the id N.');
    expect([await link(3), (await app.post('/reviews', { stars: 1, book: 1 }, me)).status]).toEqual([
      await link(99),
      201,
    ]);
  });

  test('a row cannot be made for, or moved to, another tenant', async () => {
    const app = await start();
    const before = await everything();
    expect([
      (await app.post('/books', { title: 'x', ownerId: 2 }, me)).status,
      (await app.patch('/books/1', { ownerId: 2 }, me)).status,
      await everything(),
    ]).toEqual([403, 403, before]);
  });
});

test('a delete is soft where the entity allows, and restore is opt-in', async () => {
  const options = { entity: Review, serializer: new ModelSerializer(Review, { fields: ['id', 'deletedAt'] }) };
  const app = await db.serve([
    ModelController.asView({ path: 'plain', ...options }),
    RestoreModelMixin(ModelController).asView({ path: 'reviews', ...options }),
  ]);
  expect([
    (await app.delete('/reviews/1')).status,
    (await app.get('/reviews/1')).status,
    (await app.post('/plain/1/restore')).status,
  ]).toEqual([204, 404, 404]);
  expect(await app.post('/reviews/1/restore')).toMatchObject({ status: 200, body: { id: 1, deletedAt: null } });
  expect(await app.ids('/reviews')).toEqual([1, 2, 3, 4]);
});

test('a value that is nested thousands of levels deep is a 400 in any field', async () => {
  const writable = ['title', 'pages', 'author', 'tags'];
  const serializer = new ModelSerializer(Book, { fields: ['id'], writable } as any);
  const app = await db.serve([ModelController.asView({ path: 'books', entity: Book, serializer })]);
  for (const name of writable) {
    for (const value of ['['.repeat(9000) + ']'.repeat(9000), `${'{"id":'.repeat(9000)}1${'}'.repeat(9000)}`]) {
      const headers = { 'content-type': 'application/json' };
      const reply = await fetch(`${app.origin}/books/1`, { method: 'PATCH', headers, body: `{"${name}":${value}}` });
      expect([reply.status, (await reply.json()).errors]).toEqual([
        400,
        { [name]: ['This value is nested too deeply: the limit is 31 levels.'] },
      ]);
    }
  }
});
