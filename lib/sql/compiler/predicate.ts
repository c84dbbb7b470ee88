/** A condition in SQL, or its result if that is known without asking the database. */
export type Predicate = boolean | { readonly sql: string; readonly nullable: boolean; readonly depth?: number };

// SQLite refuses an expression that is 1,000 deep, as a flat chain of 1,000 ORs is.
const LONGEST_CHAIN = 50;
// Older versions also have a small parser stack. From this depth on, the deepest member goes first, which uses least of
// it.
const DEEP = 3;

export function predicate(sql: string, nullable = true): Predicate {
  return { sql, nullable };
}

function chain(operator: 'AND' | 'OR', members: readonly Predicate[]): Predicate {
  const decisive = operator === 'OR';
  if (members.includes(decisive)) return decisive;
  const open = members.filter((member) => typeof member !== 'boolean');
  if (open.length <= 1) return open[0] ?? !decisive;
  if (open.length > LONGEST_CHAIN) {
    const half = open.length >> 1;
    return chain(operator, [chain(operator, open.slice(0, half)), chain(operator, open.slice(half))]);
  }
  const depth = Math.max(...open.map((member) => member.depth ?? 0));
  const ordered = depth < DEEP ? open : open.toSorted((a, b) => (b.depth ?? 0) - (a.depth ?? 0));
  return {
    sql: `(${ordered.map(({ sql }) => sql).join(` ${operator} `)})`,
    nullable: open.some(({ nullable }) => nullable),
    depth: depth + 1,
  };
}

export const all = (members: readonly Predicate[]): Predicate => chain('AND', members);
export const any = (members: readonly Predicate[]): Predicate => chain('OR', members);

/** True wherever `member` is false or NULL. SQL's NOT would leave NULL as it is. */
export function complement(member: Predicate): Predicate {
  if (typeof member === 'boolean') return !member;
  const { sql, nullable, depth = 0 } = member;
  return { sql: nullable ? `(${sql}) IS NOT TRUE` : `NOT (${sql})`, nullable: false, depth: depth + 1 };
}

export function toSql(member: Predicate): string {
  return typeof member === 'boolean' ? `1 = ${Number(member)}` : member.sql;
}
