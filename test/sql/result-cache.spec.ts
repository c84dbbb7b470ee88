import { beforeEach, describe, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { POLICIES, storedTasks, storeWorkspace, Task, WORKSPACE } from '../support/workspace.js';

const MINUTE = 60_000;
const [me, other] = [as({ id: 1 }), as({ id: 2 })];

describe.each([
  ['for every query', { alwaysEnabled: true, duration: MINUTE }, (tasks) => tasks],
  ['on the builder', true, (tasks) => tasks.cache(MINUTE)],
  ['under an id', true, (tasks) => tasks.cache('tasks', MINUTE)],
])("with TypeORM's result cache %s", (_, cache, change) => {
  const db = useDatabase(WORKSPACE, undefined, { cache });
  const forget = () => db.dataSource.queryResultCache.clear();
  const stored = () => forget().then(() => storedTasks(db.dataSource));
  beforeEach(() => storeWorkspace(db.dataSource).then(forget));

  function serve() {
    const serializer = new ModelSerializer(Task, { fields: ['id', 'title', 'tags'], writable: ['title', 'tags'] });
    const Tasks: any = ModelController.asView({ path: 'tasks', entity: Task, serializer });
    Tasks.prototype.getQueryset = () => change(db.dataSource.createQueryBuilder(Task, 'task'));
    return db.serve({ controllers: [Tasks], options: { policies: POLICIES } });
  }

  test('two callers, and two rows, share no result', async () => {
    const app = await serve();
    expect([await app.ids('/tasks', me), await app.ids('/tasks', other)]).toEqual([
      [1, 2, 4],
      [1, 2, 3, 5],
    ]);
    await app.get('/tasks/1', me);
    await app.delete('/tasks/4', me);
    expect((await stored()).map(({ id }) => id)).toEqual([1, 2, 3, 5, 6, 7]);
  });

  test('a write reads the stored row, while the cache holds an older one', async () => {
    const app = await serve();
    const cachedOwner = async () =>
      (await change(db.dataSource.createQueryBuilder(Task, 'task')).where({ id: 1 }).getOne()).ownerId;
    await cachedOwner();
    await app.get('/tasks/1', me);
    expect((await app.patch('/tasks/1', {}, me)).status).toBe(200);
    await db.dataSource.manager.update(Task, 1, { ownerId: 2, title: 'Hoe' });
    expect(await cachedOwner()).toBe(1);
    expect((await app.patch('/tasks/1', {}, me)).status).toBe(403);
    expect((await app.patch('/tasks/1', {}, other)).body.title).toBe('Hoe');
  });

  test('each write is stored and shown, also one that goes back to an earlier value', async () => {
    const app = await serve();
    await app.get('/tasks/1', me);
    for (const body of [
      { title: 'Rake', tags: [2] },
      { title: 'Dig', tags: [1] },
    ]) {
      expect((await app.patch('/tasks/1', body, me)).body).toMatchObject(body);
    }
    expect((await stored())[0]).toMatchObject({ title: 'Dig', tags: [1] });
  });
});
