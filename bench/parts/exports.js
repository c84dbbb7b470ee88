import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { number, printTable, times, whole } from '../support/report.js';
import { quantile } from '../support/statistics.js';
import { openStore } from '../support/store.js';

const [HEAP_MB, ROUNDS, SIZES] = [128, 3, [100_000, 1_000_000]];
const ORDERINGS = { id: 'With an index', name: 'With no index' };

async function download(origin, ordering) {
  const began = performance.now();
  const response = await fetch(`${origin}/tracks?format=csv&ordering=${ordering}`);
  assert.equal(response.status, 200);
  const hash = createHash('sha1');
  for await (const piece of response.body) hash.update(piece);
  return { seconds: (performance.now() - began) / 1000, digest: hash.digest('hex') };
}

async function measure(origins, ordering) {
  const seconds = { ours: [], raw: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const [ours, raw] = [await download(origins.ours, ordering), await download(origins.raw, ordering)];
    assert.equal(ours.digest, raw.digest, 'The two files differ');
    seconds.ours.push(ours.seconds);
    seconds.raw.push(raw.seconds);
  }
  return [quantile(seconds.ours, 0.5), quantile(seconds.raw, 0.5)];
}

export async function run({ store: { db } }) {
  const rows = [];
  for (const tracks of SIZES) {
    // Seeding needs more memory than the server has.
    await (await openStore(db, tracks)).dataSource.destroy();
    const server = fork(new URL('../contenders/export-server.js', import.meta.url), [db, tracks], {
      execArgv: [`--max-old-space-size=${HEAP_MB}`],
    });
    try {
      const [origins] = await Promise.race([once(server, 'message'), once(server, 'exit')]);
      assert.ok(origins?.ours, 'The server did not start');
      for (const [ordering, title] of Object.entries(ORDERINGS)) {
        const [ours, raw] = await measure(origins, ordering);
        rows.push([title, whole(tracks), number(ours), number(raw), times(ours / raw)]);
      }
    } finally {
      server.kill();
    }
  }
  printTable(
    'Exports',
    `Seconds to download a CSV file of six columns from a server with a heap of ${HEAP_MB} MB: the median of ${ROUNDS}. Both files have the same bytes.`,
    ['Ordering', 'Rows', 'Filternaut', 'Bare driver', 'Ours ÷ bare'],
    rows,
  );
}
