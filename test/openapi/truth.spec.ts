// Real replies are validated against the document.
import { expect, test } from '@jest/globals';
import { Controller, Get, Module, Post, Req } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { ApiResponse } from '@nestjs/swagger';
import Ajv from 'ajv';
import {
  AggregateModelMixin,
  Aggregates,
  BulkModelMixin,
  LookupField,
  ModelController,
  ModelSerializer,
  policy,
  Q,
  UseSerializer,
} from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { documentOf } from './document.js';

@Entity()
class Farm {
  @PrimaryColumn('int') id: number;
  @Column('varchar') name: string;
}

@Entity()
class Goat {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { nullable: true }) slug: string;
  @ManyToOne(() => Farm, { nullable: false }) farm: Farm;
}

const db = useDatabase([Farm, Goat], async ({ manager }) => {
  await manager.insert(Farm, [
    { id: 1, name: 'Open' },
    { id: 2, name: 'Hidden' },
  ]);
  await manager.insert(Goat, [
    { id: 1, slug: 'billy', farm: { id: 1 } },
    { id: 2, slug: null, farm: { id: 2 } },
  ]);
});

const fields = ['id', 'url', 'farm', { farmName: 'farm.name' }];
const serializer = new ModelSerializer(Goat, {
  fields,
  writable: ['id', 'slug', 'farm'],
  choosable: true,
  expandable: { farm: ['name'] },
});

/** JSON Schema has no `nullable`. */
const asJsonSchema = (schema) =>
  JSON.parse(JSON.stringify(schema), (_, value) =>
    value?.nullable === true ? { anyOf: [{ ...value, nullable: undefined }, { type: 'null' }] } : value,
  );

test('each reply has a status and a body that the document describes', async () => {
  @Controller('goats')
  @LookupField('slug')
  @Aggregates({ groups: ['farm'] })
  @UseSerializer(serializer)
  class Goats extends AggregateModelMixin(BulkModelMixin(ModelController<Goat>)) {
    @Get('counts') counts() {
      return { goats: 2 };
    }
  }
  const policies = [policy(Farm, { read: () => Q({ id: 1 }) })];
  const { server, operation } = await documentOf(db, 'before init', { controllers: [Goats], options: { policies } });
  const requests: [string, string, number, object?][] = [
    ['GET /goats', '/goats', 200],
    ['GET /goats', '/goats?fields=farm&expand=farm', 200],
    ['GET /goats', '/goats?page=9', 404],
    ['GET /goats', '/goats?fields=horns', 400],
    ['GET /goats/counts', '/goats/counts', 200],
    ['GET /goats/aggregate', '/goats/aggregate?group=farm', 200],
    ['GET /goats/aggregate', '/goats/aggregate?page=9', 404],
    ['GET /goats/{slug}', '/goats/billy?fields=url', 200],
    ['GET /goats/{slug}', '/goats/nanny', 404],
    ['POST /goats', '/goats', 201, { id: 3, farm: 1 }],
    ['POST /goats', '/goats', 409, { id: 3, farm: 1 }],
    ['PATCH /goats/bulk', '/goats/bulk', 200, [{ slug: 'billy' }]],
  ];
  for (const [route, url, status, sent] of requests) {
    const reply = await server.send(route.split(' ')[0], url, sent);
    const schema = operation(route).responses[status]?.content['application/json'].schema ?? false;
    const ajv = new (Ajv as any)({ strict: false, validateFormats: false });
    ajv.validate(asJsonSchema(schema), reply.body);
    expect({ url, status: reply.status, errors: ajv.errors }).toEqual({ url, status, errors: null });
  }
});

test("each operation declares the parameters of the prefix, the module's path and its own", async () => {
  @Controller('farms/:farm/goats')
  @UseSerializer(serializer)
  class Goats extends ModelController<Goat> {
    @Post(':id/milk') milk() {}
  }
  @Module({ controllers: [Goats] })
  class Herd {}
  const { parameters } = await documentOf(db, 'before init', {
    imports: [Herd, RouterModule.register([{ path: ':county', module: Herd }])],
    configure: (app) => app.setGlobalPrefix(':language'),
  });
  const base = '/{language}/{county}/farms/{farm}/goats';
  expect(Object.keys(parameters(`GET ${base}`, 'path'))).toEqual(['language', 'county', 'farm']);
  expect(parameters(`POST ${base}/{id}/milk`, 'path').id.schema).toEqual({ type: 'integer' });
});

test("the empty success that Swagger's CLI plugin adds to an override replaces nothing", async () => {
  @Controller('goats')
  @UseSerializer(serializer)
  class Goats extends ModelController<Goat> {
    @ApiResponse({ status: 200, type: Object }) retrieve(@Req() request) {
      return super.retrieve(request);
    }
    @ApiResponse({ status: 200 }) destroy(@Req() request) {
      return super.destroy(request);
    }
  }
  const { reply, statuses } = await documentOf(db, 'before init', [Goats]);
  expect(reply('GET /goats/{id}')).toEqual(reply('PUT /goats/{id}'));
  expect(statuses('DELETE /goats/{id}').filter((status) => status < '300')).toEqual(['204']);
});
