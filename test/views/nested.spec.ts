import { beforeEach, describe, expect, test } from '@jest/globals';
import { BulkModelMixin, ModelController, ModelSerializer, policy, Q, ValidationError } from 'nestjs-filternaut';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  Unique,
  VersionColumn,
} from 'typeorm';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';

@Entity()
class Product {
  @PrimaryColumn() id: number;
}

@Entity()
class Address {
  @PrimaryGeneratedColumn() id: number;
  @Column() city: string;
}

@Entity('orders')
class Order {
  @PrimaryGeneratedColumn() id: number;
  @Column({ default: 'draft' }) status: string;
  @VersionColumn({ default: 1 }) version: number;
  @OneToMany(() => Line, (line) => line.order, { cascade: true }) lines: Relation<Line>[];
  @OneToMany(() => Label, (label) => label.order) labels: Relation<Label>[];
  @OneToOne(() => Address) @JoinColumn() address: Relation<Address> | null;
  @OneToOne(() => Receipt, (receipt) => receipt.order) receipt: Relation<Receipt> | null;
}

@Entity()
@Unique(['order', 'product'])
class Line {
  @PrimaryGeneratedColumn() id: number;
  @Column() quantity: number;
  @Column({ default: false }) secret: boolean;
  @VersionColumn({ default: 1 }) version: number;
  @ManyToOne(() => Order, (order) => order.lines, { cascade: ['insert', 'update'] }) order: Relation<Order>;
  @ManyToOne(() => Product, { nullable: false }) product: Relation<Product>;
  @OneToMany(() => Note, (note) => note.line) notes: Relation<Note>[];
}

@Entity()
class Note {
  @PrimaryColumn({ length: 10 }) code: string;
  @Column() text: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Line, (line) => line.notes, { nullable: false, onDelete: 'CASCADE' }) line: Relation<Line>;
}

@Entity()
class Label {
  @PrimaryColumn() orderId: number;
  @PrimaryColumn({ length: 2 }) language: string;
  @Column() text: string;
  @ManyToOne(() => Order, (order) => order.labels) order: Relation<Order>;
}

@Entity()
class Receipt {
  @PrimaryGeneratedColumn() id: number;
  @Column() text: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @OneToOne(() => Order, (order) => order.receipt) @JoinColumn() order: Relation<Order>;
}

const db = useDatabase([Product, Address, Order, Line, Note, Label, Receipt], ({ manager }) =>
  manager.insert(
    Product,
    Array.from({ length: 50 }, (_, index) => ({ id: index + 1 })),
  ),
);
beforeEach(async () => {
  for (const table of ['receipt', 'label', 'note', 'line', 'orders', 'address']) {
    await db.dataSource.query(`DELETE FROM ${table}`);
  }
});

const serializerOf = (entity, writable, more = {}) =>
  new ModelSerializer<any>(entity, { fields: [], writable, ...more });
const notes = serializerOf(Note, ['code', 'text']);
const lines = serializerOf(Line, ['quantity', 'product', 'order', { notes: { nested: notes } }]);
const FIELDS = [
  'id',
  'status',
  'version',
  'lines.id',
  'lines.quantity',
  'lines.product.id',
  'lines.notes.code',
  'lines.notes.text',
  'labels.language',
  'labels.text',
  'address.id',
  'address.city',
  'receipt.id',
  'receipt.text',
];

function serve({ missing = undefined, policies = [], members = {}, limits = {}, view = {}, ...more }: any = {}) {
  const nested = {
    lines: { nested: lines, missing },
    labels: { nested: serializerOf(Label, ['language', 'text']) },
    address: { nested: serializerOf(Address, ['city']) },
    receipt: { nested: serializerOf(Receipt, ['text']) },
  };
  const serializer = serializerOf(Order, ['status', nested], { fields: FIELDS, ...more });
  const View = (BulkModelMixin(ModelController as any) as any).asView({
    path: 'orders',
    entity: Order,
    serializer,
    ...view,
  });
  Object.assign(View.prototype, members);
  return db.serve({ controllers: [View], options: { policies, limits } });
}

