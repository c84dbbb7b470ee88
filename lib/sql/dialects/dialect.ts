import type { Zone } from 'luxon';
import type { EntityMetadata } from 'typeorm';
import type { Operator, Transform } from '../../q/lookups.js';
import type { Column } from '../typeorm/builder.js';
import type { Scan } from './scans.js';
import type { Subkind, ValueType } from './value-type.js';

/** The families of database. `mysql` covers MariaDB. */
export type DialectName = 'sqlite' | 'postgres' | 'mysql';

export type Bind = (value: unknown) => string;
export const JSON_KINDS = ['float', 'text', 'boolean'] as const;
export type JsonKind = (typeof JSON_KINDS)[number];
export const PERIODS = ['year', 'quarter', 'month', 'week', 'day'] as const;
export type Period = (typeof PERIODS)[number];
export type RunSql = (sql: string, parameters?: unknown[]) => Promise<Record<string, unknown>[]>;

/** What went wrong in a query, where a client can be told. */
export type Fault =
  | 'value'
  | 'size'
  | 'pattern'
  | 'check'
  | 'unique'
  | 'reference'
  | 'contention'
  | 'timeout'
  | 'connection'
  | 'index'
  | 'forbidden'
  | 'abandoned'
  | 'readOnly'
  | 'required';

/** The properties by which drivers describe an error. */
export interface DriverError {
  readonly code?: string;
  readonly errno?: number;
  readonly message: string;
  /** The function of PostgreSQL that raised it. Unlike the message, it is the same in every language. */
  readonly routine?: string;
  /** What PostgreSQL tells of a broken constraint. */
  readonly table?: string;
  readonly constraint?: string;
  /** What PostgreSQL was doing, such as reading a parameter. */
  readonly where?: string;
}

export interface TextMatch {
  /** The collation that the column declares, if any. */
  readonly collation?: string;
  /** The subject is a stored column of text, and no expression. */
  readonly isColumn: boolean;
  readonly text: string;
  readonly ignoreCase: boolean;
  readonly atStart: boolean;
  readonly atEnd: boolean;
  /** The text follows a character that is no letter or digit. Case is then ignored. */
  readonly afterBreak?: boolean;
}

/** The driver's connections of a write, and of a statement that may be waiting for its locks. */
export interface Connections {
  readonly own: object;
  readonly waiting: object;
}

/** `unknown` means that the database does not tell who waits for whom. */
export type WaitVerdict = 'cancelled' | 'notBlocked' | 'unknown';

/** A value in a form that can be compared, ordered and grouped. */
export interface Comparable {
  readonly sql: string;
  readonly type: ValueType;
  /** Makes a value of the column's own type of one in this form. */
  restore(this: void, sql: string): string;
}

/** The columns of an entity that some SQL names. */
export function columnsNamedIn(sql: string, { columns }: EntityMetadata): string[] {
  const names = Array.from(sql.matchAll(/["`]([^"`]+)["`]|[\p{L}\d_$]+/gu), ([word, quoted]) => quoted ?? word);
  return columns.map(({ databaseName }) => databaseName).filter((name) => names.includes(name));
}

/**
 * The SQL that changes a setting of the connection, and the SQL that resets it. Without `reset`, it lasts until the
 * transaction ends.
 */
export interface SessionSetting {
  readonly set: string;
  readonly reset?: string;
}

/** An aggregate that gives text, and the function that makes the digits of a decimal of that text. */
export interface ExactSum {
  readonly sql: string;
  read(this: void, text: string): string;
}

/**
 * Everything in which the databases differ. Most methods take SQL and return SQL. The defaults follow the SQL standard.
 */
