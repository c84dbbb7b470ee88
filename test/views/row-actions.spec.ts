import { describe, expect, it } from '@jest/globals';
import { Controller, SetMetadata, UseFilters, UseGuards } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { IsString, MaxLength } from 'class-validator';
import {
  Actions,
  FilterFields,
  FilterSetBackend,
  LookupField,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  ReadOnlyModelController,
  RowAction,
  UsePermissions,
  UseSerializer,
} from 'nestjs-filternaut';
import { z } from 'zod';
import { documentOf } from '../openapi/document.js';
import { as } from '../support/app.js';
import { Entry, Label, Note, Ticket, useDesk } from '../support/desk.js';

const db = useDesk();
const ANN = as({ id: 1 });
const UNCHANGED = ['open', 'closed', 'open', 'open'];
const OPEN = { when: Q({ status: 'open' }), message: 'It is closed already.' };
const serializer = new ModelSerializer(Ticket, { fields: ['id', 'status'], writable: ['status'] });
const policies = [
  policy(Ticket, { read: () => Q({ queue__secret: false }), write: (request: any) => Q({ ownerId: request.user.id }) }),
];
const refusing = { canActivate: () => false };

@UseFilters(FilterSetBackend)
@FilterFields('queue', 'ownerId')
@UseSerializer(serializer)
class Base extends ModelController<Ticket> {}

/** A controller with one action, `/tickets/:id/act`. */
function acting(options, handler, { base = Base as any, decorators = [] as any[] } = {}) {
  @Controller('tickets')
  class Tickets extends base {
    @RowAction('act', options)
    act(...args) {
      return handler(...args);
    }
  }
  for (const decorator of decorators) decorator(Tickets);
  return Tickets;
}
const close = (_request, ticket) => void (ticket.status = 'closed');
const serve = (controller, options = {}) => db.serve({ controllers: [controller], options: { policies, ...options } });

