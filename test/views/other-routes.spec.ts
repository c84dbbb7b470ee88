import {
  Controller,
  ForbiddenException,
  Get,
  HttpCode,
  Inject,
  Injectable,
  NotFoundException,
  Res,
  Scope,
  SetMetadata,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_GUARD, Reflector } from '@nestjs/core';
import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  CharFilter,
  FilterFields,
  Filtered,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  IsAdminUser,
  LookupField,
  ModelController,
  ModelSerializer,
  SearchBackend,
  SearchFields,
  UsePermissions,
  UseSerializer,
} from 'nestjs-filternaut';
import { map, of } from 'rxjs';
import { as, useDatabase } from '../support/app.js';
import { storedTasks, storeWorkspace, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);
beforeEach(() => storeWorkspace(db.dataSource));

const [member, admin] = [as({ id: 1 }), as({ id: 1, role: 'admin', isStaff: true })];
const Role = (role: string) => SetMetadata('role', role);
const statuses = async (...sends) => {
  const found = [];
  for (const send of sends) found.push((await send()).status);
  return found;
};

@Injectable()
class RoleGuard {
  constructor(@Inject(Reflector) private reflector: Reflector) {}
  canActivate(context) {
    const role = this.reflector.getAllAndOverride('role', [context.getHandler(), context.getClass()]);
    const user = JSON.parse(context.switchToHttp().getRequest().headers['x-user']);
    return of(role === undefined || role === 'anyone' || user.role === role);
  }
}

@UseFilters(FilterSetBackend, SearchBackend)
@FilterFields({ id: ['exact', 'in'] }, 'title')
@SearchFields('title')
@UseSerializer(new ModelSerializer(Task, { fields: ['id', 'title'], writable: ['id', 'title'] }))
class Tasks extends BulkModelMixin(ModelController<Task>) {
  putAsCreate = true;
}

/** A controller that overrides some actions, only to decorate them. */
function decorated(actions: Record<string, MethodDecorator[]>, Base: any = Tasks) {
  @Controller('tasks')
  class Decorated extends Base {}
  for (const [name, decorators] of Object.entries(actions)) {
    const descriptor = {
      value(request) {
        return Base.prototype[name].call(this, request);
      },
      configurable: true,
      writable: true,
    };
    Object.defineProperty(Decorated.prototype, name, descriptor);
    for (const decorate of decorators) decorate(Decorated.prototype, name, descriptor);
  }
  return Decorated;
}

describe.each([
  ['on the action', [UseGuards(RoleGuard)], []],
  ['that is global', [], [{ provide: APP_GUARD, useClass: RoleGuard }]],
  ['that is global and request-scoped', [], [{ provide: APP_GUARD, useClass: RoleGuard, scope: Scope.REQUEST }]],
])('the role that an action asks of a guard %s', (_, guards, providers) => {
  const serve = (name) => db.serve({ controllers: [decorated({ [name]: [Role('admin'), ...guards] })], providers });

  test.each([
    ['create', 'POST', '/tasks/bulk', [{ id: 9, title: 'x' }], 201],
    ['create', 'PUT', '/tasks/9', { title: 'x' }, 201],
    ['partialUpdate', 'PATCH', '/tasks/bulk', [{ id: 1 }], 200],
    ['destroy', 'DELETE', '/tasks/bulk?id=1', undefined, 204],
  ])('is needed for %s by %s %s', async (name, method, path, body, status) => {
    const app = await serve(name);
    expect(
      await statuses(
        () => app.send(method, path, body, member),
        () => app.send(method, path, body, admin),
      ),
    ).toEqual([403, status]);
  });

  test('is not needed for a PUT that changes a row', async () => {
    expect((await (await serve('create')).put('/tasks/1', { title: 'x' }, member)).status).toBe(200);
  });
});

