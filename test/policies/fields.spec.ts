import { beforeEach, describe, expect, it } from '@jest/globals';
import {
  AggregateModelMixin,
  applyQ,
  BulkModelMixin,
  CsvRenderer,
  CursorPagination,
  FilternautBackend,
  FilterSetBackend,
  IntegerFilter,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  SearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { z } from 'zod';
import { documentOf } from '../openapi/document.js';
import { as, useDatabase } from '../support/app.js';
import { Employee, Skill, STAFF, STAFF_POLICY, storeStaff, Team } from '../support/staff.js';

const db = useDatabase(STAFF);
beforeEach(() => storeStaff(db.dataSource));
const HR = as({ isHr: true });
const Base: any = AggregateModelMixin(BulkModelMixin(ModelController));
const stored = (id = 1) => db.dataSource.manager.findOne(Employee, { where: { id }, relations: { skills: true } });

const writable = ['id', 'name', { salary: { required: true } }, { grade: { required: true } }, 'coach', 'skills'];
const person = new ModelSerializer<any>(Employee, {
  fields: ['id', 'name', 'salary', 'grade', 'coach', 'skills', 'home', 'tax'],
  expandable: { coach: ['name'] },
  choosable: true,
  writable,
});

function employees(more = {}, hooks = {}) {
  const controller = Base.asView({
    path: 'employees',
    entity: Employee,
    backends: [FilterSetBackend, WhereBackend, SearchBackend, OrderingBackend],
    filterFields: ['name', 'salary', 'coach', 'coachId', 'coach.name', 'pupils', 'tax', 'rich', 'team.members.salary'],
    facetFields: ['salary'],
    searchFields: ['name', 'remark'],
    orderingFields: ['name', 'salary', 'tax'],
    computedFields: {
      tax: { type: 'integer', sql: (column) => `${column('salary')} / 10` },
      rich: { is: () => Q({ salary__gt: 150 }) },
    },
    aggregates: { groups: ['salary', 'team'], measures: { pay: { sum: 'salary' }, top: { max: 'grade' } } },
    renderers: [new CsvRenderer()],
    serializer: person,
    ...more,
  });
  Object.assign(controller.prototype, hooks);
  return controller;
}

const teams = (options, more = {}) =>
  Base.asView({
    path: 'teams',
    entity: Team,
    aggregates: {},
    serializer: new ModelSerializer<any>(Team, options),
    ...more,
  });
const serve = (controller = employees(), policies = [STAFF_POLICY]) =>
  db.serve({ controllers: [controller], options: { policies } });
const ANN = { id: 1, name: 'Ann', grade: 1, skills: [1], home: { city: 'Oslo' } };

describe('a hidden field', () => {
  it('is absent from lists, details, writes, exports and aggregates, with what is computed from it', async () => {
    const app = await serve();
    expect((await app.rows('/employees'))[0]).toEqual(ANN);
    expect((await app.get('/employees/1')).body).toEqual(ANN);
    expect((await app.patch('/employees/1', {})).body).toEqual(ANN);
    expect((await app.get('/employees?format=csv')).body).toMatch(/^id,name,grade,skills,home.city\r\n/);
    expect(await app.rows('/employees/aggregate')).toEqual([{ count: 3, top: 1 }]);
    expect((await app.get('/employees/1', HR)).body).toEqual({
      ...ANN,
      salary: 300,
      tax: 30,
      coach: null,
      home: { city: 'Oslo', street: 'High' },
    });
    expect(await app.rows('/employees/aggregate', HR)).toEqual([{ count: 3, pay: 600, top: 1 }]);
  });

  it('is absent through a relation', async () => {
    const computedFields = { payroll: { sum: 'members.salary' }, size: { count: 'members' } };
    const app = await serve(
      teams(
        { fields: ['members.name', 'members.salary', { pay: 'members.salary' }, 'payroll', 'size'] },
        { computedFields },
      ),
    );
    expect((await app.get('/teams/2')).body).toEqual({ members: [{ name: 'Cy' }], size: 1 });
  });

  const keysOf = (row) =>
    ['name', 'salary', 'coach', 'coachId', 'pupilIds'].filter((key) => key in row).concat(Object.keys(row.home));
  it.each<[string, object, object]>([
    [
      'a function field',
      { serializer: new ModelSerializer<any>(Employee, { fields: [{ keys: { get: keysOf, needs: ['coach'] } }] }) },
      {},
    ],
    ['a serializer function', { serializer: (row) => ({ keys: keysOf(row) }) }, {}],
    [
      'serialize',
      {},
      {
        async serialize(request, row) {
          await ModelController.prototype.serialize.call(this, request, row);
          return { keys: keysOf(row) };
        },
      },
    ],
  ])('is not on the entity that %s gets', async (_name, more, hooks) => {
    const app = await serve(employees(more, hooks));
    expect((await app.rows('/employees'))[1]).toEqual({ keys: ['name', 'city'] });
    expect((await app.patch('/employees/2', {})).body).toEqual({ keys: ['name', 'city'] });
    expect((await app.get('/employees/2', HR)).body.keys).toEqual(
      expect.arrayContaining(['salary', 'coachId', 'street']),
    );
  });

  it('is absent from entities that are shown with no serializer, and from their joined rows', async () => {
    const controller = teams({ fields: [] }, { serializer: undefined });
    controller.prototype.getQueryset = () =>
      db.dataSource.createQueryBuilder(Team, 't').leftJoinAndSelect('t.members', 'm');
    expect((await (await serve(controller)).get('/teams/2')).body.members).toEqual([
      { id: 3, name: 'Cy', tenantId: 1, grade: 1, home: { city: 'Oslo' } },
    ]);
  });

  it.each([
    ['?salary=300', 'salary'],
    ['?coach=1', 'coach'],
    ['?coachId=1', 'coachId'],
    ['?coach__name=Ann', 'coach__name'],
    ['?pupils=2', 'pupils'],
    ['?tax=30', 'tax'],
    ['?rich=true', 'rich'],
    ['?team__members__salary=1', 'team__members__salary'],
    ['?where=name=Ann or salary=1', 'where'],
    ['?ordering=-salary', 'ordering'],
    ['?ordering=tax', 'ordering'],
    ['?facets=salary', 'facets'],
    ['?fields=salary', 'fields'],
    ['?fields=home.street', 'fields'],
    ['?expand=coach', 'expand'],
    ['/1?salary=300', 'salary'],
    ['?salary=300&format=csv', 'salary'],
    ['/aggregate?group=salary', 'group'],
    ['/aggregate?measures=pay', 'measures'],
    ['/aggregate?group=team&ordering=pay', 'ordering'],
  ])('cannot be named by %s', async (query, parameter) => {
    const app = await serve();
    // The first request leaves its SQL in the cache.
    expect((await app.get(`/employees${query}`, HR)).status).toBe(200);
    const { status, body } = await app.get(`/employees${query}`);
    expect([status, Object.keys(body.errors), body.message]).toEqual([
      403,
      [parameter],
      expect.stringContaining(parameter),
    ]);
  });

  it('cannot choose the rows of a bulk delete', async () => {
    expect((await (await serve()).delete('/employees/bulk?salary=200')).status).toBe(403);
    expect(await stored(3)).not.toBeNull();
  });

  it('is skipped by a search and by a default ordering', async () => {
    const app = await serve(employees({ defaultOrdering: ['salary'], pagination: new CursorPagination() }));
    expect([await app.ids('/employees', HR), await app.ids('/employees')]).toEqual([
      [2, 3, 1],
      [1, 2, 3],
    ]);
    expect([await app.ids('/employees?search=birch', HR), await app.ids('/employees?search=birch')]).toEqual([[2], []]);
  });

  it("stays out of a cursor over the builder's own order", async () => {
    const getQueryset = () => db.dataSource.createQueryBuilder(Employee, 'e').orderBy('e.salary');
    const app = await serve(employees({ pagination: new CursorPagination() }, { getQueryset }));
    expect([(await app.get('/employees')).status, app.errors[0]]).toEqual([
      500,
      expect.stringContaining('A cursor would show "salary"'),
    ]);
  });

  it("has its real value in the app's conditions, defaults, validators and hooks", async () => {
    const seen = [];
    const filters = new IntegerFilter('salary', { lookups: ['lt'], default: 250, defaultLookup: 'lt' });
    const serializer = new ModelSerializer<any>(Employee, {
      fields: ['id'],
      writable: ['name'],
      validate: (_data, { instance }) => void seen.push(instance.salary),
    });
    const hooks = {
      async getQueryset(request) {
        return applyQ(await ModelController.prototype.getQueryset.call(this, request), Q({ salary__gt: 150 }));
      },
      preSave: (_request, row) => seen.push(row.salary),
    };
    const app = await serve(
      employees(
        {
          backends: [FilternautBackend],
          filters,
          serializer,
          filterFields: undefined,
          searchFields: undefined,
          orderingFields: undefined,
          facetFields: undefined,
        },
        hooks,
      ),
    );
    expect(await app.ids('/employees')).toEqual([3]);
    await app.patch('/employees/3', { name: 'Cyd' });
    expect(seen).toEqual([200, 200]);
  });
});

describe('a body', () => {
  it('that has a hidden field gets the same 403 whatever it guesses', async () => {
    const app = await serve();
    for (const sent of [{ salary: 300 }, { salary: 1 }, { salary: 'x' }, { salary: null }]) {
      const replies = [
        await app.patch('/employees/1', sent),
        await app.post('/employees', { id: 9, name: 'Di', ...sent }),
        await app.patch('/employees/bulk', [{ id: 1, ...sent }]),
      ];
      for (const { status, body } of replies) {
        expect([status, body.message]).toEqual([403, 'You may not change the field "salary".']);
      }
    }
    expect((await app.patch('/employees/1', { home: { street: 'High' } })).status).toBe(403);
    expect([(await stored()).salary, await stored(9)]).toEqual([300, null]);
  });

  it.each([[{ grade: 2 }], [{ grade: 'x' }], [{ skills: [] }], [{ skills: [1, 2] }]])(
    'may not change a read-only field to %j',
    async (sent) => {
      const app = await serve();
      const before = await stored();
      const { status, body } = await app.patch('/employees/1', { name: 'Anne', ...sent });
      expect([status, body.message, await stored()]).toEqual([
        403,
        `You may not change the field "${Object.keys(sent)[0]}".`,
        before,
      ]);
    },
  );

  it('may send back what was shown, and leave out what the caller cannot write', async () => {
    const app = await serve();
    expect((await app.put('/employees/1', { ...ANN, name: 'Anne' })).status).toBe(200);
    expect((await app.put('/employees/1', { name: 'Annie' })).status).toBe(200);
    expect(await stored()).toMatchObject({ name: 'Annie', salary: 300, skills: [{ id: 1 }] });
    expect((await app.post('/employees', { id: 8, name: 'Di', grade: 1, skills: [] })).status).toBe(201);
    expect((await app.post('/employees', { id: 9, name: 'Di', grade: 2 })).status).toBe(403);
    expect((await app.post('/employees', { id: 9, name: 'Di', skills: [1] })).status).toBe(403);
    expect(Object.keys((await app.put('/employees/1', { name: 'Ann' }, HR)).body.errors)).toEqual(['salary', 'grade']);
  });

  it('need not give a schema what the caller cannot write', async () => {
    const input = z.object({ name: z.string(), salary: z.number(), grade: z.number().default(7) });
    const app = await serve(employees({ serializer: new ModelSerializer<any>(Employee, { fields: ['name'], input }) }));
    expect((await app.put('/employees/1', { name: 'Anne' })).status).toBe(200);
    expect(await stored()).toMatchObject({ name: 'Anne', salary: 300, grade: 1 });
  });

  it('is held to the rules in its nested rows', async () => {
    const app = await serve(
      teams({ fields: ['members.id', 'members.grade'], writable: [{ members: { nested: person, missing: 'keep' } }] }),
    );
    const statusOf = async (item) => (await app.patch('/teams/1', { members: [item] })).status;
    expect([
      await statusOf({ id: 1, salary: 300 }),
      await statusOf({ id: 1, grade: 2 }),
      await statusOf({ id: 1, grade: 1, name: 'Anne' }),
    ]).toEqual([403, 403, 200]);
  });

  it.each([
    [[1, 2], 200],
    [[1], 403],
    [[1, { id: 2, name: 'Bo' }], 403],
    [[1, 2, { id: 9, name: 'Di' }], 403],
  ])('gives read-only nested rows %j a %d', async (members, status) => {
    const policies = [STAFF_POLICY, policy(Team, { read: true, fields: { members: { write: false } } })];
    const app = await serve(teams({ fields: ['members'], writable: [{ members: { nested: person } }] }), policies);
    const reply = await app.patch('/teams/1', { members });
    expect([reply.status, reply.body.message]).toEqual([
      status,
      status === 200 ? undefined : 'You may not change the field "members".',
    ]);
    expect((await app.get('/teams/1')).body).toEqual({ members: [1, 2] });
  });

  it.each([
    [1, 200],
    [{ id: 1 }, 200],
    [2, 403],
    [9, 403],
    [null, 403],
  ])('gives a read-only link %j a %d', async (team, status) => {
    const serializer = new ModelSerializer<any>(Employee, { fields: ['team'], writable: ['team'] });
    const app = await serve(employees({ serializer }), [
      policy(Employee, { read: true, fields: { team: { write: false } } }),
    ]);
    expect([(await app.patch('/employees/1', { team })).status, (await app.get('/employees/1')).body]).toEqual([
      status,
      { team: 1 },
    ]);
  });
});

describe('a field rule', () => {
  it.each([
    ['id', 'primary key'],
    ['salry', 'Did you mean "salary"?'],
  ])('on "%s" stops the boot', (name, message) =>
    expect(serve(employees(), [policy(Employee, { read: true, fields: { [name]: { read: false } } })])).rejects.toThrow(
      message,
    ),
  );

  it('that gives a Q is a 500 that says so', async () => {
    const app = await serve(employees(), [
      policy(Employee, { read: true, fields: { salary: { read: () => Q({ id: 1 }) as any } } }),
    ]);
    expect([(await app.get('/employees')).status, app.errors[0]]).toEqual([
      500,
      expect.stringContaining('Employee.salary returned a Q'),
    ]);
  });

  it('does not run for a request that does not reach its entity', async () => {
    const policies = [
      policy(Employee, { read: true, fields: { salary: { read: () => Promise.reject(new Error('No.')) } } }),
    ];
    expect(
      await (await serve(ModelController.asView({ path: 'skills', entity: Skill }), policies)).ids('/skills'),
    ).toEqual([1, 2]);
  });

  it('makes its field optional in OpenAPI', async () => {
    const serializer = new ModelSerializer<any>(Employee, { fields: ['name', 'salary', 'grade', 'tax'], writable });
    const { reply, body } = await documentOf(db, 'before init', {
      controllers: [employees({ serializer })],
      options: { policies: [STAFF_POLICY] },
    });
    expect([reply('GET /employees/{id}').required, body('POST /employees').required]).toEqual([
      ['name', 'grade'],
      ['id', 'name'],
    ]);
  });
});
