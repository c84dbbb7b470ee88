import { type Group, group, isQ, type Q } from '../q/q.js';
import { type DestOf, type FilterNode, FilterTree, isFilterNode } from './tree.js';

function combine(operator: Group['kind'], members: readonly (FilterNode | Q)[]): FilterTree | Q {
  if (members.every(isQ)) return group(operator, members);
  const Tree = isFilterNode(members[0]) ? members[0].treeClass : FilterTree;
  return new Tree(operator, members as FilterNode[]);
}

/**
 * Matches the rows that match all. Conditions on one to-many relation are about the same related row.
 *
 * @example
 * ```ts
 * // Albums with a track that is both long and by Bach.
 * const longBach = and(Q({ tracks__milliseconds__gt: 600_000 }), Q({ tracks__composer: 'Bach' }));
 * ```
 */
export function and(...conditions: readonly Q[]): Q;
/**
 * Joins filters so that a row must match all that have a value. On one to-many relation, the same related row must
 * match them.
 *
 * @example
 * ```ts
 * // ?composer=Bach&milliseconds__gt=600000
 * const filters = and(new CharFilter('composer'), new IntegerFilter('milliseconds', { lookups: ['gt'] }));
 * ```
 */
export function and<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function and(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('and', members);
}

/**
 * Matches the rows that match any. A filter with no value drops out; with no arguments at all, nothing matches.
 *
 * @example
 * ```ts
 * const cheapOrShort = or(Q({ unitPrice__lt: 1 }), Q({ milliseconds__lt: 60_000 }));
 * ```
 */
export function or(...conditions: readonly Q[]): Q;
/**
 * Joins filters so that a row must match at least one of those that have a value.
 *
 * @example
 * ```ts
 * // ?q=love searches both columns.
 * const text = or(
 *   new CharFilter('name', { source: 'q', lookups: ['icontains'] }),
 *   new CharFilter('composer', { source: 'q', lookups: ['icontains'] }),
 * );
 * ```
 */
export function or<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function or(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('or', members);
}

/**
 * Matches the rows that the condition does not, including those where the value is NULL. On a to-many path, no related
 * row may match.
 *
 * @example
 * ```ts
 * // Albums with no track by Bach, which includes albums with no tracks.
 * const withoutBach = not(Q({ tracks__composer: 'Bach' }));
 * ```
 */
export function not(condition: Q): Q;
/**
 * Keeps the rows that a filter does not match. Without a value, it keeps all rows.
 *
 * @example
 * ```ts
 * // ?exclude=Bach
 * const exclude = not(new CharFilter('composer', { source: 'exclude' }));
 * ```
 */
export function not<const F extends FilterNode>(filter: F): FilterTree<DestOf<F>>;
export function not(member: FilterNode | Q): FilterTree | Q {
  return combine('not', [member]);
}

/**
 * An AND in which each argument may match a different related row.
 *
 * @example
 * ```ts
 * // Albums with a track by Bach and a track by Handel.
 * const both = separately(Q({ tracks__composer: 'Bach' }), Q({ tracks__composer: 'Handel' }));
 * ```
 */
export function separately(...conditions: readonly Q[]): Q;
/**
 * Joins filters with AND, and lets each match a different related row.
 *
 * @example
 * ```ts
 * // ?first=Bach&second=Handel
 * const both = separately(
 *   new CharFilter('tracks.composer', { source: 'first' }),
 *   new CharFilter('tracks.composer', { source: 'second' }),
 * );
 * ```
 */
export function separately<const F extends readonly FilterNode[]>(...filters: F): FilterTree<DestOf<F>>;
export function separately(...members: readonly (FilterNode | Q)[]): FilterTree | Q {
  return combine('separately', members);
}
