import { beforeEach, describe, expect, test } from '@jest/globals';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  Unique,
  VersionColumn,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Vet {
  @PrimaryColumn() id: number;
  @Column() name: string;
  @VersionColumn() version: number;
}

@Entity()
class Pet {
  @PrimaryGeneratedColumn() id: number;
  @Column({ default: '' }) name: string;
  @ManyToOne(() => Vet, { cascade: true, eager: true }) vet: Relation<Vet>;
  @ManyToMany(() => Vet, { cascade: true }) @JoinTable() seenBy: Relation<Vet>[];
  @Column({ type: 'int', name: 'surgeon', nullable: true })
  @ManyToOne(() => Vet, { cascade: true })
  @JoinColumn({ name: 'surgeon' })
  surgeon: any;
}

@Entity()
@Unique(['id', 'clinic'])
@Unique(['clinic', 'number'])
class Room {
  @PrimaryColumn() id: number;
  @Column() clinic: number;
  @Column() number: number;
}

@Entity()
class Visit {
  @PrimaryGeneratedColumn() id: number;
  @Column() clinic: number;
  @Column({ nullable: true }) roomId: number;
  @ManyToOne(() => Room)
  @JoinColumn([
    { name: 'roomId', referencedColumnName: 'id' },
    { name: 'clinic', referencedColumnName: 'clinic' },
  ])
  room: Relation<Room>;
}

@Entity()
class Cleaning {
  @PrimaryGeneratedColumn() id: number;
  @Column() clinic: number;
  @Column() roomNumber: number;
  @ManyToOne(() => Room)
  @JoinColumn([
    { name: 'clinic', referencedColumnName: 'clinic' },
    { name: 'roomNumber', referencedColumnName: 'number' },
  ])
  room: Relation<Room>;
}

const db = useDatabase([Vet, Pet, Room, Visit, Cleaning], async ({ manager }) => {
  await manager.insert(Vet, [
    { id: 1, name: 'Ann' },
    { id: 2, name: 'Bob' },
  ]);
  await manager.insert(Room, [
    { id: 1, clinic: 1, number: 10 },
    { id: 2, clinic: 1, number: 11 },
    { id: 3, clinic: 2, number: 20 },
  ]);
});

function serve(entity, writable, hooks = {}) {
  const View = ModelController.asView({
    path: 'x',
    entity,
    serializer: new ModelSerializer(entity, { fields: ['id', ...writable], writable }),
  });
  Object.assign(View.prototype, hooks);
  return db.serve([View]);
}

describe('a row that is linked over a cascade', () => {
  beforeEach(() => db.dataSource.query("UPDATE vet SET name = 'old', version = 1"));
  const vets = async () =>
    (await db.dataSource.manager.find(Vet, { order: { id: 'ASC' } })).map(({ name, version }) => [name, version]);

  test.each([
    ['vet', 1, 2],
    ['surgeon', 1, 2],
    ['seenBy', [1], [1, 2]],
  ])('keeps a change that was made after it was loaded (%s)', async (name, first, second) => {
    let renames = 0;
    const preSave = (_request, _pet, { manager }) => manager.query(`UPDATE vet SET name = 'new${++renames}'`);
    const app = await serve(Pet, ['name', name], { preSave });
    const { id, [name]: linked } = (await app.post('/x', { [name]: first })).body;
    expect([linked, await vets()]).toEqual([first, Array(2).fill(['new1', 1])]);
    expect([(await app.patch(`/x/${id}`, { [name]: second })).body[name], await vets()]).toEqual([
      second,
      Array(2).fill(['new2', 1]),
    ]);
    expect([(await app.patch(`/x/${id}`, { name: 'Rex' })).body[name], await vets()]).toEqual([
      second,
      Array(2).fill(['new3', 1]),
    ]);
  });

  test('is not written if it changed between the look-up, which joined it, and the check of the link', async () => {
    const { id } = await db.dataSource.manager.save(Pet, { vet: { id: 1 } });
    const app = await serve(Pet, ['vet'], {
      getQueryset: () => db.dataSource.createQueryBuilder(Pet, 'pet').leftJoinAndSelect('pet.vet', 'vet'),
      checkObjectPermissions: () => db.dataSource.query("UPDATE vet SET name = 'new'"),
    });
    expect([(await app.patch(`/x/${id}`, { vet: 1 })).status, await vets()]).toEqual([200, Array(2).fill(['new', 1])]);
  });

  test('is written if a hook changed it', async () => {
    const app = await serve(Pet, ['vet'], { preSave: (_request, pet) => (pet.vet.name = 'busy') });
    expect([(await app.post('/x', { vet: 2 })).status, await vets()]).toEqual([
      201,
      [
        ['old', 1],
        ['busy', 2],
      ],
    ]);
  });

  test('is not inserted again if it was deleted after it was loaded', async () => {
    await db.dataSource.manager.insert(Vet, { id: 3, name: 'Cy' });
    const app = await serve(Pet, ['vet'], { preSave: (_request, _pet, { manager }) => manager.delete(Vet, 3) });
    db.queries.length = 0;
    expect((await app.post('/x', { vet: 3 })).status).toBe(409);
    expect(db.queries.filter((sql) => sql.startsWith('INSERT'))).toEqual([]);
    await db.dataSource.manager.delete(Vet, 3);
  });
});

describe('a foreign key of two columns', () => {
  const inFirstClinic = { preSave: (_request, row) => (row.clinic ??= 1) };
  const stored = async (id) => {
    const { clinic, roomId } = await db.dataSource.manager.findOneBy(Visit, { id });
    return [clinic, roomId];
  };

  describe.each(['room', 'roomId'])('written as %s', (name) => {
    test('is linked, changed and cleared, and its other column stays', async () => {
      const app = await serve(Visit, [name], inFirstClinic);
      const { id } = (await app.post('/x', { [name]: 1 })).body;
      expect(await stored(id)).toEqual([1, 1]);
      for (const room of [2, null, 1]) {
        expect([(await app.patch(`/x/${id}`, { [name]: room })).status, await stored(id)]).toEqual([200, [1, room]]);
      }
      const { body } = await app.get(`/x/${id}`);
      expect([(await app.put(`/x/${id}`, body)).body, await stored(id)]).toEqual([body, [1, 1]]);
    });

    test('refuses a row that differs in the other column', async () => {
      const app = await serve(Visit, [name], { performCreate: (_request, draft) => draft.save({ clinic: 1 }) });
      const { id } = (await app.post('/x', { [name]: 1 })).body;
      for (const { status, body } of [
        await app.post('/x', { [name]: 3 }),
        await app.patch(`/x/${id}`, { [name]: 3 }),
      ]) {
        expect([status, body.errors]).toEqual([400, { [name]: ['There is no row with the id 3.'] }]);
      }
      expect(await stored(id)).toEqual([1, 1]);
    });
  });

  test('is checked after preSave has set its other column', async () => {
    const app = await serve(Cleaning, ['roomNumber'], inFirstClinic);
    expect([
      (await app.post('/x', { roomNumber: 11 })).status,
      (await app.post('/x', { roomNumber: 20 })).status,
    ]).toEqual([201, 400]);
    expect(await db.dataSource.manager.find(Cleaning)).toMatchObject([{ clinic: 1, roomNumber: 11 }]);
  });

  test("stops the boot as a writable relation, if neither column holds the related row's id", async () => {
    await expect(serve(Cleaning, ['room'])).rejects.toThrow('"room" cannot be writable');
  });
});
