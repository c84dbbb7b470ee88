import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { UNREACHABLE, useServer } from './rig.js';
import { addressAt, describeOnServer, Server } from './server.js';
import { until } from './waiting.js';

describeOnServer(
  'a data source whose standby lags behind',
  () => {
    const rig = useServer();
    let standby: Server;

    beforeAll(async () => {
      standby = new Server();
      await standby.create(rig.server);
    });
    afterAll(() => standby.remove());

    async function catchUp() {
      const [{ position }] = await rig.server.query('SELECT pg_current_wal_flush_lsn() AS position');
      await standby.query('SELECT pg_wal_replay_resume()');
      const sql = `SELECT 1 WHERE pg_last_wal_replay_lsn() >= '${position}'`;
      await until('the standby has caught up', async () => (await standby.query(sql)).length > 0);
    }

    /** An app whose standby sees nothing that is written from now on. */
    async function serve({ options = {}, replication = {} } = {}) {
      await catchUp();
      await standby.query('SELECT pg_wal_replay_pause()');
      const sql = "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'";
      await until('replay has paused', async () => (await standby.query(sql)).length > 0);
      const servers = { master: addressAt(rig.server.port), slaves: [addressAt(standby.port)] };
      return rig.serve({ options }, { replication: { ...servers, ...replication } });
    }

    it.each([
      ['with no options', {}],
      ['under a query timeout', { queryTimeout: 50_000 }],
    ])('reads lists, counts, facets, children and rows from the standby %s', async (title, options) => {
      const app = await serve({ options });
      const paths = ['/books?page_size=2&facets=status', `/books?title=${title}`, '/books/1'];
      const read = () => Promise.all(paths.map(async (path) => (await app.get(path)).body));
      const before = await read();
      const { body: book } = await app.post('/books', { title });
      await rig.server.query('INSERT INTO review (stars, "bookId") VALUES (3, 1)');

      expect(await read()).toEqual(before);
      expect((await app.get(`/books/${book.id}`)).status).toBe(404);

      await catchUp();
      const [page, found, first] = await read();
      expect(page.count).toBe(before[0].count + 1);
      expect(found.results).toEqual([book]);
      expect(first.reviews).toHaveLength(before[2].reviews.length + 1);
    });

    it("takes a write's look-up, related ids and reply from the primary", async () => {
      const app = await serve();
      const [{ id: author }] = await rig.server.query("INSERT INTO author (name) VALUES ('New') RETURNING id");
      const [{ id: tag }] = await rig.server.query("INSERT INTO tag (name) VALUES ('new') RETURNING id");

      const created = await app.post('/books', { title: 'Fresh', author, tags: [tag] });
      expect(created).toMatchObject({ status: 201, body: { title: 'Fresh', author, tags: [tag], reviews: [] } });
      const { id } = created.body;
      await rig.server.query(`INSERT INTO review (stars, "bookId") VALUES (4, ${id})`);
      const book = { ...created.body, reviews: [{ stars: 4 }] };

      expect((await app.patch(`/books/${id}`, { pages: 1 })).body).toEqual({ ...book, pages: 1 });
      expect((await app.put(`/books/${id}`, { ...book, pages: 2 })).body).toEqual({ ...book, pages: 2 });
      expect((await app.patch('/books/bulk', [{ id, pages: 3 }])).body).toEqual([{ ...book, pages: 3 }]);
      expect((await app.get(`/books/${id}`)).status).toBe(404);
      expect((await app.delete(`/books/${id}`)).status).toBe(204);
      expect(await rig.stored('Fresh')).toEqual({});
    });

    it('refuses a write to a row that only the standby still has', async () => {
      const app = await serve();
      expect((await app.delete('/books/6')).status).toBe(204);
      expect((await app.get('/books/6')).status).toBe(200);
      expect((await app.patch('/books/6', { pages: 1 })).status).toBe(404);
    });

    it("reads from the primary when that is the data source's default", async () => {
      const app = await serve({ replication: { defaultMode: 'master' } });
      const { body: book } = await app.post('/books', { title: 'Seen' });
      expect(await app.rows('/books?title=Seen')).toEqual([book]);
    });

    it('still writes while the standby is down, and reads again once it is back', async () => {
      const app = await serve();
      await standby.stop('shutdown');
      const [read, written] = await Promise.all([app.get('/books'), app.patch('/books/2', { pages: 9 })]).finally(() =>
        standby.start(),
      );
      expect(read.body).toEqual(UNREACHABLE);
      expect(written.body).toMatchObject({ id: 2, pages: 9 });
      await catchUp();
      expect((await app.get('/books/2')).body).toEqual(written.body);
    });
  },
  { postgresOnly: true },
);
