// What the writer needs to know of one kind of write. A create, an update, a delete, a restore and a row action differ only in this.
import type { ObjectLiteral, QueryRunner } from 'typeorm';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { Blame } from './clashes.js';
import type { Locks } from './locks.js';
import type { UnitOfWork } from './unit-of-work.js';

/** One run of a write's transaction, with the route's own rows locked and checked. */
export interface Attempt {
  readonly work: UnitOfWork;
  /** There are none if the controller is not `atomic`. */
  readonly locks: Locks | undefined;
  readonly blame: Blame;
  readonly rows: readonly TrackedRow[];
  /** Starts the write again if the row may no longer match the request's `If-Match`. Call it before any change. */
  recheckMatch(this: void): Promise<void>;
}

export interface Change {
  /** The app's code has looked at the rows in order to make it. If they have changed since, it is made again. */
  readonly looksAtRows?: boolean;
  /** It runs hooks of the app's, which may set any relation. */
  readonly runsHooks: boolean;
  /** It checks the policy itself, on just the rows that it turns out to change. */
  readonly checksPolicy?: boolean;
  /** Takes locks before anything is read, on a database whose reads see a snapshot. */
  lockFirst?(this: void, runner: QueryRunner): Promise<void>;
  /** Fills and stores the change set. Returns the rows to check against the policy, and to reply with. */
  apply(this: void, attempt: Attempt): Promise<readonly ObjectLiteral[]>;
}
