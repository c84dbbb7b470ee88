import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { codecOf } from '../columns/codec.js';
import { keyIn, type Stored, storedOf } from '../compiler/keys.js';
import { type Predicate, toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { keyColumns } from '../model/paths.js';
import { valueOf } from '../model/properties.js';
import { type Builder, type Column, entityOf, type Query, toQuery } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { isGrouped, multiplies, project } from '../typeorm/joins.js';
import { setOrderSql, setWindow } from '../typeorm/order.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { orderSql, type SortKey } from './ordering.js';

/** Which rows of a builder to read. */
export interface Cut {
  readonly keys: readonly SortKey[];
  readonly where: Predicate;
  readonly offset: number;
  readonly limit: number | undefined;
}

export const sortAlias = (index: number): string => `fn_sort${index}`;

/** Selects columns of a builder's main entity, each under its own name. */
export function ownColumns(builder: Builder, columns: readonly Column[]): [sql: string, alias: string][] {
  const alias = builder.escape(builder.alias);
  // Relations that share a column each have a copy of it.
  const names = new Set(columns.map(({ databaseName }) => databaseName));
  return Array.from(names, (name) => [`${alias}.${builder.escape(name)}`, name]);
}

/** Narrows a builder to the entities that have one of these values in `key`. */
export function narrowToKeys(builder: Builder, keys: readonly Stored[], key = keyColumns(entityOf(builder))): void {
  const columns = ownColumns(builder, key).map(([sql], index) => [key[index]!, sql] as const);
  narrow(builder, toSql(keyIn(Statement.on(builder, OWN_COLUMNS), columns, keys)));
}

/** A grouped builder can be ordered only by what it groups by. */
export function groupBySortKeys(builder: Builder, keys: readonly SortKey[]): void {
  if (isGrouped(builder)) for (const { sql, opaque } of keys) if (!opaque) builder.addGroupBy(sql);
}

/** The key of each entity that a builder finds, once. */
export function keysQuery(builder: Builder): Builder {
  const lean = project(builder, ownColumns(builder, keyColumns(entityOf(builder))));
  return lean.distinct(multiplies(lean));
}

/** Counts a builder's entities, up to `cap`. */
export function countQuery(builder: Builder, cap: number | undefined): Query {
  const direct = cap === undefined ? project(builder, [['COUNT(*)', 'fn_count']]) : undefined;
  if (direct && !multiplies(direct)) return toQuery(direct);
  const { sql, parameters } = toQuery(keysQuery(builder).limit(cap));
  return { sql: `SELECT COUNT(*) AS fn_count FROM (${sql}) fn_rows`, parameters };
}

export interface PageQuery extends Query {
  /** It has the columns that were asked for. Otherwise it has only the primary key. */
  readonly carries: boolean;
  /** The ORDER BY clause that puts its rows in order again. */
  readonly order: string;
}

/** One row for each entity in the cut, with its sort keys under {@link sortAlias}, and nothing joined for display. */
export function pageQuery(
  builder: Builder,
  { dialect }: Statement,
  { keys, where, offset, limit }: Cut,
  wanted?: readonly Column[],
): PageQuery {
  const metadata = entityOf(builder);
  const key = keyColumns(metadata);
  const sortColumns = keys.map(({ sql }, index) => [sql, sortAlias(index)] as const);
  const source = where === true && !isGrouped(builder) ? builder : builder.clone();
  if (where !== true) narrow(source, toSql(where));
  groupBySortKeys(source, keys);

  let lean = project(source, [...ownColumns(source, wanted ?? key), ...sortColumns]);
  const repeats = multiplies(lean);
  if (repeats && keys.some(({ opaque }) => opaque)) {
    // An entity may have several values to sort by, and takes the place of its first.
    const ranked = toQuery(
      project(source, [
        ...ownColumns(source, key),
        [`ROW_NUMBER() OVER (ORDER BY ${orderSql(dialect, keys)})`, 'fn_rank'],
      ]),
    );
    const names = key.map(({ databaseName }) => source.escape(databaseName)).join(', ');
    const order = sortAlias(0);
    const window = `LIMIT ${limit ?? Number.MAX_SAFE_INTEGER} OFFSET ${offset}`;
    return {
      sql: `SELECT ${names}, MIN(fn_rank) AS ${order} FROM (${ranked.sql}) fn_ranked GROUP BY ${names} ORDER BY ${order} ${window}`,
      parameters: ranked.parameters,
      carries: false,
      order,
    };
  }
  if (repeats) lean = project(source, [...ownColumns(source, key), ...sortColumns]).distinct(true);
  const order = orderSql(dialect, keys, (_, index) => sortAlias(index));
  if (limit !== undefined || offset > 0) setOrderSql(lean, order);
  setWindow(lean, offset, limit);
  const { sql, parameters } = toQuery(lean);
  return { sql, parameters, carries: wanted !== undefined && !repeats, order };
}

/** Text that is equal for entities with the same key. */
export function identityOf(metadata: EntityMetadata, entity: ObjectLiteral): string {
  return JSON.stringify(keyColumns(metadata).map((column) => codecOf(column).keyOf(valueOf(column, entity))));
}

/** A clone that finds only those of its rows that are among `entities`. */
export function among(builder: Builder, entities: readonly ObjectLiteral[]): Builder {
  const narrowed = builder.clone();
  const key = keyColumns(entityOf(builder));
  narrowToKeys(
    narrowed,
    entities.map((entity) => storedOf(entity, key)),
  );
  return narrowed;
}
