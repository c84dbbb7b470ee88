import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Schema } from '../common/openapi.js';
import { type Awaitable, type HttpRequest, isRecord, type PerRequest } from '../common/types.js';
import type { FieldLike } from '../fields/standard-schema.js';
import type { Q } from '../q/q.js';
import type { ChildrenOptions } from './children-options.js';
import type { ModelSerializer } from './model-serializer.js';

/** What a serializer's functions know besides the row. `getSerializerContext` may add to it. */
export interface SerializerContext {
  readonly request: HttpRequest;
  /** The controller. */
  readonly view: object;
  /** Makes a link of a path that starts at the server's root, as page links are made. */
  link(this: void, path: string): string;
  readonly [extra: string]: unknown;
}

/**
 * Makes what a reply shows of an entity. It may be async, and never runs inside a write's transaction.
 *
 * @example
 * ```ts
 * const toDto: SerializerFunction<Album> = (album) => ({ id: album.id, name: album.title });
 * ```
 */
export type SerializerFunction<T> = { show(row: T, context: SerializerContext): unknown }['show'];

/** What a `validate` function knows besides the values. */
export interface ValidationContext<T> extends SerializerContext {
  /** The row that is being changed. A create has none. */
  readonly instance: T | undefined;
}

/**
 * A field made by a function, which is given the whole entity.
 *
 * @example
 * ```ts
 * const trackCount: FunctionField<Album> = {
 *   get: (album) => album.tracks.length,
 *   needs: ['tracks'],
 *   schema: { type: 'integer' },
 * };
 * const serializer = new ModelSerializer(Album, { fields: ['id', { trackCount }] });
 * ```
 */
export interface FunctionField<T> {
  get(this: void, row: T, context: SerializerContext): unknown;
  /** The paths through relations that `get` reads. */
  readonly needs?: readonly string[];
  /** Describes the value in OpenAPI. */
  readonly schema?: Schema;
}

/** A path shown under its own name, or names mapped to a path, to a function, or to the serializer of that relation's rows. */
export type OutputField<T> =
  string | Readonly<Record<string, string | FunctionField<T> | FunctionField<T>['get'] | ModelSerializer>>;

/** Whether a field shows a relation through another serializer. */
export const showsRelation = (source: unknown): source is ModelSerializer => isRecord(source) && 'writables' in source;

/**
 * The options of one field in `writable`.
 *
 * @example
 * ```ts
 * const serializer = new ModelSerializer(Album, {
 *   fields: ['id', 'title', 'artist'],
 *   writable: ['title', { artist: { scope: (request: AuthedRequest) => Q({ owner: request.user.id }) } }],
 * });
 * ```
 */
export interface WritableOptions<T> {
  /** The property to write. Default: that of the shown field of this name, or else the name itself. */
  readonly path?: string;
  /** Reads the value before the column's own checks. With it, the name need not be a property: hooks then get the value. */
  readonly field?: FieldLike;
  /** Default: true if the column has no default and is not nullable. */
  readonly required?: boolean;
  /** Checks the cleaned value, and refuses by throwing a `ValidationError`. */
  validate?(this: void, value: unknown, context: ValidationContext<T>): Awaitable<void>;
  /** For a relation: the related rows that this caller may link to. */
  readonly scope?: PerRequest<Q>;
  /** For a one-to-many or a one-to-one relation: the serializer by which a body writes its rows. */
  readonly nested?: ModelSerializer;
  /** What becomes of a stored child that a body leaves out. Default `'delete'`, which is soft if the child can be. */
  readonly missing?: 'delete' | 'keep' | 'unlink';
}

/** A name, or names mapped to their options. */
export type WritableField<T> = string | Readonly<Record<string, WritableOptions<T>>>;

/** A class with class-validator's decorators, or a Standard Schema. */
export type InputSchema = (new () => object) | StandardSchemaV1;

/** The options of a {@link ModelSerializer}. `T` is its entity. */
export interface SerializerOptions<T> {
  /**
   * Names its OpenAPI schemas. Default: the entity's name.
   *
   * @example
   * ```ts
   * // Record, RecordInput, RecordPatch and RecordPage
   * new ModelSerializer(Album, { name: 'Record', fields: ['id', 'title'], writable: ['title'] });
   * ```
   */
  readonly name?: string;
  /** What a row shows. `album.title` nests, a relation by itself is its id, and `url` is the link to the row. */
  readonly fields: readonly OutputField<T>[];
  /** Lets a client narrow the fields by `?fields=name,album.title`. Default false. */
  readonly choosable?: boolean;
  /** The relations shown as an id that `?expand=` may turn into rows, each with the fields of that row. */
  readonly expandable?: Readonly<Record<string, readonly string[]>>;
  /** Which rows a to-many relation shows, by its path: `{ tracks: { ordering: ['-milliseconds'], limit: 3 } }`. */
  readonly children?: ChildrenOptions<T>;
  /** What a body may set. A field that is only here is write-only, and one that is only in `fields` is read-only. */
  readonly writable?: readonly WritableField<T>[];
  /** Validates a body before the columns' own checks. Without `writable`, what it declares is writable. */
  readonly input?: InputSchema;
  /** `'refuse'` makes a key of a body that is neither writable nor shown a 400. Default `'ignore'`. */
  readonly unknownFields?: 'ignore' | 'refuse';
  /** Checks the cleaned values together, and refuses by throwing a `ValidationError`. */
  validate?(this: void, data: Partial<T>, context: ValidationContext<T>): Awaitable<void>;
}

/** Lists of names and of name-to-option objects, as one list of pairs. */
export function entriesOf<V>(
  fields: readonly (string | Readonly<Record<string, V>>)[],
): [name: string, option: V | undefined][] {
  return fields.flatMap((field): [string, V | undefined][] =>
    typeof field === 'string' ? [[field, undefined]] : Object.entries(field),
  );
}

/** The name under which a row shows a path as a value, if it does. */
export function shownNameOf({ fields }: Pick<SerializerOptions<never>, 'fields'>, path: string): string | undefined {
  return entriesOf(fields).find(([name, source]) => (source ?? name) === path)?.[0];
}

/** The key under which a body gives a column that need not be writable: the name that shows it, or else its path. */
export function bodyKeyOf(options: Pick<SerializerOptions<never>, 'fields'> | undefined, path: string): string {
  return (options && shownNameOf(options, path)) ?? path;
}
