import { isDeepStrictEqual } from 'node:util';
import { ConfigurationError } from '../../common/errors.js';
import { dialectOf } from '../dialects/index.js';
import { NATIVE_ENUM } from '../dialects/value-type.js';
import type { Path } from '../model/paths.js';
import { type Column, dataSourceOf } from '../typeorm/builder.js';
import type { Expression } from './expressions.js';
import type { Statement } from './statement.js';

// Sorts an enum's members in the order in which the entity lists them.

/** The columns whose enum has that order in the database too. A migration that adds a member may put it elsewhere. */
const inDeclaredOrder = new WeakSet<Column>();

export function membersOf({ text, type }: Pick<Path, 'text' | 'type'>): string[] {
  if (type.choices) return type.choices.map(String);
  throw new ConfigurationError(
    `"${text}" has order: 'declared', but is no column with an "enum". Give it one, or remove the option.`,
  );
}

/** Asks the database how it sorts an enum column. Unless it is as declared, or until this has run, a CASE sorts it. */
export async function learnEnumOrder(path: Path): Promise<void> {
  const [declared, column] = [membersOf(path), path.column!];
  const dataSource = dataSourceOf(column.entityMetadata);
  const stored = await dialectOf(dataSource)
    .enumMembers?.(dataSource.query.bind(dataSource), column)
    .catch(() => undefined);
  if (isDeepStrictEqual(stored, declared)) inDeclaredOrder.add(column);
  else inDeclaredOrder.delete(column);
}

/** The place of a value among the members. It is NULL for a value that is none of them. */
export function placeAmongMembers({ dialect, bind }: Statement, path: Path, { sql }: Expression): Expression {
  const cases = membersOf(path).map((member, index) => `WHEN ${bind(member)} THEN ${index}`);
  return {
    sql: `(CASE ${dialect.cast(sql, 'text')} ${cases.join(' ')} END)`,
    type: { kind: 'integer' },
    nullable: true,
  };
}

/** What sorts the column at a path in that order. It is the bare column if that does, so that an index can serve it. */
export function inMembersOrder(statement: Statement, path: Path, value: Expression): Expression {
  return path.column && inDeclaredOrder.has(path.column)
    ? { ...value, type: { kind: statement.dialect.enumPosition, name: NATIVE_ENUM } }
    : placeAmongMembers(statement, path, value);
}
