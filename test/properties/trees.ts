// Random conditions and trees, as plain data that both the library and the model can read.
import fc from 'fast-check';
import { and, not, or, Q, separately } from 'nestjs-filternaut/core';
import { HAS_REGEX } from '../support/database.js';
import { COMPARED, texts, TRANSFORMED } from './values.js';
import { COLUMNS, SIZE } from './world.js';

export interface Leaf {
  via: string[];
  /** Without one, the path ends at the last relation. */
  column?: string;
  transforms?: string[];
  operator: string;
  value: any;
}
export type Tree = Leaf | { join: 'and' | 'or' | 'not' | 'separately'; of: Tree[] };
type Test = fc.Arbitrary<Omit<Leaf, 'via'>>;

const oneOf = fc.constantFrom;
const test = (operators: string[], value: fc.Arbitrary<unknown>) => fc.record({ operator: oneOf(...operators), value });
const on = (column: string | undefined, tests: Test, transforms: string[] = []): Test =>
  tests.map((found) => ({ column, transforms, ...found }));

const comparisons = (value: fc.Arbitrary<unknown>): Test =>
  fc.oneof(
    { weight: 5, arbitrary: test(['exact', 'ne', 'gt', 'gte', 'lt', 'lte'], value) },
    { weight: 1, arbitrary: test(['in'], fc.array(fc.option(value, { freq: 8 }), { maxLength: 4 })) },
    { weight: 1, arbitrary: test(['range'], fc.tuple(value, value)) },
    {
      weight: 1,
      arbitrary: test(
        ['range'],
        value.chain((end) => oneOf([end, null], [null, end])),
      ),
    },
  );
const nullTests = fc.oneof(test(['isnull'], fc.boolean()), test(['exact', 'ne'], fc.constant(null)));

const PATTERNS = ['iexact', 'contains', 'icontains', 'startswith', 'istartswith', 'endswith', 'iendswith'];
const DATE_PARTS = ['year', 'quarter', 'month', 'week', 'day', 'week_day', 'iso_week_day'];
const TIME_PARTS = ['hour', 'minute', 'second'];
const transformed = (column: string, chains: string[]) =>
  chains.map((chain) => chain.split('__')).map((names) => on(column, comparisons(TRANSFORMED[names.at(-1)]), names));

export const valueTests: Test = fc.oneof(
  { weight: 5, arbitrary: fc.oneof(...COLUMNS.map((column) => on(column, comparisons(COMPARED[column])))) },
  { weight: 1, arbitrary: fc.oneof(...COLUMNS.map((column) => on(column, nullTests))) },
);

export const textTests: Test = fc.oneof(
  { weight: 12, arbitrary: on('text', test(PATTERNS, texts(2))) },
  { weight: 1, arbitrary: on('whole', test(PATTERNS, oneOf('1', '-', '0', '47', '_'))) },
  { weight: Number(HAS_REGEX), arbitrary: on('text', test(['regex', 'iregex'], oneOf('^a', 'b|e', '[ab].', '\\*'))) },
);

export const dateTests: Test = fc.oneof(
  ...transformed('day', DATE_PARTS),
  ...transformed('clock', TIME_PARTS),
  ...['naive', 'zoned'].flatMap((column) =>
    transformed(column, ['date', 'time', 'date__year', 'date__week', 'time__hour', ...DATE_PARTS, ...TIME_PARTS]),
  ),
);

// Short paths come more often, so that the conditions of a tree share relations.
const PATHS = [
  ...['', '', 'parent', 'children', 'children', 'children', 'links', 'links', 'backlinks'],
  ...['parent.parent', 'parent.children', 'children.links', 'links.parent', 'links.children', 'links.parent.links'],
];
const paths = oneOf(...PATHS.map((path) => path.split('.').filter(Boolean)));

export const onRoot = (tests: Test): fc.Arbitrary<Leaf> => tests.map((found) => ({ via: [], ...found }));

const keyTests = on(undefined, fc.oneof(nullTests, comparisons(fc.integer({ min: 1, max: SIZE }))));
// About half of all rows pass these, so a tree of them seldom matches all or none.
const evenTests = fc.oneof(on('rank', comparisons(COMPARED.rank)), on('flag', test(['exact'], fc.boolean())));
const someOf = (value: fc.Arbitrary<unknown>, maxLength: number) => test(['all'], fc.array(value, { maxLength }));
const allTests = fc.oneof(
  on(undefined, someOf(fc.integer({ min: 1, max: SIZE }), 2)),
  on('rank', someOf(COMPARED.rank, 6)),
  on('flag', someOf(fc.boolean(), 2)),
  on('day', someOf(TRANSFORMED.quarter, 6), ['quarter']),
);
const allLeaves: fc.Arbitrary<Leaf> = fc
  .tuple(
    paths.filter((via) => via.some((relation) => relation !== 'parent')),
    allTests,
  )
  .map(([via, found]) => ({ via, ...found }));
const anyLeaves: fc.Arbitrary<Leaf> = fc
  .tuple(paths, fc.oneof(evenTests, evenTests, keyTests, valueTests, textTests, dateTests))
  .map(([via, found]) => ({ via, ...found, column: found.column ?? (via.length > 0 ? undefined : 'id') }));

function treesOf(leaves: fc.Arbitrary<Leaf>, depth: number): fc.Arbitrary<Tree> {
  if (depth === 0) return leaves;
  const inner = treesOf(leaves, depth - 1);
  const several = fc.array(inner, { minLength: 2, maxLength: 3 });
  return fc.oneof(
    { withCrossShrink: true },
    { weight: 2, arbitrary: leaves },
    { weight: 1, arbitrary: fc.record({ join: oneOf('not' as const), of: fc.tuple(inner) }) },
    { weight: 4, arbitrary: fc.record({ join: oneOf('and', 'and', 'or', 'or', 'separately'), of: several }) },
  ) as fc.Arbitrary<Tree>;
}

export const trees = fc.oneof(
  ...[1, 2, 3].map((depth) =>
    treesOf(fc.oneof({ weight: 6, arbitrary: anyLeaves }, { weight: 1, arbitrary: allLeaves }), depth),
  ),
);

/** Trees whose conditions share a to-many relation, so that it matters which related row each is about. */
export const sharingTrees: fc.Arbitrary<Tree> = fc.oneof(
  ...['children', 'links', 'parent.children', 'links.children'].map((path) => {
    const via = path.split('.');
    const leaves = fc
      .tuple(oneOf(via, via, via, [...via, 'links'], ['backlinks']), fc.oneof(evenTests, evenTests, keyTests))
      .map(([own, found]) => ({ via: own, ...found }));
    const members = fc.oneof(leaves, treesOf(leaves, 2));
    return fc.record({ join: oneOf('and' as const, 'separately' as const), of: fc.tuple(members, members) });
  }),
);

export function toQ(tree: Tree): Q {
  if ('join' in tree) return ({ and, or, not, separately }[tree.join] as (...members: Q[]) => Q)(...tree.of.map(toQ));
  const { via, column, transforms = [], operator, value } = tree;
  return Q({ [[[...via, column].filter(Boolean).join('.'), ...transforms, operator].join('__')]: value });
}
