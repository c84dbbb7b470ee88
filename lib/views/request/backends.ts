import type { Backend, BaseFilterBackend } from '../../backends/base.backend.js';
import type { HttpRequest } from '../../common/types.js';
import { narrowOnly } from '../../sql/builders/narrow-only.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import type { Route } from '../routes/route.js';

/** What rows are read for. A backend with `listOnly` skips a `detail`. */
export type Purpose = 'list' | 'detail';

export const runsFor = ({ listOnly }: BaseFilterBackend, purpose: Purpose): boolean => purpose === 'list' || !listOnly;

export async function instancesOf(
  { route, request }: { readonly route: Route; readonly request: HttpRequest },
  backends: readonly Backend[],
): Promise<BaseFilterBackend[]> {
  const instances: BaseFilterBackend[] = [];
  for (const backend of backends) instances.push(await route.injector.get(backend, request));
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
