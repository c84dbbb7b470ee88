import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  RestoreModelMixin,
} from 'nestjs-filternaut';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, PrimaryGeneratedColumn, Unique } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { Member, POLICIES, Project, storedTasks, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

@Entity()
@Unique(['id', 'tenantId'])
class Team {
  @PrimaryColumn() id: number;
  @Column() tenantId: number;
  @Column() open: boolean;
}

const onTeam = (name: string) =>
  JoinColumn([
    { name, referencedColumnName: 'id' },
    { name: 'tenantId', referencedColumnName: 'tenantId' },
  ]);

@Entity()
class Player {
  @PrimaryColumn() id: number;
  @Column({ default: 1 }) tenantId: number;
  @Column({ nullable: true }) teamId: number;
  @ManyToOne(() => Team) @onTeam('teamId') team: Team;
}

@Entity()
class Step {
  @PrimaryColumn() id: number;
  @Column() taskId: number;
  @ManyToOne(() => Task, { nullable: false, onDelete: 'CASCADE' }) task: Task;
}

@Entity()
@Unique(['tenantId', 'name'])
class Setting {
  @PrimaryGeneratedColumn() id: number;
  @Column() tenantId: number;
  @Column({ length: 20 }) name: string;
  @Column({ length: 20 }) value: string;
}

const db = useDatabase([...WORKSPACE, Team, Player, Step, Setting]);
beforeEach(() => storeWorkspace(db.dataSource));

const me = as({ id: 1 });
const FIELDS = ['id', 'title', 'ownerId', 'secret', 'project', 'blocker', 'tags'];

function serve(entity, writable, { policies = POLICIES, hooks = {}, fields = writable } = {}) {
  const Base: any = BulkModelMixin(entity === Project ? RestoreModelMixin(ModelController) : ModelController);
  const serializer = new ModelSerializer(entity, { fields, writable });
  const View = Base.asView({
    path: 'rows',
    entity,
    serializer,
    backends: [FilterSetBackend],
    filterFields: [{ id: ['in'] }],
  });
  Object.assign(View.prototype, hooks);
  return db.serve({ controllers: [View], options: { policies } });
}

test.each([
  ['PATCH', '/3', { title: 'x' }, 404],
  ['DELETE', '/5', undefined, 404],
  ['PATCH', '/2', { title: 'x' }, 403],
  ['PATCH', '/2', { ownerId: 1 }, 403],
  ['PATCH', '/1', { ownerId: 2 }, 403],
  ['PATCH', '/1', { project: null }, 403],
  ['PATCH', '/1', { project: 2 }, 400],
  ['PATCH', '/1', { blocker: 3 }, 400],
  ['DELETE', '/2', undefined, 403],
  ['POST', '', { id: 9, title: 'x', project: 1, ownerId: 2, tags: [1] }, 403],
  ['POST', '', { id: 9, title: 'x' }, 403],
  ['PATCH', '/bulk', [{ id: 1, title: 'x' }, { id: 2 }], 403],
  ['DELETE', '/bulk?id__in=1,2', undefined, 403],
])('%s %s %j is a %i, and stores nothing', async (method, path, body, status) => {
  const before = await storedTasks(db.dataSource);
  const reply = await (await serve(Task, FIELDS)).send(method, `/rows${path}`, body, me);
  expect([reply.status, await storedTasks(db.dataSource)]).toEqual([status, before]);
});

test('a write that both rules allow is stored, and may link to a row that the caller can only read', async () => {
  const app = await serve(Task, FIELDS);
  expect([
    (await app.post('/rows', { id: 9, title: 'x', project: 1, blocker: 2 }, me)).body.blocker,
    (await app.patch('/rows/9', { title: 'y' }, me)).body.title,
    (await app.delete('/rows/9', me)).status,
  ]).toEqual([2, 'y', 204]);
});

test('a create is checked after its hooks', async () => {
  const postSave = (request, project, _created, { manager }) =>
    manager.insert(Member, { id: 50, project, userId: request.user.id });
  const create = async (hooks) =>
    (await (await serve(Project, ['id', 'name'], { hooks })).post('/rows', { id: 9, name: 'New' }, me)).status;
  expect([await create({}), await create({ postSave })]).toEqual([403, 201]);
});

test('a restore finds the deleted row, but not through a deleted membership', async () => {
  await db.dataSource.manager.softDelete(Project, [1, 3]);
  const app = await serve(Project, ['id', 'name']);
  expect([
    (await app.post('/rows/3/restore', undefined, me)).status,
    (await app.post('/rows/1/restore', undefined, me)).body,
  ]).toEqual([404, { id: 1, name: 'Garden' }]);
});

test('the write rule is told the kind of write', async () => {
  const kinds = [];
  const write = (_request, kind) => (kinds.push(kind), kind !== 'restore');
  const app = await serve(Project, ['id', 'name'], { policies: [policy(Project, { read: true, write })] });
  const statuses = [
    (
      await app.post(
        '/rows/bulk',
        [8, 9].map((id) => ({ id, name: 'x' })),
      )
    ).status,
    (await app.patch('/rows/9', {})).status,
    (await app.delete('/rows/9')).status,
    (await app.post('/rows/9/restore')).status,
  ];
  expect([statuses, kinds]).toEqual([
    [201, 200, 204, 403],
    ['create', 'update', 'delete', 'restore'],
  ]);
});

test('a rule holds for the row as it is under the lock', async () => {
  const getSerializerContext = async () => (await db.dataSource.manager.update(Task, 1, { ownerId: 2 }), {});
  const app = await serve(Task, FIELDS, { hooks: { getSerializerContext } });
  expect([
    (await app.patch('/rows/1', { ownerId: 1 }, me)).status,
    (await storedTasks(db.dataSource))[0].ownerId,
  ]).toEqual([403, 2]);
});

test('a row that an overridden getObject found by other means is still under its policy', async () => {
  const getObject = ({ params }) => db.dataSource.manager.findOneByOrFail(Task, { id: params.id });
  const app = await serve(Task, FIELDS, { hooks: { getObject } });
  const statuses = [];
  for (const id of [1, 2, 5]) {
    statuses.push((await app.get(`/rows/${id}`, me)).status, (await app.patch(`/rows/${id}`, {}, me)).status);
  }
  expect(statuses).toEqual([200, 200, 200, 403, 404, 404]);
});

test('PUT creates a row for each tenant under a name that is unique only within a tenant', async () => {
  const View = ModelController.asView({
    path: 'settings',
    entity: Setting,
    serializer: new ModelSerializer(Setting, { fields: ['name', 'value'], writable: ['value'] }),
    lookupFields: ['name'],
    putAsCreate: true,
  });
  View.prototype.performCreate = ({ user }, draft) => draft.save({ tenantId: user.tenantId });
  const policies = [policy(Setting, { read: ({ user }: any) => Q({ tenantId: user.tenantId }) })];
  const app = await db.serve({ controllers: [View], options: { policies } });
  const put = async (tenantId, value) => (await app.put('/settings/theme', { value }, as({ tenantId }))).status;
  expect([await put(1, 'dark'), await put(2, 'light'), await put(2, 'blue')]).toEqual([201, 201, 200]);
  expect(await db.dataSource.manager.find(Setting, { order: { tenantId: 'ASC' } })).toMatchObject([
    { tenantId: 1, name: 'theme', value: 'dark' },
    { tenantId: 2, name: 'theme', value: 'blue' },
  ]);
});

describe('a link to a hidden row', () => {
  test('survives GET then PUT', async () => {
    const before = await storedTasks(db.dataSource);
    const [tasks, tags] = [await serve(Task, FIELDS), await serve(Tag, ['id', 'name', 'tasks'])];
    for (const app of [tasks, tags]) {
      const { body } = await app.get('/rows/1', me);
      expect(await app.put('/rows/1', body, me)).toMatchObject({ status: 200, body });
    }
    expect(await storedTasks(db.dataSource)).toEqual(before);
  });

  test('survives a hook that saves the entity again', async () => {
    const postSave = (_request, row, _created, { manager }) =>
      manager.save(Object.assign(row, row instanceof Task ? { title: 'Again' } : { name: 'again' }));
    // The joins leave hidden rows out, so the hook's entity has a null blocker, or lacks a task.
    const joining = (entity, relation) => ({
      postSave,
      getQueryset: () =>
        db.dataSource.manager.createQueryBuilder(entity, 'own').leftJoinAndSelect(`own.${relation}`, 'linked'),
    });
    const tasks = await serve(Task, FIELDS, { hooks: joining(Task, 'blocker') });
    const tags = await serve(Tag, ['name', 'tasks'], { hooks: joining(Tag, 'tasks') });
    expect((await tasks.patch('/rows/1', {}, me)).body).toMatchObject({ title: 'Again', blocker: null });
    expect((await tags.patch('/rows/1', { tasks: [1] }, me)).body).toEqual({ name: 'again', tasks: [1] });
    expect((await storedTasks(db.dataSource)).slice(0, 3)).toMatchObject([
      { id: 1, title: 'Again', blocker: 5, tags: [1] },
      { id: 2, tags: [] },
      { id: 3, tags: [1, 2] },
    ]);
  });

  test('can be replaced, and a link to a readable row can be cleared', async () => {
    const app = await serve(Task, FIELDS);
    const blockerAfter = async (blocker) => (
      await app.patch('/rows/1', { blocker }, me),
      (await storedTasks(db.dataSource))[0].blocker
    );
    expect([await blockerAfter(2), await blockerAfter(null)]).toEqual([2, null]);
  });

  test.each([
    ['task', null],
    ['taskId', 5],
  ])('that is required survives as %s, which shows %p', async (name, shown) => {
    await db.dataSource.manager.insert(Step, [
      { id: 1, taskId: 5 },
      { id: 2, taskId: 1 },
    ]);
    const app = await serve(Step, [name]);
    const { body } = await app.get('/rows/1', me);
    expect([body, (await app.put('/rows/1', body, me)).status, (await app.put('/rows/2', body, me)).status]).toEqual([
      { [name]: shown },
      200,
      400,
    ]);
    expect((await db.dataSource.manager.findOneBy(Step, { id: 1 })).taskId).toBe(5);
  });
});

describe.each(['team', 'teamId'])('a link through a composite foreign key, written as %s,', (name) => {
  const [OPEN, HIDDEN, FOREIGN, MISSING] = [1, 2, 3, 4];
  const policies = [policy(Team, { read: () => Q({ open: true }) })];
  const start = (hooks = {}) => serve(Player, ['id', name], { policies, hooks, fields: ['tenantId', 'teamId'] });
  beforeEach(async () => {
    const { manager } = db.dataSource;
    await manager.query('DELETE FROM player');
    await manager.save(Team, [
      { id: OPEN, tenantId: 1, open: true },
      { id: HIDDEN, tenantId: 1, open: false },
      { id: FOREIGN, tenantId: 2, open: true },
    ]);
    await manager.insert(Player, { id: 1, tenantId: 1 });
  });

  test.each([HIDDEN, FOREIGN, MISSING])('cannot lead to team %i', async (id) => {
    const app = await start({ preSave: (_request, player) => (player.tenantId = 1) });
    const errors = { [name]: [`There is no row with the id ${id}.`] };
    expect((await app.patch('/rows/1', { [name]: id })).body.errors).toEqual(errors);
    expect((await app.post('/rows', { id: 2, [name]: id })).body.errors).toEqual(errors);
  });

  test('is set and cleared without a change to the shared column', async () => {
    const app = await start();
    expect([
      (await app.patch('/rows/1', { [name]: OPEN })).body,
      (await app.patch('/rows/1', { [name]: null })).body,
    ]).toEqual([
      { tenantId: 1, teamId: OPEN },
      { tenantId: 1, teamId: null },
    ]);
  });

  test('is checked also where a default fills the other column', async () => {
    const app = await start();
    const create = async (team) => (await app.post('/rows', { id: 2, [name]: team })).status;
    expect([await create(HIDDEN), await create(OPEN)]).toEqual([400, 201]);
  });
});
