import { Controller, Get, SetMetadata, UseFilters, UseGuards } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  Actions,
  AggregateModelMixin,
  Aggregates,
  applyQ,
  BaseFilterBackend,
  CursorPagination,
  FilterSetBackend,
  ModelSerializer,
  OrderingBackend,
  PageNumberPagination,
  policy,
  Q,
  ReadOnlyModelController,
  RetrieveController,
  UsePermissions,
  UseSerializer,
} from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, type Relation } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { DB, NAIVE } from '../support/database.js';
import { csvOf, ndjsonOf, RENDERERS } from '../support/exports.js';

@Entity()
class Sale {
  @PrimaryColumn() id: number;
  @Column('varchar', { length: 20, nullable: true }) country: string | null;
  @Column('decimal', { precision: 15, scale: 2 }) total: string;
  @Column('decimal', { precision: 30, scale: 18, default: 0 }) coins: string;
  @Column('int', { default: 0, transformer: { to: (euros) => euros && euros * 100, from: (cents) => cents / 100 } })
  fee: number;
  @Column(NAIVE) at: Date;
  @Column(DB === 'sqlite' ? 'simple-json' : 'json', { nullable: true }) extra: object | null;
  @Column('text', { nullable: true }) note: string | null;
  @OneToMany(() => Line, (line) => line.sale) lines: Relation<Line>[];
}

@Entity()
class Line {
  @PrimaryColumn() id: number;
  @Column() quantity: number;
  @ManyToOne(() => Sale, (sale) => sale.lines) sale: Relation<Sale>;
}

const LONG = 'x'.repeat(300);
const db = useDatabase([Sale, Line], async ({ manager }) => {
  const sales: [string, string, string, unknown, object][] = [
    ['Chile', '0.10', '2024-05-31T23:30:00Z', 'web', { coins: '0.1', fee: 1, note: `${LONG}b` }],
    ['Chile', '0.20', '2024-06-10T12:00:00Z', 7, { coins: '0.2', fee: 2, note: `${LONG}a` }],
    ['Peru', '5.00', '2024-06-11T12:00:00Z', 'web', { note: `${LONG}b` }],
    [null, '1.00', '2025-01-01T12:00:00Z', undefined, { note: `${LONG}b` }],
  ];
  for (const [index, [country, total, at, via, more]] of sales.entries()) {
    await manager.insert(Sale, { id: index + 1, country, total, at: new Date(at), extra: { via }, ...more });
  }
  await manager.insert(
    Line,
    [1, 1, 1, 3].map((id, index) => ({ id: index + 1, quantity: index + 1, sale: { id } })),
  );
});

const AGGREGATES = {
  groups: ['country', { when: 'at' }],
  measures: { revenue: { sum: 'total' }, linesSold: { count: 'lines' } },
};
const view = (more: object = {}) =>
  AggregateModelMixin(ReadOnlyModelController).asView({
    path: 'sales',
    entity: Sale,
    backends: [FilterSetBackend, OrderingBackend],
    filterFields: [{ total: ['gte'] }],
    orderingFields: ['id'],
    aggregates: AGGREGATES,
    ...more,
  });
const serve = (more?: object, options?: object) => db.serve({ controllers: [view(more)], options });

test('a page of groups takes one query, and NULL is a group', async () => {
  const app = await serve();
  db.queries.length = 0;
  expect((await app.get('/sales/aggregate?group=country&ordering=-revenue&page_size=2')).body).toEqual({
    count: 3,
    next: `${app.origin}/sales/aggregate?group=country&ordering=-revenue&page_size=2&page=2`,
    previous: null,
    results: [
      { country: 'Peru', count: 1, revenue: '5.00', linesSold: 1 },
      { country: null, count: 1, revenue: '1.00', linesSold: 0 },
    ],
  });
  expect(db.queries).toHaveLength(1);
});

