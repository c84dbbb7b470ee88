import { describe, expect, test } from '@jest/globals';
import {
  CursorPagination,
  FilterSetBackend,
  ListController,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  ReadOnlyModelController,
} from 'nestjs-filternaut';
import {
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { useDatabase } from '../support/app.js';
import { DB, openDatabase } from '../support/database.js';

class Address {
  @Column({ nullable: true }) city: string;
  @Column({ nullable: true }) postCode: string;
}

@Entity('group')
class Shelf {
  @PrimaryColumn() room: string;
  @PrimaryColumn() order: number;
  @Column({ name: 'select', default: 0 }) year: number;
  @Column(() => Address) address: Address;
  @OneToMany(() => Thing, (thing) => thing.shelf) things: Relation<Thing>[];
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Thing {
  @PrimaryGeneratedColumn() code: number;
  @Column() name: string;
  @ManyToOne(() => Shelf, (shelf) => shelf.things) shelf: Relation<Shelf>;
  @ManyToOne(() => Thing) theThingThatThisOneIsKeptInsideOf: Relation<Thing>;
  @OneToOne(() => Label, (label) => label.thing) label: Promise<Relation<Label>>;
}

@ChildEntity()
class Lamp extends Thing {
  @Column({ nullable: true }) watts: number;
}

@Entity()
class Label {
  @PrimaryColumn() text: string;
  @OneToOne(() => Thing, (thing) => thing.label) @JoinColumn() thing: Relation<Thing>;
}

@ViewEntity({
  expression: (dataSource) =>
    dataSource.createQueryBuilder().select('t.code', 'id').addSelect('t.name', 'name').from(Thing, 't'),
})
class Listing {
  @ViewColumn() id: number;
  @ViewColumn() name: string;
}

const Plain = new EntitySchema<any>({
  name: 'Plain',
  columns: { id: { type: Number, primary: true }, word: { type: String } },
});

class SnakeCase extends DefaultNamingStrategy {
  columnName(property, custom, prefixes) {
    return super.columnName(property, custom, prefixes).replaceAll(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

async function seed({ manager }) {
  const shelves = await manager.save(Shelf, [
    { room: 'a', order: 1, year: 1999, address: { city: 'Oslo' } },
    { room: 'a', order: 2, year: 2005, address: { city: 'Lyon' } },
    { room: 'b', order: 1, year: 1999, address: {} },
  ]);
  let outer = null;
  for (const [index, name] of ['crate', 'box', 'bag', 'pouch', 'tin'].entries()) {
    outer = await manager.save(Thing, { name, shelf: shelves[index % 2], theThingThatThisOneIsKeptInsideOf: outer });
  }
  const lamp = await manager.save(
    Lamp,
    manager.create(Lamp, { name: 'torch', watts: 3, shelf: shelves[1], theThingThatThisOneIsKeptInsideOf: outer }),
  );
  await manager.save(Label, { text: 'fragile', thing: lamp });
  await manager.insert(Plain, [
    { id: 1, word: 'one' },
    { id: 2, word: 'two' },
  ]);
}

const ENTITIES = [Shelf, Thing, Lamp, Label, Listing, Plain];
const db = useDatabase(ENTITIES, seed, { namingStrategy: new SnakeCase() });
const backends = [FilterSetBackend, OrderingBackend];
const view = (entity, fields, { writable, ...more }: any = {}, base: any = ListController) =>
  base.asView({ path: 'x', entity, backends, serializer: new ModelSerializer(entity, { fields, writable }), ...more });

describe('a composite key with reserved words and an embedded entity', () => {
  const shelves = (more = {}) =>
    view(
      Shelf,
      ['room', 'order', 'address', 'things.name'],
      {
        filterFields: ['address.city', 'things.name'],
        orderingFields: ['address.city'],
        lookupFields: ['room', 'order'],
        writable: ['room', 'order', 'address'],
        ...more,
      },
      ModelController,
    );

  test('is filtered, shown with its children and looked up', async () => {
    const app = await db.serve([shelves()]);
    const row = {
      room: 'a',
      order: 2,
      address: { city: 'Lyon', postCode: null },
      things: [{ name: 'box' }, { name: 'pouch' }, { name: 'torch' }],
    };
    expect([await app.rows('/x?things__name=box&address__city=Lyon'), (await app.get('/x/a/2')).body]).toEqual([
      [row],
      row,
    ]);
  });

  test('is walked by a cursor', async () => {
    const app = await db.serve([shelves({ pagination: new CursorPagination({ pageSize: 2 }) })]);
    const first = (await app.get('/x?ordering=-address__city')).body;
    expect([...first.results, ...(await app.rows(first.next))].map(({ room, order }) => room + order)).toEqual([
      'b1',
      'a1',
      'a2',
    ]);
  });

  test('is written, and never overwritten by a POST', async () => {
    const app = await db.serve([shelves()]);
    expect((await app.post('/x', { room: 'c', order: 1, address: { city: 'Pune' } })).status).toBe(201);
    expect((await app.post('/x', { room: 'c', order: 1, address: { city: 'Other' } })).status).toBe(409);
    expect((await app.patch('/x/c/1', { address: { postCode: '411' } })).body.address).toEqual({
      city: 'Pune',
      postCode: '411',
    });
    expect((await app.patch('/x/c/1', { order: 7, address: 'x' })).body.errors).toMatchObject({
      order: ['This field cannot be changed.'],
      'address.city': [expect.any(String)],
    });
    expect((await app.delete('/x/c/1')).status).toBe(204);
  });

  test('needs @LookupField for a detail route', async () => {
    await expect(db.serve([ReadOnlyModelController.asView({ path: 'x', entity: Shelf })])).rejects.toThrow(
      "@LookupField('room', 'order')",
    );
  });
});

test('a path five relations deep with long names is filtered, ordered by and shown', async () => {
  const deep = `${'theThingThatThisOneIsKeptInsideOf.'.repeat(5)}name`;
  const key = deep.replaceAll('.', '__');
  const app = await db.serve([
    view(Thing, ['name', { outermost: deep }], { filterFields: [deep], orderingFields: [deep] }),
  ]);
  expect(await app.rows(`/x?${key}=crate&ordering=${key}`)).toEqual([{ name: 'torch', outermost: 'crate' }]);
});

test('a child entity has only its own rows, and a column may be named like a transform', async () => {
  const app = await db.serve([
    view(
      Lamp,
      ['code', 'watts', 'shelf', 'label.text'],
      { filterFields: ['shelf.year', { label: ['isnull'] }] },
      ReadOnlyModelController,
    ),
  ]);
  const torch = { code: 6, watts: 3, shelf: { room: 'a', order: 2 }, label: { text: 'fragile' } };
  expect([await app.rows('/x?shelf__year=2005'), await app.rows('/x?label__isnull=true')]).toEqual([[torch], []]);
  expect([(await app.get('/x/6')).body, (await app.get('/x/1')).status]).toEqual([torch, 404]);
});

test('a view entity is listed, counted and looked up', async () => {
  const app = await db.serve([
    view(Listing, ['id', 'name'], { filterFields: [{ name: ['startswith'] }] }, ReadOnlyModelController),
  ]);
  expect((await app.get('/x?name=b&page_size=1')).body).toMatchObject({ count: 2, results: [{ id: 2, name: 'box' }] });
  expect((await app.get('/x/3')).body).toEqual({ id: 3, name: 'bag' });
});

test('an EntitySchema works, also in a second data source with a schema of its own', async () => {
  const second = await openDatabase([Plain], DB === 'postgres' ? { schema: 'other', synchronize: false } : {});
  try {
    if (DB === 'postgres') {
      await second.dataSource.query('CREATE SCHEMA other').then(() => second.dataSource.synchronize());
    }
    await second.dataSource.manager.insert(Plain, { id: 9, word: 'two' });
    const app = await db.serve({
      providers: [{ provide: 'secondDataSource', useValue: second.dataSource }],
      controllers: [
        view(Plain, ['id'], { filterFields: ['word'] }),
        view(Plain, ['id'], { path: 'y', dataSource: 'second', filterFields: ['word'] }),
      ],
    });
    expect([await app.ids('/x?word=two'), await app.ids('/y?word=two')]).toEqual([[2], [9]]);
  } finally {
    await second.close();
  }
});
