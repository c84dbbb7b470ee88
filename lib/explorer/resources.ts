// Gathers an app's routes into resources.
import { VersioningType } from '@nestjs/common';
import { memo } from '../common/memo.js';
import type { Path } from '../sql/model/paths.js';
import type { ActionName } from '../views/actions/table.js';
import { endpointOf, pathOf, verbOf } from '../views/nest.js';
import { answersPage } from '../views/openapi/operation.js';
import { rowSchema } from '../views/openapi/schemas.js';
import { lineupAtBoot } from '../views/routes/boot-check.js';
import { lookupOf } from '../views/routes/lookup.js';
import { filled, isSame, parametersIn, type Pattern, patternOf } from '../views/routes/path-pattern.js';
import type { Registry } from '../views/routes/registry.js';
import type { Route } from '../views/routes/route.js';
import { type Place, placesOf, unlessMisconfigured } from '../views/routes/sitemap.js';
import type { Description, Endpoint, Resource, WriteEndpoint } from './description.js';
import { formOf } from './forms.js';
import { typesIn } from './input-types.js';
import { fieldShowing, type Linker, linkerOf, linksIn, type LinkTarget, shapeOf } from './links.js';
import { describeAggregate, describeList } from './lists.js';

/** Where a resource is: at a list, or at the path of a controller that has none. */
interface Site {
  readonly place: Place;
  readonly lists: boolean;
  readonly version: string | undefined;
}

const pathText = (pattern: Pattern): string => `/${pattern.join('/')}`;
const baseOf = ({ pattern, ownLength }: Place): Pattern => pattern.slice(0, pattern.length - ownLength);
const patternAt = ({ place, lists }: Site): Pattern => (lists ? place.pattern : baseOf(place));

/** The versions of a route. `undefined` stands for the neutral one. */
function versionsOf({ controller, handler, routing }: Route): (string | undefined)[] {
  const { versions } = endpointOf(controller, handler, routing.versioning);
  return versions.map((version) => (typeof version === 'string' ? version : undefined));
}

/** A route has a place for each version that is in its path, and otherwise one place for all its versions. */
function sitesOf(route: Route): Site[] {
  const { versioning } = route.routing;
  const lists = answersPage(route);
  const versions = versionsOf(route);
  return placesOf(route).flatMap((place) => {
    if (versioning?.type !== VersioningType.URI) return versions.map((version) => ({ place, lists, version }));
    const prefix = versioning.prefix === false ? '' : (versioning.prefix ?? 'v');
    return [{ place, lists, version: versions.find((version) => place.pattern.includes(prefix + version)) }];
  });
}

function idOf(site: Site): string {
  const isInPath = site.place.route.routing.versioning?.type === VersioningType.URI;
  return pathText(patternAt(site)) + (site.version === undefined || isInPath ? '' : `@${site.version}`);
}

function versionHeaders({ place, version }: Site): Record<string, string> {
  const { versioning } = place.route.routing;
  if (version === undefined) return {};
  if (versioning?.type === VersioningType.HEADER) return { [versioning.header]: version };
  return versioning?.type === VersioningType.MEDIA_TYPE
    ? { Accept: `application/json;${versioning.key}${version}` }
    : {};
}

/** Whether a list is of something under one row, as `:id/tracks` is. The controller's actions are not for its rows. */
function isUnderRow({ place, lists }: Site): boolean {
  const { pageParam } = (place.route.pagination ?? {}) as { pageParam?: string };
  const own = place.pattern.slice(baseOf(place).length).flatMap(parametersIn);
  return lists && own.some((name) => name !== pageParam);
}

/** The place of the first of these actions that the site's controller has, or of the handler that replaces it. */
function siblingOf(site: Site, ...actions: ActionName[]): Place | undefined {
  const { place, version } = site;
  return (isUnderRow(site) ? [] : actions)
    .flatMap((action) => place.route.routesFor(action))
    .filter((route) => versionsOf(route).some((own) => own === version || own === undefined))
    .flatMap(placesOf)
    .find((other) => other.entity === place.entity && isSame(baseOf(other), baseOf(place)));
}

/** The parameters that a row adds to its controller's path, each with its property if the entity is known. */
function keyAt({ place }: Site): (readonly [parameter: string, path?: Path])[] {
  const { route, entity } = place;
  const inBase = baseOf(place).flatMap(parametersIn);
  const lookup = entity
    ? (unlessMisconfigured(() => lookupOf(route, entity)) ?? [])
    : (route.declarations.lookup ?? [['id']]).map(([parameter]) => [parameter] as const);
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
  const { route, entity, pattern } = site.place;
  const key = isUnderRow(site) ? [] : keyAt(site);
  const endpointAt = (place: Place): Endpoint => {
    // A handler that replaces an action may have other names for the parameters of the key.
    const names = key.map(([parameter]) => parameter);
    const own = place.pattern.slice(baseOf(place).length);
    const renamed = place.route.action ? own : own.map((part) => filled(part, (name) => `:${names.shift() ?? name}`));
    return { method: verbOf(place.route.handler), path: pathText([...baseOf(place), ...renamed]) };
  };
  const writeAt = (place: Place): WriteEndpoint => ({
    ...endpointAt(place),
    fields: formOf(place.route, entity, linkTo),
  });
  const when = <T>(place: Place | undefined, describe: (place: Place) => T): T | undefined => place && describe(place);
  // The aggregate counts the rows of the list action, and not those of another handler that lists.
  const isMainList = site.lists && isSame(pattern, baseOf(site.place));
  const shape = shapeOf(route, entity);
  const ownLength = patternOf(pathOf(route.controller) ?? '').length + (site.lists ? site.place.ownLength : 0);

  return {
    id: idOf(site),
    path: pathText(patternAt(site)),
    name: pathText(patternAt(site).slice(patternAt(site).length - ownLength)),
    entity: entity?.name,
    version: site.version,
    headers: versionHeaders(site),
    types: typesIn(rowSchema(lineupAtBoot(route))),
    links: shape ? linksIn(shape, linkTo) : {},
    key: key.map(([parameter, path]) => ({
      parameter,
      field: shape && path ? fieldShowing(shape, path) : (path?.text ?? parameter),
    })),
    list: site.lists ? describeList(route, { method: 'GET', path: pathText(pattern) }, linkTo) : undefined,
    aggregate: when(isMainList ? siblingOf(site, 'aggregate') : undefined, (place) =>
      place.route.groups ? describeAggregate(place.route, endpointAt(place)) : undefined,
    ),
    read: when(siblingOf(site, 'retrieve'), endpointAt),
    create: when(siblingOf(site, 'create'), writeAt),
    update: when(siblingOf(site, 'partialUpdate', 'update'), writeAt),
    delete: when(siblingOf(site, 'destroy'), endpointAt),
  };
}

/** Describes the routes that the boot checked, in the order of their controllers. */
export function describeResources({ lineups = [] }: Registry): Description {
  const routes = lineups.map(({ route }) => route).filter((route) => route.action ?? answersPage(route));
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
