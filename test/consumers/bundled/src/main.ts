// Stores one member, prints the reply, and ends. Its argument is the path of the SQLite driver, which no bundle can hold.
import 'reflect-metadata';
import { createRequire } from 'node:module';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Exclude, Transform } from 'class-transformer';
import { IsEmail } from 'class-validator';
import { FilternautModule, ModelController, ModelSerializer } from 'nestjs-filternaut';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';

class Card {
  @Column('int', { default: 1 }) level!: number;
  @Exclude() @Column('int', { default: 1234 }) pin!: number;
}

@Entity()
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') email!: string;
  @Column(() => Card) card!: Card;
}

class MemberDto {
  @Transform(({ value }) => value.toLowerCase()) @IsEmail() email!: string;
}

const driver = createRequire(import.meta.url)(process.argv[2]);
const source = new DataSource({
  type: 'better-sqlite3',
  database: ':memory:',
  driver,
  entities: [Member],
  synchronize: true,
});
const serializer = new ModelSerializer(Member, { fields: ['email', 'card'], input: MemberDto });

@Module({
  imports: [FilternautModule.forRoot()],
  controllers: [ModelController.asView({ path: 'members', entity: Member, serializer })],
  providers: [{ provide: DataSource, useFactory: () => source.initialize() }],
})
class AppModule {}

const app = await NestFactory.create(AppModule, new ExpressAdapter(), {
  logger: ['error'],
  forceCloseConnections: true,
});
await app.listen(0, '127.0.0.1');
const reply = await fetch(`${await app.getUrl()}/members`, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ email: 'Ann@Example.com' }),
});
console.log(await reply.text());
await app.close();