describe('a row action', () => {
  it('stores what its handler changes, between the save hooks, and answers with the row and its ETag', async () => {
    const steps = [];
    const Tickets: any = acting(OPEN, (request, ticket, { afterCommit }) => {
      close(request, ticket);
      afterCommit(() => steps.push('commit'));
      return ticket;
    });
    Tickets.prototype.preSave = (_request, ticket) => steps.push(`pre ${ticket.status}`);
    Tickets.prototype.postSave = (_request, _ticket, created) => steps.push(`post ${created}`);
    const app = await serve(Tickets);
    const reply = await app.post('/tickets/1/act', undefined, ANN);
    expect([reply.status, reply.body]).toEqual([200, { id: 1, status: 'closed' }]);
    expect(reply.headers.get('etag')).toBe((await app.get('/tickets/1', ANN)).headers.get('etag'));
    expect(steps).toEqual(['pre closed', 'post false', 'commit']);
    expect(await db.stored('status')).toEqual(['closed', 'closed', 'open', 'open']);
  });

  it.each([
    ['a missing row', 9, {}, 404],
    ['a hidden row', 4, {}, 404],
    ['a row that the caller may not write', 3, {}, 403],
    ['a row that "when" does not keep', 2, {}, 409],
    ['a stale If-Match', 1, { 'if-match': '"other"' }, 412],
  ])('refuses %s', async (_name, id, headers, status) => {
    let runs = 0;
    const app = await serve(
      acting(OPEN, () => void runs++),
      { ownEtags: false },
    );
    const reply = await app.post(`/tickets/${id}/act`, undefined, { ...ANN, ...headers });
    expect([reply.status, runs]).toEqual([status, 0]);
    if (status === 409) expect(reply.body.message).toBe(OPEN.message);
  });

  it('lets one of ten racing requests through', async () => {
    const app = await serve(acting(OPEN, (request, ticket) => void (close(request, ticket), ticket.votes++)));
    const replies = await Promise.all(Array.from({ length: 10 }, () => app.post('/tickets/1/act', undefined, ANN)));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(409)]);
    expect(await db.stored('votes')).toEqual([1, 0, 0, 0]);
  });

  it('gives each racing handler the row as the one before left it', async () => {
    const app = await serve(acting({}, (_request, ticket) => void ticket.votes++));
    await Promise.all(Array.from({ length: 8 }, () => app.post('/tickets/1/act', undefined, ANN)));
    expect(await db.stored('votes')).toEqual([8, 0, 0, 0]);
  });

  it.each([
    ['throws', () => Promise.reject(new Error('No.')), 500],
    ['gives the row away', (ticket) => void (ticket.ownerId = 2), 403],
  ])('stores nothing if its handler %s', async (_name, last, status) => {
    const app = await serve(
      acting({}, async (request, ticket, { manager }) => {
        close(request, ticket);
        await manager.insert(Entry, { text: 'closed' });
        await last(ticket);
      }),
    );
    expect((await app.post('/tickets/1/act', undefined, ANN)).status).toBe(status);
    expect([await db.stored('status'), await db.entries()]).toEqual([UNCHANGED, []]);
  });

  it('sends any other result as it is', async () => {
    const app = await serve(acting({}, (request, ticket) => (close(request, ticket), { ok: true })));
    expect((await app.post('/tickets/1/act', undefined, ANN)).body).toEqual({ ok: true });
    expect(await db.stored('status')).toEqual(['closed', 'closed', 'open', 'open']);
  });

  it('follows @LookupField, shares a name between verbs, and works on a read-only controller', async () => {
    @Controller('tickets')
    @LookupField('subject')
    @UseSerializer(new ModelSerializer(Ticket, { fields: ['labels'] }))
    class Tickets extends ReadOnlyModelController<Ticket> {
      @RowAction('flag') flag(_request, ticket: Ticket) {
        ticket.labels = [{ id: 2 } as Label];
      }
      @RowAction('flag', { method: 'DELETE' }) unflag(_request, ticket: Ticket) {
        ticket.labels = [];
      }
    }
    const app = await serve(Tickets);
    expect((await app.post('/tickets/Printer/flag', undefined, ANN)).body).toEqual({ labels: [2] });
    expect((await app.delete('/tickets/Printer/flag', ANN)).body).toEqual({ labels: [] });
  });

  it('with GET takes no lock and stores nothing', async () => {
    const app = await serve(
      acting({ method: 'GET', rule: 'read' }, (request, ticket) => (close(request, ticket), [ticket.subject])),
    );
    db.queries.length = 0;
    expect((await app.get('/tickets/3/act', ANN)).body).toEqual(['Invoice']);
    expect(db.queries.filter((sql) => !sql.startsWith('SELECT') || / FOR /.test(sql))).toEqual([]);
    expect((await app.get('/tickets/4/act', ANN)).status).toBe(404);
    expect(await db.stored('status')).toEqual(UNCHANGED);
  });
});

describe('the input of a row action', () => {
  class Reason {
    @IsString() @MaxLength(5) reason: string;
  }

  it.each([
    ['a DTO', Reason],
    ['a Standard Schema', z.object({ reason: z.string().max(5) })],
  ])('may be %s', async (_name, input) => {
    const app = await serve(acting({ input }, (_request, _ticket, context) => ({ ...context.input })));
    expect((await app.post('/tickets/1/act', { reason: 'done', extra: 1 }, ANN)).body).toEqual({ reason: 'done' });
    for (const body of [{ reason: 'too long' }, undefined]) {
      const reply = await app.post('/tickets/1/act', body, ANN);
      expect([reply.status, Object.keys(reply.body.errors)]).toEqual([400, ['reason']]);
    }
    expect((await app.post('/tickets/3/act', {}, ANN)).status).toBe(403);
  });

  it('may be a serializer, whose ids become rows that the caller can read', async () => {
    const input = new ModelSerializer(Note, { fields: [], writable: ['ticket'] });
    const app = await serve(acting({ input }, (_request, _ticket, context) => [context.input.ticket.subject]));
    expect((await app.post('/tickets/1/act', { ticket: 3 }, ANN)).body).toEqual(['Invoice']);
    expect((await app.post('/tickets/1/act', { ticket: 4 }, ANN)).body.errors).toEqual({
      ticket: ['There is no row with the id 4.'],
    });
  });
});

