import type { Zone } from 'luxon';
import type { DataSource, EntityMetadata } from 'typeorm';
import { zoneOf } from '../../fields/zones.js';
import type { Transform } from '../../q/lookups.js';
import { type Column, dataSourceOf } from '../typeorm/builder.js';
import { quoteTable } from '../typeorm/driver.js';
import { LATIN, OTHER_LETTERS } from './accents.js';
import {
  type Bind,
  columnsNamedIn,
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
  likePattern,
  prefilterPattern,
  WORD_BREAK,
} from './patterns.js';
import { scanByCursor } from './scans.js';
import type { Subkind, ValueType } from './value-type.js';
import { zoneShift } from './zone-shift.js';

const CASTS = { integer: 'bigint', decimal: 'numeric', float: 'double precision', text: 'text', boolean: 'boolean' };
const JSON_TYPES = { float: 'number', text: 'string', boolean: 'boolean' };

/**
 * Many comparisons raise the estimated cost enough for JIT compilation, which takes some 50 ms for each, however few
 * the rows.
 */
const JIT_COMPLEXITY = 32;

const FAULTS: readonly (readonly [RegExp, Fault])[] = [
  [/^2201B$/, 'pattern'],
  // Division by zero is the one data error that comes from the app's SQL and not from a value.
  [/^(?:22(?!012)...|54000)$/, 'value'],
  [/^25006$/, 'readOnly'],
  [/^23502$/, 'required'],
  [/^23514$/, 'check'],
  [/^23(?:505|P01)$/, 'unique'],
  [/^23(?:503|001)$/, 'reference'],
  [/^(?:40001|40P01|55P03)$/, 'contention'],
  [/^57014$/, 'timeout'],
  [/^(?:08...|57P0[123]|53300)$/, 'connection'],
];

const each = (subkind: Subkind, names: string): [string, Subkind][] =>
  names.split(/\s*,\s*/).map((name) => [name, subkind]);

const SUBKINDS = Object.fromEntries([
  ...each('literal', 'money, bit, varbit, bit varying, timetz, time with time zone, cidr, inet, macaddr, macaddr8'),
  ...each('literal', 'tsvector, tsquery, int4range, int8range, numrange, tsrange, tstzrange, daterange'),
  ...each('literal', 'int4multirange, int8multirange, nummultirange, tsmultirange, tstzmultirange, datemultirange'),
  ...each('unordered-literal', 'line, lseg, box, path, polygon, xml, jsonpath'),
  ...each('numbers', 'cube, vector, halfvec'),
  ...each('geojson', 'geometry, geography'),
  ...(['interval', 'point', 'circle', 'hstore', 'ltree'] as const).map((name) => [name, name] as const),
]);

/** These have no `<`, or one that compares areas. Some have no `=` either. */
const UNORDERED = new Set<Subkind | undefined>(['unordered-literal', 'point', 'circle', 'hstore']);

const DATE_OID = 1082;
const TIMESTAMP_OID = 1114;
const TIMESTAMP_ARRAY_OID = 1115;

/** What tells how `pg` treats a timestamp. */
interface Pg {
  readonly defaults?: { readonly parseInputDatesAsUTC?: boolean };
  readonly types?: { getTypeParser(oid: number, format: 'text'): (text: string) => string | Date | (string | Date)[] };
}

/** What tells how busy a pool of `pg` is. */
type Pool = Partial<Record<'totalCount' | 'idleCount' | 'waitingCount', number> & { options: { max: number } }>;

/** A pattern needs a deterministic collation. `C` is one, and its index serves a prefix. */
const forPatterns = (text: string, collation?: string): string =>
  /^(?:C|POSIX)$/.test(collation ?? '') ? text : `${text} COLLATE "default"`;

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

// A name such as UTC+2 would be read the POSIX way, as two hours west.
const zoneSql = (zone: Zone): string =>
  zone.isUniversal ? `INTERVAL '${zone.offset(0)} minutes'` : literal(zone.name);

/** PostgreSQL takes `CET` for a fixed offset and `IST` for Israel, and lacks some other names that `Intl` has. */
const isKnownZone = (zone: Zone): boolean =>
  zone.isUniversal ||
  /^(?:UTC$|(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific)\/)/i.test(zone.name);

