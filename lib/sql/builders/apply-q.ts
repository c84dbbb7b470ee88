import type { ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import type { Awaitable } from '../../common/types.js';
import { conditionsIn, isEmpty, isQ, isVisibleTest, parameterOf, type Q } from '../../q/q.js';
import { compile, type CompileOptions } from '../compiler/compile.js';
import { type Predicate, toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { type Shape, shapeNamed } from '../compiler/slots.js';
import { type Need, Statement, type StatementSettings, type Visibility } from '../compiler/statement.js';
import { dialectOf } from '../dialects/index.js';
import type { SqlOptions } from '../options.js';
import { cloneWithPlan, type Plan, planOf, type PlanStep, withStep } from '../plans/plan.js';
import { shapeOfTree } from '../plans/shapes.js';
import { type Builder, checkParameters, dataSourceOf, entityOf, runnerOf } from '../typeorm/builder.js';
import { clauseOrigins, narrow, rewriteClauses } from '../typeorm/clauses.js';
import { withRelationsJoined } from '../typeorm/joins.js';
import { BUILDER_HOOKS, type BuilderHooks, Note } from '../typeorm/notes.js';
import { ownFieldRules } from '../visibility/client-paths.js';
import { isEntity, needsOfQ } from '../visibility/needs.js';
import { DRY_RUN, EVERY_ROW } from '../visibility/visibility.js';
import { includesDeleted } from './create.js';

/** What a builder knows of the request that it serves. */
export interface BuilderContext {
  readonly options: SqlOptions;
  readonly visibility?: Visibility;
  /** The connection that the app gave for this request, if it gave one. */
  runner?(builder: Builder): QueryRunner | undefined;
}

/** The conditions that a clause was made from, and how. */
export interface AppliedQ {
  readonly q: Q;
  readonly options: SqlOptions;
  readonly withDeleted: boolean;
  /** The visibility that its SQL obeys. It has none until the rules of the entities in `q` are loaded. */
  readonly visibility?: Visibility;
  /** Its SQL is `1 = 0` until its rules are loaded, so it must not run yet. */
  readonly blocked?: boolean;
}

const CONTEXT = new Note<BuilderContext>('binding');
const CONTEXT_OF_OPTIONS = Symbol.for('filternaut.binding');

export const visibilityOf = (builder: Builder): Visibility | undefined => CONTEXT.of(builder)?.visibility;
const appliedIn = (builder: Builder): AppliedQ[] => clauseOrigins(builder) as AppliedQ[];

/** A step of a plan that applies a tree, or that compiles the trees before it again. */
interface TreeStep extends PlanStep {
  readonly applied?: AppliedQ;
  readonly recompiles?: true;
}

/** The trees that a plan applies, if it has no other step. */
export function treesIn({ steps }: Plan): AppliedQ[] | undefined {
  const trees = (steps as TreeStep[]).filter(({ recompiles }) => !recompiles).map(({ applied }) => applied);
  return trees.every((tree) => tree !== undefined) ? trees : undefined;
}

const HOOKS: BuilderHooks = {
  async beforeRun(builder) {
    const runner = runnerOf(builder) ? undefined : CONTEXT.of(builder)?.runner?.(builder);
    const ready = await loadRulesAndRecompile(builder);
    return runner ? ready.clone().setQueryRunner(runner).cache(false) : ready;
  },
  beforeRender(builder) {
    if (!appliedIn(builder).some(({ blocked }) => blocked)) return;
    throw new ConfigurationError(
      "This query builder has conditions that depend on the caller's policies, which are not loaded yet. Pass it through filterQueryset() or @Filtered() first, or give applyQ the request's optionsOf(request) and run the builder with one of its async methods.",
    );
  },
};

/** A clone that serves a request. `applyQ` on it, and on its clones, then uses the context's options and visibility. */
export function withContext(builder: Builder, context: BuilderContext): Builder {
  return BUILDER_HOOKS.set(CONTEXT.set(cloneWithPlan(builder), context), HOOKS);
}

/** Attaches a context to `options`. `applyQ` then gives that context to any builder that it gets with them. */
export function optionsWithContext(options: SqlOptions, context: BuilderContext): SqlOptions {
  return Object.defineProperty(options, CONTEXT_OF_OPTIONS, { value: context });
}

/** Writes the SQL of applied conditions, and adds to `builder` the joins and parameters that it needs. */
export function compileOn(
  builder: Builder,
  { q, options, withDeleted }: AppliedQ,
  { visibility, slots }: Pick<StatementSettings, 'visibility' | 'slots'>,
  purpose?: CompileOptions,
): Predicate {
  return compile(Row.of(builder, Statement.on(builder, { options, withDeleted, visibility, slots })), q, purpose);
}

/** A builder with the same rows, for a query that goes through them all. Some databases need other SQL for that. */
export function forAllRows(builder: Builder, { slots }: StatementSettings): Builder {
  if (!dialectOf(dataSourceOf(builder)).runsExistsRowByRow) return builder;
  const rewritten = builder.clone();
  rewriteClauses(rewritten, (origin) => {
    const applied = origin as AppliedQ;
    if (applied.blocked) return undefined;
    const settings = { visibility: applied.visibility ?? EVERY_ROW, slots };
    return { sql: toSql(compileOn(rewritten, applied, settings, { readsAllRows: true })), origin };
  });
  return rewritten;
}

function needsOf(builder: Builder, { q, options }: AppliedQ, visibility: Visibility | undefined): Need[] {
  const entity = entityOf(builder);
  const own = ownFieldRules(visibility, entity).filter(() =>
    conditionsIn(q).some((found) => parameterOf(found) !== undefined),
  );
  return [...own, ...needsOfQ(entity, q, options)];
}

function waitingAmong(builder: Builder, all: readonly AppliedQ[], visibility: Visibility): AppliedQ[] {
  return all.filter(
    (applied) =>
      applied.blocked === true ||
      (applied.visibility !== visibility &&
        visibility !== EVERY_ROW &&
        needsOf(builder, applied, visibility).length > 0),
  );
}

function notRecompiledIn(builder: Builder, visibility: Visibility): AppliedQ[] {
  const steps: readonly TreeStep[] | undefined = planOf(builder)?.steps;
  if (!steps) return appliedIn(builder);
  let trees: AppliedQ[] = [];
  for (const step of steps) {
    if (step.applied) trees.push(step.applied);
    else if (step.recompiles && step.visibility === visibility) trees = [];
  }
  return trees;
}

/**
 * Gives each tree on the builder its final SQL. `applyQ` is synchronous, but an entity's rules may be async.
 *
 * Say a client sends `album__title=x`, and albums have a policy that is not loaded yet. `applyQ` adds `1 = 0`, and
 * keeps the tree with that clause. This function loads the policy, and replaces the clause with a test of the title on
 * a join that leaves hidden albums out.
 */
export function loadRulesAndRecompile(builder: Builder): Awaitable<Builder> {
  const visibility = visibilityOf(builder);
  const waiting = visibility ? waitingAmong(builder, notRecompiledIn(builder, visibility), visibility) : [];
  if (!visibility || waiting.length === 0) return builder;
  const apply: PlanStep['apply'] = (clone, slots) => {
    const stale = waitingAmong(clone, appliedIn(clone), visibility);
    rewriteClauses(clone, (origin) => {
      const applied = origin as AppliedQ;
      if (!stale.includes(applied)) return undefined;
      const sql = toSql(compileOn(clone, applied, { visibility, slots }));
      return { sql, origin: { ...applied, visibility, blocked: false } };
    });
    return clone;
  };
  const needs = waiting.flatMap((applied) => needsOf(builder, applied, visibility));
  return visibility
    .load(needs, { crossed: true })
    .then(() => withStep(builder, { recompiles: true, visibility, apply }, () => shapeNamed('recompile')));
}

/**
 * Returns a clone of `builder` that keeps only the rows that match `q`. All that the builder had still holds, and no
 * row is repeated. A value that its column cannot take throws a `ValidationError`, keyed by its source.
 * On a builder from `getQueryset`, or one given to a backend, the options are by default the route's.
 * Conditions from `parse` see only the related rows that the caller may read, and those from `Q()` see every row.
 *
 * @example
 * ```ts
 * const rock = await applyQ(tracks.createQueryBuilder('track'), Q({ genre__name: 'Rock' })).getMany();
 * ```
 */
export function applyQ<T extends ObjectLiteral>(
  builder: SelectQueryBuilder<T>,
  q: Q,
  options?: SqlOptions,
): SelectQueryBuilder<T> {
  if (!isQ(q)) throw new ConfigurationError('applyQ takes a Q, such as Q({ id: 1 }) or filters.parse(data).Q.');
  checkParameters(builder);
  const own = CONTEXT.of(builder);
  const context = own ?? (options as Record<symbol, BuilderContext | undefined> | undefined)?.[CONTEXT_OF_OPTIONS];
  const visibility = context?.visibility;
  const tree = { q, options: options ?? own?.options ?? {}, withDeleted: includesDeleted(builder) };
  const mayWait = visibility !== EVERY_ROW && (visibility ?? tree.options.computed) !== undefined;
  const needs = mayWait ? needsOf(builder, tree, visibility) : [];
  const ready = visibility !== undefined && needs.every((need) => visibility.hasLoaded(need));
  const blocked =
    !ready && (visibility?.hasPolicies === true || !needs.every(isEntity) || conditionsIn(q).some(isVisibleTest));
  const applied = Object.assign(tree, { blocked, visibility: ready ? visibility : undefined });

  const joined = withRelationsJoined(builder);
  const start = !own && (context ?? blocked) ? withContext(joined, context ?? { options: {} }) : joined;
  if (isEmpty(q)) return start.clone() as SelectQueryBuilder<T>;
  const apply: PlanStep['apply'] = (narrowed, slots) => {
    // Conditions that are not ready are compiled too, so that a bad value is refused here and now.
    const settings = { visibility: applied.visibility ?? (blocked ? DRY_RUN : EVERY_ROW), slots };
    const result = compileOn(blocked ? narrowed.clone() : narrowed, applied, settings);
    narrow(narrowed, toSql(!blocked && result), applied);
    return narrowed;
  };
  const describe = (): Shape | undefined => {
    const shape = shapeOfTree(entityOf(builder), q, tree.options);
    return shape && { ...shape, text: `where ${tree.withDeleted} ${blocked} ${shape.text}` };
  };
  return withStep(
    start,
    { applied, narrows: true, visibility: applied.visibility, apply },
    describe,
  ) as SelectQueryBuilder<T>;
}
