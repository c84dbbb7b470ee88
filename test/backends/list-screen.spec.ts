// What a queue's screen needs: conditions as fields, the caller's time zone, an enum's own order, and drilling down.
import { describe, expect, it } from '@jest/globals';
import {
  AggregateModelMixin,
  applyQ,
  BooleanFilter,
  CursorPagination,
  FilternautBackend,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  visible,
  WhereBackend,
} from 'nestjs-filternaut';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, PrimaryColumn } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { DB, ZONED } from '../support/database.js';

const PRIORITIES = ['low', 'normal', 'high', 'urgent'];

@Entity()
class Agent {
  @PrimaryColumn('int') id: number;
}

@Entity()
class Job {
  @PrimaryColumn('int') id: number;
  @Column({ type: 'simple-enum', enum: PRIORITIES, nullable: true }) priority: string;
  @Column({ ...ZONED, nullable: true }) dueAt: Date;
  @ManyToOne(() => Agent) assignee: Agent;
  @ManyToMany(() => Agent) @JoinTable() watchers: Agent[];
}

const JOBS: [priority: string, dueAt: string, assignee: number, watchers: number[]][] = [
  ['normal', '2020-01-01T23:30:00Z', 1, [1, 2]],
  ['urgent', '2020-01-02T12:00:00Z', 2, [1, 2, 3]],
  ['low', '2036-01-01T00:00:00Z', null, [1]],
  ['high', null, 1, [3]],
  [null, null, 3, []],
  ['normal', null, null, []],
];

const db = useDatabase([Agent, Job], async ({ manager }) => {
  await manager.insert(Agent, [{ id: 1 }, { id: 2 }, { id: 3 }]);
  for (const [index, [priority, due, assignee, watchers]] of JOBS.entries()) {
    await manager.save(Job, {
      id: index + 1,
      priority,
      dueAt: due && new Date(due),
      assignee: assignee && { id: assignee },
      watchers: watchers.map((id) => ({ id })),
    });
  }
});

const computedFields = {
  mine: { is: async (request) => Q({ assignee: request.user.id }) },
  overdue: { is: () => Q({ dueAt__lt: new Date() }) },
  unassigned: { is: Q({ assignee: null }) },
  watching: { is: (request) => Q({ watchers: request.user.id }) },
  others: { count: 'watchers', where: (request) => Q({ id__ne: request.user.id }) },
  pressing: { is: Q({ mine: true, overdue: true }) },
};
const NAMES = Object.keys(computedFields);

const jobs = (more = {}) =>
  (AggregateModelMixin(ModelController) as any).asView({
    path: 'jobs',
    entity: Job,
    backends: [FilterSetBackend, WhereBackend, OrderingBackend],
    computedFields,
    filterFields: [...NAMES, { dueAt: ['date'], watchers: ['exact', 'all'] }],
    facetFields: [...NAMES, 'watchers'],
    orderingFields: [...NAMES, { priority: { order: 'declared' } }],
    aggregates: {
      groups: ['mine', 'dueAt', { priority: { order: 'declared' } }],
      measures: { own: { count: 'id', where: (request) => Q({ assignee: request.user?.id ?? 0 }) } },
    },
    serializer: new ModelSerializer<any>(Job, { fields: ['id'] }),
    ...more,
  });
const [ANN, BOB] = [as({ id: 1 }), as({ id: 2 })];

async function everyPage(app, path: string, direction = 'next', headers = ANN) {
  const pages = [];
  for (let url = path; url; url = pages.at(-1)[direction]) pages.push((await app.get(url, headers)).body);
  return pages;
}
const idsIn = (pages) => pages.flatMap(({ results }) => results.map(({ id }) => id));

