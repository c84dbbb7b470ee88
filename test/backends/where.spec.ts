import { expect, test } from '@jest/globals';
import {
  CharFilter,
  Filter,
  FilternautBackend,
  FilterSetBackend,
  IntegerFilter,
  ListController,
  not,
  Optional,
  WhereBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Book, BOOKS, LIBRARY, seedLibrary } from '../support/library.js';
import { OwnerBackend, PAGINATIONS, walk } from '../support/lists.js';

const db = useDatabase(LIBRARY, seedLibrary);
const serve = (more = {}) =>
  db.serve([
    ListController.asView({
      path: 'books',
      entity: Book,
      backends: [FilternautBackend, FilterSetBackend, WhereBackend],
      filters: [
        new Optional(
          new CharFilter('title', { lookups: ['exact', 'icontains', 'in'], required: true }),
          new CharFilter('status', { required: true }),
        ),
        new IntegerFilter('id', { lookups: ['exact', 'in', 'gt'], default: 0, defaultLookup: 'gt' }),
        new CharFilter('tags.name', { source: 'tag' }),
        not(new IntegerFilter('author', { source: 'notBy' })),
        new Filter('ownerId'),
      ],
      filterFields: [{ pages: ['gt'] }],
      ...more,
    }),
  ]);
const url = (where) => `/books?where=${encodeURIComponent(where)}`;

test.each<[string, (book: any) => boolean]>([
  ['status=open', ({ status }) => status === 'open'],
  ['id=1 or id=2 and status=closed', ({ id }) => id <= 2],
  ['(id=1 OR id=2) And status=closed', ({ id }) => id === 2],
  ['not status=open and id__gt=2', ({ id, status }) => status !== 'open' && id > 2],
  ['NOT(status = open and pages__gt=100)', ({ status, pages }) => !(status === 'open' && pages > 100)],
  ['not not id__in=1,3, 5', ({ id }) => id % 2 === 1],
  ['tag=novel and tag=poetry', ({ tags }) => tags.includes(1) && tags.includes(2)],
  ['notBy=1', ({ author }) => author !== 1],
  ['not notBy=1', ({ author }) => author === 1],
  ['title="100% Salt, Sea" or title__icontains="\\"\\\\ (x)"', ({ id }) => id === 4],
  ['title__in="100% Salt, Sea",Anonymous', ({ id }) => id === 4 || id === 6],
])('%s', async (where, matches) => {
  expect(await (await serve()).ids(url(where))).toEqual(BOOKS.filter(matches).map(({ id }) => id));
});

test.each([
  ['id=1 or', /^At position 8: Expected a term/],
  ['(id=1', /^At position 6: Expected "and", "or" or "\)"/],
  ['title=Sea Garden', /^At position 11: .* double quotes/],
  ['pages>3', /^At position 1: Compare with a lookup/],
  ['pages 3', /^At position 7: Expected "="/],
  ['status!=open', /Write not status=value/],
  ["title='a'", /^At position 7: .*double quotes/],
  ['title="open', /^At position 7: This quote is never closed/],
  ['title="a\\n"', /^At position 9: Inside quotes/],
  ['title=""', /^At position 1: title needs a value/],
  ['id=1 or titel=a', /^At position 9: "titel" is not a filter\. Did you mean "title"\?/],
  ['id=1 or id=x', /^At position 9: id: Enter a whole number/],
  ['id=1 or ownerId=x', /^At position 9: ownerId: Enter a whole number/],
])('%s is refused with its position', async (where, message) => {
  expect((await (await serve()).get(url(where))).body.errors).toEqual({ where: [expect.stringMatching(message)] });
});

test.each(PAGINATIONS)('it is ANDed with the other parameters and the scope, with %s', async (_, pagination) => {
  const app = await serve({ pagination, backends: [OwnerBackend, FilternautBackend, FilterSetBackend, WhereBackend] });
  const expected = BOOKS.filter(({ ownerId, pages }) => ownerId === 1 && pages > 10).map(({ id }) => id);
  expect(await walk(app, `${url('ownerId=2 or not ownerId=2')}&pages=10`, as({ id: 1 }))).toEqual(expected);
});
