import { LRUCache } from 'lru-cache';
import type { Zone } from 'luxon';
import { memo } from '../../common/memo.js';

const SECOND = 1000;
const WEEK = 7 * 24 * 3600 * SECOND;
const [FIRST, LAST] = [Date.UTC(1900, 0), Date.UTC(2100, 0)];
const BRANCHES = 16;

/** From the wall-clock time `from` on, `seconds` are to be added. */
interface Shift {
  readonly from: string;
  readonly seconds: number;
}

const shiftsByZones = new LRUCache<string, readonly Shift[]>({ max: 50 });

const offsetAt = (zone: Zone, instant: number): number => Math.round(zone.offset(instant) * 60);

function clockChanges(zone: Zone): number[] {
  const changes: number[] = [];
  for (let week = FIRST, offset = offsetAt(zone, week); week < LAST && !zone.isUniversal; week += WEEK) {
    const next = offsetAt(zone, week + WEEK);
    if (next === offset) continue;
    let [before, after] = [week, week + WEEK];
    while (after - before > SECOND) {
      const middle = before + Math.floor((after - before) / 2 / SECOND) * SECOND;
      if (offsetAt(zone, middle) === offset) before = middle;
      else after = middle;
    }
    changes.push(after);
    offset = next;
  }
  return changes;
}

function shiftsBetween(from: Zone, to: Zone): Shift[] {
  const instants = [FIRST, ...new Set([...clockChanges(from), ...clockChanges(to)])].sort((a, b) => a - b);
  const shifts = instants.map((instant) => ({
    from: new Date(instant + offsetAt(from, instant - SECOND) * SECOND).toISOString().slice(0, 19).replace('T', ' '),
    seconds: offsetAt(to, instant) - offsetAt(from, instant),
  }));
  return shifts.filter(({ seconds }, index) => seconds !== shifts[index - 1]?.seconds);
}

function choose(sql: string, shifts: readonly Shift[]): string {
  if (shifts.length === 1) return String(shifts[0]!.seconds);
  const size = Math.ceil(shifts.length / BRANCHES);
  let branches = '';
  let start = 0;
  for (; start + size < shifts.length; start += size) {
    branches += ` WHEN ${sql} < '${shifts[start + size]!.from}' THEN ${choose(sql, shifts.slice(start, start + size))}`;
  }
  return `CASE${branches} ELSE ${choose(sql, shifts.slice(start))} END`;
}

/**
 * The seconds between a wall-clock time in `from` and the same instant in `to`, as SQL. SQLite knows no zones, and
 * MySQL only once its tables are loaded, so the clock changes from 1900 to 2100 are written into the query. From UTC to
 * Europe/Berlin, a part of it is:
 *
 *   CASE WHEN at < '2024-03-31 01:00:00' THEN 3600 WHEN at < '2024-10-27 01:00:00' THEN 7200 … END
 *
 * The CASEs are nested, with up to 16 branches each, so that a row needs few comparisons.
 */
export function zoneShift(sql: string, from: Zone, to: Zone): string {
  return from.name === to.name
    ? '0'
    : choose(
        sql,
        memo(shiftsByZones, `${from.name} ${to.name}`, () => shiftsBetween(from, to)),
      );
}
