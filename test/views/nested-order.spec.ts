// Nested writes whose rows depend on each other, and whose size must not matter.
import { beforeEach, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer, policy, Q } from 'nestjs-filternaut';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  Unique,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Flag {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 9, unique: true }) code: string;
}

@Entity()
class Ship {
  @PrimaryColumn('int') id: number;
  @OneToMany(() => Deck, 'ship') decks: any[];
  @OneToMany(() => Sailor, 'ship') sailors: any[];
  @OneToOne(() => Flag) @JoinColumn() flag: any;
  @OneToOne(() => Logbook, 'ship') logbook: any;
}

@Entity()
class Logbook {
  @PrimaryColumn('int') id: number;
  @DeleteDateColumn() deleted: Date;
  @OneToOne(() => Ship, 'logbook') @JoinColumn() ship: any;
}

@Entity()
@Unique(['ship', 'level'])
class Deck {
  @PrimaryColumn('int') id: number;
  @Column('int') level: number;
  @ManyToOne(() => Ship, 'decks') ship: any;
  @OneToMany(() => Cabin, 'deck') cabins: any[];
}

@Entity()
class Cabin {
  @PrimaryColumn('int') id: number;
  @Column('int', { default: 1 }) beds: number;
  @ManyToOne(() => Deck, 'cabins', { nullable: false }) deck: any;
}

@Entity()
class Sailor {
  @PrimaryColumn('int') id: number;
  @ManyToOne(() => Ship, 'sailors') ship: any;
  @ManyToOne(() => Deck, { onDelete: 'CASCADE' }) deck: any;
}

const db = useDatabase([Flag, Ship, Logbook, Deck, Cabin, Sailor]);

beforeEach(async () => {
  const { manager } = db.dataSource;
  for (const table of ['sailor', 'cabin', 'deck', 'logbook', 'ship', 'flag']) {
    await manager.query(`DELETE FROM ${table}`);
  }
  const ship = { id: 1 };
  await manager.insert(Flag, { id: 1, code: 'NO' });
  await manager.insert(Ship, { id: 1, flag: { id: 1 } });
  await manager.insert(Logbook, { id: 1, ship });
  await manager.insert(
    Deck,
    [1, 2].map((id) => ({ id, level: id, ship })),
  );
  await manager.insert(
    Cabin,
    [1, 2].map((id) => ({ id, beds: id, deck: { id: 1 } })),
  );
  await manager.insert(Sailor, { id: 1, ship, deck: { id: 2 } });
});

const nested = (entity, writable: any[], more = {}) => ({
  nested: new ModelSerializer<any>(entity, { fields: ['id'], writable: ['id', ...writable] }),
  ...more,
});

function serve({ order = ['decks', 'sailors'], missing = 'delete', policies = [] as any[] } = {}) {
  const fields = {
    decks: nested(Deck, ['level', { cabins: nested(Cabin, ['beds'], { missing }) }]),
    sailors: nested(Sailor, ['deck']),
  };
  const writable = [
    ...order.map((name) => ({ [name]: fields[name] })),
    { flag: nested(Flag, ['code']) },
    { logbook: nested(Logbook, []) },
  ];
  const serializer = new ModelSerializer<any>(Ship, { fields: ['id'], writable });
  return db.serve({
    controllers: [ModelController.asView<any>({ path: 'ships', entity: Ship, serializer })],
    options: { policies },
  });
}

const stored = async (entity, column = 'id') =>
  (await db.dataSource.manager.find<any>(entity, { order: { id: 'ASC' }, loadRelationIds: true })).map(
    (row) => row[column],
  );

test('a new child takes a unique value that a later item gives up', async () => {
  const decks = [
    { id: 3, level: 1 },
    { id: 1, level: 2 },
    { id: 2, level: 9 },
  ];
  expect((await (await serve()).patch('/ships/1', { decks })).status).toBe(200);
  expect(await stored(Deck, 'level')).toEqual([2, 9, 1]);
});

test.each([[['decks', 'sailors']], [['sailors', 'decks']]])(
  'a row that is re-pointed survives the cascade of the row that it left, with writable in the order %j',
  async (order) => {
    const app = await serve({ order });
    expect((await app.patch('/ships/1', { decks: [1], sailors: [{ id: 1, deck: 1 }] })).status).toBe(200);
    expect([await stored(Deck), await stored(Sailor, 'deck')]).toEqual([[1], [1]]);
  },
);

