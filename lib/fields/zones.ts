import { isDate } from 'node:util/types';
import { Info, SystemZone, type Zone } from 'luxon';
import { ConfigurationError } from '../common/errors.js';

/** The zone of the process. Luxon's own rounds old offsets to minutes, and the drivers do not. */
class ProcessZone extends SystemZone {
  override offset(instant: number): number {
    const date = new Date(instant);
    const minutes = -date.getTimezoneOffset();
    const seconds = (date.getSeconds() - date.getUTCSeconds() + 60) % 60;
    return seconds === 0 ? minutes : Math.trunc(minutes) + (minutes < 0 ? seconds - 60 : seconds) / 60;
  }
}

const PROCESS_ZONE = new ProcessZone();

/** The zone of an IANA name, `UTC`, `system` or an offset such as `+02:00`. */
export function zoneOf(name = 'UTC'): Zone {
  if (name === 'system') return PROCESS_ZONE;
  const zone = Info.normalizeZone(name === 'Z' ? 'UTC' : name.replace(/^(?=[-+]\d)/, 'UTC'));
  if (zone.isValid) return zone;
  throw new ConfigurationError(`"${name}" is no time zone. Use an IANA name such as "Europe/Berlin", or "UTC".`);
}

/** A `Date` that remembers the digits below a millisecond, which PostgreSQL and MySQL store. */
export class PreciseDate extends Date {
  constructor(
    milliseconds: number,
    readonly microseconds: number,
  ) {
    super(milliseconds);
  }
}

export function microsecondsOf(date: Date): number {
  return (date as Partial<PreciseDate>).microseconds ?? 0;
}

/** The first instant of a day, which in a comparison stands for all of that day. */
export class WholeDay extends Date {
  constructor(
    start: Date,
    readonly startOfNextDay: Date,
  ) {
    super(start);
  }
}

export function isWholeDay(value: unknown): value is WholeDay {
  return isDate(value) && 'startOfNextDay' in value;
}
