// Where an app's resources are, and which routes belong to each.
import { VersioningType } from '@nestjs/common';
import type { Path } from '../sql/model/paths.js';
import { endpointOf } from '../views/nest/endpoints.js';
import { mayAnswerPage } from '../views/openapi/operation.js';
import { lookupFieldsOf } from '../views/routes/lookup-fields.js';
import { isSamePattern, parametersIn, type PathPattern } from '../views/routes/path-pattern.js';
import type { Route } from '../views/routes/route.js';
import { type RoutePath, routePathsOf, unlessMisconfigured } from '../views/routes/sitemap.js';

/** Where a resource is: at a list, or at the path of a controller that has none. */
export interface Site {
  readonly routePath: RoutePath;
  readonly lists: boolean;
  readonly version: string | undefined;
}

export const pathText = (pattern: PathPattern): string => `/${pattern.join('/')}`;

export const baseOf = ({ pattern, ownLength }: RoutePath): PathPattern => pattern.slice(0, pattern.length - ownLength);

export const patternAt = ({ routePath, lists }: Site): PathPattern => (lists ? routePath.pattern : baseOf(routePath));

/** The versions of a route. `undefined` stands for the neutral one. */
function versionsOf({ controller, handler, routing }: Route): (string | undefined)[] {
  const { versions } = endpointOf(controller, handler, routing.versioning);
  return versions.map((version) => (typeof version === 'string' ? version : undefined));
}

/** A route has a path for each version under URI versioning, and otherwise one path for all its versions. */
export function sitesOf(route: Route): Site[] {
  const { versioning } = route.routing;
  const lists = mayAnswerPage(route);
  const versions = versionsOf(route);
  return routePathsOf(route).flatMap((routePath) => {
    if (versioning?.type !== VersioningType.URI) return versions.map((version) => ({ routePath, lists, version }));
    const prefix = versioning.prefix === false ? '' : (versioning.prefix ?? 'v');
    return [{ routePath, lists, version: versions.find((version) => routePath.pattern.includes(prefix + version)) }];
  });
}

export function idOf(site: Site): string {
  const isInPath = site.routePath.route.routing.versioning?.type === VersioningType.URI;
  return pathText(patternAt(site)) + (site.version === undefined || isInPath ? '' : `@${site.version}`);
}

export function versionHeaders({ routePath, version }: Site): Record<string, string> {
  const { versioning } = routePath.route.routing;
  if (version === undefined) return {};
  if (versioning?.type === VersioningType.HEADER) return { [versioning.header]: version };
  return versioning?.type === VersioningType.MEDIA_TYPE
    ? { Accept: `application/json;${versioning.key}${version}` }
    : {};
}

/** Whether a list is of something under one row, as `:id/tracks` is. The controller's actions are not for its rows. */
export function isUnderRow({ routePath, lists }: Site): boolean {
  const { pageParam } = (routePath.route.pagination ?? {}) as { pageParam?: string };
  const own = routePath.pattern.slice(baseOf(routePath).length).flatMap(parametersIn);
  return lists && own.some((name) => name !== pageParam);
}

/** The path of the first of these actions that the site's controller has, or of the handler that replaces it. */
export function siblingOf(site: Site, ...actions: string[]): RoutePath | undefined {
  const { routePath, version } = site;
  return (isUnderRow(site) ? [] : actions)
    .flatMap((action) => routePath.route.routesFor(action))
    .filter((route) => versionsOf(route).some((own) => own === version || own === undefined))
    .flatMap(routePathsOf)
    .find((other) => other.entity === routePath.entity && isSamePattern(baseOf(other), baseOf(routePath)));
}

/** The parameters that a row adds to its controller's path, each with its property if the entity is known. */
export function keyAt({ routePath }: Site): (readonly [parameter: string, path?: Path])[] {
  const { route, entity } = routePath;
  const inBase = baseOf(routePath).flatMap(parametersIn);
  const lookup = entity
    ? (unlessMisconfigured(() => lookupFieldsOf(route, entity)) ?? [])
    : (route.declarations.lookupFields ?? [['id']]).map(([parameter]) => [parameter] as const);
  return lookup.filter(([parameter]) => !inBase.includes(parameter));
}
