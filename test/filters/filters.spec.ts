import { describe, expect, test } from '@jest/globals';
import {
  and,
  CharFilter,
  DateTimeFilter,
  EmailFilter,
  Filter,
  FilterTree,
  IntegerFilter,
  not,
  Optional,
  or,
  ValidationError,
} from 'nestjs-filternaut/core';

const show = (q) =>
  q.kind === 'condition' ? `${q.path} ${q.lookup} ${q.value}` : `${q.kind}(${q.children.map(show).join(', ')})`;

describe('a filter', () => {
  test('compares its dest exactly, and records where the value came from', () => {
    expect(new Filter('handle').parse({ handle: 'ripley' }).Q).toEqual({
      kind: 'condition',
      path: 'handle',
      lookup: 'exact',
      value: 'ripley',
      source: 'handle',
    });
  });

  test('takes a key for each lookup, and the bare key only with exact or a single lookup', () => {
    const keys = (lookups) => new Filter('a', { lookups }).sourceDestPairs().map(([source]) => source);
    expect(keys(['gt', 'lt'])).toEqual(['a__gt', 'a__lt']);
    expect(keys(['year', 'exact'])).toEqual(['a__year', 'a', 'a__exact']);
    expect(keys(['iexact'])).toEqual(['a', 'a__iexact']);
  });

  test('shows a source of its own in place of a distant dest', () => {
    const paid = new Filter('order__payment.at', { source: 'paid', lookups: ['lt', 'gt'] });
    expect(show(paid.parse('paid__lt=9&paid__gt=1').Q)).toBe('and(order.payment.at lt 9, order.payment.at gt 1)');
    expect(new Filter('order.payment.at').source).toBe('order__payment__at');
  });

  test('delivers one value as a list to "in"', () => {
    expect(new Filter('groups.name', { source: 'groups', lookups: ['in'] }).parse({ groups: 'crew' }).dict).toEqual({
      'groups.name__in': ['crew'],
    });
  });

  test('falls back on its default, by its default lookup', () => {
    expect(show(new Filter('active', { default: false }).parse({}).Q)).toBe('active exact false');
    let calls = 0;
    const since = new Filter('at', { lookups: ['gt', 'lt'], default: () => ++calls, defaultLookup: 'lte' });
    expect(['', 'at__gt=', 'at__gt=7'].map((query) => show(since.parse(query).Q))).toEqual([
      'at lte 1',
      'at lte 2',
      'at gt 7',
    ]);
  });

  test('may be required, and then an invalid result has no Q', () => {
    const parsed = new Filter('handle', { required: true }).parse({});
    expect([parsed.valid, parsed.errors]).toEqual([false, { handle: ['This field is required'] }]);
    expect(() => parsed.Q).toThrow('Check "valid"');
  });

  test('may be negated', () => {
    expect(show(new Filter('a', { negate: true }).parse('a=1').Q)).toBe('not(a exact 1)');
  });

  test('reads null as NULL only if it is told to', () => {
    const options = { lookups: ['exact', 'in'], noneToIsnull: true };
    expect(new IntegerFilter('a', options).parse('a=null&a__in=1,NULL').dict).toEqual({ a: null, a__in: [1, null] });
    expect(new IntegerFilter('a', options).parse({ a: null }).dict).toEqual({ a: null });
    expect(new CharFilter('a').parse('a=null').dict).toEqual({ a: 'null' });
  });

  test('lets the lookup decide the type of the value', () => {
    const at = new DateTimeFilter('at', { lookups: ['isnull', 'year__in', 'date', 'time__gt'] });
    expect(at.parse('at__isnull=no&at__year__in=2020,2021&at__date=2021/1/2&at__time__gt=9:30').dict).toEqual({
      at__isnull: false,
      at__year__in: [2020, 2021],
      at__date: '2021-01-02',
      at__time__gt: '09:30:00',
    });
    expect(new EmailFilter('email', { lookups: ['iendswith'] }).parse('email=@example.org').valid).toBe(true);
  });

  test('keeps nothing of a parse', () => {
    const filter = new Filter('a');
    const [first, second] = [filter.parse('a=1'), filter.parse('a=2')];
    expect([first.dict, second.dict]).toEqual([{ a: '1' }, { a: '2' }]);
  });
});

describe('a tree', () => {
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => new Filter(name));

  test.each([
    ['a=1&b=2', 'or(a exact 1, b exact 2)'],
    ['c=3&d=4', 'and(c exact 3, not(d exact 4))'],
    ['a=1&d=4', 'or(a exact 1, not(d exact 4))'],
    ['', 'and()'],
  ])('drops the filters with no value: %s', (query, expected) => {
    expect(show(or(a, b, and(c, not(d))).parse(query).Q)).toBe(expected);
    expect(show(a.or(b, c.and(d.not())).parse(query).Q)).toBe(expected);
  });

  test('is iterable over its filters', () => {
    expect([...or(a, and(b, not(c)))]).toEqual([a, b, c]);
  });
});

describe('Optional', () => {
  const filters = and(
    new Optional(
      new Filter('given', { required: true }),
      new Filter('middle'),
      new Filter('family', { required: true }),
    ),
    new Filter('rank'),
  );
  const together = ['If any of family, given, middle are provided, all must be provided'];
  const required = ['This field is required'];

  test.each([
    ['', {}],
    ['rank=1', {}],
    ['given=a&family=b', {}],
    ['given=a', { __all__: together, family: required }],
    ['middle=m', { __all__: together, given: required, family: required }],
  ])('with "%s" has the errors %j', (query, errors) => expect(filters.parse(query).errors).toEqual(errors));
});

describe('a subclass overrides', () => {
  test('clean', () => {
    class Upper extends Filter {
      clean(value) {
        if (value === 'no') throw new ValidationError('Not that.');
        return value.toUpperCase();
      }
    }
    const filter = new Upper('a', { lookups: ['in'] });
    expect([filter.parse('a=x,y').dict, filter.parse('a=no').errors]).toEqual([
      { a__in: ['X', 'Y'] },
      { a: ['Not that.'] },
    ]);
  });

  test('getSourceValue and sourceDestPairs', () => {
    class Aliased extends Filter {
      sourceDestPairs = () => [['from', 'a__gte'] as const, ['other', 'b__lt'] as const];
      getSourceValue = (key, data) => data.one(key.toUpperCase());
    }
    expect(show(new Aliased('a').parse('FROM=1&OTHER=2').Q)).toBe('and(a gte 1, b lt 2)');
  });

  test('sourceValuePairs, destValuePairs and defaultDestValuePair', () => {
    class Custom extends Filter {
      sourceValuePairs = (data) => super.sourceValuePairs(data).filter(([, value]) => value !== 'all');
      destValuePairs = (pairs) => ({ pairs: pairs.map(([source, value]) => ['a__gt', value, source]), errors: {} });
      defaultDestValuePair = () => ['a__isnull', true] as const;
    }
    expect(['a=1', 'a=all'].map((query) => show(new Custom('a').parse(query).Q))).toEqual(['a gt 1', 'a isnull true']);
  });

  test('treeClass', () => {
    class OwnTree extends FilterTree {}
    class Own extends Filter {
      get treeClass() {
        return OwnTree;
      }
    }
    expect(new Own('a').or(new Filter('b')).not()).toBeInstanceOf(OwnTree);
    expect(and(new Own('a'), new Filter('b'))).toBeInstanceOf(OwnTree);
  });
});
