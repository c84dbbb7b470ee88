// The types by which `Q.of` checks a key such as `album__title__icontains`, and its value.
import type { PATTERNS, Transform } from './lookups.js';

/** An entity's class, also an abstract one. */
export type EntityClass<T> = abstract new (...args: never) => T;

type Leaf = string | number | boolean | bigint | Date | Uint8Array;
type Order = 'gt' | 'gte' | 'lt' | 'lte';

interface NoSuchPathOrLookup<Key> {
  readonly 'the entity has no such path or lookup': Key;
}

/** What stands for one value: a row's key stands for the row, and text for a date. */
type One<V> = V extends Date
  ? Date | string
  : V extends Leaf
    ? V
    : V extends { readonly id: infer Id }
      ? Id | { readonly id: Id }
      : string | number | bigint | Partial<V>;

/** A decimal and a date may be held as text, and are compared with numbers and dates too. */
type Bound<V> = One<V> | (string extends V ? number | Date : never);

type ByLookup<V, Lookup extends string, Key> = Lookup extends '' | 'exact'
  ? One<V> | null
  : Lookup extends 'ne'
    ? One<V> | readonly One<V>[] | null
    : Lookup extends 'in' | 'all'
      ? readonly (One<V> | null)[]
      : Lookup extends 'isnull'
        ? boolean
        : Lookup extends Order
          ? Bound<V>
          : Lookup extends 'range'
            ? readonly [Bound<V> | null, Bound<V> | null]
            : ByKind<V, Lookup, Key>;

/** The lookups that only some kinds of value have. */
type ByKind<V, Lookup extends string, Key> = Lookup extends (typeof PATTERNS)[number] | 'regex' | 'iregex' | 'search'
  ? [V] extends [string | number | bigint]
    ? string
    : NoSuchPathOrLookup<Key>
  : [Lookup, V] extends ['has_key', object]
    ? string
    : [Head<Lookup>, V] extends [Transform, Date | string]
      ? ByLookup<Head<Lookup> extends 'date' | 'time' ? Date : number, Rest<Lookup>, Key>
      : NoSuchPathOrLookup<Key>;

type Head<Path extends string> = Path extends `${infer First}__${string}` ? First : Path;
type Rest<Path extends string> = Path extends `${string}__${infer Others}` ? Others : '';
type Undotted<Path extends string> = Path extends `${infer First}.${infer Others}`
  ? `${First}__${Undotted<Others>}`
  : Path;

type Follow<V, Path extends string, Key> = unknown extends V ? unknown : Step<NonNullable<Awaited<V>>, Path, Key>;

type Step<V, Path extends string, Key> = [V] extends [Leaf]
  ? ByLookup<V, Path, Key>
  : [V] extends [readonly (infer Item)[]]
    ? InList<Item, Path, Key>
    : [keyof V] extends [never]
      ? unknown
      : Head<Path> extends keyof V
        ? Follow<V[Head<Path>], Rest<Path>, Key>
        : ByLookup<V, Path, Key>;

/** A to-many relation stands for one of its rows. An array column is compared with items. */
type InList<Item, Path extends string, Key> =
  Head<Path> extends `${bigint}`
    ? Follow<Item, Rest<Path>, Key>
    : [Item, Path] extends [Leaf, '' | 'exact' | 'ne' | 'contains' | 'contained_by' | 'overlap']
      ? Item | readonly Item[] | null
      : Follow<Item, Path, Key>;

/** The value that a key takes in a condition on `T`. */
export type ValueFor<T, Key extends string> = Follow<T, Undotted<Key>, Key>;
