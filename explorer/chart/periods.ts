/** With more periods than this, a run of empty ones is shown as one. */
const MOST_PERIODS = 2000;

const MONTHS: Readonly<Record<string, number>> = { year: 12, quarter: 3, month: 1 };

function following(day: string, period: string): string {
  const date = new Date(day);
  date.setUTCMonth(date.getUTCMonth() + (MONTHS[period] ?? 0));
  date.setUTCDate(date.getUTCDate() + (period === 'week' ? 7 : Number(period === 'day')));
  return date.toISOString().slice(0, 10);
}

/** The first days of some periods in order, with those of the periods between them, which have no rows. */
export function withEmptyPeriods(days: readonly string[], period: string): string[] {
  const sorted = days.toSorted();
  const filled = sorted.slice(0, 1);
  while (filled.length <= MOST_PERIODS && filled.at(-1)! < sorted.at(-1)!) {
    filled.push(following(filled.at(-1)!, period));
  }
  const all = filled.length <= MOST_PERIODS ? filled : sorted.slice(0, -1).map((day) => following(day, period));
  return [...new Set([...sorted, ...all])].sort();
}
