import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Track } from './music.js';
import { Customer } from './sales.js';

@Entity()
export class Wishlist {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 80 }) name!: string;
  @Column('boolean', { default: false }) shared!: boolean;
  @Index() @ManyToOne(() => Customer, { nullable: false, onDelete: 'CASCADE' }) customer!: Customer;
  @OneToMany(() => Wish, (wish) => wish.wishlist) wishes!: Wish[];
}

@Entity()
export class Wish {
  @PrimaryGeneratedColumn() id!: number;
  @Index()
  @ManyToOne(() => Wishlist, (wishlist) => wishlist.wishes, { nullable: false, onDelete: 'CASCADE' })
  wishlist!: Wishlist;
  @Index() @ManyToOne(() => Track, { nullable: false, onDelete: 'CASCADE' }) track!: Track;
}
