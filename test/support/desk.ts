// A help desk: queues of tickets, which have notes and labels.
import { beforeEach } from '@jest/globals';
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
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { useDatabase } from './app.js';

@Entity()
export class Queue {
  @PrimaryColumn('int') id: number;
  @Column({ length: 20, unique: true }) slug: string;
  @Column({ default: false }) secret: boolean;
  @DeleteDateColumn() deletedAt: Date | null;
}

@Entity()
export class Label {
  @PrimaryColumn('int') id: number;
  @Column({ length: 20 }) name: string;
}

@Entity()
export class Ticket {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 40, unique: true }) subject: string;
  @Column({ default: 'open' }) status: string;
  @Column({ default: 1 }) ownerId: number;
  @Column({ default: 0 }) votes: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Queue, { nullable: false }) queue: Relation<Queue>;
  @ManyToMany(() => Label) @JoinTable({ name: 'ticket_label' }) labels: Label[];
  @OneToMany(() => Note, (note) => note.ticket) notes: Relation<Note>[];
}

@Entity()
export class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 40 }) text: string;
  @ManyToOne(() => Ticket, (ticket) => ticket.notes, { nullable: false }) ticket: Relation<Ticket>;
}

@Entity()
export class Entry {
  @PrimaryGeneratedColumn() id: number;
  @Column({ length: 200 }) text: string;
}

const TICKETS = [
  { id: 1, subject: 'Printer', status: 'open', ownerId: 1, queue: { id: 1 } },
  { id: 2, subject: 'Screen', status: 'closed', ownerId: 1, queue: { id: 1 } },
  { id: 3, subject: 'Invoice', status: 'open', ownerId: 2, queue: { id: 2 } },
  { id: 4, subject: 'Merger', status: 'open', ownerId: 2, queue: { id: 3 } },
];

async function reset(dataSource: DataSource) {
  for (const table of ['entry', 'note', 'ticket_label', 'ticket', 'label', 'queue']) {
    await dataSource.query(`DELETE FROM ${table}`);
  }
  await dataSource.manager.insert(Queue, [
    { id: 1, slug: 'it' },
    { id: 2, slug: 'sales' },
    { id: 3, slug: 'board', secret: true },
    { id: 4, slug: 'old', deletedAt: new Date('2020-01-01T00:00:00Z') },
  ]);
  await dataSource.query("INSERT INTO label (id, name) VALUES (1, 'bug'), (2, 'urgent')");
  const columns = ['id', 'subject', 'status', 'ownerId', 'queueId'].map((name) => dataSource.driver.escape(name));
  const rows = TICKETS.map(
    ({ id, subject, status, ownerId, queue }) => `(${id}, '${subject}', '${status}', ${ownerId}, ${queue.id})`,
  );
  await dataSource.query(`INSERT INTO ticket (${columns}) VALUES ${rows}`);
  await dataSource.query('INSERT INTO ticket_label VALUES (1, 1)');
  await dataSource.query(
    `INSERT INTO note (id, text, ${dataSource.driver.escape('ticketId')}) VALUES (1, 'Jammed', 1), (2, 'Late', 3)`,
  );
  if (dataSource.options.type === 'postgres') {
    await dataSource.query("SELECT setval('ticket_id_seq', 10), setval('note_id_seq', 10)");
  }
}

/** A database whose rows are put back before each test. */
export function useDesk() {
  const db = useDatabase([Queue, Label, Ticket, Note, Entry]);
  beforeEach(() => reset(db.dataSource));
  return Object.assign(db, {
    /** One column of every ticket, in the order of their ids. */
    stored: async (column: keyof Ticket) =>
      (await db.dataSource.manager.find(Ticket, { order: { id: 'ASC' }, withDeleted: true })).map((row) => row[column]),
    entries: async () => (await db.dataSource.manager.find(Entry, { order: { id: 'ASC' } })).map(({ text }) => text),
  });
}
