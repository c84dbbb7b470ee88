import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { applyQ, not } from 'nestjs-filternaut/core';
import type { SelectQueryBuilder } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { living, matching } from './model.js';
import { TIMEOUT } from './runs.js';
import { dateTests, onRoot, sharingTrees, textTests, toQ, type Tree, trees, valueTests } from './trees.js';
import { forAllWorlds, Item } from './world.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase([Item]);

const items = () => db.dataSource.getRepository(Item).createQueryBuilder('item');
const ascending = (ids: number[]) => ids.toSorted((a, b) => a - b);

/** Reads raw rows, since TypeORM would merge an entity that comes twice. */
async function idsOf(builder: SelectQueryBuilder<Item>) {
  return ascending((await builder.select('item.id', 'id').getRawMany()).map(({ id }) => id));
}

const agreeWithModel = (input: fc.Arbitrary<Tree>, runs: number, timeZone = 'UTC') =>
  forAllWorlds(db.dataSource, input, runs, async (tree, rows) => {
    expect(await idsOf(applyQ(items(), toQ(tree), { timeZone }))).toEqual(matching(rows, tree, timeZone));
  });

describe('the database returns the rows that the model does', () => {
  test('for text lookups', () => agreeWithModel(onRoot(textTests), 500));
  test('for conditions that share a relation', () => agreeWithModel(sharingTrees, 300));

  describe.each(['UTC', 'Europe/Berlin'])('in %s', (timeZone) => {
    test('for comparisons', () => agreeWithModel(onRoot(valueTests), 300, timeZone));
    test('for date transforms', () => agreeWithModel(onRoot(dateTests), 250, timeZone));
    test('for trees over relations', () => agreeWithModel(trees, 100, timeZone));
  });
});

test('a tree and its negation split the rows between them', async () => {
  let withBothParts = 0;
  await forAllWorlds(db.dataSource, trees, 80, async (tree, rows) => {
    const kept = await idsOf(applyQ(items(), toQ(tree)));
    const others = await idsOf(applyQ(items(), not(toQ(tree))));
    expect(ascending([...kept, ...others])).toEqual(living(rows).map(({ id }) => id));
    if (kept.length > 0 && others.length > 0) withBothParts++;
  });
  expect(withBothParts).toBeGreaterThan(0);
});

test('no tree widens a scope that ends in orWhere, or changes its builder', () =>
  forAllWorlds(db.dataSource, fc.tuple(trees, trees), 60, async ([first, second], rows) => {
    const scope = items().where('item.rank = :rank', { rank: 1 }).orWhere('item.id <= :id', { id: 5 });
    const inScope = living(rows)
      .filter(({ rank, id }) => rank === 1 || id <= 5)
      .map(({ id }) => id);
    const within = (ids: number[], tree: Tree) => matching(rows, tree).filter((id) => ids.includes(id));

    const once = applyQ(scope, toQ(first));
    expect(await idsOf(applyQ(once, toQ(second)))).toEqual(within(within(inScope, first), second));
    expect(await idsOf(once)).toEqual(within(inScope, first));
    expect(await idsOf(scope)).toEqual(inScope);
  }));