describe('who may run a row action', () => {
  it.each(['update', 'partialUpdate', 'all'])('is decided by the guards of %s too', async (key) => {
    const decorators = [Actions({ update: [], partialUpdate: [], [key]: [UseGuards(refusing)] })];
    const app = await serve(acting({ bulk: true }, close, { decorators }));
    expect((await app.post('/tickets/1/act', undefined, ANN)).status).toBe(403);
    expect((await app.post('/tickets/act?queue=1', undefined, ANN)).status).toBe(403);
    expect(await db.stored('status')).toEqual(UNCHANGED);
  });

  it('needs both its own roles and those of update', async () => {
    const roles = {
      canActivate: (context) =>
        context.switchToHttp().getRequest().user.roles.includes(new Reflector().get('role', context.getHandler())),
    };
    @Controller('tickets')
    @UseGuards(roles)
    @Actions({ update: [SetMetadata('role', 'editor')], partialUpdate: [SetMetadata('role', 'editor')] })
    class Tickets extends Base {
      @RowAction('close') @SetMetadata('role', 'closer') close() {}
    }
    const app = await serve(Tickets);
    const statusOf = async (...held) =>
      (await app.post('/tickets/1/close', undefined, as({ id: 1, roles: held }))).status;
    expect([await statusOf('closer'), await statusOf('editor'), await statusOf('closer', 'editor')]).toEqual([
      403, 403, 200,
    ]);
  });

  it("adds its own permissions to the module's, and runs object permissions", async () => {
    @Controller('tickets')
    class Tickets extends Base {
      @RowAction('close')
      @UsePermissions({ hasObjectPermission: (_request, _view, row: any) => row.id === 1 })
      close() {}
    }
    const app = await serve(Tickets, { permissions: [{ hasPermission: (request) => !request.user.banned }] });
    const statusOf = async (id, user) => (await app.post(`/tickets/${id}/close`, undefined, as(user))).status;
    expect([
      await statusOf(1, { id: 1 }),
      await statusOf(2, { id: 1 }),
      await statusOf(1, { id: 1, banned: true }),
    ]).toEqual([200, 403, 403]);
  });

  it('with the rule "read" needs "write" only if the row changes', async () => {
    const decorators = [Actions({ update: [UseGuards(refusing)], partialUpdate: [UseGuards(refusing)] })];
    const handler = async (request, ticket, { manager }) => {
      await manager.insert(Entry, { text: `seen ${ticket.id}` });
      if (request.headers['x-close']) close(request, ticket);
    };
    const app = await serve(acting({ rule: 'read' }, handler, { decorators }));
    expect((await app.post('/tickets/3/act', undefined, ANN)).status).toBe(200);
    expect((await app.post('/tickets/3/act', undefined, { ...ANN, 'x-close': '1' })).status).toBe(403);
    expect((await app.post('/tickets/1/act', undefined, { ...ANN, 'x-close': '1' })).status).toBe(200);
    expect([await db.stored('status'), await db.entries()]).toEqual([
      ['closed', 'closed', 'open', 'open'],
      ['seen 3', 'seen 1'],
    ]);
  });

  it('may depend on its name, and on the row before and after', async () => {
    const calls = [];
    const write = (_request, kind, action) => {
      calls.push([kind, action]);
      return {
        before: Q({ status: 'open' }),
        after: action === 'act' || Q({ status: 'open' }),
        message: 'Use the action.',
      };
    };
    const app = await serve(acting({}, close), { policies: [policy(Ticket, { read: true, write })] });
    const patch = await app.patch('/tickets/1', { status: 'closed' });
    expect([patch.status, patch.body.message]).toEqual([403, 'Use the action.']);
    expect((await app.post('/tickets/1/act')).status).toBe(200);
    expect((await app.post('/tickets/1/act')).status).toBe(403);
    expect(calls).toEqual([
      ['update', undefined],
      ['update', 'act'],
      ['update', 'act'],
    ]);
  });
});

