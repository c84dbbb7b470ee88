import { describe, expect, it } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  BaseFilterBackend,
  CursorPagination,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  LimitOffsetPagination,
  ListController,
  LookupField,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  SearchBackend,
  SearchFields,
  UsePagination,
  UseSerializer,
  WhereBackend,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY } from '../support/library.js';
import { documentOf, INTEGER, listOf, MOMENTS, oneOf, TEXT } from './document.js';

const database = useDatabase(LIBRARY);

describe.each(MOMENTS)('parameters in a document built %s', (moment) => {
  @Controller('books')
  @UseFilters(FilterSetBackend, WhereBackend, SearchBackend, OrderingBackend)
  @FilterFields('status')
  @SearchFields('title')
  @OrderingFields('title', { by: 'author.name' })
  @FacetFields('status')
  @UseSerializer(
    new ModelSerializer(Book, {
      fields: ['id', 'author'],
      choosable: true,
      expandable: { author: ['name'] },
      writable: ['title'],
    }),
  )
  class Books extends ModelController<Book> {}

  it('cover search, ordering, where, facets, fields and expand', async () => {
    const { schemas } = await documentOf(database, moment, [Books]);
    expect(schemas('GET /books')).toEqual({
      status: TEXT,
      where: TEXT,
      search: TEXT,
      ordering: listOf(oneOf('title', '-title', 'by', '-by')),
      page: expect.anything(),
      page_size: expect.objectContaining({ ...INTEGER, default: 20 }),
      facets: listOf(oneOf('status')),
      fields: listOf(oneOf('id', 'author', 'author.name')),
      expand: listOf(oneOf('author')),
    });
  });

  it('are, on the other actions, those that they read', async () => {
    const { names } = await documentOf(database, moment, [Books]);
    for (const method of ['GET', 'PUT', 'PATCH']) {
      expect(names(`${method} /books/{id}`)).toEqual(['status', 'where', 'search', 'fields', 'expand']);
    }
    expect(names('DELETE /books/{id}')).toEqual(['status', 'where', 'search']);
    expect(names('POST /books')).toEqual(['fields', 'expand']);
  });

  it("are not a sibling's, a parent's or a child's", async () => {
    @Controller('titles')
    @FilterFields('title', 'status')
    class Titles extends Books {}

    @Controller('pages')
    class Pages extends Books {
      @FilterFields('pages', 'status')
      list(request) {
        return super.list(request);
      }
    }

    const authors = ListController.asView({ path: 'authors', entity: Author });
    const { names } = await documentOf(database, moment, [Titles, Books, Pages, authors]);
    const own = (route: string) => names(route).filter((name) => ['title', 'pages'].includes(name));
    expect(['/titles', '/books', '/pages', '/pages/{id}'].map((path) => own(`GET ${path}`))).toEqual([
      ['title'],
      [],
      ['pages'],
      [],
    ]);
    expect(names('GET /authors')).toEqual(['page', 'page_size']);
  });

  it("show only the route's own style of pagination", async () => {
    const styles = {
      numbers: undefined,
      offsets: new LimitOffsetPagination(),
      cursors: new CursorPagination({ pageSizeParam: 'size' }),
      none: null,
    };
    const views = Object.entries(styles).map(([path, pagination]) =>
      ListController.asView({ path, entity: Book, pagination }),
    );
    const { names } = await documentOf(database, moment, views);
    expect(Object.keys(styles).map((path) => names(`GET /${path}`).sort())).toEqual([
      ['page', 'page_size'],
      ['limit', 'offset'],
      ['cursor', 'size'],
      [],
    ]);
  });

  it('include those of a backend of your own, also when it runs everywhere', async () => {
    class TenantBackend extends BaseFilterBackend {
      filterQueryset = (_request, builder) => builder;
      getParameters = () => [{ name: 'tenant', schema: INTEGER, required: true, description: 'Whose rows.' }];
    }
    const { parameters } = await documentOf(database, moment, {
      controllers: [Books],
      options: { alwaysBackends: [TenantBackend] },
    });
    expect(parameters('GET /books').tenant).toEqual({
      name: 'tenant',
      in: 'query',
      required: true,
      description: 'Whose rows.',
      schema: INTEGER,
    });
  });

  it('include each segment of the path, typed where it looks a row up', async () => {
    @Controller('shelves/:shelf/books')
    @LookupField({ owner: 'ownerId' }, 'title')
    @UsePagination(new CursorPagination())
    class Shelved extends Books {}

    const { parameters } = await documentOf(database, moment, [Books, Shelved]);
    expect(parameters('GET /books/{id}', 'path')).toEqual({
      id: { name: 'id', in: 'path', required: true, schema: INTEGER },
    });
    expect(parameters('GET /shelves/{shelf}/books/{owner}/{title}', 'path')).toMatchObject({
      shelf: { schema: TEXT },
      owner: { schema: INTEGER },
      title: { schema: TEXT },
    });
  });

  it('follow the options of each app that is made from the same classes', async () => {
    const options = { pagination: new LimitOffsetPagination(), parameterNames: { search: 'q' } };
    const first = await documentOf(database, moment, [Books]);
    const second = await documentOf(database, moment, { controllers: [Books], options });
    const third = await documentOf(database, moment, [Books]);
    const rest = ['facets', 'fields', 'expand'];
    expect(second.names('GET /books')).toEqual(['status', 'where', 'q', 'ordering', 'limit', 'offset', ...rest]);
    expect(third.paths).toEqual(first.paths);
  });
});
