// However an entity is mapped, its rows are read as TypeORM's `find` reads them, and stored as its `save` stores them.
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { ModelController, ModelSerializer, Q } from 'nestjs-filternaut';
import { DataSource, DefaultNamingStrategy } from 'typeorm';
import { startApp } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { ndjsonOf, RENDERERS } from '../support/exports.js';
import { COLUMN_KINDS } from './column-kinds.js';
import {
  type Choices,
  choices,
  entitiesOf,
  givenKey,
  LINKED,
  linkedId,
  type Mapping,
  mappings,
  pathOf,
  valuesOf,
} from './mappings.js';
import { forAll, TIMEOUT } from './runs.js';

jest.setTimeout(TIMEOUT);

/** The app uses the first database. Only plain TypeORM uses the second. */
const databases: Awaited<ReturnType<typeof createDatabase>>[] = [];
beforeAll(async () => void databases.push(await createDatabase(), await createDatabase()));
afterAll(() => Promise.all(databases.map(({ drop }) => drop())));

class SnakeCase extends DefaultNamingStrategy {
  columnName(property, custom, prefixes) {
    return super.columnName(property, custom, prefixes).replaceAll(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
  joinTableColumnName(table, property, column) {
    return `${table}_${column ?? property}`;
  }
}

const LONG_AGO = new Date('2001-01-01T00:00:00Z');
const json = (value) => JSON.parse(JSON.stringify(value));
const keyNames = ({ key }: Mapping) => (key === 'composite' ? ['id', 'shelfNumber'] : ['id']);
const keyOf = (mapping: Mapping, row) => Object.fromEntries(keyNames(mapping).map((name) => [name, row[name]]));
const newParts = () => [{ name: 'lid' }, { name: 'base' }];

/** Makes a mapping's tables, and stores the rows in them with plain TypeORM. */
async function openStore(database: number, mapping: Mapping, rows: Choices[]) {
  const { Item, Owner, Tag, all } = entitiesOf(mapping);
  const dataSource = await new DataSource({
    ...databases[database].options,
    entities: all,
    dropSchema: true,
    synchronize: true,
    namingStrategy: mapping.snakeCase ? new SnakeCase() : undefined,
  }).initialize();
  const { manager } = dataSource;
  const items = dataSource.getRepository<any>(Item);
  const create = ({ extra, ...properties }) => {
    const item = Object.assign(new Item(), properties, { parts: newParts() });
    if (extra) Object.assign(item.extra, extra);
    return items.save(item);
  };
  for (const target of [Owner, Tag]) {
    const linked = Array.from({ length: LINKED }, (_, index) => ({ id: linkedId(mapping, index), name: `n${index}` }));
    await manager.insert<any>(target, linked);
  }
  const keys = [];
  for (const [index, row] of rows.entries()) {
    const { properties } = valuesOf(mapping, row, index);
    keys.push(keyOf(mapping, await create({ ...properties, ...givenKey(mapping, index), title: `row${index}` })));
    if (mapping.dated) await items.update(keys[index], { updatedAt: LONG_AGO });
  }

  const heard: string[] = [];
  const hear = (what: string) => (event) => void heard.push(`${what} ${event.metadata.name}`);
  dataSource.subscribers.push({
    afterInsert: hear('insert'),
    afterUpdate: hear('update'),
    afterRemove: hear('remove'),
  });

  const find = () =>
    items.find({
      relations: { owner: true, tags: true, parts: true },
      order: { title: 'ASC', tags: { id: 'ASC' }, parts: { id: 'ASC' } },
    });
  /** Every row of every table. A random key becomes its row's title, and an update date says only whether it moved. */
  const dump = async () => {
    const tables = {};
    const titles = (await find()).map(({ id, title }) => [id, title]);
    for (const { tableName, updateDateColumn } of dataSource.entityMetadatas) {
      const stored = await dataSource.query(`SELECT * FROM ${dataSource.driver.escape(tableName)}`);
      const date = updateDateColumn?.databaseName;
      tables[tableName] = stored
        .map((row) => JSON.stringify(date ? { ...row, [date]: new Date(row[date]).getFullYear() > 2001 } : row))
        .map((text) => text.replaceAll(/[\da-f-]{36}/g, (uuid) => titles.find(([id]) => id === uuid)?.[1]))
        .map((text) => text.replace(/salt\d+/, ''))
        .sort();
    }
    return tables;
  };
  /** Stands for another request that renames the linked rows. No subscriber hears of it. */
  const renameLinked = async (through = manager) => {
    for (const table of ['owner', 'tag']) await through.query(`UPDATE ${table} SET name = 'renamed'`);
  };
  return { dataSource, Item, items, keys, heard, create, find, dump, renameLinked };
}

type Store = Awaited<ReturnType<typeof openStore>>;

/** One route reads the shown columns, one needs whole entities, and one has TypeORM load them with their relations. */
const ROUTES = ['columns', 'entities', 'joined'];

/** Shows the last tag but for `n1`, and the part that is first by name. */
const CHOSEN = {
  tags: { where: () => Q({ name__ne: 'n1' }), ordering: ['-name'], limit: 1 },
  parts: { ordering: ['name'], limit: 1 },
};

const chosenOf = (item) => ({
  ...item,
  tags: item.tags
    .filter(({ name }) => name !== 'n1')
    .sort((a, b) => b.name.localeCompare(a.name))
    .slice(0, 1),
  parts: item.parts.filter(({ name }) => name === 'base'),
});

function controllers(mapping: Mapping, { Item, items }: Store, hooks: object, children) {
  const values = ['title', 'tags', ...mapping.columns.map(pathOf)];
  const fields = [
    ...keyNames(mapping),
    ...values,
    'owner',
    'parts.name',
    { ownerName: 'owner.name' },
    ...(mapping.owner.includes('twin') ? ['ownerId'] : []),
    ...(mapping.versioned ? ['version'] : []),
    ...(mapping.dated ? ['updatedAt'] : []),
    ...(mapping.listens ? ['loaded'] : []),
  ];
  const link = mapping.owner === 'written by its twin column' ? 'ownerId' : 'owner';
  const writable = [...Object.keys(givenKey(mapping, 0)), ...values, link];
  return ROUTES.map((path) => {
    const shown = path === 'entities' ? [...fields, { title: (item) => item.title }] : fields;
    const serializer = new ModelSerializer<any>(Item, { fields: shown, writable, children });
    const View = (ModelController as any).asView({ path, entity: Item, serializer, lookupFields: keyNames(mapping) });
    Object.assign(View.prototype, { performCreate: (_request, draft) => draft.save({ parts: newParts() }) }, hooks);
    if (path !== 'joined') return View;
    View.prototype.getQueryset = () =>
      items
        .createQueryBuilder('item')
        .leftJoinAndSelect('item.owner', 'owner')
        .leftJoinAndSelect('item.tags', 'tag')
        .leftJoinAndSelect('item.parts', 'part');
    return View;
  });
}

/** Runs `check` with an app on a store of its own. `send` insists on the status. */
async function withApp(
  mapping: Mapping,
  rows: Choices[],
  check,
  { hooks = (_store: Store): object => ({}), chooses = false } = {},
) {
  const store = await openStore(0, mapping, rows);
  let app;
  try {
    app = await startApp(store.dataSource, {
      controllers: controllers(mapping, store, hooks(store), chooses ? CHOSEN : undefined),
      options: { renderers: RENDERERS },
    });
    await check(
      store,
      async (status: number, method: string, path: string, body?: unknown) => {
        const reply = await app.send(method, path, body);
        expect([method, reply.status, app.errors, reply.body.errors]).toEqual([method, status, [], undefined]);
        return reply.body.results ?? reply.body;
      },
      app,
    );
  } finally {
    await app?.close();
    await store.dataSource.destroy();
  }
}

const urlOf = (route: string, key: object) => `/${route}/${Object.values(key).join('/')}`;

/** The reply for an entity that `find` has loaded. */
function replyFor(mapping: Mapping, item) {
  const { title, ownerId, version, updatedAt, loaded } = item;
  const owner = mapping.ownerLoads === 'lazily' ? item.__owner__ : item.owner;
  // SQLite's drivers load a bigint as a number.
  const shownId = (id) => (id && mapping.linkedKey === 'bigint' ? String(id) : id);
  const reply: any = { ...keyOf(mapping, item), title, ownerId: shownId(ownerId), version, updatedAt, loaded };
  for (const { kind, embedded } of mapping.columns) {
    const { shown = (held) => held } = COLUMN_KINDS[kind];
    const held = (embedded ? item.extra : item)[kind];
    (embedded ? (reply.extra ??= {}) : reply)[kind] = held === null ? null : shown(held);
  }
  const links = {
    owner: shownId(owner?.id) ?? null,
    ownerName: owner?.name ?? null,
    tags: item.tags.map(({ id }) => shownId(id)),
  };
  return json({ ...reply, ...links, parts: item.parts.map(({ name }) => ({ name })) });
}

/** A join gives related rows in no particular order. */
const sorted = (reply) => ({
  ...reply,
  tags: reply.tags.toSorted(),
  parts: reply.parts.map(({ name }) => name).sort(),
});

const routes = fc.constantFrom(...ROUTES);
const twoRows = fc.tuple(choices, choices);

test('a row looks the same in a list, an export, a detail and the reply to a write, and as find loads it', () =>
  forAll(
    fc.tuple(mappings, twoRows, twoRows, routes, fc.boolean()),
    20,
    ([mapping, rows, [changed, added], writing, chooses]) =>
      withApp(
        mapping,
        rows,
        async ({ keys, find }: Store, send, app) => {
          const patched = await send(200, 'PATCH', urlOf(writing, keys[0]), valuesOf(mapping, changed, 2).body);
          const body = { ...valuesOf(mapping, added, 3).body, ...givenKey(mapping, 2), title: 'row2' };
          const posted = await send(201, 'POST', `/${writing}`, body);

          const items = await find();
          const expected = items.map((item) => sorted(replyFor(mapping, chooses ? chosenOf(item) : item)));
          expect(expected.map(({ title }) => title)).toEqual(['row0', 'row1', 'row2']);
          expect([patched, posted].map(sorted)).toEqual([expected[0], expected[2]]);
          for (const route of ROUTES) {
            for (const list of [await send(200, 'GET', `/${route}`), await ndjsonOf(app, `/${route}`)]) {
              expect(list.map(sorted).sort((a, b) => a.title.localeCompare(b.title))).toEqual(expected);
            }
            expect(sorted(await send(200, 'GET', urlOf(route, keyOf(mapping, items[1]))))).toEqual(expected[1]);
          }
        },
        { chooses },
      ),
  ));

test('a PUT of what a GET shows changes nothing', () =>
  forAll(fc.tuple(mappings, twoRows, fc.boolean()), 20, ([mapping, rows, chooses]) =>
    withApp(
      mapping,
      rows,
      async ({ keys, heard, dump }: Store, send) => {
        const before = await dump();
        for (const url of ROUTES.flatMap((route) => keys.map((key) => urlOf(route, key)))) {
          const shown = await send(200, 'GET', url);
          expect(sorted(await send(200, 'PUT', url, shown))).toEqual(sorted(shown));
        }
        expect([heard, await dump()]).toEqual([[], before]);

        await send(200, 'PATCH', urlOf(ROUTES[0], keys[0]), { title: 'other' });
        expect(heard).toEqual(['update Item']);
        expect(await dump()).not.toEqual(before);
      },
      { chooses },
    ),
  ));

/** Leaves out what a row already has. `save` takes some equal values as changes, such as NULL for a relation. */
function differences(mapping: Mapping, wanted: Choices, stored: Choices): Choices {
  const columns = mapping.columns.map(({ kind, initialized }, index) => {
    const { length } = COLUMN_KINDS[kind].values;
    const [now, next] = [stored, wanted].map(({ columns }) => columns[index] && columns[index] % length);
    return next === (now === undefined ? (initialized || kind === 'defaulted' ? 0 : null) : now) ? undefined : next;
  });
  return { columns, owned: wanted.owned === false && !stored.owned ? undefined : wanted.owned, tags: wanted.tags };
}

test('a write stores what save stores, and leaves the rows that it links to as they are', () =>
  forAll(fc.tuple(mappings, twoRows, twoRows, routes), 20, async ([mapping, rows, [changed, added], route]) => {
    const twin = await openStore(1, mapping, rows);
    const outcome = async ({ heard, dump }: Store) => ({ heard: heard.splice(0).sort(), tables: await dump() });
    const check = async (store: Store, send) => {
      await send(200, 'PATCH', urlOf(route, store.keys[0]), valuesOf(mapping, changed, 2).body);
      await twin.renameLinked();
      const { properties } = valuesOf(mapping, differences(mapping, changed, rows[0]), 2);
      await twin.items.save({ ...twin.keys[0], ...properties });
      expect(await outcome(store)).toEqual(await outcome(twin));

      const [own, values] = [{ ...givenKey(mapping, 2), title: 'row2' }, valuesOf(mapping, added, 3)];
      await send(201, 'POST', `/${route}`, { ...values.body, ...own });
      await twin.create({ ...values.properties, ...own });
      expect(await outcome(store)).toEqual(await outcome(twin));
      expect((await store.find()).map(({ parts }) => parts.length)).toEqual([2, 2, 2]);
    };
    // The linked rows change after the app has loaded them, and before it saves.
    const hooks = ({ renameLinked }: Store) => ({ preSave: (_request, _item, { manager }) => renameLinked(manager) });
    await withApp(mapping, rows, check, { hooks }).finally(() => twin.dataSource.destroy());
  }));
