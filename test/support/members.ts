import { Exclude, Expose } from 'class-transformer';
import { Column, Entity, DeleteDateColumn, ManyToOne, PrimaryColumn, RelationId } from 'typeorm';

class Secrets {
  @Exclude() @Column('varchar', { length: 20, default: '' }) token!: string;
}

@Exclude()
class Bank {
  @Expose() @Column('varchar', { length: 20, default: '' }) name!: string;
  @Column('varchar', { length: 20, default: '' }) iban!: string;
}

class Profile extends Secrets {
  @Column('varchar', { length: 20, default: '' }) city!: string;
  @Exclude({ toPlainOnly: true }) @Column('varchar', { length: 20, default: '' }) pin!: string;
  @Exclude({ toClassOnly: true }) @Column('varchar', { length: 20, default: '' }) badge!: string;
  @Column(() => Bank) bank!: Bank;
}

@Entity()
export class Club {
  @PrimaryColumn('int') id!: number;
}

@Entity()
export class Member {
  @Expose() @PrimaryColumn('int') id!: number;
  @Expose() @Column('varchar', { length: 20 }) name!: string;
  @Exclude() @Column('varchar', { length: 20, default: '', select: true }) password!: string;
  @Column('decimal', { precision: 6, scale: 2, default: 0 }) fee!: string;
  @Column('int', { nullable: true }) cap!: number | null;
  @Column('simple-json', { nullable: true }) extra!: object | null;
  @Column(() => Profile) profile!: Profile;
  @ManyToOne(() => Club, { nullable: true }) club!: Club | null;
  @RelationId((member: Member) => member.club) clubId!: number;
  @DeleteDateColumn() deletedAt!: Date | null;
}

export const MEMBERS = [Club, Member];

export async function storeMembers(dataSource) {
  for (const entity of [Member, Club]) await dataSource.createQueryBuilder().delete().from(entity).execute();
  await dataSource.manager.insert(Club, [{ id: 1 }, { id: 2 }]);
  const profile = { token: 't', city: 'Oslo', pin: 'p', badge: 'b', bank: { name: 'n', iban: 'i' } };
  const common = { password: 'secret', fee: '1.50', extra: { a: { b: 1 } }, profile, club: { id: 1 } };
  await dataSource.manager.insert(
    Member,
    ['Annabel', ' Bo    ', 'Cecilia'].map((name, index) => ({ ...common, id: index + 1, name })),
  );
}
