import type { Index, IndexKey, IndexNeed, Key } from '../dialects/catalogue.js';

/** An expression without what may differ between two spellings of it. */
const normalised = (sql: string | undefined): string | undefined => sql?.replaceAll(/[\s"`[\]]/g, '').toLowerCase();

function isSame(key: IndexKey, needed: Key): boolean {
  return (
    normalised(key.expression) === normalised(needed.expression) && (!!key.expression || key.column === needed.column)
  );
}

/** The index starts with the ordering's keys, either all in their directions or all reversed. */
function givesOrder({ keys, appended = [] }: Index, need: IndexNeed): boolean {
  const held = [...keys, ...appended];
  const reversed = !held[0]!.descending !== !need.keys[0]!.descending;
  return need.keys.slice(0, need.keys.length - (need.tieBreakers ?? 0)).every((needed, position) => {
    const key = held[position];
    if (!key?.operations.includes('order') || !isSame(key, needed)) return false;
    return (!key.descending !== !needed.descending) === reversed && !key.nullsMoved === !needed.nullsMoved;
  });
}

/** The index starts with the needed columns, in any order. A unique one that has only some of them finds one row too. */
function findsRows({ keys, unique = false }: Index, need: IndexNeed): boolean {
  const leading = keys.slice(0, need.keys.length);
  return (
    (unique || leading.length === need.keys.length) &&
    leading.every((key) => key.operations.includes(need.operation) && need.keys.some((needed) => isSame(key, needed)))
  );
}

/** Whether the planner can use an index of the need's table for it. */
export function serves(index: Index, need: IndexNeed): boolean {
  return need.operation === 'order' ? givesOrder(index, need) : findsRows(index, need);
}
