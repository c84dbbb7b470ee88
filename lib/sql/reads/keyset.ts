import type { SortKey } from '../builders/ordering.js';
import { isNull } from '../compiler/comparisons.js';
import { bindStored, type StoredValues } from '../compiler/keys.js';
import { all, any, type Predicate, predicate } from '../compiler/predicate.js';
import type { Statement } from '../compiler/statement.js';

interface KeyAtPosition extends SortKey {
  /** The placeholder of the position's value, or `null` for NULL. */
  readonly at: string | null;
}

/**
 * The rows past a position, in two segments split by whether the first key is NULL. The position's own segment comes
 * first.
 */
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
 * The rows after `position` in the order of `keys`, as conditions to query in turn until the page is full. One OR of
 * them all would be right too, but no index could serve it.
 *
 * For the order `rating, id`, with NULL last:
 *
 *   after (3, 10):     1. (rating, id) > (3, 10)    2. rating IS NULL
 *   after (NULL, 10):  1. rating IS NULL AND id > 10
 *
 * With mixed directions, or on MySQL, the row comparison is written `rating >= 3 AND (rating > 3 OR id > 10)`.
 */
export function segmentsAfter(statement: Statement, keys: readonly SortKey[], position: StoredValues): Predicate[] {
  const positioned = keys.map((key, index) => ({
    ...key,
    at: position[index] === null ? null : bindStored(statement, position[index], key.type),
  }));
  return segmentsPast(statement, positioned).filter((segment) => segment !== false);
}
