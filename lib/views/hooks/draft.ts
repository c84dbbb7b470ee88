import type { DeepPartial, EntityManager } from 'typeorm';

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

/**
 * The transaction that a write and its hooks share.
 *
 * @example
 * ```ts
 * class AlbumsController extends ModelController<Album> {
 *   override postSave(request: AuthedRequest, album: Album, created: boolean, { afterCommit }: WriteContext) {
 *     if (created) afterCommit(() => mailer.send(request.user.email, `You added ${album.title}.`));
 *   }
 * }
 * ```
 */
export interface WriteContext {
  /** Use it for every query in a hook. Any other connection is outside the transaction, and may wait for it for ever. */
  readonly manager: EntityManager;
  /** Runs `task` once the write is stored, and before the reply. Its errors are logged, since the write stands. */
  afterCommit(this: void, task: () => unknown): void;
}