test('a child that is left out takes its nested rows with it', async () => {
  expect((await (await serve()).patch('/ships/1', { decks: [2] })).status).toBe(200);
  expect([await stored(Deck), await stored(Cabin)]).toEqual([[2], []]);
});

test.each([
  ['may not be deleted', 403, { policies: [policy(Cabin, { read: true, write: () => Q({ beds: 1 }) })] }],
  ['is hidden', 409, { policies: [policy(Cabin, { read: () => Q({ beds: 1 }) })] }],
  ['is to be kept', 409, { missing: 'keep' }],
])('a child stays if one of its nested rows %s', async (_, status, setup) => {
  expect((await (await serve(setup)).patch('/ships/1', { decks: [2] })).status).toBe(status);
  expect([await stored(Deck), await stored(Cabin)]).toEqual([
    [1, 2],
    [1, 2],
  ]);
});

test.each([[[1]], [[1, 2, { id: 3 }]], [[1, { id: 2, beds: 7 }]]])(
  'the nested rows of a child that the caller may not write cannot become %j',
  async (cabins) => {
    const app = await serve({ policies: [policy(Deck, { read: true, write: () => Q({ level: 2 }) })] });
    expect((await app.patch('/ships/1', { decks: [{ id: 1, cabins: [1, 2] }, 2] })).status).toBe(200);
    expect((await app.patch('/ships/1', { decks: [{ id: 1, cabins }, 2] })).status).toBe(403);
    expect(await stored(Cabin, 'beds')).toEqual([1, 2]);
  },
);

test("a child's policy is checked once the whole write is stored", async () => {
  const write = (_, kind) => kind !== 'create' || Q({ cabins__beds: 4 });
  const app = await serve({ policies: [policy(Deck, { read: true, write })] });
  const add = async (beds) =>
    (await app.patch('/ships/1', { decks: [1, 2, { id: 3, level: 3, cabins: [{ id: 3, beds }] }] })).status;
  expect([await add(3), await stored(Deck), await add(4), await stored(Deck)]).toEqual([403, [1, 2], 200, [1, 2, 3]]);
});

test('a one-to-one whose key the parent holds is replaced by a child with the same unique value', async () => {
  expect((await (await serve()).patch('/ships/1', { flag: { id: 2, code: 'NO' } })).status).toBe(200);
  expect([await stored(Flag), await stored(Ship, 'flag')]).toEqual([[2], [2]]);
});

test('a one-to-one that was soft-deleted earlier makes way for its successor', async () => {
  await db.dataSource.manager.softDelete(Logbook, 1);
  expect((await (await serve()).patch('/ships/1', { logbook: { id: 2 } })).status).toBe(200);
  expect([await stored(Logbook), await stored(Logbook, 'ship')]).toEqual([[2], [1]]);
});

/** The statements of a request, and the most rows that one of them gave. */
async function workOf(send: () => Promise<{ status: number }>) {
  const sizes: number[] = [];
  const subscriber = { afterQuery: ({ rawResults }) => void sizes.push((rawResults?.rows ?? rawResults)?.length ?? 0) };
  db.dataSource.subscribers.push(subscriber);
  const { status } = await send().finally(() => db.dataSource.subscribers.pop());
  return { status, statements: sizes.length, mostRows: Math.max(...sizes) };
}

const cabinsFrom = (first: number, length: number) => Array.from({ length }, (_, index) => ({ id: first + index }));

test('200 children are replaced in a few statements', async () => {
  const app = await serve();
  const replace = (first) => app.patch('/ships/1', { decks: [{ id: 1, cabins: cabinsFrom(first, 200) }, 2] });
  await replace(100);
  const { status, statements } = await workOf(() => replace(300));
  expect([status, await stored(Cabin)]).toEqual([200, cabinsFrom(300, 200).map(({ id }) => id)]);
  // Where an INSERT cannot return its rows, TypeORM inserts each by itself and reads its defaults.
  expect(statements).toBeLessThan(db.dataSource.driver.isReturningSqlSupported('insert') ? 30 : 430);
});

test('adding a child reads none of those that stay', async () => {
  await db.dataSource.manager.insert(
    Cabin,
    cabinsFrom(100, 400).map((cabin) => ({ ...cabin, deck: { id: 1 } })),
  );
  const app = await serve({ missing: 'keep' });
  const { status, mostRows } = await workOf(() =>
    app.patch('/ships/1', { decks: [{ id: 1, cabins: [{ id: 3 }] }, 2] }),
  );
  expect([status, (await stored(Cabin)).length]).toEqual([200, 403]);
  expect(mostRows).toBeLessThan(10);
});
