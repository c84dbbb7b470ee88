// The schema and the two contenders of the part `writes`. Both have the same routes and give the same replies.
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

/** Plain TypeORM handlers. They validate nothing, and leave a wrong author to the foreign key. */
export const plain = {
  name: 'plain',
  module({ dataSource }) {
    const books = dataSource.getRepository(Book);
    const draft = ({ title, author }) => books.create({ title, authorId: author });

    // `findOne` with a relation would take two queries.
    const retrieve = (id) =>
      books
        .createQueryBuilder('book')
        .innerJoin('book.author', 'author')
        .select(['book.id', 'book.title', 'author.id', 'author.name'])
        .where('book.id = :id', { id: +id })
        .getOneOrFail();

    const create = async (body) => shown(await books.save(draft(body)));
    const bulkCreate = async (body) => (await books.save(body.map(draft))).map(shown);

    async function update(id, { title }) {
      const book = await books.findOneByOrFail({ id: +id });
      book.title = title;
      return shown(await books.save(book));
    }

    async function bulkUpdate(body) {
      const titles = new Map(body.map(({ id, title }) => [id, title]));
      const found = await books.findBy({ id: In([...titles.keys()]) });
      for (const book of found) book.title = titles.get(book.id);
      return (await books.save(found)).map(shown);
    }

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
};
