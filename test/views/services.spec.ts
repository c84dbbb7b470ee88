// A hook that calls an injected service, which has connections of its own.
import { setTimeout } from 'node:timers/promises';
import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  BaseFilterBackend,
  BulkModelMixin,
  ModelController,
  ModelSerializer,
  policy,
  RestoreModelMixin,
} from 'nestjs-filternaut';
import { Column, DataSource, DeleteDateColumn, Entity, PrimaryColumn } from 'typeorm';
import { until } from '../faults/waiting.js';
import { startApp, useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY } from '../support/database.js';

@Entity()
class Account {
  @PrimaryColumn() id: number;
  @Column({ unique: true }) name: string;
  @DeleteDateColumn() deletedAt: Date | null;
}

const db = useDatabase([Account]);
const accounts = () => db.dataSource.getRepository(Account);
const names = async () => (await accounts().find({ order: { id: 'ASC' } })).map(({ name }) => name);
beforeEach(async () => {
  await accounts().clear();
  await accounts().insert(['ann', 'bob'].map((name, index) => ({ id: index + 1, name })));
});

function controller(members, Base: any = ModelController) {
  const serializer = new ModelSerializer(Account, { fields: ['id', 'name'], writable: ['id', 'name'] });
  const View = Base.asView({ path: 'accounts', entity: Account, serializer, atomic: members.atomic });
  Object.assign(View.prototype, members);
  return View;
}

const updateBy =
  (dataSource) =>
  (_request, { instance, data }) =>
    dataSource().manager.update(Account, instance.id, data);
const performUpdate = updateBy(() => db.dataSource);

/** Runs `work` with an app on another data source of the same database. */
async function withOwnPool(options, members, work) {
  const dataSource = await new DataSource({ ...db.dataSource.options, synchronize: false, ...options }).initialize();
  const app = await startApp(dataSource, {
    controllers: [controller({ performUpdate: updateBy(() => dataSource), ...members })],
  });
  await work(app).finally(async () => (await app.close(), dataSource.destroy()));
}

describe('without atomic', () => {
  test('a service does the write, with no transaction and no lock', async () => {
    const app = await db.serve([controller({ atomic: false, performUpdate })]);
    db.queries.length = 0;
    expect((await app.patch('/accounts/1', { name: 'amy' })).body).toEqual({ id: 1, name: 'amy' });
    expect(db.queries.join()).not.toMatch(/TRANSACTION|FOR UPDATE/);
  });

  test('the default hooks work, and an afterCommit task runs', async () => {
    const seen = [];
    const postSave = (_request, _row, _created, { afterCommit }) => afterCommit(async () => seen.push(await names()));
    const app = await db.serve([controller({ atomic: false, postSave }, RestoreModelMixin(ModelController as any))]);
    expect((await app.post('/accounts', { id: 3, name: 'cy' })).body).toEqual({ id: 3, name: 'cy' });
    await app.patch('/accounts/1', { name: 'amy' });
    expect(seen).toEqual([
      ['ann', 'bob', 'cy'],
      ['amy', 'bob', 'cy'],
    ]);
    expect([(await app.delete('/accounts/2')).status, await names()]).toEqual([204, ['amy', 'cy']]);
    expect([(await app.post('/accounts/2/restore')).status, await names()]).toEqual([200, ['amy', 'bob', 'cy']]);
  });

  test('what was stored stays when a later hook fails', async () => {
    const app = await db.serve([controller({ atomic: false, postSave: () => Promise.reject(new Error('Too late.')) })]);
    expect([(await app.patch('/accounts/1', { name: 'amy' })).status, await names()]).toEqual([500, ['amy', 'bob']]);
  });

  test("a service's unique clash is a 409 with its field", async () => {
    const app = await db.serve([controller({ atomic: false, performUpdate })]);
    const { status, body } = await app.patch('/accounts/1', { name: 'bob' });
    expect([status, Object.keys(body.errors)]).toEqual([409, ['name']]);
  });

  (DB === 'sqlite' ? test.skip : test)('a pool of one connection is enough', () =>
    withOwnPool({ poolSize: 1 }, { atomic: false }, async (app) => {
      expect((await app.patch('/accounts/1', { name: 'amy' })).body.name).toBe('amy');
    }),
  );

  test('what needs a rollback stops the boot, and alwaysBackends warns', async () => {
    const bulk = controller({ atomic: false }, BulkModelMixin(ModelController as any));
    await expect(db.serve([bulk])).rejects.toThrow('A bulk write needs a transaction');
    const serve = (options) => db.serve({ controllers: [controller({ atomic: false })], options });
    await expect(serve({ policies: [policy(Account, { read: true })] })).rejects.toThrow('The policy of Account needs');
    class Scope extends BaseFilterBackend {
      filterQueryset = (_request, builder) => builder;
    }
    expect((await serve({ alwaysBackends: [Scope] })).warnings).toEqual([expect.stringContaining('"alwaysBackends"')]);
  });
});

(DB === 'sqlite' ? describe.skip : describe)('with atomic', () => {
  test("a query that waits for the write's lock is cancelled, and no other is", async () => {
    const app = await db.serve([
      controller({
        async performUpdate(request, draft) {
          if (draft.data.name === 'slow') await Promise.all([setTimeout(7500), accounts().update(2, { name: 'bea' })]);
          if (draft.data.name !== 'stuck') return draft.save();
          await draft.save();
          // Another request joins the queue for the lock first.
          await setTimeout(300);
          await performUpdate(request, draft).catch(() => 'A hook cannot make the write succeed by catching this.');
        },
      }),
    ]);
    await accounts().insert({ id: 3, name: 'cy' });
    const later = (id, name) => setTimeout(100).then(() => app.patch(`/accounts/${id}`, { name }));
    const replies = await Promise.all([
      app.patch('/accounts/1', { name: 'stuck' }),
      later(1, 'amy'),
      app.patch('/accounts/3', { name: 'slow' }),
      later(3, 'cat'),
    ]);
    expect([replies.map(({ status }) => status), await names()]).toEqual([
      [500, 200, 200, 200],
      ['amy', 'bea', 'cat'],
    ]);
    expect(app.errors).toEqual([
      expect.stringMatching(/AccountsController\.performUpdate .*lock.*write\.manager.*"manager".*atomic = false/),
    ]);
  });

  test('a hook that waits for a pool which its own write has emptied fails, and the pool recovers', () =>
    withOwnPool({ poolSize: 1 }, {}, async (app) => {
      expect((await app.patch('/accounts/1', { name: 'amy' })).status).toBe(500);
      expect(app.errors).toEqual([expect.stringContaining('every connection of the pool')]);
      expect((await app.get('/accounts/1')).body.name).toBe('ann');
    }));

  (MYSQL_FAMILY ? test : test.skip)(
    'for a user who may not see locks, the write ends and the query is left to finish',
    async () => {
      const url = new URL(db.url);
      url.username = url.pathname.slice(1);
      const user = `'${url.username}'@'127.0.0.1'`;
      await db.dataSource.query(`CREATE USER ${user}`);
      await db.dataSource.query(`GRANT ALL ON ${url.username}.* TO ${user}`);
      await withOwnPool({ url: url.href }, {}, async (app) => {
        expect((await app.patch('/accounts/1', { name: 'amy' })).status).toBe(500);
        expect(app.errors).toEqual([expect.stringContaining('may have waited for a lock')]);
        await until('the query has finished', async () => (await names())[0] === 'amy');
      }).finally(() => db.dataSource.query(`DROP USER ${user}`));
    },
  );
});
