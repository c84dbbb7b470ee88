import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import * as imported from 'nestjs-filternaut/core';
import { DataSource, EntitySchema } from 'typeorm';

const required = createRequire(import.meta.url)('nestjs-filternaut/core');

const Planet = new EntitySchema({
  name: 'Planet',
  columns: { name: { type: 'text', primary: true }, moons: { type: 'int' } },
});

test('has no Nest', () => {
  assert.equal(existsSync('node_modules/@nestjs'), false);
  assert.equal(existsSync('node_modules/rxjs'), false);
});

test('exports the same by import and by require', () => {
  assert.deepEqual(Object.keys(required).sort(), Object.keys(imported).sort());
});

for (const [how, { IntegerFilter }, { and, applyQ, CharFilter }] of [
  ['import', imported, imported],
  ['require', required, required],
  ['a mixture of both', imported, required],
]) {
  test(`filters a builder by ${how}`, async (context) => {
    const options = { type: 'better-sqlite3', database: ':memory:', entities: [Planet], synchronize: true };
    const dataSource = await new DataSource(options).initialize();
    context.after(() => dataSource.destroy());
    const planets = dataSource.getRepository(Planet);
    await planets.save(['Venus', 'Earth', 'Mars'].map((name, moons) => ({ name, moons })));

    const filters = and(
      new IntegerFilter('moons', { lookups: ['gte'] }),
      new CharFilter('name', { lookups: ['iendswith'] }),
    );
    const { Q } = filters.parse('moons=1&name=S');
    assert.deepEqual(await applyQ(planets.createQueryBuilder('planet'), Q).getMany(), [{ name: 'Mars', moons: 2 }]);
    assert.deepEqual(Object.keys(filters.parse('moons=many').errors), ['moons']);
  });
}
