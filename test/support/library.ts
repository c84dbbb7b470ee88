// A small lending library: the entities and rows that most of the suite shares.
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

@Entity()
export class Tag {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 20, unique: true }) name: string;
}

@Entity()
export class Author {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 40 }) name: string;
  @Column({ type: 'varchar', nullable: true }) country: string | null;
  @Column({ select: false, default: 'x' }) passwordHash: string;
  @Column({ default: false }) isAdmin: boolean;
  @ManyToOne(() => Author) mentor: Relation<Author> | null;
  @OneToMany(() => Book, (book) => book.author) books: Relation<Book>[];
}

@Entity()
export class Book {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 60 }) title: string;
  @Column({ default: 'open' }) status: string;
  @Column({ default: 1 }) ownerId: number;
  @Column({ type: 'int', nullable: true }) pages: number | null;
  @Column('decimal', { precision: 6, scale: 2, default: 0 }) price: string;
  @ManyToOne(() => Author, (author) => author.books, { onDelete: 'RESTRICT' }) author: Relation<Author> | null;
  @ManyToMany(() => Tag) @JoinTable() tags: Tag[];
  @OneToMany(() => Review, (review) => review.book) reviews: Relation<Review>[];
}

@Entity()
export class Review {
  @PrimaryGeneratedColumn() id: number;
  @Column() stars: number;
  @Column({ default: '' }) text: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Book, (book) => book.reviews, { nullable: false, onDelete: 'CASCADE' }) book: Relation<Book>;
}

export const LIBRARY = [Tag, Author, Book, Review];

export const TAGS = ['novel', 'poetry', 'classic'];

export const AUTHORS = [
  { id: 1, name: 'Émile Roux', country: 'France', mentor: null },
  { id: 2, name: 'Ada Stone', country: 'UK', mentor: 1 },
  { id: 3, name: 'Bo Lind', country: null, mentor: 2 },
  { id: 4, name: 'Cy Moss', country: 'UK', mentor: null },
];

export const BOOKS = [
  { id: 1, title: 'Winter Garden', status: 'open', ownerId: 1, pages: 120, price: '10.00', author: 1, tags: [1, 3] },
  { id: 2, title: 'Été indien', status: 'closed', ownerId: 1, pages: 480, price: '7.50', author: 1, tags: [2] },
  { id: 3, title: 'The Long Winter', status: 'open', ownerId: 2, pages: 480, price: '12.25', author: 2, tags: [1] },
  { id: 4, title: '100% Salt, Sea', status: 'closed', ownerId: 2, pages: null, price: '10.00', author: 2, tags: [] },
  { id: 5, title: 'Sea Garden', status: 'open', ownerId: 1, pages: 64, price: '0.99', author: 3, tags: [1, 2] },
  { id: 6, title: 'Anonymous', status: 'open', ownerId: 3, pages: null, price: '3.00', author: null, tags: [3] },
];

export const REVIEWS = [
  { id: 1, book: 1, stars: 5, text: 'warm' },
  { id: 2, book: 1, stars: 2, text: 'slow' },
  { id: 3, book: 3, stars: 5, text: 'slow' },
  { id: 4, book: 5, stars: 4, text: 'short' },
  { id: 5, book: 2, stars: 1, text: 'withdrawn', deletedAt: new Date('2024-01-01T00:00:00Z') },
];

export async function seedLibrary({ manager }: DataSource) {
  const link = (id) => id && { id };
  for (const name of TAGS) await manager.save(Tag, { name });
  for (const author of AUTHORS) await manager.save(Author, { ...author, id: undefined, mentor: link(author.mentor) });
  for (const book of BOOKS) {
    await manager.save(Book, { ...book, id: undefined, author: link(book.author), tags: book.tags.map(link) });
  }
  for (const review of REVIEWS) await manager.save(Review, { ...review, id: undefined, book: link(review.book) });
}

/** Puts the rows back as they were seeded. */
export async function resetLibrary(dataSource: DataSource) {
  await dataSource.synchronize(true);
  await seedLibrary(dataSource);
}
