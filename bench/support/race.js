import assert from 'node:assert/strict';
import { summarize } from './statistics.js';

const FEWEST_ROUNDS = 6;

/** Evens out what may differ between right answers: the order of children, and SQLite's decimals as numbers. */
function normalized(text) {
  return JSON.parse(text, (key, value) => {
    if (key === 'tracks') return value.toSorted((a, b) => a.id - b.id);
    return key === 'unitPrice' || key === 'value' ? Number(value) : value;
  });
}

/** The contenders that can run a scenario, each with its URLs. Throws unless all give the same rows and counts. */
export async function lineUp(contenders, scenario) {
  const entrants = [];
  for (const contender of contenders) {
    const urlOf = contender.urls[scenario.route];
    if (!urlOf) continue;
    const urls = [];
    for (const values of scenario.values) urls.push(await urlOf(values, contender));
    const answers = [];
    for (const url of urls) {
      const { next: _, ...answer } = contender.read(normalized(await contender.get(url)));
      assert.equal(answer.rows.length, scenario.size ?? 20, `${contender.name} gives no full page for ${url}`);
      answers.push(answer);
    }
    entrants.push({ ...contender, urls, answers });
    assert.deepEqual(answers, entrants[0].answers, `${contender.name} disagrees on "${scenario.title}"`);
  }
  return entrants;
}

/** Each entrant runs alone for an equal share of the time. */
export async function warmUp(entrants, milliseconds) {
  for (const { get, urls, before } of entrants) {
    const end = performance.now() + milliseconds / entrants.length;
    for (let turn = 0; performance.now() < end; turn++) {
      if (before) await before();
      await get(urls[turn % urls.length]);
    }
  }
}

/** The order of a round. It rotates and reverses, so that no entrant always runs after the same one. */
export function orderOf(entrants, round) {
  const first = round % entrants.length;
  const rotated = [...entrants.slice(first), ...entrants.slice(0, first)];
  return Math.floor(round / entrants.length) % 2 === 0 ? rotated : rotated.reverse();
}

/**
 * Times one request of each entrant in each round. Returns a summary of the milliseconds under each name.
 * An entrant's `before`, if it has one, runs ahead of each request and is not timed.
 */
export async function race(entrants, milliseconds) {
  const samples = Object.fromEntries(entrants.map(({ name }) => [name, []]));
  const end = performance.now() + milliseconds;
  for (let round = 0; round < FEWEST_ROUNDS || performance.now() < end; round++) {
    for (const { name, get, urls, before } of orderOf(entrants, round)) {
      if (before) await before();
      const start = performance.now();
      await get(urls[round % urls.length]);
      samples[name].push(performance.now() - start);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, summarize(values)]));
}
