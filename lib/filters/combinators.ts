import { type Group, group, isQ, type Q } from '../q/q.js';
import { type DestOf, type FilterNode, FilterTree, isFilterNode } from './tree.js';

function combine(operator: Group['kind'], members: readonly (FilterNode | Q)[]): FilterTree | Q {
  if (members.every(isQ)) return group(operator, members);
  const Tree = isFilterNode(members[0]) ? members[0].treeClass : FilterTree;
  return new Tree(operator, members as FilterNode[]);
}

/** Matches the rows that match all. Conditions on one to-many relation are about the same related row. */
export function and(...conditions: readonly Q[]): Q;
export function and<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function and(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('and', members);
}

/** Matches the rows that match any. A filter with no value drops out; with no arguments at all, nothing matches. */
export function or(...conditions: readonly Q[]): Q;
export function or<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function or(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('or', members);
}

/** Matches exactly the other rows, those with NULL too. On a to-many path, no related row may match. */
export function not(condition: Q): Q;
export function not<const F extends FilterNode>(filter: F): FilterTree<DestOf<F>>;
export function not(member: FilterNode | Q): FilterTree | Q {
  return combine('not', [member]);
}

/** An AND in which each argument may match a different related row. */
export function separately(...conditions: readonly Q[]): Q;
export function separately<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function separately(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('separately', members);
}
