import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  CharFilter,
  Filter,
  FilternautBackend,
  ReadOnlyModelController,
  separately,
  WhereBackend,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { living, related } from './model.js';
import { TIMEOUT } from './runs.js';
import { COLUMNS, forAllWorlds, Item, type Row } from './world.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase([Item]);

const RELATED = ['parent', 'parent__rank', 'children__rank', 'children__flag', 'links', 'links__rank', 'links__flag'];
const FACETS = [...COLUMNS, ...RELATED];
const filters = FACETS.map((path) =>
  path === 'text' ? new CharFilter(path, { trim: false, normalize: false }) : new Filter(path),
);

const rank = fc.constantFrom('0', '1', '2', '3');
const flag = fc.constantFrom('true', 'false');
const where = fc.constantFrom('not rank=1', 'links__rank=2 or flag=true', 'not children__flag=false');
const requests = fc.record({
  facet: fc.oneof(fc.constantFrom(...COLUMNS), fc.constantFrom(...RELATED)),
  chosen: fc
    .array(
      fc.oneof(
        fc.tuple(fc.constantFrom('rank', 'parent__rank', 'children__rank', 'links__rank'), rank),
        fc.tuple(fc.constantFrom('flag', 'children__flag', 'links__flag'), flag),
        fc.tuple(fc.constant('where'), where),
      ),
      { maxLength: 2 },
    )
    .map((pairs) => Object.fromEntries(pairs)),
});

/** A client writes numbers with no exponent. */
const typed = (value: unknown) =>
  typeof value === 'number'
    ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
    : String(value);

/** For each value at a path, how many rows have it. It is worked out in memory, and sorted. */
function tally(all: Row[], facet: string): number[] {
  const rows = living(all);
  const [name, column = 'id'] = facet.split('__');
  const values = rows.flatMap((row) => {
    const held = RELATED.includes(facet) ? related(rows, row, name).map((other) => other[column]) : [row[name]];
    return [...new Set(held.filter((value) => value !== null).map((value) => JSON.stringify(value)))];
  });
  return [...new Set(values)].map((value) => values.filter((other) => other === value).length).sort();
}

test.each([
  ['are about one related row', filters],
  ['are separate', separately(...filters)],
])("a facet's count is that of the list filtered by its value, where filters %s", async (_, tree) => {
  const app = await db.serve([
    ReadOnlyModelController.asView({
      path: 'items',
      entity: Item,
      backends: [FilternautBackend, WhereBackend],
      filters: tree,
      facetFields: FACETS,
    }),
  ]);
  const list = async (params: Record<string, string>) => {
    const { status, body } = await app.get(`/items?${new URLSearchParams(params)}`);
    expect({ status, errors: app.errors, refusal: body.errors }).toEqual({ status: 200, errors: [] });
    return body;
  };
  let narrowed = 0;
  await forAllWorlds(db.dataSource, requests, 28, async ({ facet, chosen }, rows) => {
    const facetOf = async (params: Record<string, string>) => (await list({ ...params, facets: facet })).facets[facet];
    // A blank value filters nothing, so no list can be compared with its count.
    const countsOf = (entries) =>
      entries.map(({ value, count }) => [typed(value), count]).filter(([value]) => value.trim() !== '');

    const whole = await facetOf({});
    expect(whole.map(({ count }) => count).sort()).toEqual(tally(rows, facet));
    const expected = [];
    for (const [value, countOfAll] of countsOf(whole)) {
      const { count } = await list({ ...chosen, [facet]: value });
      if (count > 0) expected.push([value, count]);
      if (count > 0 && count < countOfAll) narrowed++;
    }
    expect(countsOf(await facetOf(chosen)).sort()).toEqual(expected.sort());
  });
  expect(narrowed).toBeGreaterThan(0);
});
