// The `url` of a row.
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';
import type { RowLink } from '../../serializers/output.js';
import { addressOf, segmentsOf } from './address.js';
import { detailTemplate, type UrlTemplate, usualTemplate } from './detail-routes.js';
import { asSegment } from './lookup-fields.js';
import { endsIn, fillParameters, type PathPattern } from './path-pattern.js';
import type { ResolvedRoute } from './resolved-route.js';
import type { Route } from './route.js';
import { routePathsOf } from './sitemap.js';

/** The link of a route at one of its paths. */
interface RouteLink extends UrlTemplate {
  readonly from: PathPattern;
  /** No route of the app serves it. */
  readonly isDead: boolean;
}

/** The longest path comes first, since it may end in a shorter one. */
function routeLinksOf(route: Route, metadata: EntityMetadata): RouteLink[] {
  const gets = route.sitemap.answering('GET');
  return routePathsOf(route)
    .sort((a, b) => b.pattern.length - a.pattern.length)
    .map((source) => {
      const served = detailTemplate(gets, source, metadata);
      if (
        !served &&
        source.entity &&
        source.entity.tablePath !== metadata.tablePath &&
        route.action &&
        !route.overrides &&
        route.declarations.serializer?.isFor(source.entity)
      ) {
        throw new ConfigurationError(
          `Related rows show a "url", but no route serves one ${metadata.name}. Add one, or take "url" out of their "fields".`,
        );
      }
      return { ...(served ?? usualTemplate(source, metadata)), from: source.pattern, isDead: !served };
    });
}

const deadUrls = new WeakMap<HttpRequest, Set<string>>();

/**
 * Whether the library made this `url` for the request though no route serves it. It is false for a `url` of the app's
 * own.
 */
export const leadsNowhere = (request: HttpRequest, url: string): boolean => deadUrls.get(request)?.has(url) ?? false;

export function rowLink(route: Route, metadata: EntityMetadata): RowLink {
  const links = routeLinksOf(route, metadata);
  const paths = links.flatMap(({ values }) => [...values.values()]);
  return {
    paths,
    url(row, { request, link }) {
      const asked = segmentsOf(addressOf(request).path);
      const { dropped, segments, values, isDead } = links.find(({ from }) => endsIn(asked, from)) ?? links[0]!;
      const valueOf = (parameter: string): unknown => row[paths.indexOf(values.get(parameter)!)];
      if ([...values.keys()].some((parameter) => valueOf(parameter) === null)) return null;
      const rest = segments.map((segment) =>
        typeof segment === 'number'
          ? asked.at(-segment)
          : fillParameters(segment, (parameter) => encodeURIComponent(asSegment(valueOf(parameter)))),
      );
      const url = link(`/${[...asked.slice(0, Math.max(0, asked.length - dropped)), ...rest].join('/')}`);
      if (isDead && route.action?.write) memo(deadUrls, request, () => new Set()).add(url);
      return url;
    },
  };
}

/** One warning for each entity whose `url` no route serves. */
export function deadLinkWarnings(resolvedRoutes: readonly ResolvedRoute[]): string[] {
  const controllers = new Map<EntityMetadata, Set<string>>();
  for (const { route, entity } of resolvedRoutes) {
    const { serializer, serializerFunction } = route.declarations;
    if (!entity || serializerFunction || route.action?.answers === 'nothing') continue;
    if (
      serializer?.showsLink(entity, route.outputSettings) &&
      routeLinksOf(route, entity).some(({ isDead }) => isDead)
    ) {
      memo(controllers, entity, () => new Set()).add(route.controller.name);
    }
  }
  return Array.from(
    controllers,
    ([{ name }, names]) =>
      `${[...names].join(', ')}: rows show a "url", but no detail route was found for ${name}, so it may lead nowhere and a create has no Location. Add a route that retrieves one ${name}, or take "url" out of "fields".`,
  );
}