export class PostgresDialect extends Dialect {
  readonly name = 'postgres';
  readonly scan = scanByCursor;
  readonly subkinds = SUBKINDS;
  override readonly sharesConnection: boolean;
  // The weaker lock lets other transactions insert rows that refer to this one.
  override readonly rowLocks = { change: 'for_no_key_update', remove: 'pessimistic_write' } as const;
  override readonly explicitKeyClause = 'OVERRIDING SYSTEM VALUE';
  override readonly timesBeyondDay = /^24:00:00$/;
  override readonly hasNaN = true;
  override readonly nullIsLargest = true;
  override readonly arrayOperators = { exact: '=', contains: '@>', contained_by: '<@', overlap: '&&' };
  override readonly defersSubqueries = true;
  override readonly mostSemiJoins = 16;
  override readonly hasRowSecurity = true;
  override readonly abortsTransactions = true;

  private readonly driver: object;
  private readonly pg: Pg;
  private readonly parsers: Pg['types'];

  constructor({ driver, options }: DataSource) {
    super();
    const { postgres, master } = driver as unknown as { postgres: Pg; master?: object };
    this.driver = driver;
    this.pg = postgres;
    this.parsers = (options.extra as Pg | undefined)?.types ?? postgres.types;
    // PGlite runs in this process, and its pool gives everyone the same connection.
    this.sharesConnection = /pglite/i.test(master?.constructor.name ?? '');
  }

  get driverZone(): string {
    return this.sharesConnection || this.pg.defaults?.parseInputDatesAsUTC ? 'UTC' : 'system';
  }

  // An app changes the zone by replacing the parser, so the parser is tried in winter and in summer. Arrays have their own.
  override readingZone({ array }: ValueType): string {
    const parse = this.parsers?.getTypeParser(array ? TIMESTAMP_ARRAY_OID : TIMESTAMP_OID, 'text');
    const isUtc = (day: string): boolean => {
      const [parsed] = [parse!(array ? `{"${day} 00:00:00"}` : `${day} 00:00:00`)].flat();
      return new Date(parsed!).getTime() === Date.parse(day);
    };
    const isLocal = (day: string): boolean => new Date(`${day}T00:00`).getTime() === Date.parse(day);
    const days = ['2020-01-01', '2020-07-01'];
    if (days.every(isLocal)) return this.driverZone;
    return parse && days.every(isUtc) ? 'UTC' : 'system';
  }

  cast(sql: string, to: keyof typeof CASTS): string {
    return `CAST(${sql} AS ${CASTS[to]})`;
  }

  matchText(sql: string, match: TextMatch, bind: Bind): string {
    const { text, ignoreCase, atStart, atEnd } = match;
    // The cast drops the padding of a char(n), and costs any other text nothing.
    const plain = this.cast(sql, 'text');
    const subject = forPatterns(plain, match.collation);
    const pattern = likePattern(match, '\\');
    if (!ignoreCase) return `${subject} LIKE ${bind(pattern)}`;
    if (!hasNonAsciiCase(text) && !match.afterBreak) {
      const exact = `${subject} ILIKE ${bind(pattern)}`;
      const prefilter = prefilterPattern(match, '\\');
      if (prefilter === undefined) return exact;
      // Lowering ASCII alone is several times as fast, and rules out most rows. COALESCE keeps the planner from
      // counting the same test twice, and a trigram index still serves `exact`.
      return `(COALESCE(lower(${plain} COLLATE "C") LIKE ${bind(prefilter)}, TRUE) AND ${exact})`;
    }
    // ILIKE knows only the letters of the database's locale.
    const letters = inEveryCase(text, (cases) => `[${cases.join('')}]`, escapeRegex);
    return `${subject} ~ ${bind(`${atStart ? '^' : match.afterBreak ? WORD_BREAK : ''}${letters}${atEnd ? '$' : ''}`)}`;
  }

