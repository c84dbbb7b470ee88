import { describe, expect, it } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  ApiBadRequestResponse,
  ApiBody,
  ApiExcludeEndpoint,
  ApiHeader,
  ApiOkResponse,
  ApiOperation,
  ApiParam,
  ApiProperty,
  ApiQuery,
  ApiResponse,
} from '@nestjs/swagger';
import { FilterFields, FilterSetBackend, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { LEGACY } from '../support/database.js';
import { Book, LIBRARY } from '../support/library.js';
import { documentOf, MOMENTS } from './document.js';

const database = useDatabase(LIBRARY);

class BookDto {
  @ApiProperty() title: string;
}

const DTO = { $ref: '#/components/schemas/BookDto' };

describe.each(MOMENTS)("the user's Swagger decorators in a document built %s", (moment) => {
  @UseFilters(FilterSetBackend)
  @FilterFields('status', 'pages')
  @UseSerializer(new ModelSerializer(Book, { fields: ['id'], writable: ['title'] }))
  abstract class Books extends ModelController<Book> {}

  @Controller('books')
  class Annotated extends Books {
    @ApiOperation({ summary: 'The shelf' })
    @ApiQuery({ name: 'status', enum: ['open'], description: 'Mine.' })
    @ApiQuery({ name: 'extra', required: false })
    @ApiOkResponse({ type: BookDto })
    list(request) {
      return super.list(request);
    }

    @ApiBody({ type: BookDto })
    @ApiResponse({ status: 418, description: 'A teapot.' })
    create(request) {
      return super.create(request);
    }

    @ApiParam({ name: 'id', description: 'On the spine.', type: String })
    retrieve(request) {
      return super.retrieve(request);
    }

    @ApiExcludeEndpoint()
    destroy(request) {
      return super.destroy(request);
    }
  }

  it('win on a handler, and leave the rest', async () => {
    const { paths, operation, names, parameters, body, reply, statuses } = await documentOf(
      database,
      moment,
      [Annotated],
      ['BookDto'],
    );
    expect(operation('GET /books').summary).toBe('The shelf');
    expect(names('GET /books').sort()).toEqual(['extra', 'page', 'page_size', 'pages', 'status']);
    expect(parameters('GET /books').status).toMatchObject({ description: 'Mine.', schema: { enum: ['open'] } });
    expect(reply('GET /books')).toEqual(DTO);
    expect(body('POST /books')).toEqual(DTO);
    expect(statuses('POST /books')).toEqual(['201', '400', '409', '415', '418']);
    expect(parameters('GET /books/{id}', 'path').id).toMatchObject({
      description: 'On the spine.',
      schema: { type: 'string' },
    });
    expect(Object.keys(paths['/books/{id}'])).toEqual(['get', 'put', 'patch']);
  });

  it('are inherited with the handler, and are the same in a second app', async () => {
    @Controller('children')
    @FilterFields('status', 'title')
    class Child extends Annotated {}

    const first = await documentOf(database, moment, [Annotated, Child], ['BookDto']);
    expect(first.names('GET /children').sort()).toEqual(['extra', 'page', 'page_size', 'status', 'title']);
    expect(first.reply('GET /children')).toEqual(DTO);
    expect((await documentOf(database, moment, [Child, Annotated], ['BookDto'])).paths).toEqual(first.paths);
  });

  it('win on a class, for each of its routes and no others', async () => {
    @Controller('mine')
    @ApiHeader({ name: 'X-User' })
    @ApiBadRequestResponse({ description: 'Try again.' })
    class Mine extends Books {}

    @Controller('others')
    class Others extends Books {}

    const { operation, parameters } = await documentOf(database, moment, [Mine, Others]);
    for (const route of ['GET /mine', 'PUT /mine/{id}']) {
      expect(Object.keys(parameters(route, 'header')).sort()).toEqual(
        route === 'GET /mine' ? ['X-User'] : ['If-Match', 'X-User'],
      );
      expect(operation(route).responses[400]).toEqual({ description: 'Try again.' });
    }
    expect(parameters('GET /others', 'header')).toEqual({});
    expect(operation('GET /others').responses[400].description).not.toBe('Try again.');
  });

  // Swagger 11 keeps no trace of @ApiQuery on a class: it only copies it to the methods there that have a @Get or the like.
  (LEGACY ? it.skip : it)('win on a class also for a query parameter', async () => {
    @Controller('mine')
    @ApiQuery({ name: 'status', description: 'Mine.' })
    class Mine extends Books {}

    const { names, parameters } = await documentOf(database, moment, [Mine]);
    expect(names('GET /mine').filter((name) => name === 'status')).toHaveLength(1);
    expect(parameters('GET /mine').status.description).toBe('Mine.');
  });
});
