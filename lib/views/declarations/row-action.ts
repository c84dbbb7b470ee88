import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { PerRequest } from '../../common/types.js';
import type { Q } from '../../q/q.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { InputSchema } from '../../serializers/options.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import type { WriteContext } from './write-context.js';

/** The options of `@RowAction`. */
export interface RowActionOptions {
  /** Default `POST`. With `GET` there is no lock or transaction, and nothing is stored. */
  readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** The rows that the action applies to. It is tested under the row's lock, and any other row is a 409. */
  readonly when?: Q | PerRequest<Q>;
  /** The text of that 409. */
  readonly message?: string;
  /** Validates the body. With a `ModelSerializer`, ids are checked and become rows. */
  readonly input?: InputSchema | ModelSerializer;
  /** Who may run it: those who may `update` the row, which is the default, or those who may `read` it. */
  readonly rule?: 'update' | 'read';
  /** Adds a route that runs the action on each row that matches the client's filters. */
  readonly bulk?: boolean;
}

/** What the handler of a row action is given besides the request and the row. */
export interface RowActionContext<Input = undefined> extends WriteContext {
  /** The valid body. */
  readonly input: Input;
  /**
   * Finds a second row by its primary key, and locks it. A row that the caller may not read is a 404. What the handler
   * changes on it is stored and checked like the first row's changes.
   */
  lock<T extends ObjectLiteral>(this: void, entity: EntityTarget<T>, id: unknown): Promise<T>;
}

export interface RowActionDefinition extends RowActionOptions {
  /** The last segment of its path. */
  readonly name: string;
  /** The name of the app's method. */
  readonly handler: string;
}

export const isSerializer = (input: RowActionOptions['input']): input is ModelSerializer =>
  typeof input === 'object' && 'writables' in input;

/** The entity of an action's `input` serializer, which need not be that of its rows. */
export const inputEntityOf = (input: ModelSerializer, rows: EntityMetadata): EntityMetadata =>
  input.isFor(rows) ? rows : dataSourceOf(rows).getMetadata(input.entity);
