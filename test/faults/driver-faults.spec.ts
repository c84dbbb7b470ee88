import { expect, it } from '@jest/globals';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, Socket } from 'node:net';
import { times } from '../support/times.js';
import { expectWholePool, POOL_SIZE, stall, UNREACHABLE, useServer } from './rig.js';
import { addressAt, describeOnServer, POSTGRES } from './server.js';

const TOO_LONG = { ...UNREACHABLE, message: 'The query took too long. Narrow it, or try again later.' };
const READ_ONLY = { ...UNREACHABLE, message: 'The database takes no writes at the moment. Try again later.' };

describeOnServer('a fault that the driver reports', () => {
  const rig = useServer();
  const serve = (more: object) => rig.serve({}, { ...addressAt(rig.server.port), ...more });

  async function expectUnreachable(app) {
    const replies = await Promise.all([app.get('/books'), app.get('/books/1'), app.post('/books', { title: 'lost' })]);
    expect(replies.map(({ body }) => body)).toEqual(times(3, () => UNREACHABLE));
    expect(await rig.stored('lost')).toEqual({});
  }

  /** Takes every connection of the pool, and returns the function that gives them back. */
  async function holdPool({ dataSource }) {
    const runners = times(POOL_SIZE, () => dataSource.createQueryRunner());
    const release = () => Promise.all(runners.map((runner) => runner.release()));
    rig.afterTest(release);
    const connections = await Promise.all(runners.map((runner) => runner.connect()));
    return { release, connections };
  }

  /** An app with no open connection, whose next sockets come from `open` until `mend` is called. */
  async function serveBroken(open: () => Socket, extra = {}) {
    let broken = false;
    // `pg` connects the socket that it is given, and `mysql2` expects that to be under way.
    const working = () => (POSTGRES ? new Socket() : connect(rig.server.port, '127.0.0.1'));
    const app = await serve({ extra: { ...extra, stream: () => (broken ? open() : working()) } });
    const { release, connections } = await holdPool(app);
    await Promise.all(connections.map((connection: any) => (POSTGRES ? connection.end() : connection.destroy())));
    await release();
    broken = true;
    return { ...app, mend: () => (broken = false) };
  }

  /** A socket that goes to `options`, wherever the driver asks it to. */
  function socketTo(options) {
    const socket = new Socket();
    const start = socket.connect.bind(socket, options);
    return POSTGRES ? Object.assign(socket, { connect: () => start() }) : start();
  }

  it("is a 503 when the driver's own time limit ends a statement, which stores nothing", async () => {
    const app = await serve(
      POSTGRES
        ? { extra: { query_timeout: 2500 } }
        : { enableQueryTimeout: true, maxQueryExecutionTime: 2500, logger: 'debug' },
    );
    const endSleepers = async () => {
      for (const id of await rig.server.sleepers()) await rig.server.terminate(id).catch(() => {});
    };
    rig.afterTest(endSleepers);
    const replies = await Promise.all([
      app.get('/books', stall('read')),
      app.post('/books', { title: 'late', tags: [1] }, stall('write')),
    ]);
    expect(replies.map(({ body }) => body)).toEqual([TOO_LONG, TOO_LONG]);
    await expectWholePool(app.dataSource);
    await endSleepers();
    expect((await app.post('/books', { title: 'next' })).status).toBe(201);
    expect(await rig.stored('late')).toEqual({});
  });

  it('is a 503 while the pool is full and may not be waited for', async () => {
    const app = await serve({ extra: POSTGRES ? { connectionTimeoutMillis: 2500 } : { waitForConnections: false } });
    const { release } = await holdPool(app);
    await expectUnreachable(app);
    await release();
    expect((await app.get('/books')).status).toBe(200);
    await expectWholePool(app.dataSource);
  });

  (POSTGRES ? it.skip : it)("is a 503 for a request that finds the pool's queue full", async () => {
    const app = await serve({ extra: { queueLimit: 1 } });
    const { release } = await holdPool(app);
    const waiting = app.dataSource.query('SELECT 1');
    await expectUnreachable(app);
    await release();
    await waiting;
  });

  it.each(['ENOTFOUND', 'EAI_AGAIN', 'EAI_FAIL'])(
    "is a 503 while the server's name does not resolve: %s",
    async (code) => {
      const failure = Object.assign(new Error(`getaddrinfo ${code} localhost`), { code, syscall: 'getaddrinfo' });
      const lookup = (_name, _options, done) => setImmediate(done, failure);
      const app = await serveBroken(() => socketTo({ host: 'localhost', port: rig.server.port, lookup }));
      await expectUnreachable(app);
      app.mend();
      expect((await app.get('/books')).status).toBe(200);
    },
  );

  it('is a 503 when the server takes a connection and does not answer in time', async () => {
    const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
    await once(silent, 'listening');
    rig.afterTest(() => void silent.close());
    const { port } = silent.address() as AddressInfo;
    const limit = POSTGRES ? { connectionTimeoutMillis: 2500 } : { connectTimeout: 2500 };
    const app = await serveBroken(() => socketTo({ host: '127.0.0.1', port }), limit);
    await expectUnreachable(app);
    app.mend();
    expect((await app.get('/books')).status).toBe(200);
  });

  it('is a 503 for each write while the primary is read-only, and reads go on', async () => {
    // MySQL's read_only does not apply to root.
    const setup = POSTGRES
      ? ['CREATE ROLE clerk LOGIN SUPERUSER', 'ALTER ROLE clerk SET default_transaction_read_only = on']
      : [
          "CREATE USER clerk@'127.0.0.1'",
          "GRANT SELECT, INSERT, UPDATE, DELETE ON test.* TO clerk@'127.0.0.1'",
          'SET GLOBAL read_only = ON',
        ];
    for (const sql of setup) await rig.server.query(sql);
    if (!POSTGRES) rig.afterTest(() => rig.server.query('SET GLOBAL read_only = OFF'));
    const app = await serve({ username: 'clerk' });
    const replies = await Promise.all([
      app.post('/books', { title: 'refused' }),
      app.patch('/books/1', { title: 'refused' }),
      app.patch('/books/bulk', [{ id: 2, title: 'refused' }]),
      app.delete('/books/3'),
    ]);
    expect(replies.map(({ body }) => body)).toEqual(times(4, () => READ_ONLY));
    expect((await app.get('/books/3')).status).toBe(200);
    expect(await rig.stored('refused')).toEqual({});
  });
});
