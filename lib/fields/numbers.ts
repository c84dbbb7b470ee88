import { brand } from '../common/brand.js';
import { ConfigurationError } from '../common/errors.js';
import type { Schema } from '../common/openapi.js';
import { compareDecimals, type Decimal, decimalOf, formatDecimal, rescale } from './decimal.js';
import { Field, type FieldOptions, refuse, textOf } from './field.js';

/** The options of the number fields and filters. */
export interface NumberOptions<T> extends FieldOptions<T> {
  readonly minValue?: number | bigint | string;
  readonly maxValue?: number | bigint | string;
  /** The value must be a multiple of this, counted from `minValue` if there is one. */
  readonly stepSize?: number | bigint | string;
}

/** Reads a number as a client may type it, or refuses it with `message` and the likely cause. */
export function readNumber(value: unknown, message = 'Enter a number.'): Decimal {
  const text = textOf(value, message).replace(/^\u2212/, '-');
  const number = decimalOf(typeof value === 'number' ? value : text);
  if (number) return number;
  if (/^[-+\d.,\s]+$/.test(text) && text.includes(',')) {
    refuse(`${message} A comma is ambiguous: use a point for decimals, and no thousands separator.`);
  }
  return refuse(/\d/.test(text) ? `${message} Use plain digits, with no exponent, spaces or unit.` : message);
}

function optionAsDecimal(value: number | bigint | string | undefined): Decimal | undefined {
  const number = value === undefined ? undefined : decimalOf(value);
  if (value !== undefined && !number) throw new ConfigurationError(`"${value}" is no number, so it cannot be a bound.`);
  return number;
}

/** What the number fields share: bounds and steps, checked exactly. */
export abstract class NumberField<T> extends Field<T> {
  override readonly numeric = true;
  override readonly wholeOnly = true;
  readonly schema: Schema;
  private readonly min: Decimal | undefined;
  private readonly max: Decimal | undefined;
  private readonly step: Decimal | undefined;

  protected constructor(type: 'integer' | 'number', options: NumberOptions<T>) {
    super(options);
    const { minValue, maxValue, stepSize } = options;
    [this.min, this.max, this.step] = [minValue, maxValue, stepSize].map(optionAsDecimal);
    this.schema = { type, minimum: this.min && Number(minValue), maximum: this.max && Number(maxValue) };
  }

  /** @internal */
  protected checkBounds(number: Decimal): Decimal {
    const { min, max, step } = this;
    if (min && compareDecimals(number, min) < 0) {
      refuse(`Ensure this value is greater than or equal to ${formatDecimal(min)}.`);
    }
    if (max && compareDecimals(number, max) > 0) {
      refuse(`Ensure this value is less than or equal to ${formatDecimal(max)}.`);
    }
    if (step) {
      const scale = Math.max(number.scale, step.scale, min?.scale ?? 0);
      const distance = rescale(number, scale).units - (min ? rescale(min, scale).units : 0n);
      if (distance % rescale(step, scale).units !== 0n) {
        refuse(`Ensure this value is a multiple of step size ${formatDecimal(step)}.`);
      }
    }
    return number;
  }
}

/**
 * A whole number. One beyond `Number.MAX_SAFE_INTEGER` comes out as its digits, as TypeORM holds a `bigint`.
 *
 * @example
 * ```ts
 * new IntegerField({ minValue: 1 }).clean('42'); // 42
 * ```
 */
export class IntegerField extends NumberField<number | string> {
  constructor(options: NumberOptions<number | string> = {}) {
    super('integer', options);
  }

  protected parse(value: unknown): number | string {
    const message = 'Enter a whole number.';
    const number = readNumber(value, message);
    if (number.scale > 0) refuse(message);
    if (typeof value === 'number' && !Number.isSafeInteger(value)) {
      refuse('This number is too large to be exact. Send it as text.');
    }
    const { units } = this.checkBounds(number);
    return Number.isSafeInteger(Number(units)) ? Number(units) : String(units);
  }
}

/** JavaScript prints very large and very small numbers with an exponent. In a URL, its plus may arrive as a space. */
function withoutExponent(value: unknown): unknown {
  const text = typeof value === 'string' ? value.trim().replace(/^\u2212/, '-') : '';
  if (!/^[-+]?(?:\d+(?:\.\d*)?|\.\d+)e[-+ ]?\d+$/i.test(text)) return value;
  const number = Number(text.replace(' ', '+'));
  if (!Number.isFinite(number)) refuse('This number is too large for a floating-point number.');
  return number === 0 && /^[^e]*[1-9]/i.test(text)
    ? refuse('This number is too close to zero for a floating-point number.')
    : number;
}

/**
 * A floating-point number. It may have an exponent.
 *
 * @example
 * ```ts
 * new FloatField().clean('1.5e3'); // 1500
 * ```
 */
export class FloatField extends NumberField<number> {
  constructor(options: NumberOptions<number> = {}) {
    super('number', options);
  }

  protected parse(value: unknown): number {
    const number = Number(formatDecimal(this.checkBounds(readNumber(withoutExponent(value)))));
    return Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, number));
  }
}

/** The options of `DecimalField` and `DecimalFilter`. */
export interface DecimalOptions extends NumberOptions<string> {
  /** The most digits in all. */
  readonly maxDigits?: number;
  /** The most digits after the point. Trailing zeros do not count. */
  readonly decimalPlaces?: number;
}

/**
 * An exact decimal, which comes out as text.
 *
 * @example
 * ```ts
 * new DecimalField({ decimalPlaces: 2 }).clean('9.90'); // '9.9'
 * ```
 */
export class DecimalField extends NumberField<string> {
  constructor(private readonly options: DecimalOptions = {}) {
    super('number', options);
  }

  protected parse(value: unknown): string {
    const { maxDigits = Infinity, decimalPlaces } = this.options;
    const number = this.checkBounds(readNumber(value));
    const text = formatDecimal(number);
    const wholeDigits = text.split('.')[0]!.replace(/^-?0?/, '').length;
    if (number.scale > (decimalPlaces ?? Infinity)) {
      refuse(`Ensure that there are no more than ${decimalPlaces} decimal places.`);
    }
    if (wholeDigits + number.scale > maxDigits) {
      refuse(`Ensure that there are no more than ${maxDigits} digits in total.`);
    }
    if (decimalPlaces === undefined) return text;
    if (wholeDigits > maxDigits - decimalPlaces) {
      refuse(`Ensure that there are no more than ${maxDigits - decimalPlaces} digits before the decimal point.`);
    }
    return text;
  }
}

export const isDecimalField = brand(DecimalField, 'DecimalField');
