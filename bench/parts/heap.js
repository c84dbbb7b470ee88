import { TRACK_WITH_RELATIONS } from '../contenders/fields.js';
import { liveHeap } from '../support/memory.js';
import { printTable, whole } from '../support/report.js';

const [WARM_UP, STEP, STEPS, AT_ONCE] = [10_000, 20_000, 5, 8];
const FIELDS = [...new Set(TRACK_WITH_RELATIONS.map((path) => path.split('.')[0]))];
const ORDERINGS = ['id', '-name', 'milliseconds,name', '-milliseconds', 'name,-id'];

/** No two requests are alike. Keys, list lengths and chosen fields vary too, since a cache could be keyed by any. */
function urlOf(turn) {
  const shortest = 100_000 + turn * 3;
  const params = new URLSearchParams({
    milliseconds__gte: shortest,
    milliseconds__lte: shortest + 10,
    ordering: ORDERINGS[turn % ORDERINGS.length],
    page_size: 1 + (turn % 97),
    [`unknown${turn}`]: turn,
  });
  if (turn % 2 === 0) params.set('genre__in', Array.from({ length: 1 + (turn % 41) }, (_, id) => id).join());
  if (turn % 3 === 0) params.set('search', turn.toString(36));
  const related = turn % 7 === 0;
  if (related) params.set('fields', FIELDS.filter((_, bit) => ((turn % 127) + 1) & (1 << bit)).join());
  const refused = turn % 19 === 0;
  if (refused) params.set('unitPrice', `bad${turn}`);
  return { url: `/${related ? 'related' : 'tracks'}?${params}`, refused };
}

export async function run({ ours }) {
  let turn = 0;
  const client = async (end) => {
    while (turn < end) {
      const { url, refused } = urlOf(turn++);
      await ours.get(url).catch((error) => {
        if (!refused || error.status !== 400) throw error;
      });
    }
  };
  const heapAfter = async (requests) => {
    const end = turn + requests;
    await Promise.all(Array.from({ length: AT_ONCE }, () => client(end)));
    return liveHeap();
  };

  const heaps = [await heapAfter(WARM_UP)];
  for (let step = 0; step < STEPS; step++) heaps.push(await heapAfter(STEP));
  printTable(
    'Heap',
    `The live heap after ${whole(WARM_UP)} requests of warm-up. Every request differs, and one in 19 is a 400.`,
    ['Requests', 'Heap, MB', 'Growth, kB'],
    heaps.map((heap, step) => [whole(step * STEP), (heap / 1e6).toFixed(1), whole((heap - heaps[0]) / 1e3)]),
  );
}
