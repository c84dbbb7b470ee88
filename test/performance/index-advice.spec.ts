import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { Controller, Get, UseFilters } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { getDataSourceToken, getRepositoryToken } from '@nestjs/typeorm';
import {
  adviseIndexes,
  CharFilter,
  CursorPagination,
  FilterFields,
  FilternautBackend,
  FilternautModule,
  FilterSetBackend,
  IntegerFilter,
  ListController,
  ModelSerializer,
  not,
  or,
  OrderingBackend,
  RetrieveController,
  SearchBackend,
  UseSerializer,
} from 'nestjs-filternaut';
import {
  ChildEntity,
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { startApp, useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY, NAIVE, openDatabase } from '../support/database.js';

jest.setTimeout(60_000);

const POSTGRES = DB === 'postgres';
const SQLITE = DB === 'sqlite';
const when = (holds: boolean) => (holds ? test : test.skip);

@Entity('album')
class Album {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 40, unique: true }) title: string;
  @OneToMany(() => Track, (track) => track.album) tracks: any[];
}

@Entity('tag')
class Tag {
  @PrimaryColumn('int') id: number;
}

@Entity('track')
class Track {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 40 }) name: string;
  @Column('varchar', { length: 40, collation: POSTGRES ? 'C' : undefined }) code: string;
  @Column('varchar', { length: 40, collation: POSTGRES ? 'ucs_basic' : SQLITE ? 'NOCASE' : undefined }) slug: string;
  @Column('text') notes: string;
  @Column('int') plays: number;
  @Column('int') disc: number;
  @Column('int', { nullable: true }) rating: number | null;
  @Column(NAIVE) added: Date;
  @Column('simple-enum', { enum: ['live', 'studio'], default: 'live' }) kind: string;
  @Column(POSTGRES ? 'jsonb' : 'simple-json', { nullable: true }) extra: any;
  @Column(POSTGRES ? { type: 'int', array: true, nullable: true } : { type: 'int', nullable: true }) charts: any;
  // Without a constraint, MySQL makes no index either.
  @ManyToOne(() => Album, (album) => album.tracks, { createForeignKeyConstraints: false }) album: Album;
  @ManyToOne(() => Album) single: Album;
  @ManyToMany(() => Tag) @JoinTable({ name: 'track_tag', synchronize: false }) tags: Tag[];
}

@ViewEntity({ name: 'track_view', expression: 'SELECT id, plays FROM track' })
class TrackView {
  @ViewColumn() id: number;
  @ViewColumn() plays: number;
}

@Entity('person', { orderBy: { age: 'DESC' } })
@TableInheritance({ column: { type: 'varchar', name: 'type' } })
class Person {
  @PrimaryColumn('int') id: number;
  @Column('int') age: number;
}

@ChildEntity()
class Singer extends Person {
  @Column('int', { nullable: true }) octaves: number;
}

const LONG = 'größe of a column whose name is nearly too long to be one';

@Entity('Odd Table')
class Odd {
  @PrimaryColumn('int') id: number;
  @Column('int', { name: `${LONG} 1` }) one: number;
  @Column('int', { name: `${LONG} 2` }) two: number;
  @Column('int') order: number;
}

const TRACKS = 4000;
const ALBUMS = 1000;
const quote = (sql: string) => (MYSQL_FAMILY ? sql.replaceAll('"', '`') : sql);
const sent: [string, unknown[]][] = [];
const quiet = () => {};
const logger = {
  logQuery: (sql, parameters) => sent.push([sql, parameters]),
  logQueryError: quiet,
  logQuerySlow: quiet,
  logSchemaBuild: quiet,
  logMigration: quiet,
  log: quiet,
};

