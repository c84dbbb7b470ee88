// A cache never changes an answer: warm from other callers, turned off, or passed over because the app used the builder.
import { afterEach, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { LRUCache } from 'lru-cache';
import {
  AggregateModelMixin,
  and,
  CharFilter,
  CursorPagination,
  FilternautBackend,
  IntegerFilter,
  ModelSerializer,
  not,
  or,
  OrderingBackend,
  PageNumberPagination,
  policy,
  Q,
  ReadOnlyModelController,
  SearchBackend,
  visible,
  WhereBackend,
} from 'nestjs-filternaut';
import { as, useDatabase } from '../support/app.js';
import { Project, storeWorkspace, Tag, Task, WORKSPACE } from '../support/workspace.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);
const db = useDatabase(WORKSPACE, storeWorkspace);
afterEach(() => void jest.restoreAllMocks());

const LOW = Q({ points__lt: 4 });

/** Callers differ in the values of their rules, in the lengths of their lists, and in their trees. */
const policies = [
  policy(Project, { read: ({ user }: any) => user.admin || Q({ members__userId: user.id }) }),
  policy(Tag, { read: ({ user }: any) => Q({ tenantId__in: user.tenants }) }),
  policy(Task, {
    read: ({ user }: any) =>
      and(
        user.admin ? Q({}) : visible('project'),
        or(Q({ secret: false }), Q({ ownerId: user.id })),
        or(LOW, not(user.least ? Q({ points__lt: user.least }) : LOW)),
      ),
  }),
];

const callers = fc.record({
  id: fc.constantFrom(1, 2),
  admin: fc.constantFrom(false, false, true),
  tenants: fc.constantFrom([1], [1], [2], [1, 2], []),
  tagNames: fc.constantFrom(['soon'], ['quiet'], ['soon', 'quiet'], ['soon', null], []),
  least: fc.constantFrom(0, 0, 10, 40),
});

const view = (path: string, pagination) =>
  AggregateModelMixin(ReadOnlyModelController).asView({
    path,
    entity: Task,
    pagination,
    backends: [FilternautBackend, SearchBackend, OrderingBackend, WhereBackend],
    filters: [
      new IntegerFilter('points', { lookups: ['in', 'gte', 'lt'] }),
      new IntegerFilter('blocker', { lookups: ['exact', 'in', 'isnull'], noneToIsnull: true }),
      new CharFilter('title', { lookups: ['icontains', 'startswith'] }),
      new CharFilter('tags.name', { source: 'tag' }),
      new IntegerFilter('tagCount', { lookups: ['gte'] }),
    ],
    searchFields: ['title', 'project.name'],
    orderingFields: ['points', 'blocker.title', 'tagCount'],
    computedFields: { tagCount: { count: 'tags' } },
    facetFields: ['tag', 'blocker'],
    aggregates: {
      groups: ['ownerId', 'secret', 'project.name', 'blocker.title', 'tagCount'],
      measures: {
        total: { sum: 'points' },
        blocking: { max: 'blocker.points' },
        tagged: { count: 'tags' },
        low: { sum: 'points', where: LOW },
      },
    },
    serializer: new ModelSerializer<any>(Task, {
      fields: ['id', 'title', 'tagCount', 'blocker.title', 'tags.name', 'tags.tasks'],
      choosable: true,
      children: {
        tags: { where: ({ user }: any) => (user.admin ? Q({}) : Q({ name__in: user.tagNames })) },
        'tags.tasks': {
          where: async ({ user }: any) => (user.least ? Q({ points__lt: user.least / 10 + 1 }) : not(LOW)),
          ordering: ['-points'],
          limit: 2,
        },
      },
    }),
  });

const controllers = () => [
  view('pages', new PageNumberPagination({ pageSize: 2 })),
  view('cursors', new CursorPagination({ pageSize: 1 })),
];

const number = fc.constantFrom('1', '2', '4', '16', '99999999999999999999');
const list = (item) => fc.array(item, { minLength: 1, maxLength: 3 }).map(String);
const text = fc.constantFrom('i', 'ATE', 'ant', 'Si', 'gar', 'é', '%');
const NARROWING = {
  points__in: list(number),
  points__gte: number,
  points__lt: fc.oneof(number, fc.constant('many')),
  blocker: fc.constantFrom('1', '3', '5', 'null'),
  blocker__in: list(fc.constantFrom('1', '5', 'null')),
  blocker__isnull: fc.constantFrom('true', 'false'),
  title__icontains: text,
  title__startswith: text,
  tag: fc.constantFrom('soon', 'quiet'),
  tagCount: fc.constantFrom('0', '1', '2'),
  search: text,
  where: fc
    .tuple(number, fc.constantFrom('or', 'and', 'and not'))
    .map(([n, join]) => `points__gte=${n} ${join} tag=soon`),
  page_size: fc.constantFrom('1', '2', '3'),
};

const LISTING = {
  ...NARROWING,
  ordering: fc.constantFrom('points', '-points', 'blocker__title', '-tagCount'),
  facets: fc.constantFrom('tag', 'blocker', 'tag,blocker'),
  fields: fc.constantFrom('id', 'id,tags', 'blocker,id'),
};
const GROUPING = {
  group: fc.constantFrom('', 'ownerId', 'secret', 'project.name', 'blocker.title', 'tagCount', 'secret,ownerId'),
  measures: fc.constantFrom('', 'count', 'total', 'blocking', 'tagged', 'low', 'total,tagged', 'blocking,total'),
  ordering: fc.constantFrom('', 'count', '-count', 'total', '-total'),
};

/**
 * Requests that are likely to be taken for each other. Four have the same parameters, with other callers and other
 * values of the `optional` ones. Then each of `shaping` gets another value, while all else is as in the first request.
 */
const families = (paths: string[], optional: object, shaping = {}) =>
  fc.tuple(fc.constantFrom(...paths), fc.subarray(Object.keys(optional), { maxLength: 3 })).chain(([path, keys]) => {
    const query = fc.record<any>(Object.fromEntries(keys.map((key) => [key, optional[key]])));
    const request = fc.record({ user: callers, id: fc.integer({ min: 1, max: 5 }), values: query });
    const requests = fc.array(request, { minLength: 4, maxLength: 4 });
    return fc.tuple(requests, fc.record<any>(shaping), fc.record<any>(shaping)).map(([drawn, shared, other]) => {
      const [first] = drawn;
      const near = Object.keys(shaping).map((key) => ({ ...first, values: { ...first.values, [key]: other[key] } }));
      // This one has the very SQL of the first, and other values.
      const twin = { ...first, user: { ...first.user, id: 3 - first.user.id } };
      return [...drawn, twin, ...near].map(({ user, id, values }) => ({
        user,
        url: `${path}${path.endsWith('/') ? id : ''}?${new URLSearchParams({ ...shared, ...values })}`,
      }));
    });
  });

test.each([
  [
    'a list or a detail',
    families(['/pages', '/pages', '/cursors', '/pages/'], LISTING),
    40,
    ['rows', 'next page', 'facet', 'detail'],
  ],
  ['an aggregate', families(['/pages/aggregate'], NARROWING, GROUPING), 30, ['rows', 'next page']],
])('a cache never changes the answer of %s', async (_, input, runs, outcomes) => {
  const options = { policies, links: 'relative' } as const;
  const looking = controllers();
  for (const { prototype } of looking) {
    prototype.getQueryset = () => db.dataSource.createQueryBuilder(Task, 'task').where('1 = 1');
  }
  const planned = await db.serve({ controllers: controllers(), options });
  const built = await db.serve({ controllers: looking, options });

  let [hits, withRows, isOn] = [0, 0, true];
  const seen = new Set<string>();
  const { get } = LRUCache.prototype;
  jest.spyOn(LRUCache.prototype, 'get').mockImplementation(function (key) {
    const found = isOn ? get.call(this, key) : undefined;
    if (found?.slots?.length) hits++;
    return found;
  });
  async function replyOf(app, { user, url }) {
    const { status, body } = await app.get(url, as(user));
    const next = body.next && (await app.get(body.next, as(user))).body;
    if (body.results?.length) withRows++;
    if (body.results?.length) seen.add('rows');
    if (next?.results?.length) seen.add('next page');
    if (Object.values<any>(body.facets ?? {}).some((values) => values.length > 0)) seen.add('facet');
    if (body.id) seen.add('detail');
    return JSON.stringify([status, body, next]);
  }
  await forAll(fc.noBias(input), runs, async (requests) => {
    for (const request of requests) {
      isOn = true;
      const warm = await replyOf(planned, request);
      isOn = false;
      const [off, passedOver] = [await replyOf(planned, request), await replyOf(built, request)];
      expect([off, passedOver]).toEqual([warm, warm]);
    }
    expect([...planned.errors, ...built.errors]).toEqual([]);
  });
  expect(Math.min(hits, withRows)).toBeGreaterThan(20);
  expect(seen).toEqual(new Set(outcomes));
});
