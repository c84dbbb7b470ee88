import { Req } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import { aggregate } from '../actions/aggregate.js';
import { bulkCreate, bulkDestroy, bulkUpdate } from '../actions/bulk.js';
import { listMultiple, type Querylist } from '../actions/multiple.js';
import { list, retrieve } from '../actions/reads.js';
import { create, destroy, partialUpdate, restore, update } from '../actions/single.js';
import { type ActionName, markActions } from '../actions/table.js';
import type { Class } from '../decorators/declarations.js';
import { contextOf, type RequestContext } from '../request/context.js';
import { BUILT_IN } from '../routes/handlers.js';

export interface ListActions {
  /** `GET /` */
  list(request: HttpRequest): Promise<unknown>;
}

export interface AggregateActions {
  /** `GET /aggregate` */
  aggregate(request: HttpRequest): Promise<unknown>;
}

export interface CreateActions {
  /** `POST /` */
  create(request: HttpRequest): Promise<unknown>;
}

export interface RetrieveActions {
  /** `GET /:id` */
  retrieve(request: HttpRequest): Promise<unknown>;
}

export interface UpdateActions {
  /** `PUT /:id` */
  update(request: HttpRequest): Promise<unknown>;
  /** `PATCH /:id` */
  partialUpdate(request: HttpRequest): Promise<unknown>;
}

export interface DestroyActions {
  /** `DELETE /:id` */
  destroy(request: HttpRequest): Promise<unknown>;
}

export interface RestoreActions {
  /** `POST /:id/restore` */
  restore(request: HttpRequest): Promise<unknown>;
}

export interface BulkActions {
  /** `POST /bulk` */
  bulkCreate(request: HttpRequest): Promise<unknown>;
  /** `PATCH /bulk` */
  bulkUpdate(request: HttpRequest): Promise<unknown>;
  /** `DELETE /bulk` */
  bulkDestroy(request: HttpRequest): Promise<unknown>;
}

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

/** Gives a class actions. Their routes are made at boot, once its `@LookupField` and its overrides are known. */
export function addActions(type: Class, ...names: ActionName[]): void {
  for (const name of names) {
    const value = async function (this: object, request: HttpRequest): Promise<unknown> {
      const context = contextOf(request);
      context.database.refreshManager();
      return IMPLEMENTATIONS[name](context);
    };
    Reflect.defineMetadata(BUILT_IN, true, value);
    Object.defineProperty(type.prototype, name, {
      value: Object.defineProperty(value, 'name', { value: name }),
      writable: true,
      configurable: true,
    });
    Req()(type.prototype as object, name, 0);
  }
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
/** Adds `POST /`. */
export const CreateModelMixin = mixin<CreateActions>('create');
/** Adds `GET /:id`. */
export const RetrieveModelMixin = mixin<RetrieveActions>('retrieve');
/** Adds `PUT /:id` and `PATCH /:id`. */
export const UpdateModelMixin = mixin<UpdateActions>('update', 'partialUpdate');
/** Adds `DELETE /:id`. */
export const DestroyModelMixin = mixin<DestroyActions>('destroy');
/** Adds `POST /:id/restore`, which undoes a soft delete. */
export const RestoreModelMixin = mixin<RestoreActions>('restore');
/** Adds `POST`, `PATCH` and `DELETE` at `/bulk`, for those of these writes that the controller has for one row. */
export const BulkModelMixin = mixin<BulkActions>('bulkCreate', 'bulkUpdate', 'bulkDestroy');
/** Adds a `GET /` that answers with a page of each list of `getQuerylist`. */
export const MultipleModelMixin = mixin<MultipleActions>('listMultiple');
/** Adds `GET /aggregate` beside the list. It groups the list's rows as `@Aggregates` allows. */
export const AggregateModelMixin = mixin<AggregateActions>('aggregate');
