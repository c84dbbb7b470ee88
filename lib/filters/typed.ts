import { BooleanField, NullBooleanField } from '../fields/booleans.js';
import {
  type Choice,
  ChoiceField,
  type ChoiceOptions,
  MultipleChoiceField,
  TypedChoiceField,
  type TypedChoiceOptions,
  TypedMultipleChoiceField,
} from '../fields/choices.js';
import { ComboField, type ComboOptions } from '../fields/composite.js';
import { DateField, DateTimeField, type TemporalOptions, TimeField } from '../fields/dates.js';
import type { FieldOptions } from '../fields/field.js';
import { FilePathField, type FilePathOptions, ImageField, type ImageOptions } from '../fields/files.js';
import {
  EmailField,
  GenericIPAddressField,
  IPAddressField,
  type IPAddressOptions,
  URLField,
  type URLOptions,
  UUIDField,
} from '../fields/identifiers.js';
import { DecimalField, type DecimalOptions, FloatField, IntegerField, type NumberOptions } from '../fields/numbers.js';
import {
  CharField,
  type CharOptions,
  RegexField,
  type RegexOptions,
  SlugField,
  type SlugOptions,
} from '../fields/text.js';
import type { Lookup } from '../q/lookups.js';
import { FieldFilter } from './field-filter.js';
import type { TypedFilterOptions } from './filter.js';

/**
 * `true` or `false`, `1` or `0`, `yes` or `no`, `on` or `off`.
 *
 * @example
 * ```ts
 * // ?inStock=yes
 * const filter = new BooleanFilter('inStock');
 * ```
 */
export class BooleanFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<boolean, Method, Lookups> & FieldOptions<boolean> = {}) {
    super(dest, { ...options, field: new BooleanField(options) });
  }
}

/**
 * A boolean, or `null`, `none` or `unknown` for IS NULL.
 *
 * @example
 * ```ts
 * // ?approved=null
 * const filter = new NullBooleanFilter('approved');
 * ```
 */
export class NullBooleanFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(
    dest: Dest,
    options: TypedFilterOptions<boolean | null, Method, Lookups> & FieldOptions<boolean | null> = {},
  ) {
    super(dest, { ...options, field: new NullBooleanField(options) });
  }
}

/**
 * Text, trimmed and with its accents composed.
 *
 * @example
 * ```ts
 * // ?name=Help or ?name__icontains=love
 * const filter = new CharFilter('name', { lookups: ['exact', 'icontains'] });
 * ```
 */
export class CharFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & CharOptions = {}) {
    super(dest, { ...options, field: new CharField(options) });
  }
}

/**
 * Text that matches the `regex` option. For a client's own pattern, see the `regex` lookup.
 *
 * @example
 * ```ts
 * // ?sku=AB-123
 * const filter = new RegexFilter('sku', { regex: /^[A-Z]{2}-\d{3}$/ });
 * ```
 */
export class RegexFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & RegexOptions) {
    super(dest, { ...options, field: new RegexField(options) });
  }
}

/**
 * Letters, digits, underscores and hyphens.
 *
 * @example
 * ```ts
 * // ?category=hard-rock
 * const filter = new SlugFilter('category.slug', { source: 'category' });
 * ```
 */
export class SlugFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & SlugOptions = {}) {
    super(dest, { ...options, field: new SlugField(options) });
  }
}

/**
 * An email address.
 *
 * @example
 * ```ts
 * // ?email=ann@example.com or ?email__iendswith=@example.com
 * const filter = new EmailFilter('email', { lookups: ['exact', 'iendswith'] });
 * ```
 */
export class EmailFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & CharOptions = {}) {
    super(dest, { ...options, field: new EmailField(options) });
  }
}

/**
 * An `http`, `https`, `ftp` or `ftps` URL.
 *
 * @example
 * ```ts
 * // ?website=https://example.com
 * const filter = new URLFilter('website');
 * ```
 */
export class URLFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & URLOptions = {}) {
    super(dest, { ...options, field: new URLField(options) });
  }
}

/**
 * A UUID, in any case, with or without hyphens.
 *
 * @example
 * ```ts
 * // ?id=123e4567-e89b-12d3-a456-426614174000
 * const filter = new UUIDFilter('id');
 * ```
 */
export class UUIDFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & FieldOptions<string> = {}) {
    super(dest, { ...options, field: new UUIDField(options) });
  }
}

/**
 * An IPv4 or IPv6 address.
 *
 * @example
 * ```ts
 * // ?ip=2001:db8::1
 * const filter = new GenericIPAddressFilter('ip');
 * ```
 */
export class GenericIPAddressFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & IPAddressOptions = {}) {
    super(dest, { ...options, field: new GenericIPAddressField(options) });
  }
}

/**
 * An IPv4 address.
 *
 * @example
 * ```ts
 * // ?ip=192.0.2.1
 * const filter = new IPAddressFilter('ip');
 * ```
 */
export class IPAddressFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & FieldOptions<string> = {}) {
    super(dest, { ...options, field: new IPAddressField(options) });
  }
}

