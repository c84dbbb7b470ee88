import { expect, it } from '@jest/globals';
import { Controller } from '@nestjs/common';
import {
  BulkModelMixin,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  RestoreModelMixin,
  RowAction,
  UseSerializer,
} from 'nestjs-filternaut';
import { Entry, Note, Ticket, useDesk } from '../support/desk.js';

const db = useDesk();
const nested = new ModelSerializer(Note, { fields: ['id'], writable: ['text'] });

@Controller('tickets')
@UseSerializer(
  new ModelSerializer(Ticket, {
    fields: ['id'],
    writable: ['subject', 'status', 'queue', 'labels', { notes: { nested } }],
  }),
)
class Tickets extends RestoreModelMixin(BulkModelMixin(ModelController<Ticket>)) {
  @RowAction('merge') async merge(_request, ticket: Ticket, { lock }) {
    ticket.votes = 5;
    (await lock(Ticket, 3)).status = 'merged';
  }
}

async function serve(options = {}, controller: any = Tickets) {
  const calls = [];
  const onChange = (_request, changes, { action }) => calls.push({ action, changes });
  return { calls, ...(await db.serve({ controllers: [controller], options: { onChange, ...options } })) };
}
const update = (id, before, after, entity: any = Ticket) => ({ entity, key: { id }, kind: 'update', before, after });

it('reports only what an update changed, with links as ids', async () => {
  const app = await serve();
  await app.patch('/tickets/1', { subject: 'Printer', status: 'closed', queue: 2, labels: [2] });
  const changes = [update(1, { status: 'open', queue: 1, labels: [1] }, { status: 'closed', queue: 2, labels: [2] })];
  expect(app.calls).toEqual([{ action: 'partialUpdate', changes }]);
});

it('reports a create, a delete and a restore', async () => {
  const app = await serve();
  const { id } = (await app.post('/tickets', { subject: 'New', queue: 1 })).body;
  await app.delete(`/tickets/${id}`);
  await app.post(`/tickets/${id}/restore`);
  const row = { entity: Ticket, key: { id } };
  const values = { id, subject: 'New', status: 'open', ownerId: 1, votes: 0, deletedAt: null, queue: 1 };
  expect(app.calls.flatMap(({ changes }) => changes)).toEqual([
    { ...row, kind: 'create', after: values },
    { ...row, kind: 'delete', before: values },
    { ...row, kind: 'restore', before: { deletedAt: expect.any(Date) }, after: { deletedAt: null } },
  ]);
});

it('covers nested children and both rows of an action', async () => {
  const app = await serve();
  await app.patch('/tickets/1', { notes: [{ text: 'Fixed' }] });
  await app.post('/tickets/1/merge');
  expect(
    app.calls[0].changes.map(({ entity, kind, before, after }) => [entity, kind, (before ?? after).text]).sort(),
  ).toEqual([
    [Note, 'create', 'Fixed'],
    [Note, 'delete', 'Jammed'],
  ]);
  expect(app.calls[1]).toEqual({
    action: 'merge',
    changes: [update(1, { votes: 0 }, { votes: 5 }), update(3, { status: 'open' }, { status: 'merged' })],
  });
});

it('is called once for a bulk write, which needs no more queries for it', async () => {
  const queriesOf = async (app, status) => {
    db.queries.length = 0;
    await app.patch(
      '/tickets/bulk',
      [1, 2, 3, 4].map((id) => ({ id, status })),
    );
    return db.queries.length;
  };
  const plain = await queriesOf(await db.serve([Tickets]), 'a');
  const app = await serve();
  expect(await queriesOf(app, 'b')).toBe(plain);
  expect(app.calls.map(({ changes }) => changes.length)).toEqual([4]);
});

it('is not called for a write that changes nothing, or that a policy refuses', async () => {
  const app = await serve({ policies: [policy(Ticket, { read: true, write: () => Q({ status: 'open' }) })] });
  expect((await app.patch('/tickets/1', { status: 'open', labels: [1] })).status).toBe(200);
  expect((await app.patch('/tickets/1', { status: 'closed' })).status).toBe(403);
  expect(app.calls).toEqual([]);
});

it("sees what a hook stored on the route's row by a query of its own", async () => {
  class Counting extends Tickets {
    override postSave(_request, { id }: Ticket, _created, { manager }) {
      return manager.increment(Ticket, { id }, 'votes', 2);
    }
  }
  const app = await serve({}, Counting);
  await app.patch('/tickets/1', { status: 'closed' });
  expect(app.calls[0].changes).toEqual([update(1, { status: 'open', votes: 0 }, { status: 'closed', votes: 2 })]);
});

it("runs in the write's transaction, and undoes the write if it throws", async () => {
  const committed = [];
  const onChange = async (_request, [{ after }], { manager, afterCommit }) => {
    await manager.insert(Entry, { text: after.status });
    afterCommit(() => committed.push(after.status));
    if (after.status === 'bad') throw new Error('No.');
  };
  const app = await serve({ onChange });
  expect((await app.patch('/tickets/1', { status: 'good' })).status).toBe(200);
  expect((await app.patch('/tickets/1', { status: 'bad' })).status).toBe(500);
  expect([await db.entries(), committed, (await db.stored('status'))[0]]).toEqual([['good'], ['good'], 'good']);
});
