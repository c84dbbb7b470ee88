// Lookups that differ may have the same SQL, as `at__year__gte` and `at__gte` do. They bind different numbers of values.
import { expect, test } from '@jest/globals';
import { FilterSetBackend, ListController, ModelSerializer } from 'nestjs-filternaut';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { NAIVE } from '../support/database.js';

@Entity()
class Reading {
  @PrimaryColumn() id: number;
  @Column(NAIVE) at: Date;
  @Column('date') day: string;
  @Column() rank: number;
}

const YEARS = [2020, 2021, 2022, 2023, 2024];
const db = useDatabase([Reading], ({ manager }) =>
  manager.insert(
    Reading,
    YEARS.map((year) => ({ id: year, at: new Date(`${year}-06-01T12:00:00Z`), day: `${year}-06-01`, rank: year })),
  ),
);

const EXPECTED = { gte: [2022, 2023], gt: [2023], lte: [2020, 2021, 2022], lt: [2020, 2021] };
const SPELLINGS = {
  at: { at: '2022-06-01T12:00:00Z', at__date: '2022-06-01', at__year: '2022' },
  day: { day: '2022-06-01', day__year: '2022' },
};

test.each([
  ['lt', 2024, (keys: string[]) => keys],
  ['lte', 2023, (keys: string[]) => keys.toReversed()],
])('the value after such a lookup keeps its place, whichever came first (rank__%s)', async (last, rank, ordered) => {
  const lookups = (transforms: string[]) =>
    transforms.flatMap((part) => Object.keys(EXPECTED).map((end) => part + end));
  const app = await db.serve([
    ListController.asView({
      path: 'readings',
      entity: Reading,
      backends: [FilterSetBackend],
      filterFields: [{ at: lookups(['', 'date__', 'year__']), day: lookups(['', 'year__']), rank: [last] } as any],
      serializer: new ModelSerializer(Reading, { fields: ['id'] }),
    }),
  ]);
  for (const values of Object.values(SPELLINGS)) {
    for (const key of ordered(Object.keys(values))) {
      for (const [end, ids] of Object.entries(EXPECTED)) {
        const query = `${key}__${end}=${values[key]}&rank__${last}=${rank}`;
        expect([query, await app.ids(`/readings?${query}`)]).toEqual([query, ids]);
      }
    }
  }
});
