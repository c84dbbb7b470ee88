import { describe, expect, it } from '@jest/globals';
import { Controller, HttpCode, UseFilters } from '@nestjs/common';
import {
  BulkModelMixin,
  CursorPagination,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  ListController,
  ModelController,
  ModelSerializer,
  PageNumberPagination,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';
import { documentOf, INTEGER, LINK_BY_ID, listOf, MOMENTS, TEXT } from './document.js';

const database = useDatabase(LIBRARY, seedLibrary);

describe.each(MOMENTS)('bodies in a document built %s', (moment) => {
  @Controller('books')
  @UseFilters(FilterSetBackend)
  @FilterFields('pages')
  @UseSerializer(
    new ModelSerializer(Book, {
      fields: [
        'id',
        'title',
        'pages',
        'price',
        'author.name',
        'tags',
        { long: { get: () => true, schema: { type: 'boolean' } } },
      ],
      writable: ['title', 'pages', 'status', 'tags'],
    }),
  )
  class Books extends BulkModelMixin(ModelController<Book>) {}

  const LINK = { ...TEXT, nullable: true };
  const ROW = {
    type: 'object',
    required: ['id', 'title', 'pages', 'price', 'author', 'tags', 'long'],
    properties: {
      id: INTEGER,
      title: TEXT,
      pages: { ...INTEGER, nullable: true },
      price: { ...TEXT, format: 'decimal' },
      author: { type: 'object', nullable: true, required: ['name'], properties: { name: TEXT } },
      tags: listOf(INTEGER),
      long: { type: 'boolean' },
    },
  };

  it("have the page's envelope around the row's schema", async () => {
    const { reply } = await documentOf(database, moment, [Books]);
    expect(reply('GET /books').properties).toMatchObject({
      count: INTEGER,
      next: LINK,
      previous: LINK,
      results: listOf(ROW),
    });
    expect(reply('GET /books').required).toEqual(['count', 'next', 'previous', 'results']);
    expect(reply('GET /books/{id}')).toEqual(ROW);
    expect(reply('POST /books', 201)).toEqual(ROW);
    expect(reply('POST /books/bulk', 201)).toEqual(listOf(ROW));
  });

  it('have the envelope of their own pagination, with facets where those are declared', async () => {
    @Controller('faceted')
    @FacetFields('pages')
    class Faceted extends Books {}

    const list = (path: string, pagination) => ListController.asView({ path, entity: Book, pagination });
    const { reply } = await documentOf(database, moment, [
      Faceted,
      list('cursors', new CursorPagination()),
      list('renamed', new PageNumberPagination({ resultsField: 'data' })),
      list('bare', null),
    ]);
    const keys = (path: string) => Object.keys(reply(`GET /${path}`).properties);
    expect(keys('faceted')).toEqual(['count', 'next', 'previous', 'results', 'facets']);
    expect(keys('cursors')).toEqual(['next', 'previous', 'results']);
    expect(keys('renamed')).toEqual(['count', 'next', 'previous', 'data']);
    expect(reply('GET /bare').type).toBe('array');
  });

  it('show, with no serializer, the columns that are selected', async () => {
    const { reply } = await documentOf(database, moment, [ListController.asView({ path: 'authors', entity: Author })]);
    expect(reply('GET /authors').properties.results.items).toEqual({
      type: 'object',
      properties: { id: INTEGER, name: TEXT, country: { ...TEXT, nullable: true }, isAdmin: { type: 'boolean' } },
    });
  });

  it('take what is writable, and for a PATCH require none of it', async () => {
    const { body } = await documentOf(database, moment, [Books]);
    const { required, ...optional } = body('POST /books');
    expect(required).toEqual(['title']);
    expect(Object.keys(optional.properties)).toEqual(['title', 'pages', 'status', 'tags']);
    expect(optional.properties).toMatchObject({
      title: { ...TEXT, maxLength: 60 },
      pages: { ...INTEGER, nullable: true },
      tags: listOf(LINK_BY_ID),
    });
    expect(body('PUT /books/{id}')).toEqual(body('POST /books'));
    expect(body('PATCH /books/{id}')).toEqual(optional);
    expect(['GET /books', 'GET /books/{id}', 'DELETE /books/{id}', 'DELETE /books/bulk'].filter(body)).toEqual([]);
  });

  it('are arrays in bulk, where an update names its row', async () => {
    const { body } = await documentOf(database, moment, [Books]);
    expect(body('POST /books/bulk')).toMatchObject(listOf(body('POST /books')));
    expect(body('PATCH /books/bulk')).toMatchObject(
      listOf({ required: ['id'], properties: { id: INTEGER, title: TEXT } }),
    );
  });

  it('come with the statuses of each action', async () => {
    const { statuses, reply } = await documentOf(database, moment, [Books]);
    expect(statuses('GET /books')).toEqual(['200', '400', '404']);
    expect(statuses('GET /books/{id}')).toEqual(['200', '304', '400', '404']);
    expect(statuses('POST /books')).toEqual(['201', '400', '409', '415']);
    expect(statuses('PATCH /books/{id}')).toEqual(['200', '400', '404', '409', '412', '415']);
    expect(statuses('DELETE /books/{id}')).toEqual(['204', '400', '404', '409', '412']);
    expect(reply('DELETE /books/{id}', 204)).toBeUndefined();
  });

  it('follow @HttpCode on an override', async () => {
    @Controller('accepted')
    class Accepted extends Books {
      @HttpCode(202)
      create(request) {
        return super.create(request);
      }
    }
    const { statuses, reply } = await documentOf(database, moment, [Accepted]);
    expect(statuses('POST /accepted')).toEqual(['202', '400', '409', '415']);
    expect(reply('POST /accepted', 202)).toEqual(ROW);
  });

  it('name the keys that real replies have', async () => {
    const { reply } = await documentOf(database, moment, [Books]);
    const app = await database.serve([Books]);
    const keysAt = async (path: string) => Object.keys((await app.get(path)).body).sort();
    expect(await keysAt('/books')).toEqual(reply('GET /books').required.toSorted());
    expect(await keysAt('/books/1')).toEqual(ROW.required.toSorted());
    expect(await keysAt('/books?pages=many')).toEqual(reply('GET /books', 400).required.toSorted());
    expect(await keysAt('/books/99')).toEqual(expect.arrayContaining(reply('GET /books/{id}', 404).required));
    expect(reply('GET /books', 400).properties).toMatchObject({
      message: listOf(TEXT),
      errors: { additionalProperties: listOf(TEXT) },
    });
  });
});
