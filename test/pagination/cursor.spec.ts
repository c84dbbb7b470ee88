import { describe, expect, test } from '@jest/globals';
import { CursorPagination, ListController, ModelSerializer, OrderingBackend } from 'nestjs-filternaut';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY, NAIVE } from '../support/database.js';
import { OwnerBackend, walk } from '../support/lists.js';

@Entity()
@Index('by_rank', ['rank', 'id'])
class Post {
  @PrimaryGeneratedColumn() id: number;
  @Column() ownerId: number;
  @Column(NAIVE) at: Date;
  @Column({ type: 'int', nullable: true }) rank: number | null;
  @Column('text') text: string;
  @ManyToOne(() => Post, { onDelete: 'SET NULL' }) parent: Relation<Post>;
}

const POSTS = Array.from({ length: 120 }, (_, index) => ({
  id: index + 1,
  ownerId: 1 + (index % 2),
  at: new Date('2024-05-01T10:00:00Z'),
  rank: index % 4 === 0 ? null : index % 7,
  text: `${'é'.repeat(index < 6 ? 420 : 1)}${index % 3}`.padEnd(index < 6 ? 9000 : 0, 'x'),
  parent: index > 9 ? { id: 1 + (index % 5) } : null,
}));

const db = useDatabase([Post]);
const reset = async () => {
  await db.dataSource.synchronize(true);
  await db.dataSource.manager.insert(
    Post,
    structuredClone(POSTS).map((post) => ({ ...post, at: new Date(post.at) })),
  );
};
const serve = async (more = {}) => {
  await reset();
  return db.serve([
    ListController.asView({
      path: 'posts',
      entity: Post,
      backends: [OrderingBackend],
      orderingFields: ['at', 'rank', 'text', 'ownerId', 'parent.rank'],
      pagination: new CursorPagination({ pageSize: 17 }),
      ...more,
    }),
  ]);
};

const valueOf = (post, name) => (name === 'parent__rank' ? (POSTS[post.parent?.id - 1]?.rank ?? null) : post[name]);
function sorted(ordering: string) {
  const terms = ordering.split(',');
  const compare = (a, b) =>
    a === null || b === null ? Number(a === null) - Number(b === null) : Number(a > b) - Number(a < b);
  const by = (term, a, b) => (term[0] === '-' ? -by(term.slice(1), a, b) : compare(valueOf(a, term), valueOf(b, term)));
  const all = [...terms, terms.at(-1)[0] === '-' ? '-id' : 'id'];
  return POSTS.toSorted((a, b) => all.reduce((result, term) => result || by(term, a, b), 0)).map(({ id }) => id);
}

describe.each([
  ['entities', undefined],
  ['serialized rows', new ModelSerializer(Post, { fields: ['id'] })],
])('a walk over %s', (_, serializer) => {
  test('visits each row once, both ways, through ties, NULLs, mixed directions and to-one paths', async () => {
    const app = await serve({ serializer });
    for (const ordering of ['at', '-at', 'rank', '-rank', 'ownerId,-rank', '-rank,ownerId', 'parent__rank,-rank']) {
      expect([ordering, await walk(app, `/posts?ordering=${ordering}`)]).toEqual([ordering, sorted(ordering)]);
    }
  });

  (DB === 'sqlite' ? test.skip : test)('tells microseconds apart', async () => {
    const app = await serve({ serializer });
    await db.dataSource.query('DELETE FROM post WHERE id > 3');
    for (const id of [1, 2, 3]) {
      await db.dataSource.query(`UPDATE post SET at = '2024-05-01 10:00:00.00000${4 - id}' WHERE id = ${id}`);
    }
    expect(await walk(app, '/posts?ordering=at&page_size=1')).toEqual([3, 2, 1]);
  });
});

