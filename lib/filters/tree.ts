import { brand } from '../common/brand.js';
import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError } from '../common/errors.js';
import { isList } from '../common/types.js';
import { type Data, Params } from '../params/params.js';
import { type Group, group, NO_CONDITION } from '../q/q.js';
import { checkKeys } from './check-keys.js';
import { flatData } from './data.js';
import type { Filter } from './filter.js';
import { ParseResult } from './parse-result.js';
import { type Outcome, type ParseOptions, type ParseState, REQUIRED } from './parse-state.js';

/** A filter, a tree, or an array of them, which means AND. */
export type Filters = FilterNode | readonly FilterNode[];

/** It is `never` for a filter that has a `method`, whose dest is no path. */
type UnlessMethod<F> = F extends { readonly '~dests'?: string; readonly '~method'?: infer Method }
  ? unknown extends Method
    ? unknown
    : [Method] extends [undefined]
      ? unknown
      : never
  : unknown;

/** The literal paths of some filters. A dest typed as plain `string` is left out, to be checked at boot. */
export type DestOf<F> = F extends readonly (infer Item)[]
  ? DestOf<Item>
  : F extends { readonly '~dests'?: infer Dest extends string }
    ? string extends Dest
      ? never
      : Dest & UnlessMethod<F>
    : never;

/** What a filter and a tree of filters have in common. Both are immutable, so requests can share them. */
export abstract class FilterNode<Dest extends string = string> implements Iterable<Filter> {
  /** Carries the dests for TypeScript. It has no value. */
  declare readonly '~dests'?: Dest;
  #index: { readonly filters: readonly Filter[]; readonly keys: ReadonlySet<string> } | undefined;

  /** The class of the trees that `and`, `or` and `not` make of this node. */
  get treeClass(): new (operator: Group['kind'], children: readonly FilterNode[]) => FilterTree {
    return FilterTree;
  }

  abstract [Symbol.iterator](): Iterator<Filter>;

  /** @internal */
  abstract evaluate(state: ParseState): Outcome;

  /** @internal Its filters, and every key that they read. */
  get index(): { readonly filters: readonly Filter[]; readonly keys: ReadonlySet<string> } {
    if (this.#index) return this.#index;
    const filters = [...this];
    return (this.#index = { filters, keys: new Set(filters.flatMap((filter) => [...filter.keys.keys()])) });
  }

  /**
   * Reads the filters' values from `data`.
   *
   * @example
   * ```ts
   * const parsed = new CharFilter('name', { lookups: ['icontains'] }).parse('name=love');
   * if (parsed.valid) await applyQ(tracks.createQueryBuilder('track'), parsed.Q).getMany();
   * ```
   */
  parse(data: Data, options: ParseOptions = {}): ParseResult {
    const errors = new ErrorBag();
    const params = errors.attempt(() => Params.from(flatData(data, this.index.keys), options));
    if (!params) return new ParseResult(NO_CONDITION, errors.errors, {}, false);
    const state: ParseState = { params, options, errors, dict: {} };
    const { q, provided, narrows, missing } = this.evaluate(state);
    for (const source of missing) errors.add(source, REQUIRED);
    checkKeys(this.index.filters, this.index.keys, state);
    return new ParseResult(q, errors.errors, state.dict, provided, narrows);
  }

  /** The same as `and(this, ...others)`. */
  and<Self extends FilterNode, const F extends readonly FilterNode[]>(
    this: Self,
    ...others: F
  ): FilterTree<DestOf<Self> | DestOf<F>> {
    return new this.treeClass('and', [this, ...others]) as FilterTree<never>;
  }

  /** The same as `or(this, ...others)`. */
  or<Self extends FilterNode, const F extends readonly FilterNode[]>(
    this: Self,
    ...others: F
  ): FilterTree<DestOf<Self> | DestOf<F>> {
    return new this.treeClass('or', [this, ...others]) as FilterTree<never>;
  }

  /** The same as `not(this)`. */
  not(): FilterTree<Dest & UnlessMethod<this>> {
    return new this.treeClass('not', [this]) as FilterTree<never>;
  }
}

export const isFilterNode = brand<FilterNode>(FilterNode, 'FilterNode');

/**
 * Filters under one operator. Make one with `and`, `or`, `not` or `separately`.
 *
 * @example
 * ```ts
 * const tree = new CharFilter('name').or(new CharFilter('composer'));
 * const sources = [...tree].map((filter) => filter.source); // ['name', 'composer']
 * ```
 */
export class FilterTree<Dest extends string = string> extends FilterNode<Dest> {
  readonly children: readonly FilterNode[];

  constructor(
    readonly operator: Group['kind'],
    children: readonly FilterNode[],
  ) {
    super();
    if (!children.every(isFilterNode)) {
      throw new ConfigurationError(`${operator}() takes filters, or Q conditions, but no mixture and nothing else.`);
    }
    this.children = Object.freeze([...children]);
  }

  override get treeClass(): FilterNode['treeClass'] {
    return this.children[0]?.treeClass ?? FilterTree;
  }

  *[Symbol.iterator](): Iterator<Filter> {
    for (const child of this.children) yield* child;
  }

  /** @internal */
  evaluate(state: ParseState): Outcome {
    const outcomes = this.children.map((child) => child.evaluate(state));
    return {
      q:
        outcomes.length === 0
          ? NO_CONDITION
          : group(
              this.operator,
              outcomes.map(({ q }) => q),
            ),
      provided: outcomes.some(({ provided }) => provided),
      narrows: outcomes.some(({ narrows }) => narrows),
      missing: outcomes.flatMap(({ missing }) => missing),
    };
  }
}

export function asTree(filters: Filters): FilterNode {
  if (isFilterNode(filters)) return filters;
  if (isList(filters)) return new FilterTree('and', filters);
  throw new ConfigurationError(
    `Expected a filter, a tree or an array of filters, but got ${String(filters)}. For none, use [].`,
  );
}
