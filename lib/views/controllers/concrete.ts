// Each interface declares the methods that `addActions` puts on the class of its name. Unlike a mixin's result, such a
// class stays generic.
/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
import type { ObjectLiteral } from 'typeorm';
import { GenericController } from './generic.controller.js';
import {
  addActions,
  type CreateActions,
  type DestroyActions,
  type ListActions,
  type RetrieveActions,
  type UpdateActions,
} from './mixins.js';

/** Lists rows. */
export abstract class ListController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ListController<T> extends ListActions {}
addActions(ListController, 'list');

/** Creates rows. */
export abstract class CreateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface CreateController<T> extends CreateActions {}
addActions(CreateController, 'create');

/** Shows one row. */
export abstract class RetrieveController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveController<T> extends RetrieveActions {}
addActions(RetrieveController, 'retrieve');

/** Changes one row, by PUT or PATCH. */
export abstract class UpdateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface UpdateController<T> extends UpdateActions {}
addActions(UpdateController, 'update', 'partialUpdate');

/** Deletes one row. */
export abstract class DestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface DestroyController<T> extends DestroyActions {}
addActions(DestroyController, 'destroy');

/** Lists and creates rows. */
export abstract class ListCreateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ListCreateController<T> extends ListActions, CreateActions {}
addActions(ListCreateController, 'list', 'create');

/** Shows and changes one row. */
export abstract class RetrieveUpdateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveUpdateController<T> extends RetrieveActions, UpdateActions {}
addActions(RetrieveUpdateController, 'retrieve', 'update', 'partialUpdate');

/** Shows and deletes one row. */
export abstract class RetrieveDestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveDestroyController<T> extends RetrieveActions, DestroyActions {}
addActions(RetrieveDestroyController, 'retrieve', 'destroy');

/** Shows, changes and deletes one row. */
export abstract class RetrieveUpdateDestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveUpdateDestroyController<T> extends RetrieveActions, UpdateActions, DestroyActions {}
addActions(RetrieveUpdateDestroyController, 'retrieve', 'update', 'partialUpdate', 'destroy');

/** Lists rows and shows one. */
export abstract class ReadOnlyModelController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ReadOnlyModelController<T> extends ListActions, RetrieveActions {}
addActions(ReadOnlyModelController, 'list', 'retrieve');

/** A whole resource: lists, creates, shows, changes and deletes rows. */
export abstract class ModelController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ModelController<T>
  extends ListActions, CreateActions, RetrieveActions, UpdateActions, DestroyActions {}
addActions(ModelController, 'list', 'create', 'retrieve', 'update', 'partialUpdate', 'destroy');
