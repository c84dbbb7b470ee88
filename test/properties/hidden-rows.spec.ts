// Hidden rows have no effect: a caller gets the same replies from a database that has them and from one that does not.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  AggregateModelMixin,
  BaseFilterBackend,
  BulkModelMixin,
  CursorPagination,
  entityOf,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  not,
  OrderingBackend,
  Q,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { parseCsv, RENDERERS } from '../support/exports.js';
import { POLICIES, Project, storeWorkspace, Tag, Task, type Workspace, WORKSPACE } from '../support/workspace.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase(WORKSPACE);

const [PROJECTS, TASKS, TAGS] = [3, 8, 4];
const upTo = (max: number) => fc.integer({ min: 1, max });
const seldom = fc.constantFrom(false, false, false, true);
const word = fc.constantFrom('ash', 'birch', 'cedar');
const table = <T>(size: number, row: fc.Arbitrary<T>) =>
  fc
    .array(row, { minLength: size, maxLength: size })
    .map((rows) => rows.map((row, index) => ({ ...row, id: index + 1 })));

const workspaces: fc.Arbitrary<Workspace> = fc.record({
  projects: table(PROJECTS, fc.record({ name: word })),
  members: table(4, fc.record({ project: upTo(PROJECTS), userId: fc.constantFrom(1, 1, 2), deleted: seldom })),
  tags: table(TAGS, fc.record({ name: word, tenantId: fc.constantFrom(1, 1, 2) })),
  tasks: table(
    TASKS,
    fc.record({
      title: word,
      points: upTo(9),
      ownerId: upTo(2),
      secret: seldom,
      project: upTo(PROJECTS),
      blocker: fc.option(upTo(TASKS)),
      tags: fc.uniqueArray(upTo(TAGS), { maxLength: 3 }),
    }),
  ),
});

/** The same workspace with only what user 1 of tenant 1 may read. */
function readablePart({ projects, members, tasks, tags }: Workspace): Workspace {
  const has = (rows: { id: number }[], id: number) => rows.some((row) => row.id === id);
  const joined = projects.filter(({ id }) => members.some((m) => m.project === id && m.userId === 1 && !m.deleted));
  const ownTags = tags.filter(({ tenantId }) => tenantId === 1);
  const readable = tasks.filter(({ project, secret, ownerId }) => has(joined, project) && (!secret || ownerId === 1));
  return {
    projects: joined,
    members: members.filter(({ project }) => has(joined, project)),
    tags: ownTags,
    tasks: readable.map((task) => ({
      ...task,
      blocker: has(readable, task.blocker) ? task.blocker : null,
      tags: task.tags.filter((id) => has(ownTags, id)),
    })),
  };
}

class TenantBackend extends BaseFilterBackend {
  filterQueryset = (_request, builder) =>
    entityOf(builder).target === Tag ? builder.andWhere(`${builder.alias}.tenantId = :tenant`, { tenant: 1 }) : builder;
}

const ROUTES = {
  tasks: {
    entity: Task,
    words: ['title', 'blocker.title', 'blocker.project.name', 'tags.name', 'tags.tasks.title'],
    links: ['blocker', 'tags', 'blocker.tags'],
    ordering: ['blocker.title', 'blocker.project.name', 'blocker', 'total'],
    total: { count: 'tags' },
    fields: ['id', 'total', 'blocker.title', 'blocker.blocker', 'tags.name', 'tags.tasks'],
    children: { tags: { ordering: ['name'], limit: 2 }, 'tags.tasks': { ordering: ['blocker.title'], limit: 1 } },
  },
  tags: {
    entity: Tag,
    words: ['tasks.title', 'tasks.project.name', 'tasks.blocker.title'],
    links: ['tasks', 'tasks.blocker'],
    ordering: ['total'],
    total: { sum: 'tasks.blocker.points' },
    fields: ['id', 'total', 'tasks.project.name'],
    children: { tasks: { where: () => not(Q({ blocker__title: 'ash' })), ordering: ['-points'], limit: 1 } },
  },
  projects: {
    entity: Project,
    words: ['tasks.title', 'tasks.tags.name'],
    links: ['tasks', 'tasks.tags'],
    ordering: ['total'],
    total: { max: 'tasks.points' },
    fields: ['id', 'total', 'tasks.tags'],
    children: { tasks: { where: Q({ tags__name__in: ['ash', 'birch'] }), limit: 2 } },
  },
};
const keyOf = (path: string) => path.replaceAll('.', '__');

