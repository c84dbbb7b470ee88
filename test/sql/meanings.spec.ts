// Values that a database would round, widen or read in another way than a row shows them.
import { beforeEach, expect, test } from '@jest/globals';
import {
  AggregateModelMixin,
  CharFilter,
  ChoiceFilter,
  DateTimeFilter,
  FilternautBackend,
  FilterSetBackend,
  ListController,
  ModelSerializer,
  OrderingBackend,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { transformer } from '../properties/column-kinds.js';
import { useDatabase } from '../support/app.js';
import { DB, HAS_REGEX, MYSQL_FAMILY, ZONED } from '../support/database.js';

class Volume {
  constructor(readonly litres: string) {}
}

const nullable = true;

@Entity()
class Cask {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { nullable }) mark: string;
  @Column('decimal', { nullable, precision: 8, scale: 2 }) price: string;
  @Column('decimal', {
    nullable,
    precision: 8,
    scale: 2,
    transformer: transformer(
      ({ litres }) => litres,
      (litres) => new Volume(litres),
    ),
  })
  volume: Volume;
  @Column('bigint', { nullable, transformer: transformer(String, BigInt) }) drops: bigint;
  @Column('bigint', { nullable, transformer: transformer(String, parseInt) }) staves: number;
  @Column('int', {
    nullable,
    transformer: transformer(
      (euros) => euros * 100,
      (cents) => cents / 100,
    ),
  })
  duty: number;
  @Column(MYSQL_FAMILY ? 'float' : 'real', { nullable }) weight: number;
  @Column({ ...ZONED, nullable }) filled: Date;
  @Column(DB === 'postgres' ? 'jsonb' : MYSQL_FAMILY ? 'json' : 'simple-json', { nullable }) log: object;
}

const db = useDatabase([Cask]);
beforeEach(() => db.dataSource.query('DELETE FROM cask'));

/** Stores the rows, and gives `find`, which tells the places of those that a query finds. */
async function serve(rows: object[], view = {}, options = {}) {
  const ids: number[] = [];
  for (const row of rows) ids.push((await db.dataSource.manager.save(Cask, { mark: 'x', ...row })).id);
  const controller = AggregateModelMixin(ListController).asView<any>({
    path: 'casks',
    entity: Cask,
    backends: [FilternautBackend, FilterSetBackend, OrderingBackend],
    aggregates: {},
    serializer: new ModelSerializer(Cask, { fields: ['id', 'filled'] }),
    ...view,
  });
  const app = await db.serve({ controllers: [controller], options });
  return { ...app, find: async (query: string) => (await app.ids(`/casks?${query}`)).map((id) => ids.indexOf(id)) };
}

test('a computed decimal is filtered, grouped and summed as it is shown', async () => {
  const { find, rows } = await serve(
    ['2.01', '2.02', '2.03'].map((price) => ({ price })),
    {
      computedFields: { half: { sql: (column) => `${column('price')} * 0.5`, type: 'decimal', scale: 2 } },
      filterFields: ['half'],
      aggregates: { groups: ['half'], measures: { total: { sum: 'half' } } },
    },
  );
  expect(await find('half=1.01')).toEqual([0, 1]);
  expect(await rows('/casks/aggregate?group=half')).toEqual([
    { half: '1.01', count: 2, total: '2.02' },
    { half: '1.02', count: 1, total: '1.02' },
  ]);
});

test.each([
  ['any text', new CharFilter('mark', { noneToIsnull: true }), ['oak', 'pine']],
  ['text as it is', new CharFilter('mark', { trim: false }), [' ash', 'null', 'oak', 'pine']],
  ['some choices', new ChoiceFilter('mark', { choices: ['oak'] }), ['oak']],
])('a facet offers only the values that a filter of %s takes', async (_, filters, values) => {
  const { get } = await serve(
    ['', ' ash', 'null', 'oak', 'pine'].map((mark) => ({ mark })),
    { filters, facetFields: ['mark'] },
  );
  expect((await get('/casks?facets=mark')).body.facets.mark.map(({ value }) => value).sort()).toEqual(values);
});

