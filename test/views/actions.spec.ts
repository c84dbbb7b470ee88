import {
  Controller,
  Delete,
  Get,
  HttpCode,
  Inject,
  Injectable,
  Param,
  Patch,
  Post,
  Put,
  Scope,
  SetMetadata,
  UseFilters,
  UseGuards,
  Version,
  VersioningType,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { ApiOperation, ApiResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  Actions,
  BulkModelMixin,
  DestroyModelMixin,
  FilterFields,
  FilterSetBackend,
  IsAdminUser,
  ModelController,
  ModelSerializer,
  ReadOnlyModelController,
  SearchBackend,
  SearchFields,
  Unfiltered,
  UsePermissions,
  UseSerializer,
} from 'nestjs-filternaut';
import { as, type TestApp, useDatabase } from '../support/app.js';
import { storedTasks, storeWorkspace, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);
beforeEach(() => storeWorkspace(db.dataSource));

const [member, admin] = [as({ id: 1, role: 'member' }), as({ id: 1, role: 'admin', isStaff: true })];
const Role = (role: string) => SetMetadata('role', role);

@Injectable()
class RoleGuard {
  constructor(@Inject(Reflector) private reflector: Reflector) {}
  canActivate(context) {
    const role = this.reflector.get('role', context.getHandler());
    return role === undefined || context.switchToHttp().getRequest().user?.role === role;
  }
}
const forAdmins = [Role('admin'), UseGuards(RoleGuard)];
const serializer = new ModelSerializer(Task, { fields: ['id', 'title'], writable: ['id', 'title'] });

@UseFilters(FilterSetBackend)
@FilterFields('id')
@UseSerializer(serializer)
class Tasks extends BulkModelMixin(ModelController<Task>) {
  putAsCreate = true;
}

function withActions(actions, Base: any = Tasks): any {
  @Controller('tasks')
  @Actions(actions)
  class Decorated extends Base {}
  return Decorated;
}

/** The status of each request, such as `DELETE /tasks/1`. */
async function statuses(app: TestApp, headers, ...requests: string[]) {
  const found = [];
  for (const [method, path] of requests.map((request) => request.split(' '))) {
    const item = method === 'PATCH' ? { id: 1 } : method === 'PUT' ? { title: 'x' } : { id: 50, title: 'x' };
    const body = ['GET', 'DELETE'].includes(method) ? undefined : path.endsWith('bulk') ? [item] : item;
    found.push((await app.send(method, path, body, headers)).status);
  }
  return found;
}
const pathsOf = ({ app }: TestApp): any => SwaggerModule.createDocument(app, new DocumentBuilder().build()).paths;
const DELETES = ['DELETE /tasks/1', 'DELETE /tasks/bulk?id=2'];

describe('@Actions', () => {
  test('removes a route and its bulk form, in OpenAPI too', async () => {
    const app = await db.serve([withActions({ update: false, destroy: false })]);
    expect(await statuses(app, admin, 'PUT /tasks/1', ...DELETES, 'PATCH /tasks/1')).toEqual([404, 404, 404, 200]);
    expect(Object.keys(pathsOf(app)['/tasks/{id}'])).toEqual(['get', 'patch']);
    expect(Object.keys(pathsOf(app)['/tasks/bulk'])).toEqual(['post', 'patch']);
  });

  test('keeps only the named actions beside all: false, and a subclass brings one back', async () => {
    const Parent = withActions({ list: [], all: false });
    const requests = ['GET /tasks', 'GET /tasks/1', 'POST /tasks'];
    expect(await statuses(await db.serve([Parent]), admin, ...requests)).toEqual([200, 404, 404]);
    const child = await db.serve([withActions({ retrieve: [] }, Parent)]);
    expect(await statuses(child, admin, ...requests)).toEqual([200, 200, 404]);
  });

  test('removes an inherited override, but not a route that the same class writes', async () => {
    @Controller('tasks')
    @Actions({ update: false })
    class Own extends Tasks {
      @Put(':id') async update() {
        return { own: true };
      }
    }
    expect((await (await db.serve([Own])).put('/tasks/1', {})).body).toEqual({ own: true });
    expect(await statuses(await db.serve([withActions({ update: false }, Own)]), admin, 'PUT /tasks/1')).toEqual([404]);
  });

  test.each([[forAdmins], [[UsePermissions(IsAdminUser)]]])(
    'guards an action and its other forms, case %#',
    async (list) => {
      const app = await db.serve([withActions({ destroy: list, create: list })]);
      const requests = [...DELETES, 'POST /tasks/bulk', 'PUT /tasks/60'];
      expect(await statuses(app, member, ...requests, 'PUT /tasks/1')).toEqual([403, 403, 403, 403, 200]);
      expect(await statuses(app, admin, ...requests)).toEqual([204, 204, 201, 201]);
      expect(app.warnings).toEqual([]);
    },
  );

  test('lets no PUT create once create is removed', async () => {
    const app = await db.serve([withActions({ create: false })]);
    expect(await statuses(app, admin, 'PUT /tasks/60', 'PUT /tasks/1')).toEqual([404, 200]);
    expect(await storedTasks(db.dataSource)).toHaveLength(7);
    expect(pathsOf(app)['/tasks/{id}'].put.responses).not.toHaveProperty('201');
  });

  test("lets an action's key win over all, on its bulk route too", async () => {
    const app = await db.serve([
      withActions({ destroy: [Role('admin')], all: [Role('member'), UseGuards(RoleGuard)] }),
    ]);
    expect(await statuses(app, member, ...DELETES, 'PATCH /tasks/bulk')).toEqual([403, 403, 200]);
    expect(await statuses(app, admin, ...DELETES, 'PATCH /tasks/bulk', 'GET /tasks')).toEqual([204, 204, 403, 403]);
  });

  test('gives all to an action that a later mixin adds', async () => {
    @Actions({ all: forAdmins })
    @UseSerializer(serializer)
    class Base extends ReadOnlyModelController<Task> {}
    @Controller('tasks')
    class Bulk extends BulkModelMixin(DestroyModelMixin(Base)) {}
    expect(await statuses(await db.serve([Bulk]), member, ...DELETES)).toEqual([403, 403]);
  });

  test.each([Scope.DEFAULT, Scope.REQUEST])('keeps a guard of scope %d on an override in a subclass', async (scope) => {
    @Injectable({ scope })
    class Scoped extends RoleGuard {}
    @Actions({ destroy: [Role('member'), UseGuards(Scoped)] })
    class Base extends Tasks {}
    @Controller('tasks')
    class Overriding extends Base {
      @Role('admin') destroy(request) {
        return super.destroy(request);
      }
    }
    const app = await db.serve([Overriding]);
    expect(await statuses(app, member, ...DELETES)).toEqual([403, 403]);
    expect(await statuses(app, admin, ...DELETES)).toEqual([204, 204]);
  });

  test('leaves the parent as it is, whichever starts first', async () => {
    const Parent = withActions({});
    await db.serve([Parent]);
    const child = await db.serve([
      withActions({ destroy: [...forAdmins, UsePermissions(IsAdminUser)], list: false }, Parent),
    ]);
    expect(await statuses(child, member, ...DELETES, 'GET /tasks')).toEqual([403, 403, 404]);
    expect(await statuses(await db.serve([Parent]), member, ...DELETES, 'GET /tasks')).toEqual([204, 204, 200]);
  });

  test('runs each wrapper, guard and permission once, in a second app and around an override', async () => {
    const calls = [];
    const wrap = (label, method) =>
      function (this: unknown, ...args) {
        calls.push(label);
        return method.apply(this, args);
      };
    const Changing = (_target, _key, descriptor) => void (descriptor.value = wrap('changed', descriptor.value));
    const Returning = (_target, _key, descriptor) => ({ ...descriptor, value: wrap('returned', descriptor.value) });
    const guard = UseGuards({ canActivate: () => calls.push('guard') > 0 });
    const permission = UsePermissions({ hasPermission: () => calls.push('permission') > 0 });
    const Parent = withActions({ retrieve: [guard, Changing, permission, Returning, HttpCode(203)] });
    @Controller('tasks')
    class Child extends Parent {
      retrieve(request) {
        return super.retrieve(request);
      }
    }
    for (const app of [await db.serve([Parent]), await db.serve([Parent]), await db.serve([Child])]) {
      expect(await app.get('/tasks/1')).toMatchObject({ status: 203, body: { title: 'Dig' } });
      expect(calls.splice(0)).toEqual(['guard', 'permission', 'returned', 'changed']);
    }
  });

  test("takes Swagger's decorators and the library's", async () => {
    const Parent = withActions({});
    pathsOf(await db.serve([Parent]));
    const titles = UseSerializer(new ModelSerializer(Task, { fields: ['title'] }));
    const swagger = [ApiOperation({ summary: 'Search' }), ApiResponse({ status: 418, description: 'Tea' })];
    const list = [UseFilters(SearchBackend), SearchFields('title'), titles, ...swagger];
    const app = await db.serve([withActions({ list }, Parent)]);
    expect(await app.rows('/tasks?search=Dig')).toEqual([{ title: 'Dig' }]);
    expect((await app.get('/tasks/1')).body).toEqual({ id: 1, title: 'Dig' });
    const { summary, responses, parameters } = pathsOf(app)['/tasks'].get;
    expect([summary, Object.keys(responses)]).toEqual(['Search', ['200', '400', '401', '403', '404', '418']]);
    expect(parameters.filter(({ name }) => ['search', 'page'].includes(name))).toHaveLength(2);
  });

  test('is an option of asView', async () => {
    const actions = { update: false, destroy: forAdmins } as const;
    const app = await db.serve([ModelController.asView({ path: 'tasks', entity: Task, serializer, actions })]);
    expect(await statuses(app, member, 'PUT /tasks/1', 'DELETE /tasks/1', 'GET /tasks/1')).toEqual([404, 403, 200]);
  });

  test.each([
    [{ update: forAdmins }, /^Decorated: @Actions decorates update \(PUT\) and says nothing of partialUpdate/],
    [{ all: [UseGuards(RoleGuard)], update: [Role('admin')] }, /says nothing of partialUpdate/],
    [{ destory: false }, /"destory", which is no action. Did you mean "destroy"\?/],
    [{ restore: forAdmins }, /"restore", which this controller does not have/],
    [{ destroy: Role('admin') }, /false or an array of method decorators/],
    [{ destroy: [Role] }, /^Decorated.destroy: .* call it/],
  ])('stops the boot at a mistake, case %#', async (actions, message) => {
    await expect(db.serve([withActions(actions)])).rejects.toThrow(message);
  });

  test.each([[false], [[]], [forAdmins]])(
    'accepts a decorated update beside a named partialUpdate, case %#',
    async (value) => {
      expect((await db.serve([withActions({ update: forAdmins, partialUpdate: value })])).warnings).toEqual([]);
    },
  );
});

describe("a handler of the app's own", () => {
  @Controller('tasks')
  class Own extends Tasks {
    @Delete('/:taskId') @Role('admin') @UseGuards(RoleGuard) remove(@Param('taskId') id: string) {
      return { removed: id };
    }
    @Post() @UsePermissions(IsAdminUser) add() {
      return { added: true };
    }
  }

  test('replaces the action, in OpenAPI too, and guards its other forms', async () => {
    for (const app of [await db.serve([Own]), await db.serve([withActions({}, Own)])]) {
      const requests = [...DELETES, 'POST /tasks/bulk', 'PUT /tasks/60'];
      expect(await statuses(app, member, ...requests)).toEqual([403, 403, 403, 403]);
      expect((await app.delete('/tasks/1', admin)).body).toEqual({ removed: '1' });
      expect(await statuses(app, admin, ...requests)).toEqual([200, 204, 201, 201]);
      const paths = pathsOf(app);
      expect(paths['/tasks/{id}'].delete).toBeUndefined();
      expect(paths['/tasks/{taskId}'].delete.operationId).toMatch(/_remove$/);
      expect(paths['/tasks'].post.operationId).toMatch(/_add$/);
      expect(app.warnings).toContainEqual(expect.stringContaining('bulkDestroy: destroy is replaced by remove'));
      await storeWorkspace(db.dataSource);
    }
  });

  test('replaces partialUpdate when it is named update and answers PATCH', async () => {
    @Controller('tasks')
    class Patching extends Tasks {
      @Patch(':id') @Role('admin') @UseGuards(RoleGuard) update(request) {
        return this.partialUpdate(request);
      }
    }
    const app = await db.serve([Patching]);
    expect(await statuses(app, member, 'PATCH /tasks/1', 'PATCH /tasks/bulk')).toEqual([403, 403]);
    expect(await statuses(app, admin, 'PATCH /tasks/1', 'PATCH /tasks/bulk')).toEqual([200, 200]);
  });

  test("makes the boot warn if it lacks the action's guards, which the bulk route keeps", async () => {
    @Controller('tasks')
    @Actions({ destroy: forAdmins })
    class Open extends Tasks {
      @Delete(':id') remove() {}
    }
    const app = await db.serve([Open]);
    expect(app.warnings).toContainEqual(expect.stringContaining('Open.remove: it replaces destroy'));
    expect(await statuses(app, member, ...DELETES)).toEqual([200, 403]);
  });

  describe('for version 2', () => {
    function serve(version, versioning) {
      @Controller({ path: 'tasks', version })
      class Versioned extends Tasks {
        @Version('2') @Delete(':key') @Role('admin') @UseGuards(RoleGuard) remove() {}
        @Version('2') @Get(':key') @Unfiltered() show() {
          return { own: true };
        }
      }
      return db.serve({ controllers: [Versioned], configure: (app) => app.enableVersioning(versioning) });
    }
    const uri = { type: VersioningType.URI };

    test.each([
      ['1', uri],
      [undefined, { ...uri, defaultVersion: '1' }],
    ])('leaves version 1 alone, case %#', async (version, versioning) => {
      const app = await serve(version, versioning);
      const requests = ['DELETE /v1/tasks/1', 'DELETE /v1/tasks/bulk?id=2', 'DELETE /v2/tasks/3'];
      expect(await statuses(app, member, ...requests)).toEqual([204, 204, 403]);
    });

    test.each([
      ['2', uri],
      [undefined, { ...uri, defaultVersion: '2' }],
      [['1', '2'], uri],
    ])('replaces the action in version 2, case %#', async (version, versioning) => {
      const app = await serve(version, versioning);
      const requests = ['DELETE /v2/tasks/1', 'DELETE /v2/tasks/bulk?id=2'];
      expect(await statuses(app, member, ...requests)).toEqual([403, 403]);
      expect(await statuses(app, admin, ...requests)).toEqual([200, 204]);
      expect(Object.keys(pathsOf(app)['/v2/tasks/{id}'])).toEqual(['put', 'patch']);
    });

    test('shares a path with the action under header versioning', async () => {
      const app = await serve(['1', '2'], { type: VersioningType.HEADER, header: 'x-version' });
      expect((await app.get('/tasks/1', { 'x-version': '1' })).body).toEqual({ id: 1, title: 'Dig' });
      expect((await app.get('/tasks/1', { 'x-version': '2' })).body).toEqual({ own: true });
    });
  });
});
