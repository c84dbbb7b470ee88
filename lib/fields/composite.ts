import { ErrorBag } from '../common/error-bag.js';
import { arrayOf, type Schema } from '../common/openapi.js';
import { isList } from '../common/types.js';
import { isBlank } from '../params/params.js';
import { DateField, DateTimeField, TimeField } from './dates.js';
import { Field, type FieldContext, type FieldOptions, refuse } from './field.js';
import { asField, type FieldLike } from './standard-schema.js';

/** The options of `ComboField` and `ComboFilter`. */
export interface ComboOptions extends FieldOptions<unknown> {
  readonly fields: readonly FieldLike[];
}

/** A value that passes through each of several fields in turn. */
export class ComboField extends Field {
  readonly schema: Schema;
  override readonly freeText: boolean;
  override readonly numeric: boolean;
  private readonly fields: readonly Field[];

  constructor(options: ComboOptions) {
    super(options);
    this.fields = options.fields.map(asField);
    this.schema = this.fields[0]?.schema ?? {};
    this.freeText = this.fields.every((field) => field.freeText);
    this.numeric = this.fields.at(-1)?.numeric ?? false;
  }

  protected parse(value: unknown, context: FieldContext): unknown {
    return this.fields.reduce((cleaned, field) => field.clean(cleaned, context), value);
  }
}

/** The options of `MultiValueFilter`. */
export interface MultiValueOptions extends ComboOptions {
  /** Makes one value of the cleaned parts. Without it they stay a list, which suits `range` and `in`. */
  compress?(this: void, parts: unknown[], context: FieldContext): unknown;
  /** When false, a part may be missing, and is `null`. Default true. */
  readonly requireAllFields?: boolean;
}

/** One value that is typed in several parts, each with its own field. */
export class MultiValueField extends Field {
  readonly schema: Schema = arrayOf({});
  readonly parts: readonly Field[];

  constructor(private readonly options: MultiValueOptions) {
    super(options);
    this.parts = options.fields.map(asField);
  }

  protected parse(value: unknown, context: FieldContext): unknown {
    const { compress, requireAllFields = true } = this.options;
    if (!isList(value)) refuse('Enter a list of values.');
    const errors = new ErrorBag();
    const parts = this.parts.map((field, index) =>
      errors.attempt(() => {
        if (!isBlank(value[index] ?? undefined)) return field.clean(value[index], context);
        return requireAllFields ? refuse(`Enter a complete value: the part that ends in _${index} is missing.`) : null;
      }),
    );
    errors.throwIfAny();
    return compress ? compress(parts, context) : parts;
  }
}

/** The options of `SplitDateTimeFilter`. */
export interface SplitDateTimeOptions extends FieldOptions<unknown> {
  readonly inputDateFormats?: readonly string[];
  readonly inputTimeFormats?: readonly string[];
}

/** An instant that is typed as a date and a time. */
export class SplitDateTimeField extends MultiValueField {
  constructor(options: SplitDateTimeOptions = {}) {
    super({
      ...options,
      fields: [
        new DateField({ inputFormats: options.inputDateFormats }),
        new TimeField({ inputFormats: options.inputTimeFormats }),
      ],
      compress: (parts, context) => new DateTimeField().clean(parts.join('T'), context),
    });
  }
}
