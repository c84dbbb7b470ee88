// Where the library meets Nest's other features, and HTTP's conditional requests.
import { beforeEach, expect, test } from '@jest/globals';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Scope,
  SerializeOptions,
  UseFilters,
  UseGuards,
  UseInterceptors,
  Version,
  VersioningType,
} from '@nestjs/common';
import { ContextIdFactory, NestFactory, REQUEST, RouterModule } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { Exclude, Expose } from 'class-transformer';
import {
  BulkModelMixin,
  CharFilter,
  CsvRenderer,
  CursorPagination,
  FacetFields,
  FilternautBackend,
  FilternautFilters,
  FilternautModule,
  GenericController,
  IsAuthenticated,
  ListController,
  LookupField,
  ModelController,
  ModelSerializer,
  MultipleModelMixin,
  PermissionsGuard,
  policy,
  Q,
  UsePagination,
  UsePermissions,
  UseRenderers,
  UseSerializer,
} from 'nestjs-filternaut';
import { Column, DataSource, Entity, PrimaryColumn, ViewColumn, ViewEntity } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { openDatabase } from '../support/database.js';

class Lock {
  @Column('varchar', { default: 'brass' }) metal: string;
  @Expose({ groups: ['porter'] }) @Column('int', { default: 7 }) code: number;
}

@Entity()
class Room {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 20 }) name: string;
  @Exclude() @Column('int', { default: 1234 }) pin: number;
  @Column(() => Lock) door: Lock;
}

@ViewEntity({ expression: 'SELECT name, pin FROM room' })
class Sign {
  @ViewColumn() name: string;
  @ViewColumn() pin: number;
}

const db = useDatabase([Room, Sign]);
const serializer = new ModelSerializer(Room, { fields: ['id', 'name'], writable: ['id', 'name'] });
const rooms = (options = {}, base: any = ModelController) =>
  base.asView({ path: 'rooms', entity: Room, serializer, ...options });
const names = async () => (await db.dataSource.manager.find(Room, { order: { id: 'ASC' } })).map(({ name }) => name);
const passing = { intercept: (_, next) => next.handle() };

beforeEach(async () => {
  await db.dataSource.query('DELETE FROM room');
  await db.dataSource.manager.insert(Room, { id: 1, name: 'hall' });
});

test('PermissionsGuard refuses a caller before an interceptor runs, and asks each permission once', async () => {
  const steps: string[] = [];
  const controller = rooms({ permissions: [{ hasPermission: () => steps.push('permission') > 0 }, IsAuthenticated] });
  UseGuards(PermissionsGuard)(controller);
  UseInterceptors({ intercept: (_, next) => (steps.push('interceptor'), next.handle()) })(controller);
  const app = await db.serve([controller]);
  expect([(await app.get('/rooms')).status, steps.splice(0)]).toEqual([401, ['permission']]);
  expect([(await app.get('/rooms', as({ id: 1 }))).status, steps]).toEqual([200, ['permission', 'interceptor']]);
});

test('one controller class in two modules has the permission of each', async () => {
  @Injectable()
  class IsOpen {
    constructor(@Inject('OPEN') private readonly isOpen: boolean) {}
    hasPermission = () => this.isOpen;
  }
  const controller = rooms({ permissions: [IsOpen] });
  @Module({ controllers: [controller], providers: [{ provide: 'OPEN', useValue: false }] })
  class Closed {}
  @Module({ controllers: [controller], providers: [{ provide: 'OPEN', useValue: true }] })
  class Open {}
  const routes = RouterModule.register([
    { path: 'closed', module: Closed },
    { path: 'open', module: Open },
  ]);
  const app = await db.serve({ imports: [Closed, Open, routes] });
  expect([(await app.patch('/closed/rooms/1', { name: 'no' })).status, await names()]).toEqual([403, ['hall']]);
  expect([(await app.patch('/open/rooms/1', { name: 'yes' })).status, await names()]).toEqual([200, ['yes']]);
});

test('an export hides what @Exclude hides in an entity that serialize returns', async () => {
  const controller = rooms({ renderers: [new CsvRenderer()] });
  controller.prototype.serialize = (_, room) => room;
  expect((await (await db.serve([controller])).get('/rooms?format=csv')).body).toBe(
    'id,name,door.metal\r\n1,hall,brass\r\n',
  );
});

test('a column that is exposed to a group is shown only on a route that has the group', async () => {
  const withDoor = (path) => rooms({ path, serializer: new ModelSerializer(Room, { fields: ['door'] }) });
  const [open, porters] = [withDoor('open'), withDoor('porters')];
  UseInterceptors(ClassSerializerInterceptor)(porters);
  SerializeOptions({ groups: ['porter'] })(porters);
  const app = await db.serve([open, porters]);
  expect([(await app.get('/open/1')).body, (await app.get('/porters/1')).body]).toEqual([
    { door: { metal: 'brass' } },
    { door: { metal: 'brass', code: 7 } },
  ]);
});

