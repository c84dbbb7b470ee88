import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Query, UseFilters, ValidationPipe } from '@nestjs/common';
import { IsOptional } from 'class-validator';
import {
  BulkModelMixin,
  CharFilter,
  FilterFields,
  FilterSetBackend,
  IntegerFilter,
  ModelController,
  ModelSerializer,
  PageNumberPagination,
  UseSerializer,
} from 'nestjs-filternaut';
import { ADAPTER, useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

@Controller('books')
@UseFilters(FilterSetBackend)
@FilterFields({ id: ['in'], pages: ['gte', 'lt'], title: ['in', 'range'], 'author.name': ['icontains'] })
@UseSerializer(new ModelSerializer(Book, { fields: ['id'], writable: ['title'] }))
class Books extends BulkModelMixin(ModelController<Book>) {}

const serve = (options = {}) => db.serve({ controllers: [Books], options });

describe('a lookup in brackets', () => {
  test.each([false, true])('is the same as one after two underscores (strict: %s)', async (strict) => {
    const app = await serve({ strict });
    for (const [query, ids] of [
      ['pages[gte]=120', [1, 2, 3]],
      ['pages%5Bgte%5D=100&pages%5Blt%5D=400', [1]],
      ['pages[gte]=120&pages__gte=120', [1, 2, 3]],
      ['id[in][]=2&id[in][]=5', [2, 5]],
      ['id[in][0]=2&id[in][1]=5', [2, 5]],
      ['author[name][icontains]=stone', [3, 4]],
      ['author__name[icontains]=stone', [3, 4]],
    ] as const) {
      expect([query, await app.ids(`/books?${query}`)]).toEqual([query, ids]);
    }
  });

  test('is refused as that one is', async () => {
    const app = await serve({ strict: true });
    expect((await app.get('/books?pages[gt]=1&pages[lt]=x&pags[gte]=1')).body.errors).toEqual({
      pages__gt: [expect.stringContaining('This lookup is not allowed.')],
      pages__lt: [expect.stringContaining('number')],
      'pags[gte]': [expect.stringContaining('pages__gte')],
    });
    expect((await app.get('/books?pages[gte]=1&pages__gte=2')).status).toBe(400);
    expect((await app.delete('/books/bulk?id[in]=1&pages[gte]=')).status).toBe(400);
  });

  test('leaves alone a parameter whose own name has brackets', async () => {
    const pagination = new PageNumberPagination({ pageParam: 'page[number]', pageSizeParam: 'page[size]' });
    const app = await serve({ pagination, strict: true });
    const { body } = await app.get('/books?pages[gte]=1&page[size]=1&page[number]=2');
    expect([body.results, await app.ids(body.next)]).toEqual([[{ id: 2 }], [3]]);
    expect(new CharFilter('title', { source: 'filter[title]' }).parse('filter[title]=a').dict).toEqual({ title: 'a' });
  });

  test.each(['simple', 'extended'])("passes a pipe that forbids what the handler's DTO lacks (%s)", async (parser) => {
    class Own {
      @IsOptional() note: string;
    }
    @Controller('own')
    @UseFilters(FilterSetBackend)
    @FilterFields({ pages: ['gte', 'lt'] })
    @UseSerializer(new ModelSerializer(Book, { fields: ['id'] }))
    class WithDto {
      @Get()
      list(@Query(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true })) _own: Own) {
        return db.dataSource.getRepository(Book).createQueryBuilder('book');
      }
    }
    const configure = (app) => ADAPTER === 'express' && app.set('query parser', parser);
    const app = await db.serve({ controllers: [WithDto], configure });
    expect(await app.ids('/own?note=a&pages[gte]=400')).toEqual([2, 3]);
    expect((await app.get('/own?pages[from]=400')).status).toBe(400);
  });
});

describe('parse', () => {
  const filters = new CharFilter('title').and(new IntegerFilter('pages', { lookups: ['gte', 'in'] }));

  test.each<[any, object]>([
    ['/books?title=Kim&pages[gte]=3', { title: 'Kim', pages__gte: 3 }],
    ['books?title=Kim', { title: 'Kim' }],
    ['https://example.com/a;v=1/books?title=Why?#top', { title: 'Why?' }],
    [new URL('https://example.com/books?title=Kim#top'), { title: 'Kim' }],
    ['/books/title=Kim', {}],
    ['/books#top?title=Kim', {}],
    ['title=/books?a#b', { title: '/books?a#b' }],
    [new URLSearchParams({ 'pages[gte]': '3' }), { pages__gte: 3 }],
    [
      { title: 'Kim', pages: { gte: '3', in: ['4', '5'] } },
      { title: 'Kim', pages__gte: 3, pages__in: [4, 5] },
    ],
  ])('reads %p', (data, dict) => {
    const parsed = filters.parse(data, { strict: true });
    expect([parsed.errors, parsed.dict]).toEqual([{}, dict]);
  });
});

describe('splitEncodedCommas', () => {
  const list = String(new URLSearchParams({ title__in: 'Anonymous,Sea Garden' }));

  test('is off unless it is asked for', async () => {
    expect(await (await serve()).ids(`/books?${list}`)).toEqual([]);
  });

  test('splits a list of text as URLSearchParams writes it, but no item in brackets or of a repeated key', async () => {
    const app = await serve({ splitEncodedCommas: true });
    const salt = encodeURIComponent('100% Salt, Sea');
    expect(await app.ids(`/books?${list}`)).toEqual([5, 6]);
    expect(await app.ids('/books?title__range=A%2cB')).toEqual([6]);
    expect(await app.ids(`/books?title__in[]=${salt}`)).toEqual([4]);
    expect(await app.ids(`/books?title__in=${salt}&title__in=Anonymous`)).toEqual([4, 6]);
  });
});
