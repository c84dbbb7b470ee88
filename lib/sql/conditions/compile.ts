import { memo } from '../../common/memo.js';
import type { Condition, Q } from '../../q/q.js';
import type { Hop } from '../paths.js';
import { Related, type Row } from '../row.js';
import { conditionOn, holdsForNull } from './condition.js';
import { type LookupPlan, planLookup } from './lookup-plan.js';
import { all, any, complement, type Predicate, predicate, toSql } from './predicate.js';

/** The related row that each to-many path stands for at some point of a tree. `null` is the lack of any. */
export type Bindings = ReadonlyMap<string, Row | null>;

/** A facet's own conditions drop out, and those beside them are about the related rows that it is counted by. */
export interface Facet {
  readonly name: string;
  readonly bindings: Bindings;
}

const NONE: Bindings = new Map();

export function mentionsFacet(q: Q, name: string, acrossScopes: boolean): boolean {
  if (q.kind === 'condition') return false;
  return (
    q.facet === name ||
    ((acrossScopes || q.kind === 'and') && q.children.some((child) => mentionsFacet(child, name, acrossScopes)))
  );
}

/**
 * Turns a tree into SQL that holds for a row if some row of its LEFT JOINs satisfies the whole tree, without making
 * those joins. Each EXISTS goes around just the conditions that share its relation.
 */
class Compiler {
  private readonly plans = new Map<Condition, LookupPlan>();
  private subqueries = 0;

  constructor(
    private readonly root: Row,
    private readonly facet: Facet | undefined,
  ) {}

  /** Compiles a tree that starts afresh from the root row. */
  scope(q: Q): Predicate {
    return this.node(q, this.facet && mentionsFacet(q, this.facet.name, false) ? this.facet.bindings : NONE);
  }

  private node(q: Q, bound: Bindings): Predicate {
    switch (q.kind) {
      case 'condition':
        return this.conjunction([q], bound);
      case 'and':
        return this.conjunction(this.conjuncts(q), bound);
      case 'or':
        return any(q.children.map((child) => this.node(child, bound)));
      case 'separately':
        return all(q.children.map((child) => this.scope(child)));
      case 'not':
        return complement(this.scope({ kind: 'and', children: q.children }));
    }
  }

  private conjuncts(q: Q): Q[] {
    if (q.kind !== 'and') return [q];
    return q.facet !== undefined && q.facet === this.facet?.name
      ? []
      : q.children.flatMap((child) => this.conjuncts(child));
  }

  /** `host` is the subquery whose whole condition this is, if there is one. */
  private conjunction(members: readonly Q[], bound: Bindings, host?: Related): Predicate {
    const results: Predicate[] = [];
    let clusters: { members: Q[]; paths: Map<string, readonly Hop[]> }[] = [];
    for (const member of members) {
      const paths = new Map(this.unbound(member, bound).map((hops) => [hops.at(-1)!.key, hops]));
      if (paths.size === 0) {
        results.push(member.kind === 'condition' ? this.leaf(member, bound) : this.node(member, bound));
        continue;
      }
      const joined = clusters.filter((cluster) => [...paths.keys()].some((key) => cluster.paths.has(key)));
      clusters = clusters.filter((cluster) => !joined.includes(cluster));
      clusters.push({
        members: [...joined.flatMap((cluster) => cluster.members), member],
        paths: new Map([...joined.flatMap((cluster) => [...cluster.paths]), ...paths]),
      });
    }
    for (const {
      members: [first, ...others],
      paths,
    } of clusters) {
      if (others.length === 0 && first!.kind !== 'condition') {
        results.push(this.node(first!, bound));
        continue;
      }
      const together = [first!, ...others];
      const uses = (key: string): number =>
        together.filter((member) => this.unbound(member, bound).some((hops) => hops.at(-1)!.key === key)).length;
      const [, shared] = [...paths].reduce((best, path) => (uses(path[0]) > uses(best[0]) ? path : best));
      results.push(this.exists(shared, together, bound, clusters.length === 1 ? host : undefined));
    }
    return all(results);
  }

  /** For each condition, the hops up to the first to-many relation that no row is chosen for yet. */
  private unbound(q: Q, bound: Bindings): (readonly Hop[])[] {
    if (q.kind === 'and' || q.kind === 'or') return q.children.flatMap((child) => this.unbound(child, bound));
    if (q.kind !== 'condition') return [];
    const { hops } = this.plan(q).path;
    const index = hops.findIndex(({ many, key }) => many && !bound.get(key));
    return index < 0 || bound.has(hops[index]!.key) ? [] : [hops.slice(0, index + 1)];
  }

  private exists(hops: readonly Hop[], members: readonly Q[], bound: Bindings, host: Related | undefined): Predicate {
    const { relation, key } = hops.at(-1)!;
    const parent = this.rowAt(hops.slice(0, -1), bound)!;
    const { dialect } = parent.statement;
    const some = (test: (related: Related) => Predicate): Predicate => {
      const related = new Related(parent.statement, relation);
      const joinable = this.subqueries++ < dialect.semiJoins;
      const inner = test(related);
      if (!inner) return false;
      const sql = `EXISTS (${related.select('1', [...related.under(parent), ...(inner === true ? [] : [toSql(inner)])])})`;
      return predicate(joinable ? sql : dialect.unjoined(sql), false);
    };
    const withRow = (related: Related): Predicate =>
      this.conjunction(members, new Map(bound).set(key, related.row), related);
    // A LEFT JOIN gives a parent with no related rows one row of NULLs.
    const withoutRow = this.conjunction(members, new Map(bound).set(key, null));
    if (host && withoutRow === false && !dialect.plansNestedExists && this.subqueries < dialect.semiJoins) {
      this.subqueries++;
      const related = new Related(parent.statement, relation);
      const inner = withRow(related);
      host.absorb(related, parent);
      return inner;
    }
    return any([some(withRow), withoutRow && all([complement(some(() => true)), withoutRow])]);
  }

  private leaf(condition: Condition, bound: Bindings): Predicate {
    const plan = this.plan(condition);
    const row = this.rowAt(plan.path.hops, bound);
    const attempt = (): Predicate => (row ? conditionOn(row, plan, condition) : holdsForNull(plan, condition));
    return this.root.statement.errors.attempt(attempt, condition.source ?? condition.path) ?? false;
  }

  private rowAt(hops: readonly Hop[], bound: Bindings): Row | null {
    return hops.reduce(
      (row: Row | null, { relation, many, key }) => row && (many ? (bound.get(key) ?? null) : row.join(relation)),
      this.root,
    );
  }

  private plan(condition: Condition): LookupPlan {
    const { metadata, statement } = this.root;
    return memo(this.plans, condition, () => planLookup(metadata, condition.path, condition.lookup, statement.options));
  }
}

/** Throws a `ValidationError`, keyed by source, if columns refuse some of the values. */
export function compile(root: Row, q: Q, facet?: Facet): Predicate {
  const result = new Compiler(root, facet).scope(q);
  root.statement.errors.throwIfAny();
  return result;
}
