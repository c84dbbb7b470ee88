import type { ObjectLiteral } from 'typeorm';
import type { PerRequest } from '../common/types.js';
import type { Q } from '../q/q.js';
import type { OrderOptions } from '../sql/model/order-term.js';

// Relations form cycles, so an entity's paths cannot all be listed. These types check the first two names of a path,
// and the boot checks the rest.

type Names<T> = keyof T & string;

/** A property's value, also if it is lazy or nullable. */
type Loaded<V> = NonNullable<Awaited<V>>;

/** Whether the type tells nothing of its properties, as `any`, `object` and `ObjectLiteral` do not. */
type IsOpen<T> = string extends keyof T ? true : [keyof T] extends [never] ? true : false;

type NoRow = string | number | boolean | bigint | Date | Uint8Array | ((...args: never) => unknown);

/** The row or the rows that a property holds, or `never`. */
type RowIn<V> = unknown extends V
  ? ObjectLiteral
  : Exclude<Loaded<V> extends readonly (infer Row)[] ? Row : Loaded<V>, NoRow>;

/** The rows of a property that holds many, or `never`. */
type ChildIn<V> = unknown extends V ? ObjectLiteral : Loaded<V> extends readonly unknown[] ? RowIn<V> : never;

type Unless<Row, Result> = [Row] extends [never] ? never : Result;

/** Each path to a to-many relation, with the type of its rows. */
type ManyPaths<T, Prefix extends string = ''> =
  IsOpen<T> extends true
    ? [`${Prefix}${string}`, ObjectLiteral]
    : {
        [Name in Names<T>]:
          | Unless<ChildIn<T[Name]>, [`${Prefix}${Name}`, ChildIn<T[Name]>]>
          | Unless<RowIn<T[Name]>, ManyPaths<Prefix extends '' ? RowIn<T[Name]> : ObjectLiteral, `${Prefix}${Name}.`>>;
      }[Names<T>];

type OrderPath<T, Prefix extends string = ''> =
  IsOpen<T> extends true
    ? `${Prefix}${string}`
    : {
        [Name in Names<T>]:
          | `${Prefix}${Name}`
          | Unless<RowIn<T[Name]>, OrderPath<Prefix extends '' ? RowIn<T[Name]> : ObjectLiteral, `${Prefix}${Name}.`>>;
      }[Names<T>];

type Signed<Path> = Path extends string ? Path | `-${Path}` : never;

/**
 * Chooses the rows that a to-many relation shows for each parent. `T` is the entity of those rows.
 *
 * @example
 * ```ts
 * const longest: ChildOptions<Track> = { where: Q({ genre__name: 'Rock' }), ordering: ['-milliseconds'], limit: 3 };
 * ```
 */
export interface ChildOptions<T = ObjectLiteral> {
  /** The rows to show. A function runs once for each request that needs it, and may be async. */
  readonly where?: Q | PerRequest<Q>;
  /** Paths, each with a minus sign for descending order. Default: the entity's `orderBy`. The primary key breaks ties. */
  readonly ordering?: readonly (Signed<OrderPath<T>> | (OrderOptions & { readonly path: Signed<OrderPath<T>> }))[];
  /** The most rows that one parent shows. */
  readonly limit?: number;
}

type ByPath<Paths> = {
  readonly [Path in Paths as Path extends [infer Text extends string, unknown] ? Text : never]?: ChildOptions<
    Path extends [string, infer Child] ? Child : never
  >;
};

/** The options of to-many relations, by their paths. */
export type ChildrenOptions<T> = ByPath<ManyPaths<T>>;
