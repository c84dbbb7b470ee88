// Two writes that lock a common row act as one after the other. One is paused before one of its statements, while the
// other runs on a second connection. On SQLite the other is a second process, which writes to the same file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { ModelController, ModelSerializer, policy, Q, ValidationError } from 'nestjs-filternaut';
import { DataSource } from 'typeorm';
import { startApp, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';
import { basketsOf } from './baskets.js';
import { forAll, TIMEOUT } from './runs.js';

const { Basket, Line, entities, reset, dump } = basketsOf();
const folder = mkdtempSync(join(tmpdir(), 'filternaut-races-'));
const file = join(folder, 'baskets.sqlite');

jest.setTimeout(TIMEOUT);
const db = useDatabase(entities, undefined, DB === 'sqlite' ? { database: file } : {});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function setupOf(joins: boolean) {
  const line = new ModelSerializer<any>(Line, { fields: ['id'], writable: ['quantity', 'secret', 'basket'] });
  const validate = (_data, { instance }) => {
    if (instance.name === 'Closed') throw new ValidationError('A closed basket cannot be edited.');
  };
  const baskets = ModelController.asView<any>({
    path: 'baskets',
    entity: Basket,
    serializer: new ModelSerializer<any>(Basket, {
      fields: ['id'],
      writable: ['name', 'tags', { lines: { nested: line } }],
      validate,
    }),
  });
  if (joins) {
    baskets.prototype.getQueryset = async function (request) {
      const builder = await ModelController.prototype.getQueryset.call(this, request);
      return builder.leftJoinAndSelect(`${builder.alias}.lines`, 'l').leftJoinAndSelect(`${builder.alias}.tags`, 't');
    };
  }
  const lines = ModelController.asView<any>({ path: 'lines', entity: Line, serializer: line });
  return {
    controllers: [baskets, lines],
    options: { policies: [policy(Line, { read: true, write: () => Q({ quantity__lt: 50 }) })] },
  };
}

const PAUSED = [
  { name: 'Ours' },
  { tags: [4] },
  { lines: [1, 3] },
  { lines: [{ id: 1, quantity: 1, secret: 1 }, 2, 3] },
  { name: 'Ours', lines: [{ id: 2, quantity: 5 }] },
];

/** A request, and the SQL that does the same. One with no request is a write of another program's. */
const RIVALS: { request?: [string, string, object?]; sql: string }[] = [
  { request: ['PATCH', '/baskets/1', { name: 'Closed' }], sql: "UPDATE basket000 SET name = 'Closed' WHERE id = 1" },
  { request: ['PATCH', '/baskets/2', { name: 'Other' }], sql: "UPDATE basket000 SET name = 'Other' WHERE id = 2" },
  { request: ['PATCH', '/baskets/1', { tags: [1] }], sql: 'DELETE FROM link000 WHERE basket = 1 AND tag = 2' },
  { request: ['PATCH', '/lines/2', { basket: 2 }], sql: 'UPDATE line000 SET owner = 2 WHERE id = 2' },
  {
    request: ['PATCH', '/lines/1', { quantity: 9, secret: 2 }],
    sql: 'UPDATE line000 SET quantity = 9, secret = 2 WHERE id = 1',
  },
  { request: ['DELETE', '/lines/2'], sql: 'DELETE FROM line000 WHERE id = 2' },
  { sql: 'UPDATE line000 SET quantity = 99 WHERE id = 2' },
];

const IN_PROCESS = `const db = require('better-sqlite3')(process.argv[1]);
  console.log('ready');
  db.exec('BEGIN IMMEDIATE; ' + process.argv[2] + '; COMMIT');`;

/** Starts the other write. `done` gives its status. */
async function startRival({ request, sql }: (typeof RIVALS)[number], other) {
  if (DB !== 'sqlite') {
    return {
      done: request ? other.app.send(...request).then(({ status }) => status) : other.source.query(sql).then(() => 200),
    };
  }
  const child = spawn(process.execPath, ['-e', IN_PROCESS, file, sql], { stdio: ['ignore', 'pipe', 'inherit'] });
  const done = once(child, 'close').then(([code]) => (code === 0 ? 200 : 500));
  await once(child.stdout, 'data');
  return { done };
}

/** Calls `pause` before a data source's statement with this number, until the function that it returns is called. */
function pauseBefore({ subscribers }: DataSource, step: number, pause: () => Promise<void>) {
  let count = 0;
  const subscriber = { beforeQuery: () => (count++ === step ? pause() : undefined) };
  subscribers.push(subscriber);
  return () => void subscribers.splice(subscribers.indexOf(subscriber), 1);
}

test('two writes that lock a common row act as one after the other', async () => {
  const source =
    DB === 'sqlite' ? undefined : await new DataSource({ ...db.dataSource.options, synchronize: false }).initialize();
  const other = { source, app: source && (await startApp(source, setupOf(false))) };
  const apps = [await db.serve(setupOf(false)), await db.serve(setupOf(true))];
  const input = fc.noBias(
    fc.tuple(fc.constantFrom(...PAUSED), fc.constantFrom(...RIVALS), fc.nat(1), fc.nat(DB === 'sqlite' ? 4 : 10)),
  );

  await forAll(input, DB === 'sqlite' ? 40 : 120, async ([body, rival, joins, step]) => {
    const ours = async () => (await apps[joins].patch('/baskets/1', body)).status;
    const theirs = async () => (await startRival(rival, other)).done;
    const outcomeOf = async (run: () => Promise<object>) => {
      await reset(db.dataSource);
      return { ...(await run()), tables: await dump(db.dataSource) } as any;
    };

    const raced = await outcomeOf(async () => {
      let done: Promise<number>;
      const stop = pauseBefore(db.dataSource, step, async () => {
        ({ done } = await startRival(rival, other));
        // If it waits for a lock of the paused write, that goes on.
        await Promise.race([done, sleep(80)]);
      });
      const status = await ours().finally(stop);
      return { ours: status, theirs: await (done ?? theirs()) };
    });
    const serial = [
      await outcomeOf(async () => ({ ours: await ours(), theirs: await theirs() })),
      await outcomeOf(async () => ({ theirs: await theirs(), ours: await ours() })),
    ];
    // A server may refuse one write of a deadlock. That write must then have left nothing.
    if (DB !== 'sqlite' && raced.ours === 409) {
      serial.push(await outcomeOf(async () => ({ ours: 409, theirs: await theirs() })));
    }
    if (raced.theirs === 409) serial.push(await outcomeOf(async () => ({ ours: await ours(), theirs: 409 })));
    expect(serial).toContainEqual(raced);
  }).finally(async () => {
    await other.app?.close();
    await source?.destroy();
  });
});
