import type { ComputedName } from '../../sql/options.js';

type Dotted<P extends string> = P extends `${infer Head}__${infer Rest}` ? `${Head}.${Dotted<Rest>}` : P;

type Scalar = string | number | boolean | bigint | Date;

/** Whether a path goes on from a value. A lazy or a to-many relation stands for its entity, and JSON arrays take an index. */
type Continues<V, P extends string> = unknown extends V
  ? true
  : V extends PromiseLike<infer Loaded>
    ? Continues<Loaded, P>
    : V extends readonly (infer Item)[]
      ? P extends `${bigint}`
        ? true
        : Continues<Item, P extends `${infer Head}.${infer Rest}` ? (Head extends `${bigint}` ? Rest : P) : P>
      : V extends Scalar | null | undefined
        ? false
        : Leads<V, P>;

/** Follows the given path. Listing all of an entity's paths instead would never end, since relations form cycles. */
type Leads<T, P extends string> = [keyof T] extends [never]
  ? true
  : P extends keyof T
    ? T[P] extends (...args: never) => unknown
      ? unknown extends T[P]
        ? true
        : false
      : true
    : P extends `${infer Head}.${infer Rest}`
      ? Head extends keyof T
        ? Continues<T[Head], Rest>
        : false
      : false;

type Unknown<T, P extends string> = P extends ComputedName ? never : true extends Continues<T, Dotted<P>> ? never : P;

type Verdict<Controller, P extends string> = Controller extends { readonly '~entity': () => infer T }
  ? [Unknown<T, P>] extends [never]
    ? unknown
    : { readonly 'the entity has no such path': Unknown<T, P> }
  : unknown;

/** A decorator for a class or a handler. On a generic controller, the compiler checks `Paths` against the entity. */
export interface CheckedDecorator<Paths extends string> {
  <C extends { readonly prototype: object }>(controller: C & Verdict<C['prototype'], Paths>): void;
  (prototype: object, method: string | symbol, descriptor: PropertyDescriptor): void;
}

/** A literal path without a prefix such as `-` or `^`. A plain `string` gives `never`, and is checked at boot. */
type Bare<P, Mark extends string> = P extends `${Mark}${infer Rest}`
  ? Rest
  : P extends string
    ? string extends P
      ? never
      : P
    : never;

type Literal<P> = Bare<P, never>;

// These take a decorator's arguments one by one, since in their union a plain `string` would swallow the literals.

/** The paths of search fields. */
export type SearchPaths<F extends readonly unknown[]> = { [I in keyof F]: Bare<F[I], '^' | '=' | '$' | '@'> }[number];

/** The paths of a default ordering: strings, and objects with a path. */
export type OrderPaths<F extends readonly unknown[]> = {
  [I in keyof F]: Bare<F[I] extends { readonly path: infer P } ? P : F[I], '-'>;
}[number];

/** The paths of ordering and lookup fields: strings, and objects that map names to paths. */
export type NamedPaths<F extends readonly unknown[]> = { [I in keyof F]: Named<F[I]> }[number];

type Named<F> = F extends string
  ? Literal<F>
  : {
      [Name in keyof F]: Literal<
        F[Name] extends string ? F[Name] : F[Name] extends { readonly path: infer P } ? P : Name
      >;
    }[keyof F];

/** The paths of filter fields: strings, and the keys of objects. */
export type KeyPaths<F extends readonly unknown[]> = { [I in keyof F]: Keys<F[I]> }[number];

type Keys<F> = F extends abstract new () => unknown ? never : Literal<F extends string ? F : keyof F>;

/** The paths of measures. One with the app's own SQL has none. */
export type MeasurePaths<M> = {
  [Name in keyof M]: Literal<M[Name][keyof M[Name] & ('count' | 'sum' | 'avg' | 'min' | 'max')]>;
}[keyof M];
