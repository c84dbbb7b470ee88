import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiProperty, ApiSchema, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  BulkModelMixin,
  CursorPagination,
  ModelController,
  ModelSerializer,
  ReadOnlyModelController,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY } from '../support/library.js';
import { documentOf, listOf, MOMENTS, refTo } from './document.js';

const database = useDatabase(LIBRARY);

const showing = (path: string, fields: string[], name?: string, more = {}) =>
  ReadOnlyModelController.asView({ path, serializer: new ModelSerializer(Book, { name, fields }), ...more });

const jsonIn = ({ content }) => content['application/json'].schema;
/** The name of the schema of a GET's reply. */
const nameAt = ({ paths }, path: string) => jsonIn(paths[path].get.responses[200]).$ref.split('/').at(-1);
const keysOf = ({ components }, name: string) => Object.keys(components.schemas[name].properties);

@Controller('books')
@UseSerializer(new ModelSerializer(Book, { fields: ['id', 'title'], writable: ['title'] }))
class Books extends BulkModelMixin(ModelController<Book>) {}

describe.each(MOMENTS)('in a document built %s', (moment) => {
  it('rows, pages, bodies and errors are named schemas that routes share', async () => {
    const { written } = await documentOf(database, moment, [Books, showing('shelf', ['id', 'title'])]);
    const { paths, components } = written;
    expect(Object.keys(components.schemas).sort()).toEqual(
      'ApiError Book BookBulkPatch BookInput BookPage BookPatch InputError'.split(' '),
    );
    expect(['/books', '/shelf', '/books/{id}', '/shelf/{id}'].map((path) => nameAt(written, path))).toEqual([
      'BookPage',
      'BookPage',
      'Book',
      'Book',
    ]);
    expect(components.schemas.BookPage.properties.results).toEqual(listOf(refTo('Book')));
    const { put, patch } = paths['/books/{id}'];
    expect([paths['/books'].post, put, patch].map(({ requestBody }) => jsonIn(requestBody))).toEqual(
      ['BookInput', 'BookInput', 'BookPatch'].map(refTo),
    );
    expect(jsonIn(paths['/books/bulk'].post.requestBody).items).toEqual(refTo('BookInput'));
    expect(jsonIn(paths['/books/bulk'].patch.requestBody).items).toEqual(refTo('BookBulkPatch'));
    expect([400, 404, 412].map((status) => jsonIn(put.responses[status]))).toEqual(
      ['InputError', 'ApiError', 'ApiError'].map(refTo),
    );
  });
});

describe('the name of a schema', () => {
  const written = async (...controllers) => (await documentOf(database, 'before init', controllers)).written;

  it("is the serializer's, which comes before the same name of an entity", async () => {
    const document = await written(
      showing('a', ['id'], 'Spine'),
      showing('b', ['title'], 'Book'),
      showing('c', ['pages']),
    );
    expect(['/a', '/a/{id}', '/b', '/b/{id}', '/c/{id}'].map((path) => nameAt(document, path))).toEqual([
      'SpinePage',
      'Spine',
      'BookPage',
      'Book',
      'BookOfC',
    ]);
    expect(keysOf(document, 'Book')).toEqual(['title']);
  });

  it('has the path added where schemas differ, whatever the order of the controllers', async () => {
    const views = [showing('books', ['id']), showing('admin/:shop/old-books', ['id', 'price'])];
    const document = await written(...views);
    expect(keysOf(document, 'BookOfBooks')).toEqual(['id']);
    expect(keysOf(document, 'BookOfAdminOldBooks')).toEqual(['id', 'price']);
    expect(nameAt(document, '/books/{id}')).toBe('BookOfBooks');
    expect(await written(...views.toReversed())).toEqual(document);
  });

  it('is shared by the row, but not by the page, of two paginations', async () => {
    const document = await written(
      showing('a', ['id']),
      showing('b', ['id'], undefined, { pagination: new CursorPagination() }),
    );
    expect(['/a', '/b', '/a/{id}', '/b/{id}'].map((path) => nameAt(document, path))).toEqual([
      'BookPageOfA',
      'BookPageOfB',
      'Book',
      'Book',
    ]);
  });

  it('differs for two serializers of one controller', async () => {
    @Controller('books')
    class Mixed extends Books {
      @UseSerializer(new ModelSerializer(Book, { fields: ['pages'] }))
      override retrieve(request) {
        return super.retrieve(request);
      }
    }
    const { reply } = await documentOf(database, 'before init', [Mixed]);
    expect(reply('GET /books/{id}').required).toEqual(['pages']);
    expect(reply('PUT /books/{id}').required).toEqual(['id', 'title']);
  });

  it("gives way to a class of the app's, also a nested one on a route that the library does not manage", async () => {
    @ApiSchema({ name: 'Book' })
    class Cover {
      @ApiProperty() colour: string;
    }
    class Shelf {
      @ApiProperty({ type: () => [Cover] }) covers: Cover[];
    }
    @Controller('shelf')
    class Shelves {
      @Get()
      @ApiOkResponse({ type: Shelf })
      show() {}
    }
    const document = await written(Books, Shelves);
    expect(keysOf(document, 'Book')).toEqual(['colour']);
    expect(keysOf(document, nameAt(document, '/books/{id}'))).toEqual(['id', 'title']);
  });

  it('is decided for each app, when two apps share a controller', async () => {
    const alone = await database.serve([Books]);
    const crowded = await database.serve([Books, showing('shelf', ['pages'])]);
    const names = [alone, crowded, alone].map(({ app }) =>
      nameAt(SwaggerModule.createDocument(app, new DocumentBuilder().build()), '/books/{id}'),
    );
    expect(names).toEqual(['Book', 'BookOfBooks', 'Book']);
  });

  it('may have only the characters that OpenAPI allows', () => {
    expect(() => new ModelSerializer(Book, { name: 'My book', fields: ['id'] })).toThrow(
      '"My book" cannot be the name of an OpenAPI schema.',
    );
  });
});

it('each operation has a summary', async () => {
  @Controller('own')
  @UseSerializer(new ModelSerializer(Book, { fields: ['id'] }))
  class Own extends ReadOnlyModelController<Book> {
    @Get('stats/long')
    countLongBooks() {}
  }
  const { operation } = await documentOf(database, 'before init', [Books, Own]);
  const summaries = {
    'GET /books': 'List book rows',
    'POST /books': 'Create one book',
    'GET /books/{id}': 'Read one book',
    'PUT /books/{id}': 'Replace one book',
    'PATCH /books/{id}': 'Update one book',
    'DELETE /books/{id}': 'Delete one book',
    'POST /books/bulk': 'Create many book rows',
    'PATCH /books/bulk': 'Update many book rows',
    'DELETE /books/bulk': 'Delete many book rows',
    'GET /own/stats/long': 'Count long books',
  };
  expect(Object.keys(summaries).map((route) => operation(route).summary)).toEqual(Object.values(summaries));
});
