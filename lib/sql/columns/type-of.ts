import { memo } from '../../common/memo.js';
import { dialectOf } from '../dialects/index.js';
import type { Kind, ValueType } from '../dialects/value-type.js';
import { type Column, dataSourceOf } from '../typeorm/builder.js';
import { madeTypeOf } from './transformers.js';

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

function kindOf(name: string): Kind {
  return (Object.keys(KINDS) as (keyof typeof KINDS)[]).find((key) => KINDS[key].test(name)) ?? 'other';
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
  return memo(types, column, () => {
    if (!column.referencedColumn) return describe(column);
    const referenced = typeOf(column.referencedColumn);
    if (column.isVirtual) return referenced;
    // A foreign key with a property of its own has its own transformers too.
    const { transformers, propertyType } = describe(column);
    return (transformers ?? referenced.transformers) ? { ...referenced, transformers, propertyType } : referenced;
  });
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
  let kind = kindOf(name);
  if (column.generationStrategy === 'uuid') kind = 'uuid';
  if (kind === 'integer' && propertyType === Boolean && name === 'tinyint' && !column.transformer) kind = 'boolean';
  const precision = column.precision ?? undefined;
  const described: ValueType = {
    kind,
    subkind:
      kind === 'other'
        ? name === 'simple-array'
          ? name
          : (dialectOf(dataSourceOf(column.entityMetadata)).subkinds[name] ?? 'literal')
        : undefined,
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
  const isUnrecorded = column.transformer && (propertyType === undefined || propertyType === Object);
  return isUnrecorded ? { ...described, propertyType: madeTypeOf(described) ?? propertyType } : described;
}