export abstract class Dialect {
  abstract readonly name: DialectName;
  /** The zone in which the driver writes a date-time to a column that stores no offset. */
  abstract readonly driverZone: string;
  /** The subkind of each column type that is of none of the common kinds. */
  abstract readonly subkinds: Readonly<Record<string, Subkind | undefined>>;
  /** What an INSERT says in order to give a value for a key that the database always generates. */
  readonly explicitKeyClause: string | undefined = undefined;
  /** The values of a `time` column that are no time of day, as the database writes them. */
  readonly timesBeyondDay: RegExp | undefined = undefined;
  /** Numbers may be NaN or infinite. */
  readonly hasNaN: boolean = false;
  /** A subquery in a branch of CASE runs only if the branch is taken, and then once. */
  readonly defersSubqueries: boolean = false;
  /** By default, NULL sorts after every value in ascending order. */
  readonly nullIsLargest: boolean = false;
  /** The SQL operator of each lookup on an array column. A database without arrays has none. */
  readonly arrayOperators: Readonly<Partial<Record<Operator, string>>> | undefined = undefined;
  /** `(a, b) > (1, 2)` is served by an index. */
  readonly seeksByRow: boolean = true;
  /** What a value of an enum column is compared with, in the order of the database's own enum. */
  readonly enumPosition: 'other' | 'integer' = 'other';
  /** All queries go through one connection, so a transaction must have it alone. */
  readonly sharesConnection: boolean = false;
  /** How many EXISTS of one tree the planner may turn into joins, before choosing their order takes it too long. */
  readonly mostSemiJoins: number = Infinity;
  /** An EXISTS in an EXISTS is planned as well as a join of the two is, and not run row by row. */
  readonly plansNestedExists: boolean = true;
  /** An EXISTS runs once for each row, so a query that goes through all rows is quicker with IN. */
  readonly runsExistsRowByRow: boolean = false;
  /** A time that is compared with a column may first be rounded to that column's precision. */
  readonly roundsTimes: boolean = false;
  /** A transaction goes on reading rows as they were at its first read, even after it has locked them. */
  readonly readsSnapshot: boolean = false;
  /** The database may have rules of its own that make an UPDATE or a DELETE pass over a row. */
  readonly hasRowSecurity: boolean = false;
  /** After a statement has failed, COMMIT rolls the transaction back and reports no error. */
  readonly abortsTransactions: boolean = false;
  /** Its `withoutAccents` also composes the letters of other scripts. */
  readonly composesText: boolean = true;
  /** The weakest lock that a row needs in order to be changed, and to be removed. There are none if a write locks the whole database. */
  readonly rowLocks: Readonly<Record<RowLock, 'pessimistic_write' | 'for_no_key_update'>> | undefined = {
    change: 'pessimistic_write',
    remove: 'pessimistic_write',
  };
  /** The statement that starts a transaction which will write, if that is not the usual one. */
  readonly beginWriting: string | undefined = undefined;

  abstract cast(sql: string, to: 'integer' | 'decimal' | 'float' | 'text', scale?: number): string;

  abstract matchText(sql: string, match: TextMatch, bind: Bind): string;
  /** What the function `withoutAccents` makes of a text. */
  abstract withoutAccents(sql: string, bind: Bind): string;

  abstract matchRegex(sql: string, pattern: string, ignoreCase: boolean, bind: Bind): string;
  /** Full-text search for all of `words`, which are those of `text`. */
  abstract matchWords(sql: string, words: readonly string[], text: string, bind: Bind): string;

  /** The wall-clock time in `to` of a date-time that is stored in `from`, or with its offset. */
  abstract inZone(sql: string, from: Zone | undefined, to: Zone): string;
  abstract transform(name: Transform, sql: string): string;
  /** The first day of the period that a date or a wall-clock time lies in. A week starts on Monday. */
  abstract startOf(period: Period, sql: string): string;

  abstract jsonValue(sql: string, keys: readonly string[], kind: JsonKind, bind: Bind): string;
  /** The wall-clock time in UTC of text in the form of `ISO_INSTANT`. It is NULL for other text. */
  abstract instantOf(text: string, bind: Bind): string;

  /** The digits of a number in JSON. It is NULL for any other value. */
  abstract jsonDigits(sql: string, keys: readonly string[], bind: Bind): string;
  /** NULL if the keys lead nowhere, or to JSON's null. */
  abstract jsonPresence(sql: string, keys: readonly string[], bind: Bind): string;
  abstract jsonHasKey(sql: string, keys: readonly string[], key: string, bind: Bind): string;

  /** The SQL that reads a value so that the driver does not round it or move it to another zone. */
  abstract select(sql: string, type: ValueType): string;
  /** The SQL that reads a key or a cursor's value so that, bound as a parameter, it equals the stored value exactly. */
  abstract rebindable(sql: string, type: ValueType): string;

  /** Runs a SELECT once, and gives its rows in batches that are not empty. The connection is busy until the last. */
  abstract readonly scan: (scan: Scan) => AsyncIterable<Record<string, unknown>[]>;

  abstract faultOf(error: DriverError): Fault | undefined;

  /** Whether the statement names a column, or an alias, that does not exist. */
  abstract namesUnknownColumn(error: DriverError): boolean;

