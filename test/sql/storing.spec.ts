import { randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer, RestoreModelMixin } from 'nestjs-filternaut';
import {
  BeforeInsert,
  Column,
  DefaultNamingStrategy,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

/** Who makes a row's key: the column, the value for the row with a number, and the method that creates the row. */
const KEYS = {
  'the database': { column: () => PrimaryGeneratedColumn(), method: 'POST' },
  'the client': { column: () => PrimaryColumn('int'), method: 'POST', sendsKey: true },
  'an initializer': { column: () => PrimaryColumn('varchar', { length: 36 }), method: 'POST', initial: randomUUID },
  'the address of a PUT': { column: () => PrimaryGeneratedColumn(), method: 'PUT' },
};
const TREES = ['closure-table', 'materialized-path', 'nested-set', 'adjacency-list'] as const;

function orderEntities({ column, initial }: any, suffix: number) {
  @Entity(`order${suffix}`)
  class Order {
    @column() id: any = initial?.();
    @Column() name: string;
    @Column() slug: string;
    @OneToMany(() => Line, (line) => line.order, { cascade: true }) lines: any[];
    @ManyToMany(() => Sticker) @JoinTable() stickers: any[];

    @BeforeInsert()
    fillSlug() {
      this.slug = this.name.toLowerCase();
    }
  }

  @Entity(`line${suffix}`)
  class Line {
    @PrimaryGeneratedColumn() id: number;
    @Column() item: string;
    @ManyToOne(() => Order, (order) => order.lines, { nullable: false }) order: any;
  }
  return [Order, Line];
}

function treeEntity({ column, initial }: any, kind: (typeof TREES)[number], suffix: string) {
  @Entity(`folder${suffix}`)
  @Tree(kind)
  class Folder {
    @column() id: any = initial?.();
    @Column() name: string;
    @TreeParent() parent: any;
    @TreeChildren() children: any[];
  }
  // TypeORM finds a nested set by the name of its class.
  return Object.defineProperty(Folder, 'name', { value: `Folder${suffix}` });
}

@Entity()
class Sticker {
  @PrimaryColumn() code: string;
  @Column({ default: '' }) text: string;
}

@Entity()
class Thread {
  @PrimaryGeneratedColumn() id: number;
  @DeleteDateColumn() deletedAt: Date;
  @OneToMany(() => Message, (message) => message.thread, { cascade: true }) messages: Relation<Message>[];
}

@Entity()
class Message {
  @PrimaryGeneratedColumn() id: number;
  @Column() text: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Thread, (thread) => thread.messages) thread: Relation<Thread>;
  @OneToMany(() => Vote, (vote) => vote.message, { cascade: true }) votes: Relation<Vote>[];
}

@Entity()
class Vote {
  @PrimaryGeneratedColumn() id: number;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Message, (message) => message.votes) message: Relation<Message>;
}

class OwnJoinNames extends DefaultNamingStrategy {
  joinTableName(first, _second, property) {
    return `links_${first}_${property}`;
  }
  joinTableColumnName(table, property) {
    return `${property}_of_${table}`;
  }
}

const CASES = Object.entries<any>(KEYS).map(([maker, key], index) => ({
  maker,
  key,
  orders: orderEntities(key, index),
  trees: Object.fromEntries(TREES.map((kind, other) => [kind, treeEntity(key, kind, `${index}${other}`)])),
}));

const db = useDatabase(
  [Sticker, Thread, Message, Vote, ...CASES.flatMap(({ orders, trees }) => [...orders, ...Object.values(trees)])],
  ({ manager }) => manager.insert(Sticker, [{ code: 'a' }, { code: 'b' }, { code: 'c' }]),
  { namingStrategy: new OwnJoinNames() },
);

function serve(entity, fields, writable, hooks = {}, base: any = ModelController) {
  const serializer = new ModelSerializer(entity, { fields, writable });
  const View = base.asView({ path: 'x', entity, serializer, putAsCreate: true });
  Object.assign(View.prototype, hooks);
  return db.serve([View]);
}

