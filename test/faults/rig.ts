// The lending library on a server of the test file's own, behind a small pool.
import { afterAll, afterEach, beforeAll, expect, jest } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  BulkModelMixin,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  type HttpRequest,
  ModelController,
  ModelSerializer,
  UseSerializer,
  type WriteContext,
} from 'nestjs-filternaut';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { type AppSetup, startApp } from '../support/app.js';
import { DB } from '../support/database.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';
import { times } from '../support/times.js';
import { addressAt, POSTGRES, Server, SLEEP } from './server.js';
import { unlessStuck } from './waiting.js';

export const POOL_SIZE = 5;

/** The whole body of a reply when the database is gone. It holds nothing that the driver said. */
export const UNREACHABLE = {
  statusCode: 503,
  error: 'Service Unavailable',
  message: 'The database cannot be reached. Try again later.',
};

/** Makes a request hang on the server: as it reads, or in its transaction once it has written. */
export const stall = (step: 'read' | 'write') => ({ 'x-stall': step });

@Controller('books')
@UseFilters(FilterSetBackend)
@FilterFields('title', 'status')
@FacetFields('status')
@UseSerializer(
  new ModelSerializer(Book, {
    fields: ['id', 'title', 'pages', 'author', 'tags', 'reviews.stars'],
    writable: ['title', 'pages', 'author', 'tags'],
  }),
)
export class Books extends BulkModelMixin(ModelController<Book>) {
  async getQueryset(request: HttpRequest) {
    const builder = await super.getQueryset(request);
    return request.headers['x-stall'] === 'read' ? builder.where(SLEEP) : builder;
  }

  async postSave(request: HttpRequest, _row: Book, _created: boolean, { manager }: WriteContext) {
    if (request.headers['x-stall'] === 'write') await manager.query(`SELECT 1 FROM book WHERE ${SLEEP}`);
  }
}

/** Takes every connection of the pool at once, which never ends if one has leaked, and runs `sql` on each. */
export async function onEveryConnection(dataSource: DataSource, sql: string) {
  const runners = times(POOL_SIZE, () => dataSource.createQueryRunner());
  try {
    const results = await unlessStuck('the whole pool', Promise.all(runners.map((runner) => runner.query(sql))));
    return results.map((rows) => rows[0]);
  } finally {
    await Promise.all(runners.map((runner) => runner.release()));
  }
}

/** Every connection is free, works, and is in no transaction. */
export async function expectWholePool(dataSource: DataSource) {
  const busy = {
    postgres: 'CAST(now() <> statement_timestamp() AS int)',
    mariadb: '@@in_transaction',
    mysql: `EXISTS (SELECT 1 FROM performance_schema.events_transactions_current
      WHERE thread_id = PS_CURRENT_THREAD_ID() AND state = 'ACTIVE' AND autocommit = 'NO')`,
  }[DB];
  const rows = await onEveryConnection(dataSource, `SELECT ${busy} AS busy`);
  expect(rows.map((row) => Number(row.busy))).toEqual(times(POOL_SIZE, () => 0));
}

export function useServer() {
  jest.setTimeout(300_000);
  const endings: (() => unknown)[] = [];
  const open = (options: object) =>
    new DataSource({ type: DB, entities: LIBRARY, poolSize: POOL_SIZE, ...options } as DataSourceOptions).initialize();
  const rig = {
    server: undefined as Server,
    /** Runs `ending` after the test, and before those that were given earlier. */
    afterTest: (ending: () => unknown) => endings.unshift(ending),
    /** An app with a pool of its own, for the length of the test. */
    async serve(setup: AppSetup = {}, connection: object = addressAt(rig.server.port)) {
      const dataSource = await open(connection);
      rig.afterTest(() => unlessStuck('the pool to close', dataSource.destroy()));
      const app = await startApp(dataSource, { controllers: [Books], ...setup });
      // On a slow machine, an idle socket could otherwise be closed just as a client sends on it.
      app.app.getHttpServer().keepAliveTimeout = 0;
      rig.afterTest(app.close);
      return { ...app, dataSource };
    },
    /** The stored books whose titles start with `prefix`, each with the number of its tags. */
    async stored(prefix: string): Promise<Record<string, number>> {
      const rows = await rig.server.query(
        `SELECT title, (SELECT COUNT(*) FROM book_tags_tag WHERE ${POSTGRES ? '"bookId"' : 'bookId'} = book.id) AS tags
         FROM book WHERE title LIKE '${prefix}%'`,
      );
      return Object.fromEntries(rows.map(({ title, tags }) => [title, Number(tags)]));
    },
  };
  beforeAll(async () => {
    rig.server = new Server();
    await rig.server.create();
    const dataSource = await open({ ...addressAt(rig.server.port), synchronize: true });
    await seedLibrary(dataSource).finally(() => dataSource.destroy());
  });
  afterEach(async () => {
    const failures: unknown[] = [];
    for (const ending of endings.splice(0)) await (async () => ending())().catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  });
  afterAll(() => rig.server.remove());
  return rig;
}
