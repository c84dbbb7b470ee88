import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { codecOf } from '../columns/codec.js';
import { typeOf } from '../columns/type-of.js';
import { keyIn, storedOf, type StoredValues } from '../compiler/keys.js';
import { type Predicate, toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { keyColumns } from '../model/paths.js';
import { columnValueOf } from '../model/properties.js';
import { type PlanStep, withStep } from '../plans/plan.js';
import { shapeOfKeys } from '../plans/shapes.js';
import { type Builder, type Column, entityOf, type Query, toQuery } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { isGrouped, mayRepeatRows, selectOnly } from '../typeorm/joins.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { forAllRows } from './apply-q.js';
import { orderSql, type SortKey } from './ordering.js';

/** Which rows of an ordered builder to read. */
export interface RowRange {
  readonly offset: number;
  readonly limit: number | undefined;
}

/** The rows of a builder in an order, from a position on. */
export interface Ordered {
  readonly keys: readonly SortKey[];
  readonly where: Predicate;
}

/** The clause that {@link withRange} fills. It asks for one row more than the limit, to learn whether more follow. */
export function rangeSql({ offset, limit }: RowRange): string {
  return `${limit === undefined && offset === 0 ? '' : ' LIMIT :fn_limit'}${offset === 0 ? '' : ' OFFSET :fn_offset'}`;
}

/** Stands for the range's limit in SQL. */
export const PAGE_SIZE = ':fn_size';

/**
 * Sets a query's limit and offset. They are functions, because TypeORM writes a function's result into the SQL, where
 * the planner can use it.
 */
export function withRange({ sql, parameters }: Query, { offset, limit }: RowRange): Query {
  const literal = (number: number) => (): string => String(Math.min(number, Number.MAX_SAFE_INTEGER));
  const values = {
    fn_size: literal(limit ?? Infinity),
    fn_limit: literal((limit ?? Infinity) + 1),
    fn_offset: literal(offset),
  };
  return { sql, parameters: Object.assign(values, parameters) };
}

export const sortAlias = (index: number): string => `fn_sort${index}`;

/** Selects columns of a builder's main entity, each under its own name. */
export function ownColumns(builder: Builder, columns: readonly Column[]): [sql: string, alias: string][] {
  const alias = builder.escape(builder.alias);
  // Relations that share a column each have a copy of it.
  const names = new Set(columns.map(({ databaseName }) => databaseName));
  return Array.from(names, (name) => [`${alias}.${builder.escape(name)}`, name]);
}

/** A clone that finds only the entities that have one of these values in `key`. */
export function withKeys(
  builder: Builder,
  keys: readonly StoredValues[],
  key = keyColumns(entityOf(builder)),
): Builder {
  const apply: PlanStep['apply'] = (narrowed, slots) => {
    const columns = ownColumns(narrowed, key).map(([sql], index) => [key[index]!, sql] as const);
    narrow(narrowed, toSql(keyIn(Statement.on(narrowed, { ...OWN_COLUMNS, slots }), columns, keys)));
    return narrowed;
  };
  return withStep(builder, { narrows: true, apply }, () => shapeOfKeys(key, keys));
}

/** A grouped builder can be ordered only by what it groups by. */
export function groupBySortKeys(builder: Builder, keys: readonly SortKey[]): void {
  if (isGrouped(builder)) for (const { sql, opaque } of keys) if (!opaque) builder.addGroupBy(sql);
}

/** The key of each entity that a builder finds, once. */
export function keysQuery(builder: Builder): Builder {
  const selected = selectOnly(builder, ownColumns(builder, keyColumns(entityOf(builder))));
  return selected.distinct(mayRepeatRows(selected));
}

/** Counts a builder's entities, up to `cap`. */
export function countQuery(given: Builder, cap: number | undefined, settings: StatementSettings): Query {
  const builder = forAllRows(given, settings);
  const direct = cap === undefined ? selectOnly(builder, [['COUNT(*)', 'fn_count']]) : undefined;
  if (direct && !mayRepeatRows(direct)) return toQuery(direct);
  const { sql, parameters } = toQuery(keysQuery(builder).limit(cap));
  return { sql: `SELECT COUNT(*) AS fn_count FROM (${sql}) fn_rows`, parameters };
}

export interface PageQuery extends Query {
  /** It has the columns that were asked for. Otherwise it has only the primary key. */
  readonly hasWantedColumns: boolean;
  /** The ORDER BY clause that puts its rows in order again. */
  readonly order: string;
}

/** One row for each entity in the range, with its sort keys under {@link sortAlias}, and nothing joined for display. */
export function pageQuery(
  builder: Builder,
  { dialect }: Statement,
  { keys, where }: Ordered,
  range: RowRange,
  wanted?: readonly Column[],
): PageQuery {
  const metadata = entityOf(builder);
  const key = keyColumns(metadata);
  const sortColumns = keys.map(({ sql }, index) => [sql, sortAlias(index)] as const);
  const source = where === true && !isGrouped(builder) ? builder : builder.clone();
  if (where !== true) narrow(source, toSql(where));
  groupBySortKeys(source, keys);

  let selected = selectOnly(source, [...ownColumns(source, wanted ?? key), ...sortColumns]);
  const repeats = mayRepeatRows(selected);
  if (repeats && keys.some(({ opaque }) => opaque)) {
    // A join may give an entity several rows with different sort values. It is placed where its first row is.
    const ranked = toQuery(
      selectOnly(source, [
        ...ownColumns(source, key),
        [`ROW_NUMBER() OVER (ORDER BY ${orderSql(dialect, keys)})`, 'fn_rank'],
      ]),
    );
    const names = key.map(({ databaseName }) => source.escape(databaseName)).join(', ');
    const order = sortAlias(0);
    return {
      sql: `SELECT ${names}, MIN(fn_rank) AS ${order} FROM (${ranked.sql}) fn_ranked GROUP BY ${names} ORDER BY ${order}${rangeSql(range)}`,
      parameters: ranked.parameters,
      hasWantedColumns: false,
      order,
    };
  }
  if (repeats) selected = selectOnly(source, [...ownColumns(source, key), ...sortColumns]).distinct(true);
  const order = orderSql(dialect, keys, (_, index) => sortAlias(index));
  const { sql, parameters } = toQuery(selected);
  const limitClause = rangeSql(range);
  return {
    sql: limitClause ? `${sql} ORDER BY ${order}${limitClause}` : sql,
    parameters,
    hasWantedColumns: wanted !== undefined && !repeats,
    order,
  };
}

/** The key of each entity in the range, in order and under `keyNames`. `more` selects from the {@link pageQuery}. */
export function pageKeysQuery(
  builder: Builder,
  statement: Statement,
  ordered: Ordered,
  range: RowRange,
  more: readonly string[] = [],
): Query & { readonly keyNames: readonly string[] } {
  const key = keyColumns(entityOf(builder));
  const { sql, parameters, order } = pageQuery(builder, statement, ordered, range);
  const keyNames = key.map((_, index) => `fn_key${index}`);
  const columns = key.map(
    (column, index) =>
      `${statement.dialect.rebindable(statement.name(column.databaseName), typeOf(column))} AS ${keyNames[index]}`,
  );
  return {
    sql: `SELECT ${[...columns, ...more].join(', ')} FROM (${sql}) fn_page ORDER BY ${order}`,
    parameters,
    keyNames,
  };
}

/** Text that is equal for entities with the same key. */
export function identityOf(metadata: EntityMetadata, entity: ObjectLiteral): string {
  const parts = keyColumns(metadata).map((column) => codecOf(column).keyOf(columnValueOf(column, entity)));
  return parts.length === 1 ? parts[0]! : JSON.stringify(parts);
}

/** A clone that finds only those of its rows that are among `entities`. */
export function whereInEntities(builder: Builder, entities: readonly ObjectLiteral[]): Builder {
  const key = keyColumns(entityOf(builder));
  return withKeys(
    builder,
    entities.map((entity) => storedOf(entity, key)),
  );
}
