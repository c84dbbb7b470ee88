import type { ObjectLiteral } from 'typeorm';
import type { ErrorBag } from '../common/error-bag.js';
import type { SqlOptions } from '../sql/options.js';
import type { SerializerContext, SerializerOptions } from './options.js';
import type { KnownKeys } from './unknown-fields.js';
import type { Writable } from './writable.js';

/** Each writable field of a row, with the forms in which a client might send its stored value, the usual one first. */
export type StoredForms = ReadonlyMap<string, readonly unknown[]>;

/** One body, and what has been made of it. */
export interface Submission {
  readonly body: unknown;
  /** The row that it changes. */
  readonly instance?: ObjectLiteral;
  /** For a nested item: the same row as the app's builder has joined it, with whatever it has joined to that. */
  readonly joined?: ObjectLiteral;
  /** Values by path that the URL gives, and that the body therefore need not and cannot. */
  readonly valuesFromUrl?: ReadonlyMap<string, unknown>;
  /** The paths whose values the URL has named, and that the body therefore need not repeat. */
  readonly pathsInUrl?: readonly string[];
  readonly errors: ErrorBag;
  /** The cleaned values, shaped like the entity. */
  readonly data: ObjectLiteral;
  /** The items of each nested field that the body has. */
  readonly children: Map<Writable, readonly Submission[]>;
}

export interface StoredLinks {
  /** The linked rows that the caller can see. */
  readonly shown: readonly ObjectLiteral[];
  /** The key in the row's own column, also if it leads to a hidden row. */
  readonly key: unknown;
}

export interface Validation {
  readonly serializer: SerializerOptions<ObjectLiteral>;
  readonly writables: readonly Writable[];
  /** Set if any other key of a body is refused. */
  readonly knownKeys: KnownKeys | undefined;
  /** The keys by which a body names its row, and the version that it has read. */
  readonly keyNames: readonly string[];
  readonly partial: boolean;
  /** The bodies are merge patches. */
  readonly merges: boolean;
  readonly options: SqlOptions;
  readonly context: SerializerContext;
  /** Those related rows with these keys that the caller may link to. */
  findRelated(field: Writable, keys: readonly unknown[]): Promise<ObjectLiteral[]>;
  /** What each row links to now through a field's relation. */
  storedLinks(field: Writable, instances: readonly ObjectLiteral[]): Promise<Map<ObjectLiteral, StoredLinks>>;
  stored(instance: ObjectLiteral): Promise<StoredForms>;
  /** Fills the `children` of each submission for a nested field, and validates them. */
  validateChildren(field: Writable, parents: readonly Submission[]): Promise<void>;
}
