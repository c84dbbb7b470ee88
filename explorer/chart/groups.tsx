import type { VNode } from 'preact';
import type { Page } from '../api/replies.js';
import { columnsOf } from '../table/columns.js';
import { Table } from '../table/table.js';
import { numberText, titleOf } from '../words.js';
import { Chart } from './chart.js';
import { type ChartChoices, groupTitle } from './choices.js';
import { plotOf } from './series.js';

export function Groups({
  page,
  choices,
  onSort,
}: {
  page: Page;
  choices: ChartChoices;
  onSort: (terms: readonly string[]) => void;
}): VNode {
  const { groups, measure, kind, ordering } = choices;
  const by = groups
    .map((group) =>
      groupTitle(group)
        .toLowerCase()
        .replace(/, by (.*)/, ' ($1)'),
    )
    .join(' and ');
  // A decimal is text, so the columns after the groups are taken for numbers.
  const columns = columnsOf(page.rows, { types: {}, links: {} }).map((column, index) => ({
    ...column,
    isNumber: index >= groups.length,
  }));
  const total = page.count === undefined ? 'the' : numberText(page.count);
  const caveat =
    (page.next ?? page.previous) &&
    `Only ${numberText(page.rows.length)} of ${total} groups. The others are on other pages.`;
  return (
    <div class="groups">
      <Chart
        plot={plotOf(page.rows, choices)}
        kind={kind}
        caveat={caveat}
        title={titleOf(measure) + (by && ` by ${by}`)}
      />
      <Table
        label="Groups"
        rows={page.rows}
        columns={columns}
        links={{}}
        sorting={{ terms: ordering, names: undefined, onChange: onSort }}
      />
    </div>
  );
}