const db = useDatabase(
  [Album, Tag, Track, TrackView, Person, Singer, Odd],
  async (dataSource) => {
    const fill = (table: string, count: number, row: (id: number) => unknown[]) => {
      const rows = Array.from({ length: count }, (_, at) => `(${row(at + 1).join(', ')})`);
      return dataSource.query(`INSERT INTO ${quote(table)} VALUES ${rows.join(', ')}`);
    };
    await dataSource.query(quote('CREATE TABLE track_tag ("trackId" int NOT NULL, "tagId" int NOT NULL)'));
    await fill('album (id, title)', ALBUMS, (id) => [id, `'Album ${id}'`]);
    await fill('tag (id)', ALBUMS, (id) => [id]);
    const columns = 'id, name, code, slug, notes, plays, disc, rating, added, "albumId", "singleId", extra, charts';
    await fill(`track (${columns})`, TRACKS, (id) => {
      const mixed = (id * 7919) % TRACKS;
      const added = new Date(Date.UTC(2000, 0, mixed)).toISOString().slice(0, 19).replace('T', ' ');
      const texts = [`n${mixed}x song`, `c${mixed}x`, `s${mixed}x`, `w${mixed}x ${'la '.repeat(60)}`].map(
        (text) => `'${text}'`,
      );
      const album = (id % ALBUMS) + 1;
      const rest = [`'{"k${id}": 1}'`, POSTGRES ? `ARRAY[${id}]` : id];
      return [id, ...texts, mixed, id % 500, id % 400 ? mixed : 'NULL', `'${added}'`, album, album, ...rest];
    });
    await fill('track_tag', TRACKS, (id) => [id, (id % ALBUMS) + 1]);
  },
  { logger },
);

