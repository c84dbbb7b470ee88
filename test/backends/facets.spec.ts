import { Controller, UseFilters } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import {
  CharFilter,
  DecimalFilter,
  FacetFields,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  IntegerFilter,
  ListController,
  not,
  or,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Book, BOOKS, LIBRARY, seedLibrary, TAGS } from '../support/library.js';
import { OwnerBackend, PAGINATIONS } from '../support/lists.js';

const db = useDatabase(LIBRARY, seedLibrary);
const backends = [FilternautBackend, FilterSetBackend, WhereBackend, SearchBackend];
const view = (more = {}) =>
  ListController.asView({
    path: 'books',
    entity: Book,
    backends,
    filters: [
      new CharFilter('tags.name', { source: 'tag', lookups: ['in'] }),
      new DecimalFilter('price', { lookups: ['exact', 'lt'] }),
      new IntegerFilter('reviews.stars', { source: 'stars' }),
      new CharFilter('reviews.text', { source: 'said' }),
    ],
    filterFields: ['status', 'author'],
    searchFields: ['title'],
    facetFields: ['tag', 'price', 'status', 'author', 'stars'],
    ...more,
  });

function tally(books, valuesOf) {
  const values = books.flatMap(valuesOf).filter((value) => value !== null);
  const counted = [...new Set<any>(values)].map((value) => ({
    value,
    count: values.filter((other) => other === value).length,
  }));
  return counted.sort((a, b) => b.count - a.count || a.value - b.value || (a.value < b.value ? -1 : 1));
}
const tagsOf = ({ tags }) => tags.map((id) => TAGS[id - 1]);

test("each facet lifts its own parameters and keeps the others'", async () => {
  const { body } = await (
    await db.serve([view()])
  ).get('/books?status=open&price__lt=11&facets=tag,price,status,author');
  const [open, cheap] = [({ status }) => status === 'open', ({ price }) => Number(price) < 11];
  expect(body.facets).toEqual({
    tag: tally(BOOKS.filter(open).filter(cheap), tagsOf),
    price: tally(BOOKS.filter(open), ({ price }) => price),
    status: tally(BOOKS.filter(cheap), ({ status }) => status),
    author: tally(BOOKS.filter(open).filter(cheap), ({ author }) => author),
  });
});

test('search and where stay in force, also on the source of the facet', async () => {
  const { body } = await (await db.serve([view()])).get('/books?search=garden&where=tag=poetry&tag=classic&facets=tag');
  expect([body.count, body.facets]).toEqual([0, { tag: tally([BOOKS[4]], tagsOf) }]);
});

test('a value on a to-many path is about the same row as the conditions beside it', async () => {
  const { body } = await (await db.serve([view()])).get('/books?said=slow&facets=stars');
  expect(body.facets.stars).toEqual([
    { value: 2, count: 1 },
    { value: 5, count: 1 },
  ]);
});

test.each(PAGINATIONS)('with %s, facets count only the scope, up to the limit', async (_, pagination) => {
  const app = await db.serve({
    controllers: [view({ pagination, backends: [...backends, OwnerBackend] })],
    options: { limits: { facetValues: 2 } },
  });
  const expected = tally(
    BOOKS.filter(({ ownerId }) => ownerId === 1),
    tagsOf,
  ).slice(0, 2);
  expect((await app.get('/books?tag=classic&facets=tag', as({ id: 1 }))).body.facets).toEqual({ tag: expected });
});

test('a condition that an override adds after filtering narrows the facets too', async () => {
  @Controller('books')
  @UseFilters(FilternautBackend)
  @FilternautFilters(new CharFilter('status', { default: 'open' }))
  @FacetFields('status')
  class Late extends ListController<Book> {
    getQueryset = () => db.dataSource.createQueryBuilder(Book, 'b').leftJoinAndSelect('b.tags', 't');
    paginateQueryset = (request, builder) => super.paginateQueryset(request, builder.andWhere('b.ownerId = 1'));
  }
  expect((await (await db.serve([Late])).get('/books?facets=status')).body.facets.status).toEqual([
    { value: 'open', count: 2 },
    { value: 'closed', count: 1 },
  ]);
});

test('a page has no facets unless it asks, and may ask only for declared ones', async () => {
  const app = await db.serve([view()]);
  expect((await app.get('/books')).body).not.toHaveProperty('facets');
  expect((await app.get('/books?facets=said')).body.errors).toEqual({
    facets: ['"said" is not a facet. Choose from: tag, price, status, author, stars.'],
  });
});

test.each([
  [or(new CharFilter('title'), new CharFilter('ownerId')), 'under an "or"'],
  [not(new CharFilter('title')), 'under an "or" or a "not"'],
  [new CharFilter('title', { lookups: ['icontains'] }), '"exact" or "in"'],
  [new CharFilter('title', { source: 'titles' }), 'Did you mean "titles"?'],
])('source %# is refused at boot', async (filters, message) => {
  await expect(db.serve([view({ filters, facetFields: ['title'] })])).rejects.toThrow(message);
});
