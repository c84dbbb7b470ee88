// The lookup `all`, which is one `exact` condition for each item of its list.
import { memo } from '../../common/memo.js';
import { isList } from '../../common/types.js';
import { refuse } from '../../fields/field.js';
import type { Condition } from '../../q/q.js';
import type { Hop } from '../model/paths.js';
import { all, type Predicate, predicate, toSql } from './predicate.js';
import type { ResolvedLookup } from './resolve-lookup.js';
import { RelatedQuery, type Row } from './row.js';

/**
 * How many items get an EXISTS each. An index serves those, and they rule out most rows. The other items share
 * subqueries, since planning one for each item of a long list takes too long.
 */
export const ITEMS_WITH_EXISTS = 3;

/** SQLite takes 2,000 aggregates in one SELECT. */
export const ITEMS_PER_SUBQUERY = 500;

// Slots are matched by the identity of a condition, so the shape and the SQL must get the same item objects.
const items = new WeakMap<Condition, readonly Condition[]>();

/** A condition for each distinct item. Compile them with `lookupOfItems`. */
export function itemsOf(condition: Condition): readonly Condition[] {
  const { value: list } = condition;
  if (!isList(list)) refuse('Enter a list of values.');
  if (list.includes(null)) refuse('This lookup cannot compare with null.');
  return memo(items, condition, () => Array.from(new Set(list), (value) => ({ ...condition, value })));
}

export const lookupOfItems = (resolved: ResolvedLookup): ResolvedLookup => ({ ...resolved, operator: 'exact' });

/** Whether each of some tests holds for one of the rows that `hops` lead to. The first hop is a to-many relation. */
export function eachHolds(
  parent: Row,
  [first, ...hops]: readonly Hop[],
  testsOn: (row: Row) => Predicate[],
): Predicate {
  const related = new RelatedQuery(parent.statement, first!.relation);
  const tests = testsOn(hops.reduce((row, { relation }) => row.join(relation), related.row));
  const found = all(tests.map((test) => test && predicate(`COUNT(CASE WHEN ${toSql(test)} THEN 1 END) > 0`, false)));
  if (!found) return false;
  return predicate(
    `(${related.select(`CASE WHEN ${toSql(found)} THEN 1 ELSE 0 END`, related.under(parent))}) = 1`,
    false,
  );
}
