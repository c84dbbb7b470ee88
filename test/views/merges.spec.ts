import { beforeEach, expect, it } from '@jest/globals';
import { Controller } from '@nestjs/common';
import { ModelController, ModelSerializer, policy, RowAction, UseSerializer } from 'nestjs-filternaut';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  VersionColumn,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Tag {
  @PrimaryColumn('int') id: number;
}

@Entity()
class Bill {
  @PrimaryColumn('int') id: number;
  @Column('decimal', { precision: 8, scale: 2, default: 0 }) total: string;
  @Column({ default: 'pin' }) secret: string;
  @VersionColumn() version: number;
  @ManyToMany(() => Tag) @JoinTable({ name: 'bill_tag' }) tags: Tag[];
  @OneToMany(() => Item, (item) => item.bill, { cascade: true }) items: Relation<Item>[];
}

@Entity()
class Item {
  @PrimaryColumn('int') id: number;
  @ManyToOne(() => Bill, (bill) => bill.items, { nullable: false, onDelete: 'CASCADE' }) bill: Relation<Bill>;
}

const db = useDatabase([Tag, Bill, Item], ({ manager }) => manager.insert(Tag, { id: 1 }));
beforeEach(async () => {
  for (const table of ['item', 'bill_tag', 'bill']) await db.dataSource.query(`DELETE FROM ${table}`);
  await db.dataSource.manager.insert(Bill, [{ id: 1 }, { id: 2 }]);
  await db.dataSource.manager.insert(Item, { id: 7, bill: { id: 1 } });
});

/** Runs a handler on bill 1, with bill 2 as its locked second row. */
async function merge(handler, method: 'POST' | 'GET' = 'POST') {
  @Controller('bills')
  @UseSerializer(new ModelSerializer(Bill, { fields: ['id', 'total', 'secret'] }))
  class Bills extends ModelController<Bill> {
    override checkVersion = true;

    override async getQueryset(request) {
      return (await super.getQueryset(request)).leftJoinAndSelect('bill.items', 'item');
    }

    @RowAction('merge', { method }) async merge(_request, bill: Bill, { lock, manager }) {
      return handler(bill, await lock(Bill, 2), manager);
    }
  }
  const changes = [];
  const policies = [policy(Bill, { read: true, fields: { secret: { read: false } } })];
  const onChange = (_request, found) => changes.push(...found);
  const app = await db.serve({ controllers: [Bills], options: { policies, onChange } });
  const { status, body } = await (method === 'GET' ? app.get('/bills/1/merge') : app.post('/bills/1/merge'));
  return { status, body, changes };
}

const update = (entity, id, before, after) => ({ entity, key: { id }, kind: 'update', before, after });

it('reports a locked row by its key alone, with decimals as text', async () => {
  const { changes } = await merge((_bill, kept) => void (kept.total = 10.5));
  expect(changes).toEqual([update(Bill, 2, { total: '0.00', version: 1 }, { total: '10.50', version: 2 })]);
});

it('reports the new version of a locked row whose links alone changed', async () => {
  const { changes } = await merge((_bill, kept) => void (kept.tags = [{ id: 1 }]));
  expect(changes).toEqual([update(Bill, 2, { tags: [], version: 1 }, { tags: [1], version: 2 })]);
});

it('reports no old link that it does not know', async () => {
  const { changes } = await merge((bill, kept) => void (bill.items[0].bill = kept));
  expect(changes).toEqual([update(Item, 7, {}, { bill: 2 })]);
});

it.each(['POST', 'GET'] as const)('shows a returned second row through the serializer, with %s', async (method) => {
  expect(await merge((_bill, kept) => kept, method)).toEqual({
    status: 200,
    body: { id: 2, total: '0.00' },
    changes: [],
  });
});

it('answers 204 once the handler has deleted its row', async () => {
  const { status, changes } = await merge(async (bill, _kept, manager) => void (await manager.remove(bill)));
  expect([status, changes.map(({ kind, key }) => [kind, key.id]).sort()]).toEqual([
    204,
    [
      ['delete', 1],
      ['delete', 7],
    ],
  ]);
  expect(await db.dataSource.manager.count(Bill)).toBe(1);
});
