// Gathers an app's routes into resources.
import { VersioningType } from '@nestjs/common';
import { memo } from '../common/memo.js';
import type { Path } from '../sql/model/paths.js';
import type { Registry } from '../views/boot/registry.js';
import type { ActionName } from '../views/declarations/action-table.js';
import { endpointOf } from '../views/nest/endpoints.js';
import { pathOf, verbOf } from '../views/nest/metadata.js';
import { mayAnswerPage } from '../views/openapi/operation.js';
import { rowSchema } from '../views/openapi/schemas.js';
import { lookupFieldsOf } from '../views/routes/lookup-fields.js';
import {
  fillParameters,
  isSamePattern,
  parametersIn,
  type PathPattern,
  patternOf,
} from '../views/routes/path-pattern.js';
import { resolveAtBoot } from '../views/routes/resolved-route.js';
import type { Route } from '../views/routes/route.js';
import { type RoutePath, routePathsOf, unlessMisconfigured } from '../views/routes/sitemap.js';
import type { Description, Endpoint, Resource, WriteEndpoint } from './description.js';
import { formOf } from './forms.js';
import { typesIn } from './input-types.js';
import { fieldShowing, type Linker, linkerOf, linksIn, type LinkTarget, shapeOf } from './links.js';
import { describeAggregate, describeList } from './lists.js';

/** Where a resource is: at a list, or at the path of a controller that has none. */
interface Site {
  readonly routePath: RoutePath;
  readonly lists: boolean;
  readonly version: string | undefined;
}

const pathText = (pattern: PathPattern): string => `/${pattern.join('/')}`;
const baseOf = ({ pattern, ownLength }: RoutePath): PathPattern => pattern.slice(0, pattern.length - ownLength);
const patternAt = ({ routePath, lists }: Site): PathPattern => (lists ? routePath.pattern : baseOf(routePath));

/** The versions of a route. `undefined` stands for the neutral one. */
function versionsOf({ controller, handler, routing }: Route): (string | undefined)[] {
  const { versions } = endpointOf(controller, handler, routing.versioning);
  return versions.map((version) => (typeof version === 'string' ? version : undefined));
}

/** A route has a path for each version under URI versioning, and otherwise one path for all its versions. */
function sitesOf(route: Route): Site[] {
  const { versioning } = route.routing;
  const lists = mayAnswerPage(route);
  const versions = versionsOf(route);
  return routePathsOf(route).flatMap((routePath) => {
    if (versioning?.type !== VersioningType.URI) return versions.map((version) => ({ routePath, lists, version }));
    const prefix = versioning.prefix === false ? '' : (versioning.prefix ?? 'v');
    return [{ routePath, lists, version: versions.find((version) => routePath.pattern.includes(prefix + version)) }];
  });
}

function idOf(site: Site): string {
  const isInPath = site.routePath.route.routing.versioning?.type === VersioningType.URI;
  return pathText(patternAt(site)) + (site.version === undefined || isInPath ? '' : `@${site.version}`);
}

function versionHeaders({ routePath, version }: Site): Record<string, string> {
  const { versioning } = routePath.route.routing;
  if (version === undefined) return {};
  if (versioning?.type === VersioningType.HEADER) return { [versioning.header]: version };
  return versioning?.type === VersioningType.MEDIA_TYPE
    ? { Accept: `application/json;${versioning.key}${version}` }
    : {};
}

/** Whether a list is of something under one row, as `:id/tracks` is. The controller's actions are not for its rows. */
function isUnderRow({ routePath, lists }: Site): boolean {
  const { pageParam } = (routePath.route.pagination ?? {}) as { pageParam?: string };
  const own = routePath.pattern.slice(baseOf(routePath).length).flatMap(parametersIn);
  return lists && own.some((name) => name !== pageParam);
}

/** The path of the first of these actions that the site's controller has, or of the handler that replaces it. */
function siblingOf(site: Site, ...actions: ActionName[]): RoutePath | undefined {
  const { routePath, version } = site;
  return (isUnderRow(site) ? [] : actions)
    .flatMap((action) => routePath.route.routesFor(action))
    .filter((route) => versionsOf(route).some((own) => own === version || own === undefined))
    .flatMap(routePathsOf)
    .find((other) => other.entity === routePath.entity && isSamePattern(baseOf(other), baseOf(routePath)));
}

