import { describe, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer, policy, Q } from 'nestjs-filternaut';
import {
  AfterLoad,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  RelationId,
} from 'typeorm';
import { useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY } from '../support/database.js';

@Entity()
class Port {
  @PrimaryGeneratedColumn() id: number;
  @Column() name: string;
  @Column({ default: false }) secret: boolean;
  @OneToMany(() => Ship, (ship) => ship.home) ships: Relation<Ship>[];
  @RelationId((port: Port) => port.ships) shipIds: number[];
}

@Entity()
class Ship {
  @PrimaryGeneratedColumn() id: number;
  @Column() name: string;
  @Column({ default: false }) secret: boolean;
  @ManyToOne(() => Port, (port) => port.ships) home: Relation<Port>;
  @ManyToMany(() => Port) @JoinTable() calls: Relation<Port>[];
  @RelationId((ship: Ship) => ship.home) homeKey: number;
  @RelationId((ship: Ship) => ship.calls) callIds: number[];
  voyage: string;

  get callCount() {
    return this.callIds.length;
  }

  @AfterLoad()
  describe() {
    this.voyage = `${this.homeKey} to ${this.callIds?.toSorted()}`;
  }
}

@Entity()
class Buoy {
  @PrimaryGeneratedColumn() id: number;
  @Column() colour: string = 'red';
  @ManyToOne(() => Port) port: Relation<Port> | null = null;
}

@Entity()
class Crane {
  @PrimaryGeneratedColumn() id: number;
  @Column({ type: 'int', name: 'port', nullable: true }) @ManyToOne(() => Port) @JoinColumn({ name: 'port' }) port: any;
}

@Entity()
class Charter {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Port, { createForeignKeyConstraints: false }) @JoinColumn({ name: 'subject' }) port: Relation<Port>;
  @ManyToOne(() => Ship, { createForeignKeyConstraints: false }) @JoinColumn({ name: 'subject' }) ship: Relation<Ship>;
}

@Entity('declaration_of_goods_carried_in_bulk')
class Declaration {
  @PrimaryGeneratedColumn() id: number;
  @Column() theNameOfTheOfficerWhoInspectedTheHoldOnArrival: string;
  @Column() theNameOfTheOfficerWhoInspectedTheHoldOnDeparture: string;
  @ManyToOne(() => Declaration) theDeclarationThatThisOneCorrects: Relation<Declaration>;
}

const CASELESS =
  DB === 'postgres' ? { type: 'citext' as const } : { collation: MYSQL_FAMILY ? 'utf8mb4_general_ci' : 'NOCASE' };

@Entity()
class Flag {
  @PrimaryColumn(CASELESS) code: string;
  @OneToMany(() => Yacht, (yacht) => yacht.flag) yachts: Relation<Yacht>[];
}

@Entity()
class Yacht {
  @PrimaryGeneratedColumn() id: number;
  @Column({ ...CASELESS, nullable: true }) flagCode: string;
  @ManyToOne(() => Flag, (flag) => flag.yachts) flag: Relation<Flag>;
}

const db = useDatabase([Port, Ship, Buoy, Crane, Charter, Declaration, Flag, Yacht], async ({ manager }) => {
  const ports = await manager.save(Port, [{ name: 'Hull' }, { name: 'Cork' }, { name: 'Scapa', secret: true }]);
  await manager.save(Ship, { name: 'Tern', home: ports[0], calls: [ports[1], ports[2]] });
  await manager.save(Ship, { name: 'Skua', home: ports[0], secret: true });
  await manager.insert(Buoy, [{ colour: 'green', port: ports[1] }, { colour: 'black' }]);
  await manager.insert(Crane, [{ port: ports[1] }, { port: null }]);
  await manager.query('INSERT INTO charter (subject) VALUES (2), (3)');
  const first = await manager.save(Declaration, {
    theNameOfTheOfficerWhoInspectedTheHoldOnArrival: 'Ann',
    theNameOfTheOfficerWhoInspectedTheHoldOnDeparture: 'Bob',
  });
  await manager.save(Declaration, {
    theNameOfTheOfficerWhoInspectedTheHoldOnArrival: 'Cy',
    theNameOfTheOfficerWhoInspectedTheHoldOnDeparture: 'Di',
    theDeclarationThatThisOneCorrects: first,
  });
  await manager.insert(Flag, [{ code: 'NO' }, { code: 'SE' }]);
  await manager.insert(Yacht, [{ flagCode: 'NO' }, { flagCode: 'no' }]);
});

