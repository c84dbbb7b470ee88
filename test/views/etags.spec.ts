import { beforeEach, describe, expect, test } from '@jest/globals';
import { ClassSerializerInterceptor, Header, SerializeOptions, UseGuards, UseInterceptors } from '@nestjs/common';
import { Exclude, Expose } from 'class-transformer';
import {
  BulkModelMixin,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  RestoreModelMixin,
  UseSerializer,
} from 'nestjs-filternaut';
import { map } from 'rxjs';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { ADAPTER, useDatabase } from '../support/app.js';

@Entity()
class Topic {
  @PrimaryColumn() id: number;
  @Column() name: string;
}

@Entity()
class Memo {
  @PrimaryColumn() id: number;
  @Column() title: string;
  @Column({ default: 0 }) stars: number;
  @Exclude() @Column({ default: 'a' }) secret: string;
  @Expose({ groups: ['staff'] }) @Column({ default: 'a' }) remark: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Topic) topic: Relation<Topic>;
  @ManyToMany(() => Topic) @JoinTable() tags: Relation<Topic>[];
  @OneToMany(() => Step, (step) => step.memo) steps: Relation<Step>[];
}

@Entity()
class Step {
  @PrimaryColumn() id: number;
  @Column() text: string;
  @ManyToOne(() => Memo, (memo) => memo.steps) memo: Relation<Memo>;
}

const db = useDatabase([Topic, Memo, Step]);
const set = (entity, id, values) => db.dataSource.manager.update(entity, id, values);
const stored = () => db.dataSource.manager.findOneBy(Memo, { id: 1 });

beforeEach(async () => {
  for (const table of ['step', 'memo_tags_topic', 'memo', 'topic']) await db.dataSource.query(`DELETE FROM ${table}`);
  const { manager } = db.dataSource;
  await manager.save(
    Topic,
    [1, 2, 3].map((id) => ({ id, name: `Topic ${id}` })),
  );
  await manager.save(Memo, { id: 1, title: 'First', topic: { id: 1 }, tags: [{ id: 1 }] });
  await manager.save(
    Step,
    [1, 2].map((id) => ({ id, text: 'Do', memo: { id: 1 } })),
  );
});

const FIELDS = ['id', 'title', 'stars', 'topic', 'tags', 'steps'];
const steps = new ModelSerializer(Step, { fields: [], writable: ['text'] });
const serializerOf = (more = {}) =>
  new ModelSerializer<any>(Memo, {
    fields: FIELDS,
    writable: ['id', 'title', 'stars', 'topic', 'tags', { steps: { nested: steps } }],
    choosable: true,
    expandable: { topic: ['id', 'name'], steps: ['id', 'text'] },
    ...more,
  });

async function serve({ members = {}, decorate = undefined, options = {}, configure = undefined, ...view }: any = {}) {
  const Base: any = view.atomic === false ? ModelController : RestoreModelMixin(BulkModelMixin(ModelController as any));
  const View = Base.asView({ path: 'memos', entity: Memo, serializer: serializerOf(), ...view });
  Object.assign(View.prototype, members);
  decorate?.(View);
  const app = await db.serve({ controllers: [View], options, configure });
  return {
    ...app,
    tag: async (query = '') => (await app.get(`/memos/1${query}`)).headers.get('etag')!,
    /** The status of a PATCH that has this `If-Match`. */
    edit: async (tag: string, body: object = {}) => (await app.patch('/memos/1', body, { 'if-match': tag })).status,
  };
}

/** Gives a controller an override of an action, with decorators. */
function decorateAction(View, name: string, ...decorators) {
  const inherited = View.prototype[name];
  const value = function (request) {
    return inherited.call(this, request);
  };
  Object.defineProperty(View.prototype, name, { value, writable: true, configurable: true });
  for (const decorator of decorators) decorator(View.prototype, name, { value });
}