describe('a condition as a field', () => {
  it('is shown for each caller, and is never null', async () => {
    const app = await db.serve([jobs({ serializer: new ModelSerializer<any>(Job, { fields: NAMES }) })]);
    const first = { mine: true, overdue: true, unassigned: false, watching: true, others: 1, pressing: true };
    expect((await app.rows('/jobs', ANN))[0]).toEqual(first);
    expect((await app.patch('/jobs/1', {}, ANN)).body).toEqual(first);
    expect((await app.get('/jobs/3', BOB)).body).toEqual({
      mine: false,
      overdue: false,
      unassigned: true,
      watching: false,
      others: 1,
      pressing: false,
    });
  });

  it('is filtered, ordered, grouped and counted for each caller', async () => {
    const app = await db.serve([jobs({ pagination: new CursorPagination({ pageSize: 4 }) })]);
    expect([await app.ids('/jobs?mine=true', ANN), await app.ids('/jobs?mine=true', BOB)]).toEqual([[1, 4], [2]]);
    expect(await app.ids('/jobs?mine=false', ANN)).toEqual([2, 3, 5, 6]);
    expect(await app.ids('/jobs?where=not watching=true and unassigned=false', ANN)).toEqual([4, 5]);
    expect(idsIn(await everyPage(app, '/jobs?ordering=-mine,overdue'))).toEqual([4, 1, 3, 5, 6, 2]);
    expect(await app.rows('/jobs/aggregate?group=mine', ANN)).toEqual([
      { mine: false, count: 4, own: 0 },
      { mine: true, count: 2, own: 2 },
    ]);
    expect(await app.rows('/jobs/aggregate', BOB)).toEqual([{ count: 6, own: 1 }]);
    expect((await app.get('/jobs?mine=true&facets=mine,overdue', ANN)).body.facets).toEqual({
      mine: [
        { value: false, count: 4 },
        { value: true, count: 2 },
      ],
      overdue: [
        { value: false, count: 1 },
        { value: true, count: 1 },
      ],
    });
  });

  it('leaves out hidden rows', async () => {
    const fields = { ...computedFields, seen: { is: visible('assignee') } };
    const controller = jobs({
      computedFields: fields,
      serializer: new ModelSerializer<any>(Job, { fields: ['unassigned', 'others', 'seen'] }),
    });
    const app = await db.serve({
      controllers: [controller],
      options: { policies: [policy(Agent, { read: () => Q({ id: 1 }) })] },
    });
    expect((await app.rows('/jobs', ANN)).slice(0, 2)).toEqual([
      { unassigned: false, others: 0, seen: true },
      { unassigned: true, others: 0, seen: false },
    ]);
  });

  it('runs its function once, and only if the request needs it', async () => {
    let runs = 0;
    const app = await db.serve([
      jobs({ computedFields: { ...computedFields, mine: { is: () => (runs++, Q({ id: 1 })) } } }),
    ]);
    await app.rows('/jobs');
    expect(runs).toBe(0);
    expect([await app.ids('/jobs?mine=true&ordering=mine&facets=mine'), runs]).toEqual([[1], 1]);
  });

  it.each([
    [() => true, 'returned true'],
    [() => Q({ id: 'one' }), 'has a value that its column cannot take'],
  ])('names a function that is wrong', async (is, message) => {
    const app = await db.serve([jobs({ computedFields: { ...computedFields, mine: { is } } })]);
    expect([(await app.get('/jobs?mine=true')).status, app.errors[0]]).toEqual([
      500,
      expect.stringContaining(`The "is" of the computed field "mine" ${message}`),
    ]);
  });

  it('cannot name itself, nor run with no request', async () => {
    await expect(
      db.serve([jobs({ computedFields: { ...computedFields, mine: { is: Q({ pressing: true }) } } })]),
    ).rejects.toThrow('is no path');
    const builder = applyQ(db.dataSource.createQueryBuilder(Job, 'job'), Q({ mine: true }), {
      computed: computedFields,
    });
    await expect(builder.getMany()).rejects.toThrow('optionsOf(request)');
  });
});

