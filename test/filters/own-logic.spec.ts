import { Controller, UseFilters } from '@nestjs/common';
import { beforeEach, describe, expect, test } from '@jest/globals';
import {
  adviseIndexes,
  and,
  applyQ,
  BooleanFilter,
  BulkModelMixin,
  CharFilter,
  FacetFields,
  FilterFields,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  IntegerFilter,
  ModelController,
  ModelSerializer,
  not,
  or,
  PageNumberPagination,
  policy,
  Q,
  UseSerializer,
  ValidationError,
  visible,
  WhereBackend,
} from 'nestjs-filternaut';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, PrimaryColumn, type Relation } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { documentOf } from '../openapi/document.js';

class Corners {
  @Column({ default: 0 }) ne: number;
}

@Entity()
class Tag {
  @PrimaryColumn() id: number;
  @Column({ type: 'varchar', nullable: true }) name: string | null;
  @Column({ default: false }) secret: boolean;
  @Column({ default: 0 }) all: number;
  @Column(() => Corners) corners: Corners;
}

@Entity()
class Post {
  @PrimaryColumn() id: number;
  @Column({ type: 'int', nullable: true }) score: number | null;
  @Column({ type: 'date', nullable: true }) day: string | null;
  @Column({ type: 'simple-array', nullable: true }) words: string[] | null;
  @Column({ type: 'simple-json', nullable: true }) specs: object | null;
  @ManyToOne(() => Tag) topic: Relation<Tag> | null;
  @ManyToMany(() => Tag) @JoinTable() tags: Relation<Tag>[];
}

const db = useDatabase([Tag, Post], (dataSource) =>
  dataSource.manager.save(Tag, [
    { id: 1, name: 'a', all: 7, corners: { ne: 3 } },
    { id: 2, name: 'b' },
    { id: 3, name: null },
    { id: 4, name: 'd' },
    { id: 5, name: 'e' },
    { id: 6, name: 'hidden', secret: true },
  ]),
);
const tags = (...ids: number[]) => ids.map((id) => ({ id }));
beforeEach(() =>
  db.dataSource.manager.save(Post, [
    {
      id: 1,
      score: 5,
      day: '2020-01-01',
      words: ['red', 'a%'],
      specs: { ne: 1, size: 1 },
      topic: { id: 1 },
      tags: tags(1),
    },
    {
      id: 2,
      score: 10,
      day: '2021-01-01',
      words: ['Red', 'ab'],
      specs: { ne: 2, size: 2 },
      topic: { id: 2 },
      tags: tags(1, 2, 3, 4, 5, 6),
    },
    { id: 3, score: 15, day: null, words: ['bored', 'ab', 'red'], specs: {}, topic: { id: 6 }, tags: tags(1, 6) },
    { id: 4, score: null, day: null, words: [], specs: null, topic: null, tags: [] },
  ]),
);

function posts(filters, fields = [], ...more: ClassDecorator[]) {
  @Controller('posts')
  @UseFilters(FilternautBackend, FilterSetBackend, WhereBackend)
  @FilternautFilters(filters)
  @FilterFields(...fields)
  @UseSerializer(new ModelSerializer(Post, { fields: ['id', 'score'], writable: ['score'] }))
  class Posts extends BulkModelMixin(ModelController<Post>) {}
  for (const decorate of more) decorate(Posts);
  return Posts;
}

const policies = [policy(Post, { read: () => Q() }), policy(Tag, { read: () => Q({ secret: false }) })];
const sorted = (ids: number[]) => ids.toSorted((a, b) => a - b);
const where = (text: string) => `where=${encodeURIComponent(text)}`;

/** Asks twice, so that the second answer comes from cached SQL. */
async function expectRows(app, expected: Record<string, number[]>) {
  for (const [query, ids] of [...Object.entries(expected), ...Object.entries(expected)]) {
    expect([query, sorted(await app.ids(`/posts?${query}`))]).toEqual([query, ids]);
  }
}

async function matching(q: Q, options = {}) {
  const rows = await applyQ(db.dataSource.manager.createQueryBuilder(Post, 'post'), q, options).getMany();
  return sorted(rows.map(({ id }) => id));
}

