import type { DataSource, EntityMetadata } from 'typeorm';
import { quoteName, quoteTable } from '../typeorm/driver.js';

/** What a query asks of an index. */
export type IndexOperation =
  | 'equality'
  | 'null'
  | 'range'
  | 'order'
  | 'prefix'
  /** Any other text lookup, except a regular expression and full-text search. */
  | 'pattern'
  | 'regex'
  | 'words'
  | 'arrayItems'
  | 'jsonKeys';

/** What a B-tree on whole values does in every database. */
export const B_TREE: readonly IndexOperation[] = ['equality', 'null', 'range', 'order'];

export interface Key {
  /** The column's name in the database. An expression that is read from the catalogue has none. */
  readonly column?: string;
  /** The SQL of the key, if it is not the bare column. */
  readonly expression?: string;
  readonly descending?: boolean;
  /** NULL sorts at the other end than the database puts it by itself. */
  readonly nullsMoved?: boolean;
}

export interface NeededKey extends Key {
  readonly column: string;
}

/** What an index must offer in order to speed up one condition, ordering or join. */
export interface IndexNeed {
  readonly entity: EntityMetadata;
  readonly operation: IndexOperation;
  readonly keys: readonly NeededKey[];
  /** How many of an ordering's last keys only break ties. An index that lacks them still serves it. */
  readonly tieBreakers?: number;
  /** The ordering goes on with terms that no index of this table can hold. */
  readonly partial?: boolean;
}

export interface IndexKey extends Key {
  readonly operations: readonly IndexOperation[];
}

export interface Index {
  readonly keys: readonly IndexKey[];
  readonly unique?: boolean;
  /** The columns that the database appends to the keys, which are those of the primary key. */
  readonly appended?: readonly IndexKey[];
}

/** An index that does not exist yet. */
export interface ProposedIndex extends Index {
  /** Its `CREATE INDEX`, given its quoted name. */
  sql(name: string): string;
}

/** A table as it is in the live database. */
export interface Table {
  readonly columns: readonly string[];
  /** The indexes that the planner may use for any row. */
  readonly indexes: readonly Index[];
  /** The names that a new index of the table cannot have. */
  readonly takenNames: readonly string[];
  /** The index that would serve a need, if the database can make one. */
  propose(need: IndexNeed): ProposedIndex | undefined;
}

/** Reads the indexes of one database, and writes the statements that make more. */
export abstract class Catalogue {
  /** A full-text search fails without its index. */
  readonly requiresFullTextIndex: boolean = false;
  /** An index leads straight to a position among rows that tie in its first key. SQLite goes through them all. */
  readonly seeksAmongTies: boolean = true;

  constructor(protected readonly dataSource: DataSource) {}

  /** The entity's table. There is none if it does not exist or cannot have indexes. */
  abstract read(entity: EntityMetadata): Promise<Table | undefined>;

  /** The part of an ordering that an index can serve in this database. */
  abstract indexableOrder(need: IndexNeed): IndexNeed | undefined;

  protected query<T>(sql: string, parameters: unknown[] = []): Promise<T[]> {
    return this.dataSource.query<T[]>(sql, parameters);
  }

  protected quote(name: string): string {
    return quoteName(this.dataSource, name);
  }

  protected tableSql(entity: EntityMetadata): string {
    return quoteTable(this.dataSource, entity);
  }
}

/** An ordering up to its first key that `stops` holds for. The database sorts the rows that tie in that part. */
export function orderUpTo(
  need: IndexNeed,
  stops: (key: NeededKey, position: number) => boolean,
): IndexNeed | undefined {
  const { keys, tieBreakers = 0 } = need;
  const end = keys.findIndex(stops);
  if (end < 0) return need;
  const kept = Math.max(tieBreakers - (keys.length - end), 0);
  return end > 0 ? { ...need, keys: keys.slice(0, end), tieBreakers: kept, partial: true } : undefined;
}

/** The rows of a catalogue, which has one for each key, as one list for each index. */
export function byIndex<T>(rows: readonly T[], nameOf: (row: T) => string): T[][] {
  return Array.from(new Set(rows.map(nameOf)), (name) => rows.filter((row) => nameOf(row) === name));
}
