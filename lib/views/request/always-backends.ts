// The deprecated option `alwaysBackends`. It becomes the same rules that policies do.
import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { FILTER_INPUT, NO_FILTER_INPUT } from '../../backends/context.js';
import { isUnknownPathError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';
import { withContext } from '../../sql/builders/apply-q.js';
import { rulesFrom, unknownColumnIn } from '../../sql/builders/apply-rules.js';
import { builderFor } from '../../sql/builders/create.js';
import type { Database } from '../../sql/connection/database.js';
import { type Builder, isUnknownProperty } from '../../sql/typeorm/builder.js';
import type { EntityRules } from '../../sql/visibility/visibility.js';
import { NO_ROW } from '../declarations/policy.js';
import { LOGGER } from '../logger.js';
import type { Route } from '../routes/route.js';
import { instancesOf, type Purpose, runBackend, runsFor } from './backends.js';
import { hasStatus } from './status.js';

export interface RequestScope {
  readonly route: Route;
  readonly request: HttpRequest;
  readonly database: Database;
}

export async function alwaysBackendsOf(scope: RequestScope, purpose: Purpose): Promise<BaseFilterBackend[]> {
  const backends = await instancesOf(scope, scope.route.options.alwaysBackends ?? []);
  return backends.filter((backend) => runsFor(backend, purpose));
}

/** For the `alwaysBackends` of each app, the warnings that have been logged. */
const warned = new WeakMap<object, Set<string>>();

function warnOnce({ options }: Route, message: string): void {
  const logged = memo(warned, options.alwaysBackends!, () => new Set());
  if (!logged.has(message)) LOGGER.warn(message);
  logged.add(message);
}

/** Runs the backends on a builder of all the entity's rows, and gives what they did as rules. */
export async function rulesOfAlwaysBackends(
  scope: RequestScope,
  entity: EntityMetadata,
  purpose: Purpose,
): Promise<EntityRules> {
  const { route, request, database } = scope;
  const backends = await alwaysBackendsOf(scope, purpose);
  if (backends.length === 0) return { rules: [] };
  const view = await route.injector.get(route.controller, request);
  const builderContext = { options: route.options, runner: (builder: Builder) => database.givenRunner(builder) };
  let builder = FILTER_INPUT.set(withContext(builderFor(entity), builderContext), NO_FILTER_INPUT);
  let failure: EntityRules['failure'];
  for (const backend of backends) {
    let error: unknown;
    try {
      const narrowed = await runBackend({ request, view }, backend, builder);
      error = await unknownColumnIn(database, narrowed);
      if (!error) builder = narrowed;
    } catch (thrown) {
      if (hasStatus(thrown, 401, 403)) return { rules: [{ q: NO_ROW, options: {} }], failure: { error: thrown } };
      if (!isUnknownPathError(thrown) && !isUnknownProperty(thrown)) throw thrown;
      error = thrown;
    }
    if (!error) continue;
    failure ??= { error };
    warnOnce(
      route,
      `${backend.constructor.name} is in "alwaysBackends", but names a column that ${entity.name} lacks. So it hides no row of ${entity.name} from filters, orderings and computed fields. Have it check entityOf(builder).`,
    );
  }
  return { rules: rulesFrom(builder), failure };
}
