// What each shortcut of lib/views/hooks/fast-paths.ts saves: a controller with the default hooks, beside one whose
// override of a hook only calls `super`.
import assert from 'node:assert/strict';
import { DataSource } from 'typeorm';
import { BulkModelMixin, FilternautModule, ModelController, ModelSerializer } from '../build/lib/index.js';
import { Author, Book, seedBooks } from '../contenders/books.js';
import { startApp } from '../support/app.js';
import { connectTo } from '../support/client.js';
import { race, warmUp } from '../support/race.js';
import { printTable, spread, times } from '../support/report.js';
import { withEmptyStore } from '../support/store.js';

const [WARM_UP, EACH] = [1500, 3000];

const hundred = (turn) => Array.from({ length: 100 }, (_, index) => ({ id: index + 1, title: `Title ${turn}` }));

const ROWS = [
  { title: 'A page', hook: 'serialize', method: 'GET', url: '?page=2' },
  { title: 'A detail', hook: 'getObject', method: 'GET', url: '/5' },
  { title: 'A PATCH', hook: 'checkObjectPermissions', method: 'PATCH', url: '/5', body: (turn) => hundred(turn)[4] },
  { title: 'A PATCH', hook: 'preSave', method: 'PATCH', url: '/5', body: (turn) => hundred(turn)[4] },
  { title: 'A bulk PATCH of 100', hook: 'getObject', method: 'PATCH', url: '/bulk', body: hundred },
  { title: 'A bulk PATCH of 100', hook: 'preSave', method: 'PATCH', url: '/bulk', body: hundred },
];

function view(hook) {
  class Books extends BulkModelMixin(ModelController) {}
  if (hook) {
    Books.prototype[hook] = function (...args) {
      return ModelController.prototype[hook].apply(this, args);
    };
  }
  const serializer = new ModelSerializer(Book, { fields: ['id', 'title', 'author.name'], writable: ['title'] });
  return Books.asView({ path: hook ?? 'default', entity: Book, serializer });
}

async function measure(store) {
  await seedBooks(store);
  const app = await startApp({
    imports: [FilternautModule.forRoot()],
    providers: [{ provide: DataSource, useValue: store.dataSource }],
    controllers: [undefined, ...new Set(ROWS.map(({ hook }) => hook))].map(view),
  });
  const { send, close } = connectTo(app.origin);
  try {
    const results = [];
    let turn = 0;
    for (const { title, hook, method, url, body } of ROWS) {
      const ask = (path, at) => send(method, path, JSON.stringify(body?.(at)));
      const paths = { shortcut: `/default${url}`, overridden: `/${hook}${url}` };
      assert.equal((await ask(paths.overridden, 0)).replaceAll(hook, 'default'), await ask(paths.shortcut, 0));
      const entrants = Object.entries(paths).map(([name, path]) => ({
        name,
        urls: [path],
        get: () => ask(path, ++turn),
      }));
      await warmUp(entrants, WARM_UP);
      results.push({ title, hook, ...(await race(entrants, EACH)) });
    }
    return results;
  } finally {
    close();
    await app.close();
  }
}

export async function run({ store: { db } }) {
  const results = await withEmptyStore(db, 'hooks', [Author, Book], measure);
  printTable(
    'Shortcuts',
    'Milliseconds over HTTP on loopback, one request at a time: the median, and the quartiles in brackets.',
    ['Request', 'Hook', 'Default', 'Overridden', 'Overridden ÷ default'],
    results.map(({ title, hook, shortcut, overridden }) => [
      title,
      hook,
      spread(shortcut),
      spread(overridden),
      times(overridden.median / shortcut.median),
    ]),
  );
}
