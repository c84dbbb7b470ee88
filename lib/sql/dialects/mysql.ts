import type { Zone } from 'luxon';
import type { DataSource, EntityMetadata } from 'typeorm';
import { isList } from '../../common/types.js';
import type { Transform } from '../../q/lookups.js';
import type { Column } from '../typeorm/builder.js';
import { accentedLetters } from './accents.js';
import {
  type Bind,
  type Comparable,
  type Connections,
  Dialect,
  type DriverError,
  type Fault,
  type JsonKind,
  type Period,
  type RunSql,
  type SessionSetting,
  type TextMatch,
  type WaitVerdict,
} from './dialect.js';
import {
  escapeRegex,
  hasNonAsciiCase,
  inEveryCase,
  ISO_INSTANT,
  jsonPath,
  likePattern,
  prefilterPattern,
  WORD_BREAK,
} from './patterns.js';
import { scanByStream } from './scans.js';
import { NATIVE_ENUM, type ValueType } from './value-type.js';
import { zoneShift } from './zone-shift.js';

const LARGEST_SCALE = 30;
const LONGEST_INDEXED = 768;
const SORTED_CHARACTERS = 255;

/** What InnoDB leaves out of a full-text index by default: short words and stop words. */
const UNINDEXED = /^(?:.{1,2}|about|are|com|for|from|how|that|the|this|und|was|what|when|where|who|will|with|www)$/iu;

const FAULTS: readonly (readonly [readonly number[], Fault])[] = [
  [[1139, 3685, 3686, 3687, 3688, 3689, 3690, 3691, 3692, 3693, 3696, 3697, 3698, 3699, 3700], 'pattern'],
  [
    [1264, 1265, 1267, 1270, 1271, 1292, 1366, 1367, 1406, 1416, 1525, 3037, 3140, 3616, 3617, 3643, 3988, 4079],
    'value',
  ],
  [[3819, 4025], 'check'],
  [[1062, 1586], 'unique'],
  [[1216, 1217, 1451, 1452], 'reference'],
  [[1020, 1205, 1213], 'contention'],
  [[1969, 3024], 'timeout'],
  [[1040, 1053, 1203, 1226, 1317, 1927], 'connection'],
  [[1290, 1792, 1836], 'readOnly'],
  [[1048, 1364], 'required'],
  [[1191], 'index'],
];

const JSON_NUMBERS = "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'";

const SPATIAL = [
  'geometry',
  'point',
  'linestring',
  'polygon',
  'multipoint',
  'multilinestring',
  'multipolygon',
  'geometrycollection',
];

const SUBKINDS: Dialect['subkinds'] = {
  ...Object.fromEntries(SPATIAL.map((name) => [name, 'wkt'])),
  bit: 'bits',
  set: 'set',
  vector: 'packed-numbers',
  inet4: 'literal',
  inet6: 'literal',
};

interface DriverOptions {
  readonly timezone?: string;
  readonly dateStrings?: boolean | readonly string[];
}

/** What tells how busy a pool of mysql2 is. */
interface Pool {
  readonly config: { readonly connectionLimit: number };
  readonly _allConnections?: { readonly length: number };
  readonly _freeConnections: { readonly length: number };
  readonly _connectionQueue: { readonly length: number };
}

/** mysql2 knows no named zone, and takes UTC in its place. A URL turns the plus of an offset into a space. */
function driverZoneOf(timezone: string | undefined): string {
  if (!timezone || timezone === 'local') return 'system';
  return /^[ +-]\d\d:\d\d$/.test(timezone) ? timezone.replace(' ', '+') : 'Z';
}

/** Text that compares by its code points, whatever the column's own character set and collation. */
const verbatim = (sql: string): string => `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin`;

/** MySQL and MariaDB. */
export class MysqlDialect extends Dialect {
  readonly name = 'mysql';
  readonly scan = scanByStream;
  readonly driverZone: string;
  // A `time` is also a duration, of up to 838 hours either way.
  override readonly timesBeyondDay =
    /^(?:-\d\d|2[4-9]|[3-9]\d|-?(?:[1-7]\d\d|8[0-2]\d|83[0-8]))(?::[0-5]\d){2}(?:\.\d{1,6})?$/;
  override readonly seeksByRow = false;
  override readonly plansNestedExists = false;
  override readonly mostSemiJoins = 2;
  override readonly roundsTimes = true;
  override readonly readsSnapshot = true;
  override readonly composesText = false;
  override readonly enumPosition = 'integer';
  readonly subkinds = SUBKINDS;
  private readonly driver: object;
  private readonly isMariaDb: boolean;
  private readonly dateStrings: DriverOptions['dateStrings'];

