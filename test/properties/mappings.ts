// Generates entities in the many ways in which an app may map them, and values for their rows.
import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import {
  AfterLoad,
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { DB } from '../support/database.js';
import { COLUMN_KINDS } from './column-kinds.js';

/** The first of each list of choices is the plainest, since that is what a failure shrinks to. */
export const mappings = fc
  .record(
    {
      key: fc.constantFrom('increment', 'uuid', 'initializer', 'client', 'composite'),
      linkedKey: fc.constantFrom('increment', 'text', 'bigint'),
      inheritance: fc.constantFrom('none', 'abstract base', 'single table'),
      owner: fc.constantFrom(
        'many-to-one',
        'one-to-one',
        'with a twin column',
        'written by its twin column',
        'also a column',
      ),
      ownerLoads: fc.constantFrom('when joined', 'eagerly', 'as null until joined', 'lazily'),
      ownsTags: fc.constantFrom(true, false),
      cascade: fc.boolean(),
      versioned: fc.boolean(),
      dated: fc.boolean(),
      listens: fc.boolean(),
      snakeCase: fc.boolean(),
      columns: fc.uniqueArray(
        fc.record(
          { kind: fc.constantFrom(...Object.keys(COLUMN_KINDS)), embedded: fc.boolean(), initialized: fc.boolean() },
          { noNullPrototype: true },
        ),
        { selector: ({ kind }) => kind, minLength: 1, maxLength: 8, size: 'max' },
      ),
    },
    { noNullPrototype: true },
  )
  .filter(({ owner, ownerLoads }) => owner !== 'also a column' || ownerLoads !== 'lazily');

export type Mapping = typeof mappings extends fc.Arbitrary<infer T> ? T : never;

/** How many owners and how many tags there are. */
export const LINKED = 4;

/** A row's values, as indexes into each column's values and into the linked rows. `undefined` leaves one out. */
export interface Choices {
  columns: (number | null | undefined)[];
  owned: boolean | undefined;
  tags: number[] | undefined;
}

export const choices: fc.Arbitrary<Choices> = fc.record({
  columns: fc.array(fc.constantFrom(0, 1, 2, null, undefined), { minLength: 8, maxLength: 8 }),
  owned: fc.constantFrom(true, true, false, undefined),
  tags: fc.option(fc.uniqueArray(fc.nat(LINKED - 1)), { nil: undefined }),
});

export const pathOf = ({ kind, embedded }) => (embedded ? `extra.${kind}` : kind);

/** The entities of a mapping. An item has an owner, tags and parts. */
export function entitiesOf(mapping: Mapping) {
  const { key, linkedKey, inheritance, owner, ownerLoads, cascade, columns } = mapping;
  const declare = (target, property: string, ...decorators) => {
    for (const decorator of decorators) decorator(target.prototype, property);
  };
  const initialize = (object: object, embedded: boolean) => {
    for (const { kind } of columns.filter((column) => column.initialized && column.embedded === embedded)) {
      const { values, held = structuredClone } = COLUMN_KINDS[kind];
      object[kind] = held(values[0]);
    }
  };
  const embeds = columns.some(({ embedded }) => embedded);

  class Owner {}
  class Tag {}
  class Part {}
  class Extra {
    constructor() {
      initialize(this, true);
    }
  }
  class Base {
    [property: string]: any;
    constructor() {
      if (key === 'initializer') this.id = randomUUID();
    }
  }
  class Item extends Base {
    constructor() {
      super();
      initialize(this, false);
      if (embeds) this.extra = new Extra();
      if (ownerLoads === 'as null until joined') this.owner = null;
    }
    afterLoad() {
      this.loaded = true;
    }
  }

  const linkedType = ({ increment: 'int', text: 'varchar', bigint: 'bigint' } as const)[linkedKey];
  for (const target of [Owner, Tag]) {
    declare(target, 'id', linkedKey === 'increment' ? PrimaryGeneratedColumn() : PrimaryColumn(linkedType));
    declare(target, 'name', Column('varchar'));
    declare(target, 'version', VersionColumn({ type: 'int' }));
    Entity()(target);
  }

  const Root = inheritance === 'none' ? Item : Base;
  const keys = {
    increment: () => PrimaryGeneratedColumn(),
    uuid: () => PrimaryGeneratedColumn('uuid'),
    initializer: () => PrimaryColumn('varchar', { length: 36 }),
    client: () => PrimaryColumn('varchar'),
    composite: () => PrimaryColumn('varchar'),
  };
  declare(Root, 'id', keys[key]());
  if (key === 'composite') declare(Root, 'shelfNumber', PrimaryColumn('int'));
  declare(Root, 'title', Column('varchar'));
  if (mapping.versioned) declare(Root, 'version', VersionColumn({ type: 'int' }));
  if (mapping.dated) declare(Root, 'updatedAt', UpdateDateColumn());
  if (mapping.listens) declare(Item, 'afterLoad', AfterLoad());
  for (const { kind, embedded } of columns) {
    declare(embedded ? Extra : Item, kind, Column({ ...COLUMN_KINDS[kind].options, nullable: true }));
  }
  if (embeds) {
    declare(
      Item,
      'extra',
      Column(() => Extra),
    );
  }

  const toOne = (owner === 'one-to-one' ? OneToOne : ManyToOne) as typeof ManyToOne;
  const name = owner === 'also a column' ? 'owner' : 'owner_id';
  declare(
    Item,
    'owner',
    toOne(() => Owner, { cascade, eager: ownerLoads === 'eagerly', lazy: ownerLoads === 'lazily' }),
    JoinColumn({ name }),
  );
  if (owner === 'also a column') declare(Item, 'owner', Column({ type: linkedType, name, nullable: true }));
  if (owner.includes('twin')) declare(Item, 'ownerId', Column({ type: linkedType, name, nullable: true }));
  declare(
    Item,
    'tags',
    ManyToMany(() => Tag, 'items', { cascade }),
  );
  declare(
    Tag,
    'items',
    ManyToMany(() => Item, 'tags'),
  );
  if (mapping.ownsTags) declare(Item, 'tags', JoinTable());
  else declare(Tag, 'items', JoinTable());
  declare(
    Item,
    'parts',
    OneToMany(() => Part, 'item', { cascade: true }),
  );
  declare(Part, 'id', PrimaryGeneratedColumn());
  declare(Part, 'name', Column('varchar'));
  declare(
    Part,
    'item',
    ManyToOne(() => Item, 'parts'),
  );
  Entity()(Part);

  if (inheritance === 'single table') {
    Entity()(Base);
    TableInheritance({ column: { type: 'varchar', name: 'kind' } })(Base);
    ChildEntity()(Item);
  } else Entity()(Item);
  return { Item, Owner, Tag, all: [Item, Owner, Tag, Part, ...(inheritance === 'single table' ? [Base] : [])] };
}

/** A bigint as the driver loads it. */
const bigint = DB === 'sqlite' ? Number : String;

export const linkedId = ({ linkedKey }: Mapping, index: number) =>
  ({ increment: index + 1, text: `k${index}`, bigint: bigint(5e9 + index) })[linkedKey];

/** The key of the row with this number, where a client must give it. */
export function givenKey({ key }: Mapping, row: number) {
  if (key === 'composite') return { id: 'same', shelfNumber: row };
  return key === 'client' ? { id: `item${row}` } : {};
}

/** The same values twice: as a body, and as properties to give to `save`. `owner` is the index of the row's owner. */
export function valuesOf(mapping: Mapping, { columns, owned, tags }: Choices, owner: number) {
  const [body, properties]: any[] = [{}, {}];
  for (const [index, { kind, embedded }] of mapping.columns.entries()) {
    if (columns[index] === undefined) continue;
    const { values, held = structuredClone } = COLUMN_KINDS[kind];
    const sent = columns[index] === null ? null : values[columns[index] % values.length];
    (embedded ? (body.extra ??= {}) : body)[kind] = sent;
    (embedded ? (properties.extra ??= {}) : properties)[kind] = sent === null ? null : held(sent);
  }
  if (owned !== undefined) {
    const id = owned ? linkedId(mapping, owner) : null;
    body[mapping.owner === 'written by its twin column' ? 'ownerId' : 'owner'] = id;
    // A lazy relation keeps its row under this name.
    properties[mapping.ownerLoads === 'lazily' ? '__owner__' : 'owner'] = owned ? { id } : null;
    if (mapping.owner.includes('twin')) {
      properties.ownerId = id;
      // Given both, the `save` of TypeORM 0.3 stores NULL.
      delete properties.__owner__;
    }
  }
  if (tags) {
    body.tags = tags.map((index) => linkedId(mapping, index));
    properties.tags = body.tags.map((id) => ({ id }));
  }
  return { body, properties };
}
