import { UseFilters, Controller, Get, Inject, Req, Scope, UseInterceptors } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import {
  AggregateModelMixin,
  Aggregates,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  Unfiltered,
  UseSerializer,
} from 'nestjs-filternaut';
import { from, lastValueFrom } from 'rxjs';
import { Column, DataSource, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY, openDatabase } from '../support/database.js';

@Entity()
class Folder {
  @PrimaryColumn() id: number;
  @Column({ default: 1 }) tenant: number;
}

@Entity()
class Page {
  @PrimaryColumn() id: number;
  @Column({ default: 1 }) tenant: number;
  @Column({ default: '' }) text: string;
  @ManyToOne(() => Folder) folder: Folder;
}

const db = useDatabase([Folder, Page]);
const describeOnPostgres = DB === 'postgres' ? describe : describe.skip;
const FIELDS = ['id', 'tenant', 'text', 'folder'];
const serializer = new ModelSerializer(Page, { fields: FIELDS, writable: FIELDS });

beforeEach(async () => {
  const { manager } = db.dataSource;
  for (const table of ['page', 'folder']) await manager.query(`DELETE FROM ${table}`);
  for (const entity of [Folder, Page]) {
    await manager.insert(entity, [
      { id: 1, tenant: 1 },
      { id: 2, tenant: 2 },
    ]);
  }
});

/** Serves /pages, with each request in a transaction of the app's, inside which `around` runs the action. */
function serve(
  around: (manager, action: () => Promise<unknown>, request) => Promise<unknown>,
  hooks = {},
  options = {},
) {
  const inTransaction = {
    intercept(context, next) {
      const request = context.switchToHttp().getRequest();
      return from(
        db.dataSource.transaction((manager) =>
          around((request.manager = manager), () => lastValueFrom(next.handle()), request),
        ),
      );
    },
  };
  @Controller('pages')
  @UseInterceptors(inTransaction)
  @UseFilters(FilterSetBackend)
  @FilterFields('tenant')
  @FacetFields('tenant')
  @Aggregates({ groups: ['tenant'] })
  @UseSerializer(serializer)
  class Pages extends AggregateModelMixin(ModelController<Page>) {
    @Get('count')
    @Unfiltered()
    async count(@Req() request) {
      return { count: await (await this.getQueryset(request)).getCount() };
    }
  }
  Object.assign(Pages.prototype, hooks);
  return db.serve({ controllers: [Pages], options: { manager: (request: any) => request.manager, ...options } });
}

const byBuilder = [
  { getQueryset: (request) => request.manager.createQueryBuilder(Page, 'page') },
  { manager: undefined },
];

/** The body of a reply, and how many connections were asked for meanwhile. The app's transaction is one. */
async function countingRunners(send: () => Promise<{ body: any }>) {
  const create = db.dataSource.createQueryRunner;
  let runners = 0;
  db.dataSource.createQueryRunner = (mode) => (runners++, create.call(db.dataSource, mode));
  const { body } = await send().finally(() => delete db.dataSource.createQueryRunner);
  return { body, runners };
}

describe.each([
  ['the manager option', []],
  ["the builder's query runner", byBuilder],
])('with %s,', (_, setup) => {
  test('every query of a write runs on that connection', async () => {
    const app = await serve(async (manager, action) => (await manager.insert(Folder, { id: 3 }), action()), ...setup);
    const { body, runners } = await countingRunners(() => app.patch('/pages/1', { folder: 3 }));
    expect([body.folder, runners]).toEqual([3, 1]);
  });

  test.each([
    [
      '?page_size=1&facets=tenant',
      {
        count: 3,
        facets: {
          tenant: [
            { value: 1, count: 2 },
            { value: 2, count: 1 },
          ],
        },
      },
    ],
    ['/3', { id: 3 }],
    ['/aggregate', { results: [{ count: 3 }] }],
  ])('every query of GET /pages%s runs on that connection', async (path, body) => {
    const app = await serve(async (manager, action) => (await manager.insert(Page, { id: 3 }), action()), ...setup);
    expect(await countingRunners(() => app.get(`/pages${path}`))).toMatchObject({ body, runners: 1 });
  });
});

