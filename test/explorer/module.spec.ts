import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module, Param, UseFilters, VersioningType } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  BaseFilterBackend,
  CreateModelMixin,
  CursorPagination,
  FacetFields,
  FilterFields,
  FilterSetBackend,
  GenericController,
  LookupField,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  ReadOnlyModelController,
  SearchBackend,
  SearchFields,
  UsePagination,
  UseSerializer,
} from 'nestjs-filternaut';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { map } from 'rxjs';
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import { type AppSetup, as, useDatabase } from '../support/app.js';

@Entity()
class Shelf {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar') code: string;
}

@Entity()
class Jar {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar') label: string;
  @Column('date', { nullable: true }) filled: string;
  @ManyToOne(() => Shelf) shelf: Shelf;
  @VersionColumn() version: number;
}

const shelf = new ModelSerializer(Shelf, { fields: ['id', { slug: 'code' }], writable: ['code'] });
const jar = new ModelSerializer(Jar, {
  fields: ['id', 'label', 'shelf', 'version'],
  writable: ['label', 'filled', 'shelf'],
});

@Controller('shelves')
@UseSerializer(shelf)
class ShelvesController extends ReadOnlyModelController<Shelf> {}

const database = useDatabase([Shelf, Jar]);
const serve = (setup: AppSetup = {}, options = {}) =>
  database.serve({
    controllers: [ShelvesController],
    imports: [ExplorerModule.forRoot({ guards: [], ...options })],
    ...setup,
  });
const resourcesOf = async (controllers: any[], configure?: AppSetup['configure']) =>
  (await (await serve({ controllers, configure })).get('/explorer/routes')).body.resources;

describe('the module', () => {
  it('needs guards, a plain path and FilternautModule', async () => {
    expect(() => ExplorerModule.forRoot({} as any)).toThrow('needs "guards"');
    expect(() => ExplorerModule.forRoot({ guards: [], path: ':shop/data' })).toThrow("cannot be the explorer's path");
    await expect(serve({ controllers: [], options: null })).rejects.toThrow('needs FilternautModule');
  });

  it('puts the description behind guards, which may inject', async () => {
    @Module({ providers: [{ provide: 'ROLE', useValue: 'staff' }], exports: ['ROLE'] })
    class RolesModule {}
    @Injectable()
    class RoleGuard {
      constructor(@Inject('ROLE') private readonly role: string) {}
      canActivate(context) {
        return context.switchToHttp().getRequest().user?.role === this.role;
      }
    }
    const app = await serve({}, { guards: [RoleGuard], imports: [RolesModule] });
    expect((await app.get('/explorer/routes', as({ role: 'guest' }))).status).toBe(403);
    expect((await app.get('/explorer/routes', as({ role: 'staff' }))).body.resources).toMatchObject([
      { path: '/shelves' },
    ]);
  });

  it('serves the page past a global guard, with no word of the routes, under a strict policy', async () => {
    const app = await serve(
      { configure: (nest) => nest.useGlobalGuards({ canActivate: () => false }) },
      { title: '<b>' },
    );
    const { status, headers, body } = await app.get('/explorer');
    expect([status, (await app.get('/explorer/routes')).status]).toEqual([200, 403]);
    expect(body).not.toMatch(/shelves|<b>/);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  });

  it("is left alone by the app's envelope and by a route that takes any path, and is not in OpenAPI", async () => {
    @Controller()
    class PagesController {
      @Get(':slug')
      page(@Param('slug') slug: string) {
        return slug;
      }
    }
    const envelope = { intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))) };
    const app = await serve({
      controllers: [PagesController],
      configure: (nest) => nest.useGlobalInterceptors(envelope),
    });
    expect((await app.get('/explorer')).body).toContain('<!doctype html>');
    expect((await app.get('/explorer/routes')).body).toEqual({ resources: [] });
    expect(Object.keys(SwaggerModule.createDocument(app.app, new DocumentBuilder().build()).paths)).toEqual([
      '/{slug}',
    ]);
    expect(app.errors).toEqual([]);
  });

  it('is under the global prefix, and in no version', async () => {
    const app = await serve(
      {
        configure: (nest) =>
          nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: ['1', '2'] }),
      },
      { path: '/staff/data/' },
    );
    const page = `${app.origin}/api/staff/data`;
    const [, folder, root] = /data-folder="(.*?)" data-root="(.*?)"/.exec((await app.get(page)).body);
    expect(new URL(root, page).pathname).toBe('/');
    expect((await app.get(new URL(`${folder}routes`, page).href)).body.resources).toMatchObject([
      { id: '/api/v1/shelves', name: '/shelves', version: '1', read: { path: '/api/v1/shelves/:id' } },
      { id: '/api/v2/shelves', name: '/shelves', version: '2', read: { path: '/api/v2/shelves/:id' } },
    ]);
  });
});

