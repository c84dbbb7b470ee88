import type { ValueTransformer } from 'typeorm';
import { memo } from '../../common/memo.js';
import type { Column } from '../typeorm.js';

const KINDS = {
  text: /^(?:string|(?:national |n)?(?:var)?char(?:acter)?(?: varying)?|(?:tiny|medium|long|ci)?text|clob|varying character|native character)$/,
  integer: /^(?:number|(?:tiny|small|medium|big)?int(?:eger|[248])?|unsigned big int|year)$/,
  decimal: /^(?:decimal|numeric|dec|fixed)$/,
  float: /^(?:float[48]?|real|double(?: precision)?)$/,
  boolean: /^bool(?:ean)?$/,
  date: /^date$/,
  time: /^time(?: without time zone)?$/,
  datetime: /^(?:datetime|timestamp(?:tz| with(?:out)? time zone)?)$/,
  uuid: /^uuid$/,
  enum: /^(?:simple-)?enum$/,
  json: /^(?:jsonb?|simple-json)$/,
  binary: /^(?:bytea|(?:var)?binary|(?:tiny|medium|long)?blob|buffer|uint8array)$/,
};

export type Kind = keyof typeof KINDS | 'other';

/** What the database holds in a column or gives for an expression. */
export interface ValueType {
  readonly kind: Kind;
  /** The declared type, in lower case. */
  readonly name?: string;
  /** An integer that may not fit a JavaScript number. */
  readonly big?: boolean;
  /** A date-time that is stored with its offset. */
  readonly zoned?: boolean;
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

/** A view's column declares no type, so its property's stands in. A number there may be whole or not. */
const UNDECLARED = new Map<unknown, string>([
  [String, 'text'],
  [Number, 'numeric'],
  [Boolean, 'boolean'],
  [Date, 'datetime'],
]);

const types = new WeakMap<Column, ValueType>();

export function typeOf(column: Column): ValueType {
  return memo(types, column, () => (column.referencedColumn ? typeOf(column.referencedColumn) : describe(column)));
}

function describe(column: Column): ValueType {
  const { target, propertyName } = column;
  const owner = column.embeddedMetadata?.type ?? target;
  const propertyType: unknown =
    typeof owner === 'function'
      ? Reflect.getMetadata('design:type', owner.prototype as object, propertyName)
      : undefined;
  const declared = column.type as Column['type'] | undefined;
  const type = declared ?? UNDECLARED.get(propertyType) ?? 'unknown';
  const name = type === Date ? 'datetime' : (typeof type === 'string' ? type : type.name).toLowerCase();
  let kind = (Object.keys(KINDS) as (keyof typeof KINDS)[]).find((key) => KINDS[key].test(name)) ?? ('other' as Kind);
  if (column.generationStrategy === 'uuid') kind = 'uuid';
  if (kind === 'integer' && propertyType === Boolean && name === 'tinyint' && !column.transformer) kind = 'boolean';
  const precision = column.precision ?? undefined;
  return {
    kind,
    name,
    big: /^(?:bigint|int8|unsigned big int)$/.test(name),
    zoned: /^timestamp(?:tz| with time zone)$/.test(name),
    array: column.isArray,
    precision,
    scale: kind === 'decimal' ? (column.scale ?? (precision === undefined ? undefined : 0)) : undefined,
    choices: column.enum,
    transformers: column.transformer && [column.transformer].flat(),
    propertyType,
    guessed: declared === undefined,
    column,
  };
}

export const isNumeric = ({ kind }: ValueType): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';
