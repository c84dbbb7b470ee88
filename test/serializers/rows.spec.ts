import { ClassSerializerInterceptor, Controller, Get, SerializeOptions, UseInterceptors } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { beforeEach, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  CursorPagination,
  LimitOffsetPagination,
  ModelController,
  ModelSerializer,
  PageNumberPagination,
  RestoreModelMixin,
  UseSerializer,
} from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { Member, MEMBERS, storeMembers } from '../support/members.js';

const db = useDatabase(MEMBERS);
beforeEach(() => storeMembers(db.dataSource));

const view = (options = {}) => ModelController.asView({ path: 'm', entity: Member, ...options });
const showing = (...fields) => view({ serializer: new ModelSerializer(Member, { fields }) });
const writing = new ModelSerializer(Member, { fields: ['id'], writable: ['id', 'name'] });

// It reads the row through another connection, which finds a write only once that is committed.
const toDto = async (member: Member, { request }) => {
  const stored = await db.dataSource.manager.findOneByOrFail(Member, { id: member.id });
  return { label: stored.name, club: member.club?.id, by: request.method, whole: member instanceof Member };
};

@Controller('m')
@UseSerializer(toDto)
@UseSerializer(writing)
class Members extends BulkModelMixin(RestoreModelMixin(ModelController<Member>)) {
  async getQueryset(request) {
    const builder = await super.getQueryset(request);
    return builder.leftJoinAndSelect(`${builder.alias}.club`, 'club');
  }
  @Get('ids') @UseSerializer(writing) ids() {
    return this.repository.createQueryBuilder('m');
  }
}

test.each([
  ['GET', '?page_size=1', undefined, 'Annabel', 1],
  ['GET', '/1', undefined, 'Annabel', 1],
  ['POST', '', { id: 9, name: 'x' }, 'x', undefined],
  ['PUT', '/1', { name: 'x' }, 'x', 1],
  ['PATCH', '/1', { name: 'x' }, 'x', 1],
  ['POST', '/1/restore', undefined, 'Annabel', 1],
  ['POST', '/bulk', [{ id: 9, name: 'x' }], 'x', undefined],
  ['PATCH', '/bulk', [{ id: 1, name: 'x' }], 'x', 1],
])('a function shapes %s /m%s, and a ModelSerializer beside it is written', async (by, path, sent, label, club) => {
  const { body } = await (await db.serve([Members])).send(by, `/m${path}`, sent);
  expect([body.results ?? body].flat()).toEqual([{ label, club, by, whole: true }]);
});

