// From the rows of an aggregate to what a chart draws.
import { own, type Row, textOf } from '../data.js';
import { type ChartChoices, fieldOf, periodOf } from './choices.js';
import { withEmptyPeriods } from './periods.js';

/** There is a colour for each. */
export const MOST_SERIES = 8;

export interface Series {
  readonly name: string;
  /** For each label, the measure as the API shows it, if it is a number. */
  readonly points: readonly (string | undefined)[];
}

export interface Plot {
  readonly labels: readonly string[];
  /** How many of the first labels are periods. They follow each other with no gap. */
  readonly periods: number;
  readonly series: readonly Series[];
  readonly leftOut: number;
}

function labelOf(value: unknown, period: string | undefined): string {
  const text = textOf(value);
  if (value === null) return 'null';
  if (period === 'quarter') return `${text.slice(0, 4)} Q${Math.ceil(Number(text.slice(5, 7)) / 3)}`;
  return text.slice(0, period === 'year' ? 4 : period === 'month' ? 7 : undefined);
}

export function plotOf(rows: readonly Row[], { groups: [along, split], measure }: ChartChoices): Plot {
  const valueIn = (row: Row, group: string | undefined): unknown => (group ? own(row, fieldOf(group)) : 'All rows');
  const keyIn = (row: Row, group: string | undefined): string => JSON.stringify(valueIn(row, group) ?? null);
  const labelFor = (key: string, group = ''): string => labelOf(JSON.parse(key), periodOf(group));
  const found = [...new Set(rows.map((row) => keyIn(row, along)))];
  const period = periodOf(along ?? '');
  const days = period
    ? found.map((key) => textOf(JSON.parse(key))).filter((text) => /^\d{4}-\d\d-\d\d$/.test(text))
    : [];
  // Time runs from left to right, however the table is sorted. The rows that have no date come last.
  const periods = withEmptyPeriods(days, period!).map((day) => JSON.stringify(day));
  const keys = [...new Set([...periods, ...found])];

  const bySeries = new Map<string, (string | undefined)[]>();
  for (const row of rows) {
    const points = bySeries.get(keyIn(row, split)) ?? keys.map(() => undefined);
    const text = textOf(own(row, measure));
    if (text !== '' && Number.isFinite(Number(text))) points[keys.indexOf(keyIn(row, along))] = text;
    bySeries.set(keyIn(row, split), points);
  }
  const weight = ({ points }: Series): number => points.reduce((sum, text) => sum + Math.abs(Number(text ?? 0)), 0);
  const series = Array.from(bySeries, ([key, points]) => ({ name: labelFor(key, split), points }));
  return {
    labels: keys.map((key) => labelFor(key, along)),
    periods: periods.length,
    series: series.sort((a, b) => weight(b) - weight(a)).slice(0, MOST_SERIES),
    leftOut: Math.max(0, series.length - MOST_SERIES),
  };
}

/** About five round numbers that span the values and zero. */
export function ticksFor(values: readonly number[]): number[] {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const rough = (high - low || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const round = [1, 2, 5, 10].find((factor) => factor * power >= rough)! * power;
  const step = values.every(Number.isInteger) ? Math.max(1, round) : round;
  const from = Math.floor(low / step);
  return Array.from({ length: Math.max(1, Math.ceil(high / step) - from) + 1 }, (_, index) => (from + index) * step);
}
