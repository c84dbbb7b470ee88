import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import type { HttpRequest, PerRequest } from '../common/types.js';
import type { ParseOptions } from '../filters/parse-state.js';
import type { FilterNode, Filters } from '../filters/tree.js';
import { Params } from '../params/params.js';
import { type BuilderContext, optionsWithContext } from '../sql/builders/apply-q.js';
import type { Visibility } from '../sql/compiler/statement.js';
import type { OrderOptions, OrderTerm } from '../sql/model/order-term.js';
import type { SqlOptions } from '../sql/options.js';
import type { Builder } from '../sql/typeorm/builder.js';
import { Note } from '../sql/typeorm/notes.js';
import type { FilterFieldsItem } from './filter-set.js';

/** The names of the query parameters that are not filters or pagination. */
export interface ParameterNames {
  readonly search: string;
  readonly ordering: string;
  readonly where: string;
  readonly facets: string;
  readonly fields: string;
  readonly expand: string;
  readonly group: string;
  readonly measures: string;
  readonly format: string;
}

/** A path that clients may order by, or public names mapped to a path and to how it sorts. */
export type OrderingField = string | Readonly<Record<string, string | (OrderOptions & { readonly path?: string })>>;

/** What a route's decorators give its backends. */
export interface FilterDeclarations {
  readonly filters?: Filters | { readonly factory: string | symbol; readonly document: Filters | undefined };
  readonly filterFields?: readonly FilterFieldsItem[];
  readonly searchFields?: readonly string[] | PerRequest<readonly string[]>;
  readonly orderingFields?: readonly OrderingField[] | PerRequest<readonly OrderingField[]>;
}

/** What is known of a route before any request. */
export interface RouteInfo {
  readonly declarations: FilterDeclarations & { readonly defaultOrdering?: readonly OrderTerm[] };
  readonly options: SqlOptions & Pick<ParseOptions, 'strict' | 'splitEncodedCommas'>;
  readonly names: ParameterNames;
  /** It answers with groups of rows, so `?ordering=` orders the groups. */
  readonly isAggregate: boolean;
}

/** The part of the request's context that the built-in backends read. */
export interface BackendContext {
  readonly route: RouteInfo;
  readonly query: string;
  readonly params: Params;
  /** The options, visibility and connection that a builder of this request gets. */
  readonly builderContext: BuilderContext & { readonly visibility: Visibility };
}

/** What the backends of one request read. It is a note on the builder that each of them gets. */
export interface FilterInput {
  readonly params: Params;
  /** The filters of each backend that has some. */
  readonly trees: ReadonlyMap<object, FilterNode>;
  /** Every key that something on the route reads. */
  readonly keys: ReadonlySet<string>;
  /** The facets that the client asked for. */
  readonly facets: ReadonlySet<string>;
}

/** The input for a builder of related rows. The client's parameters are about the route's own rows alone. */
export const NO_FILTER_INPUT: FilterInput = {
  params: Params.from(''),
  trees: new Map(),
  keys: new Set(),
  facets: new Set(),
};

export const FILTER_INPUT = new Note<FilterInput>('input');

/** Set on a builder once a built-in backend has applied a condition that the client sent. */
export const NARROWED_BY_CLIENT = new Note<boolean>('narrowedByClient');

export function filterInputOf(request: HttpRequest, builder: Builder): FilterInput {
  return FILTER_INPUT.of(builder) ?? { ...NO_FILTER_INPUT, params: backendContextOf(request).params };
}

/** A route with its controller and entity, as far as they are known. */
export interface RouteWithEntity {
  readonly route: RouteInfo;
  readonly view: object;
  readonly entity: EntityMetadata | undefined;
}

export const CONTEXT = Symbol.for('filternaut.context');

export function backendContextOf(request: HttpRequest): BackendContext {
  const context = (request as { [CONTEXT]?: BackendContext } | undefined)?.[CONTEXT];
  if (context) return context;
  throw new ConfigurationError("This is not the request of a route under way. Pass what the handler's @Req() gives.");
}

/**
 * The query parameters of a request, read by the same rules and limits as filters read them.
 *
 * @example
 * ```ts
 * const near = (request: HttpRequest) => paramsOf(request).list('near');
 * ```
 */
export function paramsOf(request: HttpRequest): Params {
  return backendContextOf(request).params;
}

/**
 * The time zone, limits, lookups and computed fields of a request's route. Pass them to a filter's `parse`, and to
 * `applyQ` on a builder of your own. Conditions that were parsed from the request then see only the related rows that
 * the caller may read.
 *
 * @example
 * ```ts
 * function byComposer(request: HttpRequest) {
 *   const parsed = new CharFilter('composer').parse(paramsOf(request), optionsOf(request));
 *   if (!parsed.valid) throw new ValidationError(parsed.errors);
 *   return applyQ(tracks.createQueryBuilder('track'), parsed.Q, optionsOf(request));
 * }
 * ```
 */
export function optionsOf(request: HttpRequest): SqlOptions & Pick<ParseOptions, 'splitEncodedCommas' | 'request'> {
  const { route, builderContext } = backendContextOf(request);
  const { timeZone, storageTimeZone, wholeDays, ignoreAccents, splitEncodedCommas, limits, lookups, computed } =
    route.options;
  const options = {
    timeZone,
    storageTimeZone,
    wholeDays,
    ignoreAccents,
    splitEncodedCommas,
    limits,
    lookups,
    computed,
  };
  return optionsWithContext(Object.defineProperty(options, 'request', { value: request }), builderContext);
}
