import { describe, expect, test } from '@jest/globals';
import {
  CharFilter,
  DecimalFilter,
  FilternautBackend,
  FilterSet,
  FilterSetBackend,
  ListController,
  OrderingBackend,
  SearchBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY, HAS_REGEX } from '../support/database.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, async (dataSource) => {
  await seedLibrary(dataSource);
  if (MYSQL_FAMILY) await dataSource.query('CREATE FULLTEXT INDEX words ON book (title)');
});
const serve = (more, entity: any = Book) =>
  db.serve([
    ListController.asView({
      path: 'x',
      entity,
      backends: [FilterSetBackend, FilternautBackend, SearchBackend, OrderingBackend],
      ...more,
    }),
  ]);

describe('filter fields', () => {
  class BookFilterSet extends FilterSet {
    fields = ['status', { 'reviews.stars': ['gt', 'lt'] }];
    filters = [new DecimalFilter('price', { source: 'minPrice', lookups: ['gte'] })];
  }
  const more = {
    filterFields: [BookFilterSet, 'author', 'author.isAdmin', 'reviews.text', { title: ['exact'] }],
    filters: new CharFilter('title', { lookups: ['icontains', 'endswith'] }),
  };

  test.each([
    ['status=open&minPrice=10', [1, 3]],
    ['author=2&author__isAdmin=False', [3, 4]],
    ['reviews__stars__gt=4&reviews__stars__lt=3', [1]],
    ['reviews__stars__gt=4&reviews__text=slow', [1, 3]],
    ['title=Sea+Garden&title__icontains=sea', [5]],
  ])('%s finds %j', async (query, expected) => expect(await (await serve(more)).ids(`/x?${query}`)).toEqual(expected));

  test('take their types from the columns, across relations too', async () => {
    const { errors } = (await (await serve(more)).get('/x?author=x&author__isAdmin=2&status__in=a')).body;
    expect(errors).toEqual({
      author: ['Enter a whole number.'],
      author__isAdmin: [expect.stringContaining('true or false')],
      status__in: [expect.stringContaining('Choose from: status')],
    });
  });
});

describe('search', () => {
  test.each([
    [['title'], 'WINTER', [1, 3]],
    [['title'], 'garden,sea', [5]],
    [['title'], '"garden sea"', []],
    [['title'], '"salt, sea" 100%', [4]],
    [['title'], '“long winter”', [3]],
    [['title'], ', ""', [1, 2, 3, 4, 5, 6]],
    [['title', 'author.name'], 'émile winter', [1]],
    [['tags__name'], 'novel poetry', [5]],
    [['^title'], 'winter', [1]],
    [['=title', '=status'], 'ANONYMOUS open', [6]],
    [['@title'], 'GARDEN', [1, 5]],
    [['@title'], 'gard', []],
    [['@title'], 'the winter', [3]],
    ...(HAS_REGEX ? [[['$title'], '^(W|s).*n$', [1, 5]]] : []),
  ] as any)('in %j for %s finds %j', async (searchFields, text: string, expected) => {
    expect(await (await serve({ searchFields })).ids(`/x?search=${encodeURIComponent(text)}`)).toEqual(expected);
  });

  test('depends on the request, under a name of its own', async () => {
    class ByQ extends SearchBackend {
      searchParam = 'q';
    }
    const app = await serve({ backends: [ByQ], searchFields: ({ user }) => (user ? ['title', 'status'] : ['title']) });
    expect([await app.ids('/x?q=closed'), await app.ids('/x?q=closed', as({}))]).toEqual([[], [2, 4]]);
  });

  test('with a pattern is refused: a bad one by a 400, and any at boot on the sqlite3 driver', async () => {
    const app = serve({ searchFields: ['$title'] });
    if (HAS_REGEX) expect(Object.keys((await (await app).get('/x?search=(')).body.errors)).toEqual(['search']);
    else await expect(app).rejects.toThrow('cannot run regular expressions');
  });
});

describe('ordering', () => {
  const orderingFields = [
    'pages',
    'price',
    'author.country',
    {
      cost: 'price',
      first: { path: 'pages', nulls: 'first' },
      last: { path: 'pages', nulls: 'last' },
      native: { path: 'pages', nulls: 'native' },
    },
  ];

  test.each([
    ['', [4, 2, 6, 5, 3, 1]],
    ['pages', [5, 1, 2, 3, 4, 6]],
    ['-pages', [6, 4, 3, 2, 1, 5]],
    ['-price,pages', [3, 1, 4, 2, 6, 5]],
    ['-cost&ordering=+pages', [3, 1, 4, 2, 6, 5]],
    ['author__country,-price', [1, 2, 3, 4, 6, 5]],
    ['first', [4, 6, 5, 1, 2, 3]],
    ['-last', [3, 2, 1, 5, 6, 4]],
    ['native', DB === 'postgres' ? [5, 1, 2, 3, 4, 6] : [4, 6, 5, 1, 2, 3]],
  ])('by "%s" is %j', async (terms, expected) => {
    expect(
      await (await serve({ orderingFields, defaultOrdering: ['status', '-id'] })).ids(`/x?ordering=${terms}`),
    ).toEqual(expected);
  });

  test('depends on the request, and lists what is allowed', async () => {
    const app = await serve({ orderingFields: ({ user }) => (user ? ['name', 'passwordHash'] : ['name']) }, Author);
    expect((await app.get('/x?ordering=-passwordHash')).body.errors).toEqual({
      ordering: ['Cannot order by "passwordHash". Choose from: name.'],
    });
    const rows = await app.rows('/x?ordering=-passwordHash', as({}));
    // Every author has the same hash, so the key decides, in the same direction.
    expect(rows.map(({ id }) => id)).toEqual([4, 3, 2, 1]);
    expect(JSON.stringify(rows)).not.toContain('passwordHash');
  });

  test('by a NOT NULL column has no NULL handling', async () => {
    const app = await serve({ orderingFields });
    db.queries.length = 0;
    expect(await app.ids('/x?ordering=-price')).toEqual([3, 4, 1, 2, 6, 5]);
    expect(db.queries.join()).not.toContain('NULL');
  });
});
