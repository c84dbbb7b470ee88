import { expect, test } from '@jest/globals';
import {
  FilterSetBackend,
  ListController,
  ModelSerializer,
  OrderingBackend,
  Q,
  ReadOnlyModelController,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn, VirtualColumn } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { Author, AUTHORS, Book, BOOKS, LIBRARY, REVIEWS, seedLibrary } from '../support/library.js';
import { OwnerBackend, PAGINATIONS, walk } from '../support/lists.js';

let factor = 1;

@Entity()
class Box {
  @PrimaryGeneratedColumn() id: number;
  @Column() side: number;
  @VirtualColumn({ type: 'int', query: (alias) => `${alias}.side * ${alias}.side` }) area: number;
}

@Entity()
class Coin {
  @PrimaryGeneratedColumn() id: number;
  @VirtualColumn({ type: 'int', query: (alias) => `${alias}.id * ${factor}` }) worth: number;
}

const db = useDatabase([...LIBRARY, Box, Coin], async (dataSource) => {
  await seedLibrary(dataSource);
  await dataSource.manager.insert(Box, [{ side: 3 }, { side: -5 }, { side: 1 }]);
  await dataSource.manager.insert(Coin, { id: 1 });
});

const computedFields = {
  bookCount: { count: 'books' },
  openCount: { count: 'books', where: Q({ status: 'open', tags__name: 'novel' }) },
  reviewCount: { count: 'books.reviews' },
  worth: { sum: 'books.price' },
  meanPages: { avg: 'books.pages' },
  cheapest: { min: 'books.price' },
  lastTitle: { max: 'books.title' },
  mentorId2: { sql: (column) => `${column('mentor.id')} * 2`, type: 'integer' as const },
};
const NAMES = Object.keys(computedFields);

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const EXPECTED = AUTHORS.map(({ id, mentor }) => {
  const books = BOOKS.filter(({ author }) => author === id);
  const [prices, pages] = [books.map(({ price }) => Number(price)), books.flatMap((book) => book.pages ?? [])];
  return {
    id,
    bookCount: books.length,
    openCount: books.filter(({ status, tags }) => status === 'open' && tags.includes(1)).length,
    reviewCount: REVIEWS.filter(({ book, deletedAt }) => !deletedAt && books.some((own) => own.id === book)).length,
    worth: books.length ? sum(prices).toFixed(2) : null,
    meanPages: pages.length ? sum(pages) / pages.length : null,
    cheapest: books.length ? Math.min(...prices).toFixed(2) : null,
    lastTitle:
      books
        .map(({ title }) => title)
        .sort()
        .at(-1) ?? null,
    mentorId2: mentor && mentor * 2,
  };
});

const backends = [FilterSetBackend, OrderingBackend];
const authors = (more = {}) =>
  db.serve([
    ReadOnlyModelController.asView({
      path: 'authors',
      entity: Author,
      backends,
      computedFields,
      filterFields: NAMES.map((name) => ({ [name]: ['exact', 'gt', 'isnull'] })),
      orderingFields: NAMES,
      serializer: new ModelSerializer(Author, { fields: ['id', ...NAMES], choosable: true }),
      ...more,
    }),
  ]);

test('computed fields are shown, in a list and alone', async () => {
  const app = await authors();
  expect([await app.rows('/authors'), (await app.get('/authors/2')).body]).toEqual([EXPECTED, EXPECTED[1]]);
});

test.each(NAMES)('%s is filtered by', async (name) => {
  const app = await authors();
  const value = EXPECTED[1][name];
  const where = (check) => EXPECTED.filter((row) => check(row[name])).map(({ id }) => id);
  expect(await app.ids(`/authors?${name}=${encodeURIComponent(value)}`)).toEqual(where((own) => own === value));
  expect(await app.ids(`/authors?${name}__isnull=true`)).toEqual(where((own) => own === null));
});

test.each(PAGINATIONS)('they are ordered by, with %s', async (_, pagination) => {
  const app = await authors({ pagination });
  for (const name of NAMES.filter((other) => other !== 'lastTitle')) {
    const sorted = EXPECTED.toSorted((a, b) => Number(b[name] ?? 1e9) - Number(a[name] ?? 1e9) || b.id - a.id);
    expect([name, await walk(app, `/authors?ordering=-${name}`)]).toEqual([name, sorted.map(({ id }) => id)]);
  }
});

test('they are computed only when used', async () => {
  const app = await authors();
  db.queries.length = 0;
  await app.rows('/authors?fields=id,worth');
  const asked = db.queries.join();
  expect(asked.match(/SUM|MIN|MAX/g)).toEqual(['SUM']);
  expect(asked.match(/FROM ["`]book["`]/g)).toHaveLength(1);
});

test.each([
  ['a computed field', Book, { worth: { sql: (column) => `${column('id')} * ${factor}`, type: 'integer' as const } }],
  ['a virtual column', Coin, {}],
])('the SQL of %s is asked for on each request', async (_, entity: any, computedFields) => {
  const serializer = new ModelSerializer<any>(entity, { fields: ['worth'] });
  const app = await db.serve([ListController.asView({ path: 'rows', entity, computedFields, serializer })]);
  for (factor of [2, 3]) expect((await app.rows('/rows'))[0]).toEqual({ worth: factor });
});

test('they keep the scope', async () => {
  const app = await db.serve([
    ListController.asView({
      path: 'books',
      entity: Book,
      backends: [OwnerBackend, ...backends],
      computedFields: { tagCount: { count: 'tags' } },
      filterFields: [{ tagCount: ['gte'] }],
      orderingFields: ['tagCount'],
    }),
  ]);
  const expected = BOOKS.filter(({ ownerId, tags }) => ownerId === 1 && tags.length >= 1).sort(
    (a, b) => a.tags.length - b.tags.length,
  );
  expect(await app.ids('/books?tagCount=1&ordering=tagCount', as({ id: 1 }))).toEqual(expected.map(({ id }) => id));
});

test('a @VirtualColumn is one too', async () => {
  const app = await db.serve([
    ListController.asView({
      path: 'boxes',
      entity: Box,
      backends,
      filterFields: [{ area: ['gt'] }],
      orderingFields: ['area'],
      serializer: new ModelSerializer(Box, { fields: ['area'] }),
    }),
  ]);
  expect(await app.rows('/boxes?area__gt=1&ordering=-area')).toEqual([{ area: 25 }, { area: 9 }]);
});

test.each([
  [{ x: { count: 'mentor' } }, 'to-many relation'],
  [{ x: { sum: 'books.title' } }, 'cannot take the sum'],
  [{ name: { count: 'books' } }, 'hides a property'],
  [{ x: { count: 'books', where: Q({ nope: 1 }) } }, 'Book has no "nope"'],
])('mistake %# in one stops the boot', async (fields, message) => {
  await expect(
    db.serve([ListController.asView({ path: 'x', entity: Author, computedFields: fields })]),
  ).rejects.toThrow(message);
});
