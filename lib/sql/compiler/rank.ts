import type { Q } from '../../q/q.js';
import { compile } from './compile.js';
import type { Expression } from './expressions.js';
import { toSql } from './predicate.js';
import type { Row } from './row.js';

/** A number for each row, which is the sum of its parts. A part is the points of the first test that the row passes. */
export type Rank = readonly {
  readonly steps: readonly (readonly [test: Q, points: number])[];
  readonly otherwise: number;
}[];

export function rankOn(root: Row, rank: Rank): Expression {
  const parts = rank.map(({ steps, otherwise }) => {
    const cases = steps.map(([test, points]) => `WHEN ${toSql(compile(root, test))} THEN ${points}`);
    return `CASE ${cases.join(' ')} ELSE ${otherwise} END`;
  });
  return { sql: `(${parts.join(' + ')})`, type: { kind: 'integer' }, nullable: false };
}
