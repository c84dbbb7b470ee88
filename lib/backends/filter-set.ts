import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { isList } from '../common/types.js';
import { FieldFilter } from '../filters/field-filter.js';
import { Filter } from '../filters/filter.js';
import { type FilterNode, FilterTree } from '../filters/tree.js';
import type { Lookup } from '../q/lookups.js';
import { filterField } from '../sql/columns/fields.js';
import { resolvePath } from '../sql/model/paths.js';
import type { SqlOptions } from '../sql/options.js';

/** A path to compare exactly, or paths mapped to their lookups. */
export type FilterField = string | Readonly<Record<string, readonly Lookup[]>>;

/**
 * Filter fields and declared filters that several routes share. Pass the class to `@FilterFields`.
 *
 * @example
 * ```ts
 * class TrackFilterSet extends FilterSet {
 *   override fields = ['genre', { name: ['exact', 'icontains'] }];
 *   override filters = [new DecimalFilter('unitPrice', { source: 'minPrice', lookups: ['gte'] })];
 * }
 * ```
 */
export abstract class FilterSet {
  /** Each takes its type from its column. */
  readonly fields: readonly FilterField[] = [];
  readonly filters: readonly FilterNode[] = [];
}

/** An argument of `@FilterFields`. */
export type FilterFieldsItem = FilterField | (new () => FilterSet);

/** As in django-filter, each lookup may match a different related row. */
class ColumnFilter extends FieldFilter {
  protected override readonly joiner = 'separately';
  override readonly prefersLookupInKey = true;
}

/** Stands in for a filter field at boot, on a route whose entity only a request tells. */
class UntypedColumnFilter extends Filter {
  override readonly prefersLookupInKey = true;
}

function filterFor(
  entity: EntityMetadata | undefined,
  dest: string,
  lookups: readonly Lookup[],
  options: SqlOptions,
): Filter {
  if (!isList(lookups)) {
    throw new ConfigurationError(
      `Filter fields are paths, and objects that give a path a list of lookups: 'id', { name: ['icontains'] }.`,
    );
  }
  if (!entity) return new UntypedColumnFilter(dest, { lookups });
  const { type, keys } = resolvePath(entity, dest, options);
  if (keys.length > 0) {
    throw new ConfigurationError(
      `"${dest}" is inside JSON, so no column tells its type. Declare a typed filter for it, such as new FloatFilter('${dest}').`,
    );
  }
  return new ColumnFilter(dest, { lookups, field: filterField(type) });
}

export function treeOfFields(
  items: readonly FilterFieldsItem[],
  entity: EntityMetadata | undefined,
  options: SqlOptions,
): FilterTree {
  const filters = items.flatMap((item): FilterNode[] => {
    if (typeof item === 'string') return [filterFor(entity, item, ['exact'], options)];
    if (typeof item !== 'function') {
      return Object.entries(item).map(([dest, lookups]) => filterFor(entity, dest, lookups, options));
    }
    const set = new item();
    return [...treeOfFields(set.fields, entity, options).children, ...set.filters];
  });
  return new FilterTree('separately', filters);
}
