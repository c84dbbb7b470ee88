import { Controller, Get, UseFilters } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import {
  CharFilter,
  Filter,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  IsAuthenticated,
  ListController,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  policy,
  RestoreModelMixin,
  SearchBackend,
  UsePermissions,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, Review } from '../support/library.js';

const db = useDatabase(LIBRARY);
const backends = [FilternautBackend, FilterSetBackend, SearchBackend, OrderingBackend];
const serializing = (options, entity: any = Book) => ({
  entity,
  serializer: new ModelSerializer(entity, { fields: ['id'], ...options }),
});

test.each<[string, object, RegExp]>([
  [
    'a misspelt path',
    { filters: new CharFilter('author.nmae') },
    /filter "author__nmae".*Author has no "nmae"\. Did you mean "name"\?/,
  ],
  ['an unknown lookup', { filters: new CharFilter('title', { lookups: ['icontain'] }) }, /Did you mean "icontains"\?/],
  ['a lookup that the column cannot do', { filterFields: [{ price: ['year'] }] }, /"year" does not apply to "price"/],
  [
    'a default that the column cannot take',
    { filters: new Filter('pages', { default: 'many' }) },
    /does not suit its column\. pages:/,
  ],
  ['a misspelt search field', { searchFields: ['^titel'] }, /Did you mean "title"\?/],
  ['a search of a relation', { searchFields: ['author'] }, /"author", which is a relation/],
  ['filter fields in an array', { filterFields: [['title']] }, /a list of lookups/],
  ['an ordering by a to-many path', { orderingFields: ['reviews.stars'] }, /@ComputedFields/],
  ['a default ordering by a to-many path', { defaultOrdering: ['-tags'] }, /@ComputedFields/],
  [
    'two backends with one key',
    { filters: new CharFilter('title'), filterFields: ['title'] },
    /FilternautBackend and FilterSetBackend both read the parameter "title"/,
  ],
  [
    "a filter with the pagination's key",
    { filters: new Filter('pages', { source: 'page' }) },
    /the pagination both read the parameter "page"/,
  ],
  [
    'filters with no backend',
    { backends: [], filters: new CharFilter('title') },
    /Add FilternautBackend to @UseFilters/,
  ],
  ['search fields with no backend', { backends: [OrderingBackend], searchFields: ['title'] }, /Add SearchBackend/],
  ['facets with no page', { filterFields: ['title'], facetFields: ['title'], pagination: null }, /Turn pagination on/],
  ['a misspelt lookup field', { lookupFields: ['slug'] }, /Book has no "slug"/],
  ['a guard as a permission', { permissions: [class Guard {}] }, /Guard is no permission/],
  ['a misspelt field', serializing({ fields: ['tags.nmae'] }), /Tag has no "nmae"/],
  ['a field that is hidden', serializing({ fields: ['passwordHash'] }, Author), /select: false/],
  ['a relation as both id and row', serializing({ fields: ['author', 'author.name'] }), /"expandable"/],
  ['children that are writable', serializing({ writable: ['reviews'] }), /"reviews" cannot be writable/],
])('%s stops the boot', async (_, options, message) => {
  const boot = db.serve([ModelController.asView({ path: 'books', entity: Book, backends, ...options })]);
  await expect(boot).rejects.toThrow(message);
  await expect(boot).rejects.toThrow(/^BooksController\.\w+: /);
});

test('so does a controller with no entity, and a restore with nothing to restore', async () => {
  @Controller('books')
  class Empty extends ListController<Book> {}
  await expect(db.serve([Empty])).rejects.toThrow('Pass a repository to super()');
  await expect(db.serve([RestoreModelMixin(ModelController).asView({ path: 'x', entity: Book })])).rejects.toThrow(
    '@DeleteDateColumn',
  );
});

test.each([
  [{ timeZone: 'Europe/Berlln' }, 'is no time zone'],
  [{ limits: { listItem: 5 } }, '"listItem" is no limit'],
  [{ lookups: { exact: { sql: () => '' } } }, 'a name of its own'],
])('so do the options %j', (options: any, message) => expect(db.serve({ options })).rejects.toThrow(message));

test('so does a missing module, for a backend, a decorator or a generic controller', async () => {
  const plain = (decorator) => {
    @Controller()
    @decorator
    class Plain {}
    return Plain;
  };
  for (const controller of [
    plain(UseFilters(FilternautBackend)),
    plain(FilternautFilters([])),
    ListController.asView({ path: 'x', entity: Book }),
  ]) {
    await expect(db.serve({ controllers: [controller], options: null })).rejects.toThrow(
      'Add FilternautModule.forRoot()',
    );
  }
});

