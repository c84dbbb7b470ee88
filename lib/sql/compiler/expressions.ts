import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import type { Dialect, JsonKind } from '../dialects/dialect.js';
import type { ValueType } from '../dialects/value-type.js';
import { crossesMany, type FieldCondition, type Path, resolvePath } from '../model/paths.js';
import type { Column } from '../typeorm/builder.js';
import { type Predicate, toSql } from './predicate.js';
import { mayHide, RelatedQuery, type Row } from './row.js';
import type { Statement } from './statement.js';

/** A value in SQL. */
export interface Expression {
  readonly sql: string;
  readonly type: ValueType;
  readonly nullable: boolean;
}

export function mayBeNull({ tableType }: EntityMetadata, column: Column): boolean {
  return column.isNullable || column.isVirtualProperty || tableType === 'view';
}

/** Compiles the conditions of a computed field. It is passed in, since conditions also read values. */
type CompileWhere = (row: Row, where: FieldCondition) => Predicate;

/** The value at the end of a path, read from the row that its hops lead to. */
export function expressionOf(row: Row, path: Path, compileWhere: CompileWhere): Expression {
  const { aggregate, is, sql, type } = path;
  if (is) return { sql: `(CASE WHEN ${toSql(compileWhere(row, is))} THEN TRUE ELSE FALSE END)`, type, nullable: false };
  if (aggregate) return { sql: aggregateSql(row, aggregate, compileWhere), type, nullable: aggregate.name !== 'count' };
  if (!sql) return columnOn(row, path);
  const { statement } = row;
  return {
    sql: asDeclared(
      statement.dialect,
      statement.appSql(() => sql((text) => columnSql(row, text), statement.dialect.name)),
      type,
    ),
    type,
    nullable: true,
  };
}

/** The app's own SQL, rounded as it is shown, so that the same value is filtered, ordered, grouped and summed. */
export function asDeclared(dialect: Dialect, sql: string, { kind, scale }: ValueType): string {
  return kind === 'decimal' && scale !== undefined ? dialect.round(`(${sql})`, scale) : `(${sql})`;
}

function columnOn(row: Row, { column, relation, type }: Path): Expression {
  // A key that leads to a soft-deleted or hidden row is NULL, as it is when that row is shown.
  if (relation?.isWithJoinColumn && mayHide(row.statement, relation.inverseEntityMetadata)) {
    return { sql: row.join(relation).column(column!.referencedColumn!), type, nullable: true };
  }
  return { sql: row.column(column!), type, nullable: row.optional || mayBeNull(row.metadata, column!) };
}

/** The row that a path's hops lead to, joined to `root`. */
export function rowAlong(root: Row, { hops }: Path): Row {
  return hops.reduce((row, { relation }) => row.join(relation), root);
}

/** The value under `keys` in a JSON document. It is NULL unless it is of that kind. */
export function inJson(
  { dialect, bind }: Statement,
  document: Expression,
  keys: readonly string[],
  kind: JsonKind,
): Expression {
  return { sql: dialect.jsonValue(document.sql, keys, kind, bind), type: { kind }, nullable: true };
}

/** A column of the row or of a to-one relation, for SQL of the app's own. */
export function columnSql(row: Row, text: string): string {
  const path = resolvePath(row.metadata, text);
  if (!crossesMany(path) && path.keys.length === 0) return columnOn(rowAlong(row, path), path).sql;
  throw new ConfigurationError(
    `A computed field's SQL cannot read "${text}". Name a column of the row or of a to-one relation.`,
  );
}

/** SQLite adds decimals as floats, which rounding makes exact again. */
export function sumOf(dialect: Dialect, sql: string, type: ValueType, use: 'sum' | 'avg'): string {
  const sum = `SUM(${dialect.summand(sql, type, use)})`;
  return type.scale === undefined ? sum : `ROUND(${sum}, ${type.scale})`;
}

export function averageOf(dialect: Dialect, sum: string, count: string): string {
  return `${dialect.cast(sum, 'float')} / NULLIF(${count}, 0)`;
}

function aggregateSql(
  root: Row,
  { name, of, where }: NonNullable<Path['aggregate']>,
  compileWhere: CompileWhere,
): string {
  const { statement } = root;
  const [first, ...hops] = of.hops;
  const related = new RelatedQuery(statement, first!.relation);
  const rows = [related.row];
  for (const { relation } of hops) rows.push(rows.at(-1)!.join(relation));
  const { sql, type } = columnOn(rows.at(-1)!, of);
  const chosen = where ? [toSql(compileWhere(rows[of.hops.findLastIndex(({ many }) => many)]!, where))] : [];
  const sum = sumOf(statement.dialect, sql, type, name === 'avg' ? name : 'sum');
  const average = averageOf(statement.dialect, sum, `COUNT(${sql})`);
  const value = name === 'sum' ? sum : name === 'avg' ? average : `${name.toUpperCase()}(${sql})`;
  return `(${related.select(value, [...related.under(root), ...chosen])})`;
}

/** The value in the form in which it is compared, ordered and grouped. */
export function comparable({ dialect }: Statement, value: Expression): Expression {
  const { sql, type } = dialect.comparable?.(value.sql, value.type) ?? value;
  return { ...value, sql, type };
}

/** A value that rows are grouped by. */
export interface GroupedValue extends Expression {
  /** Makes what a row shows of a group's value. */
  shown(this: void, sql: string): Pick<Expression, 'sql' | 'type'>;
}

export function groupable({ dialect }: Statement, value: Expression): GroupedValue {
  const converted = dialect.comparable?.(value.sql, value.type);
  const { sql, type } = converted ?? value;
  return {
    // The sortable form of a long text is only its start.
    sql: type.kind === 'text' ? sql : dialect.sortable(sql, type),
    type,
    nullable: value.nullable,
    shown: (grouped) => ({ sql: converted?.restore(grouped) ?? grouped, type: value.type }),
  };
}

/** The SQL of a date-time as the wall-clock time of the module's zone. Any other value stays as it is. */
export function inLocalTime({ dialect, storageZone, timeZone }: Statement, { sql, type }: Expression): string {
  return type.kind === 'datetime' ? dialect.inZone(sql, type.zoned ? undefined : storageZone, timeZone) : sql;
}
