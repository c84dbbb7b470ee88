import { describe, expect, test } from '@jest/globals';
import * as core from 'nestjs-filternaut/core';
import { z } from 'zod';

enum Level {
  Low = 1,
  High = 2,
}
enum Colour {
  Red = 'red',
}

const UUID = '0f8fad5b-d9cb-469f-a165-70867728950e';
const even = (value) => {
  if (value % 2) throw new core.ValidationError('Even, please.');
};

/** For a filter and its options: what it makes of each text, or a pattern of its refusal. */
const CASES: [string, object, Record<string, unknown>][] = [
  [
    'Boolean',
    {},
    { TRUE: true, 1: true, Yes: true, on: true, false: false, 0: false, NO: false, off: false, maybe: /true or false/ },
  ],
  ['NullBoolean', {}, { true: true, 0: false, null: null, Unknown: null, maybe: /true, false or null/ }],
  [
    'Char',
    { minLength: 2, maxLength: 3 },
    {
      ' ab ': 'ab',
      '🎺🎺🎺': '🎺🎺🎺',
      a: /at least 2/,
      abcd: /at most 3 characters \(it has 4\)/,
      'a\ud800': /surrogate/,
    },
  ],
  ['Regex', { regex: /^a\d$/g }, { a1: 'a1', a2: 'a2', b1: /matches \^a/ }],
  ['Regex', { regex: '^a', message: 'Start with a.' }, { b: /^Start with a\.$/ }],
  ['Slug', {}, { 'a-b_1': 'a-b_1', 'a b': /valid slug/, é: /valid slug/ }],
  ['Slug', { allowUnicode: true }, { 'é-1': 'é-1' }],
  [
    'Email',
    {},
    {
      'A.b+c@Example.org': 'A.b+c@Example.org',
      'a@bücher.de': 'a@bücher.de',
      'a@localhost': 'a@localhost',
      'a@[192.0.2.1]': 'a@[192.0.2.1]',
      nobody: /valid email/,
      'a@b': /valid email/,
      'a..b@example.org': /valid email/,
      'a c@example.org': /%2B/,
    },
  ],
  [
    'URL',
    {},
    {
      'https://example.org/a?b': 'https://example.org/a?b',
      'example.org:80/a': 'http://example.org:80/a',
      'ftp://192.0.2.1': 'ftp://192.0.2.1',
      'https://ann:p@ss@bücher.de#a@b': 'https://ann:p@ss@bücher.de#a@b',
      'http://[::1]:80': 'http://[::1]:80',
      'http://\\example.org': /valid URL/,
      'javascript:alert(1)': /valid URL/,
      'http://a b.org': /valid URL/,
      word: /valid URL/,
      12: /valid URL/,
    },
  ],
  [
    'UUID',
    {},
    { [UUID.toUpperCase()]: UUID, [UUID.replaceAll('-', '')]: UUID, [`{${UUID}}`]: UUID, nope: /valid UUID/ },
  ],
  ['IPAddress', {}, { '192.0.2.1': '192.0.2.1', '::1': /valid IPv4/, '256.0.0.1': /valid IPv4/ }],
  [
    'GenericIPAddress',
    { unpackIpv4: true },
    { '2001:0DB8:0:0::1': '2001:db8::1', '::ffff:c000:201': '192.0.2.1', 'fe80::1%1': /IPv4 or IPv6/ },
  ],
  ['GenericIPAddress', { protocol: 'ipv6' }, { '192.0.2.1': /valid IPv6/ }],
  [
    'Integer',
    {},
    {
      '5.0': 5,
      '+5': 5,
      '−5': -5,
      '007': 7,
      '9007199254740993': '9007199254740993',
      1.5: /whole number/,
      '1e3': /no exponent/,
      '1,000': /comma/,
      '1 000': /spaces/,
      '0x10': /whole number/,
      '٣': /whole number/,
    },
  ],
  [
    'Integer',
    { minValue: 1, maxValue: 9, stepSize: 2 },
    { 3: 3, 0: /greater than or equal to 1/, 11: /less than or equal to 9/, 4: /step size 2/ },
  ],
  ['Integer', { validators: [even] }, { 2: 2, 3: /Even, please/ }],
  ['Float', {}, { '.5': 0.5, '-2.': -2, NaN: /a number/, Infinity: /a number/ }],
  [
    'Decimal',
    {},
    { '0.10': '0.1', '12345678901234567890.123456789': '12345678901234567890.123456789', '0,99': /comma/, $5: /unit/ },
  ],
  [
    'Decimal',
    { maxDigits: 4, decimalPlaces: 2 },
    { '12.340': '12.34', 123.45: /4 digits in total/, 1.234: /2 decimal places/, 123: /2 digits before/ },
  ],
  [
    'Date',
    {},
    {
      '2021-01-02': '2021-01-02',
      '2021/1/2': '2021-01-02',
      '2 Jan 2021': '2021-01-02',
      'January 2nd, 2021': '2021-01-02',
      '02-SEPT-2021': '2021-09-02',
      '03/04/2021': /ambiguous/,
      '3.4.21': /ambiguous/,
      '2023-02-30': /no such day/,
      '0000-01-01': /no such day/,
      '99999-01-01': /valid date/,
      '2021-01-02T10:00': /no time/,
    },
  ],
  ['Date', { inputFormats: ['dd/MM/yyyy'] }, { '03/04/2021': '2021-04-03', '2021-01-02': '2021-01-02' }],
  [
    'Time',
    {},
    {
      '9:05': '09:05:00',
      '23:59:59.250': '23:59:59.25',
      '12:30 AM': '00:30:00',
      '1:00pm': '13:00:00',
      '24:00': /valid time/,
      '10:00Z': /no offset/,
    },
  ],
  [
    'DateTime',
    {},
    {
      '2021-01-02': new Date('2021-01-02T00:00Z'),
      '2021-01-02 03:04': new Date('2021-01-02T03:04Z'),
      '2021-01-02T03:04:05.678-03': new Date('2021-01-02T06:04:05.678Z'),
      '2021-01-02T03:04:05 02:00': new Date('2021-01-02T01:04:05Z'),
      'Jan 2, 2021 3:04 PM': new Date('2021-01-02T15:04Z'),
      potato: /valid date\/time/,
      '2021-01-02T03:04+25:00': /offset/,
    },
  ],
  [
    'Choice',
    {
      choices: [
        [4, 'Hard'],
        [5, 'Harder'],
      ],
    },
    { 4: 4, Hard: /Select a valid choice\. Hard is not one of the available choices\. Choose from: 4, 5\./ },
  ],
  ['Choice', { choices: Level }, { 2: Level.High, High: /Choose from: 1, 2\./ }],
  ['Choice', { choices: Colour }, { red: Colour.Red, Red: /valid choice/ }],
  ['TypedChoice', { choices: ['1', '2'], coerce: Number }, { 2: 2, 3: /valid choice/ }],
  ['MultipleChoice', { choices: ['a', 'b'] }, { 'a,b': ['a', 'b'], a: ['a'], 'a,c': /c is not one/ }],
  ['TypedMultipleChoice', { choices: ['1', '2'], coerce: Number }, { '2,1': [2, 1], 3: /valid choice/ }],
  [
    'Combo',
    { fields: [new core.CharField({ maxLength: 8 }), new core.EmailField()] },
    { 'a@bc.de': 'a@bc.de', 'long@example.org': /at most 8/, a: /valid email/ },
  ],
  ['Field', { field: new core.DateTimeField() }, { potato: /valid date\/time/ }],
  [
    'Field',
    { field: z.coerce.number().int().max(5, 'Five at most.') },
    { ' 4 ': 4, 6: /^Five at most\.$/, '1\0': /Null characters/ },
  ],
];

