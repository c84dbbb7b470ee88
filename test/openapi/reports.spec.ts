import { expect, test } from '@jest/globals';
import { AggregateModelMixin, FilterSetBackend, ModelSerializer, ReadOnlyModelController } from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { RENDERERS } from '../support/exports.js';
import { Book, LIBRARY } from '../support/library.js';
import { documentOf, INTEGER, listOf, oneOf, refTo } from './document.js';

const database = useDatabase(LIBRARY);

const books = (options = {}) =>
  AggregateModelMixin(ReadOnlyModelController).asView({
    path: 'books',
    entity: Book,
    backends: [FilterSetBackend],
    filterFields: [{ pages: ['exact'] }],
    serializer: new ModelSerializer(Book, { fields: ['id', 'title'], choosable: true }),
    aggregates: { groups: ['author.name'], measures: { worth: { sum: 'price' }, reviewed: { count: 'reviews' } } },
    ...options,
  });

test('an aggregate route has its groups, its measures and a named row', async () => {
  const { names, schemas, operation, reply, written } = await documentOf(database, 'before init', [books()]);
  const route = 'GET /books/aggregate';
  expect(operation(route).summary).toBe('Aggregate book rows');
  expect(names(route)).toEqual(['pages', 'group', 'measures', 'ordering', 'page', 'page_size']);
  expect(schemas(route)).toMatchObject({
    group: listOf(oneOf('author__name')),
    measures: listOf(oneOf('count', 'worth', 'reviewed')),
  });
  expect(reply(route).properties.results.items).toMatchObject({
    properties: {
      author__name: { type: 'string', nullable: true },
      count: INTEGER,
      worth: { type: 'string', nullable: true },
      reviewed: INTEGER,
    },
    required: ['count'],
  });
  expect(written.components.schemas.BookGroupPage.properties.results.items).toEqual(refTo('BookGroup'));
});

test('a route that exports names its formats, and its reply stays a page for a generated client', async () => {
  const { names, schemas, operation } = await documentOf(database, 'before init', [books({ renderers: RENDERERS })]);
  for (const route of ['GET /books', 'GET /books/aggregate']) {
    expect(schemas(route).format).toEqual(oneOf('json', 'csv', 'ndjson'));
    const { content, description } = operation(route).responses[200];
    expect(Object.keys(content)).toEqual(['application/json']);
    expect(description).toContain('With format=csv, a file of type text/csv.');
    expect(content['application/json'].schema.required).toContain('results');
  }
  expect(names('GET /books/{id}')).not.toContain('format');
});