const ORDER = {
  lines: [
    { quantity: 1, product: 1, notes: [{ code: 'a', text: 'wrap' }] },
    { quantity: 2, product: 2 },
  ],
  labels: [{ language: 'en', text: 'Gift' }],
  address: { city: 'Oslo' },
  receipt: { text: 'paid' },
};

async function start(options?) {
  const order = (await (await serve()).post('/orders', ORDER)).body;
  return {
    app: await serve(options),
    order,
    url: `/orders/${order.id}`,
    first: order.lines[0],
    second: order.lines[1],
  };
}

const storedLines = async () =>
  (await db.dataSource.manager.find(Line, { order: { id: 'ASC' }, loadRelationIds: true })).map(
    ({ quantity, order }) => [quantity, order],
  );
const writes = () => db.queries.filter((sql) => /^(?:INSERT|UPDATE|DELETE)/.test(sql));

test('a create stores children of every kind, at any depth', async () => {
  const { order } = await start();
  expect(order).toMatchObject({
    ...ORDER,
    lines: ORDER.lines.map((line) => ({ ...line, product: { id: line.product } })),
  });
  expect(await storedLines()).toEqual([
    [1, order.id],
    [2, order.id],
  ]);
});

test.each([
  ['with no policy', {}],
  [
    'when no child may be written',
    { policies: [Line, Note, Label, Address, Receipt].map((entity) => policy(entity, { read: true, write: false })) },
  ],
  ['when children are shown by id', { fields: ['id', 'lines', 'address', 'receipt'] }],
  ['under a schema that drops their keys', { input: z.object({ lines: z.array(z.object({ quantity: z.number() })) }) }],
])('GET and then PUT writes nothing %s', async (_name, options) => {
  const { app, url } = await start(options);
  const shown = (await app.get(url)).body;
  expect(shown.lines).toHaveLength(2);
  db.queries.length = 0;
  expect([(await app.put(url, shown)).body, writes()]).toEqual([shown, []]);
});

describe('in an array', () => {
  test('an item with a key changes its child, one with none creates, and a child that is left out is deleted', async () => {
    const { app, url, order, first } = await start();
    const { body } = await app.patch(url, {
      lines: [
        { id: first.id, quantity: 5 },
        { quantity: 7, product: 2 },
      ],
    });
    expect(body.lines[0]).toEqual({ ...first, quantity: 5 });
    expect(await storedLines()).toEqual([
      [5, order.id],
      [7, order.id],
    ]);
    expect([body.labels, body.address]).toEqual([order.labels, order.address]);
  });

  test.each([
    ['keep', true],
    ['unlink', false],
  ])('missing: %s', async (missing, isLinked) => {
    const { app, url, order, first } = await start({ missing });
    await app.patch(url, { lines: [first.id] });
    expect(await storedLines()).toEqual([
      [1, order.id],
      [2, isLinked ? order.id : null],
    ]);
  });

  test('a child that can be soft-deleted is, and an unused writable key creates', async () => {
    const { app, url, first, second } = await start();
    await app.patch(url, { lines: [{ id: first.id, notes: [{ code: 'b', text: 'new' }] }, second.id] });
    const stored = await db.dataSource.manager.find(Note, { withDeleted: true, order: { code: 'ASC' } });
    expect(stored.map(({ code, deletedAt }) => [code, deletedAt !== null])).toEqual([
      ['a', true],
      ['b', false],
    ]);
  });

  test("a key that includes the parent's needs only its own part", async () => {
    const { app, url } = await start();
    const labels = [
      { language: 'de', text: 'Gabe' },
      { language: 'en', text: 'Present' },
    ];
    expect((await app.patch(url, { labels })).body.labels).toEqual(labels);
  });

  test("another parent's child is refused as a missing one is, and a child cannot be moved", async () => {
    const { app, url, order, first, second } = await start();
    const other = (
      await app.post('/orders', { lines: [{ quantity: 9, product: 1, notes: [{ code: 'z', text: 'mine' }] }] })
    ).body;
    const foreign = other.lines[0].id;
    const { body } = await app.patch(url, {
      lines: [{ id: foreign }, { id: 99_999 }, { id: first.id, notes: [{ code: 'z', text: 'stolen' }] }, first.id],
    });
    expect(body.errors).toEqual({
      'lines.0.id': [`There is no row with the id ${foreign}.`],
      'lines.1.id': ['There is no row with the id 99999.'],
      'lines.2.notes.0.code': ['There is no row with the id z.'],
      'lines.3.id': ['An earlier item names the same row.'],
    });
    await app.patch(url, { lines: [{ id: first.id, order: other.id }, second.id] });
    expect(await storedLines()).toEqual([
      [1, order.id],
      [2, order.id],
      [9, other.id],
    ]);
  });
});