function controllers() {
  const Base: any = AggregateModelMixin(BulkModelMixin(ModelController));
  return Object.entries(ROUTES).flatMap(([path, { entity, words, links, ordering, total, fields, children }]) => {
    const writable = entity === Task ? ['id', 'title', 'project', 'blocker', 'tags'] : entity === Tag ? ['tasks'] : [];
    const declared = {
      entity,
      backends: [FilterSetBackend, SearchBackend, OrderingBackend, WhereBackend],
      filterFields: [...words, ...links.map((link) => ({ [link]: ['exact', 'isnull'] })), { total: ['gte'] }],
      searchFields: words,
      orderingFields: ordering,
      computedFields: { total },
      aggregates: {
        groups: ordering,
        measures: { all: total, linked: { count: links[0] }, last: { max: words.at(-1) } },
      },
      facetFields: [...words, ...links].map(keyOf),
    };
    const Joined = Base.asView({ ...declared, path: `joined-${path}` });
    Joined.prototype.getQueryset = () =>
      db.dataSource
        .createQueryBuilder(entity, 'main')
        .leftJoinAndSelect(`main.${links[0]}`, 'near')
        .orderBy('main.id')
        .addOrderBy('near.id');
    const serializer = new ModelSerializer<any>(entity, { fields, writable });
    const choosing = new ModelSerializer<any>(entity, { fields, writable, children });
    const pagination = new CursorPagination({ pageSize: 1 });
    return [
      Base.asView({ ...declared, path, serializer }),
      Base.asView({ ...declared, path: `cursor-${path}`, serializer, pagination }),
      Base.asView({ ...declared, path: `chosen-${path}`, serializer: choosing }),
      Joined,
    ];
  });
}

type Request = readonly [method: string, path: string, body?: unknown];

const reads = Object.entries(ROUTES).map(([path, { words, links, ordering }]) => {
  const term = fc.oneof(
    fc.tuple(fc.constantFrom(...words), word).map(([key, value]) => `${keyOf(key)}=${value}`),
    fc.tuple(fc.constantFrom(...links), upTo(TAGS)).map(([key, id]) => `${keyOf(key)}=${id}`),
    fc.tuple(fc.constantFrom(...links), fc.boolean()).map(([key, value]) => `${keyOf(key)}__isnull=${value}`),
    upTo(4).map((least) => `total__gte=${least}`),
  );
  const parameter = fc.oneof(
    term,
    fc.tuple(term, term).map(([a, b]) => `where=not ${a} or ${b}`),
    word.map((text) => `search=${text}`),
    fc
      .tuple(fc.constantFrom('', '-'), fc.constantFrom(...ordering))
      .map(([sign, key]) => `ordering=${sign}${keyOf(key)}`),
    fc.constantFrom(...words, ...links).map((key) => `facets=${keyOf(key)}`),
  );
  const start = fc.oneof(
    fc.constantFrom(`/${path}`, `/${path}`, `/cursor-${path}`, `/joined-${path}`, `/chosen-${path}`, `/chosen-${path}`),
    upTo(TAGS).map((id) => `/${path}/${id}`),
  );
  const aggregate = fc
    .tuple(fc.constantFrom('', 'joined-'), fc.constantFrom('', ...ordering), fc.array(term, { maxLength: 1 }))
    .map(([kind, group, query]): Request => ['GET', `/${kind}${path}/aggregate?group=${group}&${query}`]);
  const rows = fc
    .tuple(start, fc.array(parameter, { maxLength: 2 }))
    .map(([at, query]): Request => ['GET', `${at}?${query.join('&')}`]);
  return fc.oneof(rows, rows, rows, aggregate);
});

