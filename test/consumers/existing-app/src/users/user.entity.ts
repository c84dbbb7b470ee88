import { ApiProperty } from '@nestjs/swagger';
import { Exclude } from 'class-transformer';
import { Column, CreateDateColumn, DeleteDateColumn, Entity, PrimaryGeneratedColumn } from 'typeorm';

export enum Role {
  Admin = 'admin',
  Editor = 'editor',
  Member = 'member',
}

@Entity('users')
export class User {
  @ApiProperty()
  @PrimaryGeneratedColumn()
  id!: number;

  @ApiProperty()
  @Column({ unique: true })
  email!: string;

  @Exclude({ toPlainOnly: true })
  @Column()
  password!: string;

  @ApiProperty()
  @Column()
  name!: string;

  @ApiProperty({ enum: Role })
  @Column({ type: 'simple-enum', enum: Role, default: Role.Member })
  role!: Role;

  @ApiProperty()
  @Column({ default: true })
  active!: boolean;

  @ApiProperty()
  @CreateDateColumn()
  createdAt!: Date;

  @Exclude({ toPlainOnly: true })
  @DeleteDateColumn()
  deletedAt!: Date | null;
}
