import { describe, expect, it } from '@jest/globals';
import { FilterSetBackend, ListController, RankedSearchBackend } from 'nestjs-filternaut';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { HAS_REGEX as HAS_FUNCTIONS } from '../support/database.js';

@Entity()
class Name {
  @PrimaryColumn('int') id: number;
  @Column() text: string;
}

const NAMES = [
  'Beyoncé',
  'BEYONCE',
  'Beyoncé'.normalize('NFD'),
  'Søren Łoś',
  'Đặng',
  'Straße',
  'ば',
  'は',
  'ば'.normalize('NFD'),
  'की',
  'कि',
  'Йод',
  'Иод',
  '100% É_',
  'Işık Æon',
];
const db = useDatabase([Name], ({ manager }) =>
  manager.insert(
    Name,
    NAMES.map((text, id) => ({ id, text })),
  ),
);

const serve = (ignoreAccents: boolean) => {
  const filterFields = [{ text: ['iexact', 'istartswith', 'iendswith', 'contains'] }];
  const controller = ListController.asView({
    path: 'names',
    entity: Name,
    backends: [FilterSetBackend, RankedSearchBackend],
    filterFields,
    searchFields: ['text'],
  });
  return db.serve({ controllers: [controller], options: { ignoreAccents } });
};

it('accents count by default', async () => {
  expect(await (await serve(false)).ids('/names?search=beyonce&text__iendswith=e')).toEqual([1]);
});

(HAS_FUNCTIONS ? describe : describe.skip)('under ignoreAccents', () => {
  it.each<[string, string, number[]]>([
    ['search', 'beyonce', [0, 1, 2]],
    ['search', 'BEYONCÉ', [0, 1, 2]],
    ['text__iexact', 'beyoncé'.normalize('NFD'), [0, 1, 2]],
    ['text__iendswith', 'ce', [0, 1, 2]],
    ['text__iexact', 'soren los', [3]],
    ['text__istartswith', 'DANG', [4]],
    ['text__iexact', 'strasse', [5]],
    ['search', 'aß', [5]],
    ['text__iexact', 'isik aeon', [14]],
    ['text__iexact', 'ば', [6, 8]],
    ['text__iexact', 'は', [7]],
    ['search', 'की', [9]],
    ['search', 'йод', [11]],
    ['search', 'e_', [13]],
    ['text__contains', 'Soren', []],
  ])('%s=%s finds %j', async (key, value, ids) => {
    expect(await (await serve(true)).ids(`/names?${key}=${encodeURIComponent(value)}`)).toEqual(ids);
  });
});

(HAS_FUNCTIONS ? it.skip : it)('a driver that cannot ignore accents stops the boot', () =>
  expect(serve(true)).rejects.toThrow('cannot ignore accents'),
);
