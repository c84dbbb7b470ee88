import { Controller, Get, UseFilters } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  CsvRenderer,
  FilterFields,
  FilterSetBackend,
  ModelSerializer,
  NdjsonRenderer,
  OrderingBackend,
  ReadOnlyModelController,
  type Renderer,
  UseRenderers,
  UseSerializer,
} from 'nestjs-filternaut';
import { map } from 'rxjs';
import { useDatabase } from '../support/app.js';
import { csvOf, ndjsonOf, parseCsv, RENDERERS } from '../support/exports.js';
import { Author, Book, BOOKS, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

const serializer = new ModelSerializer(Book, {
  fields: ['id', 'title', 'price', 'author', 'tags.name'],
  expandable: { author: ['name', 'mentor.name'] },
  choosable: true,
});

function books(options = {}, hooks = {}) {
  const View = ReadOnlyModelController.asView({
    path: 'books',
    entity: Book,
    backends: [FilterSetBackend, OrderingBackend],
    filterFields: ['status', 'pages'],
    orderingFields: ['title', 'price'],
    serializer,
    renderers: RENDERERS,
    ...options,
  });
  Object.assign(View.prototype, hooks);
  return View;
}

describe('an export', () => {
  test('has every filtered row in order, with columns named by path', async () => {
    const app = await db.serve([books()]);
    expect(await csvOf(app, '/books?status=open&ordering=-price&expand=author&page_size=1&page=2')).toEqual([
      ['id', 'title', 'price', 'author.name', 'author.mentor.name', 'tags'],
      ['3', 'The Long Winter', '12.25', 'Ada Stone', 'Émile Roux', '[{"name":"novel"}]'],
      ['1', 'Winter Garden', '10.00', 'Émile Roux', '', '[{"name":"novel"},{"name":"classic"}]'],
      ['6', 'Anonymous', '3.00', '', '', '[{"name":"classic"}]'],
      ['5', 'Sea Garden', '0.99', 'Bo Lind', 'Ada Stone', '[{"name":"novel"},{"name":"poetry"}]'],
    ]);
    expect(await ndjsonOf(app, '/books?status=closed&fields=title,author')).toEqual([
      { title: 'Été indien', author: 1 },
      { title: '100% Salt, Sea', author: 2 },
    ]);
    expect(await csvOf(app, '/books?pages=1&fields=id,title')).toEqual([['id', 'title']]);
    expect(await ndjsonOf(app, '/books?pages=1')).toEqual([]);
  });

  test('is a file that Excel opens', async () => {
    const app = await db.serve([
      books({ path: 'shops/:shop/books', renderers: [new CsvRenderer({ delimiter: ';' })] }),
    ]);
    const response = await fetch(`${app.origin}/shops/1/books?format=csv&fields=title,author&status=closed`);
    expect(Buffer.from(await response.arrayBuffer()).toString()).toBe(
      '\ufefftitle;author\r\nÉté indien;1\r\n100% Salt, Sea;2\r\n',
    );
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment; filename="shops-books.csv"',
    });
    const lone = await app.get('/shops/1/books?format=csv&fields=author');
    expect(lone.body).toBe('author\r\n1\r\n1\r\n2\r\n2\r\n3\r\n""\r\n');
  });

  test('keeps text as text, and negative numbers as numbers', async () => {
    const formulas = ['=1+1', '+1', '-1+1', '@SUM(A1)', '\tx', '\rx', ' =1', '＝1', '-', '-1\n=2'];
    const plain = ['-1.50', '-7', 'a=b', 'say "hi", go', 'one\ntwo', 'one\rtwo', 'one\r\ntwo', '😀'];
    const texts = [...formulas, ...plain];
    const row = () => ({ ...texts, '=key': -2.5, yes: true, no: false, at: new Date(0), list: ['=1'] });
    const app = await db.serve([books({ serializer: row })]);
    const [header, cells] = await csvOf(app, '/books');
    expect(header.slice(texts.length)).toEqual(["'=key", 'yes', 'no', 'at', 'list']);
    expect(cells).toEqual([
      ...formulas.map((text) => `'${text}`),
      ...plain,
      ...['-2.5', 'true', 'false', '1970-01-01T00:00:00.000Z', '["=1"]'],
    ]);
    expect((await app.get('/books?format=csv')).body).toContain('"one\ntwo","one\rtwo"');
    expect((await ndjsonOf(app, '/books'))[0][0]).toBe('=1+1');
  });

  test('shows what the serialize hook shows', async () => {
    async function serialize(request, book) {
      const { price, tags, ...shown } = await ReadOnlyModelController.prototype.serialize.call(this, request, book);
      return { ...shown, title: '***', extra: book.id === 4 ? null : { pages: book.pages } };
    }
    const app = await db.serve([books({}, { serialize })]);
    expect(await csvOf(app, '/books?status=closed&ordering=title')).toEqual([
      ['id', 'title', 'author', 'extra.pages'],
      ['4', '***', '2', ''],
      ['2', '***', '1', '480'],
    ]);
  });

  test('serves a plain handler that returns a builder, within its own limit', async () => {
    @Controller('plain')
    @UseFilters(FilterSetBackend)
    @FilterFields('status')
    @UseSerializer(serializer)
    class Plain {
      @Get() list() {
        return db.dataSource.createQueryBuilder(Book, 'book').where('book.ownerId = 1').orderBy('book.id', 'DESC');
      }
      @Get('top') top() {
        return db.dataSource.createQueryBuilder(Book, 'book').skip(1).take(2);
      }
    }
    const app = await db.serve({ controllers: [Plain], options: { renderers: RENDERERS, limits: { exportRows: 2 } } });
    expect(await ndjsonOf(app, '/plain?status=open&fields=id')).toEqual([{ id: 5 }, { id: 1 }]);
    expect(await ndjsonOf(app, '/plain/top?fields=id')).toEqual([{ id: 2 }, { id: 3 }]);
  });

  test("is written by an app's own renderer, and passes an envelope by", async () => {
    const text: Renderer = {
      format: 'txt',
      mediaType: 'text/plain',
      async *render({ columns, batches, cellsOf, request }) {
        yield Buffer.from(`${request.headers['x-title']}: ${columns}`);
        for await (const rows of batches) yield rows.map((row) => ` ${cellsOf(row).join('/')}`).join('');
      },
    };
    const envelope = { intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))) };
    const app = await db.serve({
      controllers: [books({ renderers: [text] })],
      configure: (nest) => nest.useGlobalInterceptors(envelope),
    });
    const { body } = await app.get('/books?format=txt&status=closed&fields=id,price', { 'x-title': 'Closed' });
    expect(body).toBe('Closed: id,price 2/7.50 4/10.00');
    expect((await app.get('/books')).body.data.count).toBe(BOOKS.length);
  });

  test("gives way to an interceptor's error, and is refused if the handler changes it", async () => {
    const failing = {
      intercept: (context, next) =>
        next.handle().pipe(
          map((reply) => {
            if (context.switchToHttp().getRequest().headers['x-fail']) throw new Error('The commit failed.');
            return reply;
          }),
        ),
    };
    class Changing extends books({ path: 'changing' }) {
      async list(request) {
        return { ...(await super.list(request)), note: 'new' };
      }
    }
    const app = await db.serve({
      controllers: [books(), Changing],
      configure: (nest) => nest.useGlobalInterceptors(failing),
    });
    const failed = await app.get('/books?format=csv', { 'x-fail': '1' });
    expect([failed.status, failed.body.statusCode, failed.headers.get('content-disposition')]).toEqual([
      500,
      500,
      null,
    ]);
    expect((await app.get('/changing?format=csv')).status).toBe(500);
    expect(app.errors.at(-1)).toMatch(/Changing.list: The handler changed the reply of an export/);
  });
});