test('a mistake that the boot cannot know throws on first use, whatever the query', async () => {
  @Controller('books')
  @UseFilters(FilternautBackend)
  class Late {
    @FilternautFilters() filters() {
      return new CharFilter('titel');
    }
    @Get() list() {
      return db.dataSource.createQueryBuilder(Book, 'b');
    }
  }
  const app = await db.serve([Late]);
  expect([(await app.get('/books')).status, app.errors]).toEqual([
    500,
    [expect.stringMatching(/^Late\.list: .*Did you mean "title"/)],
  ]);
});

test('a backend as a global exception filter stops the boot, and so does a permission as a backend', async () => {
  await expect(db.serve({ configure: (app) => app.useGlobalFilters(new SearchBackend()) })).rejects.toThrow(
    '"alwaysBackends"',
  );
  await expect(
    db.serve([ListController.asView({ path: 'x', entity: Book, backends: [IsAuthenticated as any] })]),
  ).rejects.toThrow('@UsePermissions');
});

test('a create that sets no required column is warned of', async () => {
  const { warnings } = await db.serve([ModelController.asView({ path: 'books', entity: Book })]);
  expect(warnings).toEqual([expect.stringContaining('BooksController.create: nothing sets the required title.')]);
});

test('a create is not warned of where presets may set its required column', async () => {
  const policies = [policy(Book, { read: true, write: true, presets: () => ({ title: 'Untitled' }) })];
  const { warnings } = await db.serve({
    controllers: [ModelController.asView({ path: 'books', entity: Book })],
    options: { policies },
  });
  expect(warnings).not.toContainEqual(expect.stringContaining('nothing sets'));
});

test('putAsCreate is warned of only where the address is a key that the database counts', async () => {
  const warningsOf = async (options) => {
    const view = { path: 'books', ...serializing({ writable: ['title'] }), ...options };
    return (await db.serve([ModelController.asView(view)])).warnings;
  };
  expect(await warningsOf({ putAsCreate: true })).toEqual([
    expect.stringContaining('BooksController.update: putAsCreate lets a client choose a key that the database counts'),
  ]);
  expect(await warningsOf({ putAsCreate: true, lookupFields: ['title'] })).toEqual([]);
  expect(await warningsOf({})).toEqual([]);
});

test('a key that is no option of the module warns, and a misspelling of policies stops the boot', async () => {
  const app = await db.serve({ options: { timezone: 'UTC' } as any });
  expect(app.warnings).toEqual(['FilternautModule: "timezone" is no option, and is ignored. Did you mean "timeZone"?']);
  for (const name of ['policy', 'polices', 'requirePolicy']) {
    await expect(db.serve({ options: { [name]: [] } })).rejects.toThrow(/is no option. Did you mean "\w+olicies"/);
  }
});

test('guards on PATCH alone warn that PUT is open', async () => {
  const warningsWith = async (more: object) => {
    const actions = { partialUpdate: [UsePermissions(IsAuthenticated)], ...more };
    const View = ModelController.asView({ path: 'authors', ...serializing({ writable: ['name'] }, Author), actions });
    return (await db.serve([View])).warnings.filter((warning) => warning.includes('both change a row'));
  };
  expect(await warningsWith({})).toEqual([expect.stringMatching(/partialUpdate: .* that update \(PUT\) lacks/)]);
  expect([await warningsWith({ update: [] }), await warningsWith({ update: false })]).toEqual([[], []]);
});

test('nested rows that are shown without their key warn once', async () => {
  const writable = [{ reviews: { nested: new ModelSerializer(Review, { fields: ['id'], writable: ['stars'] }) } }];
  const warningsWith = async (...fields: string[]) => {
    const app = await db.serve([ModelController.asView({ path: 'books', ...serializing({ fields, writable }) })]);
    return app.warnings.filter((warning) => warning.includes('without their keys'));
  };
  expect(await warningsWith('reviews.stars')).toEqual([expect.stringContaining('Add "reviews.id" to "fields".')]);
  for (const fields of [['reviews.id', 'reviews.stars'], ['reviews'], ['id']]) {
    expect(await warningsWith(...fields)).toEqual([]);
  }
});
