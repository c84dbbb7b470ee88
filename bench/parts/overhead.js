import { applyQ } from '../build/lib/index.js';
import { Track } from '../build/sample/entities/index.js';
import { TRACK_FILTERS } from '../contenders/ours.js';
import { printTable, spread } from '../support/report.js';
import { summarize } from '../support/statistics.js';

const SAMPLES = 5000;

const fiveFilters = (turn) =>
  `milliseconds__gte=${200_000 + turn}&milliseconds__lte=${200_020 + turn}&name__icontains=er&unitPrice__lte=1.29&genre__in=1,2,3`;

/** The first half of the turns is the warm-up. */
async function sample(time) {
  const samples = [];
  for (let turn = 0; turn < 2 * SAMPLES; turn++) samples.push(await time(fiveFilters(turn)));
  return spread(summarize(samples.slice(SAMPLES)));
}

export async function run({ store: { dataSource }, ours }) {
  const tracks = dataSource.getRepository(Track);
  const alone = await sample((query) => {
    const start = performance.now();
    applyQ(tracks.createQueryBuilder('track'), TRACK_FILTERS.parse(query).Q).getQueryAndParameters();
    return performance.now() - start;
  });

  // A query runner tells its logger of each statement just before it sends it.
  const { logger } = dataSource;
  let sent;
  dataSource.logger = Object.assign(Object.create(logger), { logQuery: () => (sent ??= performance.now()) });
  const routed = await sample(async (query) => {
    sent = undefined;
    const start = performance.now();
    await ours.get(`/tracks?${query}`);
    return sent - start;
  });
  dataSource.logger = logger;

  printTable(
    'Our own work',
    'Milliseconds from a query string with five filters to SQL text: the median, and the quartiles in brackets.',
    ['Path', 'Time'],
    [
      ['`parse`, `applyQ` and `getQueryAndParameters`', alone],
      ["A whole route, with Nest, three backends and the pool, up to the page's SQL", routed],
    ],
  );
}
