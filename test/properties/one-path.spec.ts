// A reply does not depend on which hooks are overridden, or on which loader reads the rows.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  BulkModelMixin,
  CsvRenderer,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  NdjsonRenderer,
  policy,
  Q,
  RestoreModelMixin,
} from 'nestjs-filternaut';
import {
  AfterLoad,
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { useDatabase } from '../support/app.js';
import { forAll, TIMEOUT } from './runs.js';

@Entity({ orderBy: { name: 'DESC' } })
class Genre {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) name: string;
  @AfterLoad() addHash() {
    this.name = `#${this.name}`;
  }
}

@Entity()
class Band {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) name: string;
  @ManyToMany(() => Genre) @JoinTable({ name: 'band_genre' }) genres: Relation<Genre>[];
}

@Entity()
class Disc {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) title: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Band) band: Relation<Band> | null;
  @OneToMany(() => Song, (song) => song.disc) songs: Relation<Song>[];
  loads?: number;
  seconds?: number;
  @AfterLoad() addUp() {
    this.loads = (this.loads ?? 0) + 1;
    this.seconds = this.songs?.reduce((sum, song) => sum + song.seconds, 0);
  }
}

@Entity({ orderBy: { seconds: 'DESC' } })
class Song {
  @PrimaryColumn() id: number;
  @Column() seconds: number;
  @ManyToOne(() => Disc, (disc) => disc.songs) disc: Relation<Disc>;
}

jest.setTimeout(TIMEOUT);
const db = useDatabase([Genre, Band, Disc, Song]);
const TABLES = ['song', 'disc', 'band_genre', 'band', 'genre'];

async function reset() {
  const { manager } = db.dataSource;
  for (const table of TABLES) await manager.query(`DELETE FROM ${table}`);
  await manager.query("INSERT INTO genre (id, name) VALUES (1, 'folk'), (2, 'rock'), (3, 'jazz')");
  await manager.query("INSERT INTO band (id, name) VALUES (1, 'Ash'), (2, 'Elm')");
  await manager.query('INSERT INTO band_genre VALUES (1, 1), (1, 2), (1, 3)');
  await manager.insert(
    Disc,
    [1, 1, 2, null].map((id, index) => ({ id: index + 1, title: 'Old', band: id && { id } })),
  );
  await manager.insert(
    Song,
    [20, 50, 5, 30, 40].map((seconds, index) => ({ id: index + 1, seconds, disc: { id: index < 4 ? 1 : 3 } })),
  );
}

const HOOKS = [
  'getQueryset',
  'getFilterBackends',
  'filterQueryset',
  'paginateQueryset',
  'getPaginatedResponse',
  'getObject',
  'checkObjectPermissions',
  'getSerializer',
  'getSerializerContext',
  'serialize',
  'performCreate',
  'performUpdate',
  'performDestroy',
  'preSave',
  'postSave',
];

/** Each asks for rows that the serializer shows anyway. All but the first two need TypeORM's loader. */
const QUERYSETS = {
  untouched: (builder) => builder,
  narrowed: (builder) => builder.where('disc.id > 0'),
  band: (builder) => builder.leftJoinAndSelect('disc.band', 'band'),
  songs: (builder) => builder.leftJoinAndSelect('disc.songs', 'song'),
  all: (builder) => QUERYSETS.songs(QUERYSETS.band(builder)).leftJoinAndSelect('band.genres', 'genre'),
  queried: (builder) =>
    builder.setFindOptions({ relations: { songs: true, band: { genres: true } }, relationLoadStrategy: 'query' }),
};

const apps = fc.record({
  fields: fc.subarray<any>([
    'band.name',
    'band.genres.name',
    { loads: (disc) => disc.loads },
    { seconds: (disc) => disc.seconds },
  ]),
  hasPolicy: fc.boolean(),
});