test('a cursor stays short when the value that it follows is long', async () => {
  const app = await serve();
  await db.dataSource.query('DELETE FROM post WHERE id > 8');
  // MySQL and MariaDB sort a long text by its start, in which these agree.
  const expected = MYSQL_FAMILY ? [6, 5, 4, 3, 2, 1, 8, 7] : sorted('-text').filter((id) => id <= 8);
  expect(await walk(app, '/posts?ordering=-text&page_size=2')).toEqual(expected);
  const { results, next } = (await app.get('/posts?ordering=-text&page_size=2')).body;
  expect(next.length).toBeLessThan(2048);
  await db.dataSource.manager.delete(Post, results[1].id);
  expect(await app.ids(next.replace('page_size=2', 'page_size=9'))).toEqual(expect.arrayContaining(expected.slice(2)));
});

test('rows that come and go during a walk shift no other', async () => {
  const app = await serve();
  const seen = [];
  for (let link = '/posts?ordering=rank'; link;) {
    const { results, next } = (await app.get(link)).body;
    seen.push(...results.map(({ id }) => id));
    await db.dataSource.manager.delete(Post, results.at(-1).id);
    await db.dataSource.manager.insert(Post, { ownerId: 1, at: new Date(), rank: -1, text: '' });
    link = next;
  }
  expect(seen).toEqual(sorted('rank'));
});

test('a page whose rows are all gone still leads back', async () => {
  const app = await serve();
  const { next } = (await app.get('/posts?page_size=100')).body;
  await db.dataSource.query('DELETE FROM post WHERE id > 100');
  const { body } = await app.get(next);
  expect([body.results, body.next, (await app.ids(body.previous)).length]).toEqual([[], null, 100]);
});

test("a cursor of another ordering is a 400, and another user's stays within the scope", async () => {
  const app = await serve({ backends: [OwnerBackend, OrderingBackend] });
  const { next } = (await app.get('/posts?ordering=rank', as({ id: 1 }))).body;
  expect((await app.get(next.replace('=rank', '=-rank'), as({ id: 1 }))).body.errors).toEqual({
    cursor: [expect.stringContaining('another ordering')],
  });
  expect(new Set((await app.rows(next, as({ id: 2 }))).map(({ ownerId }) => ownerId))).toEqual(new Set([2]));
});

test('a token past its own limit is refused', async () => {
  expect((await (await serve()).get(`/posts?cursor=${'a'.repeat(8193)}`)).body.errors).toEqual({
    cursor: [expect.stringContaining('limit is 8192')],
  });
});

test('a stored token of version 1 opens, and one of an unknown version does not', async () => {
  const app = await serve();
  const token = 'WzEsIkhtNG13Y0ZrIiwwLDYsMzVd';
  expect(await app.ids(`/posts?ordering=-rank&page_size=3&cursor=${token}`)).toEqual(sorted('-rank').slice(40, 43));
  const future = Buffer.from(Buffer.from(token, 'base64url').toString().replace('[1,', '[2,')).toString('base64url');
  expect((await app.get(`/posts?ordering=-rank&cursor=${future}`)).status).toBe(400);
});

test('the query after a cursor can use an index', async () => {
  const app = await serve({ serializer: new ModelSerializer(Post, { fields: ['id'] }) });
  const { next } = (await app.get('/posts?ordering=rank')).body;
  let last;
  const spy = { beforeQuery: (event) => void (last ??= event) };
  db.dataSource.subscribers.push(spy);
  await app.rows(next).finally(() => db.dataSource.subscribers.pop());
  const plan = await db.dataSource.transaction(async (manager) => {
    if (DB === 'postgres') await manager.query('SET LOCAL enable_seqscan = off');
    return manager.query(`EXPLAIN ${DB === 'sqlite' ? 'QUERY PLAN ' : ''}${last.query}`, last.parameters);
  });
  expect(JSON.stringify(plan)).toMatch(
    {
      sqlite: /SEARCH post USING COVERING INDEX by_rank/,
      postgres: /by_rank.*Index Cond/,
      mariadb: /"type":"range".*"key":"by_rank"/,
      mysql: /"type":"range".*"key":"by_rank"|range scan on \w+ using by_rank/,
    }[DB],
  );
});
