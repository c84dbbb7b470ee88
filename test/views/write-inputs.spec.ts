// What a write takes from its URL, its hooks and the app's own routes.
import { beforeEach, expect, test } from '@jest/globals';
import { Controller, NotFoundException, Patch, Req } from '@nestjs/common';
import {
  BulkModelMixin,
  CharField,
  LookupField,
  ModelController,
  ModelSerializer,
  UseSerializer,
} from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { z } from 'zod';
import { as, useDatabase } from '../support/app.js';
import { DB } from '../support/database.js';

@Entity()
class Keeper {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { length: 20, transformer: { to: (name) => name, from: (name) => name } }) name: string;
}

@Entity()
class Hive {
  @PrimaryGeneratedColumn() number: number;
  @Column('varchar', { length: 20, unique: true }) slug: string;
  @Column('varchar', { length: 20 }) note: string;
  @ManyToOne(() => Keeper, { cascade: true }) keeper: Keeper;
}

const db = useDatabase([Keeper, Hive]);

beforeEach(async () => {
  const { manager } = db.dataSource;
  for (const table of ['hive', 'keeper']) await manager.query(`DELETE FROM ${table}`);
  keeper = await manager.save(Keeper, { name: 'Ann' });
  hive = await manager.save(Hive, { slug: 'first', note: 'calm' });
});
let keeper: Keeper;
let hive: Hive;

const notes = async () => (await db.dataSource.manager.find(Hive, { order: { slug: 'ASC' } })).map(({ note }) => note);
const serializerWith = (options = {}) =>
  new ModelSerializer<any>(Hive, { fields: ['slug', 'keeper'], writable: ['slug', 'note', 'keeper'], ...options });

test('a user that is given to draft.save is linked, and is not written back', async () => {
  @Controller('hives')
  @UseSerializer(serializerWith())
  class Hives extends ModelController<Hive> {
    performCreate(request, draft) {
      return draft.save({ keeper: request.user });
    }
  }
  const { body } = await (
    await db.serve([Hives])
  ).post('/hives', { slug: 'new', note: 'x' }, as({ id: keeper.id, name: 'Stale' }));
  expect([body.keeper, await db.dataSource.manager.find(Keeper)]).toEqual([
    keeper.id,
    [{ id: keeper.id, name: 'Ann' }],
  ]);
});

test('a subscriber sees the columns of a linked row that have a transformer', async () => {
  const app = await db.serve([ModelController.asView({ path: 'hives', entity: Hive, serializer: serializerWith() })]);
  const seen: string[] = [];
  db.dataSource.subscribers.push({ beforeUpdate: ({ entity }) => void seen.push(entity.keeper.name) });
  await app.patch(`/hives/${hive.number}`, { keeper: keeper.id }).finally(() => db.dataSource.subscribers.pop());
  expect(seen).toEqual(['Ann']);
});

test("a PUT that creates checks the URL's value by the schema, also after a NotFoundException of the app's", async () => {
  @Controller('hives')
  @LookupField('slug')
  @UseSerializer(serializerWith({ input: z.object({ slug: z.string().min(3), note: z.string() }) }))
  class Hives extends ModelController<Hive> {
    putAsCreate = true;
    async getObject({ params: { slug } }: any) {
      return (await this.repository.findOneBy({ slug })) ?? Promise.reject(new NotFoundException());
    }
  }
  const app = await db.serve([Hives]);
  expect((await app.put('/hives/no', { note: 'short' })).body.errors).toEqual({ slug: [expect.any(String)] });
  expect((await app.put('/hives/second', { note: 'long' })).status).toBe(201);
  expect(await notes()).toEqual(['calm', 'long']);
});

test("a blank value reaches the column's own field", async () => {
  const field = z.string().transform((text) => text || 'none');
  const serve = (options) =>
    db.serve([
      ModelController.asView({
        path: 'hives',
        entity: Hive,
        serializer: serializerWith({ writable: [{ note: options }] }),
      }),
    ]);
  expect((await (await serve({ field: new CharField() })).patch(`/hives/${hive.number}`, { note: '' })).status).toBe(
    400,
  );
  expect((await (await serve({ field })).patch(`/hives/${hive.number}`, { note: '' })).status).toBe(200);
  expect(await notes()).toEqual(['none']);
});

test("bulkUpdate keys its errors by index and by the item's own key, from a route of the app's too", async () => {
  @Controller('hives')
  @UseSerializer(serializerWith())
  class Hives extends BulkModelMixin(ModelController<Hive>) {
    @Patch('all/at-once')
    all(@Req() request) {
      return this.bulkUpdate(request);
    }
  }
  const app = await db.serve([Hives]);
  const keysOf = async (items) => Object.keys((await app.patch('/hives/all/at-once', items)).body.errors);
  expect(await keysOf([{ number: hive.number, note: null }])).toEqual(['0.note']);
  expect(await keysOf([{ number: hive.number, note: 'wild' }, { number: 9999 }])).toEqual(['1.number']);
  expect(await notes()).toEqual(['calm']);
});

(DB === 'postgres' ? test : test.skip)("a row's lock does not hold up a new row that refers to it", async () => {
  @Controller('keepers')
  @UseSerializer(new ModelSerializer(Keeper, { fields: ['name'], writable: ['name'] }))
  class Keepers extends ModelController<Keeper> {
    preSave() {
      return db.dataSource.manager.insert(Hive, { slug: 'second', note: 'meanwhile', keeper });
    }
  }
  expect((await (await db.serve([Keepers])).patch(`/keepers/${keeper.id}`, { name: 'Anne' })).status).toBe(200);
  expect(await notes()).toEqual(['calm', 'meanwhile']);
});
