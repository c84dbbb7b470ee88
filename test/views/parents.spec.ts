import { expect, it } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  AggregateModelMixin,
  Aggregates,
  BulkModelMixin,
  CsvRenderer,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  Parent,
  policy,
  Q,
  RowAction,
  UseRenderers,
  UseSerializer,
} from 'nestjs-filternaut';
import { documentOf } from '../openapi/document.js';
import { Note, Queue, Ticket, useDesk } from '../support/desk.js';

const db = useDesk();

@Controller('queues/:queueId/tickets')
@Parent({ queueId: 'queue' })
@UseFilters(FilterSetBackend)
@FilterFields('status')
@FacetFields('status')
@Aggregates({ groups: ['status'] })
@UseRenderers(new CsvRenderer())
@UseSerializer(
  new ModelSerializer(Ticket, { fields: ['id', 'url', 'subject', 'queue'], writable: ['subject', 'queue'] }),
)
class Tickets extends AggregateModelMixin(BulkModelMixin(ModelController<Ticket>)) {
  @RowAction('close', { bulk: true }) close(_request, ticket: Ticket) {
    ticket.status = 'closed';
  }
}

@Controller('by-slug/:slug/tickets/:ticketId/notes')
@Parent({ slug: 'ticket.queue.slug', ticketId: 'ticket' })
@UseSerializer(new ModelSerializer(Note, { fields: ['id', 'text', 'ticket'], writable: ['text'] }))
class Notes extends ModelController<Note> {}

const serve = () =>
  db.serve({
    controllers: [Tickets, Notes],
    options: { policies: [policy(Queue, { read: () => Q({ secret: false }) })] },
  });

it.each([
  ['missing', '9'],
  ['hidden', '3'],
  ['soft-deleted', '4'],
  ['malformed', 'abc'],
])('a %s parent is a 404 on every route', async (_name, key) => {
  const app = await serve();
  const requests: [string, string, unknown?][] = [
    ['GET', ''],
    ['GET', '/4'],
    ['GET', '/aggregate'],
    ['GET', '?format=csv'],
    ['POST', '', { subject: 'New' }],
    ['POST', '', {}],
    ['POST', '/bulk', [{ subject: 'New' }]],
    ['PATCH', '/4', { subject: 'New' }],
    ['DELETE', '/4'],
    ['DELETE', '/bulk?status=open'],
    ['POST', '/4/close'],
  ];
  for (const [method, path, body] of requests) {
    const { status, body: reply } = await app.send(method, `/queues/${key}/tickets${path}`, body);
    expect([method, path, status, reply.message]).toEqual([method, path, 404, 'Not found.']);
  }
  expect(await db.stored('subject')).toEqual(['Printer', 'Screen', 'Invoice', 'Merger']);
});

it('reads only the rows under the parent, with links that stay under it', async () => {
  const app = await serve();
  const { body } = await app.get('/queues/1/tickets?page_size=1&facets=status');
  expect(body).toMatchObject({
    count: 2,
    facets: {
      status: [
        { value: 'closed', count: 1 },
        { value: 'open', count: 1 },
      ],
    },
  });
  expect([body.next, body.results[0].url]).toEqual([
    `${app.origin}/queues/1/tickets?page_size=1&facets=status&page=2`,
    `${app.origin}/queues/1/tickets/1`,
  ]);
  expect(await app.rows('/queues/2/tickets/aggregate')).toEqual([{ count: 1 }]);
  expect((await app.get('/queues/2/tickets?format=csv')).body.trim().split('\n')).toHaveLength(2);
  expect((await app.get('/queues/2/tickets/1')).status).toBe(404);
});

it('writes only the rows under the parent', async () => {
  const app = await serve();
  expect((await app.post('/queues/2/tickets/1/close')).status).toBe(404);
  expect((await app.patch('/queues/2/tickets/bulk', [{ id: 1, subject: 'New' }])).status).toBe(400);
  expect((await app.post('/queues/2/tickets/close?status=open')).body).toEqual({ done: 1, skipped: 0 });
  expect(await db.stored('status')).toEqual(['open', 'closed', 'closed', 'open']);
  await app.delete('/queues/2/tickets/bulk?status=closed');
  expect((await db.stored('deletedAt')).map(Boolean)).toEqual([false, false, true, false]);
});

it('binds a new row to the parent', async () => {
  const app = await serve();
  const { body, headers } = await app.post('/queues/2/tickets', { subject: 'New' });
  expect([body.queue, headers.get('location')]).toEqual([2, `${app.origin}/queues/2/tickets/${body.id}`]);
  expect((await app.post('/queues/2/tickets/bulk', [{ subject: 'Newer', queue: 2 }])).body[0].queue).toBe(2);
  expect((await app.put('/queues/1/tickets/1', { subject: 'Renamed' })).body.queue).toBe(1);
  expect((await app.post('/by-slug/it/tickets/2/notes', { text: 'Hi' })).body.ticket).toBe(2);
});

it('refuses a body that names another parent, in the same words whether or not that one exists', async () => {
  const app = await serve();
  const errors = { queue: ['The URL names another parent. Send that one, or leave this field out.'] };
  for (const queue of [2, 3, 9, null]) {
    expect((await app.post('/queues/1/tickets', { subject: 'New', queue })).body.errors).toEqual(errors);
    expect((await app.patch('/queues/1/tickets/1', { queue })).body.errors).toEqual(errors);
  }
  expect(await app.ids('/queues/1/tickets')).toEqual([1, 2]);
});

it('needs the levels of a path to agree', async () => {
  const app = await serve();
  expect(await app.ids('/by-slug/it/tickets/1/notes')).toEqual([1]);
  for (const path of ['sales/tickets/1', 'nope/tickets/1', 'board/tickets/4']) {
    expect((await app.get(`/by-slug/${path}/notes`)).status).toBe(404);
    expect((await app.post(`/by-slug/${path}/notes`, { text: 'Hi' })).status).toBe(404);
  }
});

it.each([
  [{ queueId: 'subject' }, 'Name a many-to-one'],
  [{ queueId: 'queue.secret' }, 'is not unique'],
  [{ queue: 'queue' }, 'the path has no :queue'],
])('stops the boot for %j', async (parent, message) => {
  const controller = ModelController.asView({ path: 'queues/:queueId/tickets', entity: Ticket, parent });
  await expect(db.serve([controller])).rejects.toThrow(message);
});

it("describes the parent's parameter, and does not require it in a body", async () => {
  const { paths, body } = await documentOf(db, 'before init', [Tickets]);
  expect(paths['/queues/{queueId}/tickets'].get.parameters[0]).toMatchObject({
    name: 'queueId',
    in: 'path',
    schema: { type: 'integer' },
  });
  expect(body('POST /queues/{queueId}/tickets').required).toEqual(['subject']);
});
