// Hidden fields have no effect: a caller gets the same replies from two databases that differ only in those.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  AggregateModelMixin,
  CursorPagination,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  Q,
  RankedSearchBackend,
  WhereBackend,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { RENDERERS } from '../support/exports.js';
import { Employee, STAFF, STAFF_POLICY, storeStaff } from '../support/staff.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase(STAFF);

const number = fc.integer({ min: 1, max: 3 });
const word = fc.constantFrom('ann', 'bob', 'n', 'x');
const secrets = fc.array(fc.record({ salary: number, remark: word, coachId: fc.option(number), street: word }), {
  minLength: 3,
  maxLength: 3,
});

const SINGLE = ['id', 'grade', 'salary', 'coach', 'coachId', 'coach.grade', 'payroll', 'pupilCount', 'wellPaid'];
const PATHS = [...SINGLE, 'pupils', 'team.members.salary', 'team.members.grade'];
const keyOf = (path: string) => path.replaceAll('.', '__');

const SERIALIZERS = {
  columns: new ModelSerializer<any>(Employee, {
    fields: [
      'id',
      'name',
      'salary',
      'home',
      'coach',
      'pupilIds',
      'payroll',
      'rich',
      'team.members.id',
      'team.members.remark',
    ],
    children: { 'team.members': { ordering: ['salary'], limit: 1 } },
    writable: ['name', 'salary', 'coach'],
  }),
  functions: new ModelSerializer<any>(Employee, {
    fields: [{ all: { get: (row) => row, needs: ['coach', 'pupils', 'team.members'] } }],
    writable: ['name'],
  }),
  entities: (row) => row,
};

const apps = fc.record({
  serializer: fc.constantFrom(...Object.keys(SERIALIZERS)),
  order: fc.constantFrom('id', '-salary', 'coach.name', 'payroll'),
  cursor: fc.boolean(),
  joins: fc.boolean(),
  overrides: fc.boolean(),
});

function serve({ serializer, order, cursor, joins, overrides }) {
  const controller = (AggregateModelMixin(ModelController) as any).asView({
    path: 'staff',
    entity: Employee,
    backends: [FilterSetBackend, WhereBackend, RankedSearchBackend, OrderingBackend],
    filterFields: PATHS,
    facetFields: PATHS.map(keyOf),
    searchFields: ['remark', 'home.street', 'coach.name', 'name'],
    orderingFields: SINGLE,
    defaultOrdering: [order],
    computedFields: {
      payroll: { sum: 'team.members.salary' },
      pupilCount: { count: 'pupils' },
      wellPaid: { count: 'team.members', where: () => Q({ salary__gt: 1 }) },
      rich: { is: Q({ salary: 3 }) },
    },
    aggregates: {
      groups: SINGLE,
      measures: { pay: { sum: 'salary' }, coached: { count: 'id', where: Q({ coach: 1 }) } },
    },
    serializer: SERIALIZERS[serializer],
    pagination: cursor ? new CursorPagination({ pageSize: 2 }) : undefined,
  });
  if (joins) {
    controller.prototype.getQueryset = () =>
      db.dataSource
        .createQueryBuilder(Employee, 'e')
        .leftJoinAndSelect('e.coach', 'c')
        .leftJoinAndSelect('e.pupils', 'p');
  }
  if (overrides) controller.prototype.serialize = (_request, row) => ({ ...row });
  return db.serve({ controllers: [controller], options: { policies: [STAFF_POLICY], renderers: RENDERERS } });
}

const key = (paths: string[]) => fc.constantFrom(...paths).map(keyOf);
const term = fc.tuple(key(PATHS), number).map((pair) => pair.join('='));
const query = fc.oneof(
  fc.constantFrom('', '/1', '/2', '?format=csv', '/aggregate'),
  term.map((text) => `?${text}`),
  term.map((text) => `?where=not ${text}`),
  word.map((text) => `?search=${text}`),
  key(SINGLE).map((name) => `?ordering=${name}`),
  key(PATHS).map((name) => `?facets=${name}`),
  key(SINGLE).map((name) => `/aggregate?group=${name}`),
);
const body = fc.constantFrom({ name: 'Di' }, { salary: 1 }, { salary: 2 }, { coach: null }, { coach: 1 });
const request = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(fc.constant('GET'), query) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('PATCH'), fc.constant('/2'), body) },
);

test('hidden fields have no effect on any reply', async () => {
  const statuses = new Set<string>();
  await forAll(
    fc.noBias(fc.tuple(apps, secrets, secrets, fc.array(request, { minLength: 20, maxLength: 20 }))),
    16,
    async ([setup, first, second, requests]) => {
      const app = await serve(setup);
      async function repliesOn(hidden) {
        await storeStaff(db.dataSource, hidden);
        const replies = [];
        for (const [method, path, sent] of requests as any[]) {
          const { status, headers, body } = await app.send(method, `/staff${path}`, sent);
          replies.push([method, path, status, JSON.stringify(body), headers.get('etag')]);
          statuses.add(`${method} ${status}`);
        }
        return replies;
      }
      expect(await repliesOn(first)).toEqual(await repliesOn(second));
      expect(app.errors).toEqual([]);
    },
  );
  expect([...statuses].sort()).toEqual(['GET 200', 'GET 403', 'PATCH 200', 'PATCH 403']);
});
