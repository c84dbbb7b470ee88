import { Info, type Zone } from 'luxon';
import { ConfigurationError } from '../common/errors.js';

/** The zone of an IANA name, `UTC`, `system` or an offset such as `+02:00`. */
export function zoneOf(name = 'UTC'): Zone {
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
