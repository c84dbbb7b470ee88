import assert from 'node:assert/strict';
import { MoreThan } from 'typeorm';
import {
  Author,
  authorOf,
  Book,
  BOOK_IDS,
  BOOKS,
  careful,
  ours,
  plain,
  seedBooks,
  SEEDED_TITLE,
  shown,
} from '../contenders/books.js';
import { startApp } from '../support/app.js';
import { connectTo } from '../support/client.js';
import { race, warmUp } from '../support/race.js';
import { printTable, spread, times, whole } from '../support/report.js';
import { withEmptyStore } from '../support/store.js';

const [WARM_UP, EACH] = [2000, 4000];

const SOME_IDS = [100, 300, 500, 700, 900];
const byId = (a, b) => a.id - b.id;

// No two requests of a race have the same `turn`, so each PATCH changes every row that it names.
const ROWS = [
  { title: 'GET of one row with its author', method: 'GET', urls: SOME_IDS.map((id) => `/details/${id}`) },
  {
    title: 'POST',
    method: 'POST',
    urls: ['/books'],
    body: (turn) => ({ title: `Title ${turn}`, author: authorOf(turn) }),
    adds: 1,
  },
  {
    title: 'PATCH',
    method: 'PATCH',
    urls: SOME_IDS.map((id) => `/books/${id}`),
    body: (turn) => ({ title: `Title ${turn}` }),
    changes: 1,
  },
  {
    title: 'Bulk create of 1,000',
    method: 'POST',
    urls: ['/books/bulk'],
    body: (turn) => BOOK_IDS.map((id) => ({ title: `Title ${turn}.${id}`, author: authorOf(id) })),
    adds: BOOKS,
  },
  {
    title: 'Bulk PATCH of 1,000',
    method: 'PATCH',
    urls: ['/books/bulk'],
    body: (turn) => BOOK_IDS.map((id) => ({ id, title: `Title ${turn}.${id}` })),
    changes: BOOKS,
  },
];

const deleteAdded = (books) => books.delete({ id: MoreThan(BOOKS) });

/** What `work` gives, and how many statements TypeORM logs meanwhile, with those that start and end a transaction. */
async function counted(dataSource, work) {
  const { logger } = dataSource;
  let queries = 0;
  dataSource.logger = Object.assign(Object.create(logger), { logQuery: () => queries++ });
  try {
    return { result: await work(), queries };
  } finally {
    dataSource.logger = logger;
  }
}

/** Sends each contender the same request on the same rows. Throws unless they store and reply the same. */
async function check(dataSource, contenders, { title, method, urls, body, adds = 0, changes = 0 }) {
  const books = dataSource.getRepository(Book);
  // The ids of new rows differ, because a sequence does not go back.
  const comparable = (row) => (row.id > BOOKS ? { ...row, id: 'new' } : row);
  const outcomes = [];
  for (const { name, send } of contenders) {
    await deleteAdded(books);
    await books.updateAll({ title: SEEDED_TITLE });
    const sent = await counted(dataSource, () => send(method, urls[0], JSON.stringify(body?.(0))));
    const reply = [JSON.parse(sent.result)].flat().toSorted(byId);
    const stored = (await books.find({ order: { id: 'ASC' } })).map(shown);
    const written = stored.filter((row) => row.title !== SEEDED_TITLE);
    assert.deepEqual(
      [stored.length, written.length],
      [BOOKS + adds, adds + changes],
      `${name} misses rows in "${title}"`,
    );
    if (body) assert.deepEqual(reply, written, `${name} does not reply with what it stored in "${title}"`);
    outcomes.push({ queries: sent.queries, rows: [reply.map(comparable), stored.map(comparable)] });
    assert.deepEqual(outcomes.at(-1).rows, outcomes[0].rows, `${name} disagrees on "${title}"`);
  }
  await deleteAdded(books);
  return outcomes.map(({ queries }) => queries);
}

/** Outside the timing, `before` makes the next body, and deletes the added rows once they double the table. */
function entrantsOf(dataSource, contenders, { method, urls, body, adds = 0 }) {
  let [turn, added, text] = [0, 0, undefined];
  async function before() {
    if (added >= BOOKS) {
      await deleteAdded(dataSource.getRepository(Book));
      added = 0;
    }
    added += adds;
    text = JSON.stringify(body?.(++turn));
  }
  return contenders.map(({ name, send }) => ({ name, urls, before, get: (url) => send(method, url, text) }));
}

async function measure(store) {
  const { dataSource } = store;
  await seedBooks(store);
  const contenders = [];
  try {
    for (const { name, module } of [ours, plain, careful]) {
      const app = await startApp(module(store));
      contenders.push({ name, app, ...connectTo(app.origin) });
    }
    const timed = async (pair, row) => {
      const entrants = entrantsOf(dataSource, pair, row);
      await warmUp(entrants, WARM_UP);
      return race(entrants, EACH);
    };
    const results = [];
    for (const row of ROWS) {
      const queries = await check(dataSource, contenders, row);
      results.push({ title: row.title, queries, ...(await timed(contenders.slice(0, 2), row)) });
    }
    // These come last, because they also warm up code that the plain handlers run.
    for (const [index, row] of ROWS.entries()) {
      const { plain, careful } = await timed(contenders.slice(1), row);
      results[index].care = careful.median / plain.median;
    }
    return results;
  } finally {
    for (const { app, close } of contenders) {
      close();
      await app.close();
    }
  }
}

export async function run({ store: { db } }) {
  const results = await withEmptyStore(db, 'writes', [Author, Book], measure);
  printTable(
    'One row, and writes',
    'Milliseconds over HTTP on loopback, one request at a time: the median, and the quartiles in brackets. The careful handlers also read the linked rows, lock and read back. The queries include those that start and end a transaction.',
    ['Request', 'Filternaut', 'Plain TypeORM', 'Ours ÷ plain', 'Careful ÷ plain', 'Queries', 'Rounds'],
    results.map(({ title, queries, ours, plain, care }) => [
      title,
      spread(ours),
      spread(plain),
      times(ours.median / plain.median),
      times(care),
      queries.map(whole).join(' / '),
      ours.samples,
    ]),
  );
}