describe('a one-to-one', () => {
  test.each([
    ['address', 'city', Address],
    ['receipt', 'text', Receipt],
  ])('%s is changed, replaced and removed', async (name, field, entity) => {
    const { app, url, order } = await start();
    const send = async (value) => (await app.patch(url, { [name]: value })).body[name];
    expect(await send({ id: order[name].id, [field]: 'changed' })).toEqual({ id: order[name].id, [field]: 'changed' });
    const replaced = await send({ [field]: 'new' });
    expect(await db.dataSource.manager.find(entity)).toMatchObject([replaced]);
    expect(replaced.id).not.toBe(order[name].id);
    expect([await send(null), await db.dataSource.manager.count(entity)]).toEqual([null, 0]);
  });

  test('that is hidden survives GET and then PUT', async () => {
    const { app, url, order } = await start({
      policies: [Address, Receipt].map((entity) => policy(entity, { read: false })),
    });
    expect((await app.put(url, (await app.get(url)).body)).body).toMatchObject({ address: null, receipt: null });
    expect((await (await serve()).get(url)).body).toEqual(order);
  });
});

describe('errors', () => {
  test('are keyed by their place, also in a bulk write', async () => {
    const app = await serve();
    const sent = {
      lines: [{ quantity: 1, product: 1 }, 'x', { quantity: 'many', notes: [{}] }, null],
      labels: {},
      address: {},
    };
    const keys = [
      'lines.1.id',
      'lines.2.quantity',
      'lines.2.product',
      'lines.2.notes.0.code',
      'lines.2.notes.0.text',
      'lines.3',
      'labels',
      'address.city',
    ];
    expect(Object.keys((await app.post('/orders', sent)).body.errors)).toEqual(keys);
    expect(Object.keys((await app.post('/orders/bulk', [{}, sent])).body.errors)).toEqual(
      keys.map((key) => `1.${key}`),
    );
  });

  test('of a unique clash name the child, and nothing is stored', async () => {
    const app = await serve();
    const { status, body } = await app.post('/orders/bulk', [
      {},
      { ...ORDER, lines: [1, 2].map((quantity) => ({ quantity, product: 1 })) },
    ]);
    expect([status, Object.keys(body.errors)]).toEqual([409, ['1.lines.1.product']]);
    expect([await db.dataSource.manager.count(Order), await db.dataSource.manager.count(Address)]).toEqual([0, 0]);
  });

  test("come from the parent's validate, which sees the children's values", async () => {
    const validate = ({ lines: sent }) => {
      throw new ValidationError(`${sent.map(({ quantity, product }) => quantity * product.id)}`);
    };
    expect((await (await serve({ validate })).post('/orders', ORDER)).body.errors).toEqual({ __all__: ['1,4'] });
  });
});

describe("the child's policy", () => {
  test('leaves hidden children alone', async () => {
    const { app, url, order, second } = await start({ policies: [policy(Line, { read: () => Q({ secret: false }) })] });
    await db.dataSource.manager.update(Line, second.id, { secret: true });
    expect((await app.patch(url, { lines: [{ id: second.id, quantity: 3 }] })).status).toBe(400);
    expect((await app.patch(url, { lines: [] })).body.lines).toEqual([]);
    expect(await storedLines()).toEqual([[2, order.id]]);
  });

  test.each([
    ['a change', ({ first, second }) => [first.id, { id: second.id, quantity: 1 }]],
    ['a change that leaves the rule', ({ first, second }) => [{ id: first.id, quantity: 2 }, second.id]],
    ['a create', ({ first, second }) => [first.id, second.id, { quantity: 2, product: 3 }]],
    ['a delete', ({ first }) => [first.id]],
  ])('refuses %s, and the parent stays as it was', async (_name, linesOf) => {
    const started = await start({ policies: [policy(Line, { read: true, write: () => Q({ quantity: 1 }) })] });
    const { app, url, order, second } = started;
    expect((await app.patch(url, { status: 'sent', lines: linesOf(started) })).status).toBe(403);
    expect((await app.get(url)).body).toEqual(order);
    expect((await app.patch(url, { lines: [second.id, { quantity: 1, product: 3 }] })).status).toBe(200);
  });

  test('is checked before the parent changes', async () => {
    const { app, url, order } = await start({
      policies: [policy(Line, { read: true, write: () => Q({ order__status: 'open' }) })],
    });
    expect((await app.patch(url, { status: 'open', lines: [] })).status).toBe(403);
    expect((await app.get(url)).body).toEqual(order);
  });
});