  constructor({ options, driver }: DataSource) {
    super();
    // The pool also knows the options of a `uri`. A cluster of replicas has no single pool.
    const { pool } = driver as { pool?: { config?: { connectionConfig?: DriverOptions } } };
    const { timezone, dateStrings } = pool?.config?.connectionConfig ?? {
      ...(options as DriverOptions),
      ...(options.extra as DriverOptions),
    };
    this.driverZone = driverZoneOf(timezone);
    this.driver = driver;
    this.dateStrings = dateStrings;
    // MariaDB is often reached with `type: 'mysql'`. Its versions start at 10, and MySQL's end at 9.
    this.isMariaDb = options.type === 'mariadb' || /mariadb|^1\d\./i.test(driver.version ?? '');
  }

  cast(sql: string, to: 'integer' | 'decimal' | 'float' | 'text', scale = LARGEST_SCALE): string {
    if (to === 'float') return `(${sql} + 0e0)`;
    if (to === 'text') return `CONCAT(${sql})`;
    return `CAST(${sql} AS ${to === 'integer' ? 'SIGNED' : `DECIMAL(65, ${Math.min(scale, LARGEST_SCALE)})`})`;
  }

  override concat(parts: readonly string[]): string {
    return `CONCAT(${parts.join(', ')})`;
  }

  matchText(sql: string, match: TextMatch, bind: Bind): string {
    const { text, ignoreCase, atStart, atEnd } = match;
    if (match.afterBreak || (ignoreCase && hasNonAsciiCase(text))) {
      // LOWER knows only the letters of an old Unicode version.
      const letters = inEveryCase(text, (cases) => this.oneOf(cases), escapeRegex);
      return `${verbatim(sql)} REGEXP ${bind(`${atStart ? '\\A' : match.afterBreak ? WORD_BREAK : ''}${letters}${atEnd ? '\\z' : ''}`)}`;
    }
    const pattern = likePattern(match, '!');
    if (ignoreCase) {
      const lowered = `LOWER(${verbatim(sql)}) LIKE ${bind(pattern.toLowerCase())} ESCAPE '!'`;
      // This collation ignores accents too, but it copies no text, and rules out most rows.
      const prefilter = match.isColumn ? prefilterPattern(match, '!') : undefined;
      return prefilter === undefined
        ? lowered
        : `(${sql} LIKE CONVERT(${bind(prefilter)} USING utf8mb4) COLLATE utf8mb4_general_ci ESCAPE '!' AND ${lowered})`;
    }
    const exact = `${verbatim(sql)} LIKE ${bind(pattern)} ESCAPE '!'`;
    // The column's own collation finds a superset, and can use its index. Every character set holds ASCII.
    const prefix = atStart ? /^[ -~]+/.exec(text)?.[0] : undefined;
    return prefix
      ? `(${sql} LIKE ${bind(likePattern({ ...match, text: prefix, atEnd: false }, '!'))} ESCAPE '!' AND ${exact})`
      : exact;
  }

  // Classes would make a long pattern too large for MariaDB. Alternatives use up MySQL's steps on a long text.
  private oneOf(letters: readonly string[]): string {
    return this.isMariaDb ? `(?:${letters.join('|')})` : `[${letters.join('')}]`;
  }

  // These databases cannot decompose a text, so each letter is replaced.
  withoutAccents(sql: string, bind: Bind): string {
    const text = verbatim(sql);
    const replaced = [...accentedLetters()].reduce(
      (inner, [plain, letters]) => `REGEXP_REPLACE(${inner}, ${bind(`[${letters}]`)}, '${plain}')`,
      text,
    );
    const bare = `REGEXP_REPLACE(${replaced}, ${bind('(?<=[A-Za-z])[\u0300-\u036f]+')}, '')`;
    return `(CASE WHEN LENGTH(${text}) = CHAR_LENGTH(${sql}) THEN ${text} ELSE ${bare} END)`;
  }

