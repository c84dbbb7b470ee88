import { forbidden, notFound } from '../../common/errors.js';
import type { HttpRequest } from '../../common/types.js';
import { timeZoneFor } from '../declarations/options.js';
import { BasePermission } from '../declarations/permissions.js';
import type { RequestContext } from '../request/context.js';
import type { Route } from '../routes/route.js';
import { findParents } from './find-parents.js';

/** Throws a 403 unless each permission of the route allows the request or, given one, the row. */
export async function checkPermissions(route: Route, request: HttpRequest, view: object, row?: object): Promise<void> {
  for (const given of route.permissions) {
    const permission = await route.injector.get<Partial<BasePermission>>(given, request);
    const check = (row ? permission.hasObjectPermission : permission.hasPermission)?.bind(permission);
    if (check && !(await check(request, view, row!))) throw forbidden(permission.message);
  }
}

/** Whether some permission of the route looks at rows. */
export async function hasObjectPermissions({ route, request }: RequestContext): Promise<boolean> {
  for (const given of route.permissions) {
    const permission = await route.injector.get<Partial<BasePermission>>(given, request);
    if (
      permission.hasObjectPermission &&
      permission.hasObjectPermission !== BasePermission.prototype.hasObjectPermission
    ) {
      return true;
    }
  }
  return false;
}

const passedEarly = new WeakMap<HttpRequest, { readonly route: Route; readonly user: unknown }>();

async function permit({ route, request, execution }: RequestContext): Promise<object> {
  const view = await route.injector.get(route.controller, request);
  route.supplyRepository(view);
  const early = passedEarly.get(request);
  if (early?.route === route && early.user === request.user) return view;
  for (const name of route.alsoFollows) await route.injector.runGuards(execution, route.sibling(name).handler);
  await checkPermissions(route, request, view);
  return view;
}

/** Gets the controller's instance, checks the route's permissions, and finds its parents. A second call for the request does nothing. */
export async function admit(context: RequestContext): Promise<RequestContext> {
  if (context.isAdmitted) return context;
  const { route, request } = context;
  const view = await permit(context);
  const hasOwnZone = typeof route.defaults.timeZone === 'function';
  const admitted = context.admitted(
    view,
    hasOwnZone ? route.inZone(await timeZoneFor(route.defaults, request)) : route,
  );
  if (route.declarations.parents) admitted.setParents(await findParents(admitted));
  return admitted;
}

/** Checks the permissions before the interceptors run. They are checked again only if one of those changes the user. */
export async function admitEarly(context: RequestContext): Promise<void> {
  const { route, request } = context;
  await permit(context);
  passedEarly.set(request, { route, user: request.user });
}

/** Runs the guards and the permissions of another action, and of the handlers that replace it. A removed one is a 404. */
export async function admitAs({ route, request, view, execution }: RequestContext, name: string): Promise<void> {
  if (route.routing.isRemoved(name)) throw notFound();
  const others = route.routesFor(name);
  const replaced = others[0] && others[0].name !== name ? route.sibling(name) : undefined;
  for (const other of replaced?.isGuarded ? [replaced, ...others] : others) {
    await route.injector.runGuards(execution, other.handler);
    await checkPermissions(other, request, view);
  }
}
