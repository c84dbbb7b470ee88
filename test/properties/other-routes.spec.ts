// Another route is no way round: a bulk write, a PUT that creates and a nested write do just what the single-row action does.
// An export and an aggregate refuse what the list does, and cover the same rows.
import { Controller, ForbiddenException, SetMetadata, UseFilters, UseGuards } from '@nestjs/common';
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  AggregateModelMixin,
  Aggregates,
  BulkModelMixin,
  FilterFields,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  UsePermissions,
  UseSerializer,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { parseCsv, RENDERERS } from '../support/exports.js';
import { POLICIES, Project, storedTasks, storeWorkspace, Task, WORKSPACE } from '../support/workspace.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase(WORKSPACE);

/** Each of these refuses the caller who lacks it, and nobody else. */
const CHECKS = ['metadata', 'guard', 'permission', 'object permission', 'getObject'];
const passes = ({ user }, check: string) => user.lacks !== check;
const requestOf = (context) => context.switchToHttp().getRequest();

const readsMetadata = {
  canActivate: (context) =>
    !Reflect.getMetadata('restricted', context.getHandler()) || passes(requestOf(context), 'metadata'),
};
const Restricted = (): MethodDecorator => (target, name, descriptor) => {
  SetMetadata('restricted', true)(target, name, descriptor);
  UseGuards({ canActivate: (context) => passes(requestOf(context), 'guard') })(target, name, descriptor);
  UsePermissions({
    hasPermission: (request: any) => passes(request, 'permission'),
    hasObjectPermission: (request: any) => passes(request, 'object permission'),
  })(target, name, descriptor);
};

@Controller('tasks')
@UseFilters(FilterSetBackend)
@FilterFields('id')
@Aggregates({ groups: ['id'] })
@UseSerializer(
  new ModelSerializer(Task, { fields: ['id'], writable: ['id', 'title', 'ownerId', 'project', 'blocker'] }),
)
class Tasks extends AggregateModelMixin(BulkModelMixin(ModelController<Task>)) {
  putAsCreate = true;
  @Restricted() list(request) {
    return super.list(request);
  }
  @Restricted() create(request) {
    return super.create(request);
  }
  @Restricted() partialUpdate(request) {
    return super.partialUpdate(request);
  }
  @Restricted() destroy(request) {
    return super.destroy(request);
  }
  async getObject(request) {
    const task = await super.getObject(request);
    if (!passes(request, 'getObject')) throw new ForbiddenException();
    return task;
  }
}

const NEW_ID = 20;
const callers = fc.record({ id: fc.constantFrom(1, 2), lacks: fc.constantFrom(...CHECKS, 'nothing', 'nothing') });
const bodies = fc.record({
  title: fc.constantFrom('new', 'new', 'new', 'new', ''),
  ownsIt: fc.constantFrom(true, true, true, false),
  project: fc.constantFrom(1, 1, 1, 2),
  blocker: fc.constantFrom(null, 1, 2, 5),
});

/** The single-row request, and then each other way to ask for the same. */
const WAYS = {
  create: (_id, body) => [
    ['POST', '/tasks', { ...body, id: NEW_ID }],
    ['POST', '/tasks/bulk', [{ ...body, id: NEW_ID }]],
    ['PUT', `/tasks/${NEW_ID}`, body],
  ],
  partialUpdate: (id, body) => [
    ['PATCH', `/tasks/${id}`, body],
    ['PATCH', '/tasks/bulk', [{ ...body, id }]],
  ],
  destroy: (id) => [
    ['DELETE', `/tasks/${id}`],
    ['DELETE', `/tasks/bulk?id=${id}`],
  ],
};

test.each(Object.keys(WAYS))('another route is no way round %s', async (action) => {
  const app = await db.serve({
    controllers: [Tasks],
    options: { policies: POLICIES },
    configure: (nest) => nest.useGlobalGuards(readsMetadata),
  });
  const seen = new Set<number>();
  await storeWorkspace(db.dataSource);
  const before = await storedTasks(db.dataSource);
  const input = fc.noBias(fc.tuple(callers, fc.constantFrom(1, 1, 2, 2, 3, 4, 5), bodies));
  await forAll(input, 40, async ([caller, id, { ownsIt, ...body }]) => {
    const outcomes = [];
    for (const [method, path, sent] of WAYS[action](id, { ...body, ownerId: ownsIt ? caller.id : 3 })) {
      await storeWorkspace(db.dataSource);
      const { status } = await app.send(method, path, sent, as(caller));
      outcomes.push({ status, stored: await storedTasks(db.dataSource) });
    }
    const [single, ...others] = outcomes;
    seen.add(single.status);
    if (single.status < 300) expect(single.stored).not.toEqual(before);
    else expect(single.stored).toEqual(before);
    for (const { status, stored } of others) {
      expect(stored).toEqual(single.stored);
      // A bulk write tells of a missing row in its own way.
      if (single.status !== 404) expect(status).toBe(single.status);
    }
  });
  expect([seen.has(403), [...seen].some((status) => status < 300), app.errors]).toEqual([true, true, []]);
});