  /** The columns of the unique index that refused a row. There are none if it belongs to another entity's table. */
  abstract clashingColumns(error: DriverError, entity: EntityMetadata, run: RunSql): Promise<string[]>;

  /** Cancels a statement only if it certainly waits for the transaction that `run` is in. */
  cancelIfBlocked?(run: RunSql, connections: Connections): Promise<WaitVerdict>;

  /** Cancels the statement of the scan that has this name, from another connection. */
  cancelScan?(run: RunSql, name: string): Promise<void>;

  abstract timeLimit(milliseconds: number): SessionSetting | undefined;

  /**
   * How many more connections the pool could give now with no wait. It is below 0 while some callers wait, and 0 if
   * unknown.
   */
  spareConnections(): number {
    return 0;
  }

  /** Adds decimals with no rounding error, on a database whose SUM has one. */
  exactSum?(sql: string, scale: number | undefined): ExactSum;

  /** A setting that keeps a statement fast whose conditions have about this many comparisons. */
  tuning?(complexity: number): SessionSetting | undefined;

  /** The planner's guess at how many rows a query gives, where it has a usable one. */
  estimate?(run: RunSql, sql: string, parameters: unknown[]): Promise<number>;

  /** Moves a column's sequence past a key that was given and not generated, if the connection's role may. */
  advanceSequence?(run: RunSql, table: string, column: string, key: unknown): Promise<void>;

  /** What TypeORM itself must read in a column's place to fill the property correctly, if anything. */
  selectForLoader?(sql: string, type: ValueType): string | undefined;

  /** The zone in which the driver reads a date-time that has no offset. */
  readingZone(_type: ValueType): string {
    return this.driverZone;
  }

  /** The value in a form that can be compared, ordered and grouped, if it is not in one already. */
  comparable?(sql: string, type: ValueType): Comparable | undefined;

  /** Whether the database may take two texts of this column as equal that JavaScript does not. */
  foldsText({ column }: ValueType): boolean {
    return column?.collation !== undefined;
  }

  /** SQL that is NULL if the database would store NULL for this value without an error. */
  parseValue?(operand: string, type: ValueType): string | undefined;

  /** Closes a connection on which a statement may still be running, so that the pool does not reuse it. */
  discard?(connection: unknown): void;

  /** Gets ready for regular expressions, or throws a `ConfigurationError`. */
  prepareRegex(): void {
    // Database servers have them built in.
  }

  /** Gets ready to ignore accents, or throws a `ConfigurationError`. */
  prepareAccents(): void {
    // Database servers have all that it takes.
  }

  /** The members of an enum column in the order in which the database sorts them, if it has enums. */
  enumMembers?(run: RunSql, column: Column): Promise<string[]>;

  abstract isSinglePrecision(type: ValueType): boolean;

  /**
   * The lowest and the highest text that the column may hold for one time, such as `10:00:01` and `10:00:01.000000`.
   */
  timeSpellings(text: string): [string, string] {
    return [text, text];
  }

  /** A decimal with this many digits after the point. Halves round away from zero. */
  round(sql: string, scale: number): string {
    return `ROUND(${this.cast(sql, 'decimal')}, ${scale})`;
  }

  /** A value in the form in which SUM should add it. For an average, the sum need not be exact. */
  summand(sql: string, _type: ValueType, _use: 'sum' | 'avg'): string {
    return sql;
  }

  /** Texts joined end to end. It is NULL if any of them is. */
  concat(parts: readonly string[]): string {
    return `(${parts.join(' || ')})`;
  }

  /** A time of day in a form that compares by its value, whatever its precision. */
  timeOfDay(sql: string): string {
    return sql;
  }

  /** The same test as an EXISTS, in a form that the planner does not turn into a join. */
  withoutSemiJoin(exists: string): string {
    return `${exists} IS TRUE`;
  }

  /** An expression that sorts the values as every other database does. */
  sortable(sql: string, { kind }: ValueType): string {
    return kind === 'enum' ? this.cast(sql, 'text') : sql;
  }

  /** The terms of an ORDER BY that put NULL where the database would not. */
  orderNulls(sql: string, direction: 'ASC' | 'DESC', nulls: 'first' | 'last'): [sql: string, direction: string][] {
    return [[sql, `${direction} NULLS ${nulls.toUpperCase()}`]];
  }
}

export type RowLock = 'change' | 'remove';
