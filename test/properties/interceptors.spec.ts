// No reply leaves unless the permissions passed, whatever interceptors the app has and wherever they are bound.
import { expect, jest, test } from '@jest/globals';
import { UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import fc from 'fast-check';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import { catchError, map, of, retry, tap } from 'rxjs';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { as, useDatabase } from '../support/app.js';
import { forAll, TIMEOUT } from './runs.js';

@Entity()
class Secret {
  @PrimaryColumn('int') id: number;
  @Column('varchar') text: string;
}

jest.setTimeout(TIMEOUT);
const db = useDatabase([Secret], ({ manager }) => manager.insert(Secret, { id: 1, text: 'hush' }));

const urlOf = (context) => context.switchToHttp().getRequest().url;

/** Each is given a store of earlier replies. */
const INTERCEPTORS = {
  cache: (store) => (context, next) =>
    store.has(urlOf(context))
      ? of(store.get(urlOf(context)))
      : next.handle().pipe(tap((reply) => store.set(urlOf(context), reply))),
  staleOnError: (store) => (context, next) =>
    next.handle().pipe(
      tap((reply) => store.set(urlOf(context), reply)),
      catchError(() => of(store.get(urlOf(context)))),
    ),
  envelope: () => (_, next) => next.handle().pipe(map((data) => ({ data }))),
  retry: () => (_, next) => next.handle().pipe(retry(1)),
  canned: () => async () => of({ text: 'hush' }),
};

const layers = fc.array(
  fc.tuple(fc.constantFrom(...Object.keys(INTERCEPTORS)), fc.constantFrom('provider', 'global', 'class', 'handler')),
  { minLength: 1, maxLength: 3 },
);

test('no reply leaves unless the permissions passed', () =>
  forAll(layers, 25, async (given) => {
    const at = (place) =>
      given.filter(([, own]) => own === place).map(([kind]) => ({ intercept: INTERCEPTORS[kind](new Map()) }));
    const controller = ModelController.asView<any>({
      path: 'secrets',
      entity: Secret,
      permissions: [{ hasPermission: ({ user }: any) => user.id === 1 }],
      serializer: new ModelSerializer(Secret, { fields: ['text'], writable: ['text'] }),
      actions: { all: [UseInterceptors(...at('handler'))] },
    });
    UseInterceptors(...at('class'))(controller);
    const app = await db.serve({
      controllers: [controller],
      providers: at('provider').map((useValue) => ({ provide: APP_INTERCEPTOR, useValue })),
      configure: (nest) => nest.useGlobalInterceptors(...at('global')),
    });
    for (const [method, path] of [
      ['GET', '/secrets'],
      ['GET', '/secrets/1'],
      ['PATCH', '/secrets/1'],
    ]) {
      const statusFor = async (id) =>
        (await app.send(method, path, method === 'GET' ? undefined : {}, as({ id }))).status;
      expect([await statusFor(2), await statusFor(1), await statusFor(2)]).toEqual([403, 200, 403]);
    }
  }));
