import { Controller, Get, Req, UseFilters } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  and,
  applyQ,
  BaseFilterBackend,
  CharFilter,
  computed,
  CursorPagination,
  Filter,
  Filtered,
  FilterSetBackend,
  ModelSerializer,
  not,
  optionsOf,
  OrderingBackend,
  paramsOf,
  policy,
  Q,
  ReadOnlyModelController,
  SearchBackend,
  Unfiltered,
  visible,
  WhereBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { walk } from '../support/lists.js';
import { Member, POLICIES, Project, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE, storeWorkspace);
const [me, other] = [as({ id: 1 }), as({ id: 2 })];
const backends = [FilterSetBackend, SearchBackend, OrderingBackend, WhereBackend];
const serve = (controller, policies = POLICIES) => db.serve({ controllers: [controller], options: { policies } });
const view = (entity, fields: any[], more = {}) =>
  ReadOnlyModelController.asView({
    path: 'rows',
    entity,
    backends,
    serializer: new ModelSerializer(entity, { fields }),
    ...more,
  });
function withQueryset(entity, change, more = {}) {
  const View: any = ReadOnlyModelController.asView({ path: 'rows', entity, backends, ...more });
  View.prototype.getQueryset = (request) => change(db.dataSource.createQueryBuilder(entity, 'x'), request);
  return View;
}

test('a list, its count and a detail have only the rows that the caller may read', async () => {
  const app = await serve(view(Task, ['id'], { pagination: undefined }));
  expect([await app.ids('/rows', me), await app.ids('/rows', other)]).toEqual([
    [1, 2, 4],
    [1, 2, 3, 5],
  ]);
  expect([(await app.get('/rows?page_size=1', me)).body.count, (await app.get('/rows/3', me)).status]).toEqual([
    3, 404,
  ]);
});

test('a hidden row is NULL on a to-one path, and is missing from a to-many one', async () => {
  const tasks = await serve(view(Task, ['id', 'blocker.title', { blockerId: 'blocker' }]));
  expect(await tasks.rows('/rows', me)).toEqual([
    { id: 1, blocker: null, blockerId: null },
    { id: 2, blocker: { title: 'Dig' }, blockerId: 1 },
    { id: 4, blocker: null, blockerId: null },
  ]);
  const tags = await serve(view(Tag, ['tasks']));
  expect([await tags.rows('/rows', me), (await tags.get('/rows/2', me)).body]).toEqual([
    [{ tasks: [1, 2] }, { tasks: [] }, { tasks: [] }],
    { tasks: [] },
  ]);
});

test.each([
  ['blocker=5', []],
  ['blocker__isnull=true', [1, 4]],
  ['blocker__title=Sign', []],
  ['blocker__title=Dig', [2]],
  ['search=surp', []],
  ['where=not blocker__title=Sign', [1, 2, 4]],
  ['ordering=blocker__title', [2, 1, 4]],
])('?%s sees no hidden row', async (query, expected) => {
  const declared = {
    filterFields: [{ blocker: ['exact', 'isnull'] }, 'blocker.title'],
    searchFields: ['blocker.title'],
    orderingFields: ['blocker.title'],
  };
  expect(await (await serve(view(Task, ['id'], declared))).ids(`/rows?${query}`, me)).toEqual(expected);
});

test('a cursor carries no value of a hidden row', async () => {
  const pagination = new CursorPagination({ pageSize: 1 });
  const app = await serve(view(Task, ['id'], { pagination, defaultOrdering: ['-blocker.title'] }));
  const cursor = new URL((await app.get('/rows', me)).body.next).searchParams.get('cursor');
  expect(Buffer.from(cursor, 'base64url').toString()).not.toMatch(/Sign|Surprise/);
  expect(await walk(app, '/rows', me)).toEqual([4, 1, 2]);
});

test('facets and computed fields count only readable rows', async () => {
  const tags = await serve(
    view(Tag, ['id', 'total', 'blocked'], {
      computedFields: {
        total: { sum: 'tasks.points' },
        blocked: { count: 'tasks', where: Q({ blocker__isnull: false }) },
      },
      filterFields: ['tasks.title', { [computed('total')]: ['gte'] }],
      facetFields: ['tasks__title'],
    }),
  );
  const { body } = await tags.get('/rows?facets=tasks__title', me);
  expect([body.results[0], body.facets.tasks__title.map(({ value }) => value)]).toEqual([
    { id: 1, total: 3, blocked: 1 },
    ['Dig', 'Plant'],
  ]);
  expect(await tags.ids('/rows?total__gte=4', me)).toEqual([]);
  const sql = { sql: (column) => `LOWER(${column('blocker.title')})`, type: 'text' } as const;
  const tasks = await serve(view(Task, ['after'], { computedFields: { after: sql } }));
  expect((await tasks.rows('/rows', me)).map(({ after }) => after)).toEqual([null, 'dig', null]);
});

