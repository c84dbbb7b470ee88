import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { INSTANT } from '../database.js';
import { Track } from './music.js';

const OptionalText = (length: number): PropertyDecorator => Column('varchar', { length, nullable: true });

abstract class Person {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) firstName!: string;
  @Column('varchar', { length: 20 }) lastName!: string;
  @Column('varchar', { length: 60 }) email!: string;
  @OptionalText(70) address!: string | null;
  @OptionalText(40) city!: string | null;
  @OptionalText(40) state!: string | null;
  @OptionalText(40) country!: string | null;
  @OptionalText(10) postalCode!: string | null;
  @OptionalText(24) phone!: string | null;
  @OptionalText(24) fax!: string | null;
}

@Entity()
export class Employee extends Person {
  @OptionalText(30) title!: string | null;
  @Column('date', { nullable: true }) birthDate!: string | null;
  @Column('date', { nullable: true }) hireDate!: string | null;
  @ManyToOne(() => Employee, { onDelete: 'RESTRICT' }) reportsTo!: Employee | null;
}

@Entity()
export class Customer extends Person {
  @OptionalText(80) company!: string | null;
  @ManyToOne(() => Employee, { onDelete: 'RESTRICT' }) supportRep!: Employee | null;
  @OneToMany(() => Invoice, (invoice) => invoice.customer) invoices!: Invoice[];
}

@Entity()
export class Invoice {
  @PrimaryGeneratedColumn() id!: number;
  @Index() @Column(INSTANT) invoiceDate!: Date;
  @OptionalText(70) billingAddress!: string | null;
  @OptionalText(40) billingCity!: string | null;
  @OptionalText(40) billingState!: string | null;
  @OptionalText(40) billingCountry!: string | null;
  @OptionalText(10) billingPostalCode!: string | null;
  @Column('decimal', { precision: 10, scale: 2 }) total!: string;
  @Index()
  @ManyToOne(() => Customer, (customer) => customer.invoices, { nullable: false, onDelete: 'RESTRICT' })
  customer!: Customer;
  @OneToMany(() => InvoiceLine, (line) => line.invoice) lines!: InvoiceLine[];
}

@Entity()
export class InvoiceLine {
  @PrimaryGeneratedColumn() id!: number;
  @Column('decimal', { precision: 10, scale: 2 }) unitPrice!: string;
  @Column('int') quantity!: number;
  @Index()
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { nullable: false, onDelete: 'RESTRICT' })
  invoice!: Invoice;
  @Index()
  @ManyToOne(() => Track, (track) => track.invoiceLines, { nullable: false, onDelete: 'RESTRICT' })
  track!: Track;
}
