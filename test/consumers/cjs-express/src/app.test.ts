import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { AppModule } from './app.module';

let app: INestApplication;

beforeAll(async () => {
  app = (await Test.createTestingModule({ imports: [AppModule] }).compile()).createNestApplication();
  await app.listen(0, '127.0.0.1');
});

afterAll(() => app.close());

it('serves a filtered page of the rows that were posted', async () => {
  const planets = `${await app.getUrl()}/planets`;
  const headers = { 'content-type': 'application/json', 'x-user': 'ada' };
  for (const [moons, name] of ['Venus', 'Earth', 'Mars'].entries()) {
    const { status } = await fetch(planets, { method: 'POST', headers, body: JSON.stringify({ name, moons }) });
    expect(status).toBe(201);
  }

  const page = await fetch(`${planets}?moons__gte=1&ordering=-name&page_size=1`);
  expect(await page.json()).toEqual({
    count: 2,
    next: `${planets}?moons__gte=1&ordering=-name&page_size=1&page=2`,
    previous: null,
    results: [{ id: 3, name: 'Mars', addedBy: 'ada' }],
  });
  expect((await fetch(`${planets}?moons__gte=many`)).status).toBe(400);
});

it('serves the explorer, with its script and its description', async () => {
  const page = `${await app.getUrl()}/explorer`;
  const [, source] = /<script[^>]* src="(.+?)"/.exec(await (await fetch(page)).text())!;
  expect(await (await fetch(new URL(source, page))).text()).toContain('Copy curl');
  expect(await (await fetch(`${page}/routes`)).json()).toMatchObject({ resources: [{ path: '/planets' }] });
});

it('documents the list', () => {
  const { paths } = SwaggerModule.createDocument(app, new DocumentBuilder().build());
  expect(paths['/planets'].get?.parameters).toMatchObject(
    ['moons', 'ordering', 'page', 'page_size'].map((name) => ({ name })),
  );
});