describe('a filter with a method', () => {
  const high = (options = {}) =>
    new BooleanFilter('high', { method: (value) => (value ? Q({ score__gte: 10 }) : Q()), ...options });

  test('works as a parameter, in trees and in where', async () => {
    const app = await db.serve([posts([or(high(), new IntegerFilter('id')), high({ source: 'low', negate: true })])]);
    await expectRows(app, {
      'high=true': [2, 3],
      'high=false': [1, 2, 3, 4],
      'high=true&id=1': [1, 2, 3],
      'low=true': [1, 4],
      [where('not high=true or id=2')]: [1, 2, 4],
    });
  });

  test('takes default, required and blank', async () => {
    await expectRows(await db.serve([posts([high({ default: true, blank: 'nothing' })])]), { '': [2, 3], 'high=': [] });
    const app = await db.serve([posts([high({ required: true })])]);
    expect((await app.get('/posts')).body.errors).toEqual({ high: ['This field is required'] });
  });

  test('is told the lookup, and given a list for one that takes a list', async () => {
    const points = new IntegerFilter('points', {
      lookups: ['contains', 'in'],
      method: (value, { lookup }) => Q({ [lookup === 'in' ? 'score__in' : 'score__lt']: value }),
    });
    await expectRows(await db.serve([posts([points])]), { 'points__in=5,15': [1, 3], 'points__contains=10': [1] });
  });

  test('sees only the rows that the caller may read', async () => {
    const filters = [
      new CharFilter('tagged', { method: (name) => Q({ tags__name: name }) }),
      new BooleanFilter('open', { method: () => visible('topic') }),
    ];
    const app = await db.serve({ controllers: [posts(filters)], options: { policies, requirePolicies: true } });
    await expectRows(app, { 'tagged=b': [2], 'tagged=hidden': [], 'open=1': [1, 2], [where('open=1')]: [1, 2] });
    expect((await adviseIndexes(app.app)).flatMap(({ uses }) => uses)).toEqual([]);
  });

  test("keys its own errors and its columns' by the source", async () => {
    const refuse = () => {
      throw new ValidationError('No.');
    };
    const filters = [new CharFilter('a', { method: (score) => Q({ score }) }), new CharFilter('b', { method: refuse })];
    const { status, body } = await (await db.serve([posts(filters)])).get('/posts?a=x&b=x');
    expect([status, body.errors]).toEqual([400, { a: [expect.stringContaining('number')], b: ['No.'] }]);
  });

  test.each([() => undefined, () => ({ id: 1 }), () => Promise.reject(new Error('late'))])(
    'must return a Q',
    (method: any) => {
      expect(() => new CharFilter('odd', { method }).parse('odd=1')).toThrow(
        'The method of the filter "odd" must return a Q.',
      );
    },
  );

  test('cannot be a facet, but narrows the others', async () => {
    const options = { pagination: new PageNumberPagination({ pageSize: 10 }) };
    const serve = (name: string) => db.serve({ controllers: [posts([high()], ['score'], FacetFields(name))], options });
    await expect(serve('high')).rejects.toThrow('"high" cannot be a facet: its filter has a "method"');
    const { body } = await (await serve('score')).get('/posts?high=true&facets=score');
    expect(sorted(body.facets.score.map(({ value }) => value))).toEqual([10, 15]);
  });

  test('is no filter for a bulk delete if it makes no condition', async () => {
    const app = await db.serve([posts([high(), new IntegerFilter('id', { default: 0, defaultLookup: 'gt' })])]);
    expect((await app.delete('/posts/bulk?high=false')).status).toBe(400);
    expect((await app.delete(`/posts/bulk?${where('high=false')}`)).status).toBe(400);
    expect((await app.delete('/posts/bulk?high=true')).status).toBeLessThan(300);
    await expectRows(app, { '': [1, 4] });
  });

  test('is in OpenAPI, as the new lookups are', async () => {
    const document: any = await documentOf(db, 'after init', [
      posts([high()], [{ tags: ['ne', 'all'], words: ['contains'] }]),
    ]);
    const types = document.paths['/posts'].get.parameters.map(({ name, schema }) => [name, schema.type]);
    expect(Object.fromEntries(types)).toMatchObject({
      high: 'boolean',
      tags__ne: 'integer',
      tags__all: 'array',
      words: 'array',
    });
  });
});

