import { Controller, Get, UseFilters } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  FilterFields,
  FilterSetBackend,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  UsePagination,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

function serve(shape, ...decorators) {
  @Controller('books')
  @UseFilters(FilterSetBackend, OrderingBackend)
  @FilterFields('status', 'tags.name')
  @OrderingFields('author.name', 'pages')
  class Books {
    @Get() list() {
      return shape(db.dataSource.getRepository(Book).createQueryBuilder('b'));
    }
  }
  for (const decorate of decorators) decorate(Books);
  return db.serve([Books]);
}

describe.each([
  ['as entities', []],
  ['serialized', [UseSerializer(new ModelSerializer(Book, { fields: ['id', 'tags.id', 'tags.name'] }))]],
])('rows %s', (_, decorators) => {
  test.each([
    ['a to-many join', (b) => b.leftJoinAndSelect('b.tags', 't'), '', [1, 2, 3, 4, 5, 6]],
    ['an inner join', (b) => b.innerJoin('b.tags', 't'), '', [1, 2, 3, 5, 6]],
    ['a condition on a joined table', (b) => b.leftJoin('b.reviews', 'r').where('r.stars > 1'), '', [1, 3, 5]],
    ['a condition that names no alias', (b) => b.leftJoin('b.reviews', 'r').where('stars > 4'), '', [1, 3]],
    ['its own order', (b) => b.orderBy('b.pages', 'DESC'), '', [6, 4, 3, 2, 1, 5]],
    [
      'an order by a to-one join',
      (b) => b.leftJoinAndSelect('b.author', 'a').orderBy('a.country'),
      '',
      [1, 2, 3, 4, 5, 6],
    ],
    ['an order by a to-many join', (b) => b.innerJoin('b.reviews', 'r').orderBy('r.stars'), '', [1, 5, 3]],
    [
      'an order by an added select',
      (b) => b.addSelect('LENGTH(b.status)', 'size').orderBy('size', 'DESC'),
      '',
      [4, 2, 6, 5, 3, 1],
    ],
    [
      'a grouping',
      (b) =>
        b
          .leftJoin('b.tags', 't')
          .addSelect('COUNT(t.id)', 'n')
          .groupBy('b.id')
          .having('COUNT(t.id) > 0')
          .orderBy('n', 'DESC'),
      '',
      [5, 1, 6, 3, 2],
    ],
    [
      'a grouping that a client orders',
      (b) => b.innerJoin('b.tags', 't').groupBy('b.id'),
      'ordering=-author__name',
      [6, 2, 1, 5, 3],
    ],
    [
      'an added select whose name is a part of other SQL',
      (b) => b.addSelect('b.id + 1', 'a'),
      'status=open',
      [1, 3, 5, 6],
    ],
    ['an OR', (b) => b.where('b.ownerId = 1').orWhere('b.ownerId = 2'), 'status=open', [1, 3, 5]],
    [
      'parameters with common names',
      (b) => b.where('b.ownerId = :status AND b.id > :p0', { status: 1, p0: 1 }),
      'status=open',
      [5],
    ],
  ])('of a builder with %s are paged and counted', async (_name, shape, query, expected) => {
    const app = await serve(shape, ...decorators);
    const found = [];
    for (let link = `/books?page_size=2&${query}`; link;) {
      const { body } = await app.get(link);
      expect([body.count, app.errors]).toEqual([expected.length, []]);
      found.push(...body.results.map(({ id }) => id));
      link = body.next;
    }
    expect(found).toEqual(expected);
  });

  test('keep all their children under a filter on them', async () => {
    const app = await serve((b) => b.leftJoinAndSelect('b.tags', 't'), ...decorators);
    expect((await app.rows('/books?tags__name=novel&page_size=2')).map(({ tags }) => tags.length)).toEqual([2, 1]);
  });

  test('show only the children that the join chose', async () => {
    const app = await serve((b) => b.leftJoinAndSelect('b.tags', 't', "t.name = 'novel'"), ...decorators);
    expect((await app.rows('/books?page_size=2')).map(({ tags }) => tags)).toEqual([[{ id: 1, name: 'novel' }], []]);
  });

  test('never show what was read only to sort by', async () => {
    const app = await serve((b) => b, ...decorators);
    const rows = await app.rows('/books?ordering=author__name');
    expect(rows.map(({ id }) => id)).toEqual([3, 4, 5, 1, 2, 6]);
    expect(JSON.stringify(rows)).not.toMatch(/Ada|author|fn_/);
  });

  test('keep the limit of a builder only with pagination off', async () => {
    expect(
      await (
        await serve((b) => b.leftJoin('b.tags', 't').skip(1).take(2), UsePagination(null), ...decorators)
      ).ids('/books'),
    ).toEqual([2, 3]);
    const paged = await serve((b) => b.take(2), ...decorators);
    expect([(await paged.get('/books')).status, paged.errors]).toEqual([
      500,
      [expect.stringContaining('limit or an offset of its own')],
    ]);
  });

  test('are read on the connection of a transaction', async () => {
    const runner = db.dataSource.createQueryRunner();
    await runner.startTransaction();
    try {
      await runner.manager.update(Book, 6, { status: 'draft' });
      const app = await serve((b) => b.setQueryRunner(runner), ...decorators);
      expect(await app.ids('/books?status=draft')).toEqual([6]);
    } finally {
      await runner.rollbackTransaction();
      await runner.release();
    }
  });
});
