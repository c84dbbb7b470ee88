import type { EntityManager } from 'typeorm';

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

/**
 * What `onChange` is given besides the changes.
 *
 * @example
 * ```ts
 * const filternaut = FilternautModule.forRoot({
 *   onChange(request, changes, { action, afterCommit }) {
 *     afterCommit(() => console.log(`${action} changed ${changes.length} rows.`));
 *   },
 * });
 * ```
 */
export interface ChangeContext extends WriteContext {
  /** The name of the row action, or of the generic action, such as `partialUpdate`. */
  readonly action: string;
}
