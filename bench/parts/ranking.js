import assert from 'node:assert/strict';
import { race, warmUp } from '../support/race.js';
import { printTable, spread, times, whole } from '../support/report.js';

const TERMS = ['harbour', 'novak', 'er', 'velvet harbour'];

export async function run({ ours }) {
  const rows = [];
  for (const term of TERMS) {
    const entrants = ['tracks', 'ranked'].map((name) => ({
      name,
      get: ours.get,
      urls: [`/${name}?search=${encodeURIComponent(term)}`],
    }));
    const counts = [];
    for (const { urls } of entrants) counts.push(JSON.parse(await ours.get(urls[0])).count);
    assert.equal(counts[0], counts[1], `The two searches for "${term}" find other rows`);
    await warmUp(entrants, 500);
    const { tracks, ranked } = await race(entrants, 3000);
    rows.push([term, whole(counts[0]), spread(tracks), spread(ranked), times(ranked.median / tracks.median)]);
  }
  printTable(
    'Ranked search',
    'Milliseconds for a page and its count, from a search in two columns.',
    ['Search', 'Matches', 'SearchBackend', 'RankedSearchBackend', 'Ranked ÷ plain'],
    rows,
  );
}