  // It has no parameter and only immutable functions, so that an index can hold it.
  withoutAccents(sql: string): string {
    const text = this.cast(sql, 'text');
    const letters = Object.entries(OTHER_LETTERS);
    const single = letters.filter(([, plain]) => plain.length === 1);
    const bare = `normalize(regexp_replace(normalize(${forPatterns(text)}, NFD), '(?<=${LATIN})[\\u0300-\\u036f]+', '', 'g'))`;
    const translated = `translate(${bare}, '${single.map(([letter]) => letter).join('')}', '${single.map(([, plain]) => plain).join('')}')`;
    const whole = letters
      .filter(([, plain]) => plain.length > 1)
      .reduce((inner, [letter, plain]) => `replace(${inner}, '${letter}', '${plain}')`, translated);
    return `(CASE WHEN octet_length(${text}) = length(${text}) THEN ${text} ELSE ${whole} END)`;
  }

  override async enumMembers(run: RunSql, { entityMetadata, databaseName }: Column): Promise<string[]> {
    const sql = `SELECT enumlabel FROM pg_attribute JOIN pg_enum ON enumtypid = atttypid
      WHERE attrelid = to_regclass($1) AND attname = $2 ORDER BY enumsortorder`;
    const rows = await run(sql, [quoteTable(dataSourceOf(entityMetadata), entityMetadata), databaseName]);
    return rows.map(({ enumlabel }) => String(enumlabel));
  }

  matchRegex(sql: string, pattern: string, ignoreCase: boolean, bind: Bind): string {
    const boundaries: Record<string, string> = { '\\b': '\\y', '\\B': '\\Y' };
    const native = pattern.replaceAll(/\\[^]/g, (sequence) => boundaries[sequence] ?? sequence);
    return `${forPatterns(this.cast(sql, 'text'))} ${ignoreCase ? '~*' : '~'} ${bind(native)}`;
  }

  matchWords(sql: string, _words: readonly string[], text: string, bind: Bind): string {
    return `to_tsvector('simple', ${sql}) @@ plainto_tsquery('simple', ${bind(text)})`;
  }

  inZone(sql: string, from: Zone | undefined, to: Zone): string {
    if (from?.name === to.name) return sql;
    if (!isKnownZone(to) || (from && !isKnownZone(from))) {
      const wallClock = from ? sql : `(${sql} AT TIME ZONE 'UTC')`;
      return `(${wallClock} + (${zoneShift(wallClock, from ?? zoneOf(), to)}) * INTERVAL '1 second')`;
    }
    return `(${sql}${from ? ` AT TIME ZONE ${zoneSql(from)}` : ''} AT TIME ZONE ${zoneSql(to)})`;
  }

  transform(name: Transform, sql: string): string {
    if (name === 'date' || name === 'time') return `CAST(${sql} AS ${name})`;
    if (name === 'week_day') return `(EXTRACT(dow FROM ${sql}) + 1)`;
    return `FLOOR(EXTRACT(${name === 'iso_week_day' ? 'isodow' : name} FROM ${sql}))`;
  }

  startOf(period: Period, sql: string): string {
    return `CAST(date_trunc('${period}', CAST(${sql} AS timestamp)) AS date)`;
  }

  private jsonAt(sql: string, keys: readonly string[]): string {
    // Declared keys are written out, so that an index on the same expression is found.
    return `(CAST(${sql} AS jsonb) #> CAST(ARRAY[${keys.map(literal).join(', ')}] AS text[]))`;
  }

  jsonValue(sql: string, keys: readonly string[], kind: JsonKind): string {
    const value = this.jsonAt(sql, keys);
    return `CASE WHEN jsonb_typeof(${value}) = '${JSON_TYPES[kind]}' THEN ${this.cast(`${value} #>> '{}'`, kind)} END`;
  }

  jsonDigits(sql: string, keys: readonly string[]): string {
    const value = this.jsonAt(sql, keys);
    return `CASE WHEN jsonb_typeof(${value}) = 'number' THEN ${value} #>> '{}' END`;
  }

  jsonPresence(sql: string, keys: readonly string[]): string {
    return `NULLIF(jsonb_typeof(${this.jsonAt(sql, keys)}), 'null')`;
  }

