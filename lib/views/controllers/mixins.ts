import { Req } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import { aggregate } from '../actions/aggregate.js';
import { bulkCreate, bulkDestroy, bulkUpdate } from '../actions/bulk.js';
import { listMultiple, type Querylist } from '../actions/multiple.js';
import { list, retrieve } from '../actions/reads.js';
import { create, destroy, partialUpdate, restore, update } from '../actions/single.js';
import { type ActionName, markActions } from '../declarations/action-table.js';
import type { Class } from '../declarations/declarations.js';
import { contextOf, type RequestContext } from '../request/context.js';
import { BUILT_IN } from '../routes/handlers.js';

/** What `ListModelMixin` adds to a controller. */
export interface ListActions {
  /** `GET /` */
  list(request: HttpRequest): Promise<unknown>;
}

/** What `AggregateModelMixin` adds to a controller. */
export interface AggregateActions {
  /** `GET /aggregate` */
  aggregate(request: HttpRequest): Promise<unknown>;
}

/** What `CreateModelMixin` adds to a controller. */
export interface CreateActions {
  /** `POST /` */
  create(request: HttpRequest): Promise<unknown>;
}

/** What `RetrieveModelMixin` adds to a controller. */
export interface RetrieveActions {
  /** `GET /:id` */
  retrieve(request: HttpRequest): Promise<unknown>;
}

/** What `UpdateModelMixin` adds to a controller. */
export interface UpdateActions {
  /** `PUT /:id` */
  update(request: HttpRequest): Promise<unknown>;
  /** `PATCH /:id` */
  partialUpdate(request: HttpRequest): Promise<unknown>;
}

/** What `DestroyModelMixin` adds to a controller. */
export interface DestroyActions {
  /** `DELETE /:id` */
  destroy(request: HttpRequest): Promise<unknown>;
}

/** What `RestoreModelMixin` adds to a controller. */
export interface RestoreActions {
  /** `POST /:id/restore` */
  restore(request: HttpRequest): Promise<unknown>;
}

/** What `BulkModelMixin` adds to a controller. */
export interface BulkActions {
  /** `POST /bulk` */
  bulkCreate(request: HttpRequest): Promise<unknown>;
  /** `PATCH /bulk` */
  bulkUpdate(request: HttpRequest): Promise<unknown>;
  /** `DELETE /bulk` */
  bulkDestroy(request: HttpRequest): Promise<unknown>;
}

/** What `MultipleModelMixin` adds to a controller. */
export interface MultipleActions {
  /** The lists to answer with. */
  getQuerylist(request: HttpRequest): Awaitable<Querylist>;
  /** `GET /` */
  listMultiple(request: HttpRequest): Promise<unknown>;
}

const IMPLEMENTATIONS: Record<ActionName, (context: RequestContext) => Promise<unknown>> = {
  list,
  listMultiple,
  aggregate,
  retrieve,
  create,
  update,
  partialUpdate,
  destroy,
  restore,
  bulkCreate,
  bulkUpdate,
  bulkDestroy,
};

/** Gives a class the method of an action. Its route is made at boot, once the class's `@LookupField` and overrides are known. */
export function addActionMethod(
  type: Class,
  name: string,
  implementation: (context: RequestContext) => Promise<unknown>,
): void {
  const value = async function (this: object, request: HttpRequest): Promise<unknown> {
    const context = contextOf(request);
    context.database.refreshManager();
    return implementation(context);
  };
  Reflect.defineMetadata(BUILT_IN, true, value);
  Object.defineProperty(type.prototype, name, {
    value: Object.defineProperty(value, 'name', { value: name }),
    writable: true,
    configurable: true,
  });
  Req()(type.prototype as object, name, 0);
}

export function addActions(type: Class, ...names: ActionName[]): void {
  for (const name of names) addActionMethod(type, name, IMPLEMENTATIONS[name]);
  markActions(type, names);
}