test("a nested write is no way round the child's policy", async () => {
  const task = new ModelSerializer(Task, {
    fields: ['id'],
    writable: ['id', 'title', 'ownerId', 'secret', 'project', 'blocker'],
  });
  const project = new ModelSerializer(Project, { fields: ['id', 'tasks'], writable: [{ tasks: { nested: task } }] });
  const app = await db.serve({
    controllers: [
      ModelController.asView({ path: 'tasks', entity: Task, serializer: task }),
      ModelController.asView({ path: 'projects', entity: Project, serializer: project }),
    ],
    options: { policies: POLICIES },
  });
  const seen = new Set<string>();
  const changes = fc.record({
    title: fc.constantFrom('new', 'new', 'new', ''),
    ownsIt: fc.constantFrom(true, true, false),
    secret: fc.boolean(),
    blocker: fc.constantFrom(null, null, 1, 1, 3, 5),
  });
  const kinds = fc.constantFrom('create', 'change', 'delete');
  const input = fc.noBias(fc.tuple(fc.constantFrom(1, 2), kinds, fc.constantFrom(1, 2, 3, 4), changes));
  await forAll(input, 60, async ([userId, kind, id, { ownsIt, ...values }]) => {
    const body = { ...values, ownerId: ownsIt ? userId : 3 };
    const outcomeOf = async (method: string, path: string, sent?: object) => {
      const { status } = await app.send(method, path, sent, as({ id: userId }));
      const stored = await storedTasks(db.dataSource);
      await storeWorkspace(db.dataSource);
      return { status, stored };
    };
    await storeWorkspace(db.dataSource);
    const before = await storedTasks(db.dataSource);
    const { tasks } = (await app.get('/projects/1', as({ id: userId }))).body;
    const others = tasks.filter((other) => other !== id);
    const [method, path, sent, items] = {
      create: ['POST', '/tasks', { ...body, id: NEW_ID, project: 1 }, [...tasks, { ...body, id: NEW_ID }]],
      change: ['PATCH', `/tasks/${id}`, body, [...others, { ...body, id }]],
      delete: ['DELETE', `/tasks/${id}`, undefined, others],
    }[kind] as [string, string, object, unknown[]];
    const direct = await outcomeOf(method, path, sent);
    const nested = await outcomeOf('PATCH', '/projects/1', { tasks: items });
    seen.add(`${kind} ${direct.status}`);
    if (direct.status < 300) expect(direct.stored).not.toEqual(before);
    expect(nested.stored).toEqual(direct.stored);
    if (direct.status !== 404) expect(nested.status).toBe(direct.status < 300 ? 200 : direct.status);
  });
  expect([...seen]).toEqual(
    expect.arrayContaining(['create 201', 'create 403', 'change 200', 'change 403', 'delete 204', 'delete 403']),
  );
});

const idsInCsv = (text: string) => {
  const [names, ...lines] = parseCsv(text);
  return lines.map((cells) => Number(cells[names.indexOf('id')]));
};

/** Other ways to read the list's rows: the path, the headers, and how to find the ids in the reply. */
const READS: Record<string, [path: string, headers: object, idsIn: (body: any) => number[]][]> = {
  'an export': [
    ['/tasks?format=csv&', {}, idsInCsv],
    ['/tasks?', { accept: 'text/csv' }, idsInCsv],
  ],
  'an aggregate': [
    ['/tasks/aggregate?group=id&', {}, ({ results }) => results.map(({ id }) => id)],
    ['/tasks/aggregate?group=id&format=csv&', {}, idsInCsv],
  ],
};

test.each(Object.keys(READS))('%s is no way round the list', async (name) => {
  const app = await db.serve({
    controllers: [Tasks],
    options: { policies: POLICIES, renderers: RENDERERS },
    configure: (nest) => nest.useGlobalGuards(readsMetadata),
  });
  await storeWorkspace(db.dataSource);
  const seen = new Set<string>();
  const queries = fc.constantFrom('', '', 'id=1', 'id=3', 'id=x');
  await forAll(fc.noBias(fc.tuple(callers, queries)), 40, async ([caller, query]) => {
    const list = await app.get(`/tasks?${query}`, as(caller));
    const ids = list.body.results?.map(({ id }) => id);
    seen.add(list.status === 403 ? `403 by ${caller.lacks}` : `${list.status}${ids?.length ? ' with rows' : ''}`);
    for (const [start, headers, idsIn] of READS[name]) {
      const { status, body } = await app.get(start + query, { ...as(caller), ...headers });
      expect(status).toBe(list.status);
      if (status !== 200) expect(body).toEqual(list.body);
      else expect(idsIn(body)).toEqual(ids);
      if (status === 200 && name === 'an export') expect(parseCsv(body)[0]).toEqual(['id']);
    }
  });
  const outcomes = ['200', '200 with rows', '400', '403 by guard', '403 by metadata', '403 by permission'];
  expect([[...seen].sort(), app.errors]).toEqual([outcomes, []]);
});
