import { isPromise } from 'node:util/types';
import type { Backend, BaseFilterBackend } from '../../backends/base.backend.js';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import { narrowOnly } from '../../sql/builders/narrow-only.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import type { Route } from '../routes/route.js';

/** What rows are read for. A backend with `listOnly` skips a `detail`. */
export type Purpose = 'list' | 'detail';

export const runsFor = ({ listOnly }: BaseFilterBackend, purpose: Purpose): boolean => purpose === 'list' || !listOnly;

/** It gives a promise only if Nest has to make one of them. */
export function instancesOf(
  scope: { readonly route: Route; readonly request: HttpRequest },
  backends: readonly Backend[],
): Awaitable<BaseFilterBackend[]> {
  const instances: BaseFilterBackend[] = [];
  for (const backend of backends) {
    const made = scope.route.injector.get(backend, scope.request);
    if (isPromise(made)) {
      return made.then(async (own) => [
        ...instances,
        own,
        ...(await instancesOf(scope, backends.slice(instances.length + 1))),
      ]);
    }
    instances.push(made);
  }
  return instances;
}

/** Runs a backend, which can only narrow the builder. `asRule` is for one of `alwaysBackends`. */
export function runBackend(
  { request, view }: { readonly request: HttpRequest; readonly view: object },
  backend: BaseFilterBackend,
  builder: Builder,
  options?: { readonly asRule: boolean },
): Promise<Builder> {
  return narrowOnly(
    builder,
    backend.constructor.name,
    (clone) => backend.filterQueryset(request, clone, view),
    options,
  );
}
