import { expect, it } from '@jest/globals';
import { times } from '../support/times.js';
import { expectWholePool, stall, UNREACHABLE, useServer } from './rig.js';
import { describeOnServer } from './server.js';
import { until } from './waiting.js';

const CLIENTS = 12;
const MOST_ROUNDS = 5000;

describeOnServer('a database server that stops', () => {
  const rig = useServer();

  it.each(['shutdown', 'crash'] as const)(
    'by a %s gives a 503 to the requests under way and to new ones, until it is back',
    async (how) => {
      const app = await rig.serve();
      const title = `stalled at ${how}`;
      const underWay = [app.get('/books', stall('read')), app.post('/books', { title, tags: [1] }, stall('write'))];
      await until('both requests hang', async () => (await rig.server.sleepers()).length === 2);

      await rig.server.stop(how);
      const replies = await Promise.all([
        ...underWay,
        app.get('/books'),
        app.get('/books/1'),
        app.post('/books', { title, author: 1 }),
        app.post('/books/bulk', [{ title }]),
        app.patch('/books/1', { title }),
        app.delete('/books/1'),
      ]).finally(() => rig.server.start());

      expect(app.errors).toEqual([]);
      expect(replies.map(({ body }) => body)).toEqual(replies.map(() => UNREACHABLE));
      expect(await rig.stored(title)).toEqual({});
      expect((await app.get('/books/1')).status).toBe(200);
      expect((await app.post('/books', { title })).status).toBe(201);
      await expectWholePool(app.dataSource);
    },
  );

  it.each(['shutdown', 'crash'] as const)(
    'by a %s amid reads and writes loses no write that got a 2xx, and stores none in part',
    async (how) => {
      const app = await rig.serve();
      const name = `busy at ${how} `;
      const created: string[] = [];
      const failures: unknown[] = [];
      let running = true;
      const clients = times(CLIENTS, async (client) => {
        for (let round = 0; running && round < MOST_ROUNDS; round++) {
          const title = `${name}${client}.${round}`;
          const { status, body } = await (client % 3 === 0
            ? app.get('/books?page_size=3')
            : app.post('/books', { title, author: 1, tags: [1, 2] }));
          if (status === 201) created.push(title);
          else if (status !== 200) failures.push(body);
        }
      });
      try {
        await until('writes succeed', () => created.length >= 30);
        await rig.server.stop(how);
        await until('requests fail', () => failures.length >= CLIENTS);
        await rig.server.start();
        const earlier = created.length;
        await until('writes succeed again', () => created.length >= earlier + 30);
      } finally {
        running = false;
        await Promise.all(clients);
      }

      expect([...new Set(app.errors)]).toEqual([]);
      expect(failures).toEqual(failures.map(() => UNREACHABLE));
      const stored = await rig.stored(name);
      expect(created.filter((title) => !(title in stored))).toEqual([]);
      expect(Object.entries(stored).filter(([, tags]) => tags !== 2)).toEqual([]);
      await expectWholePool(app.dataSource);
    },
  );
});
