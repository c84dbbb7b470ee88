import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { DataSource } from 'typeorm';
import { AppModule, Planet } from './app.module.js';

test('has no @nestjs/swagger', () => {
  assert.throws(() => import.meta.resolve('@nestjs/swagger'), { code: 'ERR_MODULE_NOT_FOUND' });
});

test('serves a filtered page', async (context) => {
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: ['error'] });
  context.after(() => app.close());
  await app.get(DataSource).manager.save(Planet, [
    { name: 'Venus', moons: 0 },
    { name: 'Earth', moons: 1 },
    { name: 'Mars', moons: 2 },
  ]);
  await app.listen(0, '127.0.0.1');
  const planets = `${await app.getUrl()}/planets`;

  const page = await fetch(`${planets}?moons__gte=1&ordering=-name&page_size=1`);
  assert.deepEqual(await page.json(), {
    count: 2,
    next: `${planets}?moons__gte=1&ordering=-name&page_size=1&page=2`,
    previous: null,
    results: [{ id: 3, name: 'Mars', moons: 2 }],
  });
  assert.equal((await fetch(`${planets}?moons__gte=many`)).status, 400);
});

test('serves the explorer, with its script and its description', async (context) => {
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: ['error'] });
  context.after(() => app.close());
  await app.listen(0, '127.0.0.1');
  const page = `${await app.getUrl()}/explorer`;

  const [, source] = /<script[^>]* src="(.+?)"/.exec(await (await fetch(page)).text())!;
  assert.match(await (await fetch(new URL(source!, page))).text(), /Copy curl/);
  assert.match(await (await fetch(`${page}/routes`)).text(), /"path":"\/planets"/);
});
