// `addActions` puts methods on each class at run time, and the interface of the same name declares them to the
// compiler. A class that extended a mixin's result could not stay generic in `T`.
/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars */
import type { ObjectLiteral } from 'typeorm';
import { GenericController } from '../hooks/generic.controller.js';
import {
  addActions,
  type CreateActions,
  type DestroyActions,
  type ListActions,
  type RetrieveActions,
  type UpdateActions,
} from './mixins.js';

/**
 * Lists rows at `GET /`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends ListController<Album> {}
 * ```
 */
export abstract class ListController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ListController<T> extends ListActions {}
addActions(ListController, 'list');

/**
 * Creates rows at `POST /`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends CreateController<Album> {}
 * ```
 */
export abstract class CreateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface CreateController<T> extends CreateActions {}
addActions(CreateController, 'create');

/**
 * Shows one row at `GET /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends RetrieveController<Album> {}
 * ```
 */
export abstract class RetrieveController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveController<T> extends RetrieveActions {}
addActions(RetrieveController, 'retrieve');

/**
 * Changes one row at `PUT /:id` and `PATCH /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends UpdateController<Album> {}
 * ```
 */
export abstract class UpdateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface UpdateController<T> extends UpdateActions {}
addActions(UpdateController, 'update', 'partialUpdate');

/**
 * Deletes one row at `DELETE /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends DestroyController<Album> {}
 * ```
 */
export abstract class DestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface DestroyController<T> extends DestroyActions {}
addActions(DestroyController, 'destroy');

/**
 * Lists rows at `GET /`, and creates them at `POST /`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends ListCreateController<Album> {}
 * ```
 */
export abstract class ListCreateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ListCreateController<T> extends ListActions, CreateActions {}
addActions(ListCreateController, 'list', 'create');

/**
 * Shows and changes one row: GET, PUT and PATCH at `/:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends RetrieveUpdateController<Album> {}
 * ```
 */
export abstract class RetrieveUpdateController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveUpdateController<T> extends RetrieveActions, UpdateActions {}
addActions(RetrieveUpdateController, 'retrieve', 'update', 'partialUpdate');

/**
 * Shows and deletes one row: GET and DELETE at `/:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends RetrieveDestroyController<Album> {}
 * ```
 */
export abstract class RetrieveDestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveDestroyController<T> extends RetrieveActions, DestroyActions {}
addActions(RetrieveDestroyController, 'retrieve', 'destroy');

/**
 * Shows, changes and deletes one row: GET, PUT, PATCH and DELETE at `/:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends RetrieveUpdateDestroyController<Album> {}
 * ```
 */
export abstract class RetrieveUpdateDestroyController<T extends ObjectLiteral> extends GenericController<T> {}
export interface RetrieveUpdateDestroyController<T> extends RetrieveActions, UpdateActions, DestroyActions {}
addActions(RetrieveUpdateDestroyController, 'retrieve', 'update', 'partialUpdate', 'destroy');

/**
 * Lists rows at `GET /`, and shows one at `GET /:id`.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * class AlbumsController extends ReadOnlyModelController<Album> {}
 * ```
 */
export abstract class ReadOnlyModelController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ReadOnlyModelController<T> extends ListActions, RetrieveActions {}
addActions(ReadOnlyModelController, 'list', 'retrieve');

/**
 * A whole resource: GET and POST at `/`, and GET, PUT, PATCH and DELETE at `/:id`. The serializer tells the entity, so
 * the class needs no constructor. Use `@Actions` to remove or guard a route.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseFilters(FilterSetBackend)
 * @FilterFields('artist')
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'], writable: ['title'] }))
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export abstract class ModelController<T extends ObjectLiteral> extends GenericController<T> {}
export interface ModelController<T>
  extends ListActions, CreateActions, RetrieveActions, UpdateActions, DestroyActions {}
addActions(ModelController, 'list', 'create', 'retrieve', 'update', 'partialUpdate', 'destroy');