it("gives a filter's method the request", async () => {
  const filters = new BooleanFilter('own', { method: (_value, { request }: any) => Q({ assignee: request.user.id }) });
  const app = await db.serve([
    ModelController.asView({ path: 'jobs', entity: Job, backends: [FilternautBackend, WhereBackend], filters }),
  ]);
  expect([await app.ids('/jobs?own=true', ANN), await app.ids('/jobs?where=own=true', BOB)]).toEqual([[1, 4], [2]]);
});

it('gives each caller the days of their own time zone', async () => {
  const app = await db.serve({
    controllers: [jobs()],
    options: { timeZone: async (request: any) => request.user.zone },
  });
  for (const [zone, ids] of [
    ['Asia/Tokyo', [1, 2]],
    [undefined, [2]],
    ['Asia/Tokyo', [1, 2]],
  ] as const) {
    expect(await app.ids('/jobs?dueAt__date=2020-01-02', as({ zone }))).toEqual(ids);
    const [first] = await app.rows('/jobs/aggregate?group=dueAt:day', as({ zone }));
    expect(first.dueAt).toBe(zone ? '2020-01-02' : '2020-01-01');
  }
  expect([(await app.get('/jobs', as({ zone: 'Mars' }))).status, app.errors[0]]).toEqual([
    500,
    expect.stringContaining('"Mars" is no time zone'),
  ]);
});

describe("an enum's declared order", () => {
  const pagination = new CursorPagination({ pageSize: 1 });

  it('holds for orderings, defaults, groups, and cursors in both directions', async () => {
    const app = await db.serve([
      jobs({ pagination, defaultOrdering: [{ path: '-priority', order: 'declared', nulls: 'last' }] }),
    ]);
    const pages = await everyPage(app, '/jobs?ordering=priority');
    expect(idsIn(pages)).toEqual([3, 1, 6, 4, 2, 5]);
    expect(idsIn(await everyPage(app, pages.at(-1).previous, 'previous'))).toEqual([2, 4, 6, 1, 3]);
    expect(idsIn(await everyPage(app, '/jobs'))).toEqual([2, 4, 6, 1, 3, 5]);
    expect((await app.rows('/jobs/aggregate?group=priority&page_size=9')).map(({ priority }) => priority)).toEqual([
      ...PRIORITIES,
      null,
    ]);
  });

  it('sorts by the bare column where the database has that order', async () => {
    const app = await db.serve([jobs()]);
    db.queries.length = 0;
    expect(await app.ids('/jobs?ordering=-priority')).toEqual([5, 2, 4, 6, 1, 3]);
    expect(db.queries.some((sql) => /WHEN \S+ THEN 3/.test(sql))).toBe(DB === 'sqlite');
  });

  it('holds where the database has another order', async () => {
    @Entity('job', { synchronize: false })
    class Reordered {
      @PrimaryColumn('int') id: number;
      @Column({ type: 'simple-enum', enum: PRIORITIES.toReversed(), nullable: true }) priority: string;
    }
    const { dataSource } = db;
    await (dataSource.setOptions({ entities: [Agent, Job, Reordered] }) as any).buildMetadatas();
    const defaultOrdering = [{ path: 'priority', order: 'declared' }] as const;
    const app = await db.serve([
      ModelController.asView({ path: 'jobs', entity: Reordered, defaultOrdering, pagination }),
    ]);
    expect(idsIn(await everyPage(app, '/jobs'))).toEqual([2, 4, 1, 6, 3, 5]);
  });

  it('stops the boot on a column that is no enum', () =>
    expect(db.serve([jobs({ orderingFields: [{ id: { order: 'declared' } }] })])).rejects.toThrow(
      'is no column with an "enum"',
    ));
});

it.each([[['exact', 'all']], [['all']]])('a facet under %j counts the list with the value added', async (lookups) => {
  const app = await db.serve([jobs({ filterFields: [{ watchers: lookups }], facetFields: ['watchers'] })]);
  const { facets } = (await app.get('/jobs?watchers__all=1,2&facets=watchers')).body;
  expect(facets.watchers).toEqual([
    { value: 1, count: 2 },
    { value: 2, count: 2 },
    { value: 3, count: 1 },
  ]);
});