test('data sources that share a result cache each get their own rows', async () => {
  const entries = new Map();
  const provider = () => ({
    ...Object.fromEntries(['connect', 'disconnect', 'synchronize', 'isExpired'].map((name) => [name, () => undefined])),
    getFromCache: async ({ query }) => entries.get(query),
    storeInCache: async (entry) => void entries.set(entry.query, entry),
  });
  const tenants = [
    await openDatabase([Room], { cache: { provider } }),
    await openDatabase([Room], { cache: { provider } }),
  ];
  try {
    for (const [id, { dataSource }] of tenants.entries()) await dataSource.manager.insert(Room, { id, name: 'own' });
    @Controller('rooms')
    @UseSerializer(serializer)
    class Rooms extends ListController<Room> {
      async getQueryset(request) {
        return (await super.getQueryset(request)).cache(true);
      }
    }
    const app = await db.serve({
      controllers: [Rooms],
      options: { manager: ({ user }: any) => tenants[user.tenant].dataSource.manager },
    });
    expect([await app.ids('/rooms', as({ tenant: 0 })), await app.ids('/rooms', as({ tenant: 1 }))]).toEqual([
      [0],
      [1],
    ]);
    expect(entries.size).toBe(2);
  } finally {
    for (const tenant of tenants) await tenant.close();
  }
});

test.each([
  ['hidden', { read: () => Q({ id: 2 }) }, 404],
  ['not writable', { read: true, write: () => Q({ id: 2 }) }, 403],
])(
  "a row that is %s is refused before the body and the tag are judged, with the app's own getObject",
  async (_, rules, status) => {
    const controller = rooms();
    controller.prototype.getObject = () => db.dataSource.manager.findOneBy(Room, { id: 1 });
    const app = await db.serve({
      controllers: [controller],
      options: { policies: [policy(Room, rules)], ownEtags: false },
    });
    expect((await app.patch('/rooms/1', { name: null })).status).toBe(status);
    expect((await app.patch('/rooms/1', { name: 'new' }, { 'if-match': '"old"' })).status).toBe(status);
    expect(await names()).toEqual(['hall']);
  },
);

test('a list of MultipleModelMixin that has no serializer asks getSerializer', async () => {
  @Controller('all')
  @UsePagination(null)
  class All extends MultipleModelMixin(GenericController<Room>) {
    getSerializer() {
      return new ModelSerializer(Room, { fields: ['id'] });
    }
    getQuerylist() {
      const queryset = db.dataSource.createQueryBuilder(Room, 'room');
      return { asks: { queryset }, own: { queryset, serializer } };
    }
  }
  expect((await (await db.serve([All])).get('/all')).body).toEqual({
    asks: [{ id: 1 }],
    own: [{ id: 1, name: 'hall' }],
  });
});

test("a key that is another route's address is refused, from a body or from a hook", async () => {
  @Controller('rooms')
  @LookupField('name')
  @UseSerializer(serializer)
  class Rooms extends BulkModelMixin(ModelController<Room>) {
    @Get('free') free() {
      return [];
    }
    preSave(_, room) {
      room.name = room.name.replace('!', '');
    }
  }
  const app = await db.serve([Rooms]);
  for (const name of ['bulk', 'Bulk', 'free', 'bulk!']) {
    const errors = { name: [expect.stringContaining('is the address of another route')] };
    expect((await app.post('/rooms', { id: 2, name })).body.errors).toEqual(errors);
    expect((await app.patch('/rooms/hall', { name })).body.errors).toEqual(errors);
  }
  expect((await app.post('/rooms', { id: 2, name: 'aggregate' })).status).toBe(201);
  expect(await names()).toEqual(['hall', 'aggregate']);
});

test('a cursor over a view with no primary key stops the boot, unless every column is shown', async () => {
  const signs = (fields) => [
    ListController.asView({
      path: 'signs',
      entity: Sign,
      pagination: new CursorPagination(),
      serializer: new ModelSerializer(Sign, { fields }),
    }),
  ];
  await expect(db.serve(signs(['name']))).rejects.toThrow(/"pin".*@PrimaryColumn/);
  expect(await (await db.serve(signs(['name', 'pin']))).rows('/signs')).toEqual([{ name: 'hall', pin: 1234 }]);
});

test('a write with If-None-Match is a 412 if the row exists, or has that tag', async () => {
  const app = await db.serve([rooms({ putAsCreate: true })]);
  const put = async (id, tag) => (await app.put(`/rooms/${id}`, { id, name: 'new' }, { 'if-none-match': tag })).status;
  const tag = (await app.get('/rooms/1')).headers.get('etag');
  expect([await put(1, '*'), await put(1, tag), await put(2, '*'), await names()]).toEqual([
    412,
    412,
    201,
    ['hall', 'new'],
  ]);
  expect(await put(1, '"other"')).toBe(200);
});