test('an export has every group, with the chosen measures', async () => {
  const app = await serve({}, { renderers: RENDERERS, limits: { exportRows: 3 } });
  const path = '/sales/aggregate?group=country&measures=linesSold&ordering=-revenue&page_size=1';
  expect(await csvOf(app, path)).toEqual([
    ['country', 'count', 'linesSold'],
    ['Peru', '1', '1'],
    ['', '1', '0'],
    ['Chile', '2', '3'],
  ]);
  expect(await ndjsonOf(app, '/sales/aggregate?group=when:month&total__gte=0.2')).toEqual([
    { when: '2024-06-01', count: 2, revenue: '5.20', linesSold: 1 },
    { when: '2025-01-01', count: 1, revenue: '1.00', linesSold: 0 },
  ]);
  expect(await ndjsonOf(app, '/sales/aggregate')).toEqual([{ count: 4, revenue: '6.30', linesSold: 4 }]);
  expect(await csvOf(app, '/sales/aggregate?total__gte=9&group=country&measures=count')).toEqual([
    ['country', 'count'],
  ]);
  expect((await app.get('/sales/aggregate?group=when:day&format=csv')).body.message).toEqual([
    'Too many rows to export: the limit is 3. Narrow them with filters.',
  ]);
  const { errors } = (await app.get('/sales/aggregate?group=city&format=pdf')).body;
  expect(Object.keys(errors)).toEqual(['group', 'format']);
});

test('totals are one row, also over no rows', async () => {
  const app = await serve();
  expect(await app.rows('/sales/aggregate')).toEqual([{ count: 4, revenue: '6.30', linesSold: 4 }]);
  expect(await app.rows('/sales/aggregate?total__gte=9')).toEqual([{ count: 0, revenue: null, linesSold: 0 }]);
  expect(await app.rows('/sales/aggregate?total__gte=9&group=country')).toEqual([]);
});

test("periods follow each app's own zone", async () => {
  const months = async (timeZone: string) =>
    (await serve({}, { timeZone })).rows('/sales/aggregate?group=when:month&measures=count');
  expect((await months('UTC')).map(({ count }) => count)).toEqual([1, 2, 1]);
  expect(await months('Europe/Berlin')).toEqual([
    { when: '2024-06-01', count: 3 },
    { when: '2025-01-01', count: 1 },
  ]);
});

test('people may type a request in several ways', async () => {
  const app = await serve();
  const clean = await app.rows('/sales/aggregate?group=country,when:year&ordering=-when');
  expect(clean).toHaveLength(3);
  for (const query of [
    'group=country&group=when:year&ordering=-when:year',
    'group[]=country&group[]=when%3AYear&ordering=-when&measures=',
    'group=country,+when+:+year,country,&ordering=-when,when',
  ]) {
    expect(await app.rows(`/sales/aggregate?${query}`)).toEqual(clean);
  }
});

test('a measure that is only ordered by is not shown', async () => {
  const rows = await (await serve()).rows('/sales/aggregate?group=country&measures=count&ordering=linesSold');
  expect(rows).toEqual([null, 'Peru', 'Chile'].map((country, index) => ({ country, count: index < 2 ? 1 : 2 })));
});

test.each([
  ['group=total', { group: 'Cannot group by "total"' }],
  ['group=month', { group: 'A date may have a period, as in when:month.' }],
  ['group=country:year', { group: 'is no date' }],
  ['group=when:decade', { group: 'quarter' }],
  ['group=when:year,when:month', { group: 'two periods' }],
  ['measures=profit', { measures: 'revenue' }],
  ['ordering=id', { ordering: 'Cannot order by "id"' }],
  ['ordering=country', { ordering: 'not grouped by it' }],
  ['group=when:year&ordering=when:month', { ordering: 'not grouped by it' }],
  ['group=x&measures=y&total__gte=z&page_size=0', { total__gte: 'number', page_size: '1', group: 'x', measures: 'y' }],
  ['fields=id&facets=total', { fields: 'nknown', facets: 'nknown' }],
])('%s is a 400', async (query, expected) => {
  const { status, body } = await (await serve({}, { strict: true })).get(`/sales/aggregate?${query}`);
  const messages = Object.entries(expected).map(([key, text]) => [key, [expect.stringContaining(text)]]);
  expect([status, body.errors]).toEqual([400, Object.fromEntries(messages)]);
});

