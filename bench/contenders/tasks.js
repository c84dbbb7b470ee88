// The schema and the two contenders of the part `tenants`. Both read the tenant from a header.
import { Headers } from '@nestjs/common';
import { DataSource, EntitySchema } from 'typeorm';
import { FilternautModule, ListController, ModelSerializer, policy, Q } from '../build/lib/index.js';
import { controllerOf } from '../support/app.js';

export const TENANT_HEADER = 'x-tenant-id';

const owned = { id: { type: 'int', primary: true }, tenantId: { type: 'int' } };

export const Project = new EntitySchema({
  name: 'project',
  columns: { ...owned, name: { type: 'varchar', length: 100 } },
  indices: [{ columns: ['tenantId', 'id'] }],
});

export const Task = new EntitySchema({
  name: 'task',
  columns: { ...owned, title: { type: 'varchar', length: 200 }, projectId: { type: 'int' } },
  relations: {
    project: { type: 'many-to-one', target: 'project', joinColumn: { name: 'projectId' }, nullable: false },
  },
  indices: [{ columns: ['tenantId', 'id'] }, { columns: ['projectId'] }],
});

const read = (request) => Q({ tenantId: Number(request.headers[TENANT_HEADER]) });

export const ours = {
  name: 'ours',
  module: ({ dataSource }) => ({
    imports: [FilternautModule.forRoot({ policies: [policy(Task, { read }), policy(Project, { read })] })],
    providers: [{ provide: DataSource, useValue: dataSource }],
    controllers: [
      ListController.asView({
        path: 'tasks',
        entity: Task,
        serializer: new ModelSerializer(Task, { fields: ['id', 'title', 'project.id', 'project.name'] }),
      }),
    ],
  }),
};

const PAGE = `
  SELECT t.id, t.title, p.id AS "projectId", p.name
  FROM (SELECT id, title, "projectId" FROM task WHERE "tenantId" = ? ORDER BY id LIMIT 20) t
  LEFT JOIN project p ON p.id = t."projectId" AND p."tenantId" = ?
  ORDER BY t.id`;
const COUNT = 'SELECT COUNT(*) AS count FROM task WHERE "tenantId" = ?';

const nested = ({ id, title, projectId, name }) => ({ id, title, project: projectId && { id: projectId, name } });

export const raw = {
  name: 'raw',
  module({ bare }) {
    const [page, total] = [bare(PAGE), bare(COUNT)];
    async function list(tenant) {
      const [rows, [{ count }]] = await Promise.all([page([+tenant, +tenant]), total([+tenant])]);
      return { count: Number(count), results: rows.map(nested) };
    }
    return { controllers: [controllerOf('tasks', Headers(TENANT_HEADER), list)] };
  },
};
