import { brand } from '../common/brand.js';
import { isValidationError, ValidationError } from '../common/errors.js';
import type { Schema } from '../common/openapi.js';

/** What a field may need to know besides the value. */
export interface FieldContext {
  /** The zone of a date-time that is typed with no offset. Default UTC. */
  readonly timeZone?: string;
  /** @internal The value is for a comparison in which a date with no time is a whole day. */
  readonly spansDays?: boolean;
}

/** The options of every field, and of every typed filter. */
export interface FieldOptions<T> {
  /** Further checks of the cleaned value. Each refuses by throwing a `ValidationError`. */
  readonly validators?: readonly ((value: T) => void)[];
  /** Replaces every message of this field. */
  readonly message?: string;
}

/**
 * Turns a client's value into a typed one. Filters and serializers share these.
 *
 * @example
 * ```ts
 * class ColourField extends Field<string> {
 *   readonly schema = { type: 'string', example: 'ff8800' };
 *
 *   protected parse(value: unknown): string {
 *     if (typeof value === 'string' && /^[\da-f]{6}$/i.test(value)) return value.toLowerCase();
 *     throw new ValidationError('Enter six hexadecimal digits.');
 *   }
 * }
 * ```
 */
export abstract class Field<T = unknown> {
  /** Describes the accepted input in OpenAPI. */
  abstract readonly schema: Schema;
  /** Values may hold commas, so a list of them is split only at a comma that is not percent-encoded. */
  readonly freeText: boolean = false;
  /** The field takes a whole list at once. */
  readonly many: boolean = false;
  /**
   * Part of a value is not a valid value, as with an email address. Lookups such as `contains` then accept any text.
   */
  readonly wholeOnly: boolean = false;
  /** Values are numbers, even those held as text to keep them exact. */
  readonly numeric: boolean = false;
  /** @internal `null` is one of its values, and not the lack of one. */
  readonly acceptsNull: boolean = false;
  /** @internal Whether it decides by itself if a required value of a body may be blank. */
  readonly judgesBlank: boolean = true;
  /** @internal Reads a day of this field's values, for the `date` transform. */
  readonly dayField: Field | undefined;

  // Typed without `T`, so that a `Field<string>` is a `Field<unknown>`.
  private readonly checks: FieldOptions<never>;

  constructor(options: FieldOptions<T> = {}) {
    this.checks = options;
  }

  /** Returns the typed value, or throws a `ValidationError`. */
  clean(value: unknown, context: FieldContext = {}): T {
    const { validators = [], message } = this.checks;
    try {
      const parsed = this.parse(value, context);
      for (const validate of validators) validate(parsed as never);
      return parsed;
    } catch (error) {
      throw message !== undefined && isValidationError(error) ? new ValidationError(message) : error;
    }
  }

  protected abstract parse(value: unknown, context: FieldContext): T;
}

export const isField = brand<Field>(Field, 'Field');

export function refuse(message: string): never {
  throw new ValidationError(message);
}

/** The trimmed text of a string or a number. Anything else is refused with `message`. */
export function textOf(value: unknown, message: string): string {
  if (typeof value === 'string') return value.trim();
  return typeof value === 'number' || typeof value === 'bigint' ? String(value) : refuse(message);
}
