// With the real typeorm-transactional. It patches TypeORM's classes, so it has a file of its own.
import { Controller, Inject, Injectable } from '@nestjs/common';
import { beforeEach, describe, expect, test } from '@jest/globals';
import { Actions, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import { DataSource, type Repository } from 'typeorm';
import {
  addTransactionalDataSource,
  initializeTransactionalContext,
  StorageDriver,
  Transactional,
} from 'typeorm-transactional';
import { useDatabase } from '../support/app.js';
import { storedTasks, storeWorkspace, Task, WORKSPACE } from '../support/workspace.js';

initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });
const db = useDatabase(WORKSPACE, async (dataSource) => addTransactionalDataSource(dataSource));
beforeEach(() => storeWorkspace(db.dataSource));

@Injectable()
class TasksService {
  private readonly tasks: Repository<Task>;

  constructor(@Inject(DataSource) dataSource: DataSource) {
    this.tasks = dataSource.getRepository(Task);
  }

  @Transactional()
  async update(id: number, changes) {
    await this.tasks.update(id, changes);
  }
}

@Controller('tasks')
@UseSerializer(new ModelSerializer(Task, { fields: ['title'], writable: ['title'] }))
class Tasks extends ModelController<Task> {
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

describe.each([
  ['with', { manager: () => db.dataSource.manager }],
  ['without', {}],
])('%s the manager option', (_name, options) => {
  const serve = () => db.serve({ controllers: [Tasks, Decorated], providers: [TasksService], options });

  test("the library and a service join the app's transaction", async () => {
    expect((await (await serve()).patch('/tasks/1', { title: 'Shared' })).body).toEqual({ title: 'Shared' });
    expect((await storedTasks(db.dataSource))[0].title).toBe('Shared');
  });

  test("the service's write is rolled back with it", async () => {
    const before = await storedTasks(db.dataSource);
    const app = await serve();
    const { status } = await app.patch('/tasks/1', { title: 'refused' });
    expect(app.errors).toEqual(['Too late.']);
    expect([status, await storedTasks(db.dataSource)]).toEqual([500, before]);
  });

  test.each(['put', 'patch'])('a %s and its service join a transaction from @Actions', async (method) => {
    const app = await serve();
    expect((await app[method]('/decorated/1', { title: 'Shared' })).body).toEqual({ title: 'Shared' });
    expect((await app[method]('/decorated/1', { title: 'refused' })).status).toBe(500);
    expect((await storedTasks(db.dataSource))[0].title).toBe('Shared');
  });
});
