import { Controller, Get } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  CharFilter,
  FilternautBackend,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  policy,
  Q,
  ReadOnlyModelController,
  SearchBackend,
  visible,
} from 'nestjs-filternaut';
import { ChildEntity, Column, Entity, ManyToOne, PrimaryColumn, TableInheritance } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { Member, Project, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

abstract class Owned {
  @PrimaryColumn() id: number;
  @Column({ default: 1 }) ownerId: number;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Doc extends Owned {
  @ManyToOne(() => Doc) source: Doc;
}

@ChildEntity()
class Contract extends Doc {
  @Column({ nullable: true }) signed: boolean;
}

@ChildEntity()
class Lease extends Contract {}

const db = useDatabase([...WORKSPACE, Doc, Contract, Lease], async (dataSource) => {
  await storeWorkspace(dataSource);
  const { manager } = dataSource;
  await manager.save(Doc, [{ id: 1 }, { id: 2, ownerId: 2 }]);
  await manager.save(Contract, [
    { id: 3, signed: true },
    { id: 4, signed: false },
    { id: 5, signed: true, ownerId: 2 },
  ]);
  await manager.save(Lease, { id: 6, signed: false });
  await manager.update(Doc, 1, { source: { id: 4 } });
});

const view = (entity, more = {}, fields: any[] = ['id']) =>
  ReadOnlyModelController.asView({
    path: 'rows',
    entity,
    serializer: new ModelSerializer(entity, { fields }),
    ...more,
  });
const serve = (controller, policies, more = {}) =>
  db.serve({ controllers: [controller], options: { policies, ...more } });

test('a rule runs once in a request, and only if its entity is reached', async () => {
  const calls = [];
  const policies = [Task, Project, Tag].map((entity) =>
    policy(entity, {
      read: () => (calls.push(entity.name), Q({ id__gt: 0 })),
      write: () => (calls.push('write'), true),
    }),
  );
  const declared = { backends: [FilterSetBackend], filterFields: ['project.name'], facetFields: ['project__name'] };
  const app = await serve(view(Task, declared, ['id', 'blocker.blocker.title']), policies);
  await app.rows('/rows');
  expect(calls.splice(0)).toEqual(['Task']);
  await app.rows('/rows?project__name=Garden&facets=project__name');
  expect(calls).toEqual(['Task', 'Project']);
});

test.each([
  [true, [1, 2, 3]],
  [false, []],
  [async () => false, []],
  [() => Q({}), [1, 2, 3]],
])('the rule %p gives the rows %j', async (read, expected) => {
  expect(await (await serve(view(Tag), [policy(Tag, { read })])).ids('/rows')).toEqual(expected);
});

test.each([
  ['returns a plain object', [policy(Task, { read: () => ({ id: 1 }) as any })], 'returned an object that is no Q.'],
  ['returns undefined', [policy(Task, { read: () => undefined })], 'The "read" rule of Task returned undefined.'],
  ['asks about itself', [policy(Task, { read: () => visible('blocker') })], 'Task → Task form a cycle'],
  [
    'asks about one that asks back',
    [policy(Task, { read: () => visible('project') }), policy(Project, { read: () => visible('tasks') })],
    'form a cycle through visible()',
  ],
  ['gives visible() a column', [policy(Task, { read: () => visible('title') })], 'visible() takes a relation'],
])('a rule that %s serves nothing', async (_, policies, message) => {
  const app = await serve(view(Task), policies);
  expect([(await app.get('/rows')).status, app.errors]).toEqual([500, [expect.stringContaining(message)]]);
});

test('visible() is false for a NULL relation, also where its entity has no policy', async () => {
  const app = await serve(view(Task), [policy(Task, { read: () => visible('project') })]);
  expect(await app.ids('/rows')).toEqual([1, 2, 3, 4, 5, 6]);
});

test('a policy that cannot work is refused when it is made, or at boot', async () => {
  expect(() => policy(Tag, {} as any)).toThrow('"read" rule of Tag');
  expect(() => policy(Tag, { read: true, write: undefined })).toThrow('"write" rule of Tag');
  expect(() => policy(Tag, { read: true, update: false } as any)).toThrow('takes only "read" and "write"');
  await expect(serve(view(Tag), [policy(Tag, { read: true }), policy(Tag, { read: false })])).rejects.toThrow(
    'two policies',
  );
});

describe('with subclasses', () => {
  const policies = [
    policy(Owned, { read: () => Q({ ownerId: 1 }) }),
    policy(Contract, { read: () => Q({ signed: true }) }),
  ];

  test.each([
    [Doc, [1, 3]],
    [Contract, [3]],
    [Lease, []],
  ])('%p is under the policies of its base classes and of its subclasses', async (entity, expected) => {
    expect(await (await serve(view(entity), policies)).ids('/rows')).toEqual(expected);
  });

  test("a subclass's policy holds on a relation to its parent", async () => {
    expect((await (await serve(view(Doc, {}, ['source']), policies)).get('/rows/1')).body).toEqual({ source: null });
  });

  test("a subclass's write rule holds on its parent's route", async () => {
    const docs = ModelController.asView({ path: 'rows', entity: Doc });
    const app = await serve(docs, [policy(Lease, { read: true, write: false })]);
    expect([(await app.patch('/rows/3', {})).status, (await app.patch('/rows/6', {})).status]).toEqual([200, 403]);
  });
});

describe('with requirePolicies', () => {
  const boot = (controller, ...entities) =>
    serve(
      controller,
      entities.map((entity) => policy(entity, { read: true })),
      { requirePolicies: true },
    );
  const serializer = (options) => ({ serializer: new ModelSerializer(Task, { fields: ['id'], ...options }) });

  test.each([
    ['a filter', { backends: [FilternautBackend], filters: new CharFilter('project.name') }],
    ['a search', { backends: [SearchBackend], searchFields: ['^project.name'] }],
    ['an ordering', { backends: [OrderingBackend], orderingFields: ['project.name'] }],
    ['the default ordering', { defaultOrdering: ['project.name'] }],
    ['a computed field', { computedFields: { siblings: { count: 'project.tasks' } } }],
    ['a shown field', serializer({ fields: ['project'] })],
    ['an expansion', serializer({ fields: ['blocker'], expandable: { blocker: ['project.name'] } })],
    ['a link in a body', serializer({ writable: ['project'] })],
  ])('an entity that %s reaches needs a policy', async (_, more) => {
    const tasks = () => ModelController.asView({ path: 'rows', entity: Task, ...more });
    await expect(boot(tasks(), Task)).rejects.toThrow('reaches Project, which has no policy');
    expect(await (await boot(tasks(), Task, Project)).rows('/rows')).toHaveLength(7);
  });

  test('an entity that only a request tells of is refused then', async () => {
    @Controller('rows')
    class Plain {
      @Get() list() {
        return db.dataSource.createQueryBuilder(Member, 'member');
      }
    }
    const app = await boot(Plain, Task);
    expect([(await app.get('/rows')).status, app.errors]).toEqual([500, [expect.stringContaining('reaches Member')]]);
  });
});
