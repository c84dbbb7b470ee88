import { limitOf } from '../../common/limits.js';
import { isRecord, listOf } from '../../common/types.js';
import { type AppliedQ, compileOn, forAllRows } from '../builders/apply-q.js';
import { ownColumns } from '../builders/page-query.js';
import { type Codec, codecFor } from '../columns/codec.js';
import { asJson } from '../columns/transformers.js';
import { mentionsFacet, valueOn } from '../compiler/compile.js';
import { groupable, inJson } from '../compiler/expressions.js';
import { toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { shapeNamed } from '../compiler/slots.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type Database, runQuery } from '../connection/database.js';
import type { JsonKind } from '../dialects/dialect.js';
import { keyColumns, resolvePath } from '../model/paths.js';
import { compileFrom } from '../plans/cache.js';
import { lengthPrefixed } from '../plans/shapes.js';
import { type Builder, type Query, toQuery } from '../typeorm/builder.js';
import { narrow, rewriteClauses } from '../typeorm/clauses.js';
import { isGrouped, mayRepeatRows, selectOnly } from '../typeorm/joins.js';

/** One value of a facet, and how many rows the list would have with it. */
export interface FacetValue {
  readonly value: unknown;
  readonly count: number;
}

export interface FacetField {
  /** The name by which its conditions are marked. */
  readonly name: string;
  readonly path: string;
  /** The kind of value to count, if the path leads into JSON. */
  readonly jsonKind: JsonKind;
  /** The value that its filter reads when a client sends this text, or `undefined` if the filter refuses or ignores it. */
  read(this: void, text: string): unknown;
}

/**
 * Counts rows by each value of a facet. Only the facet's own conditions are left out. For `?genre=Rock&year=1999`, the
 * facet `genre` counts the rows of 1999 in every genre. A policy or a backend that tests the genre still applies.
 */
function facetQuery(
  filtered: Builder,
  facet: FacetField,
  limit: number,
  settings: StatementSettings,
): Query & { codec: Codec } {
  const { options } = settings;
  const builder = forAllRows(filtered, settings);
  const statement = Statement.on(builder, settings);
  const { dataSource } = statement;
  const root = Row.of(builder, statement);
  const path = resolvePath(root.metadata, facet.path, options);

  const rows = new Map<string, Row>();
  let row = root;
  for (const { relation, many, key } of path.hops) {
    row = row.join(relation);
    if (many) rows.set(key, row);
  }
  const column = valueOn(row, path);
  const { sql: value, shown } = groupable(
    statement,
    path.keys.length > 0 ? inJson(statement, column, path.keys, facet.jsonKind) : column,
  );
  rewriteClauses(builder, (origin) => {
    const applied = origin as AppliedQ;
    if (!mentionsFacet(applied.q, facet.name, true)) return undefined;
    return {
      sql: toSql(compileOn(builder, applied, settings, { facet: { name: facet.name, rows }, readsAllRows: true })),
    };
  });
  narrow(builder, `${path.keys.length > 0 ? value : column.sql} IS NOT NULL`);
  const columns = [...ownColumns(builder, keyColumns(root.metadata)), [value, 'fn_value'] as const];
  if (isGrouped(builder)) for (const [column] of columns) builder.addGroupBy(column);

  const pairs = selectOnly(builder, columns);
  const inner = toQuery(pairs.distinct(mayRepeatRows(pairs)));
  const { sql, type } = shown('fn_value');
  const codec = codecFor(dataSource, type);
  const outer = `SELECT ${codec.select(sql)} AS fn_shown, COUNT(*) AS fn_count FROM (${inner.sql}) fn_pairs GROUP BY fn_value ORDER BY fn_count DESC, fn_value LIMIT ${limit}`;
  return { sql: outer, parameters: inner.parameters, codec };
}

/** Counts a filtered builder's rows by each value of a facet. */
export async function countFacet(
  database: Database,
  filtered: Builder,
  facet: FacetField,
  settings: StatementSettings,
): Promise<FacetValue[]> {
  const limit = limitOf(settings.options.limits, 'facetValues');
  const shape = shapeNamed(
    `facet ${lengthPrefixed(facet.name)}${lengthPrefixed(facet.path)} ${facet.jsonKind} ${limit}`,
  );
  const query = compileFrom(filtered, settings, [shape], (builder, own) => facetQuery(builder, facet, limit, own));
  const raws = await database.read(filtered, (runner) => runQuery(runner, query));
  const { codec } = query;
  const present = codec.presenter(settings.options) ?? ((shown: unknown) => shown);
  return raws
    .map((raw) => ({ value: present(codec.hydrate(raw.fn_shown)), count: Number(raw.fn_count) }))
    .filter(({ value }) => canBeChosen(facet, codec, asJson(value)));
}

/** Whether a client that sends a shown value back gets its rows. */
function canBeChosen({ read }: FacetField, codec: Codec, shown: unknown): boolean {
  // No query string spells such a value as a row shows it.
  if (isRecord(shown)) return true;
  const cleaned = read(listOf(shown).join());
  const isPlainText = codec.type.kind === 'text' && !codec.type.transformers && typeof cleaned === 'string';
  return cleaned !== undefined && cleaned !== null && (!isPlainText || codec.isSame(shown, cleaned));
}
