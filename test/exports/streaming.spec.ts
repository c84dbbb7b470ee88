// Exports of more rows than one batch holds.
import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { expect, test } from '@jest/globals';
import {
  ListController,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  type Renderer,
  UseRenderers,
} from 'nestjs-filternaut';
import { from, lastValueFrom } from 'rxjs';
import {
  Column,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { until } from '../faults/waiting.js';
import { type TestApp, useDatabase } from '../support/app.js';
import { DB, NAIVE } from '../support/database.js';
import { csvOf, ndjsonOf, RENDERERS } from '../support/exports.js';

@Entity()
class Depot {
  @PrimaryColumn() id: number;
  @Column() name: string;
}

@Entity()
@Index(['zone', 'id'])
class Parcel {
  @PrimaryColumn() id: number;
  @Column() zone: number;
  @Column('int', { nullable: true }) weight: number | null;
  @Column() code: string;
  @Column('decimal', { precision: 8, scale: 2 }) price: string;
  @Column() paid: boolean;
  @Column(NAIVE) sent: Date;
  @Column('simple-json') label: object;
  @ManyToOne(() => Depot) depot: Relation<Depot>;
  @OneToMany(() => Stamp, (stamp) => stamp.parcel) stamps: Relation<Stamp>[];
}

@Entity()
class Stamp {
  @PrimaryColumn() id: number;
  @ManyToOne(() => Parcel, (parcel) => parcel.stamps) parcel: Relation<Parcel>;
}

@ViewEntity({ expression: 'SELECT zone FROM parcel' })
class Zone {
  @ViewColumn() zone: number;
}

const PARCELS = Array.from({ length: 3200 }, (_, index) => ({
  id: index + 1,
  zone: index % 3,
  weight: index % 10 === 0 ? null : (index * 37) % 101,
  code: `00${index}`,
  price: `-${index}.50`,
  paid: index % 2 === 0,
  sent: new Date(Date.UTC(2024, 0, 1, 0, 0, index, 5)),
  label: { n: index },
  depot: { id: (index % 2) + 1 },
}));
const STAMPED = [1, 1500, 3200];

const db = useDatabase(
  [Depot, Parcel, Stamp, Zone],
  async ({ manager }) => {
    await manager.insert(
      Depot,
      [1, 2].map((id) => ({ id, name: `depot ${id}` })),
    );
    for (let at = 0; at < PARCELS.length; at += 400) await manager.insert(Parcel, PARCELS.slice(at, at + 400));
    await manager.insert(
      Stamp,
      STAMPED.map((id) => ({ id, parcel: { id } })),
    );
  },
  // With one connection, any that an export kept would stop every other request.
  DB === 'sqlite' ? {} : { poolSize: 1 },
);

const FLAT = ['id', 'zone', 'weight', 'code', 'price', 'paid', 'sent', 'label', 'depot.name'];

function parcels(path: string, fields: any[] = FLAT, hooks = {}, renderers: Renderer[] = RENDERERS) {
  const View = ListController.asView({
    path,
    entity: Parcel,
    backends: [OrderingBackend],
    orderingFields: ['id', 'zone', 'weight'],
    serializer: new ModelSerializer<any>(Parcel, { fields }),
  });
  UseRenderers(...renderers)(View);
  Object.assign(View.prototype, hooks);
  return View;
}

const shown = ({ depot, sent, ...parcel }) => ({
  ...parcel,
  sent: sent.toISOString(),
  depot: { name: `depot ${depot.id}` },
});
const weightOf = ({ weight }) => weight ?? 1000;
const ORDERS = {
  id: PARCELS,
  '-zone': PARCELS.toSorted((a, b) => b.zone - a.zone || b.id - a.id),
  weight: PARCELS.toSorted((a, b) => weightOf(a) - weightOf(b) || a.id - b.id),
};

/** The temporary files that this process has open, where the system tells. */
function openSpools(): string[] {
  const targetOf = (path: string) => (existsSync(path) ? readlinkSync(path) : '');
  const open = existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd') : [];
  return open.map((fd) => targetOf(`/proc/self/fd/${fd}`)).filter((target) => target.includes('/filternaut-'));
}

const sortsOfParcels = () => db.queries.filter((sql) => /FROM ["`]parcel["`].*ORDER BY/.test(sql));

test.each(Object.keys(ORDERS))('every row comes once and in order by %s, however it is read', async (ordering) => {
  const joined = () => db.dataSource.createQueryBuilder(Parcel, 'parcel').leftJoinAndSelect('parcel.stamps', 'stamp');
  const app = await db.serve({
    controllers: [
      parcels('flat'),
      parcels('children', ['id', 'stamps']),
      parcels('joined', ['id', 'stamps'], { getQueryset: joined }),
    ],
    options: { policies: [policy(Parcel, { read: () => Q({ id__gte: 1, id__ne: 7 }) })] },
  });
  const expected = ORDERS[ordering].filter(({ id }) => id !== 7);
  db.queries.length = 0;
  expect(await ndjsonOf(app, `/flat?ordering=${ordering}`)).toEqual(expected.map(shown));
  // An index gives four batches by key. Without one, the table is sorted once.
  const seeks = ordering === 'id' || (ordering === '-zone' && DB !== 'sqlite');
  expect(sortsOfParcels()).toHaveLength(seeks ? 4 : 1);

  const stamped = expected.map(({ id }) => ({ id, stamps: STAMPED.includes(id) ? [id] : [] }));
  expect(await ndjsonOf(app, `/children?ordering=${ordering}`)).toEqual(stamped);
  expect(await ndjsonOf(app, `/joined?ordering=${ordering}`)).toEqual(stamped);

  const [header, ...lines] = await csvOf(app, `/flat?ordering=${ordering}`);
  expect(header).toEqual(FLAT);
  expect(lines).toEqual(
    expected
      .map(shown)
      .map(({ id, zone, weight, code, price, paid, sent, label, depot }: any) =>
        [id, zone, weight ?? '', code, price, paid, sent, `{"n":${label.n}}`, depot.name].map(String),
      ),
  );
  await until('the temporary files are gone', () => openSpools().length === 0);
});

test("a builder's own window, and a view's equal rows, are kept", async () => {
  const getQueryset = () => db.dataSource.createQueryBuilder(Parcel, 'parcel').skip(100).take(1500);
  const zones = (path: string, serializer) =>
    ListController.asView({ path, entity: Zone, serializer, renderers: RENDERERS });
  const app = await db.serve([
    parcels('flat', ['id'], { getQueryset }),
    parcels('children', ['id', 'stamps'], { getQueryset }),
    zones('zones', new ModelSerializer(Zone, { fields: ['zone'] })),
    zones('loaded-zones', ({ zone }) => ({ zone })),
  ]);
  for (const path of ['/flat', '/children']) {
    expect((await ndjsonOf(app, path)).map(({ id }) => id)).toEqual(PARCELS.slice(100, 1600).map(({ id }) => id));
  }
  expect((await ndjsonOf(app, '/zones')).map(({ zone }) => zone)).toEqual(PARCELS.map(({ zone }) => zone).sort());
  // TypeORM's loader makes one entity of equal rows.
  expect(await ndjsonOf(app, '/loaded-zones')).toEqual([{ zone: 0 }, { zone: 1 }, { zone: 2 }]);
});

test("rows are read inside the app's transaction, and sent after it", async () => {
  const transaction = {
    intercept: (context, next) =>
      from(
        (async () => {
          const runner = db.dataSource.createQueryRunner();
          await runner.startTransaction();
          try {
            await runner.manager.update(Parcel, { id: 3200 }, { code: 'uncommitted' });
            context.switchToHttp().getRequest().manager = runner.manager;
            return await lastValueFrom(next.handle());
          } finally {
            await runner.rollbackTransaction();
            await runner.release();
          }
        })(),
      ),
  };
  const app = await db.serve({
    controllers: [parcels('flat'), parcels('children', ['code', 'stamps'])],
    options: { manager: (request: any) => request.manager },
    configure: (nest) => nest.useGlobalInterceptors(transaction),
  });
  for (const path of ['/flat', '/children']) {
    const rows = await ndjsonOf(app, path);
    expect([rows.length, rows.at(-1).code]).toEqual([PARCELS.length, 'uncommitted']);
  }
});

test("the serialize hook may query, and keeps the request's async context", async () => {
  const storage = new AsyncLocalStorage<string>();
  const serialize = async (_request, { id }) => ({
    id,
    user: storage.getStore(),
    depots: id % 1000 === 0 ? await db.dataSource.manager.count(Depot) : null,
  });
  const app = await db.serve({
    controllers: [parcels('hooked', ['id'], { serialize })],
    configure: (nest) =>
      nest.useGlobalInterceptors({
        intercept: (_context, next) => from(storage.run('ada', () => lastValueFrom(next.handle()))),
      }),
  });
  for (const ordering of ['id', 'weight']) {
    expect(await ndjsonOf(app, `/hooked?ordering=${ordering}`)).toEqual(
      ORDERS[ordering].map(({ id }) => ({ id, user: 'ada', depots: id % 1000 === 0 ? 2 : null })),
    );
  }
});

const startDownload = (app: TestApp, path: string) =>
  new Promise<IncomingMessage>((resolve, reject) => get(app.origin + path, resolve).on('error', reject));

test.each(['id', 'weight'])(
  'a slow client holds no connection, and leaving stops the work, by %s',
  async (ordering) => {
    const seen = { batches: 0, ended: false };
    const bulky: Renderer = {
      format: 'bin',
      mediaType: 'application/octet-stream',
      async *render({ batches }) {
        try {
          for await (const rows of batches) {
            seen.batches++;
            // Each batch is far more than a socket's buffers hold.
            for (let row = 0; row < rows.length; row++) yield Buffer.alloc(100_000);
          }
        } finally {
          seen.ended = true;
        }
      },
    };
    const app = await db.serve([parcels('flat', FLAT, {}, [bulky])]);
    const response = await startDownload(app, `/flat?ordering=${ordering}&format=bin`);
    for (let turn = 0; turn < 5; turn++) expect(await app.ids('/flat?page_size=1')).toEqual([1]);
    expect(seen).toEqual({ batches: 1, ended: false });
    if (process.platform === 'linux') {
      expect(openSpools()).toEqual(ordering === 'id' ? [] : [expect.stringMatching(/\(deleted\)$/)]);
    }
    response.destroy();
    await until('the work has stopped', () => seen.ended && openSpools().length === 0);
    expect([seen.batches, app.errors]).toEqual([1, []]);
  },
);

test('a client that leaves while the rows are spooled stops the reading', async () => {
  let [socket, read] = [undefined, 0];
  const getQueryset = (request) => {
    socket = request.socket;
    return db.dataSource.createQueryBuilder(Parcel, 'parcel');
  };
  const leave = () => void (++read === 1 && socket.destroy());
  const app = await db.serve([parcels('leaving', [{ leave }], { getQueryset }), parcels('flat')]);
  await expect(startDownload(app, '/leaving?ordering=weight&format=csv')).rejects.toThrow();
  expect(await app.ids('/flat?page_size=1')).toEqual([1]);
  await until('the temporary file is gone', () => openSpools().length === 0);
  expect(read).toBeLessThan(PARCELS.length);
  expect(app.errors).toEqual([]);
});

test('a failure is an error reply before the first byte, and breaks the connection after it', async () => {
  const check = ({ id }, { request }) => {
    if (id === Number(request.headers['x-fails-at'])) throw new Error('No label.');
    return id;
  };
  const late = (_request, { id }) => (id === 3000 ? { id, late: true } : { id });
  const app = await db.serve([parcels('flat', [{ check }]), parcels('uneven', ['id'], { serialize: late })]);
  for (const [ordering, id] of [
    ['id', '1'],
    ['weight', '3191'],
  ]) {
    expect((await app.get(`/flat?format=csv&ordering=${ordering}`, { 'x-fails-at': id })).status).toBe(500);
  }
  await until('the temporary file is gone', () => openSpools().length === 0);

  await expect(csvOf(app, '/flat', { 'x-fails-at': '3000' })).rejects.toThrow(/terminated/);
  expect(app.errors.at(-1)).toBe('An export failed midway. No label.');
  await expect(csvOf(app, '/uneven')).rejects.toThrow(/terminated/);
  expect(app.errors.at(-1)).toMatch(/UnevenController.list: A row has "late"/);
  expect(await ndjsonOf(app, '/uneven')).toHaveLength(PARCELS.length);

  const old = connect(Number(new URL(app.origin).port), '127.0.0.1').resume();
  old.write('GET /flat?format=csv HTTP/1.0\r\nx-fails-at: 3000\r\n\r\n');
  const ending = await new Promise((resolve) => old.on('error', resolve).on('end', resolve));
  expect(ending).toMatchObject({ code: 'ECONNRESET' });
});

test('a statement that fails leaves the connection usable', async () => {
  const getQueryset = () => db.dataSource.createQueryBuilder(Parcel, 'parcel').orderBy('no_such_function(1)');
  const app = await db.serve([parcels('broken', FLAT, { getQueryset }), parcels('flat')]);
  expect((await app.get('/broken?format=csv')).status).toBe(500);
  expect(await ndjsonOf(app, '/flat?ordering=weight')).toHaveLength(PARCELS.length);
});

test('a HEAD request reads no rows', async () => {
  const app = await db.serve([parcels('flat')]);
  db.queries.length = 0;
  const { status, headers } = await app.send('HEAD', '/flat?format=csv');
  expect([status, headers.get('content-type'), sortsOfParcels()]).toEqual([200, 'text/csv; charset=utf-8', []]);
});
