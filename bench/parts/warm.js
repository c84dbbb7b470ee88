import { SCENARIOS } from '../scenarios.js';
import { printComparison } from '../support/comparison.js';
import { lineUp, race } from '../support/race.js';

const [REQUESTS, TIMED] = [20_000, 6000];

/** V8 optimises a function only after many calls, so a server that has run for a while is quicker than a new one. */
export async function run({ contenders }) {
  const [scenario] = SCENARIOS;
  const entrants = await lineUp(contenders, scenario);
  for (const { get, urls } of entrants) {
    for (let turn = 0; turn < REQUESTS; turn++) await get(urls[turn % urls.length]);
  }
  printComparison('After 20,000 requests', [{ title: scenario.title, ...(await race(entrants, TIMED)) }]);
}