test('sums of decimals are exact, also past the digits of a float', async () => {
  const { manager } = db.dataSource;
  const rows = Array.from({ length: 99 }, (_, id) => ({ id: id + 10, total: '9999999999999.99', at: new Date(0) }));
  await manager.insert(Sale, rows);
  try {
    const app = await serve({ aggregates: { measures: { revenue: { sum: 'total' }, paid: { sum: 'coins' } } } });
    expect(await app.rows('/sales/aggregate')).toEqual([
      { count: 103, revenue: '990000000000005.31', paid: '0.300000000000000000' },
    ]);
  } finally {
    await manager.delete(
      Sale,
      rows.map(({ id }) => id),
    );
  }
});

test('groups and measures may be computed, transformed, in JSON, long, or SQL of the app', async () => {
  const app = await serve({
    computedFields: { pieces: { sum: 'lines.quantity' } },
    aggregates: {
      groups: ['extra.via', 'note', { size: { path: 'pieces', nulls: 'first' } }],
      measures: {
        mostPieces: { max: 'pieces' },
        fees: { sum: 'fee' },
        countries: { sql: (column) => `COUNT(DISTINCT ${column('country')})`, type: 'integer' },
      },
    },
  });
  const column = async (name: string) =>
    (await app.rows(`/sales/aggregate?group=${name}`)).map((row) => [row[name.replace('.', '__')], row.count]);
  expect(await app.rows('/sales/aggregate')).toEqual([{ count: 4, mostPieces: 6, fees: 3, countries: 2 }]);
  expect(await column('extra.via')).toEqual([
    [7, 1],
    ['web', 2],
    [null, 1],
  ]);
  expect(await column('size')).toEqual([
    [null, 2],
    [4, 1],
    [6, 1],
  ]);
  expect(await column('note')).toEqual([
    [`${LONG}a`, 1],
    [`${LONG}b`, 3],
  ]);
});

test('the groups may depend on the caller', async () => {
  const app = await serve({ aggregates: { groups: async ({ user }) => (user.isStaff ? ['country'] : []) } });
  const statusFor = async (isStaff: boolean) =>
    (await app.get('/sales/aggregate?group=country', as({ isStaff }))).status;
  expect([await statusFor(true), await statusFor(false)]).toEqual([200, 400]);
});

test.each([
  [
    'numbers in place of cursors',
    new CursorPagination({ pageSize: 2 }),
    { count: 3, next: '/sales/aggregate?group=country&page=2' },
  ],
  [
    'a capped count',
    new PageNumberPagination({ pageSize: 1, count: 'capped', countCap: 2 }),
    { count: 2, countIsExact: false },
  ],
  ['no pages', null, [{ count: 2 }, { count: 1 }, { count: 1 }]],
])('the groups have %s', async (_name, pagination, expected) => {
  const app = await serve({ pagination }, { links: 'relative' });
  expect((await app.get('/sales/aggregate?group=country')).body).toMatchObject(expected);
});

test("the parameters take the module's names, and that of the list's ordering", async () => {
  class Sorting extends OrderingBackend {
    orderingParam = 'sort';
  }
  const app = await serve({ backends: [FilterSetBackend, Sorting] }, { parameterNames: { group: 'by' } });
  expect((await app.rows('/sales/aggregate?by=country&sort=-country')).map(({ country }) => country)).toEqual([
    null,
    'Peru',
    'Chile',
  ]);
});