function serve(entity, fields, { writable, queryset, policies, ...more }: any = {}) {
  const serializer = fields && new ModelSerializer(entity, { fields, writable });
  const View = ModelController.asView({ path: 'x', entity, serializer, ...more });
  if (queryset) View.prototype.getQueryset = () => queryset(db.dataSource.createQueryBuilder(entity, 'main'));
  return db.serve({ controllers: [View], options: { policies } });
}

/** Arrays of ids come in no particular order. */
const withSortedIds = (row) =>
  JSON.parse(JSON.stringify(row), (_, value) =>
    Array.isArray(value) && typeof value[0] === 'number' ? value.toSorted() : value,
  );

/** Checks that the list shows these rows, and that the first row's detail agrees. */
async function expectRows(app, rows: object[], first: unknown = 1) {
  expect(withSortedIds(await app.rows('/x'))).toEqual(rows);
  expect(withSortedIds((await app.get(`/x/${first}`)).body)).toEqual(rows[0]);
}

const policies = [Port, Ship].map((entity) => policy(entity, { read: () => Q({ secret: false }) }));

describe('a @RelationId', () => {
  test('is a name in fields, for each kind of relation', async () => {
    await expectRows(await serve(Ship, ['homeKey', 'callIds']), [
      { homeKey: 1, callIds: [2, 3] },
      { homeKey: 1, callIds: [] },
    ]);
    await expectRows(await serve(Port, ['shipIds']), [{ shipIds: [1, 2] }, { shipIds: [] }, { shipIds: [] }]);
  });

  test('is filled on a related row', async () => {
    await expectRows(await serve(Buoy, ['port.shipIds']), [{ port: { shipIds: [] } }, { port: null }]);
    expect(withSortedIds(await (await serve(Port, ['ships.callIds'])).rows('/x'))[0]).toEqual({
      ships: [{ callIds: [2, 3] }, { callIds: [] }],
    });
  });

  test('is filled with no serializer, as find fills it', async () => {
    await expectRows(
      await serve(Ship, undefined),
      withSortedIds(await db.dataSource.manager.find(Ship, { order: { id: 'ASC' } })),
    );
  });

  test('is filled before a getter or an @AfterLoad reads it', async () => {
    await expectRows(await serve(Ship, ['callCount', 'voyage']), [
      { callCount: 2, voyage: '1 to 2,3' },
      { callCount: 0, voyage: '1 to ' },
    ]);
  });

  test('leaves out the rows that a policy hides', async () => {
    await expectRows(await serve(Ship, ['callIds', 'callCount', 'voyage'], { policies }), [
      { callIds: [2], callCount: 1, voyage: '1 to 2' },
    ]);
    await expectRows(await serve(Port, ['shipIds'], { policies }), [{ shipIds: [1] }, { shipIds: [] }]);
  });

  test('is in the reply to a write', async () => {
    const app = await serve(Ship, ['callIds'], { writable: ['name'], policies });
    expect((await app.patch('/x/1', { name: 'Tern' })).body).toEqual({ callIds: [2] });
  });
});

describe('loadRelationIdAndMap', () => {
  const queryset = (builder) => builder.loadRelationIdAndMap('main.stops', 'main.calls');
  const fields = [{ stops: (ship) => ship.stops }];

  test('fills the property that a function reads', async () => {
    await expectRows(await serve(Ship, fields, { queryset }), [{ stops: [2, 3] }, { stops: [] }]);
  });

  test('leaves out the rows that a policy hides', async () => {
    await expectRows(await serve(Ship, fields, { queryset, policies }), [{ stops: [2] }]);
  });
});

