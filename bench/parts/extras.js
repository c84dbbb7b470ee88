import { CURSORS, EXTRAS } from '../scenarios.js';
import { compare, printComparison } from '../support/comparison.js';
import { lineUp, race } from '../support/race.js';
import { printTable, spread, times } from '../support/report.js';

export async function run(stage) {
  printComparison('Outside the mean', await compare(stage, EXTRAS, { each: 3000 }));

  // The two pages race each other, so that the ratio does not come from two moments of the machine.
  const [[start], [deep]] = await Promise.all(CURSORS.map((scenario) => lineUp([stage.ours], scenario)));
  const { first, far } = await race(
    [
      { ...start, name: 'first' },
      { ...deep, name: 'far' },
    ],
    3000,
  );
  printTable(
    'Cursor depth',
    'Milliseconds for a page of ours, ordered by an indexed column.',
    ['Position', 'Time', '÷ first page'],
    [
      ['First page', spread(first), times(1)],
      ['Row 90,000', spread(far), times(far.median / first.median)],
    ],
  );
}
