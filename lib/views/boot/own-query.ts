// Under `forbidNonWhitelisted`, a ValidationPipe would refuse `?page=` because the handler's `@Query()` DTO lacks it.
// This hides the library's parameters from that pipe.
import { DEFAULT_FILTER_ATTR } from '../../backends/filternaut.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { memo } from '../../common/memo.js';
import { refuseUnknownKeys } from '../../params/unknown-keys.js';
import { overrides } from '../hooks/overrides.js';
import { forbidsUnknownQuery } from '../nest/enhancers.js';
import { hideFromPipes } from '../nest/patches.js';
import type { RequestContext } from '../request/context.js';
import { checkedQueryKeys } from '../routes/inspection.js';
import { handlerKeys, ownQueryKeys, rootOf } from '../routes/parameters.js';
import { resolveAtBoot, type ResolvedRoute } from '../routes/resolved-route.js';
import type { Route } from '../routes/route.js';

/** Whether a route's parameters are known only once the request has a builder. */
function learnsKeysLater({ route, view, backends, trees }: ResolvedRoute): boolean {
  const { declarations, injector, controller } = route;
  if (route.action?.write === 'create' || route.action?.answers === 'pages') return false;
  if (declarations.filters && 'factory' in declarations.filters) return true;
  if (route.generic && overrides(view, 'getFilterBackends')) return true;
  const hasOwnFilters = DEFAULT_FILTER_ATTR in view || !injector.isShared(controller);
  return backends.some((backend) => {
    const { runsDeclaration } = backend;
    return (
      hasTree(backend) && !trees.has(backend) && (!runsDeclaration || declarations[runsDeclaration] || hasOwnFilters)
    );
  });
}

/**
 * The names that may stand before a key's brackets: `price` and `price__gte`, since `price__gte` may come as
 * `price[gte]`.
 */
function rootsOf(key: string): string[] {
  const names = rootOf(key).split('__');
  return names.map((_, index) => names.slice(0, index + 1).join('__'));
}

const testers = new WeakMap<Route, ((key: string) => boolean) | null>();

/** Tells the keys that the pipe must not see, or is `null` if the route has no such pipe. */
function testerFor(route: Route): ((key: string) => boolean) | null {
  if (!route.managed || route.declarations.unfiltered || !forbidsUnknownQuery(route)) return null;
  const own = ownQueryKeys(route);
  const resolved = resolveAtBoot(route);
  // The filter step then refuses the keys that nobody reads.
  if (learnsKeysLater(resolved)) return (key) => !own.includes(rootOf(key));
  const read = new Set([...checkedQueryKeys(resolved, { partial: true })].flatMap(rootsOf));
  return (key) => read.has(rootOf(key)) && !own.includes(rootOf(key));
}

function hiddenKeyTester({ route, reads }: RequestContext): ((key: string) => boolean) | null {
  const mayFilter = reads || route.action !== undefined || route.declarations.filtersItself;
  return mayFilter ? memo(testers, route, () => testerFor(route)) : null;
}

/** Hides the library's parameters from the pipe that validates the handler's DTO. */
export function hideLibraryParams(context: RequestContext): void {
  const isHidden = hiddenKeyTester(context);
  if (isHidden) hideFromPipes(context.request, isHidden);
}

/** For a handler that has filtered nothing: refuses the parameters that were hidden from its pipe, since nobody read them. */
export function refuseUnreadParams(context: RequestContext): void {
  if (!context.reads || !hiddenKeyTester(context)) return;
  const errors = new ErrorBag();
  refuseUnknownKeys(context.params, new Set(handlerKeys(context.route, context.params.keys())), errors);
  errors.throwIfAny();
}
