import type { EntityMetadata } from 'typeorm';
import { memo } from '../common/memo.js';
import type { FilterNode } from '../filters/tree.js';
import type { RouteInfo, RouteWithEntity } from './context.js';
import { treeOfFields } from './filter-set.js';
import { TreeBackend } from './tree.backend.js';

const trees = new WeakMap<RouteInfo, Map<EntityMetadata | undefined, FilterNode>>();

/**
 * Runs `@FilterFields`, whose filters take their types from the columns.
 *
 * @example
 * ```ts
 * @UseFilters(FilterSetBackend)
 * @FilterFields('genre', { name: ['icontains'] })
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?genre=2&name__icontains=love
 * ```
 */
export class FilterSetBackend extends TreeBackend {
  /** @internal */
  override get runsDeclaration(): 'filterFields' {
    return 'filterFields';
  }

  /** @internal */
  treeFor({ route, entity }: RouteWithEntity): FilterNode | undefined {
    const { filterFields } = route.declarations;
    return (
      filterFields &&
      memo(
        memo(trees, route, () => new Map()),
        entity,
        () => treeOfFields(filterFields, entity, route.options),
      )
    );
  }
}
