import { beforeEach, describe, expect, test } from '@jest/globals';
import { Controller, Param, Post, Req } from '@nestjs/common';
import {
  adviseIndexes,
  BulkModelMixin,
  ModelController,
  ModelSerializer,
  not,
  policy,
  Q,
  UseSerializer,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { Member, Project, storedTasks, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);

beforeEach(() =>
  storeWorkspace(db.dataSource, {
    projects: [
      { id: 1, name: 'Garden' },
      { id: 2, name: 'Roof' },
      { id: 3, name: 'Empty' },
    ],
    members: [
      { project: 1, userId: 9, deleted: true },
      { project: 1, userId: 8 },
      { project: 1, userId: 7 },
      { project: 1, userId: 6 },
    ],
    tags: [
      { id: 1, name: 'soon' },
      { id: 2, name: 'quiet' },
      { id: 3, name: 'dry' },
      { id: 4, name: 'wet' },
    ],
    tasks: [
      { id: 1, title: 'Dig', project: 1, points: 5, tags: [1, 2, 3] },
      { id: 2, title: 'Plant', project: 1, points: 9, ownerId: 2, secret: true, tags: [1] },
      { id: 3, title: 'Water', project: 1, points: 7, blocker: 2, tags: [1, 2, 3, 4] },
      { id: 4, title: 'Rake', project: 1, points: 1, ownerId: 2, blocker: 1 },
      { id: 5, title: 'Tile', project: 2, points: 3, tags: [1] },
      { id: 6, title: 'Seal', project: 2, points: 3, ownerId: 2 },
      { id: 7, title: 'Sweep', project: 2, points: 3 },
    ],
  }),
);

const Base: any = BulkModelMixin(ModelController);

function view(path: string, entity, options, hooks = {}, declared = {}) {
  const View = Base.asView({ path, entity, serializer: new ModelSerializer<any>(entity, options), ...declared });
  Object.assign(View.prototype, hooks);
  return View;
}

const TOP_TWO = { ordering: ['-points'], limit: 2 };
const FIRST_TAG = { ordering: ['name'], limit: 1 };
const NO_SECRETS = [policy(Task, { read: () => Q({ secret: false }) })];

const projects = () => db.dataSource.createQueryBuilder(Project, 'project');
const joining = (condition?: string, tagCondition?: string) => ({
  getQueryset: () =>
    projects()
      .leftJoinAndSelect('project.tasks', 'task', condition)
      .leftJoinAndSelect('task.tags', 'tag', tagCondition),
});
const column = (rows: any[], name: string) => rows.map((row) => row[name]);
const storedTags = async (id: number) => (await storedTasks(db.dataSource)).find((task) => task.id === id).tags;
const storedIds = async () => column(await storedTasks(db.dataSource), 'id');

describe('reading', () => {
  test('limits the children of each parent, at each depth, in one query for each relation', async () => {
    const children = { tasks: TOP_TWO, 'tasks.tags': { ordering: ['name'], limit: 2 } };
    const fields = ['tasks.title', 'tasks.blocker.title', 'tasks.tags'];
    const app = await db.serve([view('projects', Project, { fields, children })]);
    db.queries.length = 0;
    expect(column(await app.rows('/projects'), 'tasks')).toEqual([
      [
        { title: 'Plant', blocker: null, tags: [1] },
        { title: 'Water', blocker: { title: 'Plant' }, tags: [3, 2] },
      ],
      [
        { title: 'Sweep', blocker: null, tags: [] },
        { title: 'Seal', blocker: null, tags: [] },
      ],
      [],
    ]);
    expect(db.queries.map((sql) => sql.includes('ROW_NUMBER'))).toEqual([false, true, true]);
  });

  test('applies to ids, paths, expanded rows, needs, and children behind a to-one relation', async () => {
    const app = await db.serve([
      view(
        'tags',
        Tag,
        {
          fields: [
            'tasks',
            { titles: 'tasks.title' },
            { points: { get: (tag) => column(tag.tasks, 'points'), needs: ['tasks'] } },
            { count: 'count' },
          ],
          expandable: { tasks: ['title', 'project.tasks'] },
          children: { tasks: TOP_TWO, 'tasks.project.tasks': { where: Q({ points__lt: 6 }), ordering: ['points'] } },
        },
        {},
        { computedFields: { count: { count: 'tasks' } } },
      ),
    ]);
    expect((await app.get('/tags/1')).body).toEqual({
      tasks: [2, 3],
      titles: ['Plant', 'Water'],
      points: [9, 7],
      count: 4,
    });
    expect((await app.get('/tags/1?expand=tasks')).body.tasks).toEqual([
      { title: 'Plant', project: { tasks: [4, 1] } },
      { title: 'Water', project: { tasks: [4, 1] } },
    ]);
  });

  test('runs a function once for each request that shows the relation', async () => {
    let calls = 0;
    const where = async ({ user }) => (calls++, user.q ? Q(user.q) : undefined);
    const options = { fields: ['id', 'tasks'], choosable: true, children: { tasks: { ...TOP_TWO, where } } };
    const lookups = { odd: { sql: (sql, value, bind) => `${sql} % 4 = ${bind(value)}` } };
    const app = await db.serve({
      controllers: [view('projects', Project, options)],
      options: { lookups, policies: [policy(Tag, { read: () => Q({ name__ne: 'dry' }) })] },
    });
    const shown = async (q) => column(await app.rows('/projects', as({ q })), 'tasks');
    expect(await shown({ ownerId: 1 })).toEqual([[3, 1], [7, 5], []]);
    expect(await shown({ ownerId: 2 })).toEqual([[2, 4], [6], []]);
    expect(await shown({ tags__name__in: ['soon', 'quiet'] })).toEqual([[2, 3], [5], []]);
    expect(await shown({ tags__name: 'dry' })).toEqual([[], [], []]);
    expect(await shown({ points__odd: 1 })).toEqual([[2, 1], [], []]);
    expect(await shown({ points__odd: 3 })).toEqual([[3], [7, 6], []]);
    await app.rows('/projects?fields=id');
    expect(calls).toBe(6);

    expect((await app.get('/projects/1', as({ q: { points: 'many' } }))).status).toBe(400);
    expect((await app.get('/projects', as({}))).status).toBe(500);
    expect(app.errors).toEqual([expect.stringContaining('The "where" of the children "tasks" returned')]);
  });

  test('counts neither hidden nor deleted rows, and does not sort or choose by a hidden one', async () => {
    const byBlocker = {
      where: not(Q({ blocker__title: 'Plant' })),
      ordering: [{ path: '-blocker.title', nulls: 'last' }],
    };
    const app = await db.serve({
      controllers: [
        view('top', Project, {
          fields: ['tasks', 'members'],
          children: { tasks: TOP_TWO, members: { ordering: ['-userId'], limit: 2 } },
        }),
        view('blocked', Project, { fields: ['tasks'], children: { tasks: byBlocker } }),
      ],
      options: { policies: NO_SECRETS },
    });
    expect((await app.get('/top/1')).body).toEqual({ tasks: [3, 1], members: [2, 3] });
    expect((await app.get('/blocked/1')).body).toEqual({ tasks: [4, 3, 1] });
  });

  test('shows the same in lists, details and replies to writes, however the rows are loaded', async () => {
    const options = {
      fields: ['id', 'tasks.id', 'tasks.tags'],
      writable: ['id', 'name'],
      children: { tasks: { ...TOP_TWO, where: () => Q({ ownerId: 1 }) }, 'tasks.tags': FIRST_TAG },
    };
    const seen = [];
    const overriding = {
      serialize(request, row) {
        if (row.id === 1) seen.push(column(row.tasks, 'id'));
        return Base.prototype.serialize.call(this, request, row);
      },
    };
    const finding = {
      getObject: () => db.dataSource.manager.findOne(Project, { where: { id: 1 }, relations: { tasks: true } }),
    };
    const ways = { plain: {}, overriding, joined: joining(), both: { ...joining(), ...overriding }, finding };
    const app = await db.serve(Object.entries(ways).map(([path, hooks]) => view(path, Project, options, hooks)));
    const garden = {
      id: 1,
      tasks: [
        { id: 3, tags: [3] },
        { id: 1, tags: [3] },
      ],
    };
    for (const path of Object.keys(ways)) {
      const replies = [
        (await app.rows(`/${path}`))[0],
        (await app.get(`/${path}/1`)).body,
        (await app.patch(`/${path}/1`, { name: path })).body,
        (await app.patch(`/${path}/bulk`, [{ id: 1, name: 'Garden' }])).body[0],
      ];
      expect([path, replies]).toEqual([path, [garden, garden, garden, garden]]);
    }
    expect(seen).toEqual(Array(8).fill([3, 1]));

    db.queries.length = 0;
    await app.rows('/overriding');
    expect(db.queries).toHaveLength(4);
  });

  test("adds no child that the builder's join leaves out", async () => {
    const options = { fields: ['tasks'], children: { tasks: TOP_TWO } };
    const app = await db.serve([view('projects', Project, options, joining('task.ownerId = 1'))]);
    expect(column(await app.rows('/projects'), 'tasks')).toEqual([[3, 1], [7, 5], []]);
  });

  test('leaves an entity that the app serializes safe to save', async () => {
    @Controller('tasks')
    @UseSerializer(
      new ModelSerializer(Task, { fields: ['tags'], children: { tags: { ordering: ['name'], limit: 1 } } }),
    )
    class Tasks extends ModelController<Task> {
      @Post(':id/touch')
      async touch(@Req() request, @Param('id') id: string) {
        const task = await this.repository.findOne({ where: { id: Number(id) }, relations: { tags: id === '1' } });
        const shown = await this.serialize(request, task);
        await this.repository.save(task);
        return shown;
      }
    }
    const app = await db.serve([Tasks]);
    for (const id of [1, 3]) expect((await app.post(`/tasks/${id}/touch`)).body).toEqual({ tags: [3] });
    expect([await storedTags(1), await storedTags(3)]).toEqual([
      [1, 2, 3],
      [1, 2, 3, 4],
    ]);
  });
});

describe('writing', () => {
  test('an array of ids replaces only the links that are shown', async () => {
    const options = {
      fields: ['id', 'tags'],
      writable: ['tags'],
      children: { tags: { where: () => Q({ name__ne: 'dry' }), ordering: ['name'], limit: 1 } },
    };
    const saving = { postSave: (_request, row, _created, { manager }) => manager.save(row) };
    const app = await db.serve([view('tasks', Task, options), view('saving', Task, options, saving)]);
    for (const path of ['/tasks/3', '/saving/3']) {
      expect((await app.put(path, (await app.get(path)).body)).body).toEqual({ id: 3, tags: [2] });
      expect((await app.put(path, { tags: [2, 3, 4] })).status).toBe(200);
      expect(await storedTags(3)).toEqual([1, 2, 3, 4]);
    }
    expect((await app.put('/tasks/3', { tags: [] })).body.tags).toEqual([1]);
    expect(await storedTags(3)).toEqual([1, 3, 4]);
    await app.patch('/tasks/bulk', [
      { id: 1, tags: [4] },
      { id: 5, tags: [3] },
    ]);
    expect([await storedTags(1), await storedTags(5)]).toEqual([[1, 3, 4], [3]]);
  });

  const nested = new ModelSerializer(Task, { fields: ['id'], writable: ['id', 'title', 'points', 'tags'] });
  const nesting = (missing?: string) => ({
    fields: ['tasks.id', 'tasks.title', 'tasks.tags'],
    writable: [{ tasks: { nested, missing } }],
    children: { tasks: { ...TOP_TWO, where: Q({ secret: false }) }, 'tasks.tags': FIRST_TAG },
  });

  test('sending back what is shown changes nothing', async () => {
    const app = await db.serve([
      view('plain', Project, nesting()),
      view('joined', Project, nesting(), joining('task.id <> 3', 'tag.id <> 3')),
    ]);
    for (const path of ['/plain/1', '/joined/1']) {
      const { body } = await app.get(path);
      expect(column(body.tasks, 'id')).toEqual(path === '/plain/1' ? [3, 1] : [1, 4]);
      db.queries.length = 0;
      expect(await app.put(path, body)).toMatchObject({ status: 200, body });
      expect(db.queries.filter((sql) => /^(?:INSERT|UPDATE|DELETE)/.test(sql))).toEqual([]);
    }
  });

  test('a nested array removes only shown children, and may name the others', async () => {
    const app = await db.serve([view('projects', Project, nesting()), view('unlinking', Project, nesting('unlink'))]);
    // Task 4 rises above the others, which does not change what the body has left out.
    const tasks = [
      { id: 4, points: 20 },
      { id: 2, title: 'Sow' },
      { id: 3, tags: [] },
      { id: 8, title: 'Mow' },
    ];
    expect(column((await app.patch('/projects/1', { tasks })).body.tasks, 'id')).toEqual([4, 3]);
    expect(await storedIds()).toEqual([2, 3, 4, 5, 6, 7, 8]);
    expect((await storedTasks(db.dataSource))[0].title).toBe('Sow');
    expect(await storedTags(3)).toEqual([1, 2, 4]);

    await app.put('/unlinking/2', { tasks: [] });
    expect(column(await storedTasks(db.dataSource), 'project')).toEqual([1, 1, 1, 2, null, null, 1]);
  });

  test('a deleted child that the builder shows takes its place in the limit', async () => {
    const options = {
      fields: ['members'],
      writable: [{ members: { nested: new ModelSerializer(Member, { fields: ['id'], writable: ['userId'] }) } }],
      children: { members: { limit: 2 } },
    };
    const app = await db.serve([view('projects', Project, options, { getQueryset: () => projects().withDeleted() })]);
    expect((await app.get('/projects/1')).body).toEqual({ members: [1, 2] });
    expect((await app.put('/projects/1', { members: [] })).status).toBe(200);
    expect(column(await db.dataSource.manager.find(Member, { order: { id: 'ASC' } }), 'id')).toEqual([3, 4]);
  });
});

describe('the boot', () => {
  test.each([
    [{ taks: {} }, 'Did you mean "tasks"?'],
    [{ name: {} }, 'Name a one-to-many or a many-to-many relation.'],
    [{ 'tasks.tags': {} }, '"children" has "tasks.tags", which no field shows.'],
    [{ tasks: Q({ id: 1 }) }, 'Give it an object'],
    [{ tasks: { take: 1 } }, '"take" is no option.'],
    [{ tasks: { limit: 0 } }, '"limit" must be a whole number'],
    [{ tasks: { ordering: '-points' } }, '"ordering" must be a list'],
    [{ tasks: { ordering: ['-pionts'] } }, 'Task has no "pionts"'],
    [{ tasks: { ordering: ['tags.name'] } }, 'cannot be ordered by "tags.name"'],
    [{ tasks: { where: { id: 1 } } }, '"where" must be a Q'],
    [{ tasks: { where: Q({ titel: 'x' }) } }, 'Task has no "titel"'],
    [{ tasks: { where: Q({ points: 'many' }) } }, 'does not suit its column'],
  ])('refuses %j', async (children, message) => {
    await expect(db.serve([view('projects', Project, { fields: ['tasks'], children })])).rejects.toThrow(message);
  });

  const crossing = () =>
    view('projects', Project, {
      fields: ['tasks'],
      children: { tasks: { where: Q({ blocker__title: 'Dig' }), ordering: ['title'] } },
    });

  test('refuses children that a serializer function would not apply', async () => {
    const View = crossing();
    UseSerializer((row) => row)(View);
    await expect(db.serve([View])).rejects.toThrow('"children" would not apply');
  });

  test('requires a policy for what a condition crosses', async () => {
    const controllers = [
      view('projects', Project, { fields: ['tasks'], children: { tasks: { where: Q({ tags__name: 'dry' }) } } }),
    ];
    const policies = [policy(Project, { read: true }), ...NO_SECRETS];
    await expect(db.serve({ controllers, options: { policies, requirePolicies: true } })).rejects.toThrow('Tag');
  });

  test('advises indexes on the foreign keys that the options cross, and on no column of the children', async () => {
    const { app } = await db.serve([crossing()]);
    const paths = (await adviseIndexes(app)).flatMap(({ uses }) => column([...uses], 'path'));
    // MySQL and MariaDB index each foreign key themselves.
    const expected = DB === 'sqlite' || DB === 'postgres' ? ['tasks', 'tasks.blocker.title'] : [];
    expect([...new Set(paths)].sort()).toEqual(expected);
  });
});
