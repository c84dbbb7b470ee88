// What a person has chosen to chart, with a default for each choice.
import { choosing } from '../api/calls.js';
import type { AggregateEndpoint } from '../description.js';
import { type Changes, first, type Values } from '../state/address.js';
import { titleOf } from '../words.js';

export interface ChartChoices {
  /** The group along the axis, and then the one that splits it into series, if any. */
  readonly groups: readonly string[];
  readonly measure: string;
  readonly kind: 'bar' | 'line';
  readonly ordering: readonly string[];
}

/** `invoiceDate:month` is shown in a row as `invoiceDate`. */
export const fieldOf = (group: string): string => group.split(':')[0]!;
export const periodOf = (group: string): string | undefined => group.split(':')[1];
export const groupTitle = (group: string): string =>
  titleOf(fieldOf(group)) + (periodOf(group) ? `, by ${periodOf(group)}` : '');

export function chartChoices({ groups: { names = [] }, measures }: AggregateEndpoint, values: Values): ChartChoices {
  const groups =
    values.get('~group') ?? names.slice(0, 1).map((name) => (names.includes(`${name}:month`) ? `${name}:month` : name));
  const measure = first(values, '~measure') ?? measures[1] ?? 'count';
  const isOverTime = periodOf(groups[0] ?? '') !== undefined;
  const kind = (first(values, '~chart') ?? (isOverTime ? 'line' : 'bar')) === 'line' ? 'line' : 'bar';
  const usual = kind === 'bar' && !isOverTime && groups.length === 1 ? [`-${measure}`] : [];
  return { groups, measure, kind, ordering: values.get('~order') ?? usual };
}

export const chartQuery = (aggregate: AggregateEndpoint, { groups, ordering }: ChartChoices): Changes => ({
  ...choosing(aggregate.groups, groups),
  ...choosing(aggregate.ordering, ordering),
});
