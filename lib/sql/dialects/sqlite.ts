import type { Zone } from 'luxon';
import type { DataSource, EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { decimalOf, formatDecimal } from '../../fields/decimal.js';
import type { Transform } from '../../q/lookups.js';
import { withoutAccents } from './accents.js';
import {
  type Bind,
  columnsNamedIn,
  Dialect,
  type DriverError,
  type ExactSum,
  type Fault,
  type JsonKind,
  type Period,
  type RunSql,
  type TextMatch,
} from './dialect.js';
import { inEveryCase, jsonPath, prefilterPattern, WORD_BREAK } from './patterns.js';
import { scanByTable } from './scans.js';
import { REGEX_FUNCTION, type SqliteConnection, SqliteRegex } from './sqlite-regex.js';
import type { ValueType } from './value-type.js';
import { zoneShift } from './zone-shift.js';

const CASTS = { integer: 'INTEGER', decimal: 'NUMERIC', float: 'REAL', text: 'TEXT' };
const JSON_TYPES = { float: "'integer', 'real'", text: "'text'", boolean: "'true', 'false'" };
const FORMATS = { year: '%Y', month: '%m', day: '%d', hour: '%H', minute: '%M', second: '%S' };
/** Up to this scale, the digits after the point of a billion values add up to less than the largest integer. */
const LARGEST_EXACT_SCALE = 9;

const ACCENTS_FUNCTION = 'filternaut_unaccent';

const FAULTS: readonly (readonly [RegExp, Fault])[] = [
  [/UNIQUE constraint failed/, 'unique'],
  [/FOREIGN KEY constraint failed/, 'reference'],
  [/NOT NULL constraint failed/, 'required'],
  [/CHECK constraint failed/, 'check'],
  [/datatype mismatch/, 'value'],
  [/pattern too complex|parser stack overflow|Expression tree is too large|too many SQL variables/, 'size'],
  [/readonly database/, 'readOnly'],
  [/database is locked/, 'contention'],
];

const escapeGlob = (text: string): string => text.replaceAll(/[*?[]/g, '[$&]');
// LIKE and lower() know the case of ASCII alone, and the sqlite3 driver cannot register a better function.
const anyCaseGlob = (text: string): string => inEveryCase(text, (cases) => `[${cases.join('')}]`, escapeGlob);

export class SqliteDialect extends Dialect {
  readonly name = 'sqlite';
  readonly scan = scanByTable;
  readonly driverZone = 'UTC';
  readonly subkinds = {};
  override readonly sharesConnection = true;
  override readonly runsExistsRowByRow = true;
  override readonly rowLocks = undefined;
  // A transaction that has read cannot wait for the write lock, so it takes that first.
  override readonly beginWriting = 'BEGIN IMMEDIATE';
  private readonly knowsAccents = new WeakSet<object>();
  private readonly engines = new WeakMap<object, SqliteRegex>();

  constructor(private readonly dataSource: DataSource) {
    super();
  }

  cast(sql: string, to: keyof typeof CASTS): string {
    return `CAST(${sql} AS ${CASTS[to]})`;
  }

  matchText(sql: string, match: TextMatch, bind: Bind): string {
    const { text, ignoreCase, atStart, atEnd } = match;
    const prefilter = ignoreCase ? prefilterPattern(match, '!') : undefined;
    const exact = `${sql} GLOB ${bind(`${atStart ? '' : '*'}${match.afterBreak ? WORD_BREAK : ''}${ignoreCase ? anyCaseGlob(text) : escapeGlob(text)}${atEnd ? '' : '*'}`)}`;
    // LIKE is several times as fast, and rules out most rows. A pragma can make it tell cases apart, and then it is skipped.
    return prefilter === undefined
      ? exact
      : `((${sql} LIKE ${bind(prefilter)} ESCAPE '!' OR 'a' NOT LIKE 'A') AND ${exact})`;
  }

  override prepareRegex(): SqliteRegex {
    return memo(this.engines, this.connection, () => new SqliteRegex(this.connection));
  }

  override prepareAccents(): void {
    const { connection } = this;
    if (this.knowsAccents.has(connection)) return;
    if (!connection.function) {
      throw new ConfigurationError(
        'The sqlite3 driver cannot ignore accents. Use better-sqlite3, or turn "ignoreAccents" off.',
      );
    }
    connection.function(ACCENTS_FUNCTION, { deterministic: true }, (text) =>
      text === null ? null : withoutAccents(String(text)),
    );
    this.knowsAccents.add(connection);
  }

  withoutAccents(sql: string): string {
    return `(CASE WHEN length(${sql}) = length(CAST(${sql} AS BLOB)) THEN ${sql} ELSE ${ACCENTS_FUNCTION}(${sql}) END)`;
  }

  private get connection(): SqliteConnection {
    return (this.dataSource.driver as unknown as { databaseConnection: SqliteConnection }).databaseConnection;
  }

  matchRegex(sql: string, pattern: string, ignoreCase: boolean, bind: Bind): string {
    const flagged = `(?s${ignoreCase ? 'i' : ''})${pattern}`;
    this.prepareRegex().compile(flagged);
    return `${REGEX_FUNCTION}(${bind(flagged)}, ${sql})`;
  }

  matchWords(sql: string, words: readonly string[], _text: string, bind: Bind): string {
    return `(${words.map((word) => `(' ' || ${sql} || ' ') GLOB ${bind(`*${WORD_BREAK}${anyCaseGlob(word)}${WORD_BREAK}*`)}`).join(' AND ')})`;
  }

  inZone(sql: string, from: Zone | undefined, to: Zone): string {
    const shift = zoneShift(sql, from!, to);
    return shift === '0' ? sql : `strftime('%Y-%m-%d %H:%M:%f', ${sql}, (${shift}) || ' seconds')`;
  }

  transform(name: Transform, sql: string): string {
    const part = (format: string, of = sql): string => this.cast(`strftime('${format}', ${of})`, 'integer');
    switch (name) {
      case 'date':
        return `date(${sql})`;
      case 'time':
        return `strftime('%H:%M:%f', ${sql})`;
      case 'quarter':
        return `((${part('%m')} + 2) / 3)`;
      case 'week':
        // An ISO week has the number of its Thursday.
        return `((${part('%j', `${sql}, '-3 days', 'weekday 4'`)} + 6) / 7)`;
      case 'week_day':
        return `(${part('%w')} + 1)`;
      case 'iso_week_day':
        return `((${part('%w')} + 6) % 7 + 1)`;
      default:
        return part(FORMATS[name]);
    }
  }

  startOf(period: Period, sql: string): string {
    const steps = {
      year: ", 'start of year'",
      quarter: `, 'start of month', -((${this.transform('month', sql)} - 1) % 3) || ' months'`,
      month: ", 'start of month'",
      week: ", '-6 days', 'weekday 1'",
      day: '',
    };
    return `date(${sql}${steps[period]})`;
  }

  // Decimals are floats here. The digits before and after the point are added apart, as integers: 1.75 and 2.50 give
  // "3 125", which is 4.25. With no such scale, the sum is cut to the 15 digits that a float holds.
  override exactSum(sql: string, scale: number | undefined): ExactSum {
    if (scale === undefined || scale > LARGEST_EXACT_SCALE) {
      return {
        sql: `CASE WHEN COUNT(${sql}) > 0 THEN printf('%.14e', TOTAL(${sql})) END`,
        read: (text) => formatDecimal(decimalOf(Number(text))!),
      };
    }
    const whole = this.cast(sql, 'integer');
    const fraction = this.cast(`ROUND((${sql} - ${whole}) * ${10 ** scale})`, 'integer');
    const read = (text: string): string => {
      const [before, after] = text.split(' ').map(BigInt);
      return formatDecimal({ units: before! * 10n ** BigInt(scale) + after!, scale });
    };
    return { sql: `SUM(${whole}) || ' ' || SUM(${fraction})`, read };
  }

  // Times are text here. TypeORM writes milliseconds, and a column default does not.
  override timeSpellings(text: string): [string, string] {
    const [seconds, fraction = ''] = text.split('.');
    return [`${seconds}.${fraction}`.replace(/\.?0*$/, ''), `${seconds}.${fraction.padEnd(6, '0')}`];
  }

  override timeOfDay(sql: string): string {
    return `substr(replace(${sql}, '.', '') || '000000', 1, 14)`;
  }

  override sortable(sql: string, { kind }: ValueType): string {
    return kind === 'datetime' ? `substr(${sql} || '.000', 1, 23)` : sql;
  }

  private pathIn(document: string, keys: readonly string[], bind: Bind): string {
    return jsonPath(keys, {
      bind,
      concat: (parts) => this.concat(parts),
      isArrayAt: (path) => `json_type(${document}, ${path}) = 'array'`,
    });
  }

  // A bare time, a number and "now" are dates to SQLite too.
  instantOf(text: string): string {
    return `CASE WHEN ${text} GLOB '[0-9][0-9][0-9][0-9]-*' THEN strftime('%Y-%m-%d %H:%M:%f', ${text}) END`;
  }

  // A decimal is a float here, and 1.005 lies just under its half. The factor is the least that carries it over.
  override round(sql: string, scale: number): string {
    return `ROUND(${sql} * 1.0000000000000004, ${scale})`;
  }

  // SUM of integers fails past 64 bits.
  override summand(sql: string, { big }: ValueType, use: 'sum' | 'avg'): string {
    return big && use === 'avg' ? this.cast(sql, 'float') : sql;
  }

  jsonValue(sql: string, keys: readonly string[], kind: JsonKind, bind: Bind): string {
    const path = this.pathIn(sql, keys, bind);
    return `(CASE WHEN json_type(${sql}, ${path}) IN (${JSON_TYPES[kind]}) THEN json_extract(${sql}, ${path}) END)`;
  }

  jsonDigits(sql: string, keys: readonly string[], bind: Bind): string {
    return this.cast(this.jsonValue(sql, keys, 'float', bind), 'text');
  }

  jsonPresence(sql: string, keys: readonly string[], bind: Bind): string {
    return `NULLIF(json_type(${sql}, ${this.pathIn(sql, keys, bind)}), 'null')`;
  }

  jsonHasKey(sql: string, keys: readonly string[], key: string, bind: Bind): string {
    return `EXISTS (SELECT 1 FROM json_each(${sql}, ${this.pathIn(sql, keys, bind)}) fn_member WHERE fn_member.key = ${bind(key)})`;
  }

  // The drivers round an integer that a JavaScript number cannot hold.
  override selectForLoader(sql: string, { big }: ValueType): string | undefined {
    const safe = Number.MAX_SAFE_INTEGER;
    return big
      ? `CASE WHEN ${sql} BETWEEN -${safe} AND ${safe} THEN ${sql} ELSE ${this.cast(sql, 'text')} END`
      : undefined;
  }

  select(sql: string, type: ValueType): string {
    if (type.name === 'jsonb') return `json(${sql})`;
    // A column is read as TypeORM's loader reads it. `save` would take the keys 5 and "5" for two rows.
    return (type.column && this.selectForLoader(sql, type)) ?? this.rebindable(sql, type);
  }

  rebindable(sql: string, { big }: ValueType): string {
    return big ? this.cast(sql, 'text') : sql;
  }

  isSinglePrecision(): boolean {
    return false;
  }

  faultOf({ message }: DriverError): Fault | undefined {
    return FAULTS.find(([pattern]) => pattern.test(message))?.[1];
  }

  namesUnknownColumn({ message }: DriverError): boolean {
    return message.includes('no such column');
  }

  async clashingColumns({ message }: DriverError, entity: EntityMetadata, run: RunSql): Promise<string[]> {
    const named = message.slice(message.indexOf('failed: ') + 'failed: '.length);
    // An index on an expression is told by its name, and any other by its columns.
    const index = /^index '(.+)'$/.exec(named)?.[1];
    if (index === undefined) {
      const prefix = `${entity.tableName}.`;
      return named.split(', ').flatMap((column) => (column.startsWith(prefix) ? column.slice(prefix.length) : []));
    }
    const [found] = await run('SELECT sql FROM sqlite_master WHERE name = ? AND tbl_name = ?', [
      index,
      entity.tableName,
    ]);
    return columnsNamedIn(/\(.*?(?=\sWHERE\s|$)/is.exec((found?.sql as string | undefined) ?? '')?.[0] ?? '', entity);
  }

  timeLimit(): undefined {
    return undefined;
  }
}
