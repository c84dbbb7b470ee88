import { expect, it } from '@jest/globals';
import {
  CsvRenderer,
  CursorPagination,
  LimitOffsetPagination,
  ListController,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  RankedSearchBackend,
} from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Song {
  @PrimaryColumn('int') id: number;
  @Column() title: string;
  @Column('varchar', { nullable: true }) artist: string;
  @OneToMany(() => Alias, 'song') aliases: any[];
}

@Entity()
class Alias {
  @PrimaryColumn('int') id: number;
  @Column() text: string;
  @ManyToOne(() => Song, 'aliases') song: any;
}

const SONGS = [
  ['Glove', null],
  ['(Love) song', null],
  ['Lovely', null],
  ['Other', 'LOVE'],
  ['Love', null],
  ['Me, my love', null],
  ['Nothing', null],
  ['Clover', 'Lover'],
  ['Love me', null],
  ['Élove', null],
  ['Love me do', null],
];
const RANKED = [5, 4, 3, 9, 11, 8, 2, 6, 1, 10];

const db = useDatabase([Song, Alias], async ({ manager }) => {
  await manager.insert(
    Song,
    SONGS.map(([title, artist], index) => ({ id: index + 1, title, artist })),
  );
  await manager.insert(Alias, { id: 1, text: 'love', song: { id: 10 } });
});

const songs = (more = {}) =>
  ListController.asView<any>({
    path: 'songs',
    entity: Song,
    backends: [RankedSearchBackend, OrderingBackend],
    searchFields: ['title', 'artist'],
    orderingFields: ['id'],
    renderers: [new CsvRenderer()],
    serializer: new ModelSerializer<any>(Song, { fields: ['id'] }),
    ...more,
  });

it('puts the whole field first, then its start, a word, and anywhere; an earlier field wins among equals', async () => {
  const app = await db.serve([songs()]);
  expect(await app.ids('/songs?search=love')).toEqual(RANKED);
  expect(await app.ids('/songs?search=lover')).toEqual([8]);
  expect((await app.get('/songs?search=love&format=csv')).body.trim().split('\r\n').slice(1).map(Number)).toEqual(
    RANKED,
  );
});

it('ranks several terms as a phrase first', async () => {
  expect(await (await db.serve([songs()])).ids('/songs?search=love me')).toEqual([9, 11, 6]);
});

it("breaks ties by the default ordering, or by the builder's own", async () => {
  const own = songs();
  own.prototype.getQueryset = () => db.dataSource.createQueryBuilder(Song, 's').orderBy('s.id', 'DESC');
  for (const controller of [songs({ defaultOrdering: ['-id'] }), own]) {
    expect(await (await db.serve([controller])).ids('/songs?search=love')).toEqual([5, 4, 11, 9, 3, 8, 6, 2, 10, 1]);
  }
});

it.each([[[RankedSearchBackend, OrderingBackend]], [[OrderingBackend, RankedSearchBackend]]])(
  "gives way to a client's ordering",
  async (backends) => {
    const app = await db.serve([songs({ backends })]);
    expect(await app.ids('/songs?search=love&ordering=id')).toEqual(RANKED.toSorted((a, b) => a - b));
    expect(await app.ids('/songs?search=love')).toEqual(RANKED);
  },
);

it.each([new CursorPagination({ pageSize: 3 }), new LimitOffsetPagination({ pageSize: 3 })])(
  'keeps its order from page to page',
  async (pagination) => {
    const app = await db.serve([songs({ pagination })]);
    const ids = [];
    for (let url = '/songs?search=love'; url;) {
      const { body } = await app.get(url);
      ids.push(...body.results.map(({ id }) => id));
      url = body.next;
    }
    expect(ids).toEqual(RANKED);
  },
);

it('ranks a field only in the ways in which it matches', async () => {
  const app = await db.serve([songs({ searchFields: ['=artist', '^title'] })]);
  expect(await app.ids('/songs?search=love')).toEqual([4, 5, 3, 9, 11]);
});

it('ranks by related rows, unless they are hidden', async () => {
  const controllers = () => [songs({ searchFields: ['aliases.text', 'title', 'artist'] })];
  expect((await (await db.serve(controllers())).ids('/songs?search=love'))[0]).toBe(10);
  const app = await db.serve({
    controllers: controllers(),
    options: { policies: [policy(Alias, { read: () => Q({ id: 2 }) })] },
  });
  expect(await app.ids('/songs?search=love')).toEqual(RANKED);
});
