import { Controller, Get, Query, Req, UseFilters, ValidationPipe } from '@nestjs/common';
import { beforeEach, describe, expect, test } from '@jest/globals';
import { IsOptional, IsString, MinLength } from 'class-validator';
import {
  BulkModelMixin,
  CharField,
  FilterFields,
  FilterSetBackend,
  ListController,
  ModelController,
  ModelSerializer,
  UseSerializer,
} from 'nestjs-filternaut';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';
import { Member, MEMBERS, storeMembers } from '../support/members.js';

const db = useDatabase(MEMBERS);
beforeEach(() => storeMembers(db.dataSource));

function serve(options) {
  @Controller('m')
  @UseSerializer(new ModelSerializer(Member, { fields: ['name'], ...options }))
  class Members extends BulkModelMixin(ModelController<Member>) {}
  return db.serve([Members]);
}
const stored = (id) => db.dataSource.manager.findOneOrFail(Member, { where: { id }, relations: { club: true } });

class MemberDto {
  @MinLength(6) name!: string;
  @MinLength(6) password!: string;
}

describe.each([
  ['a DTO', MemberDto],
  ['a schema', z.object({ name: z.string().min(6), password: z.string().min(6) })],
])('%s', (_, input) => {
  test.each(['name', { name: { field: new CharField() } }])('sees trimmed text', async (name) => {
    const app = await serve({ input, writable: [name] });
    expect(Object.keys((await app.patch('/m/1', { name: 'a     ' })).body.errors)).toEqual(['name']);
    expect((await app.patch('/m/1', { name: ' abcdef ' })).body).toEqual({ name: 'abcdef' });
  });

  test('sees the stored value untrimmed', async () => {
    expect((await (await serve({ input })).patch('/m/2', { name: ' Bo    ' })).body).toEqual({ name: ' Bo    ' });
  });

  test('sees a password as it was typed', async () => {
    const field = new CharField({ trim: false, normalize: false });
    await (await serve({ input, writable: [{ password: { field } }] })).patch('/m/1', { password: ' e\u0301    ' });
    expect((await stored(1)).password).toBe(' e\u0301    ');
  });
});

test("a relation's own field sees the raw value", async () => {
  const field = z.object({ id: z.number() }).transform(({ id }) => id);
  const app = await serve({ fields: ['club'], writable: [{ club: { field } }] });
  expect((await app.patch('/m/1', { club: { id: 2 } })).body).toEqual({ club: 2 });
  expect((await app.patch('/m/1', { club: { id: 7 } })).body.errors).toEqual({
    club: ['There is no row with the id 7.'],
  });
});

test('a PATCH under a refined schema accepts the stored values, and the refinement still holds', async () => {
  const input = z
    .object({
      name: z.string().min(8),
      repeated: z.string(),
      fee: z.number(),
      cap: z.number().nullable(),
      profile: z.object({ city: z.string(), badge: z.string() }),
    })
    .refine(({ fee, cap }) => cap === null || fee <= cap, { path: ['fee'], message: 'Over the cap.' });
  const app = await serve({ input });
  expect((await app.patch('/m/1', { profile: { city: 'Rome' } })).status).toBe(200);
  expect((await app.patch('/m/1', { cap: 1 })).body.errors).toEqual({ fee: ['Over the cap.'] });
  expect((await app.patch('/m/1', { name: 'Annabe' })).status).toBe(400);
  expect((await app.patch('/m/1', { cap: 2 })).status).toBe(200);
  expect(await stored(1)).toMatchObject({ name: 'Annabel', cap: 2, profile: { city: 'Rome', badge: 'b' } });
});

test("unknownFields: 'refuse' names each unknown key, and ignores what is shown", async () => {
  const app = await serve({
    fields: ['name', 'fee', 'profile', 'club.id'],
    writable: ['name', 'extra', 'profile.city'],
    unknownFields: 'refuse',
  });
  expect((await app.put('/m/1', { ...(await app.get('/m/1')).body, extra: { any: 1 } })).status).toBe(200);
  expect((await app.patch('/m/1', { id: 1, nme: 'x', profile: { cty: 'x' } })).body.errors).toEqual({
    id: ['Unknown field.'],
    nme: ['Unknown field. Did you mean "name"?'],
    'profile.cty': ['Unknown field. Did you mean "city"?'],
  });
  const { body } = await app.patch('/m/bulk', [{ id: 1 }, { id: 2, password: 'x' }]);
  expect(body.errors).toEqual({ '1.password': ['Unknown field.'] });
});

test('a writable @RelationId stops the boot, and names its relation', async () => {
  await expect(serve({ writable: ['clubId'] })).rejects.toThrow('Make the relation writable instead: "club"');
});

class Options {
  @IsOptional() @IsString() note?: string;
}
let seen;

@Controller('m')
@UseFilters(FilterSetBackend)
@FilterFields({ id: ['exact', 'in'] })
class Plain {
  @Get() list(@Query() options: Options, @Req() request) {
    seen = [{ ...options }, Object.keys(request.query)];
    return db.dataSource.manager.createQueryBuilder(Member, 'm');
  }
}

@Controller('m')
@UseFilters(FilterSetBackend)
@FilterFields({ id: ['exact', 'in'] })
@UseSerializer(new ModelSerializer(Member, { fields: ['id'] }))
class Generic extends ListController<Member> {
  list(@Req() request, @Query() options?: Options) {
    seen = [{ ...options }, Object.keys(request.query)];
    return super.list(request);
  }
}

describe.each([Plain, Generic])("a handler's own query DTO on %p", (controller) => {
  test('works beside the parameters of the library under forbidNonWhitelisted', async () => {
    const configure = (app) => app.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true }));
    const app = await db.serve({ controllers: [controller], configure });
    expect(await app.ids('/m?note=x&id__in=2,3&page_size=1')).toEqual([2]);
    expect(seen).toEqual([{ note: 'x' }, ['note', 'id__in', 'page_size']]);
    for (const [query, key] of [
      ['nobody=1', 'nobody'],
      ['note=a&note=b', 'note'],
    ]) {
      const { status, body } = await app.get(`/m?page=1&${query}`);
      expect([status, body.message]).toEqual([400, [expect.stringContaining(key)]]);
    }
  });

  test('has known keys under strict, and is given the whole query without such a pipe', async () => {
    const app = await db.serve({ controllers: [controller], options: { strict: true } });
    expect(await app.ids('/m?note=x&id=2')).toEqual([2]);
    expect(seen[0]).toEqual({ note: 'x', id: '2' });
    expect((await app.get('/m?nte=x')).body.errors).toEqual({ nte: ['Unknown parameter. Did you mean "note"?'] });
  });
});
