// The SQL of grouped aggregates. It has three layers. For `group=country` with the sum of `total` and the count of `lines`:
//
//   SELECT fn_g0, fn_a0, fn_a1 FROM (
//     SELECT fn_v0 AS fn_g0, SUM(fn_v1) AS fn_a0, SUM(fn_v2) AS fn_a1 FROM (
//       SELECT country AS fn_v0, total AS fn_v1, (SELECT COUNT(…) FROM line …) AS fn_v2 FROM invoice WHERE …
//     ) fn_rows GROUP BY fn_v0
//   ) fn_groups ORDER BY fn_g0
//
// The innermost layer has one row for each entity, and a to-many measure is a subquery of that row. So no measure
// multiplies another.
import { forAllRows } from '../builders/apply-q.js';
import { orderSql, type SortKey, sortKey, valuesAlong } from '../builders/ordering.js';
import { ownColumns } from '../builders/page-query.js';
import { type Codec, codecFor } from '../columns/codec.js';
import { holdsFor, valueOn } from '../compiler/compile.js';
import { placeAmongMembers } from '../compiler/enum-order.js';
import {
  asDeclared,
  averageOf,
  columnSql,
  type Expression,
  groupable,
  type GroupedValue,
  inLocalTime,
  rowAlong,
  sumOf,
} from '../compiler/expressions.js';
import { toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import type { ExactSum, Period } from '../dialects/dialect.js';
import type { ValueType } from '../dialects/value-type.js';
import type { OrderOptions, OrderTerm } from '../model/order-term.js';
import { type AggregateName, aggregateType, crossesMany, keyColumns, type Path } from '../model/paths.js';
import { type Builder, type Query, toQuery } from '../typeorm/builder.js';
import { isGrouped, mayRepeatRows, selectOnly } from '../typeorm/joins.js';
import { SelectList } from './select-list.js';

/** What rows are grouped by. */
export interface GroupByField extends OrderOptions {
  readonly name: string;
  readonly path: Path;
  readonly period: Period | undefined;
}

/** A value of each group. Its path has an `aggregate` or the app's `sql`, or is absent for the number of rows. */
export interface Measure {
  readonly name: string;
  readonly path: Path | undefined;
}

export interface Grouping {
  readonly groups: readonly GroupByField[];
  readonly measures: readonly Measure[];
  /** Its paths are the names of the groups and the measures. */
  readonly ordering: readonly OrderTerm[];
}

/** How one group or measure is read from a result. A path into JSON has several columns, of which one at most is set. */
export interface ResultField {
  readonly name: string;
  readonly columns: readonly {
    readonly alias: string;
    readonly codec: Codec;
    read?(this: void, raw: string): string;
  }[];
}

export interface GroupQuery extends Query {
  readonly fields: readonly ResultField[];
  /** The query that has one row for each group, in no order. */
  readonly unordered: string;
}

/** The column in which each row of the result has the number of groups. */
export const TOTAL = 'fn_total';

const INTEGER: ValueType = { kind: 'integer' };

function groupValues(root: Row, { path, period }: GroupByField): GroupedValue[] {
  const { statement } = root;
  const inPeriod = (value: Expression): Expression =>
    period
      ? { ...value, sql: statement.dialect.startOf(period, inLocalTime(statement, value)), type: { kind: 'date' } }
      : value;
  return valuesAlong(root, path).map((value) => groupable(statement, inPeriod(value)));
}

/** What one entity adds to a count, a sum, a minimum or a maximum. */
function contributionOf(root: Row, path: Path, name: AggregateName): string {
  const aggregate = { ...path.aggregate!, name };
  const { of, where } = aggregate;
  if (crossesMany(of)) return valueOn(root, { ...path, aggregate, type: aggregateType(name, of.type) }).sql;
  const { sql } = valueOn(rowAlong(root, of), of);
  const own = name === 'count' ? `CASE WHEN ${sql} IS NOT NULL THEN 1 END` : sql;
  return where ? `CASE WHEN ${toSql(holdsFor(root, where))} THEN ${own} END` : own;
}

/** The value of a measure for a whole group and, if that may have a rounding error, the exact form in which it is shown. */
function measureOn(root: Row, rows: SelectList, { path }: Measure): Expression & { exact?: ExactSum } {
  if (!path) return { sql: 'COUNT(*)', type: INTEGER, nullable: false };
  const { statement } = root;
  const { dialect } = statement;
  const { type, aggregate } = path;
  if (!aggregate) {
    const sql = statement.appSql(() => path.sql!((text) => rows.add(columnSql(root, text)), dialect.name));
    return { sql: asDeclared(dialect, sql, type), type, nullable: true };
  }
  const contribution = (name: AggregateName): string => rows.add(contributionOf(root, path, name));
  const count = (): string => `COALESCE(SUM(${contribution('count')}), 0)`;
  const sum = (): string =>
    sumOf(
      dialect,
      contribution('sum'),
      crossesMany(aggregate.of) ? aggregateType('sum', aggregate.of.type) : aggregate.of.type,
      aggregate.name === 'avg' ? 'avg' : 'sum',
    );
  switch (aggregate.name) {
    case 'count':
      return { sql: count(), type, nullable: false };
    case 'avg':
      return { sql: averageOf(dialect, sum(), count()), type, nullable: true };
    case 'sum': {
      const exact = type.kind === 'decimal' ? dialect.exactSum?.(contribution('sum'), type.scale) : undefined;
      return { sql: sum(), type, nullable: true, exact };
    }
    default:
      return { sql: `${aggregate.name.toUpperCase()}(${contribution(aggregate.name)})`, type, nullable: true };
  }
}

/** One row for each entity that the builder finds, with these columns. */
function rowsQuery(builder: Builder, root: Row, rows: SelectList): Query {
  const values = rows.columns;
  const key = ownColumns(builder, keyColumns(root.metadata));
  if (isGrouped(builder)) for (const [sql] of [...key, ...values]) builder.addGroupBy(sql);
  const selected = selectOnly(builder, values.length > 0 ? values : key);
  return toQuery(mayRepeatRows(selected) ? selectOnly(builder, [...key, ...values]).distinct(true) : selected);
}

/** The query that groups a filtered builder's entities, in a total order. */
export function groupQuery(filtered: Builder, grouping: Grouping, settings: StatementSettings): GroupQuery {
  const builder = forAllRows(filtered, settings);
  const statement = Statement.on(builder, settings);
  const { dialect, dataSource } = statement;
  const root = Row.of(builder, statement);
  const [rows, groups, shown] = [new SelectList('fn_v'), new SelectList('fn_g'), new SelectList('fn_c')];
  const fields: ResultField[] = [];
  const sortable = new Map<string, Expression[]>();
  const show = ({ sql, type }: Pick<Expression, 'sql' | 'type'>): ResultField['columns'][number] => {
    const codec = codecFor(dataSource, type);
    return { alias: shown.add(codec.select(sql)), codec };
  };

  for (const group of grouping.groups) {
    const values = groupValues(root, group).map((value) => ({ ...value, sql: groups.add(rows.add(value.sql)) }));
    sortable.set(
      group.name,
      group.order === 'declared' ? values.map((value) => placeAmongMembers(statement, group.path, value)) : values,
    );
    fields.push({ name: group.name, columns: values.map((value) => show(value.shown(value.sql))) });
  }
  const groupBy = groups.columns.map(([sql]) => sql);
  for (const measure of grouping.measures) {
    const { exact, ...over } = measureOn(root, rows, measure);
    const value = { ...over, sql: groups.add(over.sql) };
    sortable.set(measure.name, [value]);
    const column = exact
      ? { alias: shown.add(groups.add(exact.sql)), codec: codecFor(dataSource, value.type), read: exact.read }
      : show(value);
    fields.push({ name: measure.name, columns: [column] });
  }

  const keysOf = (term: OrderTerm): SortKey[] =>
    sortable.get(term.path)!.flatMap((value) => {
      const key = sortKey(dialect, term.path, value, term);
      // Long texts that start alike are still different groups.
      return value.type.kind === 'text' && key.sql !== value.sql ? [key, { ...key, sql: value.sql }] : key;
    });
  const ties = grouping.groups
    .filter(({ name }) => !grouping.ordering.some(({ path }) => path === name))
    .map(({ name, nulls }) => ({ path: name, descending: false, nulls }));
  const order =
    groupBy.length > 0 ? ` ORDER BY ${orderSql(dialect, [...grouping.ordering, ...ties].flatMap(keysOf))}` : '';

  const inner = rowsQuery(builder, root, rows);
  const unordered = `SELECT ${groups.sql} FROM (${inner.sql}) fn_rows${groupBy.length > 0 ? ` GROUP BY ${groupBy.join(', ')}` : ''}`;
  const sql = `SELECT ${shown.sql}, COUNT(*) OVER () AS ${TOTAL} FROM (${unordered}) fn_groups${order}`;
  return { sql, parameters: inner.parameters, fields, unordered };
}