describe.each(CASES)('with a key from $maker', ({ key, orders: [Order], trees }) => {
  const writable = (...names) => (key.sendsKey ? ['id', ...names] : names);
  let next = 40;
  const create = async (app, values) => {
    const id = (next += 10);
    const reply = await app.send(key.method, key.method === 'PUT' ? `/x/${id}` : '/x', { id, ...values });
    expect([reply.status, app.errors]).toEqual([201, []]);
    if (key.sendsKey || key.method === 'PUT') expect(reply.body.id).toBe(id);
    return reply.body.id;
  };
  const stored = (id): any =>
    db.dataSource.manager.findOne<any>(Order, { where: { id }, relations: { lines: true, stickers: true } });

  test('a create runs listeners and stores cascaded children', async () => {
    const performCreate = (_request, draft) => draft.save({ lines: [{ item: 'tea' }, { item: 'jam' }] });
    const { slug, lines } = await stored(
      await create(await serve(Order, ['id'], writable('name'), { performCreate }), { name: 'Lunch' }),
    );
    expect([slug, lines.map(({ item }) => item).sort()]).toEqual(['lunch', ['jam', 'tea']]);
  });

  test('many-to-many links are stored and replaced under a naming strategy', async () => {
    const app = await serve(Order, ['id'], writable('name', 'stickers'));
    const id = await create(app, { name: 'Gift', stickers: ['a', 'b'] });
    const codes = async () => (await stored(id)).stickers.map(({ code }) => code).sort();
    expect(await codes()).toEqual(['a', 'b']);
    await app.patch(`/x/${id}`, { stickers: ['b', 'c'] });
    expect(await codes()).toEqual(['b', 'c']);
  });

  test.each(TREES)('rows are added to a tree (%s), and moved in it', async (kind) => {
    const app = await serve(trees[kind], ['id'], writable('name', 'parent'));
    const root = await create(app, { name: 'root' });
    const left = await create(app, { name: 'left', parent: root });
    const right = await create(app, { name: 'right', parent: root });
    const leaf = await create(app, { name: 'leaf', parent: left });
    const repository = db.dataSource.getTreeRepository<any>(trees[kind]);
    const below = async (id) => {
      const folder = await repository.findOne({ where: { id }, relations: { children: true } });
      // TypeORM has no tree queries for an adjacency list.
      const rows = kind === 'adjacency-list' ? [folder, ...folder.children] : await repository.findDescendants(folder);
      return rows.map(({ name }) => name).sort();
    };
    expect([await below(left), await below(right)]).toEqual([['leaf', 'left'], ['right']]);

    expect((await app.patch(`/x/${leaf}`, { parent: right })).status).toBe(200);
    expect([await below(left), await below(right)]).toEqual([['left'], ['leaf', 'right']]);

    expect((await app.patch(`/x/${right}`, { name: 'other' })).status).toBe(200);
    expect((await app.put(`/x/${leaf}`, { name: 'leaf', parent: right })).status).toBe(200);
    expect(await below(right)).toEqual(['leaf', 'other']);
    if (kind !== 'adjacency-list') expect(await below(root)).toEqual(['leaf', 'left', 'other', 'root']);

    expect((await app.patch(`/x/${right}`, { parent: left })).status).toBe(200);
    expect(await below(left)).toEqual(kind === 'adjacency-list' ? ['left', 'other'] : ['leaf', 'left', 'other']);
  });
});

describe('a POST never overwrites a row', () => {
  const textOf = async (code) => (await db.dataSource.manager.findOneBy(Sticker, { code })).text;

  test('when many race for one key', async () => {
    const app = await serve(Sticker, ['code', 'text'], ['code', 'text']);
    const replies = await Promise.all(
      Array.from({ length: 8 }, (_, index) => app.post('/x', { code: 'raced', text: `t${index}` })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([201, ...Array(7).fill(409)]);
    expect(await textOf('raced')).toBe(`t${replies.findIndex(({ status }) => status === 201)}`);
  });

  test('when a hook gives it a key that is taken', async () => {
    const app = await serve(Sticker, ['code'], ['text'], { preSave: (_request, sticker) => (sticker.code = 'a') });
    expect([(await app.post('/x', { text: 'new' })).status, await textOf('a')]).toEqual([409, '']);
  });
});

describe('a restore', () => {
  const getQueryset = () =>
    db.dataSource
      .createQueryBuilder(Thread, 'thread')
      .leftJoinAndSelect('thread.messages', 'message')
      .leftJoinAndSelect('message.votes', 'vote');

  async function setUp() {
    const { manager } = db.dataSource;
    const { id, messages } = await manager.save(Thread, {
      messages: ['kept', 'withdrawn'].map((text) => ({ text, votes: [{}] })),
    });
    const live = async () => {
      const found = await manager.find(Message, {
        where: messages.map(({ id }) => ({ id })),
        relations: { votes: true },
        order: { text: 'ASC' },
      });
      return found.map(({ text, votes }) => [text, votes.length]);
    };
    return {
      app: await serve(Thread, ['id'], [], { getQueryset }, RestoreModelMixin(ModelController)),
      url: `/x/${id}`,
      messages,
      live,
    };
  }

  test('brings back the children and grandchildren that the delete cascaded to', async () => {
    const { app, url, live } = await setUp();
    expect([(await app.delete(url)).status, await live()]).toEqual([204, []]);
    expect([(await app.post(`${url}/restore`)).status, await live()]).toEqual([
      200,
      [
        ['kept', 1],
        ['withdrawn', 1],
      ],
    ]);
  });

  test('leaves a child that was deleted earlier, even in the same second', async () => {
    const { app, url, messages, live } = await setUp();
    await db.dataSource.manager.softDelete(Message, messages[1].id);
    expect([(await app.delete(url)).status, await live()]).toEqual([204, []]);
    expect([(await app.post(`${url}/restore`)).status, await live()]).toEqual([200, [['kept', 1]]]);
  });
});