describe('a reply', () => {
  test('that shows one row has a strong ETag, which is that of the next GET', async () => {
    const app = await serve();
    const first = await app.tag();
    expect(first).toMatch(/^"[!#-~]+"$/);
    const patched = (await app.patch('/memos/1', { stars: 1 })).headers.get('etag');
    expect([patched === first, patched]).toEqual([false, await app.tag()]);
    expect((await app.put('/memos/1', { title: 'First', stars: 0 })).headers.get('etag')).toBe(first);
    await app.delete('/memos/1');
    expect((await app.post('/memos/1/restore')).headers.get('etag')).toBe(first);
    const created = await app.post('/memos', { id: 2, title: 'Second' });
    expect(created.headers.get('etag')).toBe((await app.get('/memos/2')).headers.get('etag'));
    expect((await app.send('HEAD', '/memos/1')).headers.get('etag')).toBe(first);
  });

  test('is a 304 only while its body is the same', async () => {
    let banner = 'old';
    const envelope = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data, banner }))) };
    const app = await serve({ decorate: UseInterceptors(envelope) });
    const path = '/memos/1?expand=topic';
    const tag = await app.tag('?expand=topic');
    const again = await app.get(path, { 'if-none-match': `"other", W/${tag}` });
    expect([again.status, again.body, again.headers.get('etag')]).toEqual([304, '', tag]);
    expect((await app.get('/memos/1', { 'if-none-match': tag })).status).toBe(200);
    banner = 'new';
    expect((await app.get(path, { 'if-none-match': tag })).status).toBe(200);
    expect(await app.edit(tag)).toBe(200);
    banner = 'old';
    await set(Topic, 1, { name: 'Renamed' });
    expect((await app.get(path, { 'if-none-match': tag })).body.data.topic.name).toBe('Renamed');
  });

  test('shows only the chosen fields, and reads them by one query', async () => {
    const app = await serve();
    db.queries.length = 0;
    expect((await app.get('/memos/1?fields=title')).body).toEqual({ title: 'First' });
    expect(db.queries).toHaveLength(1);
    expect((await app.patch('/memos/1?fields=stars', { stars: 2 })).body).toEqual({ stars: 2 });
  });
});

