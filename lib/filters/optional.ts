import { brand } from '../common/brand.js';
import { ALL } from '../common/errors.js';
import type { Outcome, ParseState } from './parse-state.js';
import { type DestOf, type FilterNode, FilterTree } from './tree.js';

/**
 * An AND whose required filters are required only once any of its filters has a value.
 *
 * @example
 * ```ts
 * const fullName = new Optional(
 *   new CharFilter('firstName', { required: true }),
 *   new CharFilter('lastName', { required: true }),
 * );
 * ```
 */
export class Optional<const F extends readonly FilterNode[]> extends FilterTree<DestOf<F>> {
  constructor(...filters: F) {
    super('and', filters);
  }

  /** @internal */
  override evaluate(state: ParseState): Outcome {
    const outcome = super.evaluate(state);
    if (!outcome.provided) return { ...outcome, missing: [] };
    if (outcome.missing.length > 0) {
      const sources = [...new Set(this.index.filters.map(({ source }) => source))].sort();
      state.errors.add(ALL, `If any of ${sources.join(', ')} are provided, all must be provided`);
    }
    return outcome;
  }
}

export const isOptional = brand<Optional<readonly FilterNode[]>>(Optional, 'Optional');