/** The parameters that a row adds to its controller's path, each with its property if the entity is known. */
function keyAt({ routePath }: Site): (readonly [parameter: string, path?: Path])[] {
  const { route, entity } = routePath;
  const inBase = baseOf(routePath).flatMap(parametersIn);
  const lookup = entity
    ? (unlessMisconfigured(() => lookupFieldsOf(route, entity)) ?? [])
    : (route.declarations.lookupFields ?? [['id']]).map(([parameter]) => [parameter] as const);
  return lookup.filter(([parameter]) => !inBase.includes(parameter));
}

function linkTargetAt(site: Site): LinkTarget[] {
  const [first, second] = keyAt(site);
  const { column, hops, relation } = first?.[1] ?? {};
  const needsOnlyKey = !second && patternAt(site).flatMap(parametersIn).length === 0;
  return column && !relation && hops?.length === 0 && needsOnlyKey && siblingOf(site, 'retrieve')
    ? [{ id: idOf(site), column }]
    : [];
}

function describeResource(site: Site, linkTo: Linker): Resource {
  const { route, entity, pattern } = site.routePath;
  const key = isUnderRow(site) ? [] : keyAt(site);
  const endpointAt = (routePath: RoutePath): Endpoint => {
    // A handler that replaces an action may have other names for the parameters of the key.
    const names = key.map(([parameter]) => parameter);
    const own = routePath.pattern.slice(baseOf(routePath).length);
    const renamed = routePath.route.action
      ? own
      : own.map((part) => fillParameters(part, (name) => `:${names.shift() ?? name}`));
    return { method: verbOf(routePath.route.handler), path: pathText([...baseOf(routePath), ...renamed]) };
  };
  const writeAt = (routePath: RoutePath): WriteEndpoint => ({
    ...endpointAt(routePath),
    fields: formOf(routePath.route, entity, linkTo),
  });
  const when = <T>(routePath: RoutePath | undefined, describe: (routePath: RoutePath) => T): T | undefined =>
    routePath && describe(routePath);
  // The aggregate counts the rows of the list action, and not those of another handler that lists.
  const isMainList = site.lists && isSamePattern(pattern, baseOf(site.routePath));
  const shape = shapeOf(route, entity);
  const ownLength = patternOf(pathOf(route.controller) ?? '').length + (site.lists ? site.routePath.ownLength : 0);

  return {
    id: idOf(site),
    path: pathText(patternAt(site)),
    name: pathText(patternAt(site).slice(patternAt(site).length - ownLength)),
    entity: entity?.name,
    version: site.version,
    headers: versionHeaders(site),
    types: typesIn(rowSchema(resolveAtBoot(route))),
    links: shape ? linksIn(shape, linkTo) : {},
    key: key.map(([parameter, path]) => ({
      parameter,
      field: shape && path ? fieldShowing(shape, path) : (path?.text ?? parameter),
    })),
    list: site.lists ? describeList(route, { method: 'GET', path: pathText(pattern) }, linkTo) : undefined,
    aggregate: when(isMainList ? siblingOf(site, 'aggregate') : undefined, (routePath) =>
      routePath.route.isAggregate ? describeAggregate(routePath.route, endpointAt(routePath)) : undefined,
    ),
    read: when(siblingOf(site, 'retrieve'), endpointAt),
    create: when(siblingOf(site, 'create'), writeAt),
    update: when(siblingOf(site, 'partialUpdate', 'update'), writeAt),
    delete: when(siblingOf(site, 'destroy'), endpointAt),
  };
}

/** Describes the routes that the boot checked, in the order of their controllers. */
export function describeResources({ resolvedRoutes = [] }: Registry): Description {
  const routes = resolvedRoutes.map(({ route }) => route).filter((route) => route.action ?? mayAnswerPage(route));
  const all = routes.flatMap(sitesOf);
  const listed = new Set(all.filter(({ lists }) => lists).map(idOf));
  const sites = all
    .filter((site) => site.lists || !listed.has(idOf(site)))
    .filter((site, index, kept) => kept.findIndex((other) => idOf(other) === idOf(site)) === index);
  const linkerFor = ({ version }: Site): Linker =>
    linkerOf(
      sites.toSorted((a, b) => Number(b.version === version) - Number(a.version === version)).flatMap(linkTargetAt),
    );
  const linkers = new Map<Site['version'], Linker>();
  return {
    resources: sites.map((site) =>
      describeResource(
        site,
        memo(linkers, site.version, () => linkerFor(site)),
      ),
    ),
  };
}
