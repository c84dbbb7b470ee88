import { Req } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import type { Class } from '../decorators/declarations.js';
import { exchangeOf } from '../exchange.js';
import { type Querylist, serveLists } from '../reads/multiple.js';
import { serveList } from '../reads/serve.js';
import { createMany, destroyMany, updateMany } from '../writes/bulk.js';
import { createOne, updateOne } from '../writes/single.js';
import { Writer } from '../writes/writer.js';
import { type ActionName, markActions } from './actions.js';
import type { GenericController } from './generic.controller.js';

export interface ListActions {
  /** `GET /` */
  list(request: HttpRequest): Promise<unknown>;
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

type View = GenericController<ObjectLiteral>;

const METHODS: Record<ActionName, (this: View, request: HttpRequest) => Promise<unknown>> = {
  async list(request) {
    return serveList(exchangeOf(request), await this.getQueryset(request));
  },
  async retrieve(request) {
    const row = await this.getObject(request);
    // An override of `getObject` is the developer's own choice of filtering.
    exchangeOf(request).filtered = true;
    return this.serialize(request, row);
  },
  create: (request) => createOne(exchangeOf(request)),
  update: (request) => updateOne(exchangeOf(request), { partial: false }),
  partialUpdate: (request) => updateOne(exchangeOf(request), { partial: true }),
  async destroy(request) {
    const row = await this.getObject(request);
    await (await Writer.for(exchangeOf(request))).destroy([row]);
  },
  async restore(request) {
    const row = await this.getObject(request);
    return (await (await Writer.for(exchangeOf(request))).restore(row))[0];
  },
  bulkCreate: (request) => createMany(exchangeOf(request)),
  bulkUpdate: (request) => updateMany(exchangeOf(request)),
  bulkDestroy: (request) => destroyMany(exchangeOf(request)),
  async listMultiple(request) {
    const lists = await (this as Partial<MultipleActions>).getQuerylist?.(request);
    if (!lists) throw new ConfigurationError('MultipleModelMixin needs its lists. Override getQuerylist(request).');
    return serveLists(exchangeOf(request), lists);
  },
};

/** Gives a class actions. Their routes are made at boot, once its `@LookupField` and its overrides are known. */
export function addActions(type: Class, ...names: ActionName[]): void {
  for (const name of names) {
    const method = METHODS[name];
    const value = function (this: View, request: HttpRequest): Promise<unknown> {
      return method.call(this, request);
    };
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