test('a PUT that creates needs the permissions of create, and metadata that opens create does not open PUT', async () => {
  const guarded = await db.serve([decorated({ create: [UsePermissions(IsAdminUser)] })]);
  @Role('admin')
  @UseGuards(RoleGuard)
  class ForAdmins extends Tasks {}
  const opened = await db.serve([decorated({ create: [Role('anyone')] }, ForAdmins)]);
  expect(
    await statuses(
      () => guarded.put('/tasks/9', { title: 'x' }, member),
      () => opened.put('/tasks/9', { title: 'x' }, member),
      () => opened.post('/tasks/bulk', [{ id: 9, title: 'x' }], member),
    ),
  ).toEqual([403, 403, 201]);
});

test("a subclass's bulk route follows the subclass's action, and not its parent's", async () => {
  @Role('admin')
  @UseGuards(RoleGuard)
  class ForAdmins extends Tasks {}
  const Open = decorated({ create: [Role('anyone')] }, ForAdmins);
  await db.serve([Open]);
  const closed = await db.serve([decorated({ create: [] }, Open)]);
  expect((await closed.post('/tasks/bulk', [{ id: 9, title: 'x' }], member)).status).toBe(403);
});

test('a bulk route takes neither the status nor the interceptors of its action', async () => {
  const wrap = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) };
  const app = await db.serve([decorated({ create: [HttpCode(202), UseInterceptors(wrap)] })]);
  expect(await app.post('/tasks/bulk', [{ id: 9, title: 'x' }])).toMatchObject({ status: 201, body: [{ id: 9 }] });
});

test('an overridden getObject runs for each row of a bulk write, with params that name the row', async () => {
  const seen = [];
  @Controller(':area/tasks')
  @LookupField({ name: 'title' })
  class Checking extends Tasks {
    async getObject(request) {
      seen.push({ ...request.params });
      const task = await super.getObject(request);
      if (task.secret) throw new NotFoundException();
      if (task.ownerId !== 1) throw new ForbiddenException();
      return task;
    }
  }
  const app = await db.serve([Checking]);
  const before = await storedTasks(db.dataSource);
  expect((await app.delete('/eu/tasks/bulk?id__in=1,2')).status).toBe(403);
  expect(seen).toEqual(['Dig', 'Plant'].map((name) => ({ area: 'eu', name })));
  expect((await app.patch('/eu/tasks/bulk', [{ name: 'Dig', title: 'x' }, { name: 'Water' }])).body.errors).toEqual({
    '1.name': ['Not found.'],
  });
  expect(await storedTasks(db.dataSource)).toEqual(before);
  expect((await app.patch('/eu/tasks/bulk', [{ name: 'Dig', title: 'x' }])).body).toEqual([{ id: 1, title: 'x' }]);
});

test.each([
  ['title=Dig&id__in=', undefined, 'id__in'],
  ['title=Dig&id__in=%2C', undefined, 'id__in'],
  ['title=Dig&id__in[]=', undefined, 'id__in'],
  ['id=1&title=+', undefined, 'title'],
  ['title=Dig&search=""', undefined, 'search'],
  ['title=Dig', { ids: [2] }, '__all__'],
  ['title=Dig', [], '__all__'],
])('DELETE /bulk?%s with the body %j is refused', async (query, body, key) => {
  const reply = await (await db.serve([decorated({})])).send('DELETE', `/tasks/bulk?${query}`, body);
  expect([reply.status, Object.keys(reply.body.errors), (await storedTasks(db.dataSource)).length]).toEqual([
    400,
    [key],
    7,
  ]);
});

