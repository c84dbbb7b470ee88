import { Controller } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import { FilterFields, FilterSetBackend, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import { Column, DeleteDateColumn, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Person {
  @PrimaryGeneratedColumn() id: number;
  @Column() name: string;
  @DeleteDateColumn() deletedAt: Date;
}

@Entity()
class Task {
  @PrimaryGeneratedColumn() id: number;
  @Column({ default: '' }) title: string;
  @Column({ nullable: true }) assigneeId: number;
  @ManyToOne(() => Person) assignee: Person;
  @ManyToOne(() => Person) reporter: Promise<Person>;
}

const db = useDatabase([Person, Task], ({ manager }) =>
  manager.insert(Person, [{ name: 'Ann' }, { name: 'Bob' }, { name: 'Cy' }]),
);

function serve(hooks = {}, fields: any[] = ['id', 'assignee', 'reporter']) {
  @Controller('tasks')
  @FilterFields({ assignee: ['exact', 'isnull'] })
  @UseSerializer(new ModelSerializer(Task, { fields, writable: ['assignee', 'reporter'] }))
  class Tasks extends ModelController<Task> {}
  Object.assign(Tasks.prototype, hooks);
  return db.serve({ controllers: [Tasks], options: { backends: [FilterSetBackend] } });
}

test('a lazy relation is written from a body, and from a promise in a hook', async () => {
  const app = await serve({ performUpdate: (_request, draft) => draft.save({ reporter: Promise.resolve({ id: 2 }) }) });
  const { id, reporter } = (await app.post('/tasks', { reporter: 1 })).body;
  expect([reporter, (await app.patch(`/tasks/${id}`, { reporter: 3 })).body.reporter]).toEqual([1, 2]);
});

test('a write changes, keeps or clears a lazy relation without loading it', async () => {
  const app = await serve();
  const { id } = (await app.post('/tasks', { reporter: 1 })).body;
  db.queries.length = 0;
  const reporters = [];
  for (const body of [{ reporter: 3 }, { assignee: 2 }, { reporter: null }]) {
    reporters.push((await app.patch(`/tasks/${id}`, body)).body.reporter);
  }
  expect(reporters).toEqual([3, 3, null]);
  expect(db.queries.filter((sql) => sql.includes('reporter_name'))).toEqual([]);
});

test.each([
  ['its foreign key', (task) => (task.assigneeId = 1), 1],
  ['the relation', (task) => (task.assignee = null), null],
])('preSave overrules the body by setting %s', async (_, change, expected) => {
  const app = await serve({ preSave: (_request, task) => change(task) });
  const { id, assignee } = (await app.post('/tasks', { assignee: 2 })).body;
  expect([assignee, (await app.patch(`/tasks/${id}`, { assignee: 2 })).body.assignee]).toEqual([expected, expected]);
});

test('a relation is sent as its id, or as an object that has it', async () => {
  const app = await serve();
  const before = await db.dataSource.manager.find(Person);
  expect((await app.post('/tasks', { assignee: { id: 1, name: 'ignored' } })).body.assignee).toBe(1);
  expect(await db.dataSource.manager.find(Person)).toEqual(before);
  expect((await app.post('/tasks', { assignee: { name: 'Ann' } })).body.errors).toEqual({
    assignee: ['Send an id, or an object that has "id".'],
  });
});

test('a soft-deleted parent is no parent, to filters as in the row', async () => {
  const app = await serve();
  const { id } = (await app.post('/tasks', { assignee: 3 })).body;
  await db.dataSource.manager.softDelete(Person, 3);
  expect([
    await app.ids('/tasks?assignee=3'),
    (await app.get(`/tasks/${id}?assignee__isnull=true`)).body.assignee,
  ]).toEqual([[], null]);
});

test('an async function in fields is the mistake of the developer', async () => {
  let loading: Promise<any>;
  const app = await serve({}, [{ name: async (task) => (await (loading = task.reporter))?.name }]);
  expect([(await app.post('/tasks', {})).status, app.errors]).toEqual([
    500,
    [expect.stringContaining('must be synchronous')],
  ]);
  // Its query must end before the pool is closed.
  await loading;
});
