// What an export may take of memory, of the database and of the pool, and how its cells are written.
import { describe, expect, test } from '@jest/globals';
import { CsvRenderer, ListController, ModelSerializer, OrderingBackend, SearchBackend } from 'nestjs-filternaut';
import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { until } from '../faults/waiting.js';
import { useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';

@Entity()
class Tree {
  @PrimaryColumn('int') id: number;
  @Column('varchar') name: string;
  @Column('decimal', { precision: 6, scale: 2 }) height: string;
  @OneToMany(() => Leaf, 'tree') leaves: any[];
}

@Entity()
class Leaf {
  @PrimaryColumn('int') id: number;
  @Column('varchar') colour: string;
  @Index() @ManyToOne(() => Tree, 'leaves') tree: any;
}

const NAMES = ['1.10', 'x;=1+1', 'x,@sum', 'x\t+1'];

const db = useDatabase(
  [Tree, Leaf],
  async ({ manager, driver }) => {
    const trees = Array.from({ length: 1200 }, (_, id) => ({ id, name: NAMES[id] ?? 'oak', height: '-1.50' }));
    for (const start of [0, 600]) await manager.insert(Tree, trees.slice(start, start + 600));
    // Each of 60 trees has 600 leaves.
    await manager.query(
      `INSERT INTO leaf (id, colour, ${driver.escape('treeId')}) SELECT a.id * 600 + b.id, 'red', a.id FROM tree a, tree b WHERE a.id BETWEEN 900 AND 959 AND b.id < 600`,
    );
  },
  DB === 'sqlite' ? {} : { poolSize: 4 },
);

const trees = (fields: any[], renderer: any = new CsvRenderer(), more = {}) =>
  ListController.asView<any>({
    path: 'trees',
    entity: Tree,
    backends: [SearchBackend, OrderingBackend],
    searchFields: ['leaves.colour', 'name'],
    orderingFields: ['name'],
    renderers: [renderer],
    serializer: new ModelSerializer<any>(Tree, { fields, choosable: true }),
    ...more,
  });

test('a batch has at most 20,000 rows with its children', async () => {
  const sizes: number[] = [];
  const renderer = {
    format: 'txt',
    mediaType: 'text/plain',
    async *render({ batches }) {
      for await (const rows of batches) yield String(sizes.push(rows.flatMap((row) => [row, ...row.leaves]).length));
    },
  };
  await (await db.serve([trees(['leaves'], renderer)])).get('/trees?format=txt');
  expect(sizes.reduce((sum, size) => sum + size)).toBe(1200 + 36_000);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(20_000);
});

test.each([[['id']], [['id', 'leaves']]])(
  'a search of a to-many relation runs for the count and once more, with the fields %j',
  async (fields) => {
    const app = await db.serve([trees(fields)]);
    db.queries.length = 0;
    expect((await app.get('/trees?format=csv&search=oak')).body.split('\r\n')).toHaveLength(1 + 1196 + 1);
    expect(db.queries.filter((sql) => sql.includes('colour')).length).toBeLessThanOrEqual(2);
  },
);

test('the columns follow ?fields=, and no cell holds a formula under any delimiter', async () => {
  const linesOf = async (options) => {
    const app = await db.serve([trees(['id', 'name', 'height'], new CsvRenderer(options))]);
    return (await app.get('/trees?format=csv&fields=height,name')).body.split('\r\n').slice(0, 5);
  };
  expect(await linesOf({})).toEqual(['height,name', '-1.50,1.10', "-1.50,x;'=1+1", '-1.50,"x,@sum"', "-1.50,x\t'+1"]);
  expect(await linesOf({ delimiter: ';', decimal: ',' })).toEqual([
    'height;name',
    '-1,50;1.10',
    '-1,50;"x;=1+1"',
    "-1,50;x,'@sum",
    "-1,50;x\t'+1",
  ]);
});

(DB === 'sqlite' ? describe.skip : describe)('on a server', () => {
  const slow = {
    sql: () => (DB === 'postgres' ? 'CAST(pg_sleep(600) IS NULL AS int)' : 'SLEEP(600)'),
    type: 'integer',
  };
  const running = async () =>
    (
      await db.dataSource.query(
        DB === 'postgres'
          ? "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"
          : "SELECT 1 FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND STATE = 'User sleep'",
      )
    ).length;

  test('exports hold half of the pool, and their statements stop when their clients leave', async () => {
    const app = await db.serve([trees(['id', 'slow'], undefined, { computedFields: { slow } })]);
    const leaving = new AbortController();
    const downloads = [1, 2, 3, 4, 5].map(() =>
      fetch(`${app.origin}/trees?format=csv&ordering=name`, leaving).catch(() => undefined),
    );
    await until('two statements run', async () => (await running()) === 2);
    expect([await app.ids('/trees?fields=id&page_size=1'), await running()]).toEqual([[0], 2]);
    leaving.abort();
    await Promise.all(downloads);
    await until('none runs', async () => (await running()) === 0);
    expect(app.errors).toEqual([]);
  });

  test('a 503 is logged with its cause, but only ten at a time', async () => {
    const app = await db.serve({
      controllers: [trees(['slow'], undefined, { computedFields: { slow } })],
      options: { queryTimeout: 20 },
    });
    for (let count = 0; count < 12; count++) expect((await app.get('/trees')).status).toBe(503);
    expect(app.warnings).toEqual(
      Array(10).fill(expect.stringMatching(/TreesController.list answered 503.* Cause: .*(timeout|time)/)),
    );
  });
});