const taskBody = fc.record(
  {
    title: word,
    project: upTo(PROJECTS),
    blocker: fc.option(upTo(TASKS)),
    tags: fc.uniqueArray(upTo(TAGS), { maxLength: 2 }),
  },
  { requiredKeys: [] },
);
const writes = fc.oneof(
  fc.tuple(upTo(TASKS), taskBody).map(([id, body]): Request => ['PATCH', `/tasks/${id}`, body]),
  fc.tuple(upTo(TASKS), taskBody).map(([id, body]): Request => ['PATCH', '/tasks/bulk', [{ ...body, id }]]),
  taskBody.map((body): Request => ['POST', '/tasks', { title: 'new', project: 1, ...body, id: TASKS + 1 }]),
  fc
    .tuple(upTo(TAGS), fc.uniqueArray(upTo(TASKS), { maxLength: 2 }))
    .map(([id, tasks]): Request => ['PUT', `/tags/${id}`, { tasks }]),
  fc
    .tuple(upTo(TAGS), fc.uniqueArray(upTo(TASKS), { maxLength: 2 }))
    .map(([id, tasks]): Request => ['PUT', `/chosen-tags/${id}`, { tasks }]),
  upTo(TASKS).map((id): Request => ['DELETE', `/tasks/${id}`]),
  word.map((text): Request => ['DELETE', `/tasks/bulk?blocker__title=${text}`]),
);

/** `/joined-tasks/3?search=ash` is on the route `/joined-rows/:id`. */
const routeOf = (path: string) =>
  path
    .split('?')[0]
    .replace(/tasks|tags|projects/, 'rows')
    .replace(/\d+$/, ':id');

test('hidden rows have no effect on any reply', async () => {
  const app = await db.serve({
    controllers: controllers(),
    options: { policies: POLICIES, alwaysBackends: [TenantBackend], renderers: RENDERERS },
  });
  const seen = new Set<string>();
  async function repliesOn(workspace: Workspace, requests: readonly Request[]) {
    await storeWorkspace(db.dataSource, workspace);
    const replies = [];
    for (const [method, path, sent] of requests) {
      const { status, headers, body } = await app.send(method, path, sent, as({ id: 1 }));
      const next = body.next && (await app.get(body.next, as({ id: 1 }))).body;
      replies.push([method, path, status, JSON.stringify([body, next]), headers.get('etag')]);
      if (method === 'GET' && /^\/(?:cursor-)?\w+(?:\/aggregate)?\?/.test(path)) {
        const file = await app.get(`${path}&format=csv`, as({ id: 1 }));
        replies.push([path, file.status, file.body]);
        if (file.status === 200 && parseCsv(file.body).length > 1) seen.add(`export of ${routeOf(path)}`);
      }
      seen.add(`${method} ${status}${body.results?.length ? ' with rows' : ''}`);
      if (status < 300) seen.add(`${method} ${routeOf(path)}`);
      if (body.results?.length) seen.add(`rows of ${routeOf(path)}`);
      if (Object.values<any>(body.facets ?? {}).some((values) => values.length > 0)) seen.add('facet with values');
      if (next?.results?.length) seen.add('next page');
      if (status === 200 && method === 'PATCH' && headers.has('etag')) seen.add('ETag');
    }
    return replies;
  }
  const requests = fc.array(fc.oneof(...reads, ...reads, writes, writes), { minLength: 16, maxLength: 16 });
  await forAll(fc.noBias(fc.tuple(workspaces, requests)), 24, async ([workspace, sent]) => {
    expect(await repliesOn(workspace, sent)).toEqual(await repliesOn(readablePart(workspace), sent));
    expect(app.errors).toEqual([]);
  });
  // Two errors are equal too, and so are two empty lists. So each kind of request must have had a real answer.
  const lists = ['/rows', '/cursor-rows', '/joined-rows', '/chosen-rows', '/rows/aggregate', '/joined-rows/aggregate'];
  const wanted = [
    ...['GET 200 with rows', 'GET 404', 'PATCH 200', 'PATCH 400', 'PATCH 404'],
    ...lists.map((route) => `rows of ${route}`),
    ...['/rows', '/cursor-rows', '/rows/aggregate'].map((route) => `export of ${route}`),
    ...['facet with values', 'next page', 'ETag', 'GET /rows/:id', 'POST /rows', 'PATCH /rows/:id', 'PATCH /rows/bulk'],
    ...['PUT /rows/:id', 'PUT /chosen-rows/:id', 'DELETE /rows/:id', 'DELETE /rows/bulk'],
  ];
  expect(wanted.filter((outcome) => !seen.has(outcome))).toEqual([]);
});
