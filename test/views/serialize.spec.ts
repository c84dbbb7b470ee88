import { Controller, Get, Req, UseFilters } from '@nestjs/common';
import { beforeEach, expect, test } from '@jest/globals';
import {
  applyQ,
  BulkModelMixin,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  Q,
  RestoreModelMixin,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Project, storeWorkspace, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);
beforeEach(() => storeWorkspace(db.dataSource));

let given: any[];
let contexts: number;

@Controller('projects')
@UseFilters(OrderingBackend)
@OrderingFields('id')
@UseSerializer(new ModelSerializer(Project, { fields: ['id', 'name', 'tasks.tags.name'], writable: ['id', 'name'] }))
class Projects extends BulkModelMixin(RestoreModelMixin(ModelController<Project>)) {
  async serialize(request, project) {
    given.push([project.constructor, project.tasks.every(({ tags }) => Array.isArray(tags))]);
    return { ...((await super.serialize(request, project)) as object), name: '***' };
  }
  getSerializerContext(request) {
    contexts++;
    return super.getSerializerContext(request);
  }
  @Get(':id/later') async later(@Req() request) {
    const { id } = await this.getObject(request);
    return applyQ(await this.getQueryset(request), Q({ id__gt: id }));
  }
}

beforeEach(() => void ([given, contexts] = [[], 0]));

test.each([
  ['GET', '', undefined, 3],
  ['GET', '/1', undefined, 1],
  ['GET', '/1/later', undefined, 2],
  ['POST', '', { id: 9, name: 'x' }, 1],
  ['PUT', '/1', { name: 'x' }, 1],
  ['PATCH', '/1', {}, 1],
  ['POST', '/1/restore', undefined, 1],
  ['POST', '/bulk', [8, 9].map((id) => ({ id, name: 'x' })), 2],
  ['PATCH', '/bulk', [{ id: 1 }, { id: 2 }], 2],
])(
  '%s /projects%s gives an override of serialize each entity, with its relations',
  async (method, path, body, count) => {
    const reply = (await (await db.serve([Projects])).send(method, `/projects${path}`, body)).body;
    expect([reply.results ?? reply].flat().map(({ name }) => name)).toEqual(Array(count).fill('***'));
    expect([given, contexts]).toEqual([Array(count).fill([Project, true]), 1]);
  },
);

test('an override runs no query for each row', async () => {
  const app = await db.serve([Projects]);
  db.queries.length = 0;
  expect([(await app.rows('/projects')).length, db.queries.length]).toEqual([3, 4]);
});

test('a list that a handler returns after getObject runs the backends that are for lists only', async () => {
  expect(await (await db.serve([Projects])).ids('/projects/1/later?ordering=-id')).toEqual([3, 2]);
});
