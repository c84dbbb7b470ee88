import type { Comparison } from '../../q/lookups.js';
import type { Expression } from './expressions.js';
import type { Operand } from './operands.js';
import { all, any, type Predicate, predicate } from './predicate.js';

export function isNull({ sql, nullable }: Expression, wanted: boolean): Predicate {
  return nullable ? predicate(`${sql} IS ${wanted ? '' : 'NOT '}NULL`, false) : !wanted;
}

function order(expression: Expression, comparison: 'gt' | 'gte' | 'lt' | 'lte', operand: Operand): Predicate {
  if (typeof operand === 'string') {
    return (operand === 'below') === comparison.startsWith('g') && isNull(expression, false);
  }
  const { low, high, excludesHigh } = operand;
  const tests = {
    gte: `>= ${low}`,
    lt: `< ${low}`,
    gt: `${excludesHigh ? '>=' : '>'} ${high}`,
    lte: `${excludesHigh ? '<' : '<='} ${high}`,
  };
  return predicate(`${expression.sql} ${tests[comparison]}`, expression.nullable);
}

function between(expression: Expression, from: Operand, to: Operand): Predicate {
  return all([order(expression, 'gte', from), order(expression, 'lte', to)]);
}

function oneOf(expression: Expression, operands: readonly Operand[]): Predicate {
  const possible = operands.filter((operand) => typeof operand !== 'string');
  const points = possible.filter(({ low, high }) => low === high).map(({ low }) => low);
  const spans = possible.filter(({ low, high }) => low !== high).map((span) => between(expression, span, span));
  const test = points.length === 1 ? `= ${points[0]}` : `IN (${points.join(', ')})`;
  return any([points.length > 0 && predicate(`${expression.sql} ${test}`, expression.nullable), ...spans]);
}

export function compare(expression: Expression, comparison: Comparison, operands: readonly Operand[]): Predicate {
  if (comparison === 'exact' || comparison === 'in') return oneOf(expression, operands);
  return comparison === 'range'
    ? between(expression, operands[0]!, operands[1]!)
    : order(expression, comparison, operands[0]!);
}
