// Random aggregates agree with the same work done on rows in memory. The evaluator shares no code with the library.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { DateTime } from 'luxon';
import { AggregateModelMixin, FilterSetBackend, ListController, Q } from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { living } from './model.js';
import { TIMEOUT } from './runs.js';
import { COLUMNS, forAllWorlds, Item, type Row } from './world.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase([Item]);

const DATED = ['day', 'naive', 'zoned', 'parent.naive'];
const GROUPS = [...COLUMNS, 'parent', 'parent.rank', 'parent.naive'];
const MEASURES: Record<string, [kind: string, path: string, onlyFlagged?: true]> = {
  priced: ['count', 'price'],
  revenue: ['sum', 'price'],
  flaggedRevenue: ['sum', 'price', true],
  wholes: ['sum', 'whole'],
  meanRank: ['avg', 'rank'],
  cheapest: ['min', 'price'],
  biggest: ['max', 'big'],
  lastText: ['max', 'text'],
  firstDay: ['min', 'day'],
  latest: ['max', 'naive'],
  parentRanks: ['sum', 'parent.rank'],
  childCount: ['count', 'children'],
  linkCount: ['count', 'links'],
  flaggedLinks: ['count', 'links', true],
  childPrices: ['sum', 'children.price'],
  meanLinkRank: ['avg', 'links.rank'],
  farRanks: ['sum', 'children.links.rank'],
  lastLinkDay: ['max', 'links.day'],
};

/** The rows at the end of a path's relations, and the column that it then reads. */
function follow(rows: Row[], from: Row[], path: string): [Row[], string] {
  const [name, ...rest] = path.split('.');
  const isRelated = {
    parent: (row: Row, other: Row) => row.parent === other.id,
    children: (row: Row, other: Row) => other.parent === row.id,
    links: (row: Row, other: Row) => row.links.includes(other.id),
  }[name];
  if (!isRelated) return [from, name];
  const next = from.flatMap((row) => rows.filter((other) => isRelated(row, other)));
  return follow(rows, next, rest.join('.') || 'id');
}

const thousandths = (price: string) => {
  const [whole, fraction = ''] = price.split('.');
  return BigInt(whole + fraction.padEnd(3, '0'));
};
const priceOf = (units: bigint) => {
  const digits = String(units < 0 ? -units : units).padStart(4, '0');
  return `${units < 0 ? '-' : ''}${digits.slice(0, -3)}.${digits.slice(-3)}`;
};

/** A value as a reply shows it, and in a form that `<` orders. */
function valueOf(column: string, value: any): { shown: unknown; order?: any } {
  if (value === null || value === undefined) return { shown: null };
  if (column === 'price') return { shown: priceOf(thousandths(value)), order: thousandths(value) };
  if (column === 'big') return { shown: value, order: BigInt(value) };
  if (column === 'text') return { shown: value, order: Buffer.from(value).toString('hex') };
  return value instanceof Date
    ? { shown: value.toISOString(), order: value.getTime() }
    : { shown: value, order: value };
}

function compare({ order: a }: { order?: any }, { order: b }: { order?: any }): number {
  if (a === b) return 0;
  return a === undefined ? 1 : b === undefined || a < b ? -1 : 1;
}

function measureOf(rows: Row[], members: Row[], name: string) {
  if (name === 'count') return valueOf('id', members.length);
  const [kind, path, onlyFlagged] = MEASURES[name];
  const [reached, column] = follow(rows, members, path);
  const values = reached.filter((row) => (!onlyFlagged || row.flag) && row[column] !== null).map((row) => row[column]);
  if (kind === 'count') return valueOf('id', values.length);
  if (values.length === 0) return valueOf(column, null);
  const sorted = values.map((value) => valueOf(column, value)).sort(compare);
  if (kind === 'min' || kind === 'max') return sorted.at(kind === 'min' ? 0 : -1);
  const sum = sorted.map(({ order }) => order).reduce((a, b) => a + b);
  return valueOf(column, column === 'price' ? priceOf(sum) : kind === 'avg' ? sum / values.length : sum);
}

function groupOf(rows: Row[], row: Row, [path, period]: [string, any], zone: string) {
  const [[reached], column] = follow(rows, [row], path);
  const value = reached?.[column] ?? null;
  if (!period || value === null) return valueOf(column, value);
  const at = value instanceof Date ? DateTime.fromJSDate(value, { zone }) : DateTime.fromISO(value, { zone: 'UTC' });
  return valueOf('day', at.startOf(period).toISODate());
}

