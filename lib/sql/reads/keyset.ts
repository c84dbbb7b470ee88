import { isNull } from '../compiler/comparisons.js';
import { bindStored, type StoredValues } from '../compiler/keys.js';
import { all, any, type Predicate, predicate } from '../compiler/predicate.js';
import type { Statement } from '../compiler/statement.js';
import type { SortKey } from './ordering.js';

interface KeyAtPosition extends SortKey {
  /** The placeholder of the position's value, or `null` for NULL. */
  readonly at: string | null;
}

/** The rows past a position, in runs: first those that are NULL just where it is, then the rest. */
function segmentsPast(statement: Statement, [key, ...rest]: readonly KeyAtPosition[]): Predicate[] {
  if (!key) return [];
  const tied = (): Predicate => any(segmentsPast(statement, rest));
  if (key.at === null) return [all([isNull(key, true), tied()]), key.nullsFirst && isNull(key, false)];

  const past = key.descending ? '<' : '>';
  const uniform = rest.every((next) => next.descending === key.descending && !next.nullable && next.at !== null);
  let values = predicate(`${key.sql} ${past} ${key.at}`);
  if (rest.length > 0 && uniform && statement.dialect.seeksByRow) {
    const keys = [key, ...rest];
    values = predicate(`(${keys.map(({ sql }) => sql).join(', ')}) ${past} (${keys.map(({ at }) => at).join(', ')})`);
  } else if (rest.length > 0) {
    // The first comparison gives an index somewhere to start.
    values = all([predicate(`${key.sql} ${past}= ${key.at}`), any([values, tied()])]);
  }
  return [values, !key.nullsFirst && isNull(key, true)];
}

/**
 * The rows after `position` in the order of `keys`, as conditions to query in turn. One OR of them all would be
 * right too, but no index could serve it.
 */
export function segmentsAfter(statement: Statement, keys: readonly SortKey[], position: StoredValues): Predicate[] {
  const positioned = keys.map((key, index) => ({
    ...key,
    at: position[index] === null ? null : bindStored(statement, position[index], key.type),
  }));
  return segmentsPast(statement, positioned).filter((segment) => segment !== false);
}
