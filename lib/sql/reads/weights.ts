import { inOrder } from '../../common/promises.js';
import { typeOf } from '../columns/type-of.js';
import { fingerprint, keyIn, type StoredValues } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Joins, Row } from '../compiler/row.js';
import { Statement } from '../compiler/statement.js';
import { type Database, runQuery } from '../connection/database.js';
import { isMany, keyColumns } from '../model/paths.js';
import type { Selection } from '../model/selection.js';
import { type Builder, dataSourceOf, entityOf, type Relation } from '../typeorm/builder.js';
import { baseOf } from '../typeorm/deferred.js';
import { type LoadedEntity, loadedEntity } from '../typeorm/loading.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { ROOT } from './reader.js';

// How many related rows some rows bring with them.

/** A chain of relations that ends in a to-many one, and the most rows that its limits allow for one main row. */
interface Branch {
  readonly relations: readonly Relation[];
  readonly most: number;
}

function branchesOf(selection: Selection, outer: Branch = { relations: [], most: 1 }): Branch[] {
  return [...selection.relations].flatMap(([relation, related]) => {
    const most = outer.most * (isMany(relation) ? (related.criteria?.limit ?? Infinity) : 1);
    const branch = { relations: [...outer.relations, relation], most };
    return [...(isMany(relation) ? [branch] : []), ...branchesOf(related, branch)];
  });
}

function joinedBranchesOf({ joined }: LoadedEntity, outer: readonly Relation[] = []): Branch[] {
  return joined.flatMap(([relation, inner]) => {
    const relations = [...outer, relation];
    return [...(isMany(relation) ? [{ relations, most: Infinity }] : []), ...joinedBranchesOf(inner, relations)];
  });
}

/** Gives, for each of some primary keys, at least as many as the row and all that is read with it. */
export type Weigh = (keys: readonly StoredValues[]) => Promise<number[]>;

/** There is none if no row brings more than `few` with it. */
export function weigherFor(
  database: Database,
  builder: Builder,
  shown: Selection | undefined,
  few: number,
): Weigh | undefined {
  const metadata = entityOf(builder);
  const branches = [...(shown ? branchesOf(shown) : []), ...joinedBranchesOf(loadedEntity(baseOf(builder)))].filter(
    ({ most }) => most > few,
  );
  if (branches.length === 0 || metadata.primaryColumns.length === 0) return undefined;

  const countsOf = async ({ relations }: Branch, keys: readonly StoredValues[]): Promise<Map<string, number>> => {
    const statement = new Statement(dataSourceOf(metadata), { ...OWN_COLUMNS, withDeleted: true });
    const joins = new Joins(statement);
    const root = new Row(statement, metadata, joins, ROOT);
    const last = relations.reduce((row, relation) => row.join(relation), root);
    const count = `COUNT(${last.column(keyColumns(last.metadata)[0]!)}) AS fn_count`;
    const key = metadata.primaryColumns.map((column) => [column, root.column(column)] as const);
    const names = key.map(
      ([column, sql], index) => `${statement.dialect.rebindable(sql, typeOf(column))} AS fn_key${index}`,
    );
    const sql = `SELECT ${[...names, count].join(', ')} FROM ${statement.table(metadata)} ${ROOT}${joins.sql} WHERE ${toSql(keyIn(statement, key, keys))} GROUP BY ${key.map(([, own]) => own).join(', ')}`;
    const raws = await database.read(builder, (runner) => runQuery(runner, { sql, parameters: statement.parameters }));
    return new Map(
      raws.map((raw) => [fingerprint(key.map((_, index) => raw[`fn_key${index}`])), Number(raw.fn_count)]),
    );
  };
  return async (keys) => {
    const counts = await inOrder(branches.map((branch) => () => countsOf(branch, keys)));
    return keys.map((key) =>
      branches.reduce((sum, { most }, index) => sum + Math.min(counts[index]!.get(fingerprint(key)) ?? 0, most), 1),
    );
  };
}
