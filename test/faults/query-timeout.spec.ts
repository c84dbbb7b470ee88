import { expect, it } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { DB } from '../support/database.js';
import { Book } from '../support/library.js';
import { expectWholePool, onEveryConnection, stall, useServer } from './rig.js';
import { describeOnServer, POSTGRES, SLEEP } from './server.js';

const options = { queryTimeout: 2500 };
const TOO_LONG = {
  statusCode: 503,
  error: 'Service Unavailable',
  message: 'The query took too long. Narrow it, or try again later.',
};
const LIMIT = { postgres: 'statement_timeout', mariadb: 'max_statement_time', mysql: 'max_execution_time' }[DB];
const SETTING = `SELECT ${POSTGRES ? `current_setting('${LIMIT}')` : `@@${LIMIT}`} AS setting`;

describeOnServer('queryTimeout', () => {
  const rig = useServer();

  async function serve(setup = {}) {
    const app = await rig.serve({ options, ...setup });
    // A statement that was not cancelled would keep the pool from closing.
    rig.afterTest(async () => {
      for (const id of await rig.server.sleepers()) await rig.server.terminate(id);
    });
    return app;
  }

  it('cancels the statement of a list, a look-up or a write on the server, and gives a 503', async () => {
    const app = await serve();
    const replies = await Promise.all([
      app.get('/books', stall('read')),
      app.get('/books/1', stall('read')),
      app.delete('/books/2', stall('read')),
      app.post('/books', { title: 'late', tags: [1] }, stall('write')),
      app.patch('/books/3', { title: 'late' }, stall('write')),
    ]);
    expect(replies.map(({ body }) => body)).toEqual(replies.map(() => TOO_LONG));
    expect(await rig.server.sleepers()).toEqual([]);
    expect(await rig.stored('late')).toEqual({});
    expect((await app.get('/books/2')).status).toBe(200);
    await expectWholePool(app.dataSource);
  });

  it('ends the wait of a write for a row that another transaction holds', async () => {
    const app = await serve();
    const reply = await app.dataSource.transaction(async (manager) => {
      await manager.update(Book, 1, { pages: 1 });
      return app.patch('/books/1', { title: 'blocked' });
    });
    expect(reply.body).toEqual(TOO_LONG);
    expect(await rig.stored('blocked')).toEqual({});
  });

  it.each([
    ['no limit', undefined],
    ["the app's own limit", `SET ${LIMIT} = 77000`],
  ])('leaves a pooled connection that had %s as it was', async (_, own) => {
    const app = await serve();
    if (own) await onEveryConnection(app.dataSource, own);
    const before = await onEveryConnection(app.dataSource, SETTING);

    const expectNoTrace = async (status: number, requests: Promise<{ status: number }>[]) => {
      expect((await Promise.all(requests)).map((reply) => reply.status)).toEqual(requests.map(() => status));
      expect(await onEveryConnection(app.dataSource, SETTING)).toEqual(before);
    };
    await expectNoTrace(200, [app.get('/books'), app.get('/books/1')]);
    await expectNoTrace(201, [app.post('/books', { title: 'in time' })]);
    await expectNoTrace(503, [app.get('/books', stall('read')), app.post('/books', { title: 'late' }, stall('write'))]);
  });

  it("limits the builder of a plain handler, and not the app's own queries", async () => {
    @Controller('plain')
    class Plain {
      constructor(@Inject(DataSource) private readonly dataSource: DataSource) {}

      @Get() list() {
        return this.dataSource.createQueryBuilder(Book, 'book').where(SLEEP);
      }
    }
    const app = await serve({ controllers: [Plain] });
    expect((await app.get('/plain')).body).toEqual(TOO_LONG);
    expect(await app.dataSource.query(SETTING)).toEqual(await rig.server.query(SETTING));
  });
});
