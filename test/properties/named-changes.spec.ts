// A write changes only what it names. Every table is compared with a model that knows nothing of loading or saving.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { ModelController, ModelSerializer, policy, Q, RestoreModelMixin } from 'nestjs-filternaut';
import { useDatabase } from '../support/app.js';
import { basketsOf, sorted } from './baskets.js';
import { forAll, TIMEOUT } from './runs.js';

const FLAGS = [false, true];
const MAPPINGS = FLAGS.flatMap((composite) =>
  FLAGS.flatMap((cascade) => FLAGS.map((soft) => basketsOf({ composite, cascade, soft }))),
);

jest.setTimeout(TIMEOUT);
const db = useDatabase(MAPPINGS.flatMap(({ entities }) => entities));

const HOOKS = {
  none: {},
  savesTags: { performUpdate: (_request, draft) => draft.save({ tags: [{ id: 4 }] }) },
  clearsLines: { preSave: (_request, basket) => (basket.lines = []) },
  savesAgain: {
    postSave: (_request, basket, _created, { manager }) => manager.save(Object.assign(basket, { name: 'Again' })),
  },
  archives: {
    performDestroy: (_request, basket, { manager }) => manager.save(Object.assign(basket, { name: 'Archived' })),
  },
};

const apps = fc.record({
  reports: fc.boolean(),
  mapping: fc.nat(MAPPINGS.length - 1),
  hides: fc.boolean(),
  joins: fc.constantFrom('nothing', 'all', 'some'),
  hook: fc.constantFrom(...Object.keys(HOOKS)),
  missing: fc.constantFrom('delete', 'keep', 'unlink'),
  order: fc.shuffledSubarray(['name', 'lines', 'tags'], { minLength: 3 }),
});

const patches = fc.record(
  {
    name: fc.constant('New'),
    tags: fc.subarray([1, 2, 4]),
    lines: fc.shuffledSubarray<any>([{ id: 1, quantity: 7 }, 2, { id: 9, quantity: 9 }]),
  },
  { requiredKeys: [] },
);
const writes = fc.oneof(
  { weight: 3, arbitrary: patches },
  { weight: 2, arbitrary: fc.constantFrom('echo', 'delete', 'restore') },
);

function serve({ mapping, hides, joins, hook, missing, order }, onChange) {
  const { Basket, Line, Tag } = MAPPINGS[mapping];
  const validate = (data, { instance }) => void (instance || (data.tenant = 1));
  const nested = new ModelSerializer<any>(Line, { fields: ['id'], writable: ['id', 'quantity'], validate });
  const controller = RestoreModelMixin(ModelController).asView<any>({
    path: 'baskets',
    entity: Basket,
    lookupFields: ['id'],
    serializer: new ModelSerializer<any>(Basket, {
      fields: ['name', 'tags', 'lines.id', 'lines.quantity'],
      writable: order.map((name) => (name === 'lines' ? { lines: { nested, missing } } : name)),
    }),
  });
  Object.assign(controller.prototype, HOOKS[hook], {
    getQueryset() {
      const baskets = db.dataSource.createQueryBuilder(Basket, 'b').where('b.tenant = 1');
      const [line, tag] = joins === 'some' ? ['l.quantity > 0', 't.id <> 2'] : [];
      return joins === 'nothing'
        ? baskets
        : baskets.leftJoinAndSelect('b.lines', 'l', line).leftJoinAndSelect('b.tags', 't', tag);
    },
  });
  const policies = hides ? [Line, Tag].map((entity) => policy(entity, { read: () => Q({ secret: 0 }) })) : [];
  return db.serve({ controllers: [controller], options: { policies, onChange } });
}

