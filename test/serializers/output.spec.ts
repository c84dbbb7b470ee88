import { Controller } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer, ReadOnlyModelController, UseSerializer } from 'nestjs-filternaut';
import {
  AfterLoad,
  BeforeInsert,
  BeforeUpdate,
  Column,
  Entity,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
  VersionColumn,
} from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { Author, Book, BOOKS, LIBRARY, seedLibrary } from '../support/library.js';
import { OwnerBackend, PAGINATIONS, walk } from '../support/lists.js';

@Entity()
class Memo {
  @PrimaryGeneratedColumn() id: number;
  @Column() text: string;
  @Column({ default: 0 }) size: number;
  @VersionColumn() version: number;
  @ManyToOne(() => Memo) parent: Relation<Memo>;
  loaded: string;

  get loud() {
    return this.text.toUpperCase();
  }
  @AfterLoad() greet() {
    this.loaded = `${this.loaded ?? ''}${this.size}`;
  }
  @BeforeInsert() @BeforeUpdate() measure() {
    this.size = this.text.length;
  }
}

const db = useDatabase([...LIBRARY, Memo], seedLibrary);
const serve = (options, entity: any = Book, more = {}) =>
  db.serve([ModelController.asView({ path: 'x', entity, serializer: new ModelSerializer(entity, options), ...more })]);

test.each<[string, any[], object]>([
  ['columns', ['title', 'price', 'pages'], { title: 'Winter Garden', price: '10.00', pages: 120 }],
  ['relations as ids', ['author', 'tags'], { author: 1, tags: [1, 3] }],
  [
    'nested rows',
    ['author.name', 'author.mentor.name', 'author.books.tags.name'],
    {
      author: {
        name: 'Émile Roux',
        mentor: null,
        books: [{ tags: [{ name: 'novel' }, { name: 'classic' }] }, { tags: [{ name: 'poetry' }] }],
      },
    },
  ],
  [
    'renamed fields',
    [{ name: 'title', by: 'author.name', stars: 'author.books.reviews.stars' }],
    { name: 'Winter Garden', by: 'Émile Roux', stars: [5, 2] },
  ],
  [
    'functions',
    [
      {
        thick: (book) => book.pages > 100,
        line: { get: (book, { request }) => `${request.method} ${book.author?.country}`, needs: ['author'] },
      },
    ],
    { thick: true, line: 'GET France' },
  ],
])('a row shows %s, the same in a list and alone', async (_, fields, row) => {
  const app = await serve({ fields });
  expect([(await app.rows('/x'))[0], (await app.get('/x/1')).body]).toEqual([row, row]);
});

test('listeners, subscribers, getters and version columns work as they do in TypeORM', async () => {
  const inserted = [];
  db.dataSource.subscribers.push({
    listenTo: () => Memo,
    afterInsert: ({ entity }) => void inserted.push(entity.text),
  });
  const app = await serve(
    { fields: ['loud', 'loaded', 'version', 'parent.loaded'], writable: ['text', 'parent', 'version'] },
    Memo,
  );
  await app.post('/x', { text: 'a' });
  expect((await app.post('/x', { text: 'bb', parent: 1, version: 9 })).body).toEqual({
    loud: 'BB',
    loaded: '2',
    version: 1,
    parent: { loaded: '1' },
  });
  const row = { loud: 'CCC', loaded: '3', version: 2, parent: { loaded: '1' } };
  expect([(await app.patch('/x/2', { text: 'ccc' })).body, (await app.rows('/x'))[1], inserted]).toEqual([
    row,
    row,
    ['a', 'bb'],
  ]);
});

test('the serializer and its context are chosen for each request', async () => {
  const full = new ModelSerializer(Author, { fields: ['isAdmin', { note: (_, { note }) => note }] });
  @Controller('x')
  @UseSerializer(new ModelSerializer(Author, { fields: ['id'] }))
  class Authors extends ReadOnlyModelController<Author> {
    getSerializer(request) {
      return request.user?.isStaff ? full : super.getSerializer(request);
    }
    async getSerializerContext(request) {
      return { ...(await super.getSerializerContext(request)), note: 'hi' };
    }
  }
  const app = await db.serve([Authors]);
  expect([(await app.rows('/x'))[0], (await app.rows('/x', as({ isStaff: true })))[0]]).toEqual([
    { id: 1 },
    { isAdmin: false, note: 'hi' },
  ]);
});

describe('a client', () => {
  const options = {
    fields: ['id', 'title', 'author', 'tags', 'reviews.stars', 'reviews.text'],
    choosable: true,
    expandable: { author: ['id', 'name'], tags: ['name'] },
  };

  test.each([
    ['fields=title,reviews.stars', { title: 'Winter Garden', reviews: [{ stars: 5 }, { stars: 2 }] }],
    ['fields=reviews__text&fields=id', { id: 1, reviews: [{ text: 'warm' }, { text: 'slow' }] }],
    [
      'expand=author,tags&fields=author,tags',
      { author: { id: 1, name: 'Émile Roux' }, tags: [{ name: 'novel' }, { name: 'classic' }] },
    ],
    ['expand=author&fields=author.name', { author: { name: 'Émile Roux' } }],
  ])('chooses by %s', async (query, row) => {
    const app = await serve(options);
    expect([(await app.rows(`/x?${query}`))[0], (await app.get(`/x/1?${query}`)).body]).toEqual([row, row]);
  });

  test('has only the chosen columns read', async () => {
    const app = await serve(options);
    db.queries.length = 0;
    await app.rows('/x?fields=id');
    expect(db.queries).toEqual([expect.not.stringMatching(/title|author|review/)]);
  });

  test.each([
    'fields=price',
    'fields=author.name',
    'expand=author&fields=author.passwordHash',
    'expand=reviews',
    'expand=__proto__',
  ])('is refused %s, and told what is allowed', async (query) => {
    expect((await (await serve(options)).get(`/x?${query}`)).body.message).toEqual([
      expect.stringMatching(/is not allowed\. Choose from: (id, title|author, tags)/),
    ]);
  });

  test('chooses nothing unless the serializer lets it', async () => {
    expect((await (await serve({ fields: ['id', 'author'] })).get('/x/1?fields=id&expand=author')).body).toEqual({
      id: 1,
      author: 1,
    });
  });

  test.each(PAGINATIONS)('keeps its scope and its way through %s', async (_, pagination) => {
    const app = await serve(options, Book, { pagination, backends: [OwnerBackend], defaultOrdering: ['pages'] });
    const expected = BOOKS.filter(({ ownerId }) => ownerId === 1).sort((a, b) => a.pages - b.pages);
    expect(await walk(app, '/x?fields=id&expand=tags', as({ id: 1 }))).toEqual(expected.map(({ id }) => id));
  });
});
