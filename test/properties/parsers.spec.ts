import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import * as core from 'nestjs-filternaut/core';
import { encoded, runOf, values } from './hostile.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);

const isText = (value) => typeof value === 'string' && !/[\0\p{Surrogate}]/u.test(value);
const isInstant = (value) => Number.isFinite(value.getTime());
const fits = (pattern: RegExp) => (value) => pattern.test(String(value));
const DAY = /^(?!0000)\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$/;

const FIELDS: [name: string, good: string, field: core.Field, isWellFormed: (value: any) => boolean][] = [
  ['text', 'a', new core.CharField(), isText],
  ['slug', 'a-1', new core.SlugField({ allowUnicode: true }), isText],
  ['email', 'a@example.org', new core.EmailField(), isText],
  ['URL', 'https://example.org', new core.URLField(), isText],
  ['UUID', '0f8fad5b-d9cb-469f-a165-70867728950e', new core.UUIDField(), isText],
  ['IP address', '192.0.2.1', new core.GenericIPAddressField(), isText],
  ['choice', 'a', new core.ChoiceField({ choices: ['a', 1] }), fits(/^[a1]$/)],
  ['boolean', 'true', new core.BooleanField(), (value) => typeof value === 'boolean'],
  ['integer', '1', new core.IntegerField(), fits(/^-?\d+$/)],
  ['float', '1.5', new core.FloatField({ stepSize: 0.5 }), Number.isFinite],
  ['decimal', '1.25', new core.DecimalField(), fits(/^-?\d+(\.\d+)?$/)],
  ['date', '2021-01-02', new core.DateField(), fits(DAY)],
  ['formatted date', '02/01/2021', new core.DateField({ inputFormats: ['dd/MM/y'] }), fits(DAY)],
  ['time', '09:30', new core.TimeField(), fits(/^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?$/)],
  ['date-time', '2021-01-02T09:30Z', new core.DateTimeField(), isInstant],
  [
    'formatted date-time',
    '02/01/2021',
    new core.DateTimeField({ inputFormats: ['dd/MM/y', 'y-MM-dd HH:mm'] }),
    isInstant,
  ],
];

const inputs = fc.oneof(values, values, values, fc.anything({ withBigInt: true, withDate: true, maxDepth: 1 }));

test.each(FIELDS)(
  'the %s field gives a well-formed value or a ValidationError',
  async (_, good, field, isWellFormed) => {
    expect(isWellFormed(field.clean(good, { timeZone: 'UTC' }))).toBe(true);
    await forAll(fc.tuple(inputs, fc.constantFrom('UTC', 'Europe/Berlin')), 200, ([input, timeZone]) => {
      let value: unknown;
      try {
        value = field.clean(input, { timeZone });
      } catch (error) {
        return expect(error).toBeInstanceOf(core.ValidationError);
      }
      expect({ value, wellFormed: isWellFormed(value) }).toEqual({ value, wellFormed: true });
    });
  },
);

describe('a query string', () => {
  const filters = core.and(
    new core.CharFilter('text', { lookups: ['exact', 'in', 'isnull'], noneToIsnull: true }),
    new core.DecimalFilter('price', { lookups: ['exact', 'in', 'range'] }),
    new core.DateTimeFilter('at', { lookups: ['exact', 'year', 'date__in', 'time'] }),
    new core.SplitDateTimeFilter('split'),
  );
  const keys = fc.oneof(
    fc.constantFrom('text', 'text__in', 'text__in[]', 'text__in[1]', 'text__isnull', 'text__gt', 'split_0', 'split_1'),
    fc.constantFrom('price', 'price__in', 'price__range', 'at', 'at__year', 'at__date__in', 'at__time'),
    values,
  );
  const pair = fc.tuple(keys, fc.oneof(values, values.map(encoded))).map((parts) => parts.join('='));

  test('gives conditions or messages, whatever it holds', async () => {
    const seen = new Set<string>();
    await forAll(fc.tuple(runOf(pair, 3, '&'), fc.boolean()), 1000, ([query, strict]) => {
      const parsed = filters.parse(query, { strict, timeZone: 'Europe/Berlin' });
      seen.add(!parsed.valid ? 'messages' : Object.keys(parsed.dict).length > 0 ? 'conditions' : 'nothing');
      if (parsed.valid) expect(parsed.Q.kind).toMatch(/^(and|or|condition)$/);
      else expect(Object.values(parsed.errors).flat()).toContainEqual(expect.stringMatching(/\w/));
    });
    expect([...seen]).toEqual(expect.arrayContaining(['conditions', 'messages']));
  });

  test('carries any list of texts unchanged, in each spelling of a list', () => {
    const filter = new core.CharFilter('k', { lookups: ['in'], trim: false, normalize: false });
    const texts = values.filter((text) => isText(text) && text.trim() !== '' && text.length <= 2048);
    return forAll(fc.array(texts, { minLength: 1, maxLength: 4 }), 200, (items) => {
      const spellings = [
        `k=${items.map(encoded)}`,
        items.map((item) => `k=${encoded(item)}`).join('&'),
        items.map((item) => `k[]=${encoded(item)}`).join('&'),
        items.reduceRight((query, item, index) => `${query}&k%5B${index}%5D=${encoded(item)}`, ''),
      ];
      for (const query of spellings) expect(filter.parse(query).Q).toMatchObject({ value: items });
    });
  });
});
