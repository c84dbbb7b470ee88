import { beforeEach, describe, expect, test } from '@jest/globals';
import { BulkModelMixin, ModelController, ModelSerializer } from 'nestjs-filternaut';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';

@Entity()
class Badge {
  @PrimaryColumn() id: number;
}

@Entity()
class Board {
  @PrimaryColumn() id: number;
  @Column() title: string;
  @VersionColumn() version: number;
  @UpdateDateColumn() updatedAt: Date;
  @ManyToMany(() => Badge) @JoinTable() badges: Relation<Badge>[];
  @OneToMany(() => Card, (card) => card.board) cards: Relation<Card>[];
}

@Entity()
class Card {
  @PrimaryColumn() id: number;
  @Column() text: string;
  @VersionColumn({ type: 'bigint' }) version: string;
  @ManyToOne(() => Board, (board) => board.cards) board: Relation<Board>;
  @ManyToMany(() => Badge) @JoinTable() badges: Relation<Badge>[];
}

const db = useDatabase([Badge, Board, Card], ({ manager }) => manager.insert(Badge, [{ id: 1 }, { id: 2 }]));
const LONG_AGO = new Date('2020-01-01T00:00:00Z');

beforeEach(async () => {
  for (const table of ['card_badges_badge', 'board_badges_badge', 'card', 'board']) {
    await db.dataSource.query(`DELETE FROM ${table}`);
  }
  const { manager } = db.dataSource;
  await manager.save(
    Board,
    [1, 2].map((id) => ({ id, title: 'Plan', updatedAt: LONG_AGO, badges: [{ id: 1 }] })),
  );
  await manager.save(
    Card,
    [1, 2].map((id) => ({ id, text: 'Do', board: { id: 1 } })),
  );
});

const cards = new ModelSerializer(Card, { fields: [], writable: ['id', 'text', 'badges'], unknownFields: 'refuse' });

function serve({ view = {}, members = {}, ...more }: any = {}) {
  const serializer = new ModelSerializer<any>(Board, {
    fields: ['id', 'title', 'version', 'badges', 'cards.id', 'cards.text', 'cards.version'],
    writable: ['id', 'title', 'badges', { cards: { nested: cards } }],
    ...more,
  });
  const Base: any = BulkModelMixin(ModelController as any);
  const View = Base.asView({ path: 'boards', entity: Board, serializer, checkVersion: true, ...view });
  Object.assign(View.prototype, members);
  return db.serve([View]);
}

const versions = async (entity: any = Board) =>
  (await db.dataSource.manager.find<any>(entity, { order: { id: 'ASC' } })).map(({ version }) => Number(version));
const STALE = ['The row has changed since this version was read. Read it again.'];

