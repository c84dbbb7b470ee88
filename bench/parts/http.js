import { fork } from 'node:child_process';
import { SCENARIOS } from '../scenarios.js';
import { lineUp, orderOf } from '../support/race.js';
import { printTable, whole } from '../support/report.js';
import { quantile } from '../support/statistics.js';

const [CONNECTIONS, ROUNDS, WARM_UP, TURN] = [32, 3, 500, 1200];

function load(client, { origin, urls }, milliseconds) {
  return new Promise((resolve, reject) => {
    const failed = () => reject(new Error('The load process stopped.'));
    client.once('exit', failed).once('message', (result) => {
      client.off('exit', failed);
      resolve(result);
    });
    client.send({ urls: urls.map((url) => origin + url), connections: CONNECTIONS, milliseconds });
  });
}

async function measure(client, entrants) {
  for (const entrant of entrants) await load(client, entrant, WARM_UP);
  const turns = new Map(entrants.map((entrant) => [entrant, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const entrant of orderOf(entrants, round)) turns.get(entrant).push(await load(client, entrant, TURN));
  }
  return [...turns.values()].map((results) => {
    const rates = results.map(({ latencies, elapsed }) => (1000 * latencies.length) / elapsed);
    const latencies = results.flatMap((result) => result.latencies);
    return { rate: quantile(rates, 0.5), p99: quantile(latencies, 0.99) };
  });
}

export async function run({ contenders }) {
  const client = fork(new URL('../support/load.js', import.meta.url));
  const rows = [];
  try {
    for (const scenario of SCENARIOS) {
      const results = await measure(client, await lineUp(contenders, scenario));
      rows.push([scenario.title, ...results.map(({ rate }) => whole(rate)), ...results.map(({ p99 }) => whole(p99))]);
    }
  } finally {
    client.kill();
  }
  printTable(
    'Over HTTP',
    `Nest on Express, with ${CONNECTIONS} connections from a second process on loopback. Requests a second are the median of ${ROUNDS} turns, and p99 is in milliseconds.`,
    ['Scenario', 'Ours, req/s', 'Peer, req/s', 'Raw, req/s', 'Ours, p99', 'Peer, p99', 'Raw, p99'],
    rows,
  );
}
