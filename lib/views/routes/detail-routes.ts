// Finds the route that serves one row, for the `url` of the rows that another route shows.
import type { EntityMetadata } from 'typeorm';
import { exclusionsOf } from '../../serializers/class-transformer.js';
import type { Path } from '../../sql/model/paths.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import { endpointOf, versionsTaken } from '../nest/endpoints.js';
import { hostOf } from '../nest/metadata.js';
import { lookupFieldsOf } from './lookup-fields.js';
import { isSamePattern, matches, parametersIn, type PathPattern, sharedLength } from './path-pattern.js';
import type { Route } from './route.js';
import { type RoutePath, unlessMisconfigured } from './sitemap.js';

/**
 * How to make a row's path from the request's path.
 *
 * For example, `/shops/7/authors/2/books` lists books, whose detail route is `/shops/:shop/books/:id`. Then `dropped`
 * is 5, and `segments` is `['shops', 4, 'books', ':id']`, in which 4 stands for the request's fourth segment from the
 * end. Book 9 gets `/shops/7/books/9`.
 */
export interface UrlTemplate {
  /** How many segments are dropped from the end of the request's path. */
  readonly dropped: number;
  /** The segments that follow. A number stands for the segment of the request's path at that distance from its end. */
  readonly segments: readonly (string | number)[];
  /** The property of the row that fills each parameter of `segments`. */
  readonly values: ReadonlyMap<string, Path>;
}

type LookupFields = ReadonlyMap<string, Path>;

const baseOf = ({ pattern, ownLength }: RoutePath): PathPattern => pattern.slice(0, pattern.length - ownLength);

/** The usual address: the controller's path as the request has it, and then the look-up values, as in `/books/9`. */
export function usualTemplate(source: RoutePath, metadata: EntityMetadata): UrlTemplate {
  const inController = baseOf(source).flatMap(parametersIn);
  const values = new Map(
    lookupFieldsOf(source.route, metadata).filter(([parameter]) => !inController.includes(parameter)),
  );
  return { dropped: source.ownLength, segments: Array.from(values.keys(), (parameter) => `:${parameter}`), values };
}

/** Whether a route may serve these rows. One whose entity is not known may serve any. */
function mayServe({ entity, route }: RoutePath, source: RoutePath, metadata: EntityMetadata): boolean {
  const hosts = [route, source.route].map(({ controller }) => String(hostOf(controller)));
  if (hostOf(route.controller) !== undefined && hosts[0] !== hosts[1]) return false;
  if (route.action && !route.action.detail) return false;
  if (!entity) return true;
  const isElsewhere = source.entity?.target === metadata.target && dataSourceOf(source.entity) !== dataSourceOf(entity);
  const isParent = entity.childEntityMetadatas.some(({ target }) => target === metadata.target);
  return !isElsewhere && (entity.target === metadata.target || isParent);
}

/** The look-up of a route that is known to be a detail route: an action, or a handler whose path is just that look-up. */
function knownLookup(candidate: RoutePath, metadata: EntityMetadata): LookupFields | undefined {
  const { route, pattern, ownLength, entity } = candidate;
  if (!entity && !route.action) return undefined;
  const lookup = new Map(unlessMisconfigured(() => lookupFieldsOf(route, metadata)));
  const inPath = pattern.flatMap(parametersIn);
  if (lookup.size === 0 || ![...lookup.keys()].every((parameter) => inPath.includes(parameter))) return undefined;
  const own = pattern.slice(pattern.length - ownLength);
  const isLookupAlone = own.length > 0 && own.every((segment) => lookup.has(segment.slice(1)));
  return route.action || isLookupAlone ? lookup : undefined;
}

/**
 * Where the request's path has the parameter that `target` has at `index`, counted from the end of the request's path.
 */
function positionInRequest(index: number, target: PathPattern, { pattern }: RoutePath): number | undefined {
  const isAlike = (segment: string, at: number): boolean =>
    segment === target[index] && pattern[at - 1] === target[index - 1];
  const at = index < sharedLength(target, pattern) ? index : pattern.findIndex(isAlike);
  return at < 0 ? undefined : pattern.length - at;
}

