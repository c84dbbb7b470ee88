// With the real nestjs-cls and @nestjs-cls/transactional.
import { Controller, Inject, Injectable } from '@nestjs/common';
import { beforeEach, expect, test } from '@jest/globals';
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ClsModule } from 'nestjs-cls';
import { Actions, FilternautModule, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import { DataSource } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { storedTasks, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);
beforeEach(() => storeWorkspace(db.dataSource));

type Host = TransactionHost<TransactionalAdapterTypeOrm>;
let mails: number[];

@Injectable()
class TasksService {
  @Inject(TransactionHost) host: Host;

  @Transactional()
  async update(id: number, changes) {
    await this.host.tx.update(Task, id, changes);
  }
}

@Controller('served')
@UseSerializer(new ModelSerializer(Task, { fields: ['title'], writable: ['title'] }))
class Served extends ModelController<Task> {
  @Inject(TasksService) service: TasksService;

  @Transactional()
  async partialUpdate(request) {
    const task: any = await super.partialUpdate(request);
    if (task.title === 'refused') throw new Error('Too late.');
    return task;
  }

  performUpdate(_request, { instance, data }) {
    return this.service.update(instance.id, data);
  }
}

@Controller('tasks')
@UseSerializer(new ModelSerializer(Task, { fields: ['title', 'tags'], writable: ['title', 'tags'] }))
class Tasks extends ModelController<Task> {
  @Inject(TransactionHost) host: Host;

  @Transactional()
  async partialUpdate(request) {
    await this.host.tx.insert(Tag, { id: 9, name: 'new' });
    const task: any = await super.partialUpdate(request);
    if (task.title === 'refused') throw new Error('Too late.');
    return task;
  }

  postSave(_request, _task, _created, { afterCommit }) {
    afterCommit(async () => mails.push(await this.host.tx.countBy(Tag, { id: 9 })));
  }
}

@Controller('decorated')
@Actions({ update: [Transactional()], partialUpdate: [Transactional()] })
@UseSerializer(new ModelSerializer(Task, { fields: ['title'], writable: ['title'] }))
class Decorated extends ModelController<Task> {
  @Inject(TasksService) service: TasksService;

  performUpdate(_request, { instance, data }) {
    return this.service.update(instance.id, data);
  }

  // This runs after the library's own write has ended, so only the app's transaction can undo that write.
  serialize(request, task) {
    if (task.title === 'refused') throw new Error('Too late.');
    return super.serialize(request, task);
  }
}

function serve() {
  mails = [];
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  const imports = [
    ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ adapter })] }),
    FilternautModule.forRootAsync({
      inject: [TransactionHost],
      useFactory: (host: Host) => ({ manager: () => host.tx }),
    }),
  ];
  return db.serve({ controllers: [Tasks, Served, Decorated], providers: [TasksService], imports, options: null });
}

test("a write joins the app's transaction, and its afterCommit runs after that, before the reply", async () => {
  const { body } = await (await serve()).patch('/tasks/1', { tags: [9] });
  expect([body, mails]).toEqual([{ title: 'Dig', tags: [9] }, [1]]);
});

test("a write is rolled back with the app's transaction", async () => {
  const before = await storedTasks(db.dataSource);
  const app = await serve();
  const { status } = await app.patch('/tasks/1', { title: 'refused', tags: [9] });
  expect(app.errors).toEqual(['Too late.']);
  expect([status, mails, await storedTasks(db.dataSource)]).toEqual([500, [], before]);
});

test('an action with no transaction around it has its own', async () => {
  const { body } = await (await serve()).put('/tasks/1', { title: 'Own' });
  expect([body.title, mails]).toEqual(['Own', [0]]);
});

test('an injected service joins the same transaction, and is rolled back with it', async () => {
  const app = await serve();
  expect((await app.patch('/served/1', { title: 'Shared' })).body).toEqual({ title: 'Shared' });
  expect((await app.patch('/served/1', { title: 'refused' })).status).toBe(500);
  expect((await storedTasks(db.dataSource))[0].title).toBe('Shared');
});

test.each(['put', 'patch'])('a %s and its service join a transaction from @Actions', async (method) => {
  const app = await serve();
  expect((await app[method]('/decorated/1', { title: 'Shared' })).body).toEqual({ title: 'Shared' });
  expect((await app[method]('/decorated/1', { title: 'refused' })).status).toBe(500);
  expect((await storedTasks(db.dataSource))[0].title).toBe('Shared');
});
