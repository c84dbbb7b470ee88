import { describe, expect, test } from '@jest/globals';
import { CharFilter, ChoiceFilter, Filter, IntegerFilter } from 'nestjs-filternaut/core';

const name = new CharFilter('name', { lookups: ['exact', 'in'] });
const id = new IntegerFilter('id', { lookups: ['exact', 'in', 'range'] });

describe('a list', () => {
  test.each([
    'id__in=1&id__in=2',
    'id__in[]=1&id__in[]=2',
    'id__in%5B1%5D=2&id__in%5B0%5D=1',
    'id__in=1,2',
    'id__in=1%2C2',
    'id__in=,1,+2,,&id__in=',
  ])('is the same when written %s', (query) => expect(id.parse(query).dict).toEqual({ id__in: [1, 2] }));

  test.each([
    ['name__in=a,b', ['a', 'b']],
    ['name__in=a%2Cb,c', ['a,b', 'c']],
    ['name__in[]=a,b', ['a,b']],
    ['name__in=a,b&name__in=c', ['a,b', 'c']],
  ])('of free text, %s, is %j', (query, items) => expect(name.parse(query).dict).toEqual({ name__in: items }));

  test('of choices is free text only if a choice holds a comma', () => {
    const choice = (choices) => new ChoiceFilter('c', { choices, lookups: ['in'] }).parse('c=a%2Cb').dict;
    expect([choice(['a', 'b']), choice(['a,b'])]).toEqual([{ c__in: ['a', 'b'] }, { c__in: ['a,b'] }]);
  });

  test('for a range has two items', () => {
    expect(id.parse('id__range=5').errors).toEqual({ id__range: ['Enter two values: the lowest and the highest.'] });
  });
});

describe('a single value', () => {
  test.each([
    ['name=+caf%C3%A9%C2%A0', 'café'],
    ['name=cafe%CC%81', 'café'],
    ['name=100%', '100%'],
    ['name=50%25+off%zz', '50% off%zz'],
    ['?name=a=b', 'a=b'],
    ['name=a&name=+a&name=&name__exact=a', 'a'],
  ])('written %s is %s', (query, value) => expect(name.parse(query).dict).toEqual({ name: value }));

  test.each([
    ['name=a&name=b', 'name', 'given several'],
    ['name=a&name__exact=b', 'name__exact', 'another value'],
    ['name=a%00', 'name', 'Null characters'],
    ['name=caf%E9', 'name', 'not percent-encoded UTF-8'],
  ])('written %s is refused', (query, key, cause) => {
    expect(name.parse(query).errors).toEqual({ [key]: [expect.stringContaining(cause)] });
  });

  test('keeps its spaces and accents if the filter says so', () => {
    expect(new CharFilter('name', { trim: false, normalize: false }).parse('name=+e%CC%81').dict).toEqual({
      name: ' e\u0301',
    });
  });

  test('that is blank is absent, refused or matches nothing, as the filter says', () => {
    const parse = (blank) => new Filter('name', { blank }).parse('name=+');
    expect(parse(undefined).dict).toEqual({});
    expect(parse('refuse').errors).toEqual({ name: ['This field may not be blank.'] });
    expect(parse('nothing').Q).toMatchObject({ lookup: 'in', value: [] });
  });
});

describe('a key', () => {
  const title = new CharFilter('title', { lookups: ['icontains', 'startswith'] });

  test.each(['title=a', 'title__exact=a', 'title__year__gte=1'])(
    'with an undeclared lookup, %s, is told the allowed ones',
    (query) => {
      expect(Object.values(title.parse(query).errors)).toEqual([
        ['This lookup is not allowed. Choose from: title__icontains, title__startswith.'],
      ]);
    },
  );

  test('may be declared by another filter of the same source', () => {
    expect(title.and(new CharFilter('title')).parse('title=a&title__icontains=b').valid).toBe(true);
  });

  test('that is unknown is ignored, unless strict', () => {
    const query = 'titel__icontains=a&__proto__=1';
    expect(title.parse(query).valid).toBe(true);
    expect(Object.entries(title.parse(query, { strict: true }).errors)).toEqual([
      ['titel__icontains', ['Unknown parameter. Did you mean "title__icontains"?']],
      ['__proto__', ['Unknown parameter.']],
    ]);
  });

  test('that cannot be read hides no error of another', () => {
    expect(Object.keys(id.parse('id=1&id=2&id__in=x').errors)).toEqual(['id', 'id__in']);
  });
});

test.each([{ id__in: ['1', 2] }, new URLSearchParams('id__in=1&id__in=2'), new Map([['id__in', '1,2']])])(
  'data may be %p',
  (data) => {
    expect(id.parse(data).dict).toEqual({ id__in: [1, 2] });
  },
);
