import { lineUp, race, warmUp } from './race.js';
import { ABSENT, printTable, spread, times } from './report.js';
import { geomean } from './statistics.js';

/** Checks and warms up all the scenarios before it times any, and stops early only to meet `deadline`. */
export async function compare({ contenders }, scenarios, { each, deadline = Infinity }) {
  const lineups = [];
  for (const scenario of scenarios) lineups.push(await lineUp(contenders, scenario));
  const share = (left) => Math.min(each, (deadline - performance.now()) / left);

  // V8 optimises by the number of calls, and the first scenario makes the most of them in a given time.
  await warmUp(lineups[0], share(scenarios.length * 2));
  const warming = share(scenarios.length) / 5;
  for (const entrants of lineups) await warmUp(entrants, warming);

  const results = [];
  for (const [index, { title }] of scenarios.entries()) {
    results.push({ title, ...(await race(lineups[index], share(scenarios.length - index))) });
  }
  return results;
}

export function printComparison(heading, results) {
  printTable(
    heading,
    'Milliseconds from query string to JSON text: the median, and the quartiles in brackets.',
    ['Scenario', 'Filternaut', 'nestjs-paginate', 'Raw SQL', 'Peer ÷ ours', 'Ours ÷ raw', 'Rounds'],
    results.map(({ title, ours, peer, raw }) => [
      title,
      spread(ours),
      peer ? spread(peer) : ABSENT,
      spread(raw),
      peer ? times(peer.median / ours.median) : ABSENT,
      times(ours.median / raw.median),
      ours.samples,
    ]),
  );
}

export function printGeomean(results) {
  const faster = geomean(results.map(({ ours, peer }) => peer.median / ours.median));
  const slower = geomean(results.map(({ ours, raw }) => ours.median / raw.median));
  console.log(`\ngeomean: ${faster.toFixed(1)}x faster than peer, ${slower.toFixed(1)}x raw SQL`);
}