  jsonHasKey(sql: string, keys: readonly string[], key: string, bind: Bind): string {
    const value = keys.length > 0 ? this.jsonAt(sql, keys) : `CAST(${sql} AS jsonb)`;
    return `(jsonb_typeof(${value}) = 'object' AND ${value} ? ${bind(key)})`;
  }

  /** TypeORM reads a day in the zone of the process. PGlite makes it midnight UTC, and so may an app's own parser. */
  private shiftsDays(): boolean {
    const parsed = this.parsers?.getTypeParser(DATE_OID, 'text')('2020-01-01');
    return typeof parsed !== 'string' && Number(parsed) !== new Date(2020, 0, 1).getTime();
  }

  // The driver makes instants of an array's days, floats of its decimals, and one literal of a `citext[]`.
  // A transformer expects those.
  override selectForLoader(sql: string, { kind, name, array, transformers }: ValueType): string | undefined {
    if (!array) return kind === 'date' && this.shiftsDays() ? this.cast(sql, 'text') : undefined;
    const isMisread = kind === 'date' || kind === 'decimal' || name === 'citext';
    return isMisread && !transformers ? `CAST(${sql} AS text[])` : undefined;
  }

  select(sql: string, type: ValueType): string {
    const { kind, subkind, array, precision } = type;
    if (subkind === 'geojson') return `CAST(ST_AsGeoJSON(${sql}${precision ? `, ${precision}` : ''}) AS json)`;
    return kind === 'date' && !array ? this.cast(sql, 'text') : (this.selectForLoader(sql, type) ?? sql);
  }

  override comparable(sql: string, { subkind, name, array }: ValueType): Comparable | undefined {
    if (array || !UNORDERED.has(subkind)) return undefined;
    const restore = (text: string): string => `CAST(${text} AS ${name})`;
    const canonical = (operand: string): string => this.cast(restore(operand), 'text');
    return { sql: this.cast(sql, 'text'), type: { kind: 'text', canonical }, restore };
  }

  // SUM of a `real` is a `real`. Its text is the number that a row shows.
  override summand(sql: string, type: ValueType): string {
    return this.isSinglePrecision(type) ? this.cast(this.cast(sql, 'text'), 'float') : sql;
  }

  // The day is added afterwards, since a cast of February 30 would fail the whole query.
  instantOf(text: string, bind: Bind): string {
    const rest = `CASE WHEN length(${text}) = 10 THEN ' 00:00Z' WHEN ${text} ~ '(Z|[-+]..:..)$' THEN substr(${text}, 11) ELSE substr(${text}, 11) || 'Z' END`;
    const firstDay = `(CAST(substr(${text}, 1, 8) || '01' || ${rest} AS timestamptz) AT TIME ZONE 'UTC')`;
    return `CASE WHEN ${text} ~ ${bind(ISO_INSTANT)} THEN ${firstDay} + (CAST(substr(${text}, 9, 2) AS int) - 1) * INTERVAL '1 day' END`;
  }

  override foldsText(type: ValueType): boolean {
    return type.name === 'citext' || super.foldsText(type);
  }

  override discard(connection: unknown): void {
    void (connection as { end(): Promise<void> }).end();
  }

  rebindable(sql: string, { kind }: ValueType): string {
    if (kind === 'float') return this.cast(sql, 'float');
    return kind === 'date' || kind === 'datetime' || kind === 'other' ? this.cast(sql, 'text') : sql;
  }

  isSinglePrecision({ name }: ValueType): boolean {
    return name === 'real' || name === 'float4';
  }

  faultOf({ code = '', message, routine, where = '' }: DriverError): Fault | undefined {
    // A missing GRANT has the same code, and is no fault of the client's.
    if (code === '42501' && routine === 'ExecWithCheckOptions') return 'forbidden';
    // Some types report bad text as a syntax error or an internal one, while its parameter is being read.
    if ((code === '42601' || code === 'XX000') && (/portal.*\$\d/i.test(where) || routine === 'pg_error')) {
      return 'value';
    }
    if (message === 'Query read timeout') return 'abandoned';
    if (
      /^(?:timeout expired|Cannot use a pool after|Connection terminated|Client has encountered a connection error|timeout exceeded when trying to connect)/.test(
        message,
      )
    ) {
      return 'connection';
    }
    return FAULTS.find(([codes]) => codes.test(code))?.[1];
  }