describe('a version in a body', () => {
  test('must be the stored one', async () => {
    const app = await serve();
    expect((await app.patch('/boards/1', { title: 'Theirs', version: 1 })).body.version).toBe(2);
    for (const version of [1, '1', 3]) {
      const { status, body } = await app.put('/boards/1', { title: 'Mine', version });
      expect([status, body.errors]).toEqual([409, { version: STALE }]);
    }
    expect((await app.patch('/boards/1', { version: 1, cards: [9] })).status).toBe(409);
    expect(Object.keys((await app.patch('/boards/1', { version: 'new' })).body.errors)).toEqual(['version']);
    expect((await app.get('/boards/1')).body.title).toBe('Theirs');
    for (const version of ['2', undefined, null, '']) {
      expect((await app.patch('/boards/1', { version })).status).toBe(200);
    }
    expect((await app.post('/boards', { id: 3, title: 'Copy', version: 7, badges: [1] })).body.version).toBe(1);
  });

  test('has the name under which it is shown', async () => {
    const app = await serve({ fields: ['id', { revision: 'version' }] });
    expect((await app.patch('/boards/1', { revision: 5 })).body.errors).toEqual({ revision: STALE });
  });

  test('passes a strict input schema that does not declare it', async () => {
    const app = await serve({ input: z.strictObject({ title: z.string() }), writable: ['title'] });
    expect((await app.patch('/boards/1', { title: 'Mine', version: 1 })).body).toMatchObject({
      title: 'Mine',
      version: 2,
    });
    expect((await app.put('/boards/1', { title: 'Late', version: 1 })).body.errors).toEqual({ version: STALE });
    expect((await app.patch('/boards/1', { other: 1, version: 2 })).status).toBe(400);
  });

  test('is checked in a form and in a merge patch', async () => {
    const app = await serve();
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    const merge = { 'content-type': 'application/merge-patch+json' };
    expect((await app.patch('/boards/1', 'title=Form&version=1', form)).body.version).toBe(2);
    expect((await app.patch('/boards/1', 'title=Late&version=1', form)).body.errors).toEqual({ version: STALE });
    expect((await app.patch('/boards/1', { title: 'Late', version: 1 }, merge)).body.errors).toEqual({
      version: STALE,
    });
    expect((await app.patch('/boards/1', { title: 'Merged', version: 2 }, merge)).body.version).toBe(3);
  });

  test('is ignored without checkVersion', async () => {
    const app = await serve({ view: { checkVersion: undefined } });
    expect((await app.patch('/boards/1', { version: 5, badges: [2] })).body).toMatchObject({ version: 1, badges: [2] });
  });

  test('is checked in bulk and nested items, and nothing is stored', async () => {
    const app = await serve();
    const first = { id: 2, title: 'Mine', version: 1 };
    const stale = {
      cards: [
        { id: 1, text: 'Mine', version: 1 },
        { id: 2, version: 4 },
      ],
    };
    expect((await app.patch('/boards/bulk', [first, { id: 1, version: 4 }])).body.errors).toEqual({
      '1.version': STALE,
    });
    expect((await app.patch('/boards/1', stale)).body.errors).toEqual({ 'cards.1.version': STALE });
    const both = await app.patch('/boards/bulk', [first, { id: 1, ...stale }]);
    expect([both.status, both.body.errors]).toEqual([409, { '1.cards.1.version': STALE }]);
    expect([await versions(), await versions(Card)]).toEqual([
      [1, 1],
      [1, 1],
    ]);
  });

  test.each([
    ['a column', (index) => ({ title: `Title ${index}` })],
    ['a link', (index) => ({ badges: [[], [2], [1, 2]][index] })],
    ['a child', (index) => ({ cards: [{ id: 1, text: `Text ${index}` }, 2] })],
  ])('lets one of several racing writers change %s', async (_, bodyOf) => {
    const waiting: (() => void)[] = [];
    const validate = () =>
      new Promise<void>((resolve) => {
        if (waiting.push(resolve) === 3) for (const release of waiting) release();
      });
    const app = await serve({ validate });
    const replies = await Promise.all(
      [0, 1, 2].map((index) => app.patch('/boards/1', { ...bodyOf(index), version: 1 })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    expect(await versions()).toEqual([2, 1]);
  });
});

describe('the version', () => {
  test.each([
    ['a link', { badges: [2] }, [1, 1]],
    ['a column and a link', { title: 'New', badges: [] }, [1, 1]],
    ['a child', { cards: [{ id: 1, text: 'New' }, 2] }, [2, 1]],
    ["a child's link", { cards: [1, { id: 2, badges: [1] }] }, [1, 2]],
    ['a new child', { cards: [1, 2, { id: 3, text: 'New', badges: [1] }] }, [1, 1, 1]],
    ['a child that is left out', { cards: [1] }, [1]],
  ])('rises by one with a change of %s', async (_, body, ofCards) => {
    expect((await (await serve()).patch('/boards/1', body)).body.version).toBe(2);
    expect([await versions(), await versions(Card)]).toEqual([[2, 1], ofCards]);
    const { updatedAt } = await db.dataSource.manager.findOneByOrFail(Board, { id: 1 });
    expect(updatedAt.getFullYear()).toBeGreaterThan(2020);
  });

  test('rises only for the bulk items whose links change', async () => {
    await (
      await serve()
    ).patch('/boards/bulk', [
      { id: 1, badges: [1] },
      { id: 2, badges: [2] },
    ]);
    expect(await versions()).toEqual([1, 2]);
  });

  test('stays if what was read is sent back', async () => {
    const app = await serve();
    const { body } = await app.get('/boards/1');
    expect(body).toMatchObject({ version: 1, badges: [1], cards: [{ id: 1 }, { id: 2 }] });
    db.queries.length = 0;
    expect((await app.put('/boards/1', body)).body).toEqual(body);
    expect(db.queries.filter((sql) => /^(?:INSERT|UPDATE|DELETE)/.test(sql))).toEqual([]);
  });

  test("is not put back by a hook's own save", async () => {
    const app = await serve({ members: { postSave: (_request, board, _created, { manager }) => manager.save(board) } });
    expect((await app.patch('/boards/1', { badges: [2] })).body.version).toBe(2);
  });
});

test('the boot stops without a version column, or without a transaction', async () => {
  const boot = (options) => db.serve([ModelController.asView({ path: 'rows', checkVersion: true, ...options })]);
  await expect(boot({ entity: Badge })).rejects.toThrow(/Badge has no @VersionColumn\. Add one/);
  await expect(boot({ entity: Board, atomic: false })).rejects.toThrow(/"checkVersion" needs the row's lock/);
});

test('the boot warns once if replies do not show the version', async () => {
  expect((await serve()).warnings).toEqual([]);
  expect((await serve({ fields: ['id', 'title'] })).warnings).toEqual([
    expect.stringContaining('replies do not show "version", so no client can send it back'),
  ]);
});
