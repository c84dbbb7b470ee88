import { isPromise } from 'node:util/types';
import { Observable } from 'rxjs';
import type { Awaitable } from '../../common/types.js';

/**
 * Passes each reply of a handler through `step`, which may be async, and any error through `translate`. It does what
 * `concatMap` and `catchError` do, but makes no Observable for each reply. That saves about 2% of a quick request.
 */
export function mapReplies(
  source: Observable<unknown>,
  step: (reply: unknown) => unknown,
  translate: (error: unknown) => unknown = (error) => error,
): Observable<unknown> {
  return new Observable((subscriber) => {
    let waiting: Promise<void> | undefined;
    const emit = (reply: unknown): void => subscriber.next(reply);
    const fail = (error: unknown): void => {
      try {
        subscriber.error(translate(error));
      } catch (thrown) {
        subscriber.error(thrown);
      }
    };
    const inTurn = (task: () => Awaitable<void>): void => {
      try {
        const done = waiting ? waiting.then(() => (subscriber.closed ? undefined : task())) : task();
        if (done) waiting = done.catch(fail);
      } catch (error) {
        fail(error);
      }
    };
    return source.subscribe({
      next: (given) =>
        inTurn(() => {
          const reply = step(given);
          return isPromise(reply) ? reply.then(emit) : emit(reply);
        }),
      error: fail,
      complete: () => inTurn(() => subscriber.complete()),
    });
  });
}
