import { expect, it } from '@jest/globals';
import { Controller, Get, Inject, Module, Req, UnauthorizedException } from '@nestjs/common';
import { ModelController, ModelSerializer, policy, PolicyService, Q, visible } from 'nestjs-filternaut';
import { as } from '../support/app.js';
import { Note, Queue, Ticket, useDesk } from '../support/desk.js';

const db = useDesk();
const policies = [
  policy(Queue, { read: () => Q({ secret: false }) }),
  policy(Ticket, {
    read: () => visible('queue'),
    write(request: any, kind) {
      if (!request.user) throw new UnauthorizedException();
      return kind === 'delete' ? { before: Q({ status: 'closed' }) } : Q({ ownerId: request.user.id });
    },
  }),
];
const service = async (): Promise<PolicyService> => (await db.serve({ options: { policies } })).app.get(PolicyService);
const ticket = (id: number) => Object.assign(new Ticket(), { id, ownerId: 1 });

it('gives a builder of the readable rows, which no condition can widen', async () => {
  const rows = await (await service()).rows({}, Ticket);
  const ids = async (builder) => (await builder.orderBy('ticket.id').getMany()).map(({ id }) => id);
  expect(await ids(rows.clone())).toEqual([1, 2, 3]);
  expect(await ids(rows.clone().where('ticket.ownerId = 2').orWhere('ticket.id = 4'))).toEqual([3]);
  expect(await rows.getCount()).toBe(3);
});

it.each<[any, number, boolean]>([
  ['read', 3, true],
  ['read', 4, false],
  ['read', 9, false],
  ['update', 1, true],
  ['update', 3, false],
  ['delete', 1, false],
  ['delete', 2, true],
])('says whether a caller may %s the stored row %d', async (kind, id, expected) => {
  expect(await (await service()).can({ user: { id: 1 } }, kind, ticket(id))).toBe(expected);
});

it('takes a refusal that a rule throws for no', async () => {
  expect(await (await service()).can({}, 'update', { id: 1 }, { entity: Ticket })).toBe(false);
});

it("runs in the app's transaction, and finds a deleted row only for a restore", async () => {
  const [policies, request] = [await service(), { user: { id: 1 } }];
  await db.dataSource.transaction(async (manager) => {
    await manager.softDelete(Ticket, 1);
    expect(await (await policies.rows(request, Ticket, { manager })).getCount()).toBe(2);
    expect(await policies.can(request, 'update', ticket(1), { manager })).toBe(false);
    expect(await policies.can(request, 'restore', ticket(1), { manager })).toBe(true);
  });
});

it('can be injected in any module, and its builder returned as a list', async () => {
  @Controller('mine')
  class Mine {
    @Inject(PolicyService) policies: PolicyService;
    @Get() async list(@Req() request) {
      return (await this.policies.rows(request, Ticket)).where('ticket.ownerId = 2');
    }
  }
  @Module({ controllers: [Mine] })
  class Other {}
  expect(await (await db.serve({ imports: [Other], options: { policies } })).ids('/mine')).toEqual([3]);
});

it.each([
  ['The "read" rule of Note', { read: () => Q({ id: 'one' }) }, undefined],
  ['The "write" rule of Note', { read: true, write: () => Q({ id: 'one' }) }, undefined],
  ['The "scope" of "ticket"', { read: true }, () => Q({ votes: 'many' })],
])('a bad value in %s is a logged 500 that names it', async (name, rules, scope) => {
  const serializer = new ModelSerializer(Note, { fields: ['id'], writable: [{ ticket: { scope } }] });
  const app = await db.serve({
    controllers: [ModelController.asView({ path: 'notes', entity: Note, serializer })],
    options: { policies: [policy(Note, rules)] },
  });
  expect([(await app.patch('/notes/1', { ticket: 2 }, as({}))).status, app.errors[0]]).toEqual([
    500,
    expect.stringContaining(name),
  ]);
});
