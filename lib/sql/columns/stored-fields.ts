// The fields that read a value as the column holds it, which is after any transformer.
import { BooleanField } from '../../fields/booleans.js';
import { ChoiceField } from '../../fields/choices.js';
import { DateField, DateTimeField, TimeField } from '../../fields/dates.js';
import { type Field, refuse } from '../../fields/field.js';
import { UUIDField } from '../../fields/identifiers.js';
import { JsonField } from '../../fields/json.js';
import { DecimalField, FloatField, IntegerField } from '../../fields/numbers.js';
import { CharField } from '../../fields/text.js';
import { dialectOf } from '../dialects/index.js';
import type { ValueType } from '../dialects/value-type.js';
import { dataSourceOf } from '../typeorm/builder.js';
import { lengthOf } from '../typeorm/driver.js';
import { arrayField, bytesField, SUBKIND_FIELDS, timeField } from './subkind-fields.js';

const INTEGER_BITS: Readonly<Record<string, bigint>> = { tinyint: 8n, smallint: 16n, int2: 16n, mediumint: 24n };
const LARGEST_SINGLE = 3.4028235e38;

/** MySQL would store zero. */
function checkUnderflow(number: number): void {
  if (number !== 0 && Math.fround(number) === 0) refuse('This number is too close to zero for its column.');
}

/** Reads any value of the column's kind, also one beyond what the column can hold. */
export function kindField({ kind, subkind, choices = [] }: ValueType): Field {
  switch (kind) {
    case 'integer':
      return new IntegerField();
    case 'decimal':
      return new DecimalField();
    case 'float':
      return new FloatField();
    case 'boolean':
      return new BooleanField();
    case 'date':
      return new DateField();
    case 'time':
      return new TimeField();
    case 'datetime':
      return new DateTimeField();
    case 'uuid':
      return new UUIDField();
    case 'enum':
      return new ChoiceField({ choices });
    default:
      return subkind === 'bits' ? new IntegerField() : new CharField();
  }
}

/** Refuses what the column cannot hold, also where SQLite would take it. */
export function storedField(type: ValueType): Field {
  const { kind, subkind, name = '', big, precision, scale, column } = type;
  if (type.array) return arrayField(storedField({ ...type, array: false }), type);
  if (subkind) return SUBKIND_FIELDS[subkind](type);
  if (kind === 'json') return new JsonField();
  if (kind === 'binary') return bytesField(Number(column?.length) || undefined);
  // MySQL would store 24 as 2024.
  if (name === 'year') return new IntegerField({ minValue: 1901, maxValue: 2155 });
  if (kind === 'integer') {
    const range = 2n ** (big ? 64n : (INTEGER_BITS[name] ?? 32n));
    return new IntegerField(
      column?.unsigned ? { minValue: 0, maxValue: range - 1n } : { minValue: -range / 2n, maxValue: range / 2n - 1n },
    );
  }
  if (kind === 'decimal') return new DecimalField({ maxDigits: precision, decimalPlaces: scale });
  const dialect = column && dialectOf(dataSourceOf(column.entityMetadata));
  if (kind === 'time') return timeField(dialect?.timesBeyondDay);
  if (kind === 'float' && dialect?.isSinglePrecision(type)) {
    return new FloatField({ minValue: -LARGEST_SINGLE, maxValue: LARGEST_SINGLE, validators: [checkUnderflow] });
  }
  return kind === 'text' ? new CharField({ maxLength: column && lengthOf(column) }) : kindField(type);
}
