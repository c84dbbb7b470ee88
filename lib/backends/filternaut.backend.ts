import { memo } from '../common/memo.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { asTree, type FilterNode, type Filters } from '../filters/tree.js';
import type { RouteWithEntity } from './context.js';
import { TreeBackend } from './tree.backend.js';

export const DEFAULT_FILTER_ATTR = 'filternautFilters';

type Source = Filters | ((request: HttpRequest) => Awaitable<Filters>) | undefined;

const trees = new WeakMap<Filters, FilterNode>();

const treeOf = (filters: Filters | undefined): FilterNode | undefined =>
  filters && memo(trees, filters, () => asTree(filters));

/**
 * Runs the filters of `@FilternautFilters`, or of the controller's property or method that `filterAttr` names.
 *
 * @example
 * ```ts
 * @UseFilters(FilternautBackend)
 * @FilternautFilters([new CharFilter('name'), new CharFilter('composer')])
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?name=Blue&composer=Bach gives the tracks that match both.
 * ```
 */
export class FilternautBackend extends TreeBackend {
  /** The controller's property or method that holds the filters. Set another in a subclass to run a second set. */
  filterAttr = DEFAULT_FILTER_ATTR;

  /** @internal */
  override get runsDeclaration(): 'filters' {
    return 'filters';
  }

  /** @internal */
  treeFor({ route, view }: RouteWithEntity, request?: HttpRequest): Awaitable<FilterNode | undefined> {
    const members = view as Record<string | symbol, Source>;
    const declared =
      this.filterAttr !== DEFAULT_FILTER_ATTR && members[this.filterAttr] ? undefined : route.declarations.filters;
    const factory = declared && 'factory' in declared ? declared : undefined;
    const source = factory ? members[factory.factory] : ((declared as Filters | undefined) ?? members[this.filterAttr]);
    if (typeof source !== 'function') return treeOf(source);
    return request ? Promise.resolve(source.call(view, request)).then(asTree) : treeOf(factory?.document);
  }
}
