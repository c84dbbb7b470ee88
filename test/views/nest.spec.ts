import {
  type CallHandler,
  Catch,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  Query,
  Req,
  Scope,
  UseFilters,
  UseGuards,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { APP_INTERCEPTOR, ExternalContextCreator, HttpAdapterHost, REQUEST } from '@nestjs/core';
import { InjectRepository } from '@nestjs/typeorm';
import { describe, expect, test } from '@jest/globals';
import { Exclude } from 'class-transformer';
import {
  applyQ,
  BaseFilterBackend,
  CharFilter,
  Filtered,
  FilternautBackend,
  FilternautFilters,
  FilternautModule,
  IntegerFilter,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  PageNumberPagination,
  Q,
  Unfiltered,
  UseSerializer,
} from 'nestjs-filternaut';
import { map } from 'rxjs';
import { Repository } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { Book, LIBRARY, seedLibrary } from '../support/library.js';

Exclude()(Book.prototype, 'price');

const db = useDatabase(LIBRARY, seedLibrary);
const books = () => db.dataSource.createQueryBuilder(Book, 'b');

@UseFilters(FilternautBackend)
@FilternautFilters([new CharFilter('status'), new IntegerFilter('pages')])
class Books extends ModelController<Book> {
  constructor(@InjectRepository(Book) repository: Repository<Book>) {
    super(repository);
  }
}

describe("the app's own interceptors", () => {
  const wrap = { intercept: (_, next: CallHandler) => next.handle().pipe(map((data) => ({ data }))) };

  test.each(['handler', 'controller', 'app'])('on the %s see the finished page', async (place) => {
    const on = (here) => UseInterceptors(...(place === here ? [wrap, ClassSerializerInterceptor] : []));
    @Controller('books')
    @on('controller')
    class Plain {
      @Get() @on('handler') list() {
        return books();
      }
    }
    const providers =
      place === 'app'
        ? [
            { provide: APP_INTERCEPTOR, useValue: wrap },
            { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor },
          ]
        : [];
    const { data } = (await (await db.serve({ controllers: [Plain], providers })).get('/books')).body;
    expect([data.count, data.results[0]]).toEqual([
      6,
      { id: 1, title: 'Winter Garden', status: 'open', ownerId: 1, pages: 120 },
    ]);
  });
});

test('a strict ValidationPipe and a catch-all filter work beside the backends', async () => {
  @Catch()
  class CatchAll {
    constructor(@Inject(HttpAdapterHost) private host: HttpAdapterHost) {}
    catch(exception, context) {
      this.host.httpAdapter.reply(
        context.switchToHttp().getResponse(),
        { caught: exception.getResponse().errors },
        exception.getStatus(),
      );
    }
  }
  @Controller('books')
  @UseFilters(CatchAll)
  @UseSerializer(new ModelSerializer(Book, { fields: ['id'], writable: ['status'] }))
  class Caught extends Books {}
  const app = await db.serve({
    controllers: [Caught],
    configure: (nest) =>
      nest.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true })),
  });
  expect([await app.ids('/books?status=closed'), (await app.patch('/books/1', { status: 'open' })).status]).toEqual([
    [2, 4],
    200,
  ]);
  expect((await app.get('/books?pages=x')).body).toEqual({ caught: { pages: ['Enter a whole number.'] } });
});

describe('each has its own', () => {
  @Injectable({ scope: Scope.REQUEST })
  class ByRequest extends BaseFilterBackend {
    constructor(@Inject(REQUEST) private own) {
      super();
    }
    filterQueryset(_request, builder) {
      return applyQ(builder, Q({ ownerId: this.own.user.id }));
    }
  }
  const expectOwnRows = async (setup) => {
    const app = await db.serve(setup);
    expect(await Promise.all([1, 2, 3].map((id) => app.ids('/books', as({ id }))))).toEqual([[1, 2, 5], [3, 4], [6]]);
  };

  test('request, under a request-scoped backend that the route or the module names', async () => {
    @Controller('books')
    @UseFilters(ByRequest)
    class Named extends Books {}
    @Controller('books')
    class Unnamed extends Books {}
    await expectOwnRows([Named]);
    await expectOwnRows({ controllers: [Unnamed], options: { alwaysBackends: [ByRequest] } });
    await expectOwnRows({ controllers: [Unnamed], providers: [ByRequest], options: { alwaysBackends: [ByRequest] } });
  });

  test('request, on a request-scoped controller', async () => {
    @Controller({ path: 'books', scope: Scope.REQUEST })
    class Scoped extends Books {
      @Inject(REQUEST) own;
      @FilternautFilters() filters() {
        return new IntegerFilter('ownerId', { default: this.own.user.id });
      }
    }
    await expectOwnRows([Scoped]);
  });

  test('app, of two that are built from the same classes', async () => {
    @Controller('books')
    class Shared extends Books {}
    const sized = (pageSize) => ({
      controllers: [Shared],
      options: null,
      imports: [
        FilternautModule.forRootAsync({
          useFactory: async () => ({ pagination: new PageNumberPagination({ pageSize }) }),
        }),
      ],
    });
    const [one, two] = [await db.serve(sized(1)), await db.serve(sized(2))];
    expect([await one.ids('/books'), await two.ids('/books')]).toEqual([[1], [1, 2]]);
  });

  test('module, of two that name one backend', async () => {
    @Injectable()
    class ByOwner extends BaseFilterBackend {
      @Inject('owner') owner;
      filterQueryset = (_request, builder) => applyQ(builder, Q({ ownerId: this.owner }));
    }
    const imports = [2, 3].map((owner) => {
      @Controller(`books${owner}`)
      @UseFilters(ByOwner)
      class Owned extends Books {}
      @Module({ controllers: [Owned], providers: [{ provide: 'owner', useValue: owner }] })
      class Feature {}
      return Feature;
    });
    const app = await db.serve({ imports });
    expect([await app.ids('/books2'), await app.ids('/books3')]).toEqual([[3, 4], [6]]);
  });
});

