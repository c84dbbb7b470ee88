import { describe, expect, it } from '@jest/globals';
import { UnprocessableEntityException, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  BulkModelMixin,
  IsAuthenticated,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  UsePermissions,
} from 'nestjs-filternaut';
import { type AppSetup, useDatabase } from '../support/app.js';
import { Book, LIBRARY, Review, Tag } from '../support/library.js';
import { documentOf } from './document.js';

const database = useDatabase(LIBRARY);

const serializer = new ModelSerializer(Book, {
  fields: ['id'],
  writable: ['title', { reviews: { nested: new ModelSerializer(Review, { fields: ['id'], writable: ['stars'] }) } }],
});
const books = (options = {}) => BulkModelMixin(ModelController<Book>).asView({ path: 'books', serializer, ...options });

const READS = ['GET /books', 'GET /books/{id}'];
const CREATES = ['POST /books', 'POST /books/bulk'];
const UPDATES = ['PUT /books/{id}', 'PATCH /books/{id}', 'PATCH /books/bulk'];
const DELETES = ['DELETE /books/{id}', 'DELETE /books/bulk'];
const WRITES = [...CREATES, ...UPDATES, ...DELETES];
const ROUTES = [...READS, ...WRITES];

class Guard {
  canActivate = () => false;
}

describe('401 and 403', () => {
  const owned = () => Q({ id: 1 });
  const withPolicy = (...rules: Parameters<typeof policy>) => ({ options: { policies: [policy(...rules)] } });

  it.each<[string, object, AppSetup, string[], string[]?]>([
    ['nothing that refuses', {}, {}, []],
    ['a permission', { permissions: [IsAuthenticated] }, {}, ROUTES],
    ["the module's permission", {}, { options: { permissions: [IsAuthenticated] } }, ROUTES],
    ['a guard on one action', { actions: { destroy: [UseGuards(Guard)] } }, {}, DELETES],
    ['a global guard', {}, { configure: (app) => app.useGlobalGuards(new Guard()) }, ROUTES],
    ['APP_GUARD', {}, { providers: [{ provide: APP_GUARD, useClass: Guard }] }, ROUTES],
    [
      'the permission of a create, which a PUT may be',
      { putAsCreate: true, actions: { create: [UsePermissions(IsAuthenticated)] } },
      {},
      [...CREATES, 'PUT /books/{id}'],
    ],
    ['a rule for writes', {}, withPolicy(Book, { read: true, write: owned }), WRITES],
    ['a policy that allows no write', {}, withPolicy(Book, { read: true, write: false }), [], WRITES],
    ["a nested child's policy", {}, withPolicy(Review, { read: true, write: owned }), [...CREATES, ...UPDATES]],
    ["another entity's policy", {}, withPolicy(Tag, { read: owned }), []],
  ])('follow from %s', async (_name, options, setup, unauthorized, forbidden = unauthorized) => {
    const { statuses } = await documentOf(database, 'before init', { ...setup, controllers: [books(options)] });
    expect(ROUTES.filter((route) => statuses(route).includes('401'))).toEqual(unauthorized);
    expect(ROUTES.filter((route) => statuses(route).includes('403'))).toEqual(forbidden);
  });
});

it('conditional requests are documented on the routes of one row', async () => {
  const { operation, statuses, parameters } = await documentOf(database, 'before init', [books({ putAsCreate: true })]);
  const answering = (status: string) => ROUTES.filter((route) => statuses(route).includes(status));
  const reading = (header: string) => ROUTES.filter((route) => parameters(route, 'header')[header]?.required === false);
  const sending = (header: string) =>
    ROUTES.flatMap((route) =>
      statuses(route).flatMap((status) =>
        operation(route).responses[status].headers?.[header] ? `${route} ${status}` : [],
      ),
    );
  const changes = ['PUT /books/{id}', 'PATCH /books/{id}', 'DELETE /books/{id}'];
  expect([answering('412'), reading('If-Match')]).toEqual([changes, changes]);
  expect([answering('304'), reading('If-None-Match')]).toEqual([['GET /books/{id}'], ['GET /books/{id}']]);
  expect(answering('409')).toEqual(WRITES);
  expect(answering('415')).toEqual([...CREATES, ...UPDATES]);
  expect(sending('Location')).toEqual(['POST /books 201', 'PUT /books/{id} 201']);
  expect(sending('ETag')).toEqual([
    'GET /books/{id} 200',
    'GET /books/{id} 304',
    'POST /books 201',
    'PUT /books/{id} 200',
    'PUT /books/{id} 201',
    'PATCH /books/{id} 200',
  ]);
});

it("documents bad input with the status of the app's exceptionFactory", async () => {
  const exceptionFactory = (fields) => new UnprocessableEntityException({ fields });
  const setup = { controllers: [books()], options: { exceptionFactory } };
  const { statuses, reply } = await documentOf(database, 'before init', setup);
  expect([statuses('GET /books'), reply('GET /books', 422)]).toEqual([['200', '404', '422'], { type: 'object' }]);
});
