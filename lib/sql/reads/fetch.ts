import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { keysOfJoinedChildren, orderSql } from '../builders/ordering.js';
import {
  countQuery,
  groupBySortKeys,
  type Ordered,
  PAGE_SIZE,
  pageKeysQuery,
  pageQuery,
  rangeSql,
  type RowRange,
  sortAlias,
  withKeys,
  withRange,
} from '../builders/page-query.js';
import type { StoredValues } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { type Shape, shapeNamed } from '../compiler/slots.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type RawRow, runQuery } from '../connection/database.js';
import { keyColumns } from '../model/paths.js';
import { type Selection, wholeSelection } from '../model/selection.js';
import { compileFrom } from '../plans/cache.js';
import { uniqueIdOf } from '../plans/shapes.js';
import { type Builder, type Column, entityOf, type Query, toQuery } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { mayRepeatRows, selectOnly } from '../typeorm/joins.js';
import { callsListeners, needsTypeOrmLoader, runLoadListeners } from '../typeorm/loading.js';
import { setOrderSql, setRange } from '../typeorm/order.js';
import { fillMissing } from './load-missing.js';
import { finishLoading, loadChildren, loadEntities } from './loader.js';
import { builderReader, type PendingChildren, type ReadRow, ROOT, rootReader } from './reader.js';

/** From this offset on, it is faster to find the page's keys first and then read its rows by key. */
const DEEP_OFFSET = 500;

export interface Fetched {
  readonly rows: ObjectLiteral[];
  /** The sort keys' values for each row, if they were asked for. */
  readonly positions: StoredValues[];
  /** Whether a row follows the last. */
  readonly more: boolean;
  /** How many rows the builder finds, if that was asked for, more follow, and the same statement could tell. */
  readonly count?: number;
}

export interface FetchSpec {
  readonly builder: Builder;
  readonly settings: StatementSettings;
  /** Finds the order of a clone of the builder, and where in it to start. */
  order(this: void, builder: Builder, statement: Statement): Ordered;
  /** All that `order` depends on, besides the builder. */
  readonly orderShapes: readonly Shape[];
  readonly range: RowRange;
  readonly withPositions: boolean;
  readonly withCount: boolean;
  /** The page will probably be full, so a count in the same statement need not wait to see that it is. */
  readonly isLikelyFull: boolean;
}

/** Reads rows on a connection. Its SQL has been written already, so the connection is held no longer than it must be. */
export type ReadRows = (runner: QueryRunner) => Promise<Fetched>;

function trimmed(found: RawRow[], { limit = Infinity }: RowRange): { raws: RawRow[]; more: boolean } {
  return { raws: found.length > limit ? found.slice(0, limit) : found, more: found.length > limit };
}

const valuesOf = (raws: readonly RawRow[], names: readonly string[]): StoredValues[] =>
  names.length > 0 ? raws.map((raw) => names.map((name) => raw[name])) : [];

/** The names under which a row has its position, if that is asked for. */
const positionNames = ({ withPositions }: FetchSpec, { keys }: Ordered): string[] =>
  withPositions ? keys.map((_, index) => `fn_at${index}`) : [];

/** Selects the position from the rows of a {@link pageQuery}. */
const positionColumns = (names: readonly string[], { keys }: Ordered, { dialect }: Statement): string[] =>
  names.map((name, index) => `${dialect.rebindable(sortAlias(index), keys[index]!.type)} AS ${name}`);

interface SelectedQuery extends Query {
  readonly read: ReadRow;
  readonly positions: readonly string[];
}