  override async enumMembers(run: RunSql, { entityMetadata, databaseName }: Column): Promise<string[]> {
    const sql = `SELECT COLUMN_TYPE AS type FROM information_schema.COLUMNS
      WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND COLUMN_NAME = ? AND DATA_TYPE = 'enum'`;
    const [found] = await run(sql, [entityMetadata.database ?? null, entityMetadata.tableName, databaseName]);
    return Array.from(found ? String(found.type).matchAll(/'((?:[^']|'')*)'/g) : [], ([, member]) =>
      member!.replaceAll("''", "'"),
    );
  }

  matchRegex(sql: string, pattern: string, ignoreCase: boolean, bind: Bind): string {
    return `${verbatim(sql)} REGEXP ${bind(`(?s${ignoreCase ? 'i' : ''})${pattern}`)}`;
  }

  matchWords(sql: string, words: readonly string[], _text: string, bind: Bind): string {
    // The index ignores case only if the column's collation does, so each word is offered in its usual spellings.
    const spellings = (word: string): string[] => [
      word,
      word.toUpperCase(),
      word.toLowerCase(),
      word.toLowerCase().replace(/^./u, (first) => first.toUpperCase()),
    ];
    const indexed = words.filter((word) => !UNINDEXED.test(word));
    const query = indexed.map((word) => `+(${[...new Set(spellings(word))].join(' ')})`).join(' ');
    const tests = [
      ...(indexed.length > 0 ? [`MATCH (${sql}) AGAINST (${bind(query)} IN BOOLEAN MODE)`] : []),
      ...words.filter((word) => UNINDEXED.test(word)).map((word) => this.matchRegex(sql, `\\b${word}\\b`, true, bind)),
    ];
    return `(${tests.join(' AND ')})`;
  }

  inZone(sql: string, from: Zone | undefined, to: Zone): string {
    const shift = zoneShift(sql, from!, to);
    return shift === '0' ? sql : `(${sql} + INTERVAL (${shift}) SECOND)`;
  }

  transform(name: Transform, sql: string): string {
    if (name === 'week') return `WEEK(${sql}, 3)`;
    if (name === 'iso_week_day') return `(WEEKDAY(${sql}) + 1)`;
    return `${name === 'week_day' ? 'DAYOFWEEK' : name.toUpperCase()}(${sql})`;
  }

  startOf(period: Period, sql: string): string {
    const toMonth = ` - INTERVAL (DAYOFMONTH(${sql}) - 1) DAY`;
    const steps = {
      year: ` - INTERVAL (DAYOFYEAR(${sql}) - 1) DAY`,
      quarter: `${toMonth} - INTERVAL ((MONTH(${sql}) - 1) % 3) MONTH`,
      month: toMonth,
      week: ` - INTERVAL WEEKDAY(${sql}) DAY`,
      day: '',
    };
    return `(DATE(${sql})${steps[period]})`;
  }

  private pathIn(document: string, keys: readonly string[], bind: Bind): string {
    const isArrayAt = (path: string): string => `JSON_TYPE(JSON_EXTRACT(${document}, ${path})) = 'ARRAY'`;
    return jsonPath(keys, { bind, concat: (parts) => this.concat(parts), isArrayAt });
  }

  instantOf(text: string, bind: Bind): string {
    const clock = `REPLACE(REGEXP_REPLACE(SUBSTRING(${text}, 11), '(Z|[-+]..:..)$', ''), 'T', ' ')`;
    const offset = `IF(${text} REGEXP '[-+]..:..$', TIME_TO_SEC(CONCAT(REPLACE(RIGHT(${text}, 6), '+', ''), ':00')), 0)`;
    const wallClock = `CAST(CONCAT(LEFT(${text}, 8), '01', ${clock}) AS DATETIME(6)) + INTERVAL (SUBSTRING(${text}, 9, 2) - 1) DAY`;
    return `(CASE WHEN ${text} REGEXP ${bind(ISO_INSTANT)} THEN ${wallClock} - INTERVAL ${offset} SECOND END)`;
  }

  override round(sql: string, scale: number): string {
    return this.cast(sql, 'decimal', scale);
  }

  jsonValue(sql: string, keys: readonly string[], kind: JsonKind, bind: Bind): string {
    const value = `JSON_EXTRACT(${sql}, ${this.pathIn(sql, keys, bind)})`;
    const text = verbatim(`JSON_UNQUOTE(${value})`);
    const [types, result] = {
      float: [JSON_NUMBERS, this.cast(text, 'float')],
      text: ["'STRING'", text],
      boolean: ["'BOOLEAN'", `${text} = 'true'`],
    }[kind];
    return `(CASE WHEN JSON_TYPE(${value}) IN (${types}) THEN ${result} END)`;
  }

  jsonDigits(sql: string, keys: readonly string[], bind: Bind): string {
    const value = `JSON_EXTRACT(${sql}, ${this.pathIn(sql, keys, bind)})`;
    return `(CASE WHEN JSON_TYPE(${value}) IN (${JSON_NUMBERS}) THEN JSON_UNQUOTE(${value}) END)`;
  }

  jsonPresence(sql: string, keys: readonly string[], bind: Bind): string {
    return `NULLIF(JSON_TYPE(JSON_EXTRACT(${sql}, ${this.pathIn(sql, keys, bind)})), 'NULL')`;
  }

  jsonHasKey(sql: string, keys: readonly string[], key: string, bind: Bind): string {
    return `JSON_CONTAINS(JSON_KEYS(${sql}, ${this.pathIn(sql, keys, bind)}), ${bind(JSON.stringify(key))}) = 1`;
  }

  // The driver makes a day into midnight of its own zone, which TypeORM then reads in the zone of the process.
  // Under `dateStrings`, TypeORM reads a date-time in that zone too, unless the text has its offset.
  override selectForLoader(sql: string, { kind, name = '' }: ValueType): string | undefined {
    if (kind === 'date') return this.cast(sql, 'text');
    // The driver parses JSON, and TypeORM parses it again if the result is a string.
    if (name === 'json') return `CONVERT(${sql} USING utf8mb4)`;
    const { dateStrings, driverZone } = this;
    const asText = isList(dateStrings) ? dateStrings.includes(name.toUpperCase()) : dateStrings;
    if (kind !== 'datetime' || !asText) return undefined;
    return `CONCAT(REPLACE(${sql}, ' ', 'T'), '${driverZone === 'system' ? '' : driverZone}')`;
  }

  select(sql: string, type: ValueType): string {
    return type.subkind === 'wkt' ? `ST_AsText(${sql})` : (this.selectForLoader(sql, type) ?? sql);
  }

  // A set is ordered by its bits but compared as text, and a bit column is compared with bytes as if they were digits.
  override comparable(sql: string, type: ValueType): Comparable | undefined {
    if (type.subkind === 'bits') {
      const digits = 2 * Math.ceil((type.precision ?? (Number(type.column?.length) || 1)) / 8);
      const restore = (number: string): string =>
        `UNHEX(LPAD(CONV(${number}, 10, 16), GREATEST(${digits}, CEIL(LENGTH(CONV(${number}, 10, 16)) / 2) * 2), '0'))`;
      return { sql: `CAST(${sql} AS DECIMAL(20))`, type: { kind: 'decimal', scale: 0 }, restore };
    }
    if (type.subkind === 'set') return { sql: this.cast(sql, 'text'), type: { kind: 'text' }, restore: (text) => text };
    if (type.subkind !== 'wkt') return undefined;
    const restore = (text: string): string => this.parseValue(text, type)!;
    const canonical = (operand: string): string => `ST_AsText(${restore(operand)})`;
    return { sql: `ST_AsText(${sql})`, type: { kind: 'text', name: 'text', canonical }, restore };
  }

  override foldsText({ column }: ValueType): boolean {
    return !column?.collation?.endsWith('_bin');
  }

  override parseValue(operand: string, { subkind }: ValueType): string | undefined {
    return subkind === 'wkt' ? `ST_GeomFromText(${operand})` : undefined;
  }

  override discard(connection: unknown): void {
    (connection as { destroy(): void }).destroy();
  }

  rebindable(sql: string, { kind, big, name }: ValueType): string {
    if (name === NATIVE_ENUM) return `(${sql} + 0)`;
    if (kind === 'float') return this.cast(sql, 'float');
    return big || kind === 'date' || kind === 'datetime' ? this.cast(sql, 'text') : sql;
  }

  isSinglePrecision({ name }: ValueType): boolean {
    return name === 'float';
  }

  // MySQL compares a time that is no bare column as text, in which 09:00:00 is not 09:00:00.000.
  override timeSpellings(text: string): [string, string] {
    return [text, text.includes('.') ? text : `${text}.000000`];
  }

  override timeOfDay(sql: string): string {
    return `CAST(${sql} AS TIME(6))`;
  }

  // MySQL still makes a join of `EXISTS (…) IS TRUE`.
  override withoutSemiJoin(exists: string): string {
    return `${exists} = 1`;
  }

  // The server sorts by the first kilobyte of a text but compares all of it, and a cursor needs both to agree.
  override sortable(sql: string, type: ValueType): string {
    const long =
      type.kind === 'text' && (/text$/.test(type.name ?? '') || Number(type.column?.length) > LONGEST_INDEXED);
    return long ? `LEFT(${sql}, ${SORTED_CHARACTERS})` : super.sortable(sql, type);
  }

  override orderNulls(sql: string, direction: 'ASC' | 'DESC', nulls: 'first' | 'last'): [string, string][] {
    return [
      [`${sql} IS NULL`, nulls === 'first' ? 'DESC' : 'ASC'],
      [sql, direction],
    ];
  }

  faultOf({ errno = 0, code, message }: DriverError): Fault | undefined {
    if (code === 'PROTOCOL_SEQUENCE_TIMEOUT') return 'abandoned';
    const noConnection =
      /connection is in closed state|^(?:Queue limit reached|No connections available|Pool is closed)/;
    if (code === 'PROTOCOL_CONNECTION_LOST' || noConnection.test(message)) return 'connection';
    return FAULTS.find(([numbers]) => numbers.includes(errno))?.[1];
  }

  namesUnknownColumn({ errno }: DriverError): boolean {
    return errno === 1054;
  }

  override spareConnections(): number {
    const { pool } = this.driver as { pool?: Pool };
    if (!pool?._allConnections) return 0;
    const busy = pool._allConnections.length - pool._freeConnections.length + pool._connectionQueue.length;
    return (pool.config.connectionLimit || Infinity) - busy;
  }

  async clashingColumns({ message }: DriverError, entity: EntityMetadata, run: RunSql): Promise<string[]> {
    // MySQL puts the table before the name of the index, and MariaDB does not.
    const name = /'([^']+)'$/.exec(message)?.[1] ?? '';
    const sql = `SELECT COLUMN_NAME AS name FROM information_schema.STATISTICS
      WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND ? IN (INDEX_NAME, CONCAT(TABLE_NAME, '.', INDEX_NAME))`;
    return (await run(sql, [entity.database ?? null, entity.tableName, name])).map((row) => String(row.name));
  }

  override async cancelIfBlocked(run: RunSql, connections: Connections): Promise<WaitVerdict> {
    const [own, thread] = [connections.own, connections.waiting].map((connection) =>
      Number((connection as { threadId: number }).threadId),
    );
    const waits = this.isMariaDb
      ? `SELECT waiting.trx_mysql_thread_id AS waiter, blocking.trx_mysql_thread_id AS blocker
         FROM information_schema.INNODB_LOCK_WAITS
         JOIN information_schema.INNODB_TRX waiting ON waiting.trx_id = requesting_trx_id
         JOIN information_schema.INNODB_TRX blocking ON blocking.trx_id = blocking_trx_id`
      : `SELECT waiting.PROCESSLIST_ID AS waiter, blocking.PROCESSLIST_ID AS blocker
         FROM performance_schema.data_lock_waits
         JOIN performance_schema.threads waiting ON waiting.THREAD_ID = REQUESTING_THREAD_ID
         JOIN performance_schema.threads blocking ON blocking.THREAD_ID = BLOCKING_THREAD_ID`;
    const sql = `SELECT CONNECTION_ID() AS own, EXISTS (SELECT 1 FROM (${waits}) waits WHERE waiter = ${thread} AND blocker = CONNECTION_ID()) AS blocked`;
    // Few apps have the privilege to see locks, and a proxy makes up the ids of its connections.
    const [found] = await run(sql).catch(() => []);
    if (Number(found?.own) !== own) return 'unknown';
    if (Number(found!.blocked) === 0) return 'notBlocked';
    await run(`KILL QUERY ${thread}`);
    return 'cancelled';
  }

  override async cancelScan(run: RunSql, name: string): Promise<void> {
    const found = await run('SELECT ID AS id FROM information_schema.PROCESSLIST WHERE INFO LIKE ?', [
      `/* ${name} */%`,
    ]);
    for (const { id } of found) await run(`KILL QUERY ${Number(id)}`);
  }

  timeLimit(milliseconds: number): SessionSetting {
    const [name, value] = this.isMariaDb
      ? ['max_statement_time', milliseconds / 1000]
      : ['max_execution_time', Math.ceil(milliseconds)];
    return {
      set: `SET @filternaut_limit = @@SESSION.${name}, SESSION ${name} = ${value}`,
      reset: `SET SESSION ${name} = @filternaut_limit, @filternaut_limit = NULL`,
    };
  }
}
