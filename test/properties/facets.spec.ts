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
import { TIMEOUT } from './runs.js';
import { COLUMNS, forAllWorlds, Item } from './world.js';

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
  await forAllWorlds(db.dataSource, requests, 28, async ({ facet, chosen }) => {
    const countsOf = async (params: Record<string, string>) => {
      const { facets } = await list({ ...params, facets: facet });
      // A blank value filters nothing, so no list can be compared with its count.
      return facets[facet].map(({ value, count }) => [typed(value), count]).filter(([value]) => value.trim() !== '');
    };
    const expected = [];
    for (const [value] of await countsOf({})) {
      const { count } = await list({ ...chosen, [facet]: value });
      if (count > 0) expected.push([value, count]);
    }
    expect((await countsOf(chosen)).sort()).toEqual(expected.sort());
  });
});
