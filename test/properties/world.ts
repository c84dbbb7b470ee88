// One entity with every kind of column and of relation, and random rows for it.
import fc from 'fast-check';
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { DB, NAIVE, ZONED } from '../support/database.js';
import { forAll, scaled, SEED } from './runs.js';
import { STORED } from './values.js';

@Entity()
export class Item {
  @PrimaryColumn() id: number;
  @Column() rank: number;
  @Column({ type: 'varchar', length: 2100, nullable: true }) text: string | null;
  @Column({ type: 'int', nullable: true }) whole: number | null;
  @Column({ type: 'bigint', nullable: true }) big: string | null;
  @Column({ type: 'decimal', precision: 15, scale: 3, nullable: true }) price: string | null;
  @Column({ type: 'double precision', nullable: true }) ratio: number | null;
  @Column({ type: 'boolean', nullable: true }) flag: boolean | null;
  @Column({ type: 'date', nullable: true }) day: string | null;
  @Column({ type: 'time', nullable: true }) clock: string | null;
  @Column({ ...NAIVE, nullable: true }) naive: Date | null;
  @Column({ ...ZONED, nullable: true }) zoned: Date | null;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Item, (item) => item.children, { createForeignKeyConstraints: false }) parent: Relation<Item> | null;
  @OneToMany(() => Item, (item) => item.parent) children: Relation<Item>[];
  @ManyToMany(() => Item, (item) => item.backlinks) @JoinTable({ name: 'link' }) links: Relation<Item>[];
  @ManyToMany(() => Item, (item) => item.links) backlinks: Relation<Item>[];
}

export type ColumnName = keyof typeof STORED;
export const COLUMNS = Object.keys(STORED) as ColumnName[];

/** A row as plain data, with ids for its relations. */
export type Row = Partial<Record<ColumnName, any>> & {
  id: number;
  parent?: number | null;
  links?: number[];
  deleted?: boolean;
};

export const SIZE = 14;
const ids = (max: number) => fc.integer({ min: 1, max });

/** Draws each column from a few values, so that rows tie. Only childless rows are soft-deleted. */
const worlds: fc.Arbitrary<Row[]> = fc
  .tuple(...COLUMNS.map((name) => fc.array<unknown>(STORED[name], { minLength: 9, maxLength: 9 })))
  .chain((pools) => {
    const cell = (name: ColumnName, pool: unknown[]) =>
      name === 'rank' ? fc.constantFrom(...pool) : fc.option(fc.constantFrom(...pool), { freq: 4 });
    const row = fc.record({
      ...Object.fromEntries(COLUMNS.map((name, index) => [name, cell(name, pools[index])])),
      parent: fc.option(ids(6), { freq: 4 }),
      links: fc.uniqueArray(ids(SIZE), { maxLength: 3 }),
    });
    return fc.array(row, { minLength: SIZE, maxLength: SIZE });
  })
  .map((rows) => rows.map((row, index) => ({ ...row, id: index + 1, deleted: index >= SIZE - 2 })));

/** Replaces all rows. They are inserted in an order other than their keys', on which no result may then lean. */
export async function store(dataSource: DataSource, rows: readonly Row[]) {
  await dataSource.transaction(async (manager) => {
    await manager.query('DELETE FROM link');
    await manager.query('DELETE FROM item');
    const values = rows
      .toSorted((a, b) => (a.id % 3) - (b.id % 3))
      .map(({ parent, links, deleted, ...columns }) => ({
        rank: 0,
        ...columns,
        // The pg driver drops the seconds of an offset, which São Paulo's had until 1914.
        ...(DB === 'postgres' && columns.zoned && { zoned: () => `'${columns.zoned.toISOString()}'` }),
        parent: parent ? { id: parent } : null,
        deletedAt: deleted ? new Date(0) : null,
      }));
    await manager.createQueryBuilder().insert().into(Item).values(values).updateEntity(false).execute();
    const pairs = rows.flatMap(({ id, links = [] }) => links.map((other) => `(${id}, ${other})`));
    if (pairs.length > 0) await manager.query(`INSERT INTO link VALUES ${pairs.join(', ')}`);
  });
}

/** Checks a property on several random sets of rows, `runs` times in all at the default scale. */
export async function forAllWorlds<T>(
  dataSource: DataSource,
  input: fc.Arbitrary<T>,
  runs: number,
  check: (input: T, rows: Row[]) => unknown,
) {
  const count = scaled(4);
  for (const [index, rows] of fc.sample(worlds, { seed: SEED, numRuns: count, unbiased: true }).entries()) {
    await store(dataSource, rows);
    await forAll(input, runs / count, (value) => check(value, rows), SEED * 1000 + index).catch((error) => {
      error.message += `\n\nRows:\n${rows.map((row) => JSON.stringify(row)).join('\n')}`;
      throw error;
    });
  }
}
