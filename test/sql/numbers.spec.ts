import { describe, expect, test } from '@jest/globals';
import { CharFilter, FilternautBackend, FloatFilter } from 'nestjs-filternaut';
import { filteredBy, useColumns } from '../support/columns.js';
import { DB } from '../support/database.js';

const serve = useColumns();

describe('an exponent', () => {
  test('is taken by a float in a query, also when its plus arrives as a space', async () => {
    const app = await serve({ type: 'double precision' }, { view: filteredBy('exact', 'lt', 'in') });
    await app.seed(['1e-7', '1', '1e21']);
    expect(await app.ids('/rows?value=1e-7')).toEqual([1]);
    expect(await app.ids('/rows?value=1e+21')).toEqual([3]);
    expect(await app.ids('/rows?value=1E%2B21')).toEqual([3]);
    expect(await app.ids('/rows?value__lt=1.5e3')).toEqual([1, 2]);
    expect(await app.ids('/rows?value__in=1e0,.1e-6')).toEqual([1, 2]);
  });

  test.each([1e-7, 1e21, -Number.MAX_VALUE, 2.5e-300])(
    'is stored in a float as a number or as text: %p',
    async (value) => {
      const app = await serve({ type: 'double precision' });
      for (const sent of [value, String(value)]) await app.post('/rows', { value: sent });
      expect(await app.stored('value')).toEqual([value, value]);
    },
  );

  test.each([
    ['1e309', 'This number is too large for a floating-point number.'],
    ['1e999999999', 'This number is too large for a floating-point number.'],
    ['1e-400', 'This number is too close to zero for a floating-point number.'],
  ])('is refused beyond the range of a float: %s', async (value, message) => {
    const app = await serve({ type: 'double precision' }, { view: filteredBy('exact') });
    expect((await app.get(`/rows?value=${value}`)).body.errors).toEqual({ value: [message] });
    expect((await app.post('/rows', { value })).body.errors).toEqual({ value: [message] });
  });

  (DB === 'sqlite' ? test.skip : test).each([1e39, -1e39, 1e-50])(
    'is refused beyond the range of a single-precision column: %p',
    async (value) => {
      const app = await serve({ type: DB === 'postgres' ? 'real' : 'float' });
      expect((await app.post('/rows', { value })).body.errors).toEqual({ value: [expect.any(String)] });
      expect(await app.stored()).toEqual([]);
    },
  );

  test.each(['int', 'decimal'])('is refused in text for %s', async (type) => {
    const app = await serve({ type }, { view: filteredBy('exact') });
    const errors = { value: [expect.stringContaining('no exponent')] };
    expect((await app.get('/rows?value=1e3')).body.errors).toEqual(errors);
    expect((await app.post('/rows', { value: '1e3' })).body.errors).toEqual(errors);
  });
});

describe('a pattern on a path inside JSON', () => {
  const lookups = ['contains', 'startswith', 'endswith'];
  async function serveJson(filter) {
    const app = await serve({ type: 'json' }, { view: { backends: [FilternautBackend], filters: [filter] } });
    await app.seed([120, 512, 7.25, '"125"', 'null'].map((json) => `'{"code": ${json}}'`));
    return app;
  }

  test('matches the digits of numbers, and strings, for a number filter', async () => {
    const app = await serveJson(new FloatFilter('value.code', { source: 'code', lookups }));
    expect(await app.ids('/rows?code__contains=12')).toEqual([1, 2, 4]);
    expect(await app.ids('/rows?code__startswith=12')).toEqual([1, 4]);
    expect(await app.ids('/rows?code__endswith=25')).toEqual([3, 4]);
  });

  test('matches only strings for a text filter', async () => {
    const app = await serveJson(new CharFilter('value.code', { source: 'code', lookups }));
    expect(await app.ids('/rows?code__contains=12')).toEqual([4]);
  });
});
