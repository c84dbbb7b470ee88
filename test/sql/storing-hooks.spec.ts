import { describe, expect, test } from '@jest/globals';
import { BulkModelMixin, ModelController, ModelSerializer, policy, Q } from 'nestjs-filternaut';
import {
  BeforeUpdate,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  Tree,
  TreeChildren,
  TreeParent,
  VersionColumn,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Editor {
  @PrimaryColumn() id: number;
  @Column({ default: false }) secret: boolean;
}

class Approval {
  @Column({ default: '' }) remark: string;
  @ManyToOne(() => Editor, { cascade: true }) by: Relation<Editor>;
}

@Entity()
@Tree('materialized-path')
class Page {
  @PrimaryGeneratedColumn() id: number;
  @Column({ default: '' }) title: string;
  @Column({ select: false }) pinned: boolean = false;
  @Column(() => Approval) approval: Approval;
  @TreeParent() parent: Relation<Page>;
  @TreeChildren() children: Relation<Page>[];
  @ManyToOne(() => Editor) reviewer: Relation<Editor> | null = null;
  @ManyToMany(() => Editor) @JoinTable() watchers: Relation<Editor>[];
  @OneToOne(() => Cover, (cover) => cover.page, { cascade: true }) cover: Relation<Cover>;
  @VersionColumn() version: number;

  @BeforeUpdate()
  askForReview() {
    if (this.title === 'final') this.reviewer ??= { id: 1, secret: false };
  }
}

@Entity()
class Cover {
  @PrimaryGeneratedColumn() id: number;
  @Column() colour: string;
  @OneToOne(() => Page, (page) => page.cover) @JoinColumn() page: Relation<Page>;
}

const db = useDatabase([Editor, Page, Cover], ({ manager }) =>
  manager.insert(Editor, [{ id: 1 }, { id: 2 }, { id: 3, secret: true }]),
);

function serve(writable, hooks = {}, policies = []) {
  const fields = ['id', ...writable.filter((name) => name !== 'pinned')];
  const View = BulkModelMixin(ModelController).asView({
    path: 'x',
    entity: Page,
    serializer: new ModelSerializer(Page, { fields, writable }),
  });
  Object.assign(View.prototype, hooks);
  return db.serve({ controllers: [View], options: { policies } });
}

const pages = () => db.dataSource.createQueryBuilder(Page, 'page');

/** Stores a page with plain TypeORM. */
async function page(values = {}) {
  const { id } = await db.dataSource.manager.save(Object.assign(new Page(), values));
  const stored = () =>
    pages()
      .addSelect('page.pinned')
      .leftJoinAndSelect('page.approval.by', 'approver')
      .leftJoinAndSelect('page.watchers', 'watcher')
      .leftJoinAndSelect('page.cover', 'cover')
      .where({ id })
      .orderBy('watcher.id')
      .getOne();
  return { id, url: `/x/${id}`, stored };
}

describe.each([
  ['leaves it out', {}],
  ['selects it', { getQueryset: () => pages().addSelect('page.pinned') }],
])('a column with select: false and an initializer, where getQueryset %s,', (_, hooks) => {
  test("can be set to the initializer's value", async () => {
    const { url, stored } = await page({ pinned: true });
    expect([
      (await (await serve(['pinned'], hooks)).patch(url, { pinned: false })).status,
      (await stored()).pinned,
    ]).toEqual([200, false]);
  });

  test('keeps its value when another field is written', async () => {
    const { url, stored } = await page({ pinned: true });
    await (await serve(['title'], hooks)).patch(url, { title: 'New' });
    expect(await stored()).toMatchObject({ title: 'New', pinned: true });
  });
});

test('postSave sees the link that a listener has set in place of NULL', async () => {
  let reviewer;
  const app = await serve(['title', 'reviewer'], { postSave: (_request, saved) => (reviewer = saved.reviewer) });
  const { body } = await app.patch((await page()).url, { title: 'final' });
  expect([body.reviewer, reviewer?.id]).toEqual([1, 1]);
});

test('a relation in an embedded entity is linked, repeated and cleared', async () => {
  const app = await serve(['approval.remark', 'approval.by']);
  const [{ url, stored }, twin] = [await page(), await page()];
  for (const approval of [{ by: 1 }, { remark: 'Good' }, { by: 2 }, { by: null }] as any[]) {
    for (let sent = 0; sent < 2; sent++) {
      expect((await app.patch(url, { approval })).body.approval).toMatchObject(approval);
    }
    await db.dataSource.manager.save(Page, {
      id: twin.id,
      approval: { ...approval, by: approval.by && { id: approval.by } },
    });
    expect({ ...(await stored()), id: twin.id }).toEqual({ ...(await twin.stored()) });
  }
});

test('the other side of a one-to-one is written only if a hook changes it', async () => {
  const getQueryset = () => pages().leftJoinAndSelect('page.cover', 'cover');
  const preSave = async (_request, saved, { manager }) => {
    await manager.update(Cover, saved.cover.id, { colour: 'blue' });
    if (saved.title === 'Green') saved.cover.colour = 'green';
  };
  const app = await serve(['title'], { getQueryset, preSave });
  const { url, stored } = await page({ cover: { colour: 'red' } });
  for (const [title, colour] of [
    ['Any', 'blue'],
    ['Green', 'green'],
  ]) {
    await app.patch(url, { title });
    expect(await stored()).toMatchObject({ title, cover: { colour } });
  }
});

test.each([
  ['its manager', (manager, saved) => manager.save(saved)],
  ['a repository', (manager, saved) => manager.getRepository(Page).save(saved)],
  ['a transaction', (manager, saved) => manager.transaction((inner) => inner.save(saved))],
  ['a tree repository', (manager, saved) => manager.getTreeRepository(Page).save(saved)],
])('a hook that saves each row again through %s keeps the links to hidden rows', async (_, save) => {
  const getQueryset = () => pages().leftJoinAndSelect('page.watchers', 'watcher');
  const postSave = (_request, saved, _created, { manager }) => save(manager, Object.assign(saved, { title: 'Again' }));
  const app = await serve(['title'], { getQueryset, postSave }, [policy(Editor, { read: () => Q({ secret: false }) })]);
  const watchers = [{ id: 1 }, { id: 3 }];
  const both = [await page({ watchers }), await page({ watchers })];
  const { status } = await app.patch(
    '/x/bulk',
    both.map(({ id }) => ({ id, title: 'New' })),
  );
  expect([status, app.errors]).toEqual([200, []]);
  for (const { stored } of both) expect(await stored()).toMatchObject({ title: 'Again', watchers });
});
