import { ErrorBag } from '../../common/error-bag.js';
import { blamingApp, type Errors, isValidationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { type Condition, conditionsIn, isFromClient, isQ, isVisibleTest, parameterOf, type Q } from '../../q/q.js';
import { codecOf } from '../columns/codec.js';
import { type FieldCondition, type Hop, keyColumns, type Path } from '../model/paths.js';
import type { Column, Relation } from '../typeorm/builder.js';
import { eachHolds, ITEMS_PER_SUBQUERY, ITEMS_WITH_EXISTS, itemsOf, lookupOfItems } from './all-lookup.js';
import { conditionOn, holdsForNull } from './condition.js';
import { type Expression, expressionOf } from './expressions.js';
import { hiddenFieldError, readsHidden } from './hidden-fields.js';
import { inChunks } from './keys.js';
import { all, any, complement, type Predicate, predicate, toSql } from './predicate.js';
import { resolveCondition, type ResolvedLookup } from './resolve-lookup.js';
import { joinColumnsOf, RelatedQuery, type Row } from './row.js';
import type { Rule } from './statement.js';

/**
 * For each to-many path, the related row that an enclosing EXISTS has introduced. `null` means that there is no related
 * row.
 */
type RowsByPath = ReadonlyMap<string, Row | null>;

/**
 * The facet being counted. Its own conditions are left out. Conditions that are ANDed with them test the rows that it
 * groups by.
 */
interface Facet {
  readonly name: string;
  readonly rows: RowsByPath;
}

export interface CompileOptions {
  readonly facet?: Facet;
  /** The query goes through all rows that match, as a count does, and does not stop at the first few. */
  readonly readsAllRows?: boolean;
}

const NO_ROWS: RowsByPath = new Map();

/** Whether the tree has the facet's conditions. Unless `underAnyOperator` is set, it looks only under ANDs. */
export function mentionsFacet(q: Q, name: string, underAnyOperator: boolean): boolean {
  if (q.kind === 'condition') return false;
  return (
    q.facet === name ||
    ((underAnyOperator || q.kind === 'and') && q.children.some((child) => mentionsFacet(child, name, underAnyOperator)))
  );
}

/**
 * Turns a tree into SQL. A row matches if, with all the tree's relations LEFT JOINed, some joined row would satisfy the
 * whole tree. To-many joins would repeat rows, so each becomes an EXISTS around just the conditions that use its
 * relation.
 *
 * On albums, `Q({ title: 'A', tracks__name: 'B', tracks__bytes__gt: 9 })` gives one EXISTS, so one track must pass both
 * tests:
 *
 *   title = 'A' AND EXISTS (SELECT 1 FROM track t WHERE t.albumId = album.id AND t.name = 'B' AND t.bytes > 9)
 *
 * `Q({ tracks__composer: null })` would also hold for the row of NULLs that a LEFT JOIN gives an album with no tracks:
 *
 *   EXISTS (SELECT 1 FROM track t WHERE … AND t.composer IS NULL) OR NOT EXISTS (SELECT 1 FROM track t WHERE …)
 *
 * The children of `not` and `separately` start again from the root row, and so get subqueries of their own.
 *
 * A client's conditions start from `root`, whose joins leave hidden rows out. The app's start from `appRoot`, whose
 * joins do not.
 */
class Compiler {
  private readonly lookups = new Map<Condition, ResolvedLookup>();
  /** Why columns refuse the values of some conditions. */
  readonly refusals = new Map<Condition, Errors>();
  private readonly facet: Facet | undefined;
  private readonly readsAllRows: boolean;
  private readonly appRoot: Row;
  private readonly shared = new Map<Row, Row>();
  private subqueries = 0;
  /** How many subqueries that run once for each row enclose the part being written. */
  private existsDepth = 0;

  constructor(
    private readonly root: Row,
    { facet, readsAllRows = false }: CompileOptions,
  ) {
    this.facet = facet;
    this.readsAllRows = readsAllRows;
    const { statement } = root;
    const { unrestricted } = statement.visibility;
    this.appRoot =
      unrestricted === statement.visibility ? root : root.within(statement.with({ visibility: unrestricted }));
  }

  /** Compiles a tree that shares no related row with the conditions around it. */
  fromRoot(q: Q): Predicate {
    return this.node(q, this.facet && mentionsFacet(q, this.facet.name, false) ? this.facet.rows : NO_ROWS);
  }

  private node(q: Q, rows: RowsByPath): Predicate {
    switch (q.kind) {
      case 'condition':
        return this.conjunction([q], rows);
      case 'and':
        return this.conjunction(this.conjuncts(q), rows);
      case 'or':
        return any(q.children.map((child) => this.node(child, rows)));
      case 'separately':
        return all(q.children.map((child) => this.fromRoot(child)));
      case 'not':
        return complement(this.fromRoot({ kind: 'and', children: q.children }));
    }
  }

  private conjuncts(q: Q): Q[] {
    if (q.kind !== 'and') return [q];
    return q.facet !== undefined && q.facet === this.facet?.name
      ? []
      : q.children.flatMap((child) => this.conjuncts(child));
  }

  /**
   * Compiles an AND. Members that use the same to-many relation form a cluster, and each cluster gets one EXISTS, on
   * the relation that most of its members use. Inside that EXISTS this runs again, for the relations that remain. So
   * `tracks.name AND title AND tracks.genres.name` is `title AND EXISTS track (name AND EXISTS genre (name))`.
   *
   * `outer` is the subquery whose whole condition this is, if there is one.
   */
  private conjunction(members: readonly Q[], rows: RowsByPath, outer?: RelatedQuery): Predicate {
    const results: Predicate[] = [];
    let clusters: { members: Q[]; paths: Map<string, readonly Hop[]> }[] = [];
    for (const member of members) {
      const paths = new Map(this.uncovered(member, rows).map((hops) => [hops.at(-1)!.key, hops]));
      if (paths.size === 0) {
        results.push(member.kind === 'condition' ? this.leaf(member, rows) : this.node(member, rows));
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
        results.push(this.node(first!, rows));
        continue;
      }
      const together = [first!, ...others];
      const uses = (key: string): number =>
        together.filter((member) => this.uncovered(member, rows).some((hops) => hops.at(-1)!.key === key)).length;
      const [, shared] = [...paths].reduce((best, path) => (uses(path[0]) > uses(best[0]) ? path : best));
      results.push(this.exists(shared, together, rows, clusters.length === 1 ? outer : undefined));
    }
    return all(results);
  }

  /** For each condition, its hops up to the first to-many relation that no enclosing EXISTS covers. */
  private uncovered(q: Q, rows: RowsByPath): (readonly Hop[])[] {
    if (q.kind === 'and' || q.kind === 'or') return q.children.flatMap((child) => this.uncovered(child, rows));
    if (q.kind !== 'condition') return [];
    const hops = this.sharedHops(q);
    const index = hops.findIndex(({ many, key }) => many && !rows.get(key));
    return index < 0 || rows.has(hops[index]!.key) ? [] : [hops.slice(0, index + 1)];
  }

  /**
   * Tests that one row of the last hop's relation satisfies all `members`. It is an EXISTS, an IN or a join into
   * `outer`, whichever the database runs fastest.
   */
  private exists(
    hops: readonly Hop[],
    members: readonly Q[],
    rows: RowsByPath,
    outer: RelatedQuery | undefined,
  ): Predicate {
    const { relation, key } = hops.at(-1)!;
    const parent = this.rowAt(hops.slice(0, -1), rows, !members.some((member) => this.appUses(member, key)))!;
    const { dialect } = parent.statement;
    const some = (test: (related: RelatedQuery) => Predicate): Predicate => {
      const related = new RelatedQuery(parent.statement, relation);
      const joinable = this.subqueries++ < dialect.mostSemiJoins;
      this.existsDepth++;
      const inner = test(related);
      this.existsDepth--;
      if (!inner) return false;
      const sql = `EXISTS (${related.select('1', [...related.under(parent), ...(inner === true ? [] : [toSql(inner)])])})`;
      return predicate(joinable ? sql : dialect.withoutSemiJoin(sql), false);
    };
    const withRow = (related: RelatedQuery): Predicate =>
      this.conjunction(members, new Map(rows).set(key, related.row), related);
    // A LEFT JOIN gives a parent with no related rows one row of NULLs.
    const withoutRow = this.conjunction(members, new Map(rows).set(key, null));
    if (outer && withoutRow === false && !dialect.plansNestedExists && this.subqueries < dialect.mostSemiJoins) {
      this.subqueries++;
      const related = new RelatedQuery(parent.statement, relation);
      const inner = withRow(related);
      outer.innerJoin(related, parent);
      return inner;
    }
    const isSetQuicker = this.readsAllRows && dialect.runsExistsRowByRow && this.existsDepth === 0;
    const asSet = isSetQuicker && hasPlainKey(relation) && members.every((member) => this.staysWithin(member, key));
    return any([
      asSet ? amongParents(parent, relation, withRow) : some(withRow),
      withoutRow && all([complement(some(() => true)), withoutRow]),
    ]);
  }

  /** Whether every condition is about the related row under `key`, and none about a row outside it. */
  private staysWithin(q: Q, key: string): boolean {
    if (q.kind === 'and' || q.kind === 'or') return q.children.every((child) => this.staysWithin(child, key));
    return q.kind === 'condition' && this.sharedHops(q).some((hop) => hop.key === key);
  }

  /** Whether a condition of the app's is about the related row under `key`. */
  private appUses(q: Q, key: string): boolean {
    if (q.kind === 'and' || q.kind === 'or') return q.children.some((child) => this.appUses(child, key));
    return q.kind === 'condition' && !isFromClient(q) && this.sharedHops(q).some((hop) => hop.key === key);
  }

  /** The hops on which a condition must use the same related row as its neighbours. The lookup `all` has none. */
  private sharedHops(condition: Condition): readonly Hop[] {
    const { path, operator } = this.resolve(condition);
    return operator === 'all' ? [] : path.hops;
  }

  private leaf(condition: Condition, rows: RowsByPath): Predicate {
    const resolved = this.resolve(condition);
    if (resolved.operator === 'all') return this.orRefused(condition, () => this.hasEach(condition));
    const { hops } = resolved.path;
    const row = this.rowAt(hops, rows, isFromClient(condition));
    if (isVisibleTest(condition)) return row !== null && isReadable(row, resolved.path);
    if (!row) return this.orRefused(condition, () => holdsForNull(resolved, condition));
    const test = this.testOn(row, condition);
    if (resolved.operator !== 'ne') return test;
    // A hidden row is all NULLs to a client's condition (see `seenFrom`), and `ne` must not match it.
    const toMany = hops.slice(0, hops.findLastIndex(({ many }) => many) + 1);
    return all([toMany.length === 0 || this.rowAt(toMany, rows, isFromClient(condition))!.isPresent, test]);
  }

  private testOn(row: Row, condition: Condition): Predicate {
    const resolved = this.resolve(condition);
    return this.orRefused(condition, () => {
      const { is } = resolved.path;
      // The bare condition can use an index, which a CASE around it cannot.
      if (is && resolved.operator === 'exact' && typeof condition.value === 'boolean') {
        const test = holdsFor(row, is);
        return condition.value ? test : complement(test);
      }
      const [{ statement }, value] = [row, valueOn(row, resolved.path)];
      return statement.bindValuesOf(condition, () => conditionOn(statement, value, resolved, condition));
    });
  }

  /** Runs `write`. If that refuses the condition's value, records the errors so that all are reported together. */
  private orRefused(condition: Condition, write: () => Predicate): Predicate {
    try {
      return write();
    } catch (error) {
      if (!isValidationError(error)) throw error;
      this.refusals.set(condition, error.errors);
      return false;
    }
  }

  /** Compiles the lookup `all`. */
  private hasEach(condition: Condition): Predicate {
    const resolved = lookupOfItems(this.resolve(condition));
    const items = itemsOf(condition);
    for (const item of items) this.lookups.set(item, resolved);
    const { hops } = resolved.path;
    const first = hops.findIndex(({ many }) => many);
    const parent = this.rowAt(hops.slice(0, first), NO_ROWS, isFromClient(condition))!;
    const tests = [
      ...items.slice(0, ITEMS_WITH_EXISTS).map((item) => this.node(item, NO_ROWS)),
      ...Array.from(inChunks(items.slice(ITEMS_WITH_EXISTS), ITEMS_PER_SUBQUERY), (chunk) =>
        eachHolds(parent, hops.slice(first), (row) => chunk.map((item) => this.testOn(row, item))),
      ),
    ];
    const errors = new ErrorBag();
    for (const item of items) errors.merge(this.refusals.get(item) ?? {});
    errors.throwIfAny();
    return all(tests);
  }

  private rowAt(hops: readonly Hop[], rows: RowsByPath, forClient: boolean): Row | null {
    return hops.reduce(
      (row: Row | null, { relation, many, key }) => {
        if (!row || !many) return row?.join(relation) ?? null;
        const child = rows.get(key);
        return child ? this.seenFrom(row, relation, child) : null;
      },
      forClient ? this.root : this.appRoot,
    );
  }

  /**
   * When an app's condition and a client's share an EXISTS, that subquery must include hidden rows for the app's sake.
   * The client's condition then reads the row through `CASE WHEN <readable> THEN column END`, so that a hidden row, or
   * the child of one, is all NULLs to it.
   */
  private seenFrom(parent: Row, relation: Relation, child: Row): Row {
    const { statement } = parent;
    if (child.statement === statement) return child;
    return memo(this.shared, child, () => {
      const row = child.within(statement);
      if (statement === this.appRoot.statement) return row;
      const reached =
        !parent.optional || predicate(`${parent.column(joinColumnsOf(relation).near[0]![0])} IS NOT NULL`);
      return row.onlyIf(all([reached, passesRules(child, statement.visibility.rulesOf(child.metadata))]));
    });
  }

  private resolve(condition: Condition): ResolvedLookup {
    const {
      metadata,
      statement: { options, visibility },
    } = this.root;
    return memo(this.lookups, condition, () => {
      const resolved = resolveCondition(metadata, condition, options);
      const parameter = visibility.hasFieldRules ? parameterOf(condition) : undefined;
      if (parameter !== undefined && readsHidden(visibility, metadata, resolved.path)) {
        throw hiddenFieldError(parameter);
      }
      return resolved;
    });
  }
}

function hasPlainKey(relation: Relation): boolean {
  const { near } = joinColumnsOf(relation);
  return near.length === 1 && near[0]!.every((column) => codecOf(column).isExact);
}

/** The same test as an EXISTS, by a subquery that finds the keys of all matching parents at once. */
function amongParents(parent: Row, relation: Relation, test: (related: RelatedQuery) => Predicate): Predicate {
  const related = new RelatedQuery(parent.statement, relation);
  const inner = test(related);
  const [[column, key]] = related.link as [[Column, string]];
  return inner && predicate(`${parent.column(column)} IN (${related.select(key, [toSql(inner)])})`);
}

/** Throws a `ValidationError`, keyed by source, if columns refuse some of the values. */
export function compile(root: Row, q: Q, options: CompileOptions = {}): Predicate {
  const compiler = new Compiler(root, options);
  const result = compiler.fromRoot(q);
  const errors = new ErrorBag();
  for (const condition of compiler.refusals.size > 0 ? conditionsIn(q) : []) {
    errors.merge(compiler.refusals.get(condition) ?? {}, condition.source ?? condition.path);
  }
  errors.throwIfAny();
  return result;
}

/** Whether a row meets the condition of a computed field or a measure. */
export function holdsFor(row: Row, own: FieldCondition): Predicate {
  const { statement } = row;
  const q = statement.visibility.conditionsOf(own);
  if (statement.slots) statement.slots.isReusable = false;
  const settings = { options: { ...statement.options, computed: own.options.computed } };
  return blamingApp(isQ(own.given) ? undefined : own.name, () => compile(row.within(statement.with(settings)), q));
}

/** The value at the end of a path, read from the row that its hops lead to. */
export function valueOn(row: Row, path: Path): Expression {
  return expressionOf(row, path, holdsFor);
}

/** Whether a row passes each rule. A rule's paths see every row that is not soft-deleted. */
export function passesRules(row: Row, rules: readonly Rule[]): Predicate {
  const { statement, metadata } = row;
  const tests = rules.map((rule) => {
    if ('keys' in rule) {
      const key = keyColumns(metadata).map((column) => row.column(column));
      return predicate(`(${key.join(', ')}) IN (${statement.embed(rule.keys)})`);
    }
    const { q, options, subclass } = rule;
    const settings = { options, visibility: statement.visibility.unrestricted, withDeleted: false };
    const test = blamingApp(rule.name, () => compile(row.within(statement.with(settings), subclass), q));
    if (!subclass) return test;
    const kind = row.column(metadata.discriminatorColumn!);
    return any([predicate(`${kind} <> ${statement.bind(subclass.discriminatorValue)}`), test]);
  });
  return all(tests);
}

/** The test of `visible()`, given the row that the path's hops lead to. */
function isReadable(row: Row, { relation, column }: Path): Predicate {
  const owned = relation!.isWithJoinColumn;
  const related = owned ? row.join(relation!) : row;
  const exists = predicate(`${related.column(owned ? column!.referencedColumn! : column!)} IS NOT NULL`, false);
  return all([exists, passesRules(related, row.statement.visibility.rulesOf(related.metadata))]);
}