describe('ne and all', () => {
  const fields = [
    { score: ['ne'], day: ['year__ne'], tags: ['ne', 'all'], 'tags.name': ['ne', 'all'], 'topic.name': ['ne'] },
  ];

  test('ne matches another value or NULL, and needs a row on a to-many path', async () => {
    const filters = [new IntegerFilter('specs.size', { source: 'size', lookups: ['ne'], noneToIsnull: true })];
    await expectRows(await db.serve([posts(filters, fields)]), {
      'score__ne=5': [2, 3, 4],
      'score__ne=10': [1, 3, 4],
      'day__year__ne=2020': [2, 3, 4],
      'topic__name__ne=a': [2, 3, 4],
      'tags__ne=1': [2, 3],
      'size=1': [2, 3, 4],
      'size=null': [1, 2],
      [where('not tags__ne=1')]: [1, 4],
    });
    expect(await matching(Q({ day__year__ne: 2021, score__ne: null }))).toEqual([1, 3]);
  });

  test('all matches rows that have each value', async () => {
    await expectRows(await db.serve([posts([], fields)]), {
      'tags__all=1,1': [1, 2, 3],
      'tags__all=1,6': [2, 3],
      'tags__all=1,2': [2],
      'tags__all=1,2,3,4,5': [2],
      'tags__all=1,2,3,4,7': [],
      'tags__name__all=a,b,d,e,hidden': [2],
      [where('not tags__all=1,6')]: [1, 4],
    });
    expect(await matching(not(Q({ tags__id__all: [5, 4, 3, 2, 1] })))).toEqual([1, 3, 4]);
  });

  test('neither sees a hidden row', async () => {
    await expectRows(await db.serve({ controllers: [posts([], fields)], options: { policies } }), {
      'tags__ne=1': [2],
      'tags__all=1,6': [],
      'tags__all=1,2,3,4,6': [],
      'tags__all=1,2,3,4,5': [2],
    });
  });

  test("ne does not match a hidden row that the app's condition shares", async () => {
    class Sharing extends FilternautBackend {
      isValid(_request, builder, parsed) {
        return applyQ(builder, and(Q({ tags__id__gt: 1 }), parsed.Q));
      }
    }
    @Controller('posts')
    @UseFilters(Sharing)
    @FilternautFilters([new CharFilter('tags.name', { source: 'not', lookups: ['ne'] })])
    @UseSerializer(new ModelSerializer(Post, { fields: ['id'] }))
    class Posts extends ModelController<Post> {}
    await expectRows(await db.serve({ controllers: [Posts], options: { policies } }), { 'not=a': [2] });
  });

  test('all takes the longest list, and refuses a longer one or a bad item', async () => {
    const app = await db.serve([posts([new CharFilter('tags.id', { source: 'raw', lookups: ['all'] })], fields)]);
    const upTo = (length: number) => Array.from({ length }, (_, index) => index + 1).join();
    const hundredTerms = Array.from({ length: 100 }, () => `tags__all=${upTo(5)}`).join(' or ');
    await expectRows(app, { [`tags__all=${upTo(1000)}`]: [], [where(hundredTerms)]: [2] });
    expect((await app.get(`/posts?tags__all=${upTo(1001)}`)).status).toBe(400);
    expect(Object.keys((await app.get('/posts?raw=1,2,3,4,x')).body.errors)).toEqual(['raw']);
  });

  test('all stops the boot on a path that is not to-many', async () => {
    await expect(db.serve([posts([], [{ score: ['all'] }])])).rejects.toThrow(
      'needs a path through a to-many relation',
    );
  });

  test('all gets index advice, and ne none', async () => {
    const app = await db.serve([posts([], [{ score: ['ne'], 'tags.all': ['all'] }])]);
    const uses = (await adviseIndexes(app.app))
      .flatMap((advice) => advice.uses)
      .filter(({ kind }) => kind === 'filter');
    expect([...new Set(uses.map(({ path }) => path))]).toEqual(['tags.all']);
  });

  test('a property or a JSON key of that name wins', async () => {
    expect(await matching(Q({ topic__all: 7 }))).toEqual([1]);
    expect(await matching(Q({ tags__all__gt: 0, topic__corners__ne: 3 }))).toEqual([1]);
    expect(await matching(Q({ topic__corners__ne__ne: 3 }))).toEqual([2, 3, 4]);
    expect(await matching(Q({ specs__ne: 2 }))).toEqual([2]);
  });

  test("the app's own lookup of that name wins", async () => {
    const lookups = {
      ne: { sql: (column, value, bind) => `${column} <> ${bind(value)}` },
      all: { sql: (column, value, bind) => `${column} >= ${bind(value)}` },
    };
    const app = await db.serve({ controllers: [posts([], [{ score: ['ne', 'all'] }])], options: { lookups } });
    await expectRows(app, { 'score__ne=5': [2, 3], 'score__all=10': [2, 3] });
    expect(await matching(Q({ score__ne: 10 }), { lookups })).toEqual([1, 3]);
  });
});

test('a range may have one open end', async () => {
  const size = new IntegerFilter('specs.size', { source: 'size', lookups: ['range'] });
  const app = await db.serve([posts([size], [{ id: ['exact'], score: ['range'], day: ['year__range'] }])]);
  await expectRows(app, {
    'score__range=10,': [2, 3],
    'score__range=,10': [1, 2],
    'score__range=10%2C': [2, 3],
    'score__range=&score__range=5': [1],
    'score__range=,': [1, 2, 3, 4],
    'day__year__range=,2020': [1],
    'size=,1': [1],
    [where('score__range=10,')]: [2, 3],
    [where('score__range=5, 10')]: [1, 2],
    [where('score__range=15, or (score=,5) or id=4')]: [1, 3, 4],
    [where('(score__range=10,) and not id=3')]: [2],
  });
  for (const query of ['score__range=10', 'score__range=10,,', where('score__range=,'), where('id=1,')]) {
    expect([query, (await app.get(`/posts?${query}`)).status]).toEqual([query, 400]);
  }
});

test('contains on a simple-array matches whole items, in the same case', async () => {
  await expectRows(await db.serve([posts([], [{ words: ['contains'] }])]), {
    'words__contains=red': [1, 3],
    'words__contains=Red': [2],
    'words__contains=re': [],
    'words__contains=a%25': [1],
    'words__contains=red,ab': [3],
    'words__contains=ab%2Cred': [],
    [where('not words__contains=red')]: [2, 4],
  });
  expect(await matching(Q({ words__contains: [''] }))).toEqual([]);
});
