import { describe, expect, test } from '@jest/globals';
import {
  CharField,
  ModelController,
  ModelSerializer,
  ReadOnlyModelController,
  ValidationError,
} from 'nestjs-filternaut';
import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
  VersionColumn,
} from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Account {
  @PrimaryGeneratedColumn() id: number;
  @Column() kind: string;
  @Column() name: string;
  @Column({ type: 'decimal', precision: 8, scale: 2, default: 0 }) balance: string;
  @Column({ type: 'simple-json', nullable: true }) settings: object;
  @Column({ update: false, default: 'NOK' }) currency: string;
  @ManyToOne(() => Account) parent: Relation<Account>;
  @VersionColumn() version: number;
}

@ChildEntity('savings')
class Savings extends Account {}

@ChildEntity('loan')
class Loan extends Account {}

const heard: string[] = [];
const db = useDatabase([Account, Savings, Loan], async ({ subscribers }) =>
  subscribers.push({ beforeUpdate: () => void heard.push('before'), afterUpdate: () => void heard.push('after') }),
);

const NAMES = ['kind', 'name', 'balance', 'settings', 'currency', 'parent'];

function serve(options = {}, hooks = {}, base: any = ModelController) {
  const serializer = new ModelSerializer(Account, { fields: ['id', ...NAMES], writable: NAMES, ...options });
  const View = base.asView({ path: 'x', entity: Account, serializer });
  Object.assign(View.prototype, hooks);
  return db.serve([View]);
}

/** Stores an account with plain TypeORM. */
async function account(values = {}) {
  const { manager } = db.dataSource;
  const { id } = await manager.save(manager.create(Savings, { name: 'Rainy day', ...values }));
  heard.length = 0;
  const stored = () => manager.findOneBy(Account, { id });
  return { url: `/x/${id}`, stored, before: await stored() };
}

describe('a value that equals the stored one', () => {
  test.each([
    ['a decimal in another spelling', { balance: '1.50' }, { balance: 1.5 }],
    ['JSON with its keys in another order', { settings: { a: 1, b: 2 } }, { settings: { b: 2, a: 1 } }],
    ['text that would be trimmed', { name: ' padded ' }, { name: ' padded ' }],
    ['text that would be refused as blank', { name: '' }, { name: '' }],
    ['NULL for a relation', {}, { parent: null }],
    ['a column with update: false', { currency: 'SEK' }, { currency: 'SEK' }],
    ['the discriminator', {}, { kind: 'savings' }],
  ])('raises no version and reaches no subscriber: %s', async (_, values, body) => {
    const { url, stored, before } = await account(values);
    expect([(await (await serve()).patch(url, body)).status, await stored(), heard]).toEqual([200, before, []]);
  });

  test('stays as it is while another field changes', async () => {
    const { url, stored } = await account({ name: ' padded ' });
    await (await serve()).patch(url, { name: ' padded ', balance: '2' });
    expect([await stored(), heard]).toMatchObject([{ name: ' padded ', version: 2 }, ['before', 'after']]);
  });

  test('is kept in draft.data', async () => {
    let data;
    const app = await serve({}, { performUpdate: (_request, draft) => void (data = draft.data) });
    await app.patch((await account()).url, { name: 'Rainy day' });
    expect(data).toEqual({ name: 'Rainy day' });
  });

  const refuse = (errors) => () => {
    throw new ValidationError(errors);
  };
  const input = {
    '~standard': { version: 1, vendor: 'test', validate: () => ({ issues: [{ message: 'No.', path: ['name'] }] }) },
  };

  test.each([
    ['field', { writable: [{ name: { field: new CharField({ maxLength: 3 }) } }] }],
    ['input', { writable: ['name'], input }],
    ['validate for the field', { writable: [{ name: { validate: refuse('No.') } }] }],
    ['validate for the body', { validate: refuse({ name: 'No.' }) }],
  ])("is still checked by the app's %s", async (_, options) => {
    const { status, body } = await (await serve(options)).patch((await account()).url, { name: 'Rainy day' });
    expect([status, Object.keys(body.errors)]).toEqual([400, ['name']]);
  });
});

describe('a change that cannot be stored', () => {
  test.each([
    ['currency', 'EUR'],
    ['kind', 'loan'],
  ])('is a 400: %s', async (name, value) => {
    const { url, stored, before } = await account();
    const { status, body } = await (await serve()).patch(url, { name: 'Other', [name]: value });
    expect([status, body.errors, await stored()]).toEqual([400, { [name]: ['This field cannot be changed.'] }, before]);
  });

  test('is no obstacle to a create', async () => {
    const { body } = await (await serve()).post('/x', { name: 'House', kind: 'loan', currency: 'EUR' });
    expect(await db.dataSource.manager.findOneBy(Loan, { id: body.id })).toMatchObject({
      name: 'House',
      currency: 'EUR',
    });
  });
});

describe('the warning that nothing is writable', () => {
  const warns = ({ warnings }) => warnings.some((warning) => warning.includes('Nothing is writable'));

  test.each([
    ['no "writable"', { writable: undefined }, {}],
    ['only columns that the database fills', { writable: ['id', 'version'] }, {}],
    [
      'hooks of its own',
      { writable: [] },
      { performCreate: (_request, draft) => draft.save({ name: 'x' }), preSave() {} },
    ],
  ])('is given at boot for a route with %s', async (_, options, hooks) => {
    expect(warns(await serve(options, hooks))).toBe(true);
  });

  test('is given for a route with no serializer', async () => {
    expect(warns(await db.serve([ModelController.asView({ path: 'x', entity: Account })]))).toBe(true);
  });

  test('is not given for a route that has a writable field, or only reads', async () => {
    expect([warns(await serve()), warns(await serve({ writable: [] }, {}, ReadOnlyModelController))]).toEqual([
      false,
      false,
    ]);
  });
});