test('an average keeps its fraction and its unit, and a sum of floats its precision', async () => {
  const measures = {
    drops: { avg: 'drops' },
    staves: { avg: 'staves' },
    duty: { avg: 'duty' },
    weight: { sum: 'weight' },
  };
  const { rows } = await serve(
    [
      { drops: 2n ** 62n, staves: 1, duty: 1, weight: 2 ** 24 },
      { drops: 2n ** 62n, staves: 2, duty: 2, weight: 1 },
    ],
    { aggregates: { measures } },
  );
  expect(await rows('/casks/aggregate')).toEqual([
    { count: 2, drops: 2 ** 62, staves: 1.5, duty: 1.5, weight: 2 ** 24 + 1 },
  ]);
});

test('a decimal in a class whose JSON is no number is filtered by the number', async () => {
  const { find } = await serve(
    ['2', '30'].map((litres) => ({ volume: new Volume(litres) })),
    { filterFields: [{ volume: ['gte'] }] },
  );
  expect(await find('volume__gte=2.5')).toEqual([1]);
});

test('a date-time in JSON is an instant, and other text there matches nothing', async () => {
  const texts = [
    '2024-05-01T13:00:00+05:00',
    '2024-05-01T06:00:00.5-04:30',
    '2024-05-01 09:00',
    '2024-05-02',
    'now',
    '2024-13-01',
    '2023-02-30T00:00:00Z',
    5,
  ];
  const filters = new DateTimeFilter('log.at', { source: 'at', lookups: ['exact', 'gte', 'range'] });
  const { find } = await serve(
    texts.map((at) => ({ log: { at } })),
    { filters },
    { wholeDays: true, storageTimeZone: 'Asia/Tokyo' },
  );
  expect(await find('at__gte=2024-05-01T09:00:00Z')).toEqual([1, 2, 3]);
  expect(await find('at=2024-05-01T10:30:00.500Z')).toEqual([1]);
  expect(await find('at=2024-05-01')).toEqual([0, 1, 2]);
  expect(await find('at__range=2024-05-01T08:00Z,2024-05-01T09:00Z')).toEqual([0, 2]);
});

test('digits in a JSON path are a key of an object, and an index of an array', async () => {
  const logs = [{ by: { 0: { 1: 'b' } } }, { by: [['x', 'a']] }, { by: 'a' }];
  const { find } = await serve(
    logs.map((log) => ({ log })),
    { filters: new CharFilter('log.by.0.1', { source: 'by' }), orderingFields: [{ by: 'log.by.0.1' }] },
  );
  expect([await find('by=b'), await find('by=a'), await find('ordering=by')]).toEqual([[0], [1], [1, 0, 2]]);
});

test.each([
  ['CET', 13, 14],
  ['EET', 14, 15],
  ['PST', 4, 5],
  ['IST', 17, 17],
])('%s is the zone that Intl knows', async (timeZone, winter, summer) => {
  const rows = ['01', '07'].map((month) => ({ filled: new Date(`2024-${month}-15T12:00Z`) }));
  const { find } = await serve(rows, { filterFields: [{ filled: ['hour', 'month'] }] }, { timeZone });
  expect([
    await find(`filled__month=1&filled__hour=${winter}`),
    await find(`filled__month=7&filled__hour=${summer}`),
  ]).toEqual([[0], [1]]);
});

(HAS_REGEX ? test : test.skip)('a regular expression may have 20 nested groups', async () => {
  const { get } = await serve([], { filterFields: [{ mark: ['regex'] }] });
  const statusAt = async (depth) => (await get(`/casks?mark__regex=${'('.repeat(depth)}x${')'.repeat(depth)}`)).status;
  expect([await statusAt(20), await statusAt(21)]).toEqual([200, 400]);
});

(DB === 'postgres' ? test : test.skip)('an infinite timestamp is not NULL', async () => {
  const { rows } = await serve([{}], { aggregates: { groups: ['filled'], measures: { last: { max: 'filled' } } } });
  await db.dataSource.query("INSERT INTO cask (filled) VALUES ('infinity')");
  expect((await rows('/casks')).map(({ filled }) => filled)).toEqual([null, 'infinity']);
  expect(await rows('/casks/aggregate?group=filled')).toEqual([
    { filled: 'infinity', count: 1, last: 'infinity' },
    { filled: null, count: 1, last: null },
  ]);
});