/**
 * A whole number of any size.
 *
 * @example
 * ```ts
 * // ?year__gte=1990 or ?year__in=1969,1977
 * const filter = new IntegerFilter('year', { lookups: ['gte', 'in'], minValue: 1900 });
 * ```
 */
export class IntegerFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(
    dest: Dest,
    options: TypedFilterOptions<number | string, Method, Lookups> & NumberOptions<number | string> = {},
  ) {
    super(dest, { ...options, field: new IntegerField(options) });
  }
}

/**
 * A floating-point number.
 *
 * @example
 * ```ts
 * // ?weight__lt=2.5
 * const filter = new FloatFilter('weight', { lookups: ['lt', 'gt'] });
 * ```
 */
export class FloatFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<number, Method, Lookups> & NumberOptions<number> = {}) {
    super(dest, { ...options, field: new FloatField(options) });
  }
}

/**
 * An exact decimal.
 *
 * @example
 * ```ts
 * // ?price__range=9.99,20
 * const filter = new DecimalFilter('price', { lookups: ['range'], decimalPlaces: 2 });
 * ```
 */
export class DecimalFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & DecimalOptions = {}) {
    super(dest, { ...options, field: new DecimalField(options) });
  }
}

/**
 * A calendar day.
 *
 * @example
 * ```ts
 * // ?born__gte=1990-01-01 or ?born__year=1990
 * const filter = new DateFilter('born', { lookups: ['gte', 'year'] });
 * ```
 */
export class DateFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & TemporalOptions<string> = {}) {
    super(dest, { ...options, field: new DateField(options) });
  }
}

/**
 * A time of day.
 *
 * @example
 * ```ts
 * // ?opens__lte=09:30
 * const filter = new TimeFilter('opens', { lookups: ['lte'] });
 * ```
 */
export class TimeFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & TemporalOptions<string> = {}) {
    super(dest, { ...options, field: new TimeField(options) });
  }
}

/**
 * An instant. Without an offset it is read in `timeZone`, and a bare date means its midnight.
 *
 * @example
 * ```ts
 * // ?createdAt__gte=2024-05-01T12:00Z or ?createdAt__date=2024-05-01
 * const filter = new DateTimeFilter('createdAt', { lookups: ['gte', 'date'] });
 * ```
 */
export class DateTimeFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Date, Method, Lookups> & TemporalOptions<Date> = {}) {
    super(dest, { ...options, field: new DateTimeField(options) });
  }
}

/**
 * One of `choices`: values, `[value, label]` pairs or a TypeScript enum.
 *
 * @example
 * ```ts
 * // ?status=draft
 * const filter = new ChoiceFilter('status', { choices: ['draft', 'published'] });
 * ```
 */
export class ChoiceFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Choice, Method, Lookups> & ChoiceOptions) {
    super(dest, { ...options, field: new ChoiceField(options) });
  }
}

/**
 * One of `choices`, passed through `coerce`.
 *
 * @example
 * ```ts
 * // ?stars=3
 * const filter = new TypedChoiceFilter('stars', { choices: ['1', '2', '3'], coerce: Number });
 * ```
 */
export class TypedChoiceFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<unknown, Method, Lookups> & TypedChoiceOptions<unknown>) {
    super(dest, { ...options, field: new TypedChoiceField(options) });
  }
}

/**
 * A list of `choices`. A row matches any of them.
 *
 * @example
 * ```ts
 * // ?status=draft,review
 * const filter = new MultipleChoiceFilter('status', { choices: ['draft', 'review', 'published'] });
 * ```
 */
export class MultipleChoiceFilter<Dest extends string = string, Method = unknown> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Choice[], Method, Lookup> & ChoiceOptions<Choice[]>) {
    super(dest, { lookups: ['in'], ...options, field: new MultipleChoiceField(options) });
  }
}

/**
 * A list of `choices`, each passed through `coerce`.
 *
 * @example
 * ```ts
 * // ?stars=2,3
 * const filter = new TypedMultipleChoiceFilter('stars', { choices: ['1', '2', '3'], coerce: Number });
 * ```
 */
export class TypedMultipleChoiceFilter<Dest extends string = string, Method = unknown> extends FieldFilter<
  Dest,
  Method
> {
  constructor(
    dest: Dest,
    options: TypedFilterOptions<unknown[], Method, Lookup> & TypedChoiceOptions<unknown, unknown[]>,
  ) {
    super(dest, { lookups: ['in'], ...options, field: new TypedMultipleChoiceField(options) });
  }
}

/**
 * A value that passes through each of `fields` in turn.
 *
 * @example
 * ```ts
 * // ?email=ann@example.com
 * const filter = new ComboFilter('email', { fields: [new CharField({ maxLength: 60 }), new EmailField()] });
 * ```
 */
export class ComboFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<unknown, Method, Lookups> & ComboOptions) {
    super(dest, { ...options, field: new ComboField(options) });
  }
}

/** One of the entries of the folder `path`. */
export class FilePathFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & FilePathOptions) {
    super(dest, { ...options, field: new FilePathField(options) });
  }
}

/** An uploaded image, whose name is the value. Override the backend's `getData` to supply the upload. */
export class ImageFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & ImageOptions = {}) {
    super(dest, { ...options, field: new ImageField(options) });
  }
}