  namesUnknownColumn({ code, routine }: DriverError): boolean {
    return code === '42703' || routine === 'errorMissingRTE';
  }

  async clashingColumns({ table, constraint }: DriverError, entity: EntityMetadata, run: RunSql): Promise<string[]> {
    // The index of a partition is that of its table.
    const sql = `SELECT pg_get_indexdef(i.indexrelid, position, true) AS key
      FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_class t ON t.oid = i.indrelid
      JOIN pg_class root ON root.oid = COALESCE(pg_partition_root(t.oid), t.oid), generate_series(1, i.indnkeyatts) position
      WHERE x.relname = $1 AND t.relname = $2 AND root.relname = $3`;
    const keys = await run(sql, [constraint, table, entity.tableName]);
    return columnsNamedIn(keys.map(({ key }) => String(key).replaceAll(/::[\w ]+/g, '')).join(), entity);
  }

  // The statement may wait behind other requests, which in turn wait for this transaction.
  override async cancelIfBlocked(run: RunSql, connections: Connections): Promise<WaitVerdict> {
    const [own, waiting] = [connections.own, connections.waiting].map(
      (connection) => (connection as { processID: number }).processID,
    );
    // A transaction would otherwise go on seeing the activity that it saw first.
    await run('SELECT pg_stat_clear_snapshot()');
    // A pooler makes up the ids of its connections. Then it is known only whether anything waits.
    const [found] = await run(
      `SELECT pg_backend_pid() = $1 AND bool_or(pid = $2) AS known, bool_or(pg_backend_pid() = ANY (pg_blocking_pids(pid))) AS blocks
      FROM pg_stat_activity`,
      [own, waiting],
    );
    if (!found!.blocks) return 'notBlocked';
    if (!found!.known) return 'unknown';
    const sql = `WITH RECURSIVE blocker (pid) AS (
        SELECT unnest(pg_blocking_pids($1)) UNION SELECT unnest(pg_blocking_pids(pid)) FROM blocker
      ) SELECT pg_cancel_backend($1) FROM blocker WHERE pid = pg_backend_pid()`;
    return (await run(sql, [waiting])).length > 0 ? 'cancelled' : 'notBlocked';
  }

  override async cancelScan(run: RunSql, name: string): Promise<void> {
    await run("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE state = 'active' AND query LIKE $1", [
      `FETCH % FROM ${name}`,
    ]);
  }

  timeLimit(milliseconds: number): SessionSetting {
    return { set: `SET LOCAL statement_timeout = ${Math.ceil(milliseconds)}` };
  }

  override spareConnections(): number {
    const { master, slaves = [] } = this.driver as { master?: Pool; slaves?: Pool[] };
    const spare = ({ options, totalCount, idleCount, waitingCount }: Pool = {}): number =>
      options!.max - totalCount! + idleCount! - waitingCount!;
    return master?.options && !this.sharesConnection ? Math.min(...[master, ...slaves].map(spare)) : 0;
  }

  override tuning(complexity: number): SessionSetting | undefined {
    return complexity > JIT_COMPLEXITY ? { set: 'SET LOCAL jit = off' } : undefined;
  }

  override async estimate(run: RunSql, sql: string, parameters: unknown[]): Promise<number> {
    const [row] = await run(`EXPLAIN (FORMAT JSON) ${sql}`, parameters);
    return (row!['QUERY PLAN'] as [{ Plan: { 'Plan Rows': number } }])[0].Plan['Plan Rows'];
  }

  override async advanceSequence(run: RunSql, table: string, column: string, key: unknown): Promise<void> {
    const sequence = 'CAST(pg_get_serial_sequence($1, $2) AS regclass)';
    const may = (privileges: string): string => `has_sequence_privilege(${sequence}, '${privileges}')`;
    const isBehind = `$3 > COALESCE(pg_sequence_last_value(${sequence}), 0)`;
    const allowed = `${may('UPDATE')} AND ${may('SELECT, USAGE')}`;
    await run(`SELECT setval(${sequence}, $3) WHERE CASE WHEN ${allowed} THEN ${isBehind} END`, [table, column, key]);
  }
}