describe.each(CASES)('%sFilter, case %#', (name, options, outcomes) => {
  const filter = new core[`${name}Filter`]('k', options);
  test.each(Object.entries(outcomes))('reads %j as %p', (text, outcome) => {
    const { dict, errors } = filter.parse({ k: text });
    if (outcome instanceof RegExp) expect(errors).toEqual({ k: [expect.stringMatching(outcome)] });
    else expect(Object.values(dict)).toEqual([outcome]);
  });
});

test.each([
  ['2021-07-01 12:00', '2021-07-01T10:00Z'],
  ['2021-10-31 02:30', '2021-10-31T00:30Z'],
  ['2021-03-28 02:30', '2021-03-28T01:30Z'],
  ['2021-07-01T12:00Z', '2021-07-01T12:00Z'],
])('in Berlin, %s is the instant %s', (text, instant) => {
  expect(new core.DateTimeFilter('k').parse({ k: text }, { timeZone: 'Europe/Berlin' }).dict.k).toEqual(
    new Date(instant),
  );
});

describe('input that would take quadratic time', () => {
  test.each([
    ['Char', {}],
    ['Slug', { allowUnicode: true }],
    ['Field', { field: z.string() }],
  ])('%sFilter composes 30 marks in a row, and leaves more as they came', (name, options) => {
    const read = (marks) => new core[`${name}Filter`]('k', options).parse({ k: `e${'\u0301'.repeat(marks)}` }).dict.k;
    expect([read(30), read(31)]).toEqual([`é${'\u0301'.repeat(29)}`, `e${'\u0301'.repeat(31)}`]);
  });

  test('a URL may have the longest domain name, and a longer host is refused before it is encoded', () => {
    const parse = (k) => new core.URLFilter('k').parse({ k });
    const longest = `${'a'.repeat(63)}.`.repeat(3) + 'a'.repeat(61);
    expect(parse(`https://${'u'.repeat(300)}@${longest}.:65535/${'p'.repeat(300)}`).valid).toBe(true);
    for (const rest of ['', '/a', '\\@example.org']) {
      expect(parse(`https://${'漢'.repeat(261)}${rest}`).errors).toEqual({
        k: ['Too many characters in the host and port: the limit is 260.'],
      });
    }
  });
});

