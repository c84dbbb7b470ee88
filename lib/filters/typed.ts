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

/** `true` or `false`, `1` or `0`, `yes` or `no`, `on` or `off`. */
export class BooleanFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<boolean, Method, Lookups> & FieldOptions<boolean> = {}) {
    super(dest, { ...options, field: new BooleanField(options) });
  }
}

/** A boolean, or `null`, `none` or `unknown` for IS NULL. */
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

/** Text, trimmed and with its accents composed. */
export class CharFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & CharOptions = {}) {
    super(dest, { ...options, field: new CharField(options) });
  }
}

/** Text that matches the `regex` option. For a client's own pattern, see the `regex` lookup. */
export class RegexFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & RegexOptions) {
    super(dest, { ...options, field: new RegexField(options) });
  }
}

/** Letters, digits, underscores and hyphens. */
export class SlugFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & SlugOptions = {}) {
    super(dest, { ...options, field: new SlugField(options) });
  }
}

/** An email address. */
export class EmailFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & CharOptions = {}) {
    super(dest, { ...options, field: new EmailField(options) });
  }
}

/** An `http`, `https`, `ftp` or `ftps` URL. */
export class URLFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & URLOptions = {}) {
    super(dest, { ...options, field: new URLField(options) });
  }
}

/** A UUID, in any case, with or without hyphens. */
export class UUIDFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & FieldOptions<string> = {}) {
    super(dest, { ...options, field: new UUIDField(options) });
  }
}

/** An IPv4 or IPv6 address. */
export class GenericIPAddressFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & IPAddressOptions = {}) {
    super(dest, { ...options, field: new GenericIPAddressField(options) });
  }
}

/** An IPv4 address. */
export class IPAddressFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & FieldOptions<string> = {}) {
    super(dest, { ...options, field: new IPAddressField(options) });
  }
}

/** A whole number of any size. */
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

/** A floating-point number. */
export class FloatFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<number, Method, Lookups> & NumberOptions<number> = {}) {
    super(dest, { ...options, field: new FloatField(options) });
  }
}

/** An exact decimal. */
export class DecimalFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & DecimalOptions = {}) {
    super(dest, { ...options, field: new DecimalField(options) });
  }
}

/** A calendar day. */
export class DateFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & TemporalOptions<string> = {}) {
    super(dest, { ...options, field: new DateField(options) });
  }
}

/** A time of day. */
export class TimeFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<string, Method, Lookups> & TemporalOptions<string> = {}) {
    super(dest, { ...options, field: new TimeField(options) });
  }
}

/** An instant. Without an offset it is read in `timeZone`, and a bare date means its midnight. */
export class DateTimeFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Date, Method, Lookups> & TemporalOptions<Date> = {}) {
    super(dest, { ...options, field: new DateTimeField(options) });
  }
}

/** One of `choices`: values, `[value, label]` pairs or a TypeScript enum. */
export class ChoiceFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Choice, Method, Lookups> & ChoiceOptions) {
    super(dest, { ...options, field: new ChoiceField(options) });
  }
}

/** One of `choices`, passed through `coerce`. */
export class TypedChoiceFilter<
  Dest extends string = string,
  Method = unknown,
  Lookups extends Lookup = Lookup,
> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<unknown, Method, Lookups> & TypedChoiceOptions<unknown>) {
    super(dest, { ...options, field: new TypedChoiceField(options) });
  }
}

/** A list of `choices`. A row matches any of them. */
export class MultipleChoiceFilter<Dest extends string = string, Method = unknown> extends FieldFilter<Dest, Method> {
  constructor(dest: Dest, options: TypedFilterOptions<Choice[], Method, Lookup> & ChoiceOptions<Choice[]>) {
    super(dest, { lookups: ['in'], ...options, field: new MultipleChoiceField(options) });
  }
}

/** A list of `choices`, each passed through `coerce`. */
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

/** A value that passes through each of `fields` in turn. */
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
