import { beforeEach, expect, it } from '@jest/globals';
import { BulkModelMixin, ModelController, ModelSerializer, policy, Q } from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Employee, STAFF, storeStaff, Team } from '../support/staff.js';

const db = useDatabase(STAFF);
beforeEach(() => storeStaff(db.dataSource));
const CALLER = as({ tenantId: 7 });
const tenancy = {
  read: (request) => Q({ tenantId: request.user.tenantId }),
  presets: (request) => ({ tenantId: request.user.tenantId }),
};
const member = new ModelSerializer(Employee, {
  fields: ['tenantId', 'coach', 'grade', 'home.city'],
  writable: ['id', 'name', 'grade', { tenantId: { required: true } }],
});
const team = new ModelSerializer(Team, {
  fields: ['tenantId', 'members.tenantId'],
  writable: ['id', { members: { nested: member } }],
});

const serve = (entity, serializer, policies, hooks = {}) => {
  const controller = BulkModelMixin(ModelController).asView({ path: 'rows', entity, serializer });
  Object.assign(controller.prototype, hooks);
  return db.serve({ controllers: [controller], options: { policies } });
};

it('sets the values on each new row and nested row before the hooks, whatever the body says', async () => {
  const seen = [];
  const app = await serve(Team, team, [policy(Team, tenancy), policy(Employee, tenancy)], {
    preSave: (_request, row) => seen.push(row.tenantId),
  });
  const { body } = await app.post(
    '/rows/bulk',
    [
      {
        id: 5,
        members: [
          { id: 8, name: 'Di' },
          { id: 9, name: 'Ed', tenantId: 'x' },
        ],
      },
    ],
    CALLER,
  );
  expect([body, seen]).toEqual([[{ tenantId: 7, members: [{ tenantId: 7 }, { tenantId: 7 }] }], [7]]);
});

it('may give links, embedded columns, and other keys for other callers', async () => {
  const presets = (request) => (request.user ? {} : { tenantId: 1, coach: 2, grade: 4, home: { city: 'Rome' } as any });
  const app = await serve(Employee, member, [policy(Employee, { read: true, presets })]);
  expect((await app.post('/rows', { id: 8, name: 'Di', grade: 9 })).body).toEqual({
    tenantId: 1,
    coach: 2,
    grade: 4,
    home: { city: 'Rome' },
  });
  expect((await app.post('/rows', { id: 9, name: 'Di', grade: 9, tenantId: 3 }, CALLER)).body).toMatchObject({
    tenantId: 3,
    coach: null,
    grade: 9,
  });
  expect((await app.put('/rows/8', { name: 'Di', grade: 5 })).body).toMatchObject({ tenantId: 1, grade: 5 });
});

it.each([
  [{ tenantId: undefined }, 'no value for "tenantId"'],
  [{ tenant: 1 }, '"tenant", which is no column'],
])('refuses %j as a mistake of the app', async (values, message) => {
  const app = await serve(Team, team, [policy(Team, { read: true, presets: () => values as any })]);
  expect([(await app.post('/rows', { id: 5 })).status, app.errors[0]]).toEqual([500, expect.stringContaining(message)]);
  expect(await app.rows('/rows')).toHaveLength(2);
});
