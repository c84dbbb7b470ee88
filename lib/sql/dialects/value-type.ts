import type { ValueTransformer } from 'typeorm';
import type { Column } from '../typeorm/builder.js';

export type Kind =
  | 'text'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  | 'time'
  | 'datetime'
  | 'uuid'
  | 'enum'
  | 'json'
  | 'binary'
  | 'other';

/**
 * How TypeORM holds a value of the kind `other`. A `literal` is the database's own text for it, which the database
 * checks. An `unordered-literal` is one that the database cannot sort.
 */
export type Subkind =
  | 'literal'
  | 'unordered-literal'
  | 'ltree'
  | 'bits'
  | 'set'
  | 'simple-array'
  | 'interval'
  | 'point'
  | 'circle'
  | 'hstore'
  | 'numbers'
  | 'packed-numbers'
  | 'geojson'
  | 'wkt';

/** What the database holds in a column or gives for an expression. */
export interface ValueType {
  readonly kind: Kind;
  readonly subkind?: Subkind;
  /** Writes an operand as the database writes the column's values, where those are compared as text. */
  readonly canonical?: (operand: string) => string;
  /** The declared type, in lower case. */
  readonly name?: string;
  /** An integer that may not fit a JavaScript number. */
  readonly big?: boolean;
  /** A date-time that is stored with its offset. */
  readonly zoned?: boolean;
  /** A date-time with no offset that is in UTC, whatever the zone of the columns is. */
  readonly inUtc?: boolean;
  /** A PostgreSQL array of `kind`. */
  readonly array?: boolean;
  readonly precision?: number;
  readonly scale?: number;
  readonly choices?: readonly (string | number)[];
  readonly transformers?: readonly ValueTransformer[];
  /** The constructor that TypeScript recorded for the property. */
  readonly propertyType?: unknown;
  /** The column declares no type, so `kind` is that of its property. */
  readonly guessed?: boolean;
  readonly column?: Column;
}

export const isNumeric = ({ kind }: ValueType): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

/** Whether the values are instants, also if a transformer stores them as numbers or as text. */
export const holdsInstants = ({ kind, transformers, propertyType }: ValueType): boolean =>
  kind === 'datetime' || (transformers !== undefined && kind !== 'date' && propertyType === Date);

/** The name of the type of an enum column that is sorted in the database's own order. */
export const NATIVE_ENUM = 'native enum';
