import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { toSql } from '../conditions/predicate.js';
import { type RawRow, run } from '../database.js';
import { keyIn, type Stored } from '../keys.js';
import { keyColumns } from '../paths.js';
import { Statement } from '../statement.js';
import {
  type Builder,
  entityOf,
  isGrouped,
  loadsItself,
  multiplies,
  narrow,
  readColumnAs,
  selectedEntities,
  setOrderSql,
  setWindow,
} from '../typeorm.js';
import { typeOf } from '../value-type.js';
import { complete } from './complete.js';
import { announce, Loader, type LoadOptions, ROOT } from './loader.js';
import { orderSql } from './ordering.js';
import { countQuery, type Cut, ownColumns, pageQuery, sortAlias } from './page-query.js';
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
  readonly load: LoadOptions;
  readonly withPositions: boolean;
  readonly withCount: boolean;
}

/** The cut with one row added, whose presence says that there are more. */
const peeking = (cut: Cut): Cut => ({ ...cut, limit: cut.limit === undefined ? undefined : cut.limit + 1 });

function trimmed(found: RawRow[], { limit = Infinity }: Cut): { raws: RawRow[]; more: boolean } {
  return { raws: found.length > limit ? found.slice(0, limit) : found, more: found.length > limit };
}

const valuesOf = (raws: readonly RawRow[], names: readonly string[]): Stored[] =>
  names.length > 0 ? raws.map((raw) => names.map((name) => raw[name])) : [];

/** Reads just what `selection` needs: the page is cut first, and only its rows are joined for display. */
async function fetchSelected(
  { runner, builder, cut, load, withPositions, withCount }: Fetch,
  selection: Selection,
): Promise<Fetched> {
  const { metadata } = selection;
  const loader = new Loader(runner, load);
  const { statement } = loader;
  const root = loader.root(metadata);
  const read = loader.reader(root, selection);
  const positions = withPositions
    ? cut.keys.map(({ type }, index) => loader.select(statement.dialect.rebindable(sortAlias(index), type)))
    : [];

  const key = keyColumns(metadata);
  const keyless = metadata.primaryColumns.length === 0;
  const wanted = keyless
    ? metadata.columns
    : root.exposed || cut.offset >= DEEP_OFFSET
      ? undefined
      : [...root.columnsRead];
  const page = pageQuery(builder, statement, peeking(cut), wanted);
  Object.assign(statement.parameters, page.parameters);
  // The count saves its round trip by riding along, and still does not run for a short page.
  const counting = withCount && statement.dialect.defersSubqueries ? countQuery(builder, undefined) : undefined;
  const total = counting && loader.select(`CASE WHEN COUNT(*) OVER () > ${cut.limit} THEN (${counting.sql}) END`);
  Object.assign(statement.parameters, counting?.parameters);
  const sameKey = (): string =>
    key.map((column) => `${root.column(column)} = fn_page.${statement.name(column.databaseName)}`).join(' AND ');
  const from =
    page.carries || keyless
      ? `(${page.sql}) ${ROOT}`
      : `(${page.sql}) fn_page INNER JOIN ${statement.table(metadata)} ${ROOT} ON ${sameKey()}`;
  const { raws, more } = trimmed(
    await loader.query(`SELECT ${loader.selectList} FROM ${from}${loader.joins.sql} ORDER BY ${page.order}`),
    cut,
  );

  const rows = raws.map(read);
  await loader.finish();
  await announce(runner, selection, rows);
  return {
    rows,
    positions: valuesOf(raws, positions),
    more,
    count: total && more ? Number(raws[0]![total]) : undefined,
  };
}

/** Has TypeORM load the entities, with all that the builder selects. */
async function fetchEntities({ runner, builder, cut, load, withPositions }: Fetch): Promise<Fetched> {
  const query = builder.clone().setQueryRunner(runner);
  const statement = Statement.on(query, load.options);
  const { dialect } = statement;
  for (const { alias, metadata } of selectedEntities(query)) {
    for (const column of metadata.columns) {
      const sql =
        column.isSelect &&
        !column.isVirtualProperty &&
        dialect.repaired?.(`${statement.name(alias)}.${statement.name(column.databaseName)}`, typeOf(column));
      if (sql) readColumnAs(query, alias, column, sql);
    }
  }
  setOrderSql(query, orderSql(dialect, cut.keys));
  const names = withPositions ? cut.keys.map((_, index) => `fn_at${index}`) : [];

  if (!multiplies(query)) {
    if (cut.where !== true) narrow(query, toSql(cut.where));
    for (const [index, name] of names.entries()) {
      query.addSelect(dialect.rebindable(cut.keys[index]!.sql, cut.keys[index]!.type), name);
    }
    setWindow(query, cut.offset, peeking(cut).limit);
    const { raw, entities } = await query.getRawAndEntities<RawRow>();
    const { raws, more } = trimmed(raw, cut);
    return { rows: entities.slice(0, raws.length), positions: valuesOf(raws, names), more };
  }

  // LIMIT would count joined rows, so the page's keys come first.
  if (isGrouped(query)) for (const { sql, opaque } of cut.keys) if (!opaque) query.addGroupBy(sql);
  setWindow(query, 0, undefined);
  if (cut.limit === undefined && cut.offset === 0) return { rows: await query.getMany(), positions: [], more: false };
  const key = keyColumns(entityOf(query));
  const page = pageQuery(builder, statement, peeking(cut));
  const keyNames = key.map((_, index) => `fn_key${index}`);
  const columns = [
    ...key.map(
      (column, index) =>
        `${dialect.rebindable(statement.name(column.databaseName), typeOf(column))} AS ${keyNames[index]}`,
    ),
    ...names.map((name, index) => `${dialect.rebindable(sortAlias(index), cut.keys[index]!.type)} AS ${name}`),
  ];
  const { raws, more } = trimmed(
    await run(runner, {
      ...page,
      sql: `SELECT ${columns.join(', ')} FROM (${page.sql}) fn_page ORDER BY ${page.order}`,
    }),
    cut,
  );
  if (raws.length === 0) return { rows: [], positions: [], more };
  narrow(
    query,
    toSql(
      keyIn(
        statement,
        ownColumns(query, key).map(([sql], index) => [key[index]!, sql]),
        valuesOf(raws, keyNames),
      ),
    ),
  );
  return { rows: await query.getMany(), positions: valuesOf(raws, names), more };
}

/** Reads a cut of a builder's rows: as entities or, given a selection, as objects that have at least that. */
export async function fetchRows(fetch: Fetch, selection: Selection | undefined): Promise<Fetched> {
  if (selection && !loadsItself(fetch.builder)) return fetchSelected(fetch, selection);
  const fetched = await fetchEntities(fetch);
  if (selection) await complete(fetch.runner, fetched.rows, selection, fetch.load);
  return fetched;
}