test('If-None-Match knows a tag that a proxy has marked', async () => {
  const app = await db.serve([rooms()]);
  const tag = (await app.get('/rooms/1')).headers.get('etag');
  expect((await app.get('/rooms/1', { 'if-none-match': tag.replace(/"$/, '-gzip"') })).status).toBe(304);
});

test.each([
  [false, [passing], 412, 0],
  [true, [], 200, 0],
  [undefined, [], 412, 0],
  [undefined, [passing], 200, 1],
])(
  'with ownEtags %s and the interceptors %j, an unknown If-Match is a %i',
  async (ownEtags, interceptors, status, warnings) => {
    const app = await db.serve({
      controllers: [rooms()],
      options: { ownEtags },
      configure: (nest) => nest.useGlobalInterceptors(...interceptors),
    });
    for (const name of ['a', 'b']) {
      expect((await app.patch('/rooms/1', { name }, { 'if-match': '"v1"' })).status).toBe(status);
    }
    expect(await names()).toEqual([status === 200 ? 'b' : 'hall']);
    expect(app.warnings.filter((text) => text.includes('"ownEtags"'))).toHaveLength(warnings);
  },
);

test('a facet whose filter the request lacks is a 400, and only if it is asked for', async () => {
  @Controller('rooms')
  @UseFilters(FilternautBackend)
  @FacetFields('name')
  @UseRenderers()
  @UseSerializer(serializer)
  class Rooms extends ListController<Room> {
    @FilternautFilters() filters({ user }) {
      return [new CharFilter(user ? 'name' : 'id')];
    }
  }
  const app = await db.serve([Rooms]);
  expect((await app.get('/rooms?facets=name', as({}))).body.facets).toEqual({ name: [{ value: 'hall', count: 1 }] });
  expect([(await app.get('/rooms?facets=name')).status, (await app.get('/rooms')).status]).toEqual([400, 200]);
});

const rootWith = (controllers, providers = []) => ({
  module: class Root {},
  imports: [FilternautModule.forRoot()],
  controllers,
  providers: [{ provide: DataSource, useFactory: () => db.dataSource }, ...providers],
});

test('a second app that is made before the first starts leaves its versioned routes', async () => {
  @Controller({ path: 'rooms', version: ['1', '2'] })
  @UseSerializer(serializer)
  class Rooms extends ListController<Room> {
    @Get() @Version('2') newer() {
      return [];
    }
  }
  const app = await db.serve({
    controllers: [Rooms],
    async configure(nest) {
      nest.enableVersioning({ type: VersioningType.URI });
      await (await NestFactory.createApplicationContext(rootWith([Rooms]), { logger: false })).close();
    },
  });
  expect([await app.ids('/v1/rooms'), await app.ids('/v2/rooms')]).toEqual([[1], []]);
});

test('a preview has the generic routes in its document', async () => {
  const app = await NestFactory.create(rootWith([rooms()]), { preview: true, logger: false, abortOnError: false });
  expect(Object.keys(SwaggerModule.createDocument(app, new DocumentBuilder().build()).paths)).toEqual([
    '/rooms',
    '/rooms/{id}',
  ]);
});

test('overrideGuard replaces a guard that is also a provider, on a PUT that creates', async () => {
  @Injectable()
  class Closed {
    canActivate() {
      return false;
    }
  }
  const controller = rooms({ putAsCreate: true });
  UseGuards(Closed)(controller);
  const module = await Test.createTestingModule({ imports: [rootWith([controller], [Closed])] })
    .overrideGuard(Closed)
    .useValue({ canActivate: () => true })
    .compile();
  const app = module.createNestApplication({ logger: false, forceCloseConnections: true });
  await app.listen(0, '127.0.0.1');
  const init = { method: 'PUT', body: '{"name":"new"}', headers: { 'content-type': 'application/json' } };
  const { status } = await fetch(`${await app.getUrl()}/rooms/2`, init).finally(() => app.close());
  expect(status).toBe(201);
});

test('a request-scoped permission of a durable controller is given the request', async () => {
  const tree = ContextIdFactory.create();
  ContextIdFactory.apply({
    attach: (id) => ({ resolve: ({ isTreeDurable }) => (isTreeDurable ? tree : id), payload: { tenant: 1 } }),
  });
  @Injectable({ scope: Scope.REQUEST })
  class HasUser {
    constructor(@Inject(REQUEST) private readonly request: any) {}
    hasPermission() {
      return Boolean(this.request.user);
    }
  }
  @Controller({ path: 'rooms', scope: Scope.REQUEST, durable: true })
  @UsePermissions(HasUser)
  @UseSerializer(serializer)
  class Rooms extends ListController<Room> {}
  try {
    const app = await db.serve({ controllers: [Rooms], providers: [HasUser] });
    expect([(await app.get('/rooms', as({}))).status, (await app.get('/rooms')).status]).toEqual([200, 403]);
  } finally {
    ContextIdFactory.apply(undefined);
  }
});
