import { expect, it } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  BaseFilterBackend,
  BasePermission,
  CharFilter,
  FilternautBackend,
  FilternautFilters,
  type HttpRequest,
  ModelSerializer,
  Q,
  UsePermissions,
  UseSerializer,
  type WriteContext,
} from 'nestjs-filternaut';
import type { DataSource } from 'typeorm';
import { Author, Book } from '../support/library.js';
import { times } from '../support/times.js';
import { Books, expectWholePool, useServer } from './rig.js';
import { describeOnServer } from './server.js';
import { allUnlessStuck } from './waiting.js';

const CLIENTS = 200;

describeOnServer('200 clients on a pool of 5', () => {
  const rig = useServer();
  let pool: DataSource;
  let asked: Set<string>;

  /** A query of the app's own, which takes a connection from the same pool. */
  async function ask(who: string) {
    asked.add(who);
    return pool.getRepository(Author).existsBy({ id: 1 });
  }

  async function serve(setup = {}) {
    const app = await rig.serve(setup);
    [pool, asked] = [app.dataSource, new Set()];
    return app;
  }

  /** Each client makes a book, and then does one other thing. */
  async function expectAllServed(app: Awaited<ReturnType<typeof serve>>, name: string) {
    const steps: [number, (id: number, title: string) => Promise<{ status: number }>][] = [
      [200, () => app.get('/books?page_size=3')],
      [200, (id) => app.get(`/books/${id}`)],
      [200, (id, title) => app.put(`/books/${id}`, { title, author: 2 })],
      [200, (id) => app.patch('/books/bulk', [{ id, pages: 7 }])],
      [200, (id) => app.patch('/books/1', { pages: id })],
      [204, (id) => app.delete(`/books/${id}`)],
    ];
    const clients = times(CLIENTS, (client) => ({ title: name + client, step: steps[client % steps.length] }));
    const statuses = clients.map(async ({ title, step: [, next] }) => {
      const { status, body } = await app.post('/books', { title, author: 1, tags: [1, 2] });
      return [status, (await next(body.id, title)).status];
    });
    expect(await allUnlessStuck('the clients', statuses)).toEqual(clients.map(({ step }) => [201, step[0]]));
    const kept = clients.filter(({ step }) => step[0] !== 204);
    expect(await rig.stored(name)).toEqual(Object.fromEntries(kept.map(({ title }) => [title, 2])));
    await expectWholePool(pool);
  }

  it('are all served as they read and write', async () => {
    await expectAllServed(await serve(), 'plain ');
  });

  it('are all served when permissions, backends, factories and validators run queries of their own', async () => {
    class Permission extends BasePermission {
      hasPermission = () => ask('permission');
      hasObjectPermission = () => ask('object permission');
    }
    class Backend extends BaseFilterBackend {
      filterQueryset = (_, builder) => ask('backend').then(() => builder);
    }
    class Tenancy extends BaseFilterBackend {
      filterQueryset = (_, builder) => ask('tenancy').then(() => builder.andWhere('1 = 1'));
    }
    const serializer = new ModelSerializer(Book, {
      fields: ['id', 'title', 'author.name', 'tags.name'],
      writable: [
        'pages',
        'tags',
        { title: { validate: async () => void (await ask('field validator')) } },
        { author: { scope: () => ask('scope').then(() => Q({ id__gt: 0 })) } },
      ],
      validate: async () => void (await ask('validator')),
    });

    @Controller('books')
    @UseFilters(Backend, FilternautBackend)
    @UsePermissions(Permission)
    @UseSerializer(serializer)
    class Inquisitive extends Books {
      @FilternautFilters()
      filters() {
        return ask('factory').then(() => new CharFilter('author.name'));
      }

      async getQueryset(request: HttpRequest) {
        await ask('queryset');
        return super.getQueryset(request);
      }

      async getSerializerContext(request: HttpRequest) {
        await ask('context');
        return super.getSerializerContext(request);
      }

      async postSave(_request: HttpRequest, _row: Book, _created: boolean, { manager, afterCommit }: WriteContext) {
        await manager.existsBy(Author, { id: 1 });
        afterCommit(() => ask('afterCommit'));
      }
    }

    const app = await serve({ controllers: [Inquisitive], options: { alwaysBackends: [Tenancy] } });
    await expectAllServed(app, 'inquisitive ');
    expect([...asked].sort()).toEqual([
      'afterCommit',
      'backend',
      'context',
      'factory',
      'field validator',
      'object permission',
      'permission',
      'queryset',
      'scope',
      'tenancy',
      'validator',
    ]);
  });

  it('are all served when their bulk writes name the same rows in opposite orders', async () => {
    const app = await serve();
    const replies = times(CLIENTS, (pages) =>
      app.patch(
        '/books/bulk',
        (pages % 2 ? [2, 3, 4] : [4, 3, 2]).map((id) => ({ id, pages })),
      ),
    );
    const statuses = (await allUnlessStuck('the clients', replies)).map(({ status }) => status);
    expect(statuses).toEqual(times(CLIENTS, () => 200));
    expect(await rig.server.query('SELECT DISTINCT pages FROM book WHERE id IN (2, 3, 4)')).toHaveLength(1);
    await expectWholePool(pool);
  });
});