/** The whole path of a detail route. There is none if neither the row nor the request has one of its parameters. */
function templateFor({ pattern }: RoutePath, values: LookupFields, source: RoutePath): UrlTemplate | undefined {
  const segments = pattern.map((segment, index) =>
    parametersIn(segment).every((parameter) => values.has(parameter))
      ? segment
      : positionInRequest(index, pattern, source),
  );
  return segments.every((segment) => segment !== undefined)
    ? { dropped: source.pattern.length, segments, values }
    : undefined;
}

/** The same for a detail route that is under the controller's path, which then stays as the request spelt it. */
function templateUnder({ pattern }: RoutePath, lookup: LookupFields, source: RoutePath): UrlTemplate | undefined {
  const segments = pattern.slice(baseOf(source).length);
  const needed = segments.flatMap(parametersIn);
  const values = new Map([...lookup].filter(([parameter]) => needed.includes(parameter)));
  return values.size === needed.length ? { dropped: source.ownLength, segments, values } : undefined;
}

/** A link must not show a column that replies hide, such as the token by which another controller finds the row. */
function isSecret({ column }: Path): boolean {
  return column !== undefined && (!column.isSelect || exclusionsOf(column.entityMetadata.target)(column.propertyName));
}

function sharesVersion(a: Route, b: Route): boolean {
  const { versioning } = a.routing;
  const [own, other] = [a, b].map(({ controller, handler }) => endpointOf(controller, handler, versioning));
  return versionsTaken(own!, other!.versions, versioning).overlaps;
}

/** The detail routes of the entity, the nearest to the source first. */
function knownDetails(candidates: readonly RoutePath[], source: RoutePath, metadata: EntityMetadata): UrlTemplate[] {
  const found = candidates.flatMap((candidate) => {
    const isOwn = candidate.route.controller === source.route.controller;
    const lookup = candidate.entity || isOwn ? knownLookup(candidate, metadata) : undefined;
    const template = lookup && templateFor(candidate, lookup, source);
    const paths = [...(lookup?.values() ?? [])];
    if (!template || (!isOwn && paths.some(isSecret))) return [];
    const ranks = [
      sharesVersion(candidate.route, source.route),
      isOwn,
      sharedLength(candidate.pattern, source.pattern),
      paths.every(({ column }) => column?.isPrimary),
      -candidate.pattern.length,
    ].map(Number);
    return [{ template, ranks }];
  });
  found.sort((a, b) => a.ranks.map((rank, index) => b.ranks[index]! - rank).find(Boolean) ?? 0);
  return found.map(({ template }) => template);
}

/**
 * The address of a row that `source` shows, among the app's GET routes. A route at the usual address comes first, and
 * then the entity's other detail routes.
 */
export function detailTemplate(
  gets: readonly RoutePath[],
  source: RoutePath,
  metadata: EntityMetadata,
): UrlTemplate | undefined {
  const candidates = gets.filter((candidate) => mayServe(candidate, source, metadata));
  const usual = unlessMisconfigured(() => usualTemplate(source, metadata));
  const [elsewhere] = knownDetails(candidates, source, metadata);
  if (!usual) return elsewhere;

  const address = [...baseOf(source), ...(usual.segments as PathPattern)];
  const there = candidates.filter(({ pattern }) => isSamePattern(pattern, address));
  const occupant = there.find(({ route }) => sharesVersion(route, source.route)) ?? there[0];
  if (!occupant) return elsewhere ?? (candidates.some(({ pattern }) => matches(address, pattern)) ? usual : undefined);
  const lookup = knownLookup(occupant, metadata);
  if (lookup) {
    const template = templateUnder(occupant, lookup, source);
    const isOwn = occupant.route.controller === source.route.controller;
    return template && (isOwn || ![...template.values.values()].some(isSecret)) ? template : elsewhere;
  }
  // Beside `:id/books`, a handler at `:id` more likely serves an author than a book.
  const isUnderRow =
    !source.route.action && source.pattern.slice(baseOf(source).length, -1).flatMap(parametersIn).length > 0;
  return isUnderRow || usual.values.size === 0 ? (elsewhere ?? usual) : usual;
}