describe('the format', () => {
  test('comes from the parameter, or else from Accept', async () => {
    const xml = Object.assign(new NdjsonRenderer(), { format: 'xml', mediaType: 'application/xml' });
    const app = await db.serve({
      controllers: [books({ renderers: [...RENDERERS, xml] })],
      configure: (nest) => nest.enableCors({ origin: true }),
    });
    const cases = [
      ['', '*/*', 'application/json'],
      ['', 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'application/json'],
      ['', 'application/json, text/csv', 'application/json'],
      ['', 'text/csv;q=0', 'application/json'],
      ['', 'text/csv;q=0.5, */*', 'application/json'],
      ['', 'image/png', 'application/json'],
      ['', 'Text/CSV; charset=utf-8', 'text/csv'],
      ['', '*/*, text/csv', 'text/csv'],
      ['', 'text/csv;q=0.5, application/x-ndjson, application/json;q=0.9', 'application/x-ndjson'],
      ['format=json', 'text/csv', 'application/json'],
      ['format=', 'text/csv', 'text/csv'],
      ['format=+CSV', 'application/json', 'text/csv'],
    ];
    for (const [query, accept, type] of cases) {
      const { headers } = await fetch(`${app.origin}/books?${query}`, { headers: { accept, origin: app.origin } });
      expect([accept, headers.get('content-type').split(';')[0], headers.get('vary')]).toEqual([
        accept,
        type,
        'Origin, Accept',
      ]);
    }
  });

  test('is refused with the other bad parameters, as are too many rows', async () => {
    const app = await db.serve({
      controllers: [books({ allowEmpty: false })],
      options: { limits: { exportRows: 4 }, strict: true },
    });
    const { status, body } = await app.get('/books?format=pdf&pages=many');
    expect([status, Object.keys(body.errors)]).toEqual([400, ['pages', 'format']]);
    expect(body.errors.format).toEqual(['"pdf" is not a format. Choose from: json, csv, ndjson.']);
    expect((await app.get('/books?format=csv&fields=secret')).status).toBe(400);
    const large = await app.get('/books?format=csv');
    expect([large.status, large.body.message, large.headers.get('content-disposition')]).toEqual([
      400,
      ['Too many rows to export: the limit is 4. Narrow them with filters.'],
      null,
    ]);
    expect(await ndjsonOf(app, '/books?status=open')).toHaveLength(4);
    expect((await app.get('/books?format=csv&pages=1')).status).toBe(404);
    expect((await app.get('/books/1?format=csv')).body.errors).toEqual({ format: ['Unknown parameter.'] });
  });

  test('is reserved only where there are renderers, and can be renamed', async () => {
    const filterFields = [{ status: ['exact'] }];
    const app = await db.serve({
      controllers: [
        books({ renderers: undefined }),
        books({ path: 'off', renderers: [], filterFields }),
        books({ path: 'entities', renderers: undefined, serializer: undefined }),
        books({ path: 'chosen', renderers: undefined, serializer: undefined }, { getSerializer: () => serializer }),
      ],
      options: { renderers: RENDERERS, parameterNames: { format: 'as' } },
    });
    for (const path of ['/books', '/chosen']) {
      expect(parseCsv((await app.get(`${path}?as=csv`)).body)).toHaveLength(BOOKS.length + 1);
    }
    for (const path of ['/off?as=csv', '/entities?as=csv', '/books/1?as=pdf']) {
      const { status, headers } = await app.get(path, { accept: 'text/csv' });
      expect([status, headers.get('content-type'), headers.get('vary')]).toEqual([
        200,
        'application/json; charset=utf-8',
        null,
      ]);
    }
    expect(app.warnings).toEqual([expect.stringMatching(/^EntitiesController.list: it has no serializer/)]);
  });
});

test('a mistake in the set-up stops the boot', async () => {
  await expect(db.serve([books({ serializer: undefined })])).rejects.toThrow(
    /BooksController.list: A renderer needs a serializer/,
  );
  await expect(db.serve({ controllers: [books()], options: { parameterNames: { format: 'status' } } })).rejects.toThrow(
    /FilterSetBackend and the renderers both read the parameter "status"/,
  );
  await expect(db.serve({ options: { renderers: [Author as any] } })).rejects.toThrow(/"renderers" takes instances/);
  expect(() => UseRenderers(new CsvRenderer(), new CsvRenderer())).toThrow(/"csv", which is taken/);
  expect(() => UseRenderers(Object.assign(new CsvRenderer(), { format: 'a"b' }))).toThrow(/lower-case letters/);
  expect(() => new CsvRenderer({ delimiter: '"' })).toThrow(/one character/);
});