test('the manager is asked for once, and not by a request that runs no query', async () => {
  let calls = 0;
  const app = await serve(
    (_, action, request) => (request.query.skip ? Promise.resolve({}) : action()),
    {},
    {
      manager: (request) => (calls++, request.manager),
    },
  );
  await app.get('/pages?skip=1');
  expect(calls).toBe(0);
  await app.patch('/pages/1', { folder: 1 });
  expect(calls).toBe(1);
});

describe("afterCommit in the app's transaction", () => {
  async function mailsAfter(around) {
    const mails = [];
    let saves = 0;
    const postSave = (request, _page, _created, { afterCommit }) => {
      saves++;
      afterCommit(() => mails.push(request.manager.queryRunner.isTransactionActive ? 'early' : 'sent'));
    };
    const app = await serve(around, { postSave });
    await app.patch('/pages/1', { text: 'new' });
    expect(saves).toBe(1);
    // Another commit on the same connection must not wake what was rolled back.
    await app.get('/pages');
    return [mails, (await db.dataSource.manager.findOneBy(Page, { id: 1 })).text];
  }
  const onPatch = (around) => (manager, action, request) =>
    request.method === 'GET' ? action() : around(manager, action);
  const thenFail = async (action) => {
    await action();
    throw new Error('later');
  };

  test.each([
    ['commits', (_, action) => action()],
    ['commits around a savepoint', (manager, action) => manager.transaction(action)],
    [
      'commits after another savepoint has failed',
      async (manager, action) => {
        await action();
        await manager.transaction(() => thenFail(() => {})).catch(() => {});
      },
    ],
  ])('runs once that %s', async (_, around) => {
    expect(await mailsAfter(onPatch(around))).toEqual([['sent'], 'new']);
  });

  test.each([
    ['rolls back', (_, action) => thenFail(action)],
    ['rolls back after its savepoint was released', (manager, action) => thenFail(() => manager.transaction(action))],
    ['rolls back to a savepoint', (manager, action) => manager.transaction(() => thenFail(action)).catch(() => {})],
  ])('never runs if that %s', async (_, around) => {
    expect(await mailsAfter(onPatch(around))).toEqual([[], '']);
  });

  (DB === 'postgres' ? test : test.skip)('never runs if a failed statement turns COMMIT into a rollback', async () => {
    const around = (manager, action) => action().then(() => manager.query('SELECT nothing').catch(() => {}));
    expect(await mailsAfter(onPatch(around))).toEqual([[], '']);
  });
});

(MYSQL_FAMILY ? test : test.skip)("a rule is not checked against the snapshot of the app's transaction", async () => {
  const around = async (manager, action) => {
    await manager.count(Page);
    await db.dataSource.manager.update(Page, 1, { tenant: 2 });
    return action();
  };
  const app = await serve(around, {}, { policies: [policy(Page, { read: true, write: () => Q({ tenant: 1 }) })] });
  expect((await app.delete('/pages/1')).status).toBe(409);
});