/** One SELECT from the builder's own tables, which takes the least time to plan. */
function directQuery(
  spec: FetchSpec,
  selection: Selection,
  builder: Builder,
  statement: Statement,
  ordered: Ordered,
  count: Query | undefined,
): SelectedQuery {
  const { dialect } = statement;
  const { keys, where } = ordered;
  const { columns, read } = builderReader(selection, Row.of(builder, statement));
  const positions = positionNames(spec, ordered);
  const position = positions.map(
    (name, index) => [dialect.rebindable(keys[index]!.sql, keys[index]!.type), name] as const,
  );
  if (where !== true) narrow(builder, toSql(where));
  const order = orderSql(dialect, keys);
  const total = count ? [[`(${count.sql})`, 'fn_total'] as const] : [];
  const { sql, parameters } = toQuery(selectOnly(builder, [...columns, ...position, ...total], order));
  return { sql: sql + rangeSql(spec.range), parameters: { ...parameters, ...count?.parameters }, read, positions };
}

/** Whether one plain SELECT does no more work than applying LIMIT first and joining the shown relations afterwards. */
function canJoinBeforeLimit({ offset, limit }: RowRange, selection: Selection): boolean {
  return offset < DEEP_OFFSET && (limit === undefined || limit === 1 || selection.isFlat);
}

/**
 * The query for a page. LIMIT is applied first, so that only the page's rows are joined to the relations that are
 * shown. For 20 tracks with their album's title:
 *
 *   SELECT fn_row.name, fn_t0.title
 *   FROM (SELECT name, albumId, id AS fn_sort0 FROM track WHERE … ORDER BY fn_sort0 LIMIT 21) fn_row
 *   LEFT JOIN album fn_t0 ON fn_t0.id = fn_row.albumId
 *   ORDER BY fn_sort0
 *
 * At a deep offset, or if the builder's joins may repeat a row, the inner query selects only keys, and the outer one
 * joins the table again.
 */
export function selectedQuery(
  spec: FetchSpec,
  selection: Selection,
  builder: Builder,
  settings: StatementSettings,
): SelectedQuery {
  const { range, withCount, isLikelyFull } = spec;
  const { metadata } = selection;
  const statement = Statement.on(builder, settings);
  const ordered = spec.order(builder, statement);
  // The count is selected in the page's statement, to save a round trip.
  const count = withCount && statement.dialect.defersSubqueries ? countQuery(builder, undefined, settings) : undefined;
  const isPlain = !mayRepeatRows(builder) && !ordered.keys.some(({ opaque }) => opaque);
  if (isPlain && (!count || isLikelyFull) && canJoinBeforeLimit(range, selection)) {
    return directQuery(spec, selection, builder, statement, ordered, count);
  }
  const { root, selectList, joins, read } = rootReader(selection, statement);
  const keyless = metadata.primaryColumns.length === 0;
  const byKey = root.isAliasExposed || range.offset >= DEEP_OFFSET;
  const wanted = keyless ? metadata.columns : byKey ? undefined : [...root.columnsRead];
  const page = pageQuery(builder, statement, ordered, range, wanted);
  const positions = positionNames(spec, ordered);
  const columns = [selectList, ...positionColumns(positions, ordered, statement)];
  // In this form, the count does not run for a short page.
  if (count) columns.push(`CASE WHEN COUNT(*) OVER () > ${PAGE_SIZE} THEN (${count.sql}) END AS fn_total`);
  const sameKey = ({ databaseName }: Column): string =>
    `${ROOT}.${statement.name(databaseName)} = fn_page.${statement.name(databaseName)}`;
  const from =
    page.hasWantedColumns || keyless
      ? `(${page.sql}) ${ROOT}`
      : `(${page.sql}) fn_page INNER JOIN ${statement.table(metadata)} ${ROOT} ON ${keyColumns(metadata).map(sameKey).join(' AND ')}`;
  return {
    sql: `SELECT ${columns.join(', ')} FROM ${from}${joins} ORDER BY ${page.order}`,
    parameters: { ...page.parameters, ...count?.parameters },
    read,
    positions,
  };
}

