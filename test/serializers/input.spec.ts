import { describe, expect, test } from '@jest/globals';
import { Transform } from 'class-transformer';
import { IsOptional, Max, MinLength } from 'class-validator';
import { CharField, ModelController, ModelSerializer, Q, ValidationError } from 'nestjs-filternaut';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { z } from 'zod';
import { as, useDatabase } from '../support/app.js';
import { ZONED } from '../support/database.js';
import { Author, Book, LIBRARY, seedLibrary } from '../support/library.js';

@Entity()
class Form {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 5 }) city: string;
  @Column({ type: 'varchar', length: 255, nullable: true }) note: string;
  @Column('smallint', { default: 1 }) count: number;
  @Column('decimal', { precision: 4, scale: 2, nullable: true }) rate: string;
  @Column('int', {
    default: 0,
    transformer: { to: (price) => price && Math.round(price * 100), from: (cents) => cents / 100 },
  })
  price: number;
  @Column('simple-enum', { enum: ['a', 'b'], default: 'a' }) grade: string;
  @Column({ default: false }) done: boolean;
  @Column('date', { nullable: true }) day: string;
  @Column({ ...ZONED, nullable: true }) at: Date;
  @Column('simple-json', { nullable: true }) extra: any;
  @Column('simple-array', { nullable: true }) lines: string[];
  @Column({ nullable: true }) bookId: number;
  @ManyToOne(() => Book) @JoinColumn({ name: 'bookId' }) book: Book;
  @Column({ nullable: true }) url: string;
}

const db = useDatabase([...LIBRARY, Form], seedLibrary);
const FIELDS = ['city', 'note', 'count', 'rate', 'price', 'grade', 'done', 'day', 'at', 'extra', 'bookId'];
const serve = (options = {}, entity: any = Form) =>
  db.serve([
    ModelController.asView({
      path: 'x',
      entity,
      serializer: new ModelSerializer(entity, { fields: ['id', ...FIELDS], writable: FIELDS, ...options }),
    }),
  ]);

test('values as people type them are stored as clean ones', async () => {
  const typed = {
    city: ' Lyón ',
    note: '',
    count: '3',
    rate: 1.5,
    price: 1.25,
    grade: 'b',
    done: 'yes',
    day: '2 Jan 2021',
    at: '2021-01-02 03:04+01:00',
    extra: { a: [1] },
    bookId: '2',
  };
  const clean = {
    ...typed,
    city: 'Lyón',
    count: 3,
    rate: '1.50',
    done: true,
    day: '2021-01-02',
    at: '2021-01-02T02:04:00.000Z',
    bookId: 2,
  };
  expect((await (await serve()).post('/x', typed)).body).toEqual({ id: expect.any(Number), ...clean });
});

test('what is left out takes its default, and a blank is NULL where it is no text', async () => {
  expect((await (await serve()).post('/x', { city: 'Oslo', day: '' })).body).toMatchObject({
    note: null,
    count: 1,
    grade: 'a',
    done: false,
    day: null,
  });
});

test.each<[string, unknown, string]>([
  ['city', undefined, 'required'],
  ['city', null, 'may not be null'],
  ['city', ' ', 'may not be blank'],
  ['city', 'Berlin', 'at most 5 characters'],
  ['city', { a: 'x' }, 'Enter text'],
  ['note', 'x'.repeat(256), 'at most 255 characters'],
  ['note', 'a\0', 'Null characters'],
  ['count', 40000, 'less than or equal to 32767'],
  ['count', true, 'whole number'],
  ['rate', '1.234', '2 decimal places'],
  ['rate', 100, '2 digits before'],
  ['price', 1e12, 'less than or equal to'],
  ['grade', 'c', 'valid choice'],
  ['done', 2, 'true or false'],
  ['day', '03/04/2021', 'ambiguous'],
  ['at', 5, 'valid date/time'],
  ['extra', { a: '\0' }, 'Null characters'],
  ['bookId', 99999999999, 'no row with the id'],
])('a bad %s is refused from its column, case %#', async (name, value, cause) => {
  expect((await (await serve()).post('/x', { city: 'Oslo', [name]: value })).body.errors).toEqual({
    [name]: [expect.stringContaining(cause)],
  });
});

test('an item in a list of text may be longer than other values', async () => {
  const app = await serve({ fields: ['lines'], writable: ['city', 'lines'] });
  const lines = ['a', 'b'.repeat(3000)];
  expect((await app.post('/x', { city: 'Oslo', lines })).body).toEqual({ lines });
});

