import { arrayOf, type Schema } from '../../common/openapi.js';
import { BooleanField } from '../../fields/booleans.js';
import { ChoiceField, ListField } from '../../fields/choices.js';
import { DateField, DateTimeField, TimeField } from '../../fields/dates.js';
import { Field, type FieldContext, refuse } from '../../fields/field.js';
import { UUIDField } from '../../fields/identifiers.js';
import { JsonField } from '../../fields/json.js';
import { DecimalField, FloatField, IntegerField } from '../../fields/numbers.js';
import { CharField } from '../../fields/text.js';
import { toStored } from '../compiler/operands.js';
import { lengthOf } from '../typeorm.js';
import type { ValueType } from './value-type.js';

const INTEGER_BITS: Readonly<Record<string, bigint>> = { tinyint: 8n, smallint: 16n, int2: 16n, mediumint: 24n };
const LARGEST_SINGLE = 3.4e38;

/** What a transformer takes is known only from the property's type. */
function fieldOfProperty({ propertyType }: ValueType): Field | undefined {
  if (propertyType === Number) return new FloatField();
  if (propertyType === Boolean) return new BooleanField();
  if (propertyType === Date) return new DateTimeField();
  return propertyType === String ? new CharField() : undefined;
}

/** The field that reads a value to compare a column with. It may lie beyond what the column can hold. */
export function filterField(type: ValueType): Field {
  const ofProperty = type.transformers && fieldOfProperty(type);
  if (ofProperty) return ofProperty;
  switch (type.kind) {
    case 'integer':
      return type.transformers ? new DecimalField() : new IntegerField();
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
      return new ChoiceField({ choices: type.choices ?? [] });
    default:
      return new CharField();
  }
}

/** The field that reads a value to store. It refuses what the column cannot hold, also where SQLite would take it. */
export function inputField(type: ValueType): Field {
  const { kind, name = '', big, precision, scale, column } = type;
  if (type.array) return new ListField(inputField({ ...type, array: false }));
  if (name === 'simple-array') return new ListField(new CharField({ validators: [refuseCommas] }));
  if (kind === 'json') return new JsonField();
  if (type.transformers) return new TransformedField(type);
  if (kind === 'integer') {
    const range = 2n ** (big ? 64n : (INTEGER_BITS[name] ?? 32n));
    return new IntegerField(
      column?.unsigned ? { minValue: 0, maxValue: range - 1n } : { minValue: -range / 2n, maxValue: range / 2n - 1n },
    );
  }
  if (kind === 'decimal') return new DecimalField({ maxDigits: precision, decimalPlaces: scale });
  if (kind === 'float' && /^(?:real|float4)$/.test(name)) {
    return new FloatField({ minValue: -LARGEST_SINGLE, maxValue: LARGEST_SINGLE });
  }
  return kind === 'text' ? new CharField({ maxLength: column && lengthOf(column) }) : filterField(type);
}

/** Reads a value as the property has it, and checks that the column can hold what the transformer makes of it. */
class TransformedField extends Field {
  readonly schema: Schema;
  private readonly property: Field;
  private readonly stored: Field | undefined;

  constructor(private readonly type: ValueType) {
    super();
    this.property = filterField(type);
    this.schema = this.property.schema;
    this.stored =
      type.kind === 'binary' || type.kind === 'other' ? undefined : inputField({ ...type, transformers: undefined });
  }

  protected parse(value: unknown, context: FieldContext): unknown {
    const cleaned = this.property.clean(value, context);
    const stored = toStored(cleaned, this.type);
    if (stored !== null && typeof stored !== 'boolean') this.stored?.clean(stored, context);
    return cleaned;
  }
}

function refuseCommas(item: string): void {
  if (item.includes(',')) refuse('An item of this list cannot hold a comma.');
}

/** How a value looks in a serialized row. */
export function outputSchema(type: ValueType): Schema {
  if (type.array) return arrayOf(outputSchema({ ...type, array: false }));
  if (type.name === 'simple-array') return arrayOf({ type: 'string' });
  if (type.transformers || type.guessed) return fieldOfProperty(type)?.schema ?? {};
  if (type.kind === 'decimal' || type.big) return { type: 'string', format: type.big ? 'int64' : 'decimal' };
  return type.kind === 'json' || type.kind === 'other' || type.kind === 'binary' ? {} : filterField(type).schema;
}
