import type { Schema } from '../common/openapi.js';
import { toNfc } from '../common/unicode.js';
import { Field, type FieldOptions, refuse, textOf } from './field.js';

/** The options of `CharField` and `CharFilter`. */
export interface CharOptions extends FieldOptions<string> {
  readonly minLength?: number;
  readonly maxLength?: number;
  /** Removes the spaces around a value. Default true. */
  readonly trim?: boolean;
  /** Composes accents (Unicode NFC). Default true. */
  readonly normalize?: boolean;
}

/** Refuses the characters that some database cannot store. */
export function checkStorable(text: string): string {
  if (text.includes('\0')) refuse('Null characters are not allowed.');
  if (/\p{Surrogate}/u.test(text)) refuse('This text holds half of a surrogate pair, which is no character.');
  return text;
}

/**
 * Text. Lengths count characters, as databases do.
 *
 * @example
 * ```ts
 * new CharField({ maxLength: 20 }).clean(' Help '); // 'Help'
 * ```
 */
export class CharField extends Field<string> {
  override readonly freeText: boolean = true;
  /** @internal */
  override readonly judgesBlank: boolean;
  readonly schema: Schema;

  constructor(private readonly options: CharOptions = {}) {
    super(options);
    this.judgesBlank = options.minLength === 0;
    this.schema = { type: 'string', minLength: options.minLength, maxLength: options.maxLength };
  }

  protected parse(value: unknown): string {
    const { minLength = 0, maxLength = Infinity, trim = true, normalize = true } = this.options;
    const typed = checkStorable(typeof value === 'string' && !trim ? value : textOf(value, 'Enter text.'));
    const text = normalize ? toNfc(typed) : typed;
    if (minLength === 0 && text.length <= maxLength) return text;
    const { length } = Array.from(text);
    if (length < minLength) refuse(`Ensure this value has at least ${minLength} characters (it has ${length}).`);
    if (length > maxLength) refuse(`Ensure this value has at most ${maxLength} characters (it has ${length}).`);
    return text;
  }
}

/** The options of `RegexField` and `RegexFilter`. */
export interface RegexOptions extends CharOptions {
  /** Must match somewhere in the value; anchor it to match the whole. */
  readonly regex: RegExp | string;
}

/**
 * Text that matches a pattern of yours.
 *
 * @example
 * ```ts
 * new RegexField({ regex: /^\d{5}$/ }).clean('10115'); // '10115'
 * ```
 */
export class RegexField extends CharField {
  private readonly regex: RegExp;

  constructor(options: RegexOptions) {
    super(options);
    this.regex = new RegExp(options.regex);
  }

  protected override parse(value: unknown): string {
    const text = super.parse(value);
    // Unlike `test`, `search` keeps no position between calls when the pattern has the `g` flag.
    return text.search(this.regex) >= 0 ? text : refuse(`Enter a value that matches ${this.regex.source}.`);
  }
}

/** The options of `SlugField` and `SlugFilter`. */
export interface SlugOptions extends CharOptions {
  /** Accepts the letters and digits of every script. Default false. */
  readonly allowUnicode?: boolean;
}

/** Letters, digits, underscores and hyphens. */
export class SlugField extends CharField {
  override readonly freeText = false;
  private readonly pattern: RegExp;

  constructor(options: SlugOptions = {}) {
    super(options);
    this.pattern = options.allowUnicode ? /^[-_\p{L}\p{M}\p{N}]+$/u : /^[-\w]+$/;
  }

  protected override parse(value: unknown): string {
    const text = super.parse(value);
    return this.pattern.test(text) ? text : refuse('Enter a valid slug: letters, numbers, underscores or hyphens.');
  }
}