describe('a second row', () => {
  const merge = async (request, ticket, { lock }) => {
    const other = await lock(Ticket, request.headers['x-other']);
    ticket.votes += 1;
    if (!request.headers['x-look']) other.status = 'merged';
  };

  it.each([
    [2, 200, 'merged'],
    [4, 404, 'closed'],
    ['abc', 404, 'closed'],
    [3, 403, 'closed'],
  ])('%s gives a %s', async (other, status, second) => {
    const app = await serve(acting({}, merge));
    expect((await app.post('/tickets/1/act', undefined, { ...ANN, 'x-other': String(other) })).status).toBe(status);
    expect(await db.stored('status')).toEqual(['open', second, 'open', 'open']);
    expect((await db.stored('votes'))[0]).toBe(status === 200 ? 1 : 0);
  });

  it('needs no right to write it if it is only read', async () => {
    const app = await serve(acting({}, merge));
    expect((await app.post('/tickets/1/act', undefined, { ...ANN, 'x-other': '3', 'x-look': '1' })).status).toBe(200);
  });
});

describe('a bulk row action', () => {
  it('runs on the matching rows, and counts those that "when" skips', async () => {
    const app = await serve(acting({ ...OPEN, bulk: true }, close));
    expect((await app.post('/tickets/act?queue=1', undefined, ANN)).body).toEqual({ done: 1, skipped: 1 });
    expect(await db.stored('status')).toEqual(['closed', 'closed', 'open', 'open']);
  });

  it.each(['', '?queue=', '?queue=1&ownerId=', '?queu=1', '?ordering=id'])('refuses the query "%s"', async (query) => {
    const app = await serve(acting({ bulk: true }, close));
    expect((await app.post(`/tickets/act${query}`, undefined, ANN)).status).toBe(400);
    expect(await db.stored('status')).toEqual(UNCHANGED);
  });

  it('is all or nothing, within its limit', async () => {
    const failsLast = (request, ticket) =>
      ticket.id === 2 ? Promise.reject(new Error('No.')) : close(request, ticket);
    const app = await serve(acting({ bulk: true }, failsLast));
    expect((await app.post('/tickets/act?queue=1', undefined, ANN)).status).toBe(500);
    expect((await app.post('/tickets/act?queue=2', undefined, ANN)).status).toBe(403);
    const limited = await serve(acting({ bulk: true }, close), { limits: { bulkItems: 1 } });
    expect((await limited.post('/tickets/act?queue=1', undefined, ANN)).status).toBe(400);
    expect(await db.stored('status')).toEqual(UNCHANGED);
  });
});

describe('the boot', () => {
  it('refuses an action with no transaction, or with a condition that cannot work', async () => {
    class Loose extends Base {
      override atomic = false;
    }
    await expect(db.serve([acting({}, close, { base: Loose })])).rejects.toThrow('"atomic" is false');
    await expect(db.serve([acting({ when: Q({ votes: 'many' }) }, close)])).rejects.toThrow('"when"');
    expect(() => acting({ wen: OPEN.when }, close)).toThrow('Did you mean "when"?');
  });

  it('describes the action in OpenAPI', async () => {
    const controller = acting({ ...OPEN, bulk: true, input: z.object({ reason: z.string() }) }, close);
    const { paths } = await documentOf(db, 'before init', [controller]);
    const [single, bulk] = [paths['/tickets/{id}/act'].post, paths['/tickets/act'].post];
    expect(single.requestBody.content['application/json'].schema.required).toEqual(['reason']);
    expect(single.responses[409].description).toBe(OPEN.message);
    expect(bulk.parameters.map(({ name }) => name)).toEqual(['queue', 'ownerId']);
    expect(bulk.responses[200].content['application/json'].schema.required).toEqual(['done', 'skipped']);
  });
});