describe('a subclass', () => {
  test('has its routes reached before the inherited :id, wherever they are declared', async () => {
    class WithTop extends Books {
      @Get('top') top() {
        return books().where('b.id = 3');
      }
    }
    @Controller('books')
    class WithStats extends WithTop {
      retrieve(request) {
        return super.retrieve(request);
      }
      @Get('stats') @UseFilters(OrderingBackend) @OrderingFields('title') async stats(@Filtered() filter) {
        const { pages } = await (await filter(books().select('SUM(b.pages)', 'pages'))).getRawOne();
        return { pages: Number(pages) };
      }
    }
    const app = await db.serve([WithStats]);
    expect([
      (await app.get('/books/stats?status=open&ordering=title')).body,
      await app.ids('/books/top'),
      (await app.get('/books/2')).body.id,
    ]).toEqual([{ pages: 664 }, [3], 2]);
  });

  test('guards one action by overriding it, and no other route or sibling', async () => {
    class DenyAll {
      canActivate = () => false;
    }
    @Controller('locked')
    class Locked extends Books {
      @UseGuards(DenyAll) destroy(request) {
        return super.destroy(request);
      }
    }
    @Controller('heir')
    class Heir extends Locked {}
    @Controller('free')
    class Free extends Books {}
    const app = await db.serve([Locked, Heir, Free]);
    const replies = [app.delete('/locked/99'), app.delete('/heir/99'), app.delete('/free/99'), app.get('/locked/1')];
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([403, 403, 404, 200]);
  });

  test('builds its own list from the steps, with parameters of its own', async () => {
    @Controller('books')
    class Stepwise extends Books {
      async list(@Req() request, @Query('note') note?) {
        const page = await this.paginateQueryset(
          request,
          await this.filterQueryset(request, await this.getQueryset(request)),
        );
        return { note, ...(this.getPaginatedResponse(request, page) as object) };
      }
      @Get(':id/title') async title(@Req() request) {
        return { title: (await this.getObject(request)).title };
      }
    }
    const app = await db.serve([Stepwise]);
    expect((await app.get('/books?note=hi&status=closed')).body).toMatchObject({ note: 'hi', count: 2 });
    expect([(await app.get('/books/6/title')).body, (await app.get('/books/6/title?status=closed')).status]).toEqual([
      { title: 'Anonymous' },
      404,
    ]);
  });

  test('orders a builder that it takes from a client and pages by itself', async () => {
    @Controller('books')
    @UseFilters(OrderingBackend)
    @OrderingFields('author.name')
    class Own {
      @Get() async list(@Filtered() filter) {
        return (await filter(books().leftJoinAndSelect('b.tags', 't'))).take(3).getMany();
      }
    }
    expect(await (await db.serve([Own])).ids('/books?ordering=-author__name')).toEqual([6, 2, 1]);
  });
});

describe('filtering fails closed', () => {
  @Controller('books')
  @UseFilters(FilternautBackend)
  class Careless {
    @Get() all() {
      return books().getMany();
    }
    @Get('free/:word') @Unfiltered() free(@Param('word') word) {
      return { word };
    }
  }
  @Controller('other')
  class Other {
    @Get() all() {
      return { untouched: true };
    }
  }

  test('on a handler under backends that returns rows', async () => {
    const app = await db.serve([Careless]);
    expect([(await app.get('/books')).status, app.errors]).toEqual([
      500,
      [expect.stringMatching(/^Careless\.all: .*@Unfiltered\(\)/)],
    ]);
  });

  test('but not on one that is @Unfiltered(), is under no named backend, or is not HTTP', async () => {
    const app = await db.serve({ controllers: [Careless, Other], options: { backends: [FilternautBackend] } });
    expect([(await app.get('/books/free/hi')).body, (await app.get('/other')).body]).toEqual([
      { word: 'hi' },
      { untouched: true },
    ]);
    const handler = app.app
      .get(ExternalContextCreator)
      .create(
        app.app.get(Careless),
        Careless.prototype.all,
        'all',
        undefined,
        undefined,
        undefined,
        undefined,
        { interceptors: true },
        'rpc',
      );
    expect(await handler({})).toHaveLength(6);
  });
});