describeOnPostgres('row-level security by SET LOCAL', () => {
  const own = `tenant = current_setting('app.tenant')::int`;
  beforeAll(() =>
    db.dataSource.query(`GRANT ALL ON folder, page TO pg_database_owner;
      ALTER TABLE folder ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON folder USING (${own});
      ALTER TABLE page ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON page USING (${own});
      CREATE POLICY thawed ON page AS RESTRICTIVE FOR UPDATE USING (text <> 'frozen');
      CREATE POLICY spare ON page AS RESTRICTIVE FOR DELETE USING (text <> 'kept')`),
  );
  const start = () =>
    serve(
      async (manager, action) => (
        await manager.query(`SET LOCAL ROLE pg_database_owner; SET LOCAL app.tenant = '1'`),
        action()
      ),
    );

  test("holds for lists, look-ups, links and the app's own use of getQueryset", async () => {
    const app = await start();
    expect([
      await app.ids('/pages'),
      (await app.get('/pages/count')).body,
      (await app.get('/pages/2')).status,
      (await app.patch('/pages/1', { folder: 2 })).status,
      (await app.patch('/pages/1', { folder: 1 })).status,
      (await app.delete('/pages/1')).status,
    ]).toEqual([[1], { count: 1 }, 404, 400, 200, 204]);
  });

  test.each([
    ['POST', '', '', { id: 3, tenant: 2 }],
    ['PATCH', '/1', '', { tenant: 2 }],
    ['PATCH', '/1', 'frozen', { text: 'new' }],
    ['DELETE', '/1', 'kept', undefined],
  ])('refuses %s /pages%s on the text "%s" with a 403', async (method, path, text, body) => {
    await db.dataSource.manager.update(Page, 1, { text });
    expect((await (await start()).send(method, `/pages${path}`, body)).status).toBe(403);
  });
});

describeOnPostgres('a schema for each tenant', () => {
  const tenants: Record<string, DataSource> = {};
  async function withTenants(use) {
    for (const [index, schema] of ['a', 'b'].entries()) {
      await db.dataSource.query(`DROP SCHEMA IF EXISTS ${schema} CASCADE; CREATE SCHEMA ${schema}`);
      tenants[schema] = await new DataSource({ ...db.dataSource.options, schema } as any).initialize();
      await tenants[schema].manager.insert(Folder, { id: 10 + index });
    }
    await use().finally(() => Promise.all(Object.values(tenants).map((tenant) => tenant.destroy())));
  }
  const pages = () => ModelController.asView({ path: 'pages', entity: Page, serializer });

  test.each([
    [
      'its search_path',
      () =>
        serve(
          async (manager, action, { headers }) => (
            await manager.query(`SET LOCAL search_path = ${headers.tenant}`),
            action()
          ),
        ),
    ],
    [
      'its own data source',
      () =>
        db.serve({
          controllers: [pages()],
          options: { manager: ({ headers }: any) => tenants[headers.tenant].manager },
        }),
    ],
  ])('is reached by %s', (_, start) =>
    withTenants(async () => {
      const app = await start();
      const create = async (tenant, folder) => (await app.post('/pages', { id: 7, folder }, { tenant })).status;
      expect([await create('a', 11), await create('a', 10)]).toEqual([400, 201]);
      expect([await app.ids('/pages', { tenant: 'a' }), await app.ids('/pages', { tenant: 'b' })]).toEqual([[7], []]);
      expect((await app.delete('/pages/7', { tenant: 'a' })).status).toBe(204);
    }),
  );

  test("refuses a builder that names the default schema's table", () =>
    withTenants(async () => {
      const Pages: any = pages();
      Pages.prototype.getQueryset = () => db.dataSource.createQueryBuilder(Page, 'page');
      const app = await db.serve({ controllers: [Pages], options: { manager: () => tenants.a.manager } });
      expect([(await app.get('/pages')).status, app.errors]).toEqual([
        500,
        [expect.stringContaining('has Page in a.page')],
      ]);
    }));
});

test('a request-scoped controller brings a data source that Nest does not know', async () => {
  @Entity()
  class Memo {
    @PrimaryColumn() id: number;
  }
  const own = await openDatabase([Memo]);
  @Controller({ path: 'memos', scope: Scope.REQUEST })
  @UseSerializer(new ModelSerializer(Memo, { fields: ['id'], writable: ['id'] }))
  class Memos extends ModelController<Memo> {
    constructor(@Inject(REQUEST) _request) {
      super(own.dataSource.getRepository(Memo));
    }
  }
  try {
    const app = await db.serve({ controllers: [Memos], options: { manager: () => db.dataSource.manager } });
    expect([(await app.post('/memos', { id: 4 })).status, await app.ids('/memos')]).toEqual([201, [4]]);
  } finally {
    await own.close();
  }
});
