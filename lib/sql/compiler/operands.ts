import { isUint8Array } from 'node:util/types';
import { ErrorBag } from '../../common/error-bag.js';
import { BooleanField } from '../../fields/booleans.js';
import { ChoiceField } from '../../fields/choices.js';
import { DateField, DateTimeField, TimeField } from '../../fields/dates.js';
import { compareDecimals, type Decimal, formatDecimal, rescale } from '../../fields/decimal.js';
import { UUIDField } from '../../fields/identifiers.js';
import { FloatField, IntegerField, readNumber } from '../../fields/numbers.js';
import { CharField } from '../../fields/text.js';
import { isWholeDay, microsecondsOf, type WholeDay } from '../../fields/zones.js';
import { isComparedAsStored, toProperty, toStored } from '../columns/transformers.js';
import { holdsInstants, type ValueType } from '../dialects/value-type.js';
import type { Expression } from './expressions.js';
import type { Statement } from './statement.js';

/**
 * A value to compare a column with, as the range of stored values that count as equal to it. `low` and `high` are SQL.
 * `>=` and `<` use `low`, `>` and `<=` use `high`, and `=` means between the two. For example:
 *
 *   5 on an integer column      low 5, high 5
 *   2.5 on an integer column    low 3, high 2, so `gte` is `>= 3`, `lte` is `<= 2`, and nothing is equal
 *   year 2024 on a date-time    low 2024-01-01, high 2025-01-01, with `excludesHigh`
 *   1e30 on an integer column   'above', so `lt` matches every value, and `gt` none
 */
export type Operand =
  { readonly low: string; readonly high: string; readonly excludesHigh?: boolean } | 'below' | 'above';

const BOOLEAN = new BooleanField();
const INTEGER = new IntegerField();
const FLOAT = new FloatField();
const DATE = new DateField();
const TIME = new TimeField();
const DATE_TIME = new DateTimeField();
const UUID = new UUIDField();
const VERBATIM = new CharField({ trim: false, normalize: false });
const INT64 = 2n ** 63n;

const hasFraction = (time: string): boolean => /\.0*[1-9]/.test(time);
const isSmallInteger = (value: unknown): value is number | string =>
  typeof value === 'string' ? /^[1-9]\d{0,14}$/.test(value) : Number.isSafeInteger(value);
const point = (sql: string): Operand => ({ low: sql, high: sql });

export function asText(value: unknown): string {
  return VERBATIM.clean(typeof value === 'boolean' ? String(value) : value);
}

/**
 * Checks a value against its column, and returns it as the driver takes it. A number or an instant still needs
 * `operandOf`.
 */
export function storedValue(statement: Statement, given: unknown, type: ValueType, numeric: boolean): unknown {
  const value =
    type.transformers && !isComparedAsStored(given, type)
      ? toStored(toProperty(given, type, statement.options, { numeric }), type)
      : given;
  const number = typeof value === 'boolean' ? Number(value) : value;
  switch (type.kind) {
    case 'integer':
      // Text from an untyped filter must be whole, but a number compares even with a fraction.
      return formatDecimal(readNumber(typeof number === 'string' && !numeric ? INTEGER.clean(number) : number));
    case 'decimal':
      return formatDecimal(readNumber(number));
    case 'float':
      return FLOAT.clean(number);
    case 'boolean':
      return BOOLEAN.clean(value);
    case 'date':
      return DATE.clean(value, type.transformers ? { timeZone: 'system' } : statement.options);
    case 'time':
      return TIME.clean(value);
    case 'datetime':
      return DATE_TIME.clean(value, statement.options);
    case 'uuid':
      return UUID.clean(value);
    case 'enum':
      return String(new ChoiceField({ choices: type.choices ?? [] }).clean(value));
    case 'binary':
      return isUint8Array(value) ? value : Buffer.from(asText(value));
    default:
      return isUint8Array(value) ? value : asText(value);
  }
}

function readDay({ options: { timeZone } }: Statement, text: string): Date {
  return DATE_TIME.clean(text, { timeZone, spansDays: true });
}

/** The whole day that a value stands for in this column, if it stands for one. */
function wholeDayIn(statement: Statement, given: unknown, type: ValueType): WholeDay | undefined {
  if (!holdsInstants(type)) return undefined;
  const isUnread = typeof given === 'string' && statement.options.wholeDays;
  const value = isUnread ? new ErrorBag().attempt(() => readDay(statement, given)) : given;
  return isWholeDay(value) ? value : undefined;
}

/** The values from `start` up to `end`, which is not among them. */
function span({ bind }: Statement, start: Operand, end: Operand, type: ValueType): Operand {
  if (start === 'above') return start;
  if (end === 'below') return end;
  const edge = (text: string): string => bind(type.zoned ? `${text}+00` : text);
  return {
    low: start === 'below' ? edge('0001-01-01 00:00:00') : start.low,
    high: end === 'above' ? edge('9999-12-31 23:59:59.999999') : end.low,
    excludesHigh: end !== 'above',
  };
}

