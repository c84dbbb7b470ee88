// The schema and the contenders of the part `writes`. All have the same routes and give the same replies.
import { Body, Get, Param, Patch, Post } from '@nestjs/common';
import { DataSource, EntitySchema, In } from 'typeorm';
import { BulkModelMixin, FilternautModule, ModelController, ModelSerializer } from '../build/lib/index.js';
import { controllerWith } from '../support/app.js';

const id = { type: 'int', primary: true, generated: true };

export const Author = new EntitySchema({ name: 'author', columns: { id, name: { type: 'varchar', length: 100 } } });

export const Book = new EntitySchema({
  name: 'book',
  columns: { id, title: { type: 'varchar', length: 200 }, authorId: { type: 'int' } },
  relations: { author: { type: 'many-to-one', target: 'author', joinColumn: { name: 'authorId' }, nullable: false } },
  indices: [{ columns: ['authorId'] }],
});

export const [AUTHORS, BOOKS, SEEDED_TITLE] = [50, 1000, 'Untitled'];
const idsTo = (last) => Array.from({ length: last }, (_, index) => index + 1);
export const BOOK_IDS = idsTo(BOOKS);
export const authorOf = (id) => 1 + (id % AUTHORS);

export async function seedBooks({ dataSource, database }) {
  await dataSource.getRepository(Author).insert(idsTo(AUTHORS).map((id) => ({ name: `Author ${id}` })));
  await dataSource.getRepository(Book).insert(BOOK_IDS.map((id) => ({ title: SEEDED_TITLE, authorId: authorOf(id) })));
  await dataSource.query(database.analyze(['author', 'book']));
}

const view = (path, fields) =>
  BulkModelMixin(ModelController).asView({
    path,
    entity: Book,
    serializer: new ModelSerializer(Book, { fields, writable: ['title', 'author'] }),
  });

export const ours = {
  name: 'ours',
  module: ({ dataSource }) => ({
    imports: [FilternautModule.forRoot()],
    providers: [{ provide: DataSource, useValue: dataSource }],
    controllers: [
      view('details', ['id', 'title', 'author.id', 'author.name']),
      view('books', ['id', 'title', 'author']),
    ],
  }),
};

export const shown = ({ id, title, authorId }) => ({ id, title, author: authorId });

const draft = (books, { title, author }) => books.create({ title, authorId: author });
const withIds = (ids) => ({ where: { id: In(ids) }, order: { id: 'ASC' } });

/** A contender of TypeORM handlers. `createAll` and `updateAll` take a repository and bodies, and give the books. */
const byHand = (
  name,
  { createAll, updateAll, updateOne = async (books, body) => (await updateAll(books, [body]))[0] },
) => ({
  name,
  module({ dataSource }) {
    const books = dataSource.getRepository(Book);

    // `findOne` with a relation would take two queries.
    const retrieve = (id) =>
      books
        .createQueryBuilder('book')
        .innerJoin('book.author', 'author')
        .select(['book.id', 'book.title', 'author.id', 'author.name'])
        .where('book.id = :id', { id: +id })
        .getOneOrFail();

    const bulkCreate = async (bodies) => (await createAll(books, bodies)).map(shown);
    const bulkUpdate = async (bodies) => (await updateAll(books, bodies)).map(shown);
    const create = async (body) => (await bulkCreate([body]))[0];
    const update = async (id, { title }) => shown(await updateOne(books, { id: +id, title }));

    return {
      controllers: [
        controllerWith('details', { retrieve: [Get(':id'), [Param('id')], retrieve] }),
        controllerWith('books', {
          create: [Post(), [Body()], create],
          bulkCreate: [Post('bulk'), [Body()], bulkCreate],
          bulkUpdate: [Patch('bulk'), [Body()], bulkUpdate],
          update: [Patch(':id'), [Param('id'), Body()], update],
        }),
      ],
    };
  },
});

/** It validates nothing, and leaves a wrong author to the foreign key. */
export const plain = byHand('plain', {
  createAll: (books, bodies) => books.save(bodies.map((body) => draft(books, body))),
  async updateOne(books, { id, title }) {
    const book = await books.findOneByOrFail({ id });
    book.title = title;
    return books.save(book);
  },
  async updateAll(books, bodies) {
    const titles = new Map(bodies.map(({ id, title }) => [id, title]));
    const found = await books.findBy({ id: In([...titles.keys()]) });
    for (const book of found) book.title = titles.get(book.id);
    return books.save(found);
  },
});

/** It validates nothing either, but reads the linked rows, locks and reads back as the library does. */
export const careful = byHand('careful', {
  async createAll({ manager }, bodies) {
    await manager.find(Author, withIds([...new Set(bodies.map(({ author }) => author))]));
    return manager.transaction(async (own) => {
      const books = own.getRepository(Book);
      const saved = await books.save(bodies.map((body) => draft(books, body)));
      return books.find(withIds(saved.map(({ id }) => id)));
    });
  },
  async updateAll({ manager }, bodies) {
    const named = withIds(bodies.map(({ id }) => id));
    await manager.find(Book, named);
    const lock = manager.dataSource.options.type === 'better-sqlite3' ? undefined : { mode: 'pessimistic_write' };
    return manager.transaction(async (own) => {
      await own.find(Book, { ...named, lock });
      for (const { id, title } of bodies) await own.update(Book, id, { title });
      return own.find(Book, named);
    });
  },
});