describe('If-Match', () => {
  test('takes the tag of a create or a restore whose reply shows a url', async () => {
    const brief = [UseSerializer(serializerOf({ fields: ['id', 'url'], expandable: undefined }))];
    const app = await serve({ actions: { create: brief, restore: brief } });
    const created = await app.post('/memos', { id: 2, title: 'Second' });
    expect((await app.patch('/memos/2', {}, { 'if-match': created.headers.get('etag')! })).status).toBe(200);
    await app.delete('/memos/1');
    expect(await app.edit((await app.post('/memos/1/restore')).headers.get('etag')!)).toBe(200);
    expect(await app.edit(created.headers.get('etag')!)).toBe(412);
  });

  test('covers the children that the option "children" shows, and no others', async () => {
    const app = await serve({ serializer: serializerOf({ children: { steps: { ordering: ['-id'], limit: 1 } } }) });
    const tag = await app.tag('?expand=steps');
    await set(Step, 1, { text: 'Not shown' });
    expect(await app.edit(tag)).toBe(200);
    await set(Step, 2, { text: 'Shown' });
    expect(await app.edit(tag)).toBe(412);
  });

  test('refuses a stale PUT, PATCH or DELETE, and lets a current one through', async () => {
    const app = await serve();
    const stale = { 'if-match': await app.tag() };
    await set(Memo, 1, { stars: 5 });
    const refused = await app.patch('/memos/1', { title: 'Mine' }, stale);
    expect(refused.body).toEqual({
      statusCode: 412,
      error: 'Precondition Failed',
      message: 'The row has changed since it was read. Read it again.',
    });
    expect((await app.put('/memos/1', { title: 'Mine' }, stale)).status).toBe(412);
    expect((await app.patch('/memos/1', { stars: 'many' }, stale)).status).toBe(412);
    expect((await app.delete('/memos/1', stale)).status).toBe(412);
    expect(await stored()).toMatchObject({ title: 'First', stars: 5 });

    const read = await app.get('/memos/1');
    const current = { 'if-match': read.headers.get('etag')! };
    expect((await app.put('/memos/1', read.body, current)).headers.get('etag')).toBe(current['if-match']);
    expect((await app.delete('/memos/1', current)).status).toBe(204);
    expect((await app.delete('/memos/1', current)).status).toBe(404);
  });

  test('takes a list, a star, and what a proxy makes of a tag', async () => {
    const app = await serve();
    const stale = await app.tag();
    await set(Memo, 1, { stars: 5 });
    const tag = await app.tag();
    for (const header of ['*', `W/${tag}`, `"a", ${stale},${tag}`, tag.slice(1, -1), tag.replace(/"$/, '-gzip"')]) {
      expect([header, await app.edit(header)]).toEqual([header, 200]);
    }
    const withChoice = (choice: string) => tag.replace('fn', `fn${Buffer.from(choice).toString('base64url')}`);
    const forged = ['null', '[1,2]', '{', '[["secret"],[]]', '[[],["memo"]]'].map(withChoice);
    for (const header of ['"nonsense"', 'undefined', '', `W/${stale}, "b"`, ...forged]) {
      expect([header, await app.edit(header)]).toEqual([header, 412]);
    }
    expect(await app.edit(Array.from({ length: 11 }, (_, index) => withChoice(`[["${index}"],[]]`)).join())).toBe(400);
  });

  test.each([
    ['', { tags: [2] }],
    ['?fields=id', { stars: 3 }],
    ['?fields=title', { topic: 2 }],
    ['?fields=tags', { tags: [] }],
    ['?expand=topic', { title: 'Theirs' }],
    ['?expand=steps', { steps: [{ id: 1, text: 'Done' }, 2] }],
    ['?fields=steps.text&expand=steps', { steps: [{ id: 1, text: 'Done' }, 2] }],
  ])('takes the tag of a GET with "%s" until a change of %j', async (query, change) => {
    const app = await serve();
    const tag = await app.tag(query);
    expect([await app.edit(tag), await app.edit(tag, change), await app.edit(tag)]).toEqual([200, 200, 412]);
  });

  test.each([
    ['a column', (index) => ({ stars: index + 1 })],
    ['a link', (index) => ({ tags: [[2], [3], [1, 2], [1, 3], [2, 3], []][index] })],
    ['a child', (index) => ({ steps: [{ id: 1, text: `Done ${index}` }, 2] })],
  ])('lets one of several racing writers change %s', async (_, bodyOf) => {
    // Each has passed the first comparison before any takes the lock.
    const waiting: (() => void)[] = [];
    const validate = () =>
      new Promise<void>((resolve) => {
        if (waiting.push(resolve) === 6) for (const release of waiting) release();
      });
    const app = await serve({ serializer: serializerOf({ validate }) });
    const headers = { 'if-match': await app.tag('?expand=steps') };
    const replies = await Promise.all(
      Array.from({ length: 6 }, (_, index) => app.patch('/memos/1?expand=steps', bodyOf(index), headers)),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412, 412, 412]);
    expect((await app.get('/memos/1?expand=steps')).body).toEqual(replies.find(({ status }) => status === 200)!.body);
  });

  test('passes if only a hidden column changes before the lock', async () => {
    const app = await serve({ serializer: serializerOf({ validate: () => set(Memo, 1, { secret: 'b' }) }) });
    expect(await app.edit(await app.tag(), { stars: 1 })).toBe(200);
    expect(await stored()).toMatchObject({ stars: 1, secret: 'b' });
  });

  test('ignores a field that differs on every read, unless it may be the only view of a writable value', async () => {
    let reads = 0;
    const signed = await serve({ serializer: serializerOf({ fields: [...FIELDS, { link: () => reads++ }] }) });
    const tag = await signed.tag();
    expect((await signed.get('/memos/1', { 'if-none-match': tag })).status).toBe(200);
    expect(await signed.edit(tag)).toBe(200);

    const fields = ['id', { loud: (memo) => memo.title.toUpperCase() }];
    const app = await serve({ serializer: new ModelSerializer<any>(Memo, { fields, writable: ['title'] }) });
    const loud = await app.tag();
    expect([await app.edit(loud, { title: 'Theirs' }), await app.edit(loud)]).toEqual([200, 412]);
  });

  const brief = new ModelSerializer(Memo, { fields: ['id', 'title'], writable: ['title'] });
  test.each([
    [
      'its own serializer',
      { serializer: brief, decorate: (View) => decorateAction(View, 'retrieve', UseSerializer(serializerOf())) },
    ],
    [
      'a serializer by method',
      { members: { getSerializer: ({ method }) => (method === 'GET' ? serializerOf() : brief) } },
    ],
    [
      'more relations',
      {
        serializer: undefined,
        members: {
          getObject: ({ method }) =>
            db.dataSource.manager.findOne(Memo, { where: { id: 1 }, relations: { topic: method === 'GET' } }),
        },
      },
    ],
  ])('takes the tag of a GET that has %s', async (_, setup) => {
    const app = await serve(setup);
    const tag = await app.tag();
    expect(await app.edit(tag)).toBe(200);
    await set(Memo, 1, { stars: 5 });
    expect(await app.edit(tag)).toBe(412);
    const written = (await app.patch('/memos/1', {})).headers.get('etag')!;
    expect((await app.delete('/memos/1', { 'if-match': written })).status).toBe(204);
  });

  test('confirms no tag of a route that is closed to the caller', async () => {
    let isOpen = true;
    const decorators = [UseSerializer(serializerOf()), UseGuards({ canActivate: () => isOpen })];
    const app = await serve({ serializer: brief, decorate: (View) => decorateAction(View, 'retrieve', ...decorators) });
    const tag = await app.tag();
    isOpen = false;
    expect(await app.edit(tag)).toBe(412);
  });

  test('keeps a PUT from creating a row', async () => {
    const app = await serve({ putAsCreate: true });
    for (const tag of ['*', await app.tag()]) {
      expect((await app.put('/memos/2', { title: 'New' }, { 'if-match': tag })).status).toBe(412);
    }
    expect((await app.put('/memos/2', { title: 'New' })).status).toBe(201);
  });

  test('gives way to a 403', async () => {
    const app = await serve({
      options: { policies: [policy(Memo, { read: () => Q({}), write: () => Q({ stars: 9 }) })] },
    });
    expect(await app.edit('"stale"')).toBe(403);
  });

  test('is checked also without a transaction', async () => {
    const app = await serve({ atomic: false, serializer: brief });
    const tag = await app.tag();
    expect([await app.edit(tag, { title: 'Theirs' }), await app.edit(tag)]).toEqual([200, 412]);
  });
});

describe('an ETag tells nothing of', () => {
  const masking = {
    async serialize(request, row) {
      // It would wait for ever on SQLite if it ran in the transaction.
      await db.dataSource.query('SELECT 1');
      return { ...((await ModelController.prototype.serialize.call(this, request, row)) as object), remark: '***' };
    },
  };
  const classSerializer = (View) => {
    UseInterceptors(ClassSerializerInterceptor)(View);
    SerializeOptions({ groups: ['guest'] })(View);
  };
  test.each([
    ['a column that is not in the fields', {}],
    [
      'a column that serialize masks',
      { serializer: serializerOf({ fields: [...FIELDS, 'remark'] }), members: masking },
    ],
    [
      'a column that a function leaves out',
      { decorate: UseSerializer((memo: Memo) => ({ id: memo.id, stars: memo.stars })) },
    ],
    ['a column that class-transformer leaves out', { serializer: undefined, decorate: classSerializer }],
  ])('%s', async (_, setup) => {
    const app = await serve(setup);
    const tags = () => Promise.all([app.tag(), app.tag('?fields=id')]);
    const before = await tags();
    await set(Memo, 1, { secret: 'b', remark: 'b' });
    expect(await tags()).toEqual(before);
    expect([await app.edit(before[0]), await app.edit(before[1])]).toEqual([200, 200]);
    await set(Memo, 1, { stars: 5 });
    expect(await app.edit(before[0])).toBe(412);
  });

  test('a hidden row', async () => {
    const policies = [policy(Topic, { read: () => Q({ id: 3 }) }), policy(Step, { read: () => Q({ id: 1 }) })];
    const app = await serve({ options: { policies } });
    const tags = () => Promise.all(['', '?fields=id', '?expand=topic,steps'].map(app.tag));
    const before = await tags();
    await db.dataSource.manager.save(Memo, { id: 1, topic: { id: 2 }, tags: [{ id: 2 }] });
    await db.dataSource.manager.delete(Step, 2);
    expect(await tags()).toEqual(before);
    for (const tag of before) expect(await app.edit(tag)).toBe(200);
    await set(Memo, 1, { stars: 5 });
    for (const tag of before) expect(await app.edit(tag)).toBe(412);
  });
});

describe("an app's own ETag", () => {
  const interceptor = {
    intercept(execution, next) {
      const response = execution.switchToHttp().getResponse();
      const isRead = execution.switchToHttp().getRequest().method === 'GET';
      return next.handle().pipe(map((body) => (isRead && response.header('ETag', '"v1"'), body)));
    },
  };
  const middleware = (app) =>
    ADAPTER === 'fastify'
      ? app
          .getHttpAdapter()
          .getInstance()
          .addHook('onSend', async (request, reply) => {
            if (request.method === 'GET') reply.header('ETag', '"v1"');
          })
      : app.use((request, response, next) => {
          if (request.method === 'GET') response.set('ETag', '"v1"');
          next();
        });

  test.each([
    ['@Header', { decorate: (View) => decorateAction(View, 'retrieve', Header('ETag', '"v1"')) }],
    ['an interceptor', { decorate: UseInterceptors(interceptor) }],
  ])('from %s is neither replaced nor checked', async (_, setup) => {
    const app = await serve(setup);
    expect([await app.edit('"v1"'), await app.tag()]).toEqual([200, '"v1"']);
  });

  test('from a middleware is left alone once it has been sent', async () => {
    const app = await serve({ configure: middleware });
    expect([await app.tag(), await app.edit('"v1"')]).toEqual(['"v1"', 200]);
  });

  test("does not keep the library's tags from being checked", async () => {
    const app = await serve({ decorate: UseInterceptors(interceptor) });
    const tag = (await app.patch('/memos/1', {})).headers.get('etag')!;
    expect([await app.edit(tag, { stars: 1 }), await app.edit(tag)]).toEqual([200, 412]);
  });
});
