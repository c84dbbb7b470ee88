import { describe, expect, test } from '@jest/globals';
import { and, applyQ, Filter, not, or, Q, separately } from 'nestjs-filternaut/core';
import { DataSource } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);
const from = (entity) => db.dataSource.getRepository<any>(entity).createQueryBuilder('x').orderBy('x.id');
const ids = async (builder, q) => (await applyQ(builder, q).getMany()).map(({ id }) => id);

describe('books', () => {
  const [five, slow] = [Q({ reviews__stars: 5 }), Q({ reviews__text: 'slow' })];

  test.each([
    ['a to-one path', Q({ author__mentor__name: 'Émile Roux' }), [3, 4]],
    ['a relation as its key', Q({ author__in: [1, 3] }), [1, 2, 5]],
    ['a relation as an entity', Q({ author: { id: 2 } }), [3, 4]],
    ['a missing to-one row as NULL', Q({ author__country: null }), [5, 6]],
    ['a many-to-many path, each once', Q({ tags__name__in: ['novel', 'poetry'] }), [1, 2, 3, 5]],
    ['an empty to-many relation', Q({ tags__isnull: true }), [4]],
    ['one related row for both conditions', and(five, slow), [3]],
    ['a related row each, separately', separately(five, slow), [1, 3]],
    ['no related row under not', not(five), [2, 4, 5, 6]],
    ['a not that starts afresh', and(five, not(Q({ reviews__stars__lt: 3 }))), [3]],
    ['NULL under not', not(Q({ pages__gt: 100 })), [4, 5, 6]],
    ['an OR that needs no related row', or(five, Q({ pages: null })), [1, 3, 4, 6]],
    ['nothing for an empty in', Q({ id__in: [] }), []],
    ['nothing for an OR of nothing', or(), []],
    ['NULL in a list', Q({ pages__in: [64, null] }), [4, 5, 6]],
    ['no soft-deleted child', Q({ reviews__stars: 1 }), []],
  ])('match by %s', async (_, q, expected) => expect(await ids(from(Book), q)).toEqual(expected));

  test('match a soft-deleted child with withDeleted()', async () => {
    expect(await ids(from(Book).withDeleted(), Q({ reviews__stars: 1 }))).toEqual([2]);
  });
});

test('conditions share each row along a path of two to-many relations', async () => {
  const [poetry, short] = [Q({ books__tags__name: 'poetry' }), Q({ books__pages__lt: 200 })];
  expect([await ids(from(Author), and(poetry, short)), await ids(from(Author), separately(poetry, short))]).toEqual([
    [3],
    [1, 3],
  ]);
});

describe('the builder', () => {
  test('keeps its scope, also if it ends in orWhere, and is not changed', async () => {
    const scope = from(Book).where('x.ownerId = 1').orWhere('x.ownerId = 2');
    const before = scope.getQuery();
    expect(await ids(scope, or(Q({ status: 'open' }), Q({ author__name: 'nobody' })))).toEqual([1, 3, 5]);
    expect(scope.getQuery()).toBe(before);
  });

  test('keeps all the children that it loads, and its count', async () => {
    const [books, count] = await applyQ(
      from(Book).leftJoinAndSelect('x.tags', 'tag'),
      Q({ tags__name: 'classic' }),
    ).getManyAndCount();
    expect([count, books.map(({ tags }) => tags.length)]).toEqual([2, [2, 1]]);
  });

  test('can be nested in another that was filtered too', async () => {
    const inner = applyQ(from(Author).select('x.id').orderBy(), Q({ country: 'UK' }));
    const outer = applyQ(from(Book), Q({ status: 'open' })).andWhere(
      `x.author IN (${inner.getQuery()})`,
      inner.getParameters(),
    );
    expect(await ids(outer, Q())).toEqual([3]);
  });

  test('throws for a parameter that is undefined', () => {
    expect(() => applyQ(from(Book).where('x.ownerId = :me', { me: undefined }), Q())).toThrow('":me" is undefined');
  });

  test('gets values only as parameters, and joins no table for a key', () => {
    const builder = applyQ(from(Book), Q({ title__icontains: "'; needle", author__id: 987, tags: 654 }));
    expect(Object.values(builder.getParameters()).join()).toMatch(/needle.*987.*654/);
    expect(builder.getSql()).not.toMatch(/needle|987|654|JOIN/);
  });
});

test('an untyped value is checked against its column, and keyed by its source', () => {
  const filters = and(new Filter('pages', { source: 'length' }), new Filter('author.isAdmin', { lookups: ['in'] }));
  expect(() => applyQ(from(Book), filters.parse('length=1.5&author__isAdmin=maybe').Q)).toThrow(
    expect.objectContaining({ errors: { length: ['Enter a whole number.'], author__isAdmin: [expect.any(String)] } }),
  );
});

test.each([
  [Q({ titel: 1 }), 'Book has no "titel". Did you mean "title"?'],
  [Q({ title__icontain: 1 }), 'goes on past Book.title'],
  [Q({ title__year: 1 }), '"year" does not apply to "title"'],
  [Q({ author: {} }), 'has no key'],
])('the mistake in %j is named', (q, message) => expect(() => applyQ(from(Book), q)).toThrow(message));

test('another database is refused by name', () => {
  const other = Object.create(DataSource.prototype, Object.getOwnPropertyDescriptors(db.dataSource));
  other.options = { type: 'mssql' };
  expect(() => applyQ(other.createQueryBuilder(Book, 'x'), Q({ id: 1 }))).toThrow('"mssql" is not supported');
});
