import { isDate } from 'node:util/types';
import { DateTime, FixedOffsetZone, Info, type Zone } from 'luxon';
import type { Schema } from '../common/openapi.js';
import { Field, type FieldContext, type FieldOptions, refuse, textOf } from './field.js';
import { PreciseDate, WholeDay, zoneOf } from './zones.js';

/** The options of the date and time fields and filters. */
export interface TemporalOptions<T> extends FieldOptions<T> {
  /** Further formats to accept, in Luxon's tokens, such as `dd/MM/yyyy`. They are tried first. */
  readonly inputFormats?: readonly string[];
}

interface Day {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

interface Clock {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly microsecond: number;
}

const MONTHS = Info.months('long', { locale: 'en-US' }).map((name) => name.toLowerCase());
const DAY_PATTERNS = [
  /^(?<year>\d{4})([-/])(?<month>\d\d?)\2(?<day>\d\d?)(?!\d)/,
  /^(?<day>\d\d?)(?:st|nd|rd|th)?[- ](?<month>[a-z]{3,9})\.?,?[- ](?<year>\d{4})(?!\d)/i,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})(?!\d)/i,
];
const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])m)?/i;
// A `+` that was not percent-encoded arrives as a space.
const OFFSET = /^(?: ?(?:z|utc|gmt)|(?: ?([-+])| )([01]\d|2[0-3])(?::?([0-5]\d))?)$/i;
const MIDNIGHT: Clock = { hour: 0, minute: 0, second: 0, microsecond: 0 };

const pad = (number: number, width = 2): string => String(number).padStart(width, '0');
const tidy = (value: unknown, message: string): string => textOf(value, message).replaceAll(/\s+/g, ' ');

/** Reads the date at the start of `text`, and returns it with the rest. */
function readDay(text: string, message: string): [Day, string] {
  for (const pattern of DAY_PATTERNS) {
    const match = pattern.exec(text);
    if (!match) continue;
    const parts = match.groups as Record<keyof Day, string>;
    const month = Number(parts.month) || MONTHS.findIndex((name) => name.startsWith(parts.month.toLowerCase())) + 1;
    const day = { year: Number(parts.year), month, day: Number(parts.day) };
    if (day.year < 1 || !DateTime.utc(day.year, month, day.day).isValid) refuse(`${message} There is no such day.`);
    return [day, text.slice(match[0].length)];
  }
  const ambiguous = /^\d\d?([-/.])\d\d?\1\d{2}/.test(text);
  return refuse(`${message} ${ambiguous ? 'The order of day and month is ambiguous: use' : 'Use'} YYYY-MM-DD.`);
}

function readClock(text: string, message: string): [Clock, string] {
  const [read = '', hours, minutes, seconds = '0', fraction = '', half] = CLOCK.exec(text) ?? [];
  const [hour, minute, second] = [Number(hours), Number(minutes), Number(seconds)];
  if (!(hour <= (half ? 12 : 23) && minute < 60 && second < 60)) {
    refuse(`${message} Write the time as HH:MM or HH:MM:SS.`);
  }
  const microsecond = Number(fraction.slice(0, 6).padEnd(6, '0'));
  const fromMidnight = half ? (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour;
  return [{ hour: fromMidnight, minute, second, microsecond }, text.slice(read.length)];
}

function readOffset(text: string, message: string): Zone {
  const [, sign, hours = '0', minutes = '0'] =
    OFFSET.exec(text) ?? refuse(`${message} Write an offset as Z or +HH:MM.`);
  return FixedOffsetZone.instance((sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)));
}

/** What the first format that fits makes of the text, and that format. */
function byFormats(
  text: string,
  formats: readonly string[] | undefined,
  zone: Zone,
): [DateTime<true>, string] | [undefined, undefined] {
  for (const format of formats ?? []) {
    const parsed = DateTime.fromFormat(text, format, { zone, locale: 'en-US' });
    if (parsed.isValid && parsed.year >= 1 && parsed.year <= 9999) return [parsed, format];
  }
  return [undefined, undefined];
}

function readsTime(format: string, text: string): boolean {
  return 'hour' in (DateTime.fromFormatExplain(text, format, { locale: 'en-US' }).result ?? {});
}