describe('an object permission', () => {
  /** `meanwhile` runs after each check. */
  function serve(meanwhile: (checks: number) => unknown, overrides = {}) {
    let checks = 0;
    const hasObjectPermission = async (_request, _view, task) => (
      await meanwhile(++checks),
      !task.secret && task.project?.id !== 2
    );
    @Controller('tasks')
    @UsePermissions({ hasObjectPermission })
    class Racing extends Tasks {
      getQueryset = () => db.dataSource.createQueryBuilder(Task, 'task').leftJoinAndSelect('task.project', 'project');
    }
    Object.assign(Racing.prototype, overrides);
    return db.serve([Racing]).then((app) => ({ ...app, checks: () => checks }));
  }
  const change = (values) => db.dataSource.manager.update(Task, 1, values);

  describe.each([{ secret: true }, { project: { id: 2 } }])(
    'holds for a row that gets %j after its check,',
    (values) => {
      test.each([
        ['PATCH', '/tasks/1', { title: 'x' }],
        ['DELETE', '/tasks/1', undefined],
        ['PATCH', '/tasks/bulk', [{ id: 1, title: 'x' }]],
        ['DELETE', '/tasks/bulk?id=1', undefined],
      ])('at %s %s', async (method, path, body) => {
        const app = await serve((checks) => checks === 1 && change(values));
        expect([(await app.send(method, path, body)).status, (await storedTasks(db.dataSource))[0].title]).toEqual([
          403,
          'Dig',
        ]);
      });
    },
  );

  test('is asked again after each change, and once if there is none', async () => {
    const app = await serve((checks) => checks < 5 && change({ points: checks + 100 }));
    expect([(await app.patch('/tasks/1', { title: 'x' })).status, app.checks()]).toEqual([200, 5]);
    expect([(await app.patch('/tasks/1', { title: 'y' })).status, app.checks()]).toEqual([200, 6]);
  });

  test('lets through a row that getObject changes in memory', async () => {
    async function getObject(this: any, request) {
      return Object.assign(await Tasks.prototype.getObject.call(this, request), { points: -1 });
    }
    expect((await (await serve(() => {}, { getObject })).patch('/tasks/1', { title: 'x' })).status).toBe(200);
  });
});

test('a getObject that counts each look-up in the row does not keep a write from succeeding', async () => {
  @Controller('tasks')
  class Counting extends Tasks {
    async getObject(request) {
      const task = await super.getObject(request);
      await this.repository.increment({ id: task.id }, 'points', 1);
      return task;
    }
  }
  expect((await (await db.serve([Counting])).patch('/tasks/1', { title: 'x' })).body).toEqual({ id: 1, title: 'x' });
});

describe('the boot warns', () => {
  const warningsOf = async (controller) => (await db.serve([controller])).warnings;
  const guard = UseGuards({ canActivate: () => true });

  test('of an override that a bulk route or PUT does not run', async () => {
    expect(await warningsOf(decorated({ create: [], destroy: [], bulkDestroy: [] }))).toEqual([
      expect.stringMatching(/^Decorated\.bulkCreate: create is overridden/),
      expect.stringMatching(/^Decorated\.update: create is overridden/),
    ]);
  });

  test.each([guard, Role('admin'), UsePermissions(IsAdminUser)])(
    'of a guarded PUT beside an open PATCH, case %#',
    async (rule) => {
      expect(await warningsOf(decorated({ update: [rule] }))).toEqual([
        expect.stringContaining('that partialUpdate (PATCH) lacks'),
      ]);
      expect(await warningsOf(decorated({ update: [rule], partialUpdate: [rule], bulkUpdate: [] }))).toEqual([]);
    },
  );

  test('of FilternautBackend with no filters', async () => {
    @Controller('tasks')
    @UseFilters(FilternautBackend)
    class Bare extends Tasks {}
    @Controller('tasks')
    class WithAttribute extends Bare {
      filternautFilters = new CharFilter('points');
    }
    expect([await warningsOf(Bare), await warningsOf(WithAttribute)]).toEqual([
      [expect.stringMatching(/^Bare: FilternautBackend is named, but has no filters/)],
      [],
    ]);
  });

  test('of a @Res() handler that never runs its backends', async () => {
    @Controller('tasks')
    @UseFilters(FilternautBackend)
    @FilternautFilters(new CharFilter('title'))
    class Files {
      @Get('raw') raw(@Res() _response) {}
      @Get('filtered') filtered(@Res() _response, @Filtered() _filter) {}
      @Get('passing') passing(@Res({ passthrough: true }) _response) {}
    }
    expect(await warningsOf(Files)).toEqual([expect.stringMatching(/^Files\.raw: it takes @Res\(\)/)]);
  });
});