test('a multiple choice matches any of its values, whichever lookup is declared', () => {
  expect(
    new core.MultipleChoiceFilter('k', { choices: ['a', 'b'], lookups: ['exact'] }).parse('k=a&k=b').Q,
  ).toMatchObject({ lookup: 'in', value: ['a', 'b'] });
});

describe('a value in parts', () => {
  const fields = [new core.IntegerField(), new core.IntegerField()];

  test('is compressed, or stays a list', () => {
    expect(
      new core.MultiValueFilter('k', { fields, compress: ([m, s]: number[]) => m * 60 + s }).parse('k_0=2&k_1=5').dict,
    ).toEqual({ k: 125 });
    expect(
      new core.MultiValueFilter('k', { fields, lookups: ['range'] }).parse('k_0=2&k_1=5', { strict: true }).dict,
    ).toEqual({ k__range: [2, 5] });
  });

  test('needs every part, unless it says otherwise', () => {
    expect(new core.MultiValueFilter('k', { fields }).parse('k_0=2').errors).toEqual({
      k: [expect.stringContaining('_1 is missing')],
    });
    expect(new core.MultiValueFilter('k', { fields, requireAllFields: false }).parse('k_0=2').dict).toEqual({
      k: [2, null],
    });
  });

  test('may be a date and a time', () => {
    const at = new core.SplitDateTimeFilter('at', { lookups: ['gte', 'isnull'] });
    expect(at.parse('at__gte_0=2021-07-01&at__gte_1=12:00&at__isnull=no', { timeZone: 'Europe/Berlin' }).dict).toEqual({
      at__gte: new Date('2021-07-01T10:00Z'),
      at__isnull: false,
    });
  });
});

test('a schema that is asynchronous is the mistake of the developer', () => {
  expect(() => new core.FieldFilter('k', { field: z.string().refine(async () => true) }).parse('k=a')).toThrow(
    'must be synchronous',
  );
});