function instantOf({ year, month, day }: Day, { microsecond, ...clock }: Clock, zone: Zone): Date {
  const millisecond = Math.floor(microsecond / 1000);
  const local = DateTime.fromObject({ year, month, day, ...clock, millisecond }, { zone });
  // Of a time that comes twice when the clocks go back, the first is meant, whatever the season is now.
  const instant = Math.min(...local.getPossibleOffsets().map((candidate) => candidate.toMillis()));
  return microsecond % 1000 ? new PreciseDate(instant, microsecond % 1000) : new Date(instant);
}

/** A day has 23 or 25 hours when the clocks change, so its end is found by the calendar. */
function wholeDay(day: Day, zone: Zone): WholeDay {
  const next = DateTime.utc(day.year, day.month, day.day).plus({ days: 1 });
  return new WholeDay(instantOf(day, MIDNIGHT, zone), instantOf(next, MIDNIGHT, zone));
}

function checkDate(date: Date, message: string): Date {
  return date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 10_000 ? date : refuse(message);
}

/**
 * A calendar day, which comes out as `YYYY-MM-DD`.
 *
 * @example
 * ```ts
 * new DateField({ inputFormats: ['dd/MM/yyyy'] }).clean('01/05/2024'); // '2024-05-01'
 * ```
 */
export class DateField extends Field<string> {
  readonly schema: Schema = { type: 'string', format: 'date' };

  constructor(private readonly options: TemporalOptions<string> = {}) {
    super(options);
  }

  protected parse(value: unknown, { timeZone }: FieldContext): string {
    const message = 'Enter a valid date.';
    const text = isDate(value)
      ? (DateTime.fromJSDate(value, { zone: zoneOf(timeZone) }).toISODate() ?? '')
      : tidy(value, message);
    const [formatted] = byFormats(text, this.options.inputFormats, FixedOffsetZone.utcInstance);
    if (formatted) return formatted.toISODate();
    const [{ year, month, day }, rest] = readDay(text, message);
    return rest ? refuse(`${message} Use YYYY-MM-DD, with no time.`) : `${pad(year, 4)}-${pad(month)}-${pad(day)}`;
  }
}

/**
 * A time of day, which comes out as `HH:MM:SS`, with its fraction if it has one.
 *
 * @example
 * ```ts
 * new TimeField().clean('2:30 pm'); // '14:30:00'
 * ```
 */
export class TimeField extends Field<string> {
  readonly schema: Schema = { type: 'string', example: '14:30:00' };

  constructor(private readonly options: TemporalOptions<string> = {}) {
    super(options);
  }

  protected parse(value: unknown): string {
    const message = 'Enter a valid time.';
    const text = tidy(value, message);
    const [formatted] = byFormats(text, this.options.inputFormats, FixedOffsetZone.utcInstance);
    const [{ hour, minute, second, microsecond }, rest] = readClock(
      formatted?.toISOTime({ includeOffset: false }) ?? text,
      message,
    );
    if (rest) refuse(`${message} Use HH:MM or HH:MM:SS, with no offset.`);
    return `${pad(hour)}:${pad(minute)}:${pad(second)}${microsecond ? `.${pad(microsecond, 6).replace(/0+$/, '')}` : ''}`;
  }
}

/**
 * An instant. Without an offset it is read in `timeZone`, and a bare date means its midnight.
 *
 * @example
 * ```ts
 * new DateTimeField().clean('2024-05-01 14:30', { timeZone: 'Europe/Berlin' }); // 2024-05-01T12:30:00.000Z
 * ```
 */
export class DateTimeField extends Field<Date> {
  readonly schema: Schema = { type: 'string', format: 'date-time' };
  /** @internal */
  override readonly dayField: Field;

  constructor(private readonly options: TemporalOptions<Date> = {}) {
    super(options);
    this.dayField = new DateField({ inputFormats: options.inputFormats });
  }

  protected parse(value: unknown, context: FieldContext): Date {
    const { timeZone, spansDays } = context;
    const message = 'Enter a valid date/time.';
    if (isDate(value)) return checkDate(value, message);
    const text = tidy(value, message);
    const zone = zoneOf(timeZone);
    const [formatted, format] = byFormats(text, this.options.inputFormats, zone);
    if (formatted) return spansDays && !readsTime(format, text) ? wholeDay(formatted, zone) : formatted.toJSDate();

    const [day, afterDay] = readDay(text, message);
    if (!afterDay) return spansDays ? wholeDay(day, zone) : instantOf(day, MIDNIGHT, zone);
    const [clock, offset] = readClock(afterDay.replace(/^(?:t|,? )/i, ''), message);
    return instantOf(day, clock, offset ? readOffset(offset, message) : zone);
  }
}
