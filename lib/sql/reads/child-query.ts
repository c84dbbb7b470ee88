import type { Q } from '../../q/q.js';
import { defaultSortKeys, orderSql } from '../builders/ordering.js';
import { typeOf } from '../columns/type-of.js';
import { compile } from '../compiler/compile.js';
import { keyIn, type StoredValues } from '../compiler/keys.js';
import { all, toSql } from '../compiler/predicate.js';
import { joinColumnsOf, RelatedQuery } from '../compiler/row.js';
import { shapeNamed } from '../compiler/slots.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import type { Selection } from '../model/selection.js';
import { compileOnce } from '../plans/cache.js';
import { lengthPrefixed, shapeOfKeys, shapeOfTree, uniqueIdOf } from '../plans/shapes.js';
import { dataSourceOf, type Query, type Relation } from '../typeorm/builder.js';
import { builderReader, type ReadRow, ROOT, rootReader } from './reader.js';

export interface ChildQuery extends Query {
  readonly read: ReadRow;
  /** The names under which a raw row has its parent's key. */
  readonly parentKey: readonly string[];
}

/** The children of some parents, before anything is selected from them. */
interface Children {
  readonly related: RelatedQuery;
  readonly parentKey: RelatedQuery['link'];
  readonly condition: string;
  readonly order: string;
}

type Written = Pick<ChildQuery, 'sql' | 'read'>;

const RANKED = 'fn_ranked';

const parentAlias = (index: number): string => `fn_parent${index}`;

function parentColumns({ dialect }: Statement, parentKey: RelatedQuery['link']): string[] {
  return parentKey.map(([column, sql], index) => `${dialect.rebindable(sql, typeOf(column))} AS ${parentAlias(index)}`);
}

function everyChild(selection: Selection, { related, parentKey, condition, order }: Children): Written {
  const { columns, read } = builderReader(selection, related.row);
  const list = [
    ...columns.map(([sql, alias]) => `${sql} AS ${alias}`),
    ...parentColumns(related.row.statement, parentKey),
  ];
  return { sql: `${related.select(list.join(', '), [condition])} ORDER BY ${order}`, read };
}

/**
 * The first `limit` children of each parent. Children are numbered by their keys alone, and only those within the limit
 * are then read. For 3 tracks of each album:
 *
 *   SELECT fn_row.name, fn_ranked.fn_parent0 FROM (
 *     SELECT id, albumId AS fn_parent0, ROW_NUMBER() OVER (PARTITION BY albumId ORDER BY …) AS fn_rank
 *     FROM track WHERE albumId IN (…)
 *   ) fn_ranked INNER JOIN track fn_row ON fn_row.id = fn_ranked.id
 *   WHERE fn_ranked.fn_rank <= 3 ORDER BY fn_ranked.fn_rank
 */
function firstChildren(
  selection: Selection,
  { related, parentKey, condition, order }: Children,
  limit: number,
): Written {
  const { statement } = related.row;
  const { metadata } = selection;
  // The rows of a view cannot be found again by a key, so they bring all their columns.
  const keyless = metadata.primaryColumns.length === 0;
  const carried = keyless ? metadata.columns.filter((column) => !column.isVirtualProperty) : metadata.primaryColumns;
  const byName = new Map(carried.map((column) => [statement.name(column.databaseName), related.row.column(column)]));
  const numbered = [
    ...Array.from(byName, ([name, sql]) => `${sql} AS ${name}`),
    ...parentKey.map(([, sql], index) => `${sql} AS ${parentAlias(index)}`),
    `ROW_NUMBER() OVER (PARTITION BY ${parentKey.map(([, sql]) => sql).join(', ')} ORDER BY ${order}) AS fn_rank`,
  ];
  const ranked = keyless ? ROOT : RANKED;
  const sameKey = Array.from(byName.keys(), (name) => `${ROOT}.${name} = ${ranked}.${name}`).join(' AND ');
  const table = keyless ? '' : ` INNER JOIN ${statement.table(metadata)} ${ROOT} ON ${sameKey}`;
  const from = `(${related.select(numbered.join(', '), [condition])}) ${ranked}${table}`;

  const { selectList, joins, read } = rootReader(selection, statement);
  const parent = parentKey.map(([column], index) => [column, `${ranked}.${parentAlias(index)}`] as const);
  const list = [selectList, ...parentColumns(statement, parent)].join(', ');
  return {
    sql: `SELECT ${list} FROM ${from}${joins} WHERE ${ranked}.fn_rank <= ${limit} ORDER BY ${ranked}.fn_rank`,
    read,
  };
}

/** The query for the children of the parents that have these keys: all of them, or those that meet the selection's criteria. */
export function childQuery(
  relation: Relation,
  selection: Selection,
  keys: readonly StoredValues[],
  given: StatementSettings,
): ChildQuery {
  const { metadata, criteria } = selection;
  const dataSource = dataSourceOf(metadata);
  // Computed fields belong to the route's own entity.
  const settings = { ...given, options: { ...given.options, computed: undefined } };
  const where: Q | undefined = criteria && given.childConditions!.whereOf(criteria);
  const write = (own: StatementSettings): ChildQuery => {
    const statement = new Statement(dataSource, own);
    const related = new RelatedQuery(statement, relation);
    const children = {
      related,
      parentKey: related.parentKey(),
      condition: toSql(all([keyIn(statement, related.link, keys), !where || compile(related.row, where)])),
      order: orderSql(statement.dialect, defaultSortKeys(related.row, criteria?.ordering)),
    };
    return {
      ...(criteria?.limit === undefined
        ? everyChild(selection, children)
        : firstChildren(selection, children, criteria.limit)),
      parameters: statement.parameters,
      parentKey: children.parentKey.map((_, index) => parentAlias(index)),
    };
  };

  const whereShape = where ? shapeOfTree(metadata, where, settings.options) : shapeNamed('all');
  if (!whereShape) return write(settings);
  const parentKeyColumns = joinColumnsOf(relation).near.map(([column]) => column);
  const shapes = [
    shapeNamed(`children ${uniqueIdOf(selection)} ${lengthPrefixed(metadata.tablePath)}`),
    shapeOfKeys(parentKeyColumns, keys),
    whereShape,
  ];
  return compileOnce(dataSource, settings, shapes, write);
}