export function operandOf(statement: Statement, given: unknown, type: ValueType, numeric: boolean): Operand {
  const day = wholeDayIn(statement, given, type);
  if (!day) return valueOperand(statement, given, type, numeric);
  // A transformer that was to get text still gets text.
  const asGiven = (instant: Date): unknown =>
    type.transformers && typeof given === 'string' ? instant.toISOString() : new Date(instant);
  const [start, end] = [day, day.startOfNextDay].map((instant) =>
    valueOperand(statement, asGiven(instant), type, false),
  );
  // Only a date-time column has the edges that `span` knows.
  const outside = type.kind === 'datetime' ? undefined : [start, end].find((edge) => typeof edge === 'string');
  return outside ?? span(statement, start!, end!, type);
}

function valueOperand(statement: Statement, given: unknown, type: ValueType, numeric: boolean): Operand {
  const { dialect, bind } = statement;
  if (type.kind === 'integer' && !type.transformers && isSmallInteger(given)) {
    return point(dialect.cast(bind(String(given)), 'integer'));
  }
  const value = storedValue(statement, given, type, numeric);
  switch (type.kind) {
    case 'integer':
    case 'decimal':
      return exactOperand(statement, readNumber(value), type);
    case 'float': {
      const single = dialect.isSinglePrecision(type) ? Math.fround(value as number) : NaN;
      return point(dialect.cast(bind(Number.isFinite(single) ? single : value), 'float'));
    }
    case 'datetime':
      return instantOperand(statement, value as Date, type);
    default:
      return point(type.canonical?.(bind(value)) ?? bind(value));
  }
}

export function exactSql({ dialect, bind }: Statement, number: Decimal): string {
  const whole = number.scale === 0 && number.units >= -INT64 && number.units < INT64;
  return dialect.cast(bind(formatDecimal(number)), whole ? 'integer' : 'decimal', number.scale);
}

function exactOperand(statement: Statement, number: Decimal, type: ValueType): Operand {
  const scale = type.kind === 'integer' ? 0 : (type.scale ?? number.scale);
  const wholeDigits = type.precision === undefined ? undefined : type.precision - scale;
  const beyond =
    type.kind === 'integer'
      ? type.column?.unsigned
        ? 2n * INT64
        : INT64
      : wholeDigits === undefined
        ? undefined
        : 10n ** BigInt(Math.max(wholeDigits, 0));
  if (beyond !== undefined && compareDecimals(number, { units: beyond, scale: 0 }) >= 0) return 'above';
  if (beyond !== undefined && compareDecimals(number, { units: -beyond, scale: 0 }) < 0) return 'below';
  if (number.scale <= scale) return point(exactSql(statement, number));
  return {
    low: exactSql(statement, rescale(number, scale, 'ceiling')),
    high: exactSql(statement, rescale(number, scale, 'floor')),
  };
}

/**
 * A database may store one time as several texts, such as `10:00:00` and `10:00:00.000`. The operand spans them all.
 */
function timeOperand({ dialect, bind }: Statement, text: string): Exclude<Operand, string> {
  const [shortest, longest] = dialect.timeSpellings(text);
  const low = bind(shortest);
  // An index would round a fraction for `=`, but does not for a range from the value to itself.
  const isPoint = longest === shortest && !(dialect.roundsTimes && hasFraction(text));
  return { low, high: isPoint ? low : bind(longest) };
}

/**
 * The two sides of a comparison of times of day. Whole seconds may be compared with the bare column, which an index can
 * serve. Otherwise both sides go through `dialect.timeOfDay`, so that nothing is rounded and an IN names the column
 * once.
 */
export function timesOfDay(
  statement: Statement,
  { sql, type }: Expression,
  values: readonly unknown[],
  mayUseIndex: boolean,
): [sql: string, operands: Operand[]] {
  const { dialect, bind } = statement;
  const times = values.map((value) => storedValue(statement, value, type, false) as string);
  return mayUseIndex && !times.some(hasFraction)
    ? [sql, times.map((time) => timeOperand(statement, time))]
    : [dialect.timeOfDay(sql), times.map((time) => point(dialect.timeOfDay(bind(time))))];
}

function instantOperand(statement: Statement, instant: Date, type: ValueType): Operand {
  const offset = type.zoned || type.inUtc ? 0 : statement.storageZone.offset(instant.getTime());
  const wall = new Date(instant.getTime() + Math.round(offset * 60_000));
  if (wall.getUTCFullYear() < 1) return 'below';
  if (wall.getUTCFullYear() > 9999) return 'above';
  const text = wall.toISOString().slice(0, -1).replace('T', ' ') + String(microsecondsOf(instant)).padStart(3, '0');
  return timeOperand(statement, type.zoned ? `${text}+00` : text);
}

/** A whole year or day as a range of the column's own values, which an index can serve. */
export function periodOperand(statement: Statement, value: unknown, unit: 'year' | 'day', type: ValueType): Operand {
  const year = unit === 'year' ? Number(INTEGER.clean(value)) : 1;
  if (year < 1 || year > 9999) return year < 1 ? 'below' : 'above';
  const first = unit === 'year' ? `${String(year).padStart(4, '0')}-01-01` : DATE.clean(value, statement.options);
  const last = unit === 'year' ? first.replace('-01-01', '-12-31') : first;
  if (type.kind === 'date') return { low: statement.bind(first), high: statement.bind(last) };

  const [start, end] = [readDay(statement, first), (readDay(statement, last) as WholeDay).startOfNextDay];
  return span(statement, instantOperand(statement, start, type), instantOperand(statement, end, type), type);
}