const requests = fc.constantFrom<[string, string, unknown?]>(
  ['GET', ''],
  ['GET', '?format=csv'],
  ['GET', '?format=ndjson'],
  ['GET', '?title=None&format=csv'],
  ['GET', '/1'],
  ['GET', '/4?fields=id,songs'],
  ['GET', '/1?fields=songs'],
  ['GET', '/9?fields=wrong'],
  ['POST', '', { id: 5, title: 'New', band: 1 }],
  ['POST', '', { id: 1, title: 'Twice' }],
  ['PUT', '/3', { id: 3, title: 'Put', band: null }],
  ['PATCH', '/1?fields=songs', { title: 'Patched', band: 2 }],
  ['DELETE', '/1'],
  ['POST', '/1/restore'],
  ['POST', '/bulk', [6, 7].map((id) => ({ id, title: 'Bulk', band: 1 }))],
  ['POST', '/bulk', [8, 2].map((id) => ({ id, title: 'Clash' }))],
  ['PATCH', '/bulk', [2, 1].map((id) => ({ id, title: 'Both' }))],
  ['DELETE', '/bulk?title=Old'],
);

/** The replies to some requests, and the tables afterwards. */
async function outcomeOf({ fields, hasPolicy }, sent, { hooks = [], queryset = undefined }) {
  class Discs extends RestoreModelMixin(BulkModelMixin(ModelController<Disc>)) {}
  const inherited = ModelController.prototype;
  for (const hook of hooks) {
    Discs.prototype[hook] = function (...args) {
      return inherited[hook].apply(this, args);
    };
  }
  if (queryset) {
    Discs.prototype.getQueryset = async function (request) {
      return QUERYSETS[queryset](await inherited.getQueryset.call(this, request));
    };
  }
  const controller = Discs.asView({
    path: 'discs',
    entity: Disc,
    backends: [FilterSetBackend],
    filterFields: ['title'],
    renderers: [new CsvRenderer(), new NdjsonRenderer()],
    serializer: new ModelSerializer<any>(Disc, {
      fields: ['id', 'title', 'songs.seconds', ...fields],
      writable: ['id', 'title', 'band'],
      choosable: true,
    }),
  });
  const policies = hasPolicy ? [policy(Song, { read: () => Q({ seconds__gt: 10 }) })] : [];
  await reset();
  const app = await db.serve({ controllers: [controller], options: { policies } });
  const replies = [];
  for (const [method, path, body] of sent) {
    const response = await fetch(`${app.origin}/discs${path}`, {
      method,
      headers: body ? { 'content-type': 'application/json' } : {},
      body: JSON.stringify(body),
    });
    replies.push([method, path, response.status, response.headers.get('etag'), await response.text()]);
  }
  expect(app.errors).toEqual([]);
  const stored = await db.dataSource.query('SELECT * FROM disc ORDER BY id');
  const songs = await db.dataSource.query('SELECT * FROM song ORDER BY id');
  return { replies, songs, discs: stored.map((disc) => ({ ...disc, deletedAt: disc.deletedAt !== null })) };
}

const sessions = fc.array(requests, { minLength: 8, maxLength: 12 });

test('an override that only calls super changes no reply and no stored row', () =>
  forAll(fc.tuple(apps, sessions, fc.subarray(HOOKS, { minLength: 1 })), 25, async ([app, sent, hooks]) => {
    expect(await outcomeOf(app, sent, { hooks })).toEqual(await outcomeOf(app, sent, {}));
  }));

test("the library's loader and TypeORM's give the same replies", () =>
  forAll(
    fc.tuple(apps, sessions, fc.constantFrom(...Object.keys(QUERYSETS)), fc.subarray(['getObject', 'serialize'])),
    25,
    async ([app, sent, queryset, hooks]) => {
      expect(await outcomeOf(app, sent, { queryset, hooks })).toEqual(await outcomeOf(app, sent, {}));
    },
  ));

test('listeners run once and see the shown children, which are in their order', async () => {
  const fields = ['band.genres.name', { loads: (disc) => disc.loads }, { seconds: (disc) => disc.seconds }];
  const { replies } = await outcomeOf({ fields, hasPolicy: true }, [['GET', '']], { queryset: 'all' });
  expect(JSON.parse(replies[0][4]).results[0]).toEqual({
    id: 1,
    title: 'Old',
    songs: [{ seconds: 50 }, { seconds: 30 }, { seconds: 20 }],
    band: { genres: [{ name: '#rock' }, { name: '#jazz' }, { name: '#folk' }] },
    loads: 1,
    seconds: 100,
  });
});