const run = (sql: string, parameters?: unknown[]) => db.dataSource.query(sql, parameters);
const analyze = () => run(MYSQL_FAMILY ? 'ANALYZE TABLE album, tag, track, track_tag' : 'ANALYZE');
const nameIn = (sql: string) => /INDEX ["`]?([^"` ]+)/.exec(sql)![1];

const undo: string[] = [];
afterEach(async () => {
  for (const sql of undo.splice(0).reverse()) await run(sql);
});

/** Runs a `CREATE INDEX`. The index lasts until the end of the test. */
async function create(sql: string) {
  await run(quote(sql));
  const table = / ON (.+?) \(/.exec(quote(sql))![1];
  undo.push(quote(`DROP INDEX "${nameIn(sql)}"${MYSQL_FAMILY ? ` ON ${table}` : ''}`));
}

async function installTrigrams() {
  await run('CREATE EXTENSION pg_trgm');
  undo.push('DROP EXTENSION pg_trgm');
}

/** The plans of the statements that a request sends. On MySQL, they are the names of the chosen indexes. */
async function plansOf(app, url: string) {
  sent.length = 0;
  expect((await app.get(url)).status).toBe(200);
  const plans: string[] = [];
  for (const [sql, parameters] of sent.splice(0).filter(([sql]) => sql.startsWith('SELECT'))) {
    const rows = await run(`EXPLAIN ${SQLITE ? 'QUERY PLAN ' : ''}${sql}`, parameters);
    plans.push(...rows.map((row) => row.detail ?? row['QUERY PLAN'] ?? row.key));
  }
  return plans.join('\n');
}

const backends = [FilternautBackend, FilterSetBackend, SearchBackend, OrderingBackend];
const list = (entity, path: string, { fields = ['id'], ...options }: Record<string, any>) =>
  ListController.asView({ path, entity, backends, serializer: new ModelSerializer(entity, { fields }), ...options });
const tracks = (options) => list(Track, 'tracks', { fields: ['id', 'name', 'notes'], ...options });
const albums = (options) => list(Album, 'albums', options);
const track = (...lookupFields: string[]) =>
  RetrieveController.asView({
    path: 'tracks',
    entity: Track,
    lookupFields,
    serializer: new ModelSerializer(Track, { fields: ['id'] }),
  });

const adviceFor = async (...controllers) => adviseIndexes((await db.serve(controllers)).app);
const summary = (advice) => advice.map(({ table, columns }) => `${table}(${columns.join(', ')})`);

/** Expects this advice, and follows it. The requests must then use each index, and no advice may be left. */
async function follow(controller, expected: string[], ...urls: string[]) {
  const app = await db.serve([controller]);
  const advice = await adviseIndexes(app.app);
  expect(summary(advice)).toEqual(expected);
  for (const { sql } of advice) await create(sql);
  await analyze();
  let plans = '';
  for (const url of urls) {
    const plan = await plansOf(app, url);
    expect(plan).toMatch(new RegExp(advice.map(({ sql }) => nameIn(sql)).join('|')));
    plans += plan;
  }
  for (const { sql } of advice) expect(plans).toContain(nameIn(sql));
  expect(await adviseIndexes(app.app)).toEqual([]);
  return advice;
}

/** Expects no advice once the index exists, and that the request does use it. */
async function expectServed(sql: string, controller, url: string) {
  await create(sql);
  await analyze();
  const app = await db.serve([controller]);
  expect(await plansOf(app, url)).toContain(nameIn(sql));
  expect(await adviseIndexes(app.app)).toEqual([]);
}

describe('the result', () => {
  test('has one entry for an index, with each use of it', async () => {
    const advice = await adviceFor(
      tracks({ filterFields: [{ plays: ['exact', 'gte'] }], orderingFields: ['plays'] }),
      track('plays'),
    );
    expect(advice).toEqual([
      {
        dataSource: 'default',
        table: 'track',
        columns: ['plays', 'id'],
        sql: quote('CREATE INDEX "track_plays_id_idx" ON "track" ("plays", "id")'),
        uses: [
          { route: 'GET /tracks', kind: 'filter', path: 'plays' },
          { route: 'GET /tracks', kind: 'ordering', path: 'plays' },
          { route: 'GET /tracks/:plays', kind: 'lookup', path: 'plays' },
        ],
      },
    ]);
  });

  test('is refused for an app that is not initialised, or lacks the module', async () => {
    const early = await Test.createTestingModule({ imports: [FilternautModule.forRoot()] }).compile();
    await expect(adviseIndexes(early)).rejects.toThrow('Call app.init() first.');
    expect(await adviseIndexes(await early.init())).toEqual([]);
    const { app } = await db.serve({ options: null });
    await expect(adviseIndexes(app)).rejects.toThrow('adviseIndexes needs FilternautModule.');
  });
});

describe('advice that the planner follows', () => {
  test.each([
    ['plays', 'exact', '7'],
    ['plays', 'in', '7,8'],
    ['plays', 'range', '7,9'],
    ['rating', 'isnull', 'true'],
    ['added', 'date', '2001-02-03'],
    ['name', 'startswith', 'n123'],
    ['code', 'startswith', 'c123'],
    ['slug', 'exact', 's123x'],
    ['slug', 'startswith', 's123'],
    ['notes', 'exact', 'w'],
    ['notes', 'startswith', 'w123'],
  ])('a filter on %s with %s', async (path, lookup, value) => {
    await follow(tracks({ filterFields: [{ [path]: [lookup] }] }), [`track(${path})`], `/tracks?${path}=${value}`);
  });

  test('a filter in a tree', async () => {
    const filters = or(new IntegerFilter('plays'), new CharFilter('code'));
    await follow(tracks({ filters }), ['track(plays)', 'track(code)'], '/tracks?plays=7', '/tracks?code=c7x');
  });

  test('equality and a prefix share an index', async () => {
    const controller = tracks({ filterFields: [{ name: ['exact', 'startswith'] }] });
    await follow(controller, ['track(name)'], '/tracks?name=n', '/tracks?name__startswith=n123');
  });

  test.each(['plays', 'name', 'added'])('an ordering by %s, in both directions', async (path) => {
    const controller = tracks({ orderingFields: [path], pagination: new CursorPagination() });
    await follow(controller, [`track(${path}, id)`], `/tracks?ordering=${path}`, `/tracks?ordering=-${path}`);
  });

  test('a default ordering in mixed directions', async () => {
    await follow(tracks({ defaultOrdering: ['-disc', 'plays'] }), ['track(disc, plays, id)'], '/tracks');
  });

  test('an ordering by a nullable column with native NULLs', async () => {
    const controller = tracks({ orderingFields: [{ rating: { nulls: 'native' } }] });
    await follow(controller, ['track(rating, id)'], '/tracks?ordering=rating', '/tracks?ordering=-rating');
  });

  when(!MYSQL_FAMILY)('an ordering with NULL last in both directions', async () => {
    const controller = tracks({ orderingFields: [{ rating: { nulls: 'last' } }] });
    const expected = Array(POSTGRES ? 2 : 1).fill('track(rating, id)');
    await follow(controller, expected, '/tracks?ordering=rating', '/tracks?ordering=-rating');
  });

  test('two look-up fields', async () => {
    await follow(track('disc', 'code'), ['track(disc, code)'], '/tracks/1/c3919x');
  });

  test('a filter through a to-one relation', async () => {
    const controller = tracks({ filterFields: ['album.title'] });
    const [{ uses }] = await follow(controller, ['track(albumId)'], '/tracks?album__title=Album 7');
    expect(uses).toEqual([{ route: 'GET /tracks', kind: 'relation', path: 'album.title' }]);
  });

  test('children that are shown', async () => {
    await follow(albums({ fields: ['id', 'tracks.name'] }), ['track(albumId)'], '/albums?page_size=2');
  });

  test('a computed count', async () => {
    const controller = albums({ fields: ['id', 'size'], computedFields: { size: { count: 'tracks' } } });
    await follow(controller, ['track(albumId)'], '/albums');
  });

  test('links that are shown', async () => {
    await follow(tracks({ fields: ['id', 'tags'] }), ['track_tag(trackId)'], '/tracks');
  });

  // SQLite runs an EXISTS from the outer row, and so reads the junction by that row's key alone.
  when(!SQLITE)('both keys of a junction that a filter and its facet cross', async () => {
    const controller = tracks({ fields: ['id', 'tags'], filterFields: ['tags'], facetFields: ['tags'] });
    await follow(controller, ['track_tag(trackId)', 'track_tag(tagId)'], '/tracks?tags=7&facets=tags');
  });

  when(!SQLITE)('full-text search', async () => {
    await follow(tracks({ searchFields: ['@notes'] }), ['track(notes)'], '/tracks?search=w123x');
  });

  when(POSTGRES)('an array, and the keys of a jsonb', async () => {
    const controller = tracks({ filterFields: [{ charts: ['contains', 'overlap'], extra: ['has_key'] }] });
    const urls = ['/tracks?charts__contains=7', '/tracks?charts__overlap=7,8', '/tracks?extra=k7'];
    await follow(controller, ['track(charts)', 'track(extra)'], ...urls);
  });

  when(POSTGRES)('text lookups and search, where pg_trgm is installed', async () => {
    await installTrigrams();
    const controller = tracks({ filterFields: [{ name: ['contains', 'regex'] }], searchFields: ['name', '^code'] });
    const urls = ['/tracks?name__contains=123x', '/tracks?name__regex=123x', '/tracks?search=c123x'];
    await follow(controller, ['track(name)', 'track(code)'], ...urls);
  });

  when(POSTGRES)('trigrams on a column that has a collation of its own', async () => {
    await installTrigrams();
    await follow(tracks({ filterFields: [{ slug: ['icontains'] }] }), ['track(slug)'], '/tracks?slug=s123x');
  });
});

describe('indexes that serve', () => {
  test('a primary key and a unique constraint', async () => {
    const controller = albums({ filterFields: ['id', 'title'], orderingFields: ['id', 'title'] });
    expect(await adviceFor(controller, track('id'), track('id', 'plays'))).toEqual([]);
  });

  test('the leading column of a wider index', async () => {
    const controller = tracks({ filterFields: ['plays'] });
    await expectServed('CREATE INDEX own ON track (plays, disc)', controller, '/tracks?plays=7');
  });

  test.each(['INDEX', 'UNIQUE INDEX'])('the ordered column alone: %s', async (kind) => {
    const controller = tracks({ orderingFields: ['plays'] });
    await expectServed(`CREATE ${kind} own ON track (plays)`, controller, '/tracks?ordering=-plays');
  });

  when(SQLITE)('another spelling of the expression that orders date-times', async () => {
    const sql = "CREATE INDEX own ON track (SUBSTR([added]||'.000',1,23) DESC, id DESC)";
    await expectServed(sql, tracks({ orderingFields: ['added'] }), '/tracks?ordering=added');
  });

  when(POSTGRES)('a plain index for a prefix, under the collation C', async () => {
    const controller = tracks({ filterFields: [{ code: ['startswith'] }] });
    await expectServed('CREATE INDEX own ON track (code)', controller, '/tracks?code=c123');
  });

  when(POSTGRES)('a hash for equality', async () => {
    const controller = tracks({ filterFields: ['plays'] });
    await expectServed('CREATE INDEX own ON track USING hash (plays)', controller, '/tracks?plays=7');
  });

  test('the index that only MySQL makes for a foreign key', async () => {
    const advice = await adviceFor(tracks({ filterFields: ['single'] }));
    expect(summary(advice)).toEqual(MYSQL_FAMILY ? [] : ['track(singleId)']);
  });
});

describe('indexes that do not serve', () => {
  const range = { filterFields: [{ plays: ['gte'] }] };
  const cases: [string, boolean, string, object, string][] = [
    ['a later column', true, '(disc, plays)', range, 'plays'],
    ['other directions', true, '(disc, plays)', { defaultOrdering: ['disc', '-plays'] }, 'disc, plays, id'],
    ['a partial index', !MYSQL_FAMILY, '(plays) WHERE disc = 1', range, 'plays'],
    ['an expression', DB !== 'mariadb', '((plays + 1))', range, 'plays'],
    ['a hash, for a range', POSTGRES, 'USING hash (plays)', range, 'plays'],
    ['a plain index, for a prefix', POSTGRES, '(name)', { filterFields: [{ name: ['startswith'] }] }, 'name'],
    ['pattern operators', POSTGRES, '(name text_pattern_ops)', { filterFields: [{ name: ['gte'] }] }, 'name'],
    ['a B-tree, for an array', POSTGRES, '(charts)', { filterFields: [{ charts: ['overlap'] }] }, 'charts'],
    [
      'another collation',
      !MYSQL_FAMILY,
      `(name COLLATE ${SQLITE ? 'NOCASE' : '"C"'})`,
      { filterFields: ['name'] },
      'name',
    ],
    ['a hidden index', MYSQL_FAMILY, `(plays) ${DB === 'mysql' ? 'INVISIBLE' : 'IGNORED'}`, range, 'plays'],
    ['a prefix, for an ordering', MYSQL_FAMILY, '(name(5))', { orderingFields: ['name'] }, 'name, id'],
    ['a plain index, for the order of date-times', SQLITE, '(added)', { orderingFields: ['added'] }, 'added, id'],
  ];
  for (const [name, applies, keys, options, columns] of cases) {
    when(applies)(name, async () => {
      await create(`CREATE INDEX own ON track ${keys}`);
      expect(summary(await adviceFor(tracks(options)))).toEqual([`track(${columns})`]);
    });
  }

  when(MYSQL_FAMILY)('a full-text index, for equality', async () => {
    await create('CREATE FULLTEXT INDEX own ON track (name)');
    expect(summary(await adviceFor(tracks({ filterFields: ['name'] })))).toEqual(['track(name)']);
  });

  when(POSTGRES)('an index that a failed build left invalid', async () => {
    await expect(run('CREATE UNIQUE INDEX CONCURRENTLY own ON track (disc)')).rejects.toThrow();
    undo.push('DROP INDEX own');
    expect(summary(await adviceFor(tracks({ filterFields: ['disc'] })))).toEqual(['track(disc)']);
  });
});

describe('no advice', () => {
  test.each<[string, object]>([
    ['a lookup inside text', { filterFields: [{ name: ['icontains', 'endswith'] }], searchFields: ['name'] }],
    ['a part of a date', { filterFields: [{ added: ['month'] }] }],
    ['a path inside JSON', { filters: new CharFilter('extra.label'), orderingFields: ['extra.label'] }],
    ['a negated filter', { filters: [not(new IntegerFilter('plays')), new IntegerFilter('disc', { negate: true })] }],
    ['isnull on a column that is never NULL', { filterFields: [{ plays: ['isnull'] }] }],
    ['a shown to-one relation', { fields: ['id', 'album.title'] }],
    ['fields that a request chooses', { orderingFields: () => ['plays'], searchFields: () => ['@name'] }],
    [
      'a computed expression',
      {
        computedFields: { twice: { type: 'integer', sql: (column) => `${column('plays')} * 2` } },
        filterFields: ['twice'],
        orderingFields: ['twice'],
      },
    ],
  ])('for %s', async (_, options) => {
    expect(await adviceFor(tracks(options))).toEqual([]);
  });

  test('for a view', async () => {
    const controller = list(TrackView, 'view', { filterFields: ['plays'], orderingFields: ['plays'] });
    expect(await adviceFor(controller)).toEqual([]);
  });

  when(!SQLITE)('for an ordering by an enum', async () => {
    expect(await adviceFor(tracks({ orderingFields: ['kind'] }))).toEqual([]);
  });

  when(MYSQL_FAMILY)('for an ordering that moves NULL, or is by a long text', async () => {
    expect(await adviceFor(tracks({ orderingFields: ['rating', 'notes'] }))).toEqual([]);
  });

  when(POSTGRES)('for the text of a search that spans tables', async () => {
    await installTrigrams();
    expect(summary(await adviceFor(tracks({ searchFields: ['name', 'album.title'] })))).toEqual(['track(albumId)']);
  });
});

describe('tables and routes', () => {
  test('names are quoted, cut to fit, and differ from those that are taken', async () => {
    await create('CREATE INDEX "Odd_Table_order_idx" ON "Odd Table" (id)');
    const controller = list(Odd, 'odd', { filterFields: ['one', 'two', 'order'] });
    const advice = await adviceFor(controller);
    expect(advice.map(({ sql }) => nameIn(sql))).toEqual([
      'Odd_Table_größe_of_a_column_whose_name_is_nearly_too_long_idx',
      'Odd_Table_größe_of_a_column_whose_name_is_nearly_too_lon_idx2',
      'Odd_Table_order_idx2',
    ]);
    for (const { sql } of advice) await create(sql);
    expect(await adviceFor(controller)).toEqual([]);
  });

  test("a hierarchy shares its table's indexes, and the entity's own order counts", async () => {
    const controllers = [list(Person, 'people', {}), list(Singer, 'singers', { filterFields: ['age', 'octaves'] })];
    const advice = await adviceFor(...controllers);
    expect(summary(advice)).toEqual(['person(age, id)', 'person(octaves)']);
    for (const { sql } of advice) await create(sql);
    expect(await adviceFor(...controllers)).toEqual([]);
  });

  test("an ordering by a related row's column asks only for the foreign key", async () => {
    const advice = await adviceFor(tracks({ orderingFields: ['album.title'] }));
    expect(summary(advice)).toEqual(['track(albumId)']);
    expect(advice[0].uses).toEqual([{ route: 'GET /tracks', kind: 'relation', path: 'album.title' }]);
  });

  test('a plain handler counts if a serializer tells its entity', async () => {
    @Controller('plain')
    @UseFilters(FilterSetBackend)
    class Plain {
      @Get('known')
      @FilterFields('plays')
      @UseSerializer(new ModelSerializer(Track, { fields: ['id'] }))
      known() {
        return db.dataSource.createQueryBuilder(Track, 'track');
      }

      @Get('unknown')
      @FilterFields('disc')
      unknown() {
        return db.dataSource.createQueryBuilder(Track, 'track');
      }
    }
    const [{ uses }] = await follow(Plain, ['track(plays)'], '/plain/known?plays=7');
    expect(uses).toEqual([{ route: 'GET /plain/known', kind: 'filter', path: 'plays' }]);
  });

  test('each data source is read by itself, in its own schema', async () => {
    const other = await openDatabase([Odd], { synchronize: false, schema: POSTGRES ? 'My Schema' : undefined });
    const stores = [
      { provide: getDataSourceToken('archive'), useValue: other.dataSource },
      { provide: getRepositoryToken(Odd, 'archive'), useValue: other.dataSource.getRepository(Odd) },
    ];
    const { app, close } = await startApp(db.dataSource, {
      imports: [{ module: class Archive {}, global: true, providers: stores, exports: stores }],
      controllers: [
        list(Odd, 'odd', { filterFields: ['order'] }),
        list(Odd, 'old', { filterFields: ['order'], dataSource: 'archive' }),
      ],
    });
    const tables = async () => (await adviseIndexes(app)).map(({ dataSource, table }) => `${dataSource}: ${table}`);
    try {
      // The second table does not exist yet.
      expect(await tables()).toEqual(['default: Odd Table']);
      if (POSTGRES) await other.dataSource.query('CREATE SCHEMA "My Schema"');
      await other.dataSource.synchronize();
      expect(await tables()).toEqual(['default: Odd Table', `archive: ${POSTGRES ? 'My Schema.' : ''}Odd Table`]);
      await other.dataSource.query((await adviseIndexes(app))[1].sql);
      expect(await tables()).toEqual(['default: Odd Table']);
    } finally {
      await close();
      await other.close();
    }
  });
});