const FILTERS: Record<string, (row: Row, rows: Row[]) => boolean> = {
  '': () => true,
  'rank__gte=2': ({ rank }) => rank >= 2,
  'rank__gte=9': () => false,
  'links__rank__gte=1': (row, rows) => follow(rows, [row], 'links')[0].some(({ rank }) => rank >= 1),
};

const keyOf = (path: string) => path.replaceAll('.', '__');
const requests = fc.record({
  path: fc.constantFrom('items', 'joined'),
  filter: fc.constantFrom('', '', '', 'links__rank__gte=1', ...Object.keys(FILTERS)),
  groups: fc.uniqueArray(
    fc.oneof(
      fc.tuple(fc.constantFrom(...GROUPS, 'rank', 'flag'), fc.constant(undefined)),
      fc.tuple(fc.constantFrom(...DATED), fc.constantFrom('year', 'quarter', 'month', 'week', 'day')),
    ),
    { maxLength: 2, selector: ([path]) => path },
  ),
  measures: fc.subarray(Object.keys(MEASURES), { minLength: 1, maxLength: 4 }),
  ordering: fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 2 }),
});

test.each(['UTC', 'Europe/Berlin'])('aggregates agree with an evaluator in memory, in %s', async (zone) => {
  const measures = Object.entries(MEASURES).map(([name, [kind, path, onlyFlagged]]) => [
    name,
    { [kind]: path, where: onlyFlagged && Q({ flag: true }) },
  ]);
  const [Items, Joined] = ['items', 'joined'].map((path) =>
    AggregateModelMixin(ListController).asView({
      path,
      entity: Item,
      backends: [FilterSetBackend],
      filterFields: [{ rank: ['gte'], 'links.rank': ['gte'] }],
      aggregates: { groups: GROUPS, measures: Object.fromEntries(measures) },
    }),
  );
  // This builder has a row for each pair of a child and a link.
  Joined.prototype.getQueryset = () =>
    db.dataSource
      .createQueryBuilder(Item, 'item')
      .leftJoinAndSelect('item.children', 'child')
      .leftJoin('item.links', 'linked')
      .where('COALESCE(child.rank, 0) + COALESCE(linked.rank, 0) >= 0')
      .orderBy('child.id');
  const app = await db.serve({ controllers: [Items, Joined], options: { timeZone: zone } });

  let withSeveralPages = 0;
  await forAllWorlds(db.dataSource, fc.noBias(requests), 120, async (asked, all) => {
    const rows = living(all);
    const names = [...asked.groups.map(([path]) => keyOf(path)), 'count', ...asked.measures];
    const terms = asked.ordering.map(([index, descending]) => [names[index % names.length], descending] as const);

    const groups = new Map<string, Row[]>(asked.groups.length === 0 ? [['[]', []]] : []);
    for (const row of rows.filter((row) => FILTERS[asked.filter](row, rows))) {
      const key = JSON.stringify(asked.groups.map((group) => groupOf(rows, row, group, zone).shown));
      groups.set(key, [...(groups.get(key) ?? []), row]);
    }
    const total = [...terms, ...asked.groups.map(([path]) => [keyOf(path), false] as const)];
    const expected = [...groups.values()]
      .map((members) =>
        Object.fromEntries([
          ...asked.groups.map((group) => [keyOf(group[0]), groupOf(rows, members[0], group, zone)]),
          ...['count', ...asked.measures].map((name) => [name, measureOf(rows, members, name)]),
        ]),
      )
      .sort((a, b) => total.reduce((found, [name, down]) => found || compare(a[name], b[name]) * (down ? -1 : 1), 0))
      .map((row) => Object.fromEntries(names.map((name) => [name, row[name].shown])));

    const query = new URLSearchParams({
      group: asked.groups.map((group) => group.filter(Boolean).join(':')).join(),
      measures: asked.measures.join(),
      ordering: terms.map(([name, descending]) => (descending ? '-' : '') + name).join(),
      page_size: '5',
    });
    const found = [];
    for (let url = `/${asked.path}/aggregate?${query}&${asked.filter}`; url;) {
      const { status, body } = await app.get(url);
      expect([status, app.errors, body.count]).toEqual([200, [], expected.length]);
      found.push(...body.results);
      url = body.next;
    }
    expect(found).toEqual(expected);
    if (expected.length > 5) withSeveralPages++;
  });
  expect(withSeveralPages).toBeGreaterThan(10);
});
