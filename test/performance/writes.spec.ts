import { beforeEach, describe, expect, test } from '@jest/globals';
import { BulkModelMixin, ModelController, ModelSerializer, ValidationError } from 'nestjs-filternaut';
import {
  BeforeInsert,
  BeforeUpdate,
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { useDatabase } from '../support/app.js';
import { DB, MYSQL_FAMILY } from '../support/database.js';

@Entity()
class Shelf {
  @PrimaryGeneratedColumn() id: number;
}

@Entity()
class Jar {
  @PrimaryGeneratedColumn() id: number;
  @Column() label: string;
  @Column({ default: '' }) shout: string;
  @ManyToOne(() => Shelf) shelf: Shelf;

  @BeforeInsert()
  @BeforeUpdate()
  check() {
    if (this.label === 'poison') throw new ValidationError({ label: 'Not in this kitchen.' });
    this.shout = this.label.toUpperCase();
  }
}

/** MySQL reads the default back in the order of the keys, which is not that of the rows. */
@Entity()
class Ticket {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column() label: string;
  @Column({ default: 'new' }) state: string;
  @ManyToMany(() => Shelf) @JoinTable() shelves: Shelf[];
}

@Entity()
class Tin {
  @PrimaryGeneratedColumn() id: number;
  @Column({ unique: true, length: 40 }) code: string;
  @Column('text', { nullable: true }) note: string;
  @Column('decimal', { precision: 12, scale: 4, nullable: true }) price: string;
  @Column('bigint', { nullable: true }) serial: string;
  @Column({ default: false }) open: boolean;
  @Column('simple-enum', { enum: ['2', '1', 'tall'], nullable: true }) size: string;
  @Column('simple-json', { nullable: true }) extra: unknown;
  @Column({ nullable: true }) shelfId: number;
  @ManyToOne(() => Shelf) shelf: Shelf;
}

const db = useDatabase([Shelf, Jar, Ticket, Tin], ({ manager }) => manager.save(Shelf, [{}, {}]));
beforeEach(async () => {
  for (const table of ['jar', 'tin']) await db.dataSource.query(`DELETE FROM ${table}`);
});

function serve(hooks = {}, entity: any = Jar, writable = ['label', 'shelf'], fields = ['id', 'shout', ...writable]) {
  const Base: any = BulkModelMixin(ModelController);
  const View = Base.asView({ path: 'x', entity, serializer: new ModelSerializer<any>(entity, { fields, writable }) });
  Object.assign(View.prototype, hooks);
  return db.serve([View]);
}

/** The reply, and the first word of each statement that it took. */
async function observed(send) {
  db.queries.length = 0;
  const { status, body } = await send();
  return { status, body, verbs: db.queries.map((sql) => sql.split(' ')[0]) };
}

const jars = (count: number) =>
  Array.from({ length: count }, (_, index) => ({ label: `jar ${index}`, shelf: 1 + (index % 2) }));
const countOf = (verbs: string[], verb: string) => verbs.filter((found) => found === verb).length;
/** Without RETURNING, TypeORM reads a column's default back. */
const DEFAULT_READS = DB === 'postgres' ? [0] : [0, 1];

test('a create reads only the linked row and the reply', async () => {
  const app = await serve();
  const { body, verbs } = await observed(() => app.post('/x', { label: 'jam', shelf: 2 }));
  expect(body).toMatchObject({ label: 'jam', shout: 'JAM', shelf: 2 });
  expect(DEFAULT_READS).toContain(countOf(verbs, 'SELECT') - 2);
});

test('an update reads the row to look it up, to lock it and for the reply', async () => {
  const app = await serve();
  const { id } = (await app.post('/x', { label: 'jam', shelf: 2 })).body;
  const { body, verbs } = await observed(() => app.patch(`/x/${id}`, { label: 'tea' }));
  expect(body).toEqual({ id, label: 'tea', shout: 'TEA', shelf: 2 });
  expect(verbs.slice(2, -1)).toEqual(['SELECT', 'UPDATE', 'SELECT']);
  expect(verbs).toHaveLength(6);
});

describe('a bulk write with default hooks', () => {
  test('inserts in one statement, and runs the listeners of each row', async () => {
    const app = await serve();
    const { body, verbs } = await observed(() => app.post('/x/bulk', jars(250)));
    expect(body).toMatchObject(jars(250).map((jar) => ({ ...jar, shout: jar.label.toUpperCase() })));
    // Without RETURNING, TypeORM inserts row by row to learn each key.
    expect(countOf(verbs, 'INSERT')).toBe(DB === 'sqlite' || DB === 'mysql' ? 250 : 1);
  });

  test('reads no row by itself to update it', async () => {
    const app = await serve();
    const created = (await app.post('/x/bulk', jars(250))).body;
    const changes = created.map(({ id, shelf }) => ({ id, label: `pot ${id}`, shelf: 3 - shelf }));
    const { body, verbs } = await observed(() => app.patch('/x/bulk', changes));
    expect(body).toEqual(changes.map((jar) => ({ ...jar, shout: `POT ${jar.id}` })));
    expect([countOf(verbs, 'SELECT'), countOf(verbs, 'UPDATE')]).toEqual([4, 250]);
  });

  async function serveTins(count: number) {
    const writable = ['code', 'note', 'price', 'serial', 'open', 'size', 'extra', 'shelf'];
    const app = await serve({}, Tin, writable, ['id', ...writable]);
    const bodies = Array.from({ length: count }, (_, index) => ({ code: `c${index}`, note: 'old', shelf: 1 }));
    return { app, tins: (await app.post('/x/bulk', bodies)).body };
  }

  test('gives many rows their own values in one statement', async () => {
    const { app, tins } = await serveTins(4);
    const changes = tins.map(({ id }, index) => ({
      id,
      code: `:id $1 ? '${index}`,
      note: [null, 'tin.note', '007', 'é'][index],
      price: `1234567.000${index + 1}`,
      serial: `900719925474099${index + 3}`,
      open: true,
      size: ['1', '2', 'tall', '1'][index],
      extra: { same: true },
      shelf: [2, null, 2, null][index],
    }));
    const { body, verbs } = await observed(() => app.patch('/x/bulk', changes));
    expect([body, await app.rows('/x')]).toEqual([changes, changes]);
    expect(countOf(verbs, 'UPDATE')).toBe(1);
  });

  test('keeps apart the rows that change other columns, or have other JSON', async () => {
    const { app, tins } = await serveTins(4);
    const changes = [{ extra: [1] }, { extra: [2] }, { open: true }, { note: 'new' }];
    await app.patch(
      '/x/bulk',
      changes.map((change, index) => ({ id: tins[index].id, ...change })),
    );
    expect(await app.rows('/x')).toEqual(tins.map((tin, index) => ({ ...tin, ...changes[index] })));
  });

  test('passes a unique value from row to row, and names the item that clashes', async () => {
    const { app, tins } = await serveTins(3);
    const coded = (codes) => codes.map((code, index) => ({ id: tins[index].id, code }));
    const clash = await app.patch('/x/bulk', coded(['free', 'c2']));
    expect([clash.status, Object.keys(clash.body.errors), await app.rows('/x')]).toEqual([409, ['1.code'], tins]);
    expect((await app.patch('/x/bulk', coded(['c1', 'c2', 'c3']))).body).toMatchObject(coded(['c1', 'c2', 'c3']));
  });

  test('names the item that a listener refuses, and stores nothing', async () => {
    const app = await serve();
    const errors = { '1.label': ['Not in this kitchen.'] };
    expect((await app.post('/x/bulk', [{ label: 'jam' }, { label: 'poison' }])).body.errors).toEqual(errors);
    const [a, b] = (await app.post('/x/bulk', jars(2))).body;
    const changes = [
      { id: a.id, label: 'tea' },
      { id: b.id, label: 'poison' },
    ];
    expect((await app.patch('/x/bulk', changes)).body.errors).toEqual(errors);
    expect(await app.rows('/x')).toEqual([a, b]);
  });

  test('gives each row its own links when keys are random', async () => {
    const app = await serve({}, Ticket, ['label', 'shelves'], ['label', 'shelves']);
    const tickets = jars(12).map(({ label, shelf }) => ({ label, shelves: [shelf] }));
    expect((await app.post('/x/bulk', tickets)).body).toEqual(tickets);
  });

  (MYSQL_FAMILY ? test : test.skip)('finds its rows when keys count up in steps of three', async () => {
    const runner = db.dataSource.createQueryRunner();
    await runner.query('SET SESSION auto_increment_increment = 3');
    const app = await serve({ getQueryset: () => runner.manager.createQueryBuilder(Jar, 'jar') });
    const { body } = await app.post('/x/bulk', jars(3));
    await runner.query('SET SESSION auto_increment_increment = 1');
    await runner.release();
    expect(body).toMatchObject(jars(3));
    expect(body[1].id - body[0].id).toBe(3);
  });

  test('lets a subscriber see the rows before its own', async () => {
    const app = await serve();
    const seen = [];
    const beforeInsert = async ({ manager }) => void seen.push(await manager.count(Jar));
    db.dataSource.subscribers.push({ listenTo: () => Jar, beforeInsert });
    await app.post('/x/bulk', jars(3)).finally(() => db.dataSource.subscribers.pop());
    expect(seen).toEqual([0, 1, 2]);
  });
});

test('overridden hooks of a bulk write run for each row, in order', async () => {
  const calls = [];
  const app = await serve({
    preSave: (_request, { label }) => calls.push(`pre ${label}`),
    postSave: (_request, { label }) => calls.push(`post ${label}`),
  });
  await app.post('/x/bulk', jars(2));
  expect(calls).toEqual(['pre jar 0', 'post jar 0', 'pre jar 1', 'post jar 1']);
});
