import type { ComputedName } from '../sql/options.js';

type Dotted<P extends string> = P extends `${infer Head}__${infer Rest}` ? `${Head}.${Dotted<Rest>}` : P;

/** What a property leads to: the entity of a relation, also a lazy or a to-many one. */
type Target<V> = NonNullable<Awaited<V>> extends readonly (infer Item)[] ? NonNullable<Item> : NonNullable<Awaited<V>>;

/** Follows the given path. Listing all of an entity's paths instead would never end, since relations form cycles. */
type Leads<T, P extends string> = unknown extends T
  ? true
  : T extends string | number | boolean | bigint | Date
    ? false
    : [keyof T] extends [never]
      ? true
      : P extends `${infer Head}.${infer Rest}`
        ? Head extends keyof T
          ? Rest extends `${number}${string}`
            ? true
            : Leads<Target<T[Head]>, Rest>
          : false
        : P extends keyof T
          ? true
          : false;

type Unknown<T, P extends string> = P extends ComputedName
  ? never
  : string extends P
    ? never
    : true extends Leads<T, Dotted<P>>
      ? never
      : P;

type Verdict<Controller, P extends string> = Controller extends { readonly '~entity': infer T }
  ? [Unknown<T, P>] extends [never]
    ? unknown
    : { readonly 'the entity has no such path': Unknown<T, P> }
  : unknown;

/** A decorator for a class or a handler. On a generic controller, the compiler checks `Paths` against the entity. */
export interface CheckedDecorator<Paths extends string> {
  <C extends { readonly prototype: object }>(controller: C & Verdict<C['prototype'], Paths>): void;
  (prototype: object, method: string | symbol, descriptor: PropertyDescriptor): void;
}

/** A path without the marks of search and ordering fields. */
export type Bare<P> = P extends `${'^' | '=' | '$' | '@' | '-'}${infer Rest}`
  ? Rest
  : P extends string
    ? string extends P
      ? never
      : P
    : never;

/** The paths of ordering and lookup fields: strings, and objects that map names to paths. */
export type NamedPaths<F> = F extends string
  ? Bare<F>
  : {
      [Name in keyof F]: F[Name] extends string
        ? Bare<F[Name]>
        : F[Name] extends { readonly path: infer P }
          ? Bare<P>
          : Bare<Name>;
    }[keyof F];

/** The paths of filter fields: strings, and the keys of objects. */
export type KeyPaths<F> = F extends string ? Bare<F> : F extends abstract new () => unknown ? never : Bare<keyof F>;
