// Baskets with lines and tags, in several mappings, for the tests of what a write changes.
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';

export function basketsOf({ composite = false, cascade = false, soft = false } = {}) {
  const suffix = [composite, cascade, soft].map(Number).join('');
  const tenant = () => (composite ? PrimaryColumn('int', { name: 'tenant' }) : Column('int'));
  const named = (type, name: string) => Object.defineProperty(type, 'name', { value: name + suffix });

  class Tag {
    @PrimaryColumn('int') id: number;
    @Column('int') secret: number;
  }
  class Basket {
    @tenant() tenant: number;
    @PrimaryColumn('int') id: number;
    @Column('varchar', { length: 20 }) name: string;
    @DeleteDateColumn() deleted: Date;
    @OneToMany(() => Line, 'basket', { cascade }) lines: any[];
    @ManyToMany(() => Tag, { cascade })
    @JoinTable({
      name: `link${suffix}`,
      joinColumns: [
        ...(composite ? [{ name: 'tenant', referencedColumnName: 'tenant' }] : []),
        { name: 'basket', referencedColumnName: 'id' },
      ],
      inverseJoinColumns: [{ name: 'tag', referencedColumnName: 'id' }],
    })
    tags: any[];
  }
  class Line {
    @tenant() tenant: number;
    @PrimaryColumn('int') id: number;
    @Column('int') quantity: number;
    @Column('int', { default: 0 }) secret: number;
    @Column('int', { nullable: true }) owner: number;
    @(soft ? DeleteDateColumn({ type: Date }) : Column({ type: Date, nullable: true })) deleted: Date;
    @ManyToOne(() => Basket, 'lines')
    @JoinColumn([
      ...(composite ? [{ name: 'tenant', referencedColumnName: 'tenant' }] : []),
      { name: 'owner', referencedColumnName: 'id' },
    ])
    basket: any;
  }
  for (const [type, name] of [
    [Tag, 'tag'],
    [Basket, 'basket'],
    [Line, 'line'],
  ] as const) {
    Entity(name + suffix)(named(type, name));
  }

  /** Basket 1 has lines 1 to 3 and tags 1 to 3, and the third of each is secret. A second tenant has rows with the same ids. */
  async function reset(dataSource: DataSource) {
    for (const table of ['link', 'line', 'basket', 'tag']) await dataSource.query(`DELETE FROM ${table}${suffix}`);
    const insert = (table: string, values: string) => dataSource.query(`INSERT INTO ${table}${suffix} ${values}`);
    await insert('tag', '(id, secret) VALUES (1, 0), (2, 0), (3, 1), (4, 0)');
    for (const t of composite ? [1, 2] : [1]) {
      await insert('basket', `(tenant, id, name) VALUES (${t}, 1, 'First'), (${t}, 2, 'Second')`);
      await insert(
        'line',
        `(tenant, id, quantity, secret, owner) VALUES (${t}, 1, 1, 0, 1), (${t}, 2, 0, 0, 1), (${t}, 3, 3, 1, 1), (${t}, 4, 4, 0, 2)`,
      );
      const links = ['1, 1', '1, 2', '1, 3', '2, 1'].map((link) => (composite ? `(${t}, ${link})` : `(${link})`));
      await insert('link', `(${composite ? 'tenant, ' : ''}basket, tag) VALUES ${links.join(', ')}`);
    }
  }

  /** Every row of every table. */
  async function dump(dataSource: DataSource) {
    const rowsOf = async (table: string) =>
      (await dataSource.query(`SELECT * FROM ${table}${suffix}`)).map((row) => ({
        ...(table !== 'tag' && { tenant: 1 }),
        ...row,
        ...('deleted' in row && { deleted: row.deleted !== null }),
      }));
    return sorted({
      baskets: await rowsOf('basket'),
      lines: await rowsOf('line'),
      links: await rowsOf('link'),
      tags: await rowsOf('tag'),
    });
  }

  return { composite, cascade, soft, suffix, Tag, Basket, Line, entities: [Tag, Basket, Line], reset, dump };
}

export function sorted<T extends Record<string, any[]>>(tables: T): T {
  const keyOf = (row) => [row.tenant, row.id, row.basket, row.tag].join();
  return Object.fromEntries(
    Object.entries(tables).map(([name, rows]) => [name, rows.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)))]),
  ) as T;
}
