// Gathers an app's routes into resources.
import { memo } from '../common/memo.js';
import type { FieldMask } from '../sql/compiler/statement.js';
import type { Registry } from '../views/boot/registry.js';
import { pathOf, verbOf } from '../views/nest/metadata.js';
import { mayAnswerPage } from '../views/openapi/operation.js';
import { rowSchema } from '../views/openapi/schemas.js';
import { fillParameters, isSamePattern, parametersIn, patternOf } from '../views/routes/path-pattern.js';
import { resolveAtBoot } from '../views/routes/resolved-route.js';
import type { RoutePath } from '../views/routes/sitemap.js';
import type { Description, Endpoint, Resource, WriteEndpoint } from './description.js';
import { formOf } from './forms.js';
import { typesIn } from './input-types.js';
import { fieldShowing, type Linker, linkerOf, linksIn, type LinkTarget, shapeOf } from './links.js';
import { describeAggregate, describeList } from './lists.js';
import { childrenOf, referrersOf } from './related.js';
import {
  baseOf,
  idOf,
  isUnderRow,
  keyAt,
  pathText,
  patternAt,
  siblingOf,
  type Site,
  sitesOf,
  versionHeaders,
} from './sites.js';
import { shownFields, type Viewer } from './viewer.js';

function linkTargetAt(site: Site): LinkTarget[] {
  const [first, second] = keyAt(site);
  const { column, hops, relation } = first?.[1] ?? {};
  const needsOnlyKey = !second && patternAt(site).flatMap(parametersIn).length === 0;
  return column && !relation && hops?.length === 0 && needsOnlyKey && siblingOf(site, 'retrieve')
    ? [{ id: idOf(site), column }]
    : [];
}

function describeResource(site: Site, sites: readonly Site[], viewer: Viewer): Resource {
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
    fields: formOf(routePath.route, entity, viewer),
  });
  const when = <T>(routePath: RoutePath | undefined, describe: (routePath: RoutePath) => T): T | undefined =>
    routePath && describe(routePath);
  // The aggregate counts the rows of the list action, and not those of another handler that lists.
  const isMainList = site.lists && isSamePattern(pattern, baseOf(site.routePath));
  const shape = shapeOf(route, entity);
  const isShown = shownFields(viewer, route, entity);
  const rowActions = route.routing.actions.filter(({ row, detail }) => row && detail);
  const ownLength = patternOf(pathOf(route.controller) ?? '').length + (site.lists ? site.routePath.ownLength : 0);

  return {
    id: idOf(site),
    path: pathText(patternAt(site)),
    name: pathText(patternAt(site).slice(patternAt(site).length - ownLength)),
    entity: entity?.name,
    version: site.version,
    headers: versionHeaders(site),
    types: Object.fromEntries(
      Object.entries(typesIn(rowSchema(resolveAtBoot(route)))).filter(([name]) => isShown(name)),
    ),
    links: shape ? linksIn(shape, viewer.linkTo) : {},
    key: key.map(([parameter, path]) => ({
      parameter,
      field: shape && path ? fieldShowing(shape, path) : (path?.text ?? parameter),
    })),
    list: site.lists ? describeList(route, { method: 'GET', path: pathText(pattern) }, viewer) : undefined,
    aggregate: when(isMainList ? siblingOf(site, 'aggregate') : undefined, (routePath) =>
      routePath.route.isAggregate ? describeAggregate(routePath.route, endpointAt(routePath), viewer) : undefined,
    ),
    read: when(siblingOf(site, 'retrieve'), endpointAt),
    create: when(siblingOf(site, 'create'), writeAt),
    update: when(siblingOf(site, 'partialUpdate', 'update'), writeAt),
    delete: when(siblingOf(site, 'destroy'), endpointAt),
    actions: rowActions.flatMap(
      ({ name, row }) => when(siblingOf(site, name), (at) => ({ ...writeAt(at), name: row!.name })) ?? [],
    ),
    children: isUnderRow(site) ? [] : childrenOf(site, sites),
    referrers: siblingOf(site, 'destroy') ? referrersOf(site, sites) : [],
  };
}

/** Describes the routes that the boot checked, in the order of their controllers. */
export function describeResources({ resolvedRoutes = [] }: Registry, mask: FieldMask): Description {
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
      describeResource(site, sites, { mask, linkTo: memo(linkers, site.version, () => linkerFor(site)) }),
    ),
  };
}
