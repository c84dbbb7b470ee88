// A handler may give several replies, or none, as an Observable.
import { expect, test } from '@jest/globals';
import { Controller, Get, ImATeapotException, UseInterceptors } from '@nestjs/common';
import { ModelSerializer, UseSerializer, ValidationError } from 'nestjs-filternaut';
import { concat, EMPTY, of, throwError, toArray } from 'rxjs';
import { useDatabase } from '../support/app.js';
import { Author, LIBRARY, seedLibrary } from '../support/library.js';

const db = useDatabase(LIBRARY, seedLibrary);

const author = (id: number) => db.dataSource.getRepository(Author).createQueryBuilder('author').where({ id });

@Controller()
@UseSerializer(new ModelSerializer(Author, { fields: ['id'] }))
@UseInterceptors({ intercept: (_, next) => next.handle().pipe(toArray()) })
class StreamsController {
  @Get('several')
  several() {
    return of(author(2), 'between', author(1), 'last');
  }

  @Get('none')
  none() {
    return EMPTY;
  }

  @Get('failing')
  failing() {
    return concat(
      of('first'),
      throwError(() => new ValidationError({ name: 'Too long.' })),
    );
  }
}

const pageOf = (id: number) => ({ count: 1, next: null, previous: null, results: [{ id }] });

test('replies keep their order, though a page takes longer than a plain value', async () => {
  const app = await db.serve([StreamsController]);
  expect((await app.get('/several')).body).toEqual([pageOf(2), 'between', pageOf(1), 'last']);
  expect((await app.get('/none')).body).toEqual([]);
});

test("an error after a reply is still translated into Nest's", async () => {
  const { status, body } = await (await db.serve([StreamsController])).get('/failing');
  expect([status, body.errors]).toEqual([400, { name: ['Too long.'] }]);
});

test('an exceptionFactory may throw its exception', async () => {
  const exceptionFactory = () => {
    throw new ImATeapotException();
  };
  const app = await db.serve({ controllers: [StreamsController], options: { exceptionFactory } });
  expect((await app.get('/failing')).status).toBe(418);
});
