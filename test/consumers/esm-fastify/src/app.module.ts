import { Controller, Module, UseFilters } from '@nestjs/common';
import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import {
  CharFilter,
  DestroyModelMixin,
  FilternautBackend,
  FilternautFilters,
  FilternautModule,
  GenericController,
  IntegerFilter,
  ListModelMixin,
  OrderingBackend,
  OrderingFields,
} from 'nestjs-filternaut';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { Column, Entity, PrimaryGeneratedColumn, Repository } from 'typeorm';

@Entity()
export class Planet {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column() moons!: number;
}

@Controller('planets')
@UseFilters(FilternautBackend, OrderingBackend)
@FilternautFilters([
  new CharFilter('name', { lookups: ['icontains'] }),
  new IntegerFilter('moons', { lookups: ['gte'] }),
])
@OrderingFields('name')
export class PlanetsController extends DestroyModelMixin(ListModelMixin(GenericController<Planet>)) {
  constructor(@InjectRepository(Planet) planets: Repository<Planet>) {
    super(planets);
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', entities: [Planet], synchronize: true }),
    TypeOrmModule.forFeature([Planet]),
    FilternautModule.forRoot(),
    ExplorerModule.forRoot({ guards: [] }),
  ],
  controllers: [PlanetsController],
})
export class AppModule {}
