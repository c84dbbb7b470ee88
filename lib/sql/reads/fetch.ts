import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { typeOf } from '../columns/type-of.js';
import type { Stored } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type RawRow, run } from '../connection/database.js';
import { keyColumns } from '../model/paths.js';
import { type Builder, type Column, entityOf, type Query } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { multiplies } from '../typeorm/joins.js';
import { loadsItself } from '../typeorm/loading.js';
import { setOrderSql, setWindow } from '../typeorm/order.js';
import { complete } from './complete.js';
import { finishLoading, loadChildren, loadEntities } from './loader.js';
import { orderSql } from './ordering.js';
import { countQuery, type Cut, groupBySortKeys, narrowToKeys, pageQuery, sortAlias } from './page-query.js';
import { type Awaited, ROOT, type RootReader, rootReader } from './reader.js';
import type { Selection } from './selection.js';

/** From this offset on, skipping over keys alone saves more than reading the page's rows by their keys costs. */
const DEEP_OFFSET = 500;

export interface Fetched {
  readonly rows: ObjectLiteral[];
  /** The sort keys' values for each row, if they were asked for. */
  readonly positions: Stored[];
  /** Whether a row follows the last. */
  readonly more: boolean;
  /** How many rows the builder finds, if that was asked for, more follow, and the same statement could tell. */
  readonly count?: number;
}

export interface Fetch {
  readonly runner: QueryRunner;
  readonly builder: Builder;
  readonly cut: Cut;
  readonly load: StatementSettings;
  readonly withPositions: boolean;
  readonly withCount: boolean;
}

/** The cut with one row added, whose presence says that there are more. */
const peeking = ({ keys, where, offset, limit }: Cut): Cut => ({
  keys,
  where,
  offset,
  limit: limit === undefined ? limit : limit + 1,
});

function trimmed(found: RawRow[], { limit = Infinity }: Cut): { raws: RawRow[]; more: boolean } {
  return { raws: found.length > limit ? found.slice(0, limit) : found, more: found.length > limit };
}

const valuesOf = (raws: readonly RawRow[], names: readonly string[]): Stored[] =>
  names.length > 0 ? raws.map((raw) => names.map((name) => raw[name])) : [];

/** The names under which a row has its position, if that is asked for. */
const positionNames = ({ cut, withPositions }: Fetch): string[] =>
  withPositions ? cut.keys.map((_, index) => `fn_at${index}`) : [];

/** Selects the position from the rows of a {@link pageQuery}. */
const positionColumns = (fetch: Fetch, { dialect }: Statement): string[] =>
  positionNames(fetch).map(
    (name, index) => `${dialect.rebindable(sortAlias(index), fetch.cut.keys[index]!.type)} AS ${name}`,
  );

/** The page is cut first, and only its rows are joined for display. */
function selectedQuery(fetch: Fetch, { statement, root, selectList, joins }: RootReader): Query {
  const { builder, cut, withCount } = fetch;
  const { metadata } = root;
  const keyless = metadata.primaryColumns.length === 0;
  const byKey = root.exposed || cut.offset >= DEEP_OFFSET;
  const wanted = keyless ? metadata.columns : byKey ? undefined : [...root.columnsRead];
  const page = pageQuery(builder, statement, peeking(cut), wanted);
  const columns = [selectList, ...positionColumns(fetch, statement)];
  // The count saves its round trip by riding along, and still does not run for a short page.
  if (withCount && statement.dialect.defersSubqueries) {
    columns.push(
      `CASE WHEN COUNT(*) OVER () > ${cut.limit} THEN (${countQuery(builder, undefined).sql}) END AS fn_total`,
    );
  }
  const sameKey = ({ databaseName }: Column): string =>
    `${ROOT}.${statement.name(databaseName)} = fn_page.${statement.name(databaseName)}`;
  const from =
    page.carries || keyless
      ? `(${page.sql}) ${ROOT}`
      : `(${page.sql}) fn_page INNER JOIN ${statement.table(metadata)} ${ROOT} ON ${keyColumns(metadata).map(sameKey).join(' AND ')}`;
  return {
    sql: `SELECT ${columns.join(', ')} FROM ${from}${joins} ORDER BY ${page.order}`,
    parameters: Object.assign(page.parameters, statement.parameters),
  };
}

/** Reads just what `selection` needs. */
async function fetchSelected(fetch: Fetch, selection: Selection): Promise<Fetched> {
  const { runner, cut, load } = fetch;
  const reader = rootReader(selection, load);
  const { raws, more } = trimmed(await run(runner, selectedQuery(fetch, reader)), cut);
  const awaited: Awaited = new Map();
  const rows = raws.map((raw) => reader.read(raw, awaited));
  await loadChildren(runner, awaited, load);
  await finishLoading(runner, selection, rows, load);
  const total = more ? raws[0]?.fn_total : undefined;
  return {
    rows,
    positions: valuesOf(raws, positionNames(fetch)),
    more,
    count: total === undefined ? total : Number(total),
  };
}

/** Has TypeORM load the entities, with all that the builder selects. */
async function fetchEntities(fetch: Fetch): Promise<Fetched> {
  const { runner, builder, cut, load } = fetch;
  const query = builder.clone().setQueryRunner(runner);
  const statement = Statement.on(query, load);
  const { dialect } = statement;
  setOrderSql(query, orderSql(dialect, cut.keys));
  const names = positionNames(fetch);

  if (!multiplies(query)) {
    if (cut.where !== true) narrow(query, toSql(cut.where));
    for (const [index, name] of names.entries()) {
      query.addSelect(dialect.rebindable(cut.keys[index]!.sql, cut.keys[index]!.type), name);
    }
    setWindow(query, cut.offset, peeking(cut).limit);
    const { raw, entities } = await loadEntities(query, load);
    const { raws, more } = trimmed(raw, cut);
    return { rows: entities.slice(0, raws.length), positions: valuesOf(raws, names), more };
  }

  // LIMIT would count joined rows, so the page's keys come first.
  groupBySortKeys(query, cut.keys);
  setWindow(query, 0, undefined);
  if (cut.limit === undefined && cut.offset === 0)
    return { rows: (await loadEntities(query, load)).entities, positions: [], more: false };
  const key = keyColumns(entityOf(query));
  const page = pageQuery(builder, statement, peeking(cut));
  const keyNames = key.map((_, index) => `fn_key${index}`);
  const columns = [
    ...key.map(
      (column, index) =>
        `${dialect.rebindable(statement.name(column.databaseName), typeOf(column))} AS ${keyNames[index]}`,
    ),
    ...positionColumns(fetch, statement),
  ];
  const { raws, more } = trimmed(
    await run(runner, {
      ...page,
      sql: `SELECT ${columns.join(', ')} FROM (${page.sql}) fn_page ORDER BY ${page.order}`,
    }),
    cut,
  );
  if (raws.length === 0) return { rows: [], positions: [], more };
  narrowToKeys(query, valuesOf(raws, keyNames));
  return { rows: (await loadEntities(query, load)).entities, positions: valuesOf(raws, names), more };
}

/** Reads a cut of a builder's rows: as entities or, given a selection, as objects that have at least that. */
export async function fetchRows(fetch: Fetch, selection: Selection | undefined): Promise<Fetched> {
  if (selection && !loadsItself(fetch.builder, selection.whole)) return fetchSelected(fetch, selection);
  const fetched = await fetchEntities(fetch);
  if (selection) await complete(fetch.runner, fetched.rows, selection, fetch.load);
  return fetched;
}
