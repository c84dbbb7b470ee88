import type { Type } from '@nestjs/common';
import type { ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';
import type { Backend, BaseFilterBackend } from '../../backends/base.backend.js';
import { requireModule } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import { type Awaitable, type HttpRequest, isList } from '../../common/types.js';
import type { Page } from '../../pagination/page.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import { withOptions } from '../../sql/apply-q.js';
import { aliasOf, rowsOf } from '../../sql/builders.js';
import { entityOf } from '../../sql/typeorm.js';
import { remove } from '../../sql/writes/persist.js';
import { exchangeOf } from '../exchange.js';
import { filterByBackends } from '../reads/filtering.js';
import { defaultContext, presentationFor } from '../reads/presentation.js';
import { findObject, paginate, paginatedResponse } from '../reads/reading.js';
import { GENERIC, NO_ENTITY } from '../routes/route.js';
import type { Draft, WriteContext } from '../writes/draft.js';
import { makeView, type ViewOptions } from './as-view.js';

/**
 * The steps that the generic controllers share. It has no routes: mixins add them. Override a step to change it; each
 * takes the request first, and may be async.
 */
export abstract class GenericController<T extends ObjectLiteral> {
  /** Carries the entity for the compiler, and has no value. As a function it survives the `any` of a mixin. */
  declare readonly '~entity': () => T;
  /** The one given to the constructor, or else that of the serializer's entity. */
  readonly repository: Repository<T>;
  /** When false, an empty list is a 404. */
  allowEmpty = true;
  /** When true, a PUT to an address that no row has creates the row. */
  putAsCreate = false;

  constructor(repository?: Repository<T>) {
    this.repository = repository!;
  }

  /**
   * Makes a controller with no class written.
   *
   * @example
   * ```ts
   * const controllers = [ReadOnlyModelController.asView({ path: 'genres', entity: Genre })];
   * ```
   */
  static asView<T extends ObjectLiteral>(options: ViewOptions<T>): Type {
    return makeView(this, options);
  }

  /** The rows that this request may see, before any backend. */
  getQueryset(request: HttpRequest): Awaitable<SelectQueryBuilder<T>> {
    const repository = this.repository as Repository<T> | undefined;
    const { route } = exchangeOf(request);
    const metadata = repository?.metadata ?? route.entity(this);
    if (!metadata) {
      throw new ConfigurationError(NO_ENTITY);
    }
    return withOptions(
      repository?.createQueryBuilder(aliasOf(metadata)) ?? rowsOf(metadata),
      route.options,
    ) as SelectQueryBuilder<T>;
  }

  /** Chooses among the route's backends. `alwaysBackends` run whatever it returns. */
  getFilterBackends(_request: HttpRequest, backends: readonly BaseFilterBackend[]): Awaitable<readonly Backend[]> {
    return backends;
  }

  /** Runs the backends, and returns the narrowed clone. */
  filterQueryset(request: HttpRequest, builder: SelectQueryBuilder<T>): Awaitable<SelectQueryBuilder<T>> {
    return filterByBackends(exchangeOf(request), builder) as Promise<SelectQueryBuilder<T>>;
  }

  /** Reads the page that the request asks for, with its rows serialized. With pagination off, it holds every row. */
  paginateQueryset(request: HttpRequest, builder: SelectQueryBuilder<T>): Awaitable<Page> {
    return paginate(exchangeOf(request), builder);
  }

  /** The body of a list's reply. */
  getPaginatedResponse(request: HttpRequest, page: Page): unknown {
    return paginatedResponse(exchangeOf(request), page);
  }

  /** The row that the URL names, within the scope and the filters and past the object permissions, or else a 404. */
  getObject(request: HttpRequest): Awaitable<T> {
    return findObject(exchangeOf(request)) as Promise<T>;
  }

  /** Throws a 403 unless every permission allows this row. */
  checkObjectPermissions(request: HttpRequest, row: T): Awaitable<void> {
    return exchangeOf(request).permit(this, row);
  }

  /** The serializer for this request. Without one, rows are entities and nothing is writable. */
  getSerializer(request: HttpRequest): Awaitable<ModelSerializer | undefined> {
    return exchangeOf(request).route.declarations.serializer;
  }

  /** What the serializer's functions and validators are given. */
  getSerializerContext(request: HttpRequest): Awaitable<SerializerContext> {
    return defaultContext(exchangeOf(request));
  }

  /** Shows an entity, or an array of them, as this route's serializer does. What they lack for that is loaded onto them. */
  async serialize(request: HttpRequest, rows: T | readonly T[]): Promise<unknown> {
    const exchange = exchangeOf(request);
    const presentation = await presentationFor(exchange, exchange.lookedUp ?? (await this.getQueryset(request)));
    return isList(rows) ? presentation.serialize([...(rows as T[])]) : (await presentation.serialize([rows]))[0];
  }

  /** Stores a new row. Pass `draft.save` what the body does not say, such as the owner. */
  performCreate(_request: HttpRequest, draft: Draft<T>, _write: WriteContext): unknown {
    return draft.save();
  }

  /** Stores the changes of a PUT or a PATCH. */
  performUpdate(_request: HttpRequest, draft: Draft<T>, _write: WriteContext): unknown {
    return draft.save();
  }

  /** Deletes a row: softly, if its entity has a delete-date column. */
  performDestroy(request: HttpRequest, row: T, { manager }: WriteContext): unknown {
    return remove(manager, entityOf(exchangeOf(request).lookedUp!), row);
  }

  /** Runs in `draft.save`, on the entity with its new values, just before it is stored. */
  preSave(_request: HttpRequest, _row: T, _write: WriteContext): unknown {
    return undefined;
  }

  /** Runs in `draft.save`, just after the entity is stored. */
  postSave(_request: HttpRequest, _row: T, _created: boolean, _write: WriteContext): unknown {
    return undefined;
  }
}

Object.defineProperty(GenericController.prototype, GENERIC, { value: true });
requireModule(GenericController.prototype);
