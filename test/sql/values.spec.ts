import { expect, test } from '@jest/globals';
import {
  Filter,
  FilternautBackend,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  ReadOnlyModelController,
  SearchBackend,
} from 'nestjs-filternaut';
import { Column, Entity, Generated, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { MYSQL_FAMILY } from '../support/database.js';

const cents = { to: (price) => Math.round(price * 100), from: (stored) => stored / 100 };

@Entity()
class Item {
  @PrimaryColumn('bigint') id: string;
  @Column('int', { transformer: cents }) price: number;
  @Column('smallint') stock: number;
  @Column('decimal', { precision: 8, scale: 2 }) weight: string;
  @Column(MYSQL_FAMILY ? 'float' : 'real') ratio: number;
  @Column() active: boolean;
  @Column('simple-enum', { enum: ['small', 'large', 'medium'] }) size: string;
  @Column() @Generated('uuid') token: string;
}

const [A, B, C] = ['1', '9007199254740992', '9007199254740993'];
const TOKEN = '0f8fad5b-d9cb-469f-a165-70867728950e';

const db = useDatabase([Item], ({ manager }) =>
  manager.insert(Item, [
    { id: A, price: 1, stock: 120, weight: '0.10', ratio: 0.1, active: true, size: 'small', token: TOKEN },
    {
      id: B,
      price: 2,
      stock: 5,
      weight: '2.50',
      ratio: 0.5,
      active: false,
      size: 'large',
      token: '1'.repeat(8) + TOKEN.slice(8, -1) + '1',
    },
    {
      id: C,
      price: 10.5,
      stock: -3,
      weight: '3.00',
      ratio: 2,
      active: false,
      size: 'medium',
      token: '2'.repeat(8) + TOKEN.slice(8, -1) + '2',
    },
  ]),
);

const LOOKUPS = ['exact', 'in', 'gt', 'gte', 'lt', 'isnull'];
const COLUMNS = ['id', 'price', 'stock', 'weight', 'ratio', 'active', 'size', 'token'];
const serializer = new ModelSerializer(Item, { fields: COLUMNS });
const serve = () =>
  db.serve([
    ReadOnlyModelController.asView({
      path: 'typed',
      entity: Item,
      serializer,
      backends: [FilterSetBackend, SearchBackend],
      filterFields: COLUMNS.map((name) => ({ [name]: LOOKUPS })),
      searchFields: ['size', 'token', '^stock'],
    }),
    ReadOnlyModelController.asView({
      path: 'untyped',
      entity: Item,
      serializer,
      backends: [FilternautBackend],
      filters: COLUMNS.map((name) => new Filter(name, { lookups: LOOKUPS })),
    }),
    ReadOnlyModelController.asView({ path: 'entities', entity: Item, defaultOrdering: ['size'] }),
  ]);

test.each([
  [`id=${C}`, [C]],
  [`id__in=${B},7`, [B]],
  [`id__gt=${B}`, [C]],
  ['id__lt=99999999999999999999999', [A, B, C]],
  ['stock__gt=-99999999999', [A, B, C]],
  ['stock__in=70000,5', [B]],
  ['price__gte=10', [C]],
  ['price__in=1,2', [A, B]],
  ['price__isnull=false', [A, B, C]],
  ['weight=0.1', [A]],
  ['weight=0.1000000000000000000000000000000000001', []],
  ['weight__gt=2.4999999999999999999999', [B, C]],
  [`weight__lt=${'9'.repeat(400)}`, [A, B, C]],
  ['ratio=0.1', [A]],
  [`ratio__lt=${'9'.repeat(400)}`, [A, B, C]],
  ['active=true', [A]],
  ['active=off', [B, C]],
  ['size=large', [B]],
  ['size__lt=small', [B, C]],
  [`token=${TOKEN.toUpperCase()}`, [A]],
])('%s finds its rows, typed or not', async (query, expected) => {
  const app = await serve();
  expect([await app.ids(`/typed?${query}`), await app.ids(`/untyped?${query}`)]).toEqual([expected, expected]);
});

test.each(['typed', 'untyped'])('a value that its column cannot take is a 400 on a filter that is %s', async (path) => {
  const { status, body } = await (await serve()).get(`/${path}?token=nope&size=huge&price=x&active__isnull=maybe`);
  expect([status, Object.keys(body.errors).sort()]).toEqual([400, ['active__isnull', 'price', 'size', 'token']]);
});

test('search matches the text of enum, uuid and integer columns', async () => {
  const app = await serve();
  expect([
    await app.ids('/typed?search=MED'),
    await app.ids('/typed?search=0F8FAD'),
    await app.ids('/typed?search=12'),
  ]).toEqual([[C], [A], [A]]);
});

test('a row looks the same from every database, in a list and alone', async () => {
  const app = await serve();
  const row = {
    id: C,
    price: 10.5,
    stock: -3,
    weight: '3.00',
    ratio: 2,
    active: false,
    size: 'medium',
    token: expect.any(String),
  };
  expect([(await app.rows('/typed'))[2], (await app.get(`/typed/${C}`)).body]).toEqual([row, row]);
});

test('a write to a big key reaches that row and not its neighbour', async () => {
  const app = await db.serve([
    ModelController.asView({
      path: 'x',
      entity: Item,
      serializer: new ModelSerializer(Item, { fields: ['id', 'stock'], writable: COLUMNS }),
    }),
  ]);
  const [id, neighbour] = ['9007199254740997', '9007199254740996'];
  const row = { price: 1, stock: 1, weight: 1, ratio: 1, active: true, size: 'small' };
  for (const key of [id, neighbour]) {
    expect((await app.post('/x', { ...row, id: key })).body).toEqual({ id: key, stock: 1 });
  }
  expect([(await app.patch(`/x/${id}`, { stock: 2 })).body, (await app.get(`/x/${neighbour}`)).body.stock]).toEqual([
    { id, stock: 2 },
    1,
  ]);
  await app.delete(`/x/${id}`);
  expect([
    (await app.get(`/x/${id}`)).status,
    (await app.delete(`/x/${neighbour}`)).status,
    await app.ids('/x'),
  ]).toEqual([404, 204, [A, B, C]]);
});

test('entities keep big keys apart, and an enum sorts as text', async () => {
  expect((await (await serve()).ids('/entities')).map(String)).toEqual([B, C, A]);
});
