import { describe, expect, test } from '@jest/globals';
import { FilterSetBackend, ListController, ModelSerializer, OrderingBackend } from 'nestjs-filternaut';
import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { NAIVE } from '../support/database.js';
import { PAGINATIONS, walk } from '../support/lists.js';

@Entity()
class Shift {
  @PrimaryColumn() id: number;
  @Index() @Column('time') coarse: string;
  @Column('time', { precision: 3 }) fine: string;
  @Index() @Column(NAIVE.type) start: Date;
  @ManyToOne(() => Shift) lead: Shift;
  @OneToMany(() => Shift, (shift) => shift.lead) led: Shift[];
}

const db = useDatabase([Shift], async ({ manager }) => {
  for (const [index, time] of ['02:30:00', '09:00:00', '09:00:00', '23:59:59'].entries()) {
    const id = index + 1;
    await manager.insert(Shift, { id, coarse: time, fine: time, start: new Date(`2021-01-01T${time}Z`) });
    await manager.update(Shift, id, { lead: { id } });
  }
});

const computedFields = {
  lastCoarse: { max: 'led.coarse' },
  firstFine: { min: 'led.fine' },
  either: { sql: (column) => `COALESCE(${column('coarse')}, ${column('fine')})`, type: 'time' as const },
};
const NAMES = ['coarse', 'fine', ...Object.keys(computedFields)];
const LOOKUPS = ['exact', 'in', 'gt', 'gte', 'lt', 'lte', 'range'];

const serve = (more = {}) =>
  db.serve([
    ListController.asView({
      path: 'shifts',
      entity: Shift,
      backends: [FilterSetBackend, OrderingBackend],
      computedFields,
      filterFields: [
        ...NAMES.map((name) => ({ [name]: LOOKUPS })),
        { start: LOOKUPS.flatMap((lookup) => [lookup, `time__${lookup}`]) },
      ],
      orderingFields: NAMES,
      serializer: new ModelSerializer(Shift, { fields: ['id'] }),
      ...more,
    }),
  ]);

describe('a time of day, whatever its precision and however it is worked out', () => {
  test.each([...NAMES, 'start__time'])('compares by its value: %s', async (name) => {
    const app = await serve();
    const expected = {
      'exact=09:00': [2, 3],
      'exact=09:00:00.000': [2, 3],
      'exact=09:00:00.0001': [],
      'gte=09:00:00.0001': [4],
      'lte=08:59:59.9999': [1],
      'in=02:30,23:59:59,09:00:00.001': [1, 4],
      'gt=09:00': [4],
      'gte=09:00': [2, 3, 4],
      'lt=09:00': [1],
      'lte=09:00': [1, 2, 3],
      'range=02:30,09:00': [1, 2, 3],
    };
    const found = {};
    for (const query of Object.keys(expected)) found[query] = await app.ids(`/shifts?${name}__${query}`);
    expect(found).toEqual(expected);
  });

  test.each(PAGINATIONS)('is ordered by, with %s', async (_, pagination) => {
    const app = await serve({ pagination });
    for (const name of NAMES) {
      expect([name, await walk(app, `/shifts?ordering=-${name}`)]).toEqual([name, [4, 3, 2, 1]]);
    }
  });
});

test('an instant that is finer than its indexed column is not rounded', async () => {
  const app = await serve();
  const at = (lookup: string, time: string) => app.ids(`/shifts?start__${lookup}=2021-01-01T${time}Z`);
  expect(await at('exact', '02:30:00.000')).toEqual([1]);
  expect(await at('exact', '02:30:00.001')).toEqual([]);
  expect(await at('in', '02:29:59.999')).toEqual([]);
  expect(await at('gte', '09:00:00.001')).toEqual([4]);
});
