/** A condition in SQL, or its result if that is known without asking the database. */
export type Predicate = boolean | { readonly sql: string; readonly nullable: boolean };

// SQLite refuses an expression that is 1,000 deep, as a flat chain of 1,000 ORs is.
const LONGEST_CHAIN = 50;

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
  return predicate(
    `(${open.map(({ sql }) => sql).join(` ${operator} `)})`,
    open.some(({ nullable }) => nullable),
  );
}

export const all = (members: readonly Predicate[]): Predicate => chain('AND', members);
export const any = (members: readonly Predicate[]): Predicate => chain('OR', members);

/** True wherever `member` is not, which SQL's NOT is not for NULL. */
export function complement(member: Predicate): Predicate {
  if (typeof member === 'boolean') return !member;
  return predicate(member.nullable ? `(${member.sql}) IS NOT TRUE` : `NOT (${member.sql})`, false);
}

export function toSql(member: Predicate): string {
  return typeof member === 'boolean' ? `1 = ${Number(member)}` : member.sql;
}
