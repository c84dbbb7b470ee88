import { ForbiddenException, UnauthorizedException } from '@nestjs/common';
import { expect, test } from '@jest/globals';
import {
  applyQ,
  BaseFilterBackend,
  entityOf,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  Q,
  RestoreModelMixin,
  SearchBackend,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Member, Project, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE, storeWorkspace);

const backend = (change) =>
  class Rule extends BaseFilterBackend {
    filterQueryset = (_request, builder) => change(builder, entityOf(builder).target);
  };
const tags = (fields: any[] = ['id']) =>
  ModelController.asView({
    path: 'tags',
    entity: Tag,
    serializer: new ModelSerializer(Tag, { fields }),
    backends: [FilterSetBackend],
    filterFields: ['tasks.title'],
  });
const serve = (controller, ...alwaysBackends) => db.serve({ controllers: [controller], options: { alwaysBackends } });

test.each([
  ['a Q', (tasks) => applyQ(tasks, Q({ project__name: 'Garden' }))],
  ['SQL of its own', (tasks) => tasks.innerJoin('task.project', 'p').where('p.name = :name', { name: 'Garden' })],
])('a backend that narrows by %s holds for the rows that a filter crosses', async (_, change) => {
  const app = await serve(
    tags(),
    backend((builder, entity) => (entity === Task ? change(builder) : builder)),
  );
  expect([await app.ids('/tags?tasks__title=Sign'), await app.ids('/tags?tasks__title=Dig')]).toEqual([[], [1]]);
});

test.each([
  ['in a Q', (builder) => applyQ(builder, Q({ tenantId: 1 }))],
  ['in its SQL', (builder) => builder.andWhere(`${builder.alias}.tenantId = :id`, { id: 1 })],
  ['under a fixed alias', (builder) => builder.andWhere('tag.tenantId = 1')],
  ['in an object', (builder) => builder.andWhere({ tenantId: 1 })],
])(
  'a backend that names %s a column which a crossed entity lacks is passed over there, with one warning',
  async (_, change) => {
    const app = await serve(tags(), backend(change));
    const warningsAtBoot = app.warnings.length;
    const found = [
      await app.ids('/tags'),
      await app.ids('/tags?tasks__title=Sign'),
      await app.ids('/tags?tasks__title=Dig'),
    ];
    expect([found, app.warnings.slice(warningsAtBoot)]).toEqual([
      [[1, 2], [2], [1]],
      [expect.stringMatching(/^Rule .* a column that Task lacks/)],
    ]);
    expect((await (await serve(tags(['tasks']), backend(change))).get('/tags')).status).toBe(500);
  },
);

test('any other failure on a crossed entity serves nothing', async () => {
  const app = await serve(
    tags(),
    backend((builder, entity) => (entity === Task ? applyQ(builder, Q({ ownerId: undefined })) : builder)),
  );
  expect((await app.get('/tags?tasks__title=Sign')).status).toBe(500);
});

test.each([
  [UnauthorizedException, 401],
  [ForbiddenException, 403],
])('%p hides the rows of a crossed entity, and refuses a reply that shows them', async (Exception, status) => {
  const refusing = backend((builder, entity) => {
    if (entity === Task) throw new Exception();
    return builder;
  });
  expect(await (await serve(tags(), refusing)).ids('/tags?tasks__title=Dig')).toEqual([]);
  expect((await (await serve(tags(['tasks']), refusing)).get('/tags')).status).toBe(status);
});

test("a built-in backend among them reads the client's parameters for the route's own rows alone", async () => {
  const serializer = new ModelSerializer(Tag, { fields: ['tasks'] });
  const app = await serve(
    ModelController.asView({ path: 'tags', entity: Tag, serializer, searchFields: ['name'] }),
    SearchBackend,
  );
  expect(await app.rows('/tags?search=quiet')).toEqual([{ tasks: [3, 5] }]);
});

test.each([
  ['a Q', (projects) => applyQ(projects, Q({ members__userId: 1 }))],
  ['a join', (projects) => projects.innerJoin('project.members', 'member', 'member.userId = 1')],
])("a restore does not make a backend's %s find deleted rows", async (_, change) => {
  const rule = backend((builder, entity) => (entity === Member ? builder : change(builder)));
  const projects = (backends) =>
    RestoreModelMixin(ModelController).asView({ path: 'projects', entity: Project, backends });
  for (const app of [await serve(projects([]), rule), await serve(projects([rule]))]) {
    await db.dataSource.manager.softDelete(Project, [1, 3]);
    expect([(await app.post('/projects/3/restore')).status, (await app.post('/projects/1/restore')).status]).toEqual([
      404, 200,
    ]);
  }
});