/** What the tables must hold after the write. */
function expectedAfter(before, { mapping, hides, joins, hook, missing }, write) {
  const { soft, cascade } = MAPPINGS[mapping];
  const tables = structuredClone(before);
  const basket = tables.baskets.find(({ tenant, id }) => tenant === 1 && id === 1);
  // The conditions of the joins leave out the second line and the second tag.
  const isShown = (id) => !(hides && id === 3) && !(joins === 'some' && id === 2);
  const ownLines = tables.lines.filter(({ tenant, owner }) => tenant === 1 && owner === 1);
  const shownLines = ownLines.filter(({ id }) => isShown(id));
  const setTags = (ids: number[]) => {
    const isOwn = (link) => link.tenant === 1 && link.basket === 1;
    tables.links = tables.links.filter((link) => !isOwn(link) || (!isShown(link.tag) && !ids.includes(link.tag)));
    tables.links.push(...ids.map((tag) => ({ tenant: 1, basket: 1, tag })));
  };

  if (write === 'restore') basket.deleted = false;
  else if (write === 'delete' && hook === 'archives') basket.name = 'Archived';
  else if (write === 'delete') {
    basket.deleted = true;
    if (cascade && soft && joins !== 'nothing') for (const line of shownLines) line.deleted = true;
  } else {
    const { name, tags, lines } = write === 'echo' ? ({} as any) : write;
    basket.name = hook === 'savesAgain' ? 'Again' : (name ?? basket.name);
    if (hook === 'savesTags' || tags) setTags(hook === 'savesTags' ? [4] : tags);
    const named = write === 'echo' ? shownLines.map(({ id }) => id) : (lines?.map((line) => line.id ?? line) ?? []);
    for (const line of shownLines.filter(({ id }) => !named.includes(id))) {
      if (lines && missing === 'delete' && soft) line.deleted = true;
      else if (lines && missing === 'delete') tables.lines.splice(tables.lines.indexOf(line), 1);
      else if (hook === 'clearsLines' || (lines && missing === 'unlink')) line.owner = null;
    }
    if (lines && named.includes(1)) ownLines[0].quantity = 7;
    if (named.includes(9)) tables.lines.push({ tenant: 1, id: 9, quantity: 9, secret: 0, owner: 1, deleted: false });
  }
  return sorted(tables);
}

/** What the tables hold if just the changes that `onChange` reported are made. */
function replayed(before, { mapping }, changes) {
  const { Basket, soft } = MAPPINGS[mapping];
  const tables = structuredClone(before);
  for (const { entity, key, kind, before: old, after } of changes) {
    const rows = entity === Basket ? tables.baskets : tables.lines;
    if (kind === 'create') rows.push({ tenant: 1, id: key.id, quantity: 0, secret: 0, owner: 0 });
    const row = rows.find(({ tenant, id }) => tenant === 1 && id === key.id);
    for (const name of ['name', 'quantity', 'owner']) if (after?.[name] !== undefined) row[name] = after[name];
    if (kind !== 'update') row.deleted = kind === 'delete';
    if (kind === 'delete' && entity !== Basket && !soft) rows.splice(rows.indexOf(row), 1);
    if (kind !== 'update' || !after.tags) continue;
    tables.links = tables.links.filter(
      ({ tenant, basket, tag }) => !(tenant === 1 && basket === key.id && old.tags.includes(tag)),
    );
    tables.links.push(...after.tags.map((tag) => ({ tenant: 1, basket: key.id, tag })));
  }
  return sorted(tables);
}

test('a write changes only what it names, and onChange reports just that', () =>
  forAll(fc.noBias(fc.tuple(apps, fc.array(writes, { minLength: 5, maxLength: 5 }))), 80, async ([setup, sent]) => {
    const { reset, dump, suffix } = MAPPINGS[setup.mapping];
    const reported = [];
    const app = await serve(setup, setup.reports ? (_request, changes) => reported.push(...changes) : undefined);
    for (const write of sent) {
      await reset(db.dataSource);
      if (write === 'restore') {
        await db.dataSource.query(`UPDATE basket${suffix} SET deleted = CURRENT_TIMESTAMP WHERE id = 1`);
      }
      const before = await dump(db.dataSource);
      const send = {
        echo: async () => app.put('/baskets/1', (await app.get('/baskets/1')).body),
        delete: () => app.delete('/baskets/1'),
        restore: () => app.post('/baskets/1/restore'),
      };
      const { status, body } = await (typeof write === 'string' ? send[write]() : app.patch('/baskets/1', write));
      expect({ write, errors: app.errors, refusal: status >= 300 && body }).toEqual({
        write,
        errors: [],
        refusal: false,
      });
      expect({ write, tables: await dump(db.dataSource) }).toEqual({
        write,
        tables: expectedAfter(before, setup, write),
      });
      if (setup.reports) {
        expect(replayed(before, setup, reported.splice(0))).toEqual(expectedAfter(before, setup, write));
      }
    }
  }));