test("a handler's ModelSerializer replaces the class's function", async () => {
  expect(await (await db.serve([Members])).rows('/m/ids')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});

test('a function shapes the page of a plain handler', async () => {
  @Controller('m')
  class Plain {
    @Get() @UseSerializer((member: Member) => member.id * 2) list() {
      return db.dataSource.manager.createQueryBuilder(Member, 'm');
    }
  }
  expect(await (await db.serve([Plain])).rows('/m')).toEqual([2, 4, 6]);
});

test('asView takes a function, and getSerializer makes its fields writable', async () => {
  @Controller('m')
  class Writes extends view({ serializer: ({ name }) => ({ label: name }) }) {
    getSerializer() {
      return writing;
    }
  }
  expect((await (await db.serve([Writes])).patch('/m/1', { name: 'x' })).body).toEqual({ label: 'x' });
});

test('a class is not taken for a function', () => {
  expect(() => UseSerializer(Member as never)).toThrow('or a function');
});

const profile = { city: 'Oslo', badge: 'b', bank: { name: 'n' } };

test.each([
  ['an embedded entity', showing('profile'), { profile }],
  ['a column that is named', showing('password', 'profile.pin'), { password: 'secret', profile: { pin: 'p' } }],
  [
    'a column named after its embedded entity',
    showing('profile', 'profile.pin'),
    { profile: { ...profile, pin: 'p' } },
  ],
  [
    'a column named before its embedded entity',
    showing('profile.pin', 'profile'),
    { profile: { ...profile, pin: 'p' } },
  ],
  ['a function field', showing({ own: (member) => member.profile }), { own: profile }],
  ['a serializer function', view({ serializer: (member) => ({ own: [member.profile] }) }), { own: [profile] }],
])('@Exclude and %s', async (_, controller, row) => {
  expect((await (await db.serve([controller])).get('/m/1')).body).toEqual(row);
});

const intercepting = (options) => (app) =>
  app.useGlobalInterceptors(new ClassSerializerInterceptor(new Reflector(), options));

test('OpenAPI leaves an excluded column out where replies do', async () => {
  const described = async (controller, configure?) => {
    const { app } = await db.serve({ controllers: [controller], configure });
    const { components }: any = SwaggerModule.createDocument(app, new DocumentBuilder().build());
    return components.schemas.Member.properties;
  };
  expect(Object.keys((await described(showing('profile'))).profile.properties).sort()).toEqual([
    'badge',
    'bank',
    'city',
  ]);
  expect(await described(view())).toHaveProperty('password');
  expect(await described(view(), intercepting({}))).not.toHaveProperty('password');
});

test.each([{ strategy: 'excludeAll' as const }, { excludeExtraneousValues: true }])(
  'replies survive ClassSerializerInterceptor with %j',
  async (options) => {
    const controllers = [showing('name', 'extra', 'profile', 'club.id')];
    const plain = await db.serve({ controllers, options: { links: 'relative' } });
    const strict = await db.serve({ controllers, options: { links: 'relative' }, configure: intercepting(options) });
    for (const path of ['/m?page_size=2', '/m/1']) {
      expect(JSON.stringify((await plain.get(path)).body)).toContain('"name":"Annabel"');
      expect(JSON.stringify((await strict.get(path)).body)).toBe(JSON.stringify((await plain.get(path)).body));
    }

    @Controller('m')
    @UseInterceptors(ClassSerializerInterceptor)
    @SerializeOptions(options)
    class Entities {
      @Get() list() {
        return db.dataSource.manager.createQueryBuilder(Member, 'm').where('m.id = 1');
      }
    }
    const { body } = await (await db.serve([Entities])).get('/m');
    expect(body).toEqual({ count: 1, next: null, previous: null, results: [{ id: 1, name: 'Annabel' }] });
  },
);

test.each([
  [PageNumberPagination, {}, '?page=2', { page: 2, pageSize: 2, pageCount: 2, rows: 1 }],
  [PageNumberPagination, {}, '?page=last', { page: 2, pageSize: 2, pageCount: 2, rows: 1 }],
  [PageNumberPagination, { count: 'none' }, '', { page: 1, pageSize: 2, pageCount: null, rows: 2 }],
  [PageNumberPagination, { pastEnd: 'empty' }, '?page=7', { page: 7, pageSize: 2, pageCount: 2, rows: 0 }],
  [LimitOffsetPagination, {}, '?limit=1', { pageSize: 1, rows: 1 }],
  [CursorPagination, {}, '', { pageSize: 2, rows: 2 }],
])('an envelope of %p with %j at "%s" has the numbers and the request', async (Style: any, options, query, numbers) => {
  class Envelope extends Style {
    getPaginatedResponse({ page, pageSize, pageCount, results }, request) {
      return { page, pageSize, pageCount, rows: results.length, url: request.url };
    }
  }
  const app = await db.serve([view({ pagination: new (Envelope as any)({ pageSize: 2, ...options }) })]);
  expect((await app.get(`/m${query}`)).body).toEqual({ ...numbers, url: `/m${query}` });
});

test("a page's numbers are not spread or compared, unless the app assigns one", async () => {
  const page = await new PageNumberPagination().paginateArray(['a']);
  const released = { count: 1, next: null, previous: null, results: ['a'] };
  expect([page, { ...page }]).toStrictEqual([released, released]);
  expect({ ...Object.assign(page, { page: 5 }) }).toEqual({ ...released, page: 5 });
});
