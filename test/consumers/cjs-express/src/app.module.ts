import { Controller, Module, UseFilters } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import type { Request } from 'express';
import {
  type Draft,
  FilternautBackend,
  FilternautFilters,
  FilternautModule,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  UseSerializer,
} from 'nestjs-filternaut';
import { IntegerFilter } from 'nestjs-filternaut/core';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class Planet {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column() moons!: number;
  @Column() addedBy!: string;
}

@Controller('planets')
@UseFilters(FilternautBackend, OrderingBackend)
@FilternautFilters(new IntegerFilter('moons', { lookups: ['gte'] }))
@OrderingFields('name')
@UseSerializer(new ModelSerializer(Planet, { fields: ['id', 'name', 'addedBy'], writable: ['name', 'moons'] }))
export class PlanetsController extends ModelController<Planet> {
  override performCreate(request: Request, draft: Draft<Planet>) {
    return draft.save({ addedBy: request.get('x-user') });
  }
}

// Never called: TypeScript 5 must check paths too.
export function misspelt() {
  // @ts-expect-error A planet has no "nmae".
  @OrderingFields('nmae')
  class Misspelt extends ModelController<Planet> {}
  return Misspelt.name;
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'sqlite', database: ':memory:', entities: [Planet], synchronize: true }),
    FilternautModule.forRoot(),
    ExplorerModule.forRoot({ guards: [] }),
  ],
  controllers: [PlanetsController],
})
export class AppModule {}
