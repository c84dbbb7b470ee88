import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Param, Post, Query, UseFilters } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import {
  CharFilter,
  Filtered,
  FilternautBackend,
  FilternautFilters,
  IntegerFilter,
  ModelSerializer,
  Unfiltered,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY } from '../support/library.js';
import { documentOf, INTEGER, listOf, MOMENTS, TEXT } from './document.js';

const database = useDatabase(LIBRARY);

class Note {
  @ApiProperty({ description: 'From the class.' }) title: string;
}

// No request is sent, so the handlers need no bodies.
describe.each(MOMENTS)('plain handlers in a document built %s', (moment) => {
  @Controller('books')
  @UseFilters(FilternautBackend)
  @FilternautFilters(new CharFilter('title'))
  class Books {
    @Get() list() {}

    @Get('long')
    @FilternautFilters(new IntegerFilter('pages'))
    @UseSerializer(new ModelSerializer(Book, { fields: ['id'] }))
    long() {}

    @Get('total') total(@Filtered() _filter: unknown) {}
    @Get('health') @Unfiltered() health() {}
    @Get('by-param') byParam(@Query('title') _title: number, @Query('other') _other: string) {}
    @Get('by-class') byClass(@Query() _query: Note) {}
    @Get('by/:author/books') nested(@Param('author') _author: number) {}
    @Get(':id') @Unfiltered() one(@Param('id') _id: number) {}
    @Post() add(@Body() _note: Note) {}
  }

  it('list their own filters and the page', async () => {
    const { names, reply, statuses } = await documentOf(database, moment, [Books]);
    expect(names('GET /books')).toEqual(['title', 'page', 'page_size']);
    expect(names('GET /books/long')).toEqual(['pages', 'page', 'page_size']);
    expect(statuses('GET /books')).toEqual(['200', '400', '404']);
    expect(reply('GET /books').properties.results).toEqual(listOf({ type: 'object' }));
    expect(reply('GET /books/long').properties.results.items.properties).toEqual({ id: INTEGER });
  });

  it('are lists also below a parameter, which keeps the type that Nest sees', async () => {
    const { names, parameters } = await documentOf(database, moment, [Books]);
    expect(names('GET /books/by/{author}/books')).toEqual(['title', 'page', 'page_size']);
    expect(parameters('GET /books/by/{author}/books', 'path').author.schema).toEqual({ type: 'number' });
  });

  it('have filters but no page when they take @Filtered()', async () => {
    const { schemas, reply, statuses } = await documentOf(database, moment, [Books]);
    expect(schemas('GET /books/total')).toEqual({ title: TEXT });
    expect(statuses('GET /books/total')).toEqual(['200', '400']);
    expect(reply('GET /books/total')).toBeUndefined();
  });

  it('list once a key that they also read themselves', async () => {
    const { names } = await documentOf(database, moment, [Books]);
    expect(names('GET /books/by-param').sort()).toEqual(['other', 'page', 'page_size', 'title']);
    expect(names('GET /books/by-class').sort()).toEqual(['page', 'page_size', 'title']);
  });

  it('are left as Swagger sees them when they do not list', async () => {
    const { names, statuses, body } = await documentOf(database, moment, [Books], ['Note']);
    for (const route of ['GET /books/health', 'GET /books/{id}', 'POST /books']) expect(names(route)).toEqual([]);
    expect(statuses('GET /books/health')).toEqual(['200']);
    expect(statuses('POST /books')).toEqual(['201']);
    expect(body('POST /books')).toEqual({ $ref: '#/components/schemas/Note' });
  });
});