test('a subscriber that is added after the boot changes lists as it changes details', async () => {
  const app = await serve(Buoy, ['colour']);
  await expectRows(app, [{ colour: 'green' }, { colour: 'black' }]);
  db.dataSource.subscribers.push({ listenTo: () => Buoy, afterLoad: (buoy) => void (buoy.colour += '!') });
  await expectRows(app, [{ colour: 'green!' }, { colour: 'black!' }]).finally(() => db.dataSource.subscribers.pop());
});

describe("a property's initializer", () => {
  const rows = [
    { colour: 'green', port: 2 },
    { colour: 'black', port: null },
  ];

  test('is not shown in place of the stored value', async () => {
    await expectRows(await serve(Buoy, ['colour', 'port']), rows);
    await expectRows(await serve(Buoy, [{ colour: (buoy) => buoy.colour }, 'port']), rows);
  });

  test('is not shown in place of a column that getQueryset leaves out', async () => {
    await expectRows(await serve(Buoy, ['colour', 'port'], { queryset: (builder) => builder.select('main.id') }), rows);
  });

  test('does not clear a link when another field is written', async () => {
    const app = await serve(Buoy, ['colour'], { writable: ['colour'] });
    for (const colour of ['white', 'green']) expect((await app.patch('/x/1', { colour })).body).toEqual({ colour });
    expect((await db.dataSource.manager.findOne(Buoy, { where: { id: 1 }, relations: { port: true } })).port.id).toBe(
      2,
    );
  });
});

test('a property that is both a column and a relation shows its id, or its row', async () => {
  await expectRows(await serve(Crane, ['port']), [{ port: 2 }, { port: null }]);
  await expectRows(await serve(Crane, ['port.name']), [{ port: { name: 'Cork' } }, { port: null }]);
  await expectRows(await serve(Crane, ['port.name', { id: (crane) => crane.id }]), [
    { id: 1, port: { name: 'Cork' } },
    { id: 2, port: null },
  ]);
});

test('relations that share a column each show their own row', async () => {
  await expectRows(await serve(Charter, ['port.name', 'ship.name']), [
    { port: { name: 'Cork' }, ship: { name: 'Skua' } },
    { port: { name: 'Scapa' }, ship: null },
  ]);
});

test.each([
  ['the columns are read', undefined],
  [
    'getQueryset joins',
    (builder) =>
      builder.leftJoinAndSelect('main.theDeclarationThatThisOneCorrects', 'theDeclarationThatThisOneCorrects'),
  ],
])('names that TypeORM shortens keep their values when %s', async (_, queryset) => {
  const [arrival, departure] = ['Arrival', 'Departure'].map(
    (when) => `theNameOfTheOfficerWhoInspectedTheHoldOn${when}`,
  );
  const fields = [{ arrival, departure, earlier: `theDeclarationThatThisOneCorrects.${departure}` }];
  await expectRows(await serve(Declaration, fields, { queryset }), [
    { arrival: 'Ann', departure: 'Bob', earlier: null },
    { arrival: 'Cy', departure: 'Di', earlier: 'Bob' },
  ]);
});

describe('a key that the database compares without case', () => {
  test('finds the children that spell it differently', async () => {
    const app = await serve(Flag, ['code', 'yachts']);
    await expectRows(
      app,
      [
        { code: 'NO', yachts: [1, 2] },
        { code: 'SE', yachts: [] },
      ],
      'no',
    );
  });

  test("shows the parent's own spelling", async () => {
    await expectRows(await serve(Yacht, ['flag']), [{ flag: 'NO' }, { flag: 'NO' }]);
  });

  test('links by either spelling', async () => {
    const app = await serve(Yacht, ['id', 'flag'], { writable: ['flag'] });
    const { status, body } = await app.post('/x', { flag: 'se' });
    await db.dataSource.manager.delete(Yacht, 3);
    expect([status, body]).toEqual([201, { id: 3, flag: 'SE' }]);
  });
});