test("a child's validate can set a column that is not writable, on new children alone", async () => {
  const { url, first } = await start();
  const validate = (data, { instance }) => {
    if (!instance) data.secret = true;
  };
  const nested = serializerOf(Line, ['quantity', 'product'], { validate });
  const app = await serve({ writable: [{ lines: { nested } }] });
  const body = {
    lines: [
      { id: first.id, quantity: 5 },
      { quantity: 6, product: 3 },
    ],
  };
  expect((await app.patch(url, body)).status).toBe(200);
  expect(await db.dataSource.manager.find(Line, { order: { id: 'ASC' } })).toMatchObject([
    { quantity: 5, secret: false },
    { quantity: 6, secret: true },
  ]);
});

test('postSave sees the stored children, and may save the parent again', async () => {
  const postSave = (_request, order, _created, { manager }) =>
    manager.save(Object.assign(order, { status: `${order.lines.map(({ quantity }) => quantity)}` }));
  const { app, url, order, first } = await start({ members: { postSave } });
  expect((await app.patch(url, { lines: [first.id, { quantity: 8, product: 3 }] })).body.status).toBe('1,8');
  expect(await storedLines()).toEqual([
    [1, order.id],
    [8, order.id],
  ]);
});

test('of two racing writers, the children of one remain', async () => {
  const { app, url } = await start();
  const replies = await Promise.all(
    [3, 4, 5].map((product) => app.patch(url, { lines: [{ quantity: product, product }] })),
  );
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
  const stored = await storedLines();
  expect(stored).toHaveLength(1);
  expect([3, 4, 5]).toContain(stored[0][0]);
});

test('bulkItems bounds the rows of the whole body', async () => {
  const app = await serve({ limits: { bulkItems: 7 } });
  expect((await app.post('/orders', ORDER)).status).toBe(201);
  db.queries.length = 0;
  expect((await app.post('/orders/bulk', [ORDER, {}])).body.message[0]).toContain('7');
  expect(db.queries).toEqual([]);
});

test('the queries that validate a body do not grow with its rows', async () => {
  const app = await serve();
  const queriesFor = async (count: number) => {
    const made = Array.from({ length: count }, (_, index) => ({
      quantity: 1,
      product: index + 1,
      notes: [{ code: `${count}-${index}`, text: 'x' }],
    }));
    const order = (await app.post('/orders', { lines: made })).body;
    expect(order.lines).toHaveLength(count);
    db.queries.length = 0;
    expect((await app.put(`/orders/${order.id}`, { ...order, status: null })).status).toBe(400);
    return db.queries.length;
  };
  expect(await queriesFor(40)).toBe(await queriesFor(2));
});

test.each([
  [Line, { product: { nested: notes } }, {}, 'must be a one-to-many or a one-to-one'],
  [Order, { lines: { nested: notes } }, {}, 'a ModelSerializer of Line'],
  [Order, { lines: { nested: undefined } }, {}, 'declared before this one'],
  [Line, { notes: { nested: notes, missing: 'unlink' } }, {}, 'may not be NULL'],
  [Order, { lines: { nested: lines } }, { atomic: false }, 'needs a transaction'],
])('mistake %# stops the boot', async (entity, field, more, message) => {
  const View = ModelController.asView<any>({ path: 'x', entity, serializer: serializerOf(entity, [field]), ...more });
  await expect(db.serve([View])).rejects.toThrow(message);
});
