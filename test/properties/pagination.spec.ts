import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  CursorPagination,
  FilterSetBackend,
  LimitOffsetPagination,
  ModelSerializer,
  OrderingBackend,
  PageNumberPagination,
  ReadOnlyModelController,
} from 'nestjs-filternaut';
import { type TestApp, useDatabase } from '../support/app.js';
import { matching, type Order, ordered } from './model.js';
import { TIMEOUT } from './runs.js';
import { COLUMNS, forAllWorlds, Item, SIZE } from './world.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase([Item]);

const FIELDS: Record<string, Omit<Order, 'descending'>> = {
  ...Object.fromEntries(COLUMNS.map((path) => [path, { path }])),
  parent: { path: 'parent' },
  parentRank: { path: 'parent.rank' },
  parentText: { path: 'parent.text' },
  flagFirst: { path: 'flag', nulls: 'first' },
  naiveLast: { path: 'naive', nulls: 'last' },
};

const requests = fc.record({
  terms: fc.uniqueArray(fc.record({ name: fc.constantFrom(...Object.keys(FIELDS)), descending: fc.boolean() }), {
    selector: ({ name }) => FIELDS[name].path,
    maxLength: 3,
  }),
  size: fc.integer({ min: 1, max: 5 }),
  linkedRank: fc.option(fc.integer({ min: 0, max: 2 }), { freq: 2 }),
});

/** Follows links to their end, or until there have been more pages than rows. */
async function follow(app: TestApp, start: string, link: 'next' | 'previous') {
  const pages = [];
  for (let url = start; url && pages.length <= SIZE; url = pages.at(-1)[link]) {
    const { status, body } = await app.get(url);
    expect({ status, errors: app.errors, refusal: body.errors }).toEqual({ status: 200, errors: [] });
    pages.push(body);
  }
  return pages;
}

const idsOf = (pages: any[]) => pages.flatMap(({ results }) => results.map(({ id }) => id));

describe.each([
  { style: 'page numbers', pagination: new PageNumberPagination(), sizeParam: 'page_size', runs: 8 },
  { style: 'offsets', pagination: new LimitOffsetPagination(), sizeParam: 'limit', runs: 8 },
  { style: 'cursors', pagination: new CursorPagination(), sizeParam: 'page_size', runs: 24 },
])('$style visit each row once, in order, in both directions', ({ style, pagination, sizeParam, runs }) => {
  test.each([
    ['as entities', undefined],
    ['through a serializer', new ModelSerializer(Item, { fields: ['id', 'parent.text', 'links'] })],
  ])('%s', async (_, serializer) => {
    const app = await db.serve([
      ReadOnlyModelController.asView({
        path: 'items',
        entity: Item,
        backends: [FilterSetBackend, OrderingBackend],
        filterFields: [{ 'links.rank': ['gte'] }],
        orderingFields: [FIELDS],
        pagination,
        serializer,
      }),
    ]);
    await forAllWorlds(db.dataSource, requests, runs, async ({ terms, size, linkedRank }, rows) => {
      const filter = { via: ['links'], column: 'rank', operator: 'gte', value: linkedRank };
      const expected = ordered(
        rows,
        terms.map(({ name, descending }) => ({ ...FIELDS[name], descending })),
      ).filter((id) => linkedRank === null || matching(rows, filter).includes(id));
      const ordering = terms.map(({ name, descending }) => (descending ? '-' : '') + name);

      const first = `/items?ordering=${ordering}&${sizeParam}=${size}&links__rank__gte=${linkedRank ?? ''}`;
      const forwards = await follow(app, first, 'next');
      expect(idsOf(forwards)).toEqual(expected);
      expect(forwards).toHaveLength(Math.max(1, Math.ceil(expected.length / size)));
      if (style !== 'cursors') for (const { count } of forwards) expect(count).toBe(expected.length);

      const backwards = await follow(app, forwards.at(-1).previous, 'previous');
      expect(idsOf([...backwards.toReversed(), forwards.at(-1)])).toEqual(expected);
    });
  });
});
