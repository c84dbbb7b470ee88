import { promiseHooks } from 'node:v8';
import { SCENARIOS } from '../scenarios.js';
import { allocatedBy } from '../support/memory.js';
import { lineUp, orderOf, warmUp } from '../support/race.js';
import { printTable, whole } from '../support/report.js';
import { quantile } from '../support/statistics.js';

const [FIRST_WARM_UP, WARM_UP, ROUNDS, TURN] = [9000, 900, 9, 100];

/** The microseconds that this process computes for one request, on all its threads. A database server's are not among them. */
async function cpuOf({ get, urls }) {
  const [start, end] = [process.cpuUsage(), performance.now() + TURN];
  let requests = 0;
  while (performance.now() < end) await get(urls[requests++ % urls.length]);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / requests;
}

async function promisesOf(work) {
  let count = 0;
  const stop = promiseHooks.onInit(() => count++);
  await work().finally(stop);
  return count;
}

export async function run({ contenders }) {
  const lineups = [];
  for (const scenario of SCENARIOS) lineups.push(await lineUp(contenders, scenario));
  await warmUp(lineups[0], FIRST_WARM_UP);

  const rows = [];
  for (const [index, entrants] of lineups.entries()) {
    await warmUp(entrants, WARM_UP);
    const samples = new Map(entrants.map((entrant) => [entrant, []]));
    for (let round = 0; round < ROUNDS; round++) {
      for (const entrant of orderOf(entrants, round)) samples.get(entrant).push(await cpuOf(entrant));
    }
    rows.push([SCENARIOS[index].title, Array.from(samples.values(), (own) => quantile(own, 0.5))]);
  }
  // These come last, because V8 runs promises more slowly once a hook has been set.
  for (const [index, entrants] of lineups.entries()) {
    const [promises, kilobytes] = [[], []];
    for (const { get, urls } of entrants) {
      kilobytes.push((await allocatedBy(() => get(urls[0]))) / 1e3);
      promises.push(await promisesOf(() => get(urls[0])));
    }
    rows[index].push(promises, kilobytes);
  }
  printTable(
    'What one request costs',
    'Each cell has Filternaut, nestjs-paginate and raw SQL. CPU time is that of the Node process.',
    ['Scenario', 'CPU, µs', 'Promises', 'Allocated, kB'],
    rows.map(([title, ...cells]) => [title, ...cells.map((values) => values.map(whole).join(' / '))]),
  );
}
