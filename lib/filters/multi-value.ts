import {
  MultiValueField,
  type MultiValueOptions,
  SplitDateTimeField,
  type SplitDateTimeOptions,
} from '../fields/composite.js';
import type { Field } from '../fields/field.js';
import type { Params } from '../params/params.js';
import { FieldFilter } from './field-filter.js';
import type { FilterOptions } from './filter.js';
import type { ParseOptions } from './parse-state.js';

/** A filter whose value is typed in the parts `key_0`, `key_1` and so on. */
export abstract class PartsFilter<Dest extends string, Method = unknown> extends FieldFilter<Dest, Method> {
  declare readonly field: MultiValueField;

  override getSourceValue(key: string, data: Params, many = false): unknown {
    if (!this.inParts(super.keys.get(key))) return super.getSourceValue(key, data, many);
    const parts = this.field.parts.map((_, index) => data.one(`${key}_${index}`));
    return parts.some((part) => part !== undefined) ? parts : undefined;
  }

  /** @internal */
  override get keys(): ReadonlyMap<string, string> {
    const keys = [...super.keys].flatMap(([key, lookup]) =>
      (this.inParts(lookup) ? this.field.parts.map((_, index) => `${key}_${index}`) : [key]).map(
        (name) => [name, lookup] as const,
      ),
    );
    return new Map(keys);
  }

  /** @internal */
  override readsList(lookup: string, options: ParseOptions): boolean {
    return !this.inParts(lookup) && super.readsList(lookup, options);
  }

  /** @internal */
  override fieldOfKey(key: string, options: ParseOptions): Field | undefined {
    return this.inParts(this.keys.get(key))
      ? this.field.parts[Number(key.split('_').at(-1))]
      : super.fieldOfKey(key, options);
  }

  private inParts(lookup = 'exact'): boolean {
    return this.fieldFor(lookup, {}) === this.field;
  }
}

/**
 * One value in several parameters, `key_0`, `key_1` and so on, each read by one of `fields`.
 *
 * @example
 * ```ts
 * // ?year_0=1990&year_1=1999
 * const fields = [new IntegerField(), new IntegerField()];
 * const filter = new MultiValueFilter('year', { lookups: ['range'], fields });
 * ```
 */
export class MultiValueFilter<Dest extends string = string, Method = unknown> extends PartsFilter<Dest, Method> {
  constructor(dest: Dest, options: FilterOptions & MultiValueOptions & { readonly method?: Method }) {
    super(dest, { ...options, field: new MultiValueField(options) });
  }
}

/**
 * An instant in two parameters: the date in `key_0` and the time in `key_1`.
 *
 * @example
 * ```ts
 * // ?startsAt_0=2024-05-01&startsAt_1=14:30
 * const filter = new SplitDateTimeFilter('startsAt');
 * ```
 */
export class SplitDateTimeFilter<Dest extends string = string, Method = unknown> extends PartsFilter<Dest, Method> {
  constructor(dest: Dest, options: FilterOptions<Date> & SplitDateTimeOptions & { readonly method?: Method } = {}) {
    super(dest, { ...options, field: new SplitDateTimeField(options) });
  }
}
