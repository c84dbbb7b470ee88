import type { Schema } from '../common/openapi.js';
import { Field, refuse, textOf } from './field.js';

function readBoolean(value: unknown, message: string): boolean {
  if (typeof value === 'boolean') return value;
  const text = textOf(value, message);
  if (/^(?:true|1|yes|on)$/i.test(text)) return true;
  return /^(?:false|0|no|off)$/i.test(text) ? false : refuse(message);
}

/**
 * `true` or `false`, `1` or `0`, `yes` or `no`, `on` or `off`, in any case.
 *
 * @example
 * ```ts
 * new BooleanField().clean('yes'); // true
 * ```
 */
export class BooleanField extends Field<boolean> {
  readonly schema: Schema = { type: 'boolean' };

  protected parse(value: unknown): boolean {
    return readBoolean(value, 'Enter true or false (or 1/0, yes/no, on/off).');
  }
}

/** A boolean, or `null`, `none` or `unknown` for NULL. */
export class NullBooleanField extends Field<boolean | null> {
  readonly schema: Schema = { type: 'string', enum: ['true', 'false', 'null'] };
  /** @internal */
  override readonly acceptsNull = true;

  protected parse(value: unknown): boolean | null {
    if (value === null || (typeof value === 'string' && /^(?:null|none|unknown)$/i.test(value.trim()))) return null;
    return readBoolean(value, 'Enter true, false or null.');
  }
}
