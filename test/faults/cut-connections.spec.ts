import { expect, it } from '@jest/globals';
import type { FilternautOptions } from 'nestjs-filternaut';
import { times } from '../support/times.js';
import { type Cut, startRelay } from './relay.js';
import { expectWholePool, POOL_SIZE, stall, UNREACHABLE, useServer } from './rig.js';
import { addressAt, describeOnServer } from './server.js';
import { until } from './waiting.js';

const MOST_STATEMENTS = 40;

const WAYS: [string, Omit<Cut, 'at'>, FilternautOptions][] = [
  ['closed before each statement', { loses: 'statement', by: 'close' }, {}],
  ['reset before each answer', { loses: 'answer', by: 'reset' }, {}],
  ['closed before each answer under a query timeout', { loses: 'answer', by: 'close' }, { queryTimeout: 50_000 }],
];

describeOnServer('cut connections', () => {
  const rig = useServer();
  let serial = 0;

  async function serveThroughRelay(options: FilternautOptions = {}) {
    const relay = await startRelay(rig.server.port);
    rig.afterTest(relay.close);
    return { relay, app: await rig.serve({ options }, addressAt(relay.port)) };
  }

  /** Makes one attempt for each statement of a request, cut there, and a last that is not cut. */
  async function atEachStatement(attempt: (at: number) => Promise<string | undefined>) {
    let at = 0;
    while (at < MOST_STATEMENTS && (await attempt(at)) !== undefined) at++;
    expect(at).toBeGreaterThan(1);
    expect(at).toBeLessThan(MOST_STATEMENTS);
  }

  it.each(WAYS)('a list whose connection is %s gives a 503 or the whole page', async (_, way, options) => {
    const { app, relay } = await serveThroughRelay(options);
    const path = '/books?page_size=2&facets=status';
    const page = await app.get(path);
    expect(page.status).toBe(200);
    await atEachStatement(async (at) => {
      const { result, lost } = await relay.cutting({ ...way, at }, () => app.get(path));
      const expected = lost === undefined || result.status === 200 ? page.body : UNREACHABLE;
      expect({ lost, body: result.body, errors: app.errors }).toEqual({ lost, body: expected, errors: [] });
      expect((await app.get(path)).body).toEqual(page.body);
      await expectWholePool(app.dataSource);
      return lost;
    });
  });

  for (const method of ['POST', 'PATCH', 'DELETE']) {
    it.each(WAYS)(`a ${method} whose connection is %s stores all or nothing`, async (_, way, options) => {
      const { app, relay } = await serveThroughRelay(options);
      await atEachStatement(async (at) => {
        const name = `cut ${serial++} `;
        const old = await app.post('/books', { title: `${name}old`, tags: [3] });
        expect(old.status).toBe(201);
        const path = method === 'POST' ? '/books' : `/books/${old.body.id}`;
        const body = method === 'DELETE' ? undefined : { title: `${name}new`, author: 1, tags: [1, 2] };
        const { result, lost } = await relay.cutting({ ...way, at }, () => app.send(method, path, body));

        const succeeded = result.status < 300;
        if (!succeeded) {
          expect({ lost, body: result.body, errors: app.errors }).toEqual({ lost, body: UNREACHABLE, errors: [] });
        }
        expect(succeeded || lost !== undefined).toBe(true);
        const before = { [`${name}old`]: 1 };
        const after = { ...(method === 'POST' && before), ...(body && { [body.title]: 2 }) };
        // When the answer to a COMMIT is lost, the write stands, and nobody can tell the client so. A read's own
        // transaction also ends in one.
        const possible = succeeded
          ? [after]
          : way.loses === 'answer' && /COMMIT/.test(lost)
            ? [before, after]
            : [before];
        expect(possible).toContainEqual(await rig.stored(name));
        await expectWholePool(app.dataSource);
        return lost;
      });
    });
  }

  it.each(['close', 'reset'] as const)('a %s of a connection that is being opened gives a 503', async (by) => {
    const { app, relay } = await serveThroughRelay();
    const idle = app.dataSource.createQueryRunner();
    await idle.connect();
    rig.afterTest(() => idle.release());
    const { result } = await relay.cutting({ at: 0, loses: 'statement', by }, () => app.get('/books'));
    expect(result.body).toEqual(UNREACHABLE);
    expect((await app.get('/books')).status).toBe(200);
  });

  it.each(['read', 'write'] as const)(
    'a %s whose connection the server ends fails alone: requests that wait for the pool are served',
    async (step) => {
      const app = await rig.serve();
      const name = `ended ${step} `;
      const stalled = times(POOL_SIZE, (index) =>
        step === 'read' ? app.get('/books', stall(step)) : app.post('/books', { title: name + index }, stall(step)),
      );
      await until('the pool is full', async () => (await rig.server.sleepers()).length === POOL_SIZE);
      const waiting = times(10, () => app.get('/books/1'));
      for (const id of await rig.server.sleepers()) await rig.server.terminate(id);

      expect((await Promise.all(stalled)).map(({ body }) => body)).toEqual(times(POOL_SIZE, () => UNREACHABLE));
      expect((await Promise.all(waiting)).map(({ status }) => status)).toEqual(times(10, () => 200));
      expect(await rig.stored(name)).toEqual({});
      await expectWholePool(app.dataSource);
    },
  );

  it.each(['read', 'write'] as const)('a %s whose statement the server interrupts gives a 503', async (step) => {
    const app = await rig.serve();
    const title = `interrupted ${step}`;
    const stalled = step === 'read' ? app.get('/books', stall(step)) : app.post('/books', { title }, stall(step));
    await until('the request hangs', async () => (await rig.server.sleepers()).length === 1);
    for (const id of await rig.server.sleepers()) await rig.server.interrupt(id);

    expect({ status: (await stalled).status, errors: app.errors }).toEqual({ status: 503, errors: [] });
    expect(await rig.stored(title)).toEqual({});
    await expectWholePool(app.dataSource);
  });
});
