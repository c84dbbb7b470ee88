import { describe, expect, test } from '@jest/globals';
import { applyQ, CharFilter, IntegerField, not, Q } from 'nestjs-filternaut/core';
import { Column, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { MYSQL_FAMILY, HAS_REGEX } from '../support/database.js';

@Entity()
class Note {
  @PrimaryGeneratedColumn() id: number;
  @Index({ fulltext: MYSQL_FAMILY }) @Column({ type: 'varchar', nullable: true }) text: string;
}

@Entity()
class Essay {
  @PrimaryGeneratedColumn() id: number;
  @Column(MYSQL_FAMILY ? 'mediumtext' : 'text') text: string;
}

const TEXTS = [
  'Été chaud',
  'ete',
  'ÉTÉ',
  '100% a_b',
  'c\\d*e?[f]!',
  'ΟΔΟΣ',
  'garden party',
  'gardening, party',
  'a'.repeat(40) + '!',
  null,
];

// The default collation of MySQL and MariaDB ignores both case and accents.
const db = useDatabase(
  [Note, Essay],
  ({ manager }) =>
    manager.insert(
      Note,
      TEXTS.map((text) => ({ text })),
    ),
  { collation: 'utf8mb4_general_ci' },
);
const texts = async (q, options?) =>
  (await applyQ(db.dataSource.createQueryBuilder(Note, 'n').orderBy('n.id'), q, options).getMany()).map(
    ({ text }) => text,
  );

test.each([
  ['contains', 'té', ['Été chaud']],
  ['contains', 'ETE', []],
  ['startswith', 'e', ['ete']],
  ['endswith', 'É', ['ÉTÉ']],
  ['icontains', 'éTé', ['Été chaud', 'ÉTÉ']],
  ['icontains', 'ETE', ['ete']],
  ['iexact', 'été', ['ÉTÉ']],
  ['iexact', 'οδος', ['ΟΔΟΣ']],
  ['istartswith', 'É', ['Été chaud', 'ÉTÉ']],
  ['iendswith', 'CHAUD', ['Été chaud']],
  ...['%', '_'].flatMap((mark) => ['contains', 'icontains'].map((lookup) => [lookup, mark, ['100% a_b']])),
  ...['\\', '*', '?', '[f]!'].flatMap((mark) =>
    ['contains', 'icontains'].map((lookup) => [lookup, mark, ['c\\d*e?[f]!']]),
  ),
  ['search', 'PARTY garden', ['garden party']],
  ['search', '+*"', []],
] as [string, string, string[]][])('%s %j finds %j', async (lookup, value, expected) => {
  expect(await texts(Q({ [`text__${lookup}`]: value }))).toEqual(expected);
});

test('a text of a million characters is searched to its end, in any case', async () => {
  const text = `${'the tree, then '.repeat(70_000)}Été`;
  const { id } = await db.dataSource.manager.save(Essay, { text });
  const found = (value: string) =>
    applyQ(db.dataSource.createQueryBuilder(Essay, 'e').select('e.id'), Q({ text__icontains: value })).getMany();
  expect([await found('EN ÉTÉ'), await found('EN ÉTAT')]).toEqual([[{ id }], []]);
});

(HAS_REGEX ? describe : describe.skip)('a regular expression', () => {
  test.each([
    ['regex', '^e.e$', ['ete']],
    ['regex', '^été', []],
    ['iregex', '^été', ['Été chaud', 'ÉTÉ']],
    ['regex', '\\bgarden\\b', ['garden party']],
    ['regex', '^\\d{3}[%#]|(chaud|froid)$', ['Été chaud', '100% a_b']],
  ])('by %s %j finds %j', async (lookup, value, expected) =>
    expect(await texts(Q({ [`text__${lookup}`]: value }))).toEqual(expected),
  );

  test('keeps NULL under not', async () => {
    expect(await texts(not(Q({ text__regex: '.' })))).toEqual([null]);
  });
});

test.each([
  '(',
  '[b-a]',
  '(a+)+$',
  '(a|a)*$',
  '((a*)b?){9}',
  '(a)\\1',
  '(?=a)',
  'a{9999}',
  '\\p{L}',
  '('.repeat(21) + ')'.repeat(21),
  '(ab{200}){6}',
])('the pattern %s is refused', (text) => {
  expect(new CharFilter('text', { lookups: ['regex'] }).parse({ text }).errors).toEqual({
    text: [expect.stringContaining('valid regular expression')],
  });
});

(HAS_REGEX ? test.skip : test)('the sqlite3 driver refuses regular expressions', async () => {
  await expect(texts(Q({ text__regex: 'a' }))).rejects.toThrow('cannot run regular expressions');
});

describe('a registered lookup', () => {
  const length = (name) => (column, value, bind) => `${name}(${column}) = ${bind(value)}`;
  const lookups = {
    length: {
      field: new IntegerField(),
      sql: { sqlite: length('length'), postgres: length('length'), mysql: length('CHAR_LENGTH') },
    },
  };

  test('types its value and writes its SQL for each dialect', async () => {
    const filter = new CharFilter('text', { lookups: ['exact', 'length'] });
    expect(filter.parse('text__length=x', { lookups }).valid).toBe(false);
    expect(await texts(filter.parse('text__length=3', { lookups }).Q, { lookups })).toEqual(['ete', 'ÉTÉ']);
    expect(await texts(Q({ text__length: 4 }), { lookups })).toEqual(['ΟΔΟΣ']);
  });

  test('is known only where it is passed, and only on the dialects that it names', async () => {
    const { Q: q } = new CharFilter('text', { lookups: ['length'] }).parse('text=3');
    await expect(texts(q)).rejects.toThrow('"length" is no lookup');
    await expect(texts(q, { lookups: { length: { sql: {} } } })).rejects.toThrow('has no SQL for');
  });
});