test('every error comes at once, and a body must be an object', async () => {
  const app = await serve();
  expect(Object.keys((await app.post('/x', { count: 'x', bookId: 99 })).body.errors)).toEqual([
    'city',
    'count',
    'bookId',
  ]);
  for (const body of [[], undefined]) {
    expect((await app.post('/x', body)).body.errors).toEqual({ __all__: ['The body must be a JSON object.'] });
  }
});

test('fields are read-only, write-only or renamed, and an undeclared one is never written', async () => {
  const password = { path: 'passwordHash', field: new CharField({ minLength: 3, trim: false }) };
  const app = await serve(
    { fields: ['id', 'isAdmin', { fullName: 'name' }], writable: ['fullName', { password }] },
    Author,
  );
  const { body } = await app.patch(
    '/x/4',
    '{"fullName":"Cy","password":" pw ","isAdmin":true,"country":"x","constructor":{"name":"x"}}',
  );
  expect(body).toEqual({ id: 4, isAdmin: false, fullName: 'Cy' });
  // Fastify refuses this key itself.
  await app.patch('/x/4', '{"__proto__":{"isAdmin":true,"fullName":"x"}}');
  const author = await db.dataSource
    .createQueryBuilder(Author, 'a')
    .addSelect('a.passwordHash')
    .where('a.id = 4')
    .getOne();
  expect(author).toMatchObject({ name: 'Cy', passwordHash: ' pw ', isAdmin: false, country: 'UK' });
});

test.each(['book', 'bookId'])('the ids that a caller may link by %s are scoped, and null unlinks', async (name) => {
  const app = await serve({ writable: ['city', { [name]: { scope: ({ user }) => Q({ ownerId: user.id }) } }] });
  const me = as({ id: 2 });
  expect((await app.post('/x', { city: 'a', [name]: 1 }, me)).body.errors).toEqual({
    [name]: ['There is no row with the id 1.'],
  });
  const { id } = (await app.post('/x', { city: 'a', [name]: 3 }, me)).body;
  expect([
    (await app.patch(`/x/${id}`, { [name]: 4 }, me)).body.bookId,
    (await app.patch(`/x/${id}`, { [name]: null }, me)).body.bookId,
  ]).toEqual([4, null]);
});

test('validators check a field and then the whole, and know the row', async () => {
  const refuseIf = (wrong, detail) => (wrong ? Promise.reject(new ValidationError(detail)) : undefined);
  const app = await serve({
    writable: ['count', { city: { validate: (city) => refuseIf(city === 'Ys', 'Sunk.') } }],
    validate: (data, { instance }) => refuseIf(data.count < instance?.count, { count: 'It only grows.' }),
  });
  expect((await app.post('/x', { city: 'Ys' })).body.errors).toEqual({ city: ['Sunk.'] });
  const { id } = (await app.post('/x', { city: 'Oslo', count: 5 })).body;
  expect((await app.patch(`/x/${id}`, { count: 4 })).body.errors).toEqual({ count: ['It only grows.'] });
});

test("a client's text stays text in the Location header", async () => {
  const app = await serve({ fields: ['url'], writable: ['city', 'url'] });
  expect((await app.post('/x', { city: 'a', url: '/é\r\nX: y' })).headers.get('location')).toBe('/%C3%A9%0D%0AX:%20y');
});

class FormDto {
  @MinLength(2) @Transform(({ value }) => value?.toUpperCase()) city: string;
  @IsOptional() @Max(9) count: number = 5;
}
const schema = z.object({ city: z.string().min(2).toUpperCase(), count: z.number().max(9).default(5) });

describe.each([
  ['a DTO', FormDto],
  ['a Zod schema', schema],
  ['a schema with a check of the whole', schema.refine(({ city }) => city !== 'NO')],
])('input by %s', (_, input) => {
  test('is validated and transformed by it, and then by the columns', async () => {
    const app = await serve({ writable: undefined, input });
    expect(Object.keys((await app.post('/x', { city: 'a', count: 10 })).body.errors)).toEqual(['city', 'count']);
    expect((await app.post('/x', { city: 'Berlin' })).body.errors).toEqual({
      city: [expect.stringContaining('at most 5')],
    });
    expect((await app.post('/x', { city: 'oslo', done: true })).body).toMatchObject({
      city: 'OSLO',
      count: 5,
      done: false,
    });
  });

  test('is partial in a PATCH, where no default overwrites a stored value', async () => {
    const app = await serve({ writable: undefined, input });
    const { id } = (await app.post('/x', { city: 'oslo', count: 2 })).body;
    expect((await app.patch(`/x/${id}`, { city: 'pune' })).body).toMatchObject({ city: 'PUNE', count: 2 });
    expect((await app.patch(`/x/${id}`, { count: 3 })).body).toMatchObject({ city: 'PUNE', count: 3 });
    expect((await app.patch(`/x/${id}`, { count: 10 })).status).toBe(400);
  });
});
