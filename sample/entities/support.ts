import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { INSTANT } from '../database.js';
import { Customer, Employee } from './sales.js';

export const PRIORITIES = ['low', 'normal', 'high', 'urgent'] as const;

@Entity()
export class Ticket {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 120 }) subject!: string;
  @Column('simple-enum', { enum: ['open', 'closed'], default: 'open' }) status!: 'open' | 'closed';
  @Index() @Column('simple-enum', { enum: [...PRIORITIES], default: 'normal' }) priority!: (typeof PRIORITIES)[number];
  @Column({ type: INSTANT, nullable: true }) dueAt!: Date | null;
  @Column('varchar', { length: 200, nullable: true }) staffNote!: string | null;
  @Index() @ManyToOne(() => Customer, { nullable: false, onDelete: 'RESTRICT' }) customer!: Customer;
  @Index() @ManyToOne(() => Employee, { onDelete: 'SET NULL' }) assignee!: Employee | null;
}

/** One change of one ticket. */
@Entity()
export class TicketEvent {
  @PrimaryGeneratedColumn() id!: number;
  @Column('int') ticketId!: number;
  @Column('varchar', { length: 40 }) action!: string;
  @Column('simple-json', { nullable: true }) before!: unknown;
  @Column('simple-json', { nullable: true }) after!: unknown;
}
