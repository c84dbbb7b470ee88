// Writes many-to-many links as the rows of their junction tables.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { fingerprint, inChunks, keyIn, storedOf, type StoredValues } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement } from '../compiler/statement.js';
import { runQuery } from '../connection/database.js';
import { columnValueOf, hasKey } from '../model/properties.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import { execute } from '../typeorm/persistence.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import type { Link } from './planner.js';
import type { TrackedRow } from './tracked-row.js';

/** TypeORM finds the rows to delete by a chain of ORs, which SQLite limits to a depth of 1,000. */
export const ROWS_PER_DELETE = 250;

/** The columns of a junction table that refer to the relation's own entity. */
function ownSideOf({ isOwning, junctionEntityMetadata: junction }: Relation): Column[] {
  return isOwning ? junction!.ownerColumns : junction!.inverseColumns;
}

/** The row whose key a column of the link's junction row holds. */
const sourceOf = ({ relation, owner, related }: Link, column: Column): ObjectLiteral =>
  ownSideOf(relation).includes(column) ? owner.entity : related;

function junctionRowOf(link: Link): ObjectLiteral {
  const row = {};
  for (const column of link.relation.junctionEntityMetadata!.columns) {
    Object.assign(row, { [column.propertyName]: columnValueOf(column.referencedColumn!, sourceOf(link, column)) });
  }
  return row;
}

const storedKeyOf = (link: Link): StoredValues =>
  link.relation.junctionEntityMetadata!.columns.flatMap((column) =>
    storedOf(sourceOf(link, column), [column.referencedColumn!]),
  );

/** The links that the table has. One that is added may be there already, though no reply shows it. */
async function presentAmong(runner: QueryRunner, junction: EntityMetadata, links: readonly Link[]): Promise<Set<Link>> {
  const present = new Set<Link>();
  for (const chunk of inChunks(links, ROWS_PER_DELETE)) {
    const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
    const columns = junction.columns.map(
      (column) => [column.referencedColumn!, statement.name(column.databaseName)] as const,
    );
    const tests = chunk.map((link) => toSql(keyIn(statement, columns, [storedKeyOf(link)])));
    // The database says which link each row is, since it may spell a key in another way.
    const index = tests.map((test, place) => `WHEN ${test} THEN ${place}`).join(' ');
    const where = toSql(keyIn(statement, columns, chunk.map(storedKeyOf)));
    const sql = `SELECT CASE ${index} END AS fn_link FROM ${statement.table(junction)} WHERE ${where}`;
    for (const raw of await runQuery(runner, { sql, parameters: statement.parameters })) {
      present.add(chunk[Number(raw.fn_link)]!);
    }
  }
  return present;
}

/** Adds or drops links, and returns those that this changed. `isFresh` tells a row that can have no link yet. */
export async function writeLinks(
  runner: QueryRunner,
  links: readonly Link[],
  isFresh: (row: TrackedRow) => boolean,
): Promise<Link[]> {
  const byTable = new Map<EntityMetadata, Map<string, Link>>();
  for (const link of links) {
    if (!hasKey(link.relation.inverseEntityMetadata, link.related)) continue;
    // Both sides of a relation may name the same link.
    memo(byTable, link.relation.junctionEntityMetadata!, () => new Map()).set(fingerprint(storedKeyOf(link)), link);
  }
  const written: Link[] = [];
  for (const [metadata, unique] of byTable) {
    const all = [...unique.values()];
    const present = await presentAmong(
      runner,
      metadata,
      all.filter(({ isAdded, owner }) => isAdded && !isFresh(owner)),
    );
    for (const chunk of inChunks(
      all.filter((link) => !present.has(link)),
      ROWS_PER_DELETE,
    )) {
      const writes = chunk.map((link) =>
        link.isAdded
          ? { metadata, values: metadata.columns.map((column) => ({ column, value: sourceOf(link, column) })) }
          : { metadata, key: junctionRowOf(link) },
      );
      await execute(runner, chunk[0]!.isAdded ? 'insert' : 'remove', writes);
      written.push(...chunk);
    }
  }
  return written;
}

/** Drops every link of rows that are about to be deleted, as TypeORM's `remove` does. */
export async function dropAllLinks(
  runner: QueryRunner,
  metadata: EntityMetadata,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  for (const relation of metadata.manyToManyRelations.filter(({ persistenceEnabled }) => persistenceEnabled)) {
    const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
    const columns = ownSideOf(relation).map(
      (column) => [column.referencedColumn!, statement.name(column.databaseName)] as const,
    );
    const keys = rows.map((row) =>
      storedOf(
        row,
        columns.map(([column]) => column),
      ),
    );
    const sql = `DELETE FROM ${statement.table(relation.junctionEntityMetadata!)} WHERE ${toSql(keyIn(statement, columns, keys))}`;
    await runQuery(runner, { sql, parameters: statement.parameters });
  }
}
