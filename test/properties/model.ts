// What a query means, worked out on rows in memory in the plainest way. It shares no code with the library.
import { DateTime } from 'luxon';
import type { Leaf, Tree } from './trees.js';
import type { Row } from './world.js';

const KINDS = { text: 'text', ratio: 'float', flag: 'float', day: 'date', clock: 'time', naive: 'at', zoned: 'at' };
const kindOf = (column: string) => KINDS[column] ?? 'exact';

/** A value in a form that `<` and `===` compare rightly. */
function comparable(kind: string, value: any, zone = 'UTC'): any {
  if (kind === 'text') return Buffer.from(value).toString('hex');
  if (kind === 'float') return Number(value);
  if (kind === 'date') return value;
  if (kind === 'time') return DateTime.fromISO(`2000-01-01T${value}Z`).toMillis();
  if (kind === 'at') return typeof value === 'string' ? DateTime.fromISO(value, { zone }).toMillis() : value.getTime();
  const [whole, fraction = ''] = String(value).split('.');
  return BigInt(whole + fraction.padEnd(30, '0'));
}

function transform(kind: string, value: any, name: string, zone: string): [kind: string, value: unknown] {
  const at =
    kind === 'at'
      ? DateTime.fromJSDate(value, { zone })
      : DateTime.fromISO(kind === 'date' ? value : `2000-01-01T${value}`, { zone: 'UTC' });
  if (name === 'date') return ['date', at.toISODate()];
  if (name === 'time') return ['time', at.toISOTime({ includeOffset: false })];
  return ['exact', { week: at.weekNumber, week_day: (at.weekday % 7) + 1, iso_week_day: at.weekday }[name] ?? at[name]];
}

/** Unicode's simple lower case, letter by letter, with one sigma. */
const caseless = (text: string) =>
  Array.from(text, (letter) => [...letter.toLowerCase()][0])
    .join('')
    .replaceAll('ς', 'σ');

function passes(row: Row | null, { column = 'id', transforms = [], operator, value }: Leaf, zone: string): boolean {
  let [kind, own] = [kindOf(column), row?.[column] ?? null];
  if (operator === 'ne') return !passes(row, { via: [], column, transforms, operator: 'exact', value }, zone);
  if (operator === 'isnull') return (own === null) === value;
  if (own === null) return operator === 'in' ? value.includes(null) : value === null;
  if (value === null) return false;
  for (const name of transforms) [kind, own] = transform(kind, own, name, zone);

  const of = (other: unknown) => comparable(kind, other, zone);
  const text = String(own);
  const results: Record<string, () => boolean> = {
    exact: () => of(own) === of(value),
    in: () => value.some((item) => item !== null && of(own) === of(item)),
    gt: () => of(own) > of(value),
    gte: () => of(own) >= of(value),
    lt: () => of(own) < of(value),
    lte: () => of(own) <= of(value),
    range: () => (value[0] === null || of(own) >= of(value[0])) && (value[1] === null || of(own) <= of(value[1])),
    contains: () => text.includes(value),
    startswith: () => text.startsWith(value),
    endswith: () => text.endsWith(value),
    iexact: () => caseless(text) === caseless(value),
    icontains: () => caseless(text).includes(caseless(value)),
    istartswith: () => caseless(text).startsWith(caseless(value)),
    iendswith: () => caseless(text).endsWith(caseless(value)),
    regex: () => new RegExp(value, 'su').test(text),
    iregex: () => new RegExp(value, 'sui').test(text),
  };
  return results[operator]();
}

export function related(rows: Row[], row: Row, relation: string): Row[] {
  const tests: Record<string, (other: Row) => boolean> = {
    parent: (other) => other.id === row.parent,
    children: (other) => other.parent === row.id,
    links: (other) => row.links.includes(other.id),
    backlinks: (other) => other.links.includes(row.id),
  };
  return rows.filter(tests[relation]);
}

/** The paths that a tree joins, each after those that lead to it. `not`, `separately` and `all` make their own joins. */
function joinsOf(tree: Tree): string[] {
  if (!('join' in tree) && tree.operator === 'all') return [];
  if (!('join' in tree)) return tree.via.map((_, index) => tree.via.slice(0, index + 1).join('.'));
  return tree.join === 'and' || tree.join === 'or' ? [...new Set(tree.of.flatMap(joinsOf))] : [];
}

export const living = (rows: Row[]) => rows.filter(({ deleted }) => !deleted);

/** The ids of the rows for which some row of their LEFT JOINs satisfies the whole tree. */
export function matching(all: Row[], whole: Tree, zone = 'UTC'): number[] {
  const rows = living(all);
  type Joined = Record<string, Row | null>;

  const holds = (tree: Tree, joined: Joined): boolean => {
    if (!('join' in tree)) {
      const { via, operator, value } = tree;
      if (operator === 'all') {
        return holds(
          { join: 'separately', of: value.map((item) => ({ ...tree, operator: 'exact', value: item })) },
          joined,
        );
      }
      // `ne` needs a row of the last to-many relation on its path.
      const toMany = via.slice(0, via.findLastIndex((relation) => relation !== 'parent') + 1);
      if (operator === 'ne' && !joined[toMany.join('.')]) return false;
      return passes(joined[via.join('.')], tree, zone);
    }
    if (tree.join === 'and') return tree.of.every((child) => holds(child, joined));
    if (tree.join === 'or') return tree.of.some((child) => holds(child, joined));
    const each = tree.of.every((child) => some(child, joinsOf(child), { '': joined[''] }));
    return tree.join === 'not' ? !each : each;
  };
  const some = (tree: Tree, [path, ...rest]: string[], joined: Joined): boolean => {
    if (path === undefined) return holds(tree, joined);
    const names = path.split('.');
    const from = joined[names.slice(0, -1).join('.')];
    const found = from ? related(rows, from, names.at(-1)) : [];
    return (found.length > 0 ? found : [null]).some((row) => some(tree, rest, { ...joined, [path]: row }));
  };
  return rows.filter((row) => some(whole, joinsOf(whole), { '': row })).map(({ id }) => id);
}

export interface Order {
  /** A column, of the row or of its `parent`. */
  path: string;
  descending: boolean;
  nulls?: 'first' | 'last';
}

/** The ids in their total order: NULL is the largest value, and the key follows the last term's direction. */
export function ordered(rows: Row[], terms: Order[]): number[] {
  const valueOf = (row: Row, path: string) => {
    const [column, relation] = path.split('.').reverse();
    const value = (relation ? related(rows, row, relation)[0] : row)?.[column] ?? null;
    return value === null ? null : comparable(kindOf(column), value);
  };
  const compare = (a: Row, b: Row, { path, descending, nulls }: Order) => {
    const [x, y, sign] = [valueOf(a, path), valueOf(b, path), descending ? -1 : 1];
    if (x === y) return 0;
    if (x !== null && y !== null) return x < y ? -sign : sign;
    return (x === null ? 1 : -1) * (nulls ? { first: -1, last: 1 }[nulls] : sign);
  };
  const total = [...terms, { path: 'id', descending: terms.at(-1)?.descending ?? false }];
  return living(rows)
    .sort((a, b) => total.reduce((result, term) => result || compare(a, b, term), 0))
    .map(({ id }) => id);
}
