import type { EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError, isValidationError, ValidationError } from '../common/errors.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { ParseResult } from '../filters/parse-result.js';
import type { ParseOptions } from '../filters/parse-state.js';
import type { FilterNode } from '../filters/tree.js';
import type { Data } from '../params/params.js';
import { applyQ } from '../sql/builders/apply-q.js';
import { resolveLookup } from '../sql/compiler/resolve-lookup.js';
import type { ValueType } from '../sql/dialects/value-type.js';
import type { SqlOptions } from '../sql/options.js';
import { entityOf, isBuilder } from '../sql/typeorm/builder.js';
import { BaseFilterBackend } from './base.backend.js';
import {
  backendContextOf,
  type FilterInput,
  filterInputOf,
  NARROWED_BY_CLIENT,
  type RouteInfo,
  type RouteWithEntity,
} from './context.js';

const holdsList = ({ array, subkind }: ValueType): boolean => array === true || subkind === 'simple-array';

export function parseOptionsFor(
  entity: EntityMetadata | undefined,
  options: RouteInfo['options'],
  { input, request }: { readonly input?: FilterInput; readonly request?: HttpRequest } = {},
): ParseOptions {
  const { timeZone, wholeDays, splitEncodedCommas, limits, lookups } = options;
  return {
    timeZone,
    wholeDays,
    splitEncodedCommas,
    limits,
    lookups,
    request,
    facets: input?.facets,
    isTaken: input && ((key) => input.keys.has(key)),
    isArray: entity && ((dest) => holdsList(resolveLookup(entity, dest, 'isnull', options).path.type)),
  };
}

/** Throws for each path and lookup of a tree that the entity or its database cannot do. */
export function verifyTree(tree: FilterNode, entity: EntityMetadata, options: SqlOptions): void {
  for (const filter of tree) {
    try {
      for (const { path, lookup } of filter.declaredLookups()) resolveLookup(entity, path, lookup, options);
    } catch (cause) {
      throw new ConfigurationError(`The filter "${filter.source}" cannot work. ${(cause as Error).message}`, { cause });
    }
  }
}

/** What the backends that parse a tree of filters have in common. */
export abstract class TreeBackend extends BaseFilterBackend {
  /** @internal The route's filters. Without a request, those that can be known without one. */
  abstract treeFor(target: RouteWithEntity, request?: HttpRequest): Awaitable<FilterNode | undefined>;

  /** What the filters read. Override it to filter by a body or an upload. */
  getData(request: HttpRequest): Awaitable<Data> {
    return backendContextOf(request).query;
  }

  /** Runs when the filters have parsed with no error, and applies them to the builder. */
  isValid(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    filters: ParseResult,
  ): Awaitable<SelectQueryBuilder<ObjectLiteral>> {
    return applyQ(builder, filters.Q, backendContextOf(request).route.options);
  }

  /** Refuses the request with a 400. An override may return a builder instead. */
  isInvalid(
    _request: HttpRequest,
    _builder: SelectQueryBuilder<ObjectLiteral>,
    filters: ParseResult,
  ): Awaitable<SelectQueryBuilder<ObjectLiteral>> {
    throw new ValidationError(filters.errors);
  }

  async filterQueryset(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    _view: object,
  ): Promise<SelectQueryBuilder<ObjectLiteral>> {
    const { route, query } = backendContextOf(request);
    const { options } = route;
    const input = filterInputOf(request, builder);
    const tree = input.trees.get(this);
    if (!tree) return builder;
    const data = await this.getData(request);
    const parsed = tree.parse(
      data === query ? input.params : (data ?? {}),
      parseOptionsFor(entityOf(builder), options, { input, request }),
    );

    // An untyped filter's value is checked against its column only by `applyQ`. Those errors go to `isInvalid` too.
    const errors = new ErrorBag();
    errors.merge(parsed.errors);
    if (!parsed.valid) errors.attempt(() => applyQ(builder, parsed.accepted, options));
    else {
      try {
        const filtered = await this.isValid(request, builder, parsed);
        return parsed.narrows && isBuilder(filtered) ? NARROWED_BY_CLIENT.set(filtered, true) : filtered;
      } catch (error) {
        if (!isValidationError(error)) throw error;
        errors.merge(error.errors);
      }
    }
    return this.isInvalid(
      request,
      builder,
      new ParseResult(parsed.accepted, errors.errors, parsed.dict, parsed.provided, parsed.narrows),
    );
  }
}

export function hasTree(backend: BaseFilterBackend): backend is TreeBackend {
  return 'treeFor' in backend;
}

/** Whether a backend's filters may read something other than the query string, such as the body. */
export function readsOwnData(backend: BaseFilterBackend): boolean {
  return hasTree(backend) && backend.getData !== TreeBackend.prototype.getData;
}
