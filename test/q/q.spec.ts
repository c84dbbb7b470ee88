import { expect, test } from '@jest/globals';
import { and, Filter, not, or, Q, separately } from 'nestjs-filternaut/core';

test.each([
  ['price', 'price', 'exact'],
  ['price__gte', 'price', 'gte'],
  ['album__artist__name__icontains', 'album.artist.name', 'icontains'],
  ['album.title__in', 'album.title', 'in'],
  ['at__date__year__gte', 'at', 'date__year__gte'],
  ['year', 'year', 'exact'],
])('the key %s is the path %s with the lookup %s', (key, path, lookup) => {
  expect(Q({ [key]: 1 })).toEqual({ kind: 'condition', path, lookup, value: 1 });
});

test('a tree is plain frozen data that shares nothing with its input', () => {
  const ids = [1, 2];
  const q: any = separately(Q({ id__in: ids }), not(Q({ a: 1, b: 2 })));
  ids.push(3);
  expect(JSON.parse(JSON.stringify(q))).toEqual(q);
  expect(q.children[0].value).toEqual([1, 2]);
  expect([q, q.children, q.children[0], q.children[0].value].every(Object.isFrozen)).toBe(true);
});

test('undefined throws, alone or in a list', () => {
  expect(() => Q({ owner: undefined })).toThrow('"owner" is undefined');
  expect(() => Q({ owner__in: [1, undefined] })).toThrow('"owner" is undefined');
});

test('an empty tree drops out of and, or and not', () => {
  const one = Q({ a: 1 });
  expect([and(Q(), one), or(Q(), one), not(Q())]).toEqual([one, one, Q()]);
});

test('filters and conditions do not mix', () => {
  expect(() => and(new Filter('a') as any, Q({ a: 1 }))).toThrow('no mixture');
});
