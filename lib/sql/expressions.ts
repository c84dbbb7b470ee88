import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { compile } from './conditions/compile.js';
import { toSql } from './conditions/predicate.js';
import type { JsonKind } from './dialects/dialect.js';
import { crossesMany, type Path, resolvePath } from './paths.js';
import { Related, type Row } from './row.js';
import type { Column } from './typeorm.js';
import type { ValueType } from './value-type.js';

/** A value in SQL. */
export interface Expression {
  readonly sql: string;
  readonly type: ValueType;
  readonly nullable: boolean;
}

export function mayBeNull({ tableType }: EntityMetadata, column: Column): boolean {
  return column.isNullable || column.isVirtualProperty || tableType === 'view';
}

/** The value at the end of a path, read from the row that its hops lead to. */
export function valueOn(row: Row, path: Path): Expression {
  const { column, type, aggregate } = path;
  if (aggregate) return { sql: aggregateSql(row, aggregate), type, nullable: aggregate.name !== 'count' };
  if (!column) {
    return { sql: `(${path.sql!((text) => columnSql(row, text), row.statement.dialect.name)})`, type, nullable: true };
  }
  const { relation } = path;
  // A key that leads to a soft-deleted row leads nowhere, as it does when that row is shown.
  if (relation?.isWithJoinColumn && relation.inverseEntityMetadata.deleteDateColumn && !row.statement.withDeleted) {
    return { sql: row.join(relation).column(column.referencedColumn!), type, nullable: true };
  }
  return { sql: row.column(column), type, nullable: row.optional || mayBeNull(row.metadata, column) };
}

/** The value at the end of a path, whose relations are joined to `root`. */
export function valueAt(root: Row, path: Path): Expression {
  return valueOn(
    path.hops.reduce((row, { relation }) => row.join(relation), root),
    path,
  );
}

/** The value under `keys` in a JSON document. It is NULL unless it is of that kind. */
export function inJson(row: Row, document: Expression, keys: readonly string[], kind: JsonKind): Expression {
  const { dialect, bind } = row.statement;
  return { sql: dialect.jsonValue(document.sql, keys, kind, bind), type: { kind }, nullable: true };
}

function columnSql(row: Row, text: string): string {
  const path = resolvePath(row.metadata, text);
  if (!crossesMany(path) && path.keys.length === 0) return valueAt(row, path).sql;
  throw new ConfigurationError(
    `A computed field's SQL cannot read "${text}". Name a column of the row or of a to-one relation.`,
  );
}

function aggregateSql(root: Row, { name, of, where }: NonNullable<Path['aggregate']>): string {
  const { statement } = root;
  const [first, ...hops] = of.hops;
  const related = new Related(statement, first!.relation);
  const rows = [related.row];
  for (const { relation } of hops) rows.push(rows.at(-1)!.join(relation));
  const { sql, type } = valueOn(rows.at(-1)!, of);
  const chosen = where ? [toSql(compile(rows[of.hops.findLastIndex(({ many }) => many)]!, where))] : [];
  // SQLite adds decimals as floats, which rounding makes exact again.
  const sum = type.scale === undefined ? `SUM(${sql})` : `ROUND(SUM(${sql}), ${type.scale})`;
  const average = `${statement.dialect.cast(sum, 'float')} / NULLIF(COUNT(${sql}), 0)`;
  const value = name === 'sum' ? sum : name === 'avg' ? average : `${name.toUpperCase()}(${sql})`;
  return `(${related.select(value, [...related.under(root), ...chosen])})`;
}