/** Reads just what `selection` needs. */
function fetchSelected(spec: FetchSpec, selection: Selection): ReadRows {
  const { settings, range, orderShapes, withPositions, withCount, isLikelyFull } = spec;
  const { offset, limit } = range;
  const variant = [
    uniqueIdOf(selection),
    offset > 0,
    offset >= DEEP_OFFSET,
    limit === undefined,
    limit === 1,
    withPositions,
    withCount,
    isLikelyFull,
  ];
  const query = compileFrom(
    spec.builder,
    settings,
    [shapeNamed(`page ${variant.join()}`), ...orderShapes],
    (builder, own) => selectedQuery(spec, selection, builder, own),
  );
  return async (runner) => {
    const { raws, more } = trimmed(await runQuery(runner, withRange(query, range)), range);
    const pending: PendingChildren = new Map();
    const rows = raws.map((raw) => query.read(raw, pending));
    if (pending.size > 0) await loadChildren(runner, pending, settings);
    await finishLoading(runner, selection, rows, settings);
    const total = more ? raws[0]?.fn_total : undefined;
    return {
      rows,
      positions: valuesOf(raws, query.positions),
      more,
      count: total === undefined ? total : Number(total),
    };
  };
}

/** Has TypeORM load the entities, with all that the builder selects. */
async function fetchEntities(runner: QueryRunner, spec: FetchSpec): Promise<Fetched> {
  const { settings, range } = spec;
  const builder = spec.builder.clone();
  const statement = Statement.on(builder, settings);
  const { dialect } = statement;
  const ordered = spec.order(builder, statement);
  const { keys, where } = ordered;
  const query = builder.clone().setQueryRunner(runner).callListeners(false);
  const childKeys = keysOfJoinedChildren(query, settings);
  if (childKeys.length > 0) query.distinct(false);
  setOrderSql(query, orderSql(dialect, [...keys, ...childKeys]));
  const names = positionNames(spec, ordered);

  if (!mayRepeatRows(query)) {
    if (where !== true) narrow(query, toSql(where));
    for (const [index, name] of names.entries()) {
      query.addSelect(dialect.rebindable(keys[index]!.sql, keys[index]!.type), name);
    }
    setRange(query, range.offset, range.limit === undefined ? undefined : range.limit + 1);
    const { raw, entities } = await loadEntities(query, settings);
    const { raws, more } = trimmed(raw, range);
    return { rows: entities.slice(0, raws.length), positions: valuesOf(raws, names), more };
  }

  // LIMIT would count joined rows, so the page's keys come first.
  groupBySortKeys(query, [...keys, ...childKeys]);
  setRange(query, 0, undefined);
  if (range.limit === undefined && range.offset === 0) {
    return { rows: (await loadEntities(query, settings)).entities, positions: [], more: false };
  }
  const page = pageKeysQuery(builder, statement, ordered, range, positionColumns(names, ordered, statement));
  const { raws, more } = trimmed(await runQuery(runner, withRange(page, range)), range);
  if (raws.length === 0) return { rows: [], positions: [], more };
  const { entities } = await loadEntities(withKeys(query, valuesOf(raws, page.keyNames)), settings);
  return { rows: entities, positions: valuesOf(raws, names), more };
}

/** Whether the library's own loader gives all that is asked of a builder's rows. Otherwise TypeORM's loads them. */
export function suitsOwnLoader(builder: Builder, { whole, exact }: Selection): boolean {
  const { childEntityMetadatas, relationIds, embeddeds, primaryColumns } = entityOf(builder);
  const isSimple =
    childEntityMetadatas.length + relationIds.length + embeddeds.length === 0 && primaryColumns.length > 0;
  return (isSimple || !exact) && !needsTypeOrmLoader(builder, whole);
}

/** Prepares to read some of a builder's rows: as entities or, given a selection, as objects that have at least that. */
export function fetchRows(spec: FetchSpec, wanted: Selection | undefined): ReadRows {
  const { builder, settings } = spec;
  const selection = wanted ?? wholeSelection(entityOf(builder));
  if (suitsOwnLoader(builder, selection)) return fetchSelected(spec, selection);
  return async (runner) => {
    const fetched = await fetchEntities(runner, spec);
    // The listeners run last, so that they see all that is selected.
    if (wanted) await fillMissing(runner, fetched.rows, wanted, settings);
    if (callsListeners(builder)) await runLoadListeners(runner, selection.metadata, fetched.rows);
    return fetched;
  };
}