describe('access', () => {
  class OnlyChile extends BaseFilterBackend {
    listOnly = true;
    filterQueryset = (_request, builder) => applyQ(builder, Q({ country: 'Chile' }));
  }
  const lacks = (context, check: string) => context.switchToHttp().getRequest().user.lacks === check;
  const Base = AggregateModelMixin(ReadOnlyModelController<Sale>);
  const serializer = new ModelSerializer(Sale, { fields: ['id'] });

  test("it has the list's guards, metadata, permissions and backends", async () => {
    @Controller('sales')
    @UseSerializer(serializer)
    @Aggregates({ measures: { linesSold: { count: 'lines' } } })
    @Actions({
      list: [
        SetMetadata('restricted', true),
        UseGuards({ canActivate: (context) => !lacks(context, 'guard') }),
        UsePermissions({ hasPermission: ({ user }: any) => user.lacks !== 'permission' }),
        UseFilters(OnlyChile),
      ],
    })
    class Sales extends Base {}
    const readsMetadata = {
      canActivate: (context) => !Reflect.getMetadata('restricted', context.getHandler()) || !lacks(context, 'metadata'),
    };
    const app = await db.serve({
      controllers: [Sales],
      options: { policies: [policy(Line, { read: () => Q({ quantity__lt: 3 }) })] },
      configure: (nest) => nest.useGlobalGuards(readsMetadata),
    });
    for (const check of ['guard', 'metadata', 'permission']) {
      expect([check, (await app.get('/sales/aggregate', as({ lacks: check }))).status]).toEqual([check, 403]);
    }
    expect(await app.rows('/sales/aggregate', as({}))).toEqual([{ count: 2, linesSold: 2 }]);
    expect(app.warnings).toEqual([]);
  });

  test('it goes when the list is removed', async () => {
    expect((await (await serve({ actions: { list: false } })).get('/sales/aggregate')).status).toBe(404);
  });

  test("the boot warns that the app's own list does not run, and its own :id does not hide the route", async () => {
    @Controller('sales')
    @UseSerializer(serializer)
    @Aggregates({})
    class Sales extends Base {
      @Get() mine() {
        return [];
      }
      @Get(':id') one() {
        return 'one';
      }
    }
    const app = await db.serve([Sales]);
    expect(app.warnings).toEqual([expect.stringMatching(/Sales.aggregate: list is replaced by mine.*getQueryset/)]);
    expect(await app.rows('/sales/aggregate')).toEqual([{ count: 4 }]);
  });
});

test.each([
  [{ aggregates: undefined }, 'needs @Aggregates'],
  [{ aggregates: { groups: ['contry'] } }, 'country'],
  [{ aggregates: { groups: ['lines.quantity'] } }, 'cannot be grouped by "lines.quantity"'],
  [{ aggregates: { measures: { count: { count: 'lines' } } } }, 'already has the measure "count"'],
  [{ aggregates: { groups: ['total'], measures: { total: { sum: 'total' } } } }, 'a group and of a measure'],
  [{ aggregates: { measures: { x: { sum: 'country' } } } }, 'cannot take the sum of "country"'],
  [{ aggregates: { measures: { x: { sum: 'total', where: Q({ id: 'one' }) } } } }, 'does not suit its column'],
  [{ filterFields: ['group'], computedFields: { group: { count: 'lines' } } }, 'both read the parameter "group"'],
])('mistake %# stops the boot', async (more, message) => {
  await expect(serve(more)).rejects.toThrow(message);
});

test('a declaration with no route, and a measure past requirePolicies, stop the boot', async () => {
  const Detail = RetrieveController.asView({ path: 'sales', entity: Sale, aggregates: {} });
  await expect(db.serve([Detail])).rejects.toThrow('no route serves it');
  await expect(serve({}, { requirePolicies: true, policies: [policy(Sale, { read: true })] })).rejects.toThrow('Line');
});
