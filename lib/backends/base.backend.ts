import { Catch } from '@nestjs/common';
import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { brand } from '../common/brand.js';
import type { Parameter } from '../common/openapi.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import type { FilterDeclarations, RouteWithEntity } from './context.js';
import { requireModule } from './require-module.js';

/** `@UseFilters` takes only exception filters. So each backend is one, for this error, which nothing throws. */
class NeverThrown extends Error {}

/**
 * One step that narrows or orders a route's rows. Name it in Nest's `@UseFilters`; it may inject what it needs.
 * Whatever it does to the builder's conditions is ANDed with those before it, so it cannot add rows.
 *
 * @example
 * ```ts
 * class OwnerBackend extends BaseFilterBackend {
 *   filterQueryset(request: AuthedRequest, builder: SelectQueryBuilder<Album>) {
 *     return applyQ(builder, Q({ owner: request.user.id }));
 *   }
 * }
 * ```
 */
export abstract class BaseFilterBackend {
  /** Skips the routes that look up one row. */
  listOnly = false;

  /** Returns `builder`, or a clone of it, narrowed. `view` is the controller. */
  abstract filterQueryset(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    view: object,
  ): Awaitable<SelectQueryBuilder<ObjectLiteral>>;

  /** The query parameters that this backend reads, for OpenAPI and for the `strict` option. */
  getParameters(): Parameter[] {
    return [];
  }

  /** `@UseFilters` is made for exception filters, and wants this method. Nest never calls it. */
  catch(exception: unknown): never {
    throw exception;
  }

  /** @internal The declaration that this backend runs. */
  get runsDeclaration(): keyof FilterDeclarations | undefined {
    return undefined;
  }

  /** @internal The paths that it lets a client reach on one route, besides those of its filters. */
  declaredPaths(_target: RouteWithEntity): string[] {
    return [];
  }

  /** @internal Its parameters on one route. Throws if the route's declarations do not fit the entity. */
  inspectRoute(_target: RouteWithEntity): Parameter[] {
    return this.getParameters();
  }
}

const isInstance = brand<BaseFilterBackend>(BaseFilterBackend, 'backend');

Catch(NeverThrown)(BaseFilterBackend);
requireModule(BaseFilterBackend.prototype);

/** A backend, or its class for Nest to make. */
export type Backend = BaseFilterBackend | (new (...dependencies: never[]) => BaseFilterBackend);

export function isBackend(value: unknown): value is Backend {
  return isInstance(typeof value === 'function' ? value.prototype : value);
}
