// What the sample lacks: Fastify, a prefix, versions, guards, an envelope, an error format, a DTO, and data that is markup.
import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  type INestApplication,
  Module,
  UnauthorizedException,
  UnprocessableEntityException,
  UseFilters,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  Actions,
  AggregateModelMixin,
  Aggregates,
  CsvRenderer,
  FacetFields,
  FilterFields,
  FilternautModule,
  FilterSetBackend,
  ListController,
  ModelController,
  ModelSerializer,
  type Page,
  PageNumberPagination,
  UsePagination,
  UseRenderers,
  UseSerializer,
} from 'nestjs-filternaut';
import { ExplorerModule } from 'nestjs-filternaut/explorer';
import { IsOptional, IsString, MinLength } from 'class-validator';
import { Column, DataSource, Entity, JoinTable, ManyToMany, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';

export const TOKEN = "Bearer it's-secret";
export const MARKUP = '<img src=x onerror="window.ran=1"><b>bold</b>, & more';
export const FOREIGN_LINKS = [
  'javascript:window.ran=1',
  'https://example.invalid/a',
  '//example.invalid/a',
  '/\\example.invalid',
];

@Entity()
class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') title!: string;
  @Column('varchar', { nullable: true }) link!: string | null;
  @Column('boolean', { default: false }) done!: boolean;
  @Column('simple-enum', { enum: ['low', 'high'], default: 'low' }) priority!: string;
  @Column('date', { nullable: true }) due!: string | null;
  @Column('simple-json', { nullable: true }) extra!: unknown;
  @VersionColumn() version!: number;
}

@Entity()
class Team {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') name!: string;
}

@Entity()
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') name!: string;
  @ManyToMany(() => Team) @JoinTable() teams!: Team[];
}

class MemberDto {
  @IsString() name!: string;
  @MinLength(4) pin!: string;
  @IsOptional() teams?: number[];
}

class StaffGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    if (context.switchToHttp().getRequest().headers.authorization === TOKEN) return true;
    throw new UnauthorizedException('Staff only.');
  }
}

const writable = ['title', 'link', 'done', 'priority', 'due', 'extra'] as const;
const serializer = new ModelSerializer(Note, { fields: ['id', ...writable, 'version'], writable });

@Controller({ path: 'notes', version: '1' })
@UseGuards(StaffGuard)
@UseFilters(FilterSetBackend)
@FilterFields('done', 'priority', { title: ['in'], due: ['gte'] })
@FacetFields('title')
@Aggregates({ groups: ['title'] })
@UseRenderers(new CsvRenderer())
@UseSerializer(serializer)
class NotesController extends AggregateModelMixin(ModelController<Note>) {}

@Controller({ path: 'notes', version: '2' })
@Actions({ partialUpdate: false })
@UseSerializer(serializer)
class PutNotesController extends ModelController<Note> {}

@Controller({ path: 'teams', version: '1' })
@UseSerializer(new ModelSerializer(Team, { fields: ['id', 'name'], writable: ['name'] }))
class TeamsController extends ModelController<Team> {}

@Controller({ path: 'members', version: '1' })
@UseSerializer(
  new ModelSerializer(Member, {
    fields: ['id', 'name', 'teams'],
    writable: ['name', 'pin', 'teams'],
    input: MemberDto,
  }),
)
class MembersController extends ModelController<Member> {}

class Wrapped extends PageNumberPagination {
  override getPaginatedResponse({ results }: Page): unknown {
    return { payload: { items: results } };
  }
}

@Controller({ path: 'wrapped', version: '1' })
@UsePagination(new Wrapped())
@UseSerializer(serializer)
class WrappedController extends ListController<Note> {}

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Note, Team, Member],
      synchronize: true,
    }),
    FilternautModule.forRoot({
      strict: true,
      exceptionFactory: (fields) => new UnprocessableEntityException({ code: 'INVALID', fields }),
    }),
    ExplorerModule.forRoot({ path: 'staff/data', title: '<i>Office</i>', guards: [StaffGuard] }),
  ],
  controllers: [NotesController, PutNotesController, WrappedController, TeamsController, MembersController],
})
class OfficeModule {}

export async function startOffice(): Promise<INestApplication> {
  const app = await NestFactory.create(OfficeModule, new FastifyAdapter({ forceCloseConnections: true }), {
    logger: ['error'],
  });
  app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });
  await app
    .get(DataSource)
    .manager.save(Note, [
      { title: MARKUP, extra: { [MARKUP]: MARKUP } },
      { title: 'Near', link: '/api/v1/notes/1', done: true, priority: 'high', due: '2030-01-02' },
      ...FOREIGN_LINKS.map((link) => ({ title: 'Far', link })),
    ]);
  const { manager } = app.get(DataSource);
  const teams = await manager.save(
    Team,
    ['Red', 'Green', 'Blue', 'Gold'].map((name) => ({ name })),
  );
  await manager.save(Member, { name: 'First', teams: teams.slice(0, 2) });
  await app.listen(0, '127.0.0.1');
  return app;
}
