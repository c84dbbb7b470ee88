import type { Field } from '../fields/field.js';
import { asField, type FieldLike } from '../fields/standard-schema.js';
import { Filter, type FilterOptions } from './filter.js';

/**
 * A filter whose values pass through one of our fields or any Standard Schema.
 *
 * @example
 * ```ts
 * const rating = new FieldFilter('rating', { field: z.coerce.number().min(1).max(5), lookups: ['gte'] });
 * ```
 */
export class FieldFilter<Dest extends string = string, Method = unknown> extends Filter<Dest, Method> {
  override readonly field: Field;

  constructor(dest: Dest, options: FilterOptions & { readonly field: FieldLike; readonly method?: Method }) {
    super(dest, options);
    this.field = asField(options.field);
  }
}