describe('the description', () => {
  it.each([
    { type: VersioningType.HEADER, header: 'X-Version' },
    { type: VersioningType.MEDIA_TYPE, key: 'v=' },
  ])('has the headers that reach a version: %j', async (versioning) => {
    const app = await serve({ configure: (nest) => nest.enableVersioning({ ...versioning, defaultVersion: '2' }) });
    const [{ id, path, headers }] = (await app.get('/explorer/routes')).body.resources;
    expect([id, (await app.get(path)).status, (await app.get(path, headers)).status]).toEqual(['/shelves@2', 404, 200]);
  });

  it("sorts a list's parameters into controls, under the names that the app gave them", async () => {
    class QueryBackend extends SearchBackend {
      searchParam = 'q';
    }
    class NearBackend extends BaseFilterBackend {
      filterQueryset = (_request, builder) => builder;
      getParameters = () => [{ name: 'near', schema: { type: 'number' } }];
    }
    @Controller('jars')
    @UseFilters(FilterSetBackend, QueryBackend, OrderingBackend, NearBackend)
    @FilterFields({ shelf: ['in'], filled: ['range', 'isnull'] })
    @FacetFields('shelf')
    @SearchFields('label')
    @OrderingFields('label', 'shelf.code')
    @UsePagination(new CursorPagination({ cursorParam: 'after', pageSize: 5, resultsField: 'items' }))
    @UseSerializer(jar)
    class JarsController extends ReadOnlyModelController<Jar> {}

    const [{ list, links, create }] = await resourcesOf([JarsController, ShelvesController]);
    const link = { resource: '/shelves', field: 'id' };
    expect([links, create]).toEqual([{ shelf: link }, undefined]);
    expect(list).toMatchObject({
      search: 'q',
      ordering: { parameter: 'ordering', names: ['label', 'shelf__code'] },
      paging: { position: ['after'], size: 'page_size', defaultSize: 5, resultsField: 'items' },
      filters: [
        {
          source: 'shelf',
          isFacet: true,
          link,
          lookups: [{ name: 'in', inputs: [{ type: { kind: 'integer', many: 'list' } }] }],
        },
        {
          source: 'filled',
          lookups: [
            { inputs: [{ name: 'filled__range', type: { kind: 'date', many: 'range' } }] },
            { inputs: [{ name: 'filled__isnull', type: { kind: 'boolean' } }] },
          ],
        },
        { source: 'near', lookups: [{ inputs: [{ name: 'near', type: { kind: 'number' } }] }] },
      ],
    });
  });

  it('has the fields of a form, and a handler that replaces an action', async () => {
    @Controller('jars')
    @UseSerializer(jar)
    class JarsController extends ModelController<Jar> {
      checkVersion = true;
      @Get(':jarId')
      find() {
        return {};
      }
    }
    const [{ read, create, update }] = await resourcesOf([JarsController, ShelvesController]);
    expect(read).toEqual({ method: 'GET', path: '/jars/:id' });
    expect(create.fields[0]).toMatchObject({ name: 'label', required: true });
    expect(update).toMatchObject({
      method: 'PATCH',
      fields: [
        { name: 'label', type: { kind: 'text' } },
        { name: 'filled', type: { kind: 'date', nullable: true } },
        { name: 'shelf', type: { kind: 'integer' }, link: { resource: '/shelves' } },
        { name: 'version', isVersion: true, isReadOnly: true },
      ],
    });
  });

  it('finds a row by the field that shows its look-up, and links to it only by its key', async () => {
    @Controller('shelves')
    @LookupField('code')
    class ByCodeController extends ShelvesController {}
    @Controller('jars')
    @UseSerializer(jar)
    class DropBoxController extends CreateModelMixin(GenericController<Jar>) {}

    const [shelves, jars] = await resourcesOf([ByCodeController, DropBoxController]);
    expect(shelves).toMatchObject({ key: [{ parameter: 'code', field: 'slug' }], read: { path: '/shelves/:code' } });
    expect([jars.links, jars.list, jars.create.path]).toEqual([{}, undefined, '/jars']);
  });
});
