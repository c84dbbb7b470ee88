import { describe, expect, test } from '@jest/globals';
import {
  applyQ,
  BooleanFilter,
  CharFilter,
  CursorPagination,
  DecimalFilter,
  Filter,
  FilternautBackend,
  FilterSetBackend,
  ListController,
  ModelSerializer,
  not,
  OrderingBackend,
  Q,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { OwnerBackend, PAGINATIONS, walk } from '../support/lists.js';

@Entity()
class Gadget {
  @PrimaryGeneratedColumn() id: number;
  @Column() ownerId: number;
  @Column(DB === 'postgres' ? 'jsonb' : DB === 'mysql' ? 'json' : 'simple-json', { nullable: true }) specs: any;
  @Column(DB === 'postgres' ? { type: 'text', array: true } : { type: 'simple-array' }) labels: string[];
}

const SPECS = [
  { weight: 10, colour: 'Écru', wireless: true, size: { width: 3 }, ports: ['usb'] },
  { weight: 9.5, colour: 'red', wireless: false, 'a"b.c': 1 },
  { weight: '10', colour: 7, wireless: 'true' },
  { weight: null, colour: 'RED' },
  ['weight'],
  null,
  { weight: 100, colour: 'red' },
  { weight: 9.5 },
];
const GADGETS: any[] = SPECS.map((specs, index) => ({
  id: index + 1,
  ownerId: index === 6 ? 2 : 1,
  specs,
  labels: [['a', 'b,c'], ['a'], []][index % 3],
}));
const MINE = GADGETS.filter(({ ownerId }) => ownerId === 1);

const db = useDatabase([Gadget], ({ manager }) =>
  manager.insert(
    Gadget,
    GADGETS.map((gadget) => ({ ...gadget })),
  ),
);
const me = as({ id: 1 });
const serve = (more = {}) =>
  db.serve([
    ListController.asView({
      path: 'gadgets',
      entity: Gadget,
      backends: [OwnerBackend, FilternautBackend, FilterSetBackend, OrderingBackend],
      filters: [
        new DecimalFilter('specs.weight', { source: 'weight', lookups: ['exact', 'gt', 'in', 'range', 'isnull'] }),
        not(new DecimalFilter('specs.weight', { source: 'notWeight' })),
        new CharFilter('specs.colour', { source: 'colour', lookups: ['exact', 'icontains'] }),
        new BooleanFilter('specs.wireless', { source: 'wireless' }),
        new DecimalFilter('specs.size.width', { source: 'width' }),
        new CharFilter('specs.ports.0', { source: 'port' }),
        new Filter('specs', { lookups: ['has_key'] }),
      ],
      orderingFields: [{ weight: 'specs.weight' }],
      facetFields: ['weight', 'colour', 'wireless'],
      serializer: new ModelSerializer(Gadget, { fields: ['id', 'specs.colour'] }),
      ...more,
    }),
  ]);

const weighs = (check) => (specs) => typeof specs?.weight === 'number' && check(specs.weight);

test.each<[string, (specs: any) => boolean]>([
  ['weight=10', weighs((weight) => weight === 10)],
  ['weight__gt=9.6', weighs((weight) => weight > 9.6)],
  ['weight__in=9.5,100', weighs((weight) => weight === 9.5 || weight === 100)],
  ['weight__range=9,10', weighs((weight) => weight >= 9 && weight <= 10)],
  ['weight__isnull=true', (specs) => (specs?.weight ?? null) === null],
  ['notWeight=9.5', (specs) => specs?.weight !== 9.5],
  ['colour=red', (specs) => specs?.colour === 'red'],
  ['colour=7', () => false],
  ['colour__icontains=éc', (specs) => specs?.colour === 'Écru'],
  ['wireless=yes', (specs) => specs?.wireless === true],
  ['wireless=no', (specs) => specs?.wireless === false],
  ['width=3', (specs) => specs?.size?.width === 3],
  ['port=usb', (specs) => specs?.ports?.[0] === 'usb'],
  ...['weight', 'a"b.c', '0', '$.*'].map((key): [string, any] => [
    `specs=${encodeURIComponent(key)}`,
    (specs) => !Array.isArray(specs) && key in (specs ?? {}),
  ]),
])('%s finds the values of its own type, within the scope', async (query, matches) => {
  expect(await (await serve()).ids(`/gadgets?${query}`, me)).toEqual(
    MINE.filter(({ specs }) => matches(specs)).map(({ id }) => id),
  );
});

test.each(PAGINATIONS)('with %s, numbers sort as numbers, then text, then what is missing', async (_, pagination) => {
  expect(await walk(await serve({ pagination }), '/gadgets?ordering=weight', me)).toEqual([2, 8, 1, 3, 4, 5, 6]);
});

test('a path inside JSON is shown and counted', async () => {
  const { body } = await (
    await serve({ pagination: new CursorPagination() })
  ).get('/gadgets?wireless=true&facets=wireless,weight', me);
  expect(body.results).toEqual([{ id: 1, specs: { colour: 'Écru' } }]);
  expect(body.facets).toEqual({
    wireless: [
      { value: false, count: 1 },
      { value: true, count: 1 },
    ],
    weight: [{ value: 10, count: 1 }],
  });
});

test('a filter field inside JSON needs a type', async () => {
  await expect(serve({ filterFields: ['specs.weight'] })).rejects.toThrow('Declare a typed filter');
});

describe('arrays', () => {
  const filterFields = [{ labels: ['contains', 'contained_by', 'overlap'] }];

  (DB === 'postgres' ? test : test.skip).each<[string, (labels: string[]) => boolean]>([
    ['labels__contains=a', (labels) => labels.includes('a')],
    ['labels__contains=a&labels__contains=b,c', (labels) => labels.includes('a') && labels.includes('b,c')],
    ['labels__contained_by=a,z', (labels) => labels.every((label) => label === 'a')],
    ['labels__overlap=b%2Cc,"{z', (labels) => labels.includes('b,c')],
  ])('on PostgreSQL are matched by %s', async (query, matches) => {
    expect(await (await serve({ filterFields })).ids(`/gadgets?${query}`, me)).toEqual(
      MINE.filter(({ labels }) => matches(labels)).map(({ id }) => id),
    );
  });

  (DB === 'postgres' ? test.skip : test)('elsewhere are refused at boot', async () => {
    await expect(serve({ filterFields })).rejects.toThrow('does not apply to "labels"');
    expect(() => applyQ(db.dataSource.createQueryBuilder(Gadget, 'g'), Q({ labels__overlap: ['a'] }))).toThrow(
      'does not apply',
    );
  });
});
