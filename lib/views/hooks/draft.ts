import type { DeepPartial } from 'typeorm';

/**
 * A valid body that is ready to be stored. `performCreate` and `performUpdate` get one.
 *
 * @example
 * ```ts
 * class AlbumsController extends ModelController<Album> {
 *   override performCreate(request: AuthedRequest, draft: Draft<Album>) {
 *     return draft.save({ owner: request.user });
 *   }
 * }
 * ```
 */
export interface Draft<T> {
  /** The cleaned values by property. A relation is its row. */
  readonly data: Partial<T> & Record<string, unknown>;
  /** The row that is being changed, as it is now stored. A create has none. */
  readonly instance: T | undefined;
  /** Stores the values, with `extra` on top of them. */
  save(extra?: DeepPartial<T>): Promise<T>;
}
