import type { ObjectLiteral } from 'typeorm';
import type { ErrorBag } from '../common/error-bag.js';
import type { SqlOptions } from '../sql/options.js';
import type { SerializerContext, SerializerOptions } from './options.js';
import type { KnownKeys } from './unknown-fields.js';
import type { Writable } from './writable.js';

/** Each writable field of a row, with the forms in which a client might send its stored value, the usual one first. */
export type StoredForms = ReadonlyMap<string, readonly unknown[]>;

/** One body, with its cleaned values and its errors. Each item of a bulk or a nested write is one. */
export interface Submission {
  readonly body: unknown;
  /** The row that it changes. */
  readonly instance?: ObjectLiteral;
  /** For a PUT that creates: the values that the URL gives, by path. The body cannot replace them. */
  readonly valuesFromUrl?: ReadonlyMap<string, unknown>;
  /** For an update under `putAsCreate`: the paths that the URL names. The body need not repeat them. */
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

/** The settings for validating the bodies of one entity, and the queries that this needs. */
export interface Validation {
  readonly serializer: SerializerOptions<ObjectLiteral>;
  readonly writables: readonly Writable[];
  /** Set if any other key of a body is refused. */
  readonly knownKeys: KnownKeys | undefined;
  /** The keys by which a body names its row, and the version that it has read. */
  readonly keyNames: readonly string[];
  /** The values, by path, that a new row or the given one gets whatever its body says. */
  imposedOn(instance: ObjectLiteral | undefined): ReadonlyMap<string, unknown>;
  /** The fields that such a value takes the place of. */
  isImposed(field: Writable, instance: ObjectLiteral | undefined): boolean;
  /** The fields that a body need not have, though they are required. */
  readonly excused: ReadonlySet<Writable>;
  /** Runs once the values are clean and the ids are rows, before any `validate` of the app's. */
  afterCleaning(): Promise<void>;
  readonly partial: boolean;
  /** The bodies are merge patches. */
  readonly merges: boolean;
  readonly options: SqlOptions;
  readonly context: SerializerContext;
  /** Those related rows with these keys that the caller may link to. */
  findRelated(field: Writable, keys: readonly unknown[]): Promise<ObjectLiteral[]>;
  /** What each row links to now through a field's relation. Of a to-many relation, only the rows with these ids count. */
  storedLinks(
    field: Writable,
    instances: readonly ObjectLiteral[],
    ids: readonly unknown[],
  ): Promise<Map<ObjectLiteral, StoredLinks>>;
  stored(instance: ObjectLiteral): Promise<StoredForms>;
  /** Fills the `children` of each submission for a nested field, and validates them. */
  validateChildren(field: Writable, parents: readonly Submission[]): Promise<void>;
}