describe("the app's own builder", () => {
  test('selects no hidden row through a join', async () => {
    const app = await serve(
      withQueryset(Tag, (tags) => tags.leftJoinAndSelect('x.tasks', 'task').leftJoinAndSelect('task.blocker', 'first')),
    );
    const blockers = (tag) => tag.tasks.map(({ id, blocker }) => [id, blocker?.id]).sort();
    const expected = [
      [1, undefined],
      [2, 1],
    ];
    expect([blockers((await app.rows('/rows', me))[0]), blockers((await app.get('/rows/1', me)).body)]).toEqual([
      expected,
      expected,
    ]);
  });

  test.each([
    ['a Q', (projects) => applyQ(projects, not(Q({ tasks__title: 'Surprise' })))],
    [
      'a selected join',
      (projects) => projects.leftJoinAndSelect('x.tasks', 'task', "task.title = 'Surprise'").where('task.id IS NULL'),
    ],
  ])('still excludes a row because of a hidden one, by %s', async (_, change) => {
    const app = await serve(withQueryset(Project, change));
    expect([await app.ids('/rows', me), await app.ids('/rows', other)]).toEqual([[], [2]]);
  });

  test('may use visible()', async () => {
    expect(await (await serve(withQueryset(Tag, (tags) => applyQ(tags, visible('tasks'))))).ids('/rows', me)).toEqual([
      1,
    ]);
  });

  test('shows deleted rows with withDeleted(), but a deleted membership admits nobody', async () => {
    expect(await (await serve(withQueryset(Project, (projects) => projects.withDeleted()))).ids('/rows', me)).toEqual([
      1,
    ]);
  });
});

describe('parsed conditions see only readable rows when they are applied', () => {
  const filter = new CharFilter('tasks.title', { source: 'task' });
  const parsed = (request) => filter.parse(paramsOf(request)).Q;
  const tags = () => db.dataSource.createQueryBuilder(Tag, 'tag');

  class Parsing extends BaseFilterBackend {
    filterQueryset = (request, builder) => applyQ(builder, parsed(request));
  }
  class Running extends BaseFilterBackend {
    async filterQueryset(request, builder) {
      const found = await applyQ(builder, parsed(request)).getMany();
      return applyQ(builder, Q({ id__in: found.map(({ id }: any) => id) }));
    }
  }
  @Controller()
  class Handlers {
    @Get('backend') @UseFilters(Parsing) backend() {
      return tags();
    }
    @Get('running-backend') @UseFilters(Running) running() {
      return tags();
    }
    @Get('returned') returned(@Req() request) {
      return applyQ(tags(), parsed(request));
    }
    @Get('filtered') async filtered(@Req() request, @Filtered() filter) {
      return applyQ(await filter(tags()), parsed(request)).getMany();
    }
    @Get('options') @Unfiltered() options(@Req() request) {
      return applyQ(tags(), parsed(request), optionsOf(request)).getMany();
    }
    @Get('text') @Unfiltered() text(@Req() request) {
      return applyQ(tags(), parsed(request), optionsOf(request)).getQuery();
    }
  }

  test.each(['backend', 'running-backend', 'returned', 'filtered', 'options'])('at /%s', async (path) => {
    const app = await serve(Handlers);
    expect([await app.ids(`/${path}?task=Sign`, me), await app.ids(`/${path}?task=Sign`, other)]).toEqual([[], [2]]);
  });

  test('and a builder whose rules are not loaded gives no SQL text', async () => {
    const app = await serve(Handlers);
    expect([(await app.get('/text?task=Sign', me)).status, app.errors]).toEqual([
      500,
      [expect.stringContaining('not loaded yet')],
    ]);
  });

  test.each([
    ['tasks__title=Surprise', []],
    ['tasks__title=Plant', [1]],
    ['tasks__blocker__title=Dig', [1]],
    ['tasks__title=Dig', []],
  ])("beside the app's Q on the same related row: %s", async (query, expected) => {
    const filters = and(new Filter('tasks.title'), new Filter('tasks.blocker.title'));
    const mixed = (builder, request) =>
      applyQ(builder, and(Q({ tasks__ownerId: 2 }), filters.parse(paramsOf(request)).Q));
    expect(await (await serve(withQueryset(Tag, mixed))).ids(`/rows?${query}`, me)).toEqual(expected);
  });
});

test("a rule's path sees rows that the caller cannot", async () => {
  const app = await serve(view(Project, ['id', 'members']), [...POLICIES, policy(Member, { read: false })]);
  expect(await app.rows('/rows', me)).toEqual([{ id: 1, members: [] }]);
});
