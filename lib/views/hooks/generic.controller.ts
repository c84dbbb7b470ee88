import type { Type } from '@nestjs/common';
import type { ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';
import type { Backend, BaseFilterBackend } from '../../backends/base.backend.js';
import { requireModule } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import { type Awaitable, type HttpRequest, isList } from '../../common/types.js';
import type { Page } from '../../pagination/page.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import { aliasOf, builderFor } from '../../sql/builders/create.js';
import { snapshotChildren } from '../../sql/reads/load-missing.js';
import { makeView, type ViewOptions } from '../declarations/as-view.js';
import type { WriteContext } from '../declarations/write-context.js';
import { contextOf, type RequestContext } from '../request/context.js';
import { originOf } from '../routes/address.js';
import { GENERIC, NO_ENTITY } from '../routes/route.js';
import { checkPermissions } from '../steps/admit.js';
import { attach } from '../steps/restrict.js';
import { deleteRow } from './delete-row.js';
import { getObject } from './detail.js';
import type { Draft } from './draft.js';
import { filterQueryset, paginateQueryset } from './list.js';
import { type Hooks, markDefaultHooks } from './overrides.js';
import { presentationOf } from './show.js';

/**
 * The base of the generic controllers. It has no routes: mixins add them. Its methods are the hooks that those routes
 * call. Override one to change that step; each takes the request first, and may be async.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends CreateModelMixin(GenericController<Album>) {
 *   override performCreate(request: AuthedRequest, draft: Draft<Album>) {
 *     return draft.save({ owner: request.user });
 *   }
 * }
 * ```
 */
export abstract class GenericController<T extends ObjectLiteral> {
  /** Tells the compiler the entity, and has no value. It is a function so that a mixin's `any` does not erase it. */
  declare readonly '~entity': () => T;
  /** The repository that was given to the constructor, or else that of the serializer's entity. */
  readonly repository: Repository<T>;
  /** When false, an empty list is a 404. */
  allowEmpty = true;
  /** When true, a PUT to an address that no row has creates the row. */
  putAsCreate = false;
  /**
   * When false, a write has no transaction and no lock, so a hook may call a service that uses another connection. What
   * was stored then stays if a later step fails.
   */
  atomic = true;
  /**
   * When true, a body whose `@VersionColumn` value is not the stored one is a 409, and a change of links or children
   * raises the version.
   *
   * @example
   * ```ts
   * class AlbumsController extends ModelController<Album> {
   *   override checkVersion = true;
   * }
   * ```
   */
  checkVersion = false;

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

  /**
   * The rows of this controller, before any backend or policy. Override it to narrow them or to join relations.
   *
   * @example
   * ```ts
   * class AlbumsController extends ModelController<Album> {
   *   override async getQueryset(request: HttpRequest) {
   *     return applyQ(await super.getQueryset(request), Q({ published: true }));
   *   }
   * }
   * ```
   */
  getQueryset(request: HttpRequest): Awaitable<SelectQueryBuilder<T>> {
    const context = contextOf(request);
    const repository = this.repository as Repository<T> | undefined;
    const declared = repository?.metadata ?? context.route.entity(this);
    if (!declared) throw new ConfigurationError(NO_ENTITY);
    const metadata = repository?.queryRunner ? declared : context.database.localEntity(declared);
    const builder =
      metadata === repository?.metadata ? repository.createQueryBuilder(aliasOf(metadata)) : builderFor(metadata);
    return attach(context, builder) as SelectQueryBuilder<T>;
  }

  /** Chooses among the route's backends. `alwaysBackends` run whatever it returns. */
  getFilterBackends(_request: HttpRequest, backends: readonly BaseFilterBackend[]): Awaitable<readonly Backend[]> {
    return backends;
  }

  /** Runs the backends and the entity's policy, and returns the narrowed clone. */
  filterQueryset(request: HttpRequest, builder: SelectQueryBuilder<T>): Awaitable<SelectQueryBuilder<T>> {
    return filterQueryset(contextOf(request), this, builder) as Promise<SelectQueryBuilder<T>>;
  }

  /** Reads the page that the request asks for, with its rows serialized. With pagination off, it holds every row. */
  paginateQueryset(request: HttpRequest, builder: SelectQueryBuilder<T>): Awaitable<Page> {
    return paginateQueryset(contextOf(request), this, builder);
  }

  /** The body of a list's reply. */
  getPaginatedResponse(request: HttpRequest, page: Page): unknown {
    const { pagination } = contextOf(request).route;
    return pagination ? pagination.getPaginatedResponse(page, request) : page.results;
  }

  /**
   * The row that the URL names. It is a 404 unless `getQueryset`, the backends and the policy all keep that row, and a
   * 403 if an object permission refuses it.
   */
  getObject(request: HttpRequest): Awaitable<T> {
    return getObject(contextOf(request), this) as Promise<T>;
  }

  /** Throws a 403 unless every permission allows this row. */
  checkObjectPermissions(request: HttpRequest, row: T): Awaitable<void> {
    return checkPermissions(contextOf(request).route, request, this, row);
  }

  /**
   * The serializer for this request. Override it to choose one by the caller. Without one, rows are shown as entities
   * and nothing is writable. If `@UseSerializer` has a function, that function shows the rows, and this serializer only
   * says what a body may set.
   */
  getSerializer(request: HttpRequest): Awaitable<ModelSerializer | undefined> {
    return contextOf(request).route.declarations.serializer;
  }

  /** What the serializer's functions and validators are given. Override it to add values of your own. */
  getSerializerContext(request: HttpRequest): Awaitable<SerializerContext> {
    const { view, route } = contextOf(request);
    return { request, view, link: (path) => originOf(request, route.options) + path };
  }

  /**
   * Shows an entity, or an array of them, as this route's serializer does. Columns and relations that they lack are
   * loaded onto them first. Every reply that shows rows calls an override, for one entity at a time and with the shown
   * relations already loaded.
   */
  async serialize(request: HttpRequest, rows: T | readonly T[]): Promise<unknown> {
    const context = contextOf(request);
    const entities = isList(rows) ? [...(rows as T[])] : [rows];
    const origin = entities[0] && context.origins.get(entities[0]);
    const presentation =
      origin?.presentation ??
      (await presentationOf(context, this, origin?.builder ?? (await this.getQueryset(request))));
    const undo = presentation.selection && snapshotChildren(entities, presentation.selection);
    try {
      await presentation.load(entities);
      const shown = await presentation.represent(entities);
      return isList(rows) ? shown : shown[0];
    } finally {
      undo?.();
    }
  }

  /** Stores a new row. Pass `draft.save` what the body does not say, such as the owner. */
  performCreate(_request: HttpRequest, draft: Draft<T>, _write: WriteContext): unknown {
    return draft.save();
  }

  /** Stores the changes of a PUT or a PATCH. */
  performUpdate(_request: HttpRequest, draft: Draft<T>, _write: WriteContext): unknown {
    return draft.save();
  }

  /** Deletes a row. The delete is soft if its entity has a `@DeleteDateColumn`. */
  performDestroy(request: HttpRequest, row: T, { manager }: WriteContext): unknown {
    return deleteRow(contextOf(request), manager, row);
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

markDefaultHooks(GenericController.prototype);
Object.defineProperty(GenericController.prototype, GENERIC, { value: true });
requireModule(GenericController.prototype);

const DEFAULT_HOOKS = new (class extends GenericController<ObjectLiteral> {})();

/** The hooks that serve a request. A plain controller has the default ones. */
export function hooksOf({ route, view }: RequestContext): Hooks {
  return route.generic ? (view as Hooks) : DEFAULT_HOOKS;
}
