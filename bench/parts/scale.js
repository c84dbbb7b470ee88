import { SCENARIOS } from '../scenarios.js';
import { compare, printComparison, printGeomean } from '../support/comparison.js';
import { allocatedBy } from '../support/memory.js';
import { printTable, times, whole } from '../support/report.js';
import { openStage } from '../support/stage.js';

async function measure(stage, each) {
  const results = await compare(stage, SCENARIOS, { each });
  for (const [index, { route, values }] of SCENARIOS.entries()) {
    const url = stage.ours.urls[route](values[0]);
    results[index].bytes = await allocatedBy(() => stage.ours.get(url));
  }
  return results;
}

export async function run(stage) {
  const small = await measure(stage, 2000);
  const larger = await openStage(stage.store.db, 1_000_000);
  const large = await measure(larger, 5000).finally(larger.close);
  printComparison('1,000,000 tracks', large);
  printGeomean(large);
  printTable(
    'Ten times the rows',
    'How the median time grows from 100,000 to 1,000,000 tracks, and what one request of ours allocates.',
    ['Scenario', 'Filternaut', 'nestjs-paginate', 'Raw SQL', 'kB at 100,000', 'kB at 1,000,000'],
    large.map((after, index) => {
      const before = small[index];
      const growth = ['ours', 'peer', 'raw'].map((name) => times(after[name].median / before[name].median));
      return [after.title, ...growth, whole(before.bytes / 1e3), whole(after.bytes / 1e3)];
    }),
  );
}
