import { expect, test } from '@jest/globals';
import { Controller, Get, Module, Param, Req, VersioningType } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import {
  Actions,
  type HttpRequest,
  ListCreateController,
  LookupField,
  ModelController,
  ModelSerializer,
  RetrieveController,
  UseSerializer,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { type AppSetup, useDatabase } from '../support/app.js';

@Entity()
class Article {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { nullable: true }) slug: string | null;
  @Column({ select: false, default: 'secret' }) token: string;
}

@Entity()
class Desk {
  @PrimaryGeneratedColumn() id: number;
}

const db = useDatabase([Article, Desk]);
const serializer = new ModelSerializer(Article, { fields: ['id', 'url'], writable: ['slug'] });

function controller(Base: any, path: any, ...decorators: any[]) {
  @Controller(path)
  @UseSerializer(serializer)
  class Articles extends Base {}
  for (const decorate of decorators) decorate(Articles);
  return Articles;
}
const list = (path: any = 'articles', ...decorators) => controller(ListCreateController, path, ...decorators);
const detail = (path: any, ...decorators) => controller(RetrieveController, path, ...decorators);

function handWritten(path: string) {
  @Controller(path)
  class Own {
    @Get(':key') one(@Param('key') key: string) {
      return { id: Number(key) };
    }
  }
  return Own;
}

let created = 0;

/** Creates a row, and gives its address with `ID` and `SLUG` for its values, once it has checked that the row is there. */
async function addressFrom(setup: AppSetup | any[], ...paths: string[]) {
  const app = await db.serve(setup);
  const addresses: string[] = [];
  for (const path of paths.length > 0 ? paths : ['/articles']) {
    const slug = `é/${++created}x`;
    const { body, headers } = await app.post(path, { slug });
    expect([headers.get('location'), (await app.get(body.url)).body.id]).toEqual([body.url, body.id]);
    expect(await app.rows(`${path}?page_size=100`)).toContainEqual(body);
    addresses.push(body.url.replace(app.origin, '').replace(encodeURIComponent(slug), 'SLUG').replace(/\d+$/, 'ID'));
  }
  expect(app.warnings).toEqual([]);
  return addresses.join(' ');
}

test.each<[string, () => any[], string]>([
  ['has another look-up', () => [list(), detail('articles', LookupField('slug'))], '/articles/SLUG'],
  ['has the default look-up', () => [list('articles', LookupField('slug')), detail('articles')], '/articles/ID'],
  ['is on another path', () => [list(), detail('read/article', LookupField({ name: 'slug' }))], '/read/article/SLUG'],
  ['is written by hand', () => [list(), detail('other'), handWritten('articles')], '/articles/ID'],
  ['takes the primary key', () => [list(), detail('a', LookupField('slug')), detail('b')], '/b/ID'],
  ['needs no unknown parameter', () => [list(), detail(':desk'), detail('all/of/them')], '/all/of/them/ID'],
  [
    'serves this entity',
    () => [list(), RetrieveController.asView({ path: 'articles', entity: Desk }), detail('other')],
    '/other/ID',
  ],
])('url and Location lead to the detail route that %s', async (_, controllers, address) => {
  expect(await addressFrom(controllers())).toBe(address);
});

test('an overridden retrieve is found at its own path', async () => {
  @Controller('articles')
  @UseSerializer(serializer)
  class Articles extends ModelController<Article> {
    @Get('by-slug/:slug')
    @LookupField('slug')
    override retrieve(@Req() request: HttpRequest) {
      return super.retrieve(request);
    }
  }
  expect(await addressFrom([Articles])).toBe('/articles/by-slug/SLUG');
});

test("the request's own parameters fill the path, but not the look-up of another row", async () => {
  const controllers = [
    list('sites/:site/drafts'),
    detail('sites/:name/articles'),
    list('sites/:site/articles/:id/replies'),
  ];
  expect(await addressFrom(controllers, '/sites/x/drafts', '/sites/y/articles/0/replies')).toBe(
    '/sites/x/articles/ID /sites/y/articles/ID',
  );
});

test("a link has the global prefix, the module's path and the request's version", async () => {
  @Module({
    controllers: [detail({ path: 'one', version: '1' }), detail({ path: 'two', version: '2' }, LookupField('slug'))],
  })
  class Archive {}
  const setup = {
    controllers: [list({ path: 'articles', version: ['1', '2'] })],
    imports: [Archive, RouterModule.register([{ path: 'archive', module: Archive }])],
    configure: (app) => app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI }),
  };
  expect(await addressFrom(setup, '/api/v1/articles', '/api/v2/articles')).toBe(
    '/api/v1/archive/one/ID /api/v2/archive/two/SLUG',
  );
});

test('a route that is excluded from the global prefix is linked without it', async () => {
  const configure = (app) => app.setGlobalPrefix('api', { exclude: ['a/:id'] });
  expect(await addressFrom({ controllers: [list(), detail('a')], configure }, '/api/articles')).toBe('/a/ID');
});

test.each<[string, () => any[]]>([
  ['there is none', () => [list(), list('drafts')]],
  ['it is removed', () => [controller(ModelController, 'articles', Actions({ retrieve: false }))]],
  ['its look-up is a hidden column', () => [list(), detail('preview', LookupField('token'))]],
])('with no detail route, since %s, there is no Location and one warning', async (_, controllers) => {
  const app = await db.serve(controllers());
  const { status, headers, body } = await app.post('/articles', {});
  expect([status, headers.get('location'), body.url]).toEqual([201, null, `${app.origin}/articles/${body.id}`]);
  expect(app.warnings).toEqual([expect.stringContaining('no detail route was found for Article')]);
});

test("a url of the app's own stays, and needs no route", async () => {
  const own = new ModelSerializer(Article, {
    fields: [{ url: ({ slug }) => `/articles/${slug}` }],
    writable: ['slug'],
  });
  const app = await db.serve([list('articles', UseSerializer(own))]);
  expect([(await app.post('/articles', { slug: 'a' })).headers.get('location'), app.warnings]).toEqual([
    '/articles/a',
    [],
  ]);
});

test('a row whose look-up value is NULL has no address', async () => {
  const { body, headers } = await (
    await db.serve([list(), detail('articles', LookupField('slug'))])
  ).post('/articles', {});
  expect([body.url, headers.get('location')]).toEqual([null, null]);
});
