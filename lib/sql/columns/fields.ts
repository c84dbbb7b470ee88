// The fields and schemas of a column as a client knows it, which is before any transformer.
import { arrayOf, type Schema } from '../../common/openapi.js';
import { DateField } from '../../fields/dates.js';
import { Field, type FieldContext } from '../../fields/field.js';
import { JsonField } from '../../fields/json.js';
import type { ValueType } from '../dialects/value-type.js';
import { kindField, storedField } from './stored-fields.js';
import { isInstance, plainField, propertyField, toProperty, toStored } from './transformers.js';

/** The field that reads a value to compare a column with. It may lie beyond what the column can hold. */
export function filterField(type: ValueType): Field {
  if (!type.transformers) return kindField(type);
  return propertyField(type) ?? (type.kind === 'date' ? new ShownDayField() : plainField(type));
}

/** A class may show a day as its midnight. */
class ShownDayField extends DateField {
  protected override parse(value: unknown, context: FieldContext): string {
    const midnight = /T00:00:00(?:\.0+)?(?:Z|[-+ ]\d\d:\d\d)?$/;
    return super.parse(typeof value === 'string' ? value.replace(midnight, '') : value, context);
  }
}

/** The field that reads a value to store, and gives it as the property holds it. */
export function inputField(type: ValueType): Field {
  return type.transformers ? new TransformedField(type) : storedField(type);
}

/** Reads a value as the property has it, and checks that the column can hold what the transformer makes of it. */
class TransformedField extends Field {
  readonly schema: Schema;
  private readonly stored: Field;

  constructor(private readonly type: ValueType) {
    super();
    this.stored = storedField(type);
    const isWhole = type.array === true || type.kind === 'json' || type.subkind === 'simple-array';
    this.schema = propertyField(type)?.schema ?? (isWhole ? this.stored : plainField(type)).schema;
  }

  protected parse(value: unknown, context: FieldContext): unknown {
    const { type } = this;
    const field = type.kind === 'json' ? undefined : propertyField(type);
    const cleaned = field
      ? field.clean(value, context)
      : toProperty(isInstance(value) ? value : JSON_VALUE.clean(value), type, context);
    const stored = toStored(cleaned, type);
    // What a transformer makes for a less common type is for the driver to judge.
    if (stored !== null && typeof stored !== 'boolean' && !type.subkind) this.stored.clean(stored, context);
    return cleaned;
  }
}

const JSON_VALUE = new JsonField();

/** Whether a row shows a number of this type as text, so that no digit is lost. */
export const isShownAsDigits = ({ kind, big }: ValueType): boolean => kind === 'decimal' || big === true;

/** How a value looks in a serialized row. */
export function outputSchema(type: ValueType): Schema {
  if (type.transformers || type.guessed) return propertyField(type)?.schema ?? (type.array ? arrayOf({}) : {});
  if (type.array) return arrayOf(outputSchema({ ...type, array: false }));
  if (isShownAsDigits(type)) return { type: 'string', format: type.big ? 'int64' : 'decimal' };
  return (type.subkind || type.kind === 'json' || type.kind === 'binary' ? storedField(type) : kindField(type)).schema;
}

/** The field that reads the key of a row to look up, and gives it as the property holds it. */
export function keyField(type: ValueType): Field {
  return type.kind === 'binary' || (type.transformers && !propertyField(type)) ? inputField(type) : filterField(type);
}