/** A generic controller's class, such as `GenericController<Album>`. */
export type ControllerClass = abstract new (...args: never) => { readonly '~entity': () => ObjectLiteral };

/** `Base` with more methods. Its constructor and its static members stay. */
export type Mixed<Base extends ControllerClass, Actions> = Omit<Base, 'prototype'> &
  (Base extends abstract new (...args: infer Args) => infer Instance
    ? abstract new (...args: Args) => Instance & Actions
    : never);

function mixin<Actions>(...names: ActionName[]): <Base extends ControllerClass>(base: Base) => Mixed<Base, Actions> {
  return (base) => {
    class WithActions extends (base as unknown as new () => object) {}
    addActions(WithActions, ...names);
    return WithActions as never;
  };
}

/**
 * Adds `GET /`. Mixins nest, so that a controller has just the routes that it needs.
 *
 * @example
 * ```ts
 * class InboxController extends DestroyModelMixin(ListModelMixin(GenericController<Album>)) {}
 * ```
 */
export const ListModelMixin = mixin<ListActions>('list');
/**
 * Adds `POST /`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends CreateModelMixin(GenericController<Album>) {}
 * ```
 */
export const CreateModelMixin = mixin<CreateActions>('create');
/**
 * Adds `GET /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends RetrieveModelMixin(ListCreateController<Album>) {}
 * ```
 */
export const RetrieveModelMixin = mixin<RetrieveActions>('retrieve');
/**
 * Adds `PUT /:id` and `PATCH /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends UpdateModelMixin(ReadOnlyModelController<Album>) {}
 * ```
 */
export const UpdateModelMixin = mixin<UpdateActions>('update', 'partialUpdate');
/**
 * Adds `DELETE /:id`. The delete is soft if the entity has a `@DeleteDateColumn`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends DestroyModelMixin(ReadOnlyModelController<Album>) {}
 * ```
 */
export const DestroyModelMixin = mixin<DestroyActions>('destroy');
/**
 * Adds `POST /:id/restore`, which undoes a soft delete. The entity needs a `@DeleteDateColumn`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends RestoreModelMixin(ModelController<Album>) {}
 * ```
 */
export const RestoreModelMixin = mixin<RestoreActions>('restore');
/**
 * Adds `POST`, `PATCH` and `DELETE` at `/bulk`. Each exists only if the controller has that write for one row, and has
 * the same guards and permissions. A request stores all its rows or none.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends BulkModelMixin(ModelController<Album>) {}
 * // PATCH /albums/bulk with [{ "id": 1, "title": "Blue" }, { "id": 2, "title": "Red" }]
 * ```
 */
export const BulkModelMixin = mixin<BulkActions>('bulkCreate', 'bulkUpdate', 'bulkDestroy');
/**
 * Adds a `GET /` that answers with a page of each list of `getQuerylist`.
 *
 * @example
 * ```ts
 * @Controller('search')
 * @UseFilters(SearchBackend)
 * class SearchController extends MultipleModelMixin(GenericController<ObjectLiteral>) {
 *   constructor(private readonly dataSource: DataSource) {
 *     super();
 *   }
 *
 *   override getQuerylist(): Querylist {
 *     return {
 *       albums: { queryset: this.dataSource.createQueryBuilder(Album, 'album'), searchFields: ['title'] },
 *       tracks: { queryset: this.dataSource.createQueryBuilder(Track, 'track'), searchFields: ['name'] },
 *     };
 *   }
 * }
 * ```
 */
export const MultipleModelMixin = mixin<MultipleActions>('listMultiple');
/**
 * Adds `GET /aggregate` beside the list. It groups the list's rows as `@Aggregates` allows.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @Aggregates({ groups: ['published'] })
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends AggregateModelMixin(ListController<Album>) {}
 * // GET /albums/aggregate?group=published
 * ```
 */
export const AggregateModelMixin = mixin<AggregateActions>('aggregate');
