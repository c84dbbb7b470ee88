import type { EntityMetadata, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { conditionsIn, isEmpty, isQ, isVisibleTest, type Q } from '../../q/q.js';
import { compile, type Facet } from '../compiler/compile.js';
import { type Predicate, toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { Statement, type Visibility } from '../compiler/statement.js';
import type { SqlOptions } from '../options.js';
import { type Builder, checkParameters, entityOf, runnerOf } from '../typeorm/builder.js';
import { clauseOrigins, narrow, rewriteClauses } from '../typeorm/clauses.js';
import { reachOfQ } from '../visibility/reach.js';
import { EVERY_ROW } from '../visibility/visibility.js';
import { includesDeleted } from './create.js';
import { annotatable, INTERCEPT, type Interceptor, Note } from './notes.js';

/** What a builder knows of the request that it serves. */
export interface Binding {
  readonly options: SqlOptions;
  readonly visibility?: Visibility;
  /** The connection that the app gave for this request, if it gave one. */
  runner?(builder: Builder): QueryRunner | undefined;
}

/** The conditions that a clause was made from, and how. */
export interface Applied {
  readonly q: Q;
  readonly options: SqlOptions;
  readonly withDeleted: boolean;
  /** The visibility that its SQL obeys. It has none until the rules that it reaches are loaded. */
  readonly visibility?: Visibility;
  /** Its SQL is a stand-in that matches nothing, so it must not run. */
  readonly blocked?: boolean;
}

const BINDING = new Note<Binding>('binding');
const BINDING_OF_OPTIONS = Symbol.for('filternaut.binding');

export const visibilityOf = (builder: Builder): Visibility | undefined => BINDING.of(builder)?.visibility;
const appliedIn = (builder: Builder): Applied[] => clauseOrigins(builder) as Applied[];

const INTERCEPTOR: Interceptor = {
  async beforeRun(builder) {
    const runner = runnerOf(builder) ? undefined : BINDING.of(builder)?.runner?.(builder);
    const ready = await settle(builder);
    return runner ? ready.clone().setQueryRunner(runner).cache(false) : ready;
  },
  beforeRender(builder) {
    if (!appliedIn(builder).some(({ blocked }) => blocked)) return;
    throw new ConfigurationError(
      "This query builder has conditions that depend on the caller's policies, which are not loaded yet. Pass it through filterQueryset() or @Filtered() first, or give applyQ the request's optionsOf(request) and run the builder with one of its async methods.",
    );
  },
};

/** A clone that serves a request. `applyQ` on it, and on its clones, then uses the binding. */
export function withBinding(builder: Builder, binding: Binding): Builder {
  return INTERCEPT.set(BINDING.set(annotatable(builder), binding), INTERCEPTOR);
}

/** Makes `applyQ` bind any builder that it is given with these options. */
export function carryingBinding(options: SqlOptions, binding: Binding): SqlOptions {
  return Object.defineProperty(options, BINDING_OF_OPTIONS, { value: binding });
}

/** Writes the SQL of applied conditions, and adds to `builder` the joins and parameters that it needs. */
export function compileOn(builder: Builder, applied: Applied, visibility: Visibility, facet?: Facet): Predicate {
  return compile(Row.of(builder, Statement.on(builder, { ...applied, visibility })), applied.q, facet);
}

const reachOf = (builder: Builder, { q, options }: Applied): EntityMetadata[] =>
  reachOfQ(entityOf(builder), q, options);

/**
 * `applyQ` cannot wait, and an entity's rules may be async. So conditions that reach an entity whose rules are not
 * loaded get their final SQL here, before the builder runs.
 */
export async function settle(builder: Builder): Promise<Builder> {
  const visibility = visibilityOf(builder);
  if (!visibility) return builder;
  const waiting = appliedIn(builder).filter(
    (applied) =>
      applied.blocked === true ||
      (applied.visibility !== visibility && visibility !== EVERY_ROW && reachOf(builder, applied).length > 0),
  );
  if (waiting.length === 0) return builder;
  await visibility.load(
    waiting.flatMap((applied) => reachOf(builder, applied)),
    { crossed: true },
  );
  const settled = builder.clone();
  rewriteClauses(settled, (origin) => {
    const applied = origin as Applied;
    if (!waiting.includes(applied)) return undefined;
    return { sql: toSql(compileOn(settled, applied, visibility)), origin: { ...applied, visibility, blocked: false } };
  });
  return settled;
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
  const own = BINDING.of(builder);
  const binding = own ?? (options as Record<symbol, Binding | undefined> | undefined)?.[BINDING_OF_OPTIONS];
  const visibility = binding?.visibility;
  const applied = { q, options: options ?? own?.options ?? {}, withDeleted: includesDeleted(builder) };
  const isLoaded = (entity: EntityMetadata): boolean => visibility!.hasLoaded(entity);
  const ready = visibility === EVERY_ROW || (visibility && reachOf(builder, applied).every(isLoaded));
  const blocked = !ready && (visibility?.hasPolicies === true || conditionsIn(q).some(isVisibleTest));

  const narrowed = !own && (binding ?? blocked) ? withBinding(builder, binding ?? { options: {} }) : builder.clone();
  // Conditions that are not ready are compiled too, so that a bad value is refused here and now.
  const result = compileOn(blocked ? builder.clone() : narrowed, applied, ready ? visibility : EVERY_ROW);
  if (result !== true || !isEmpty(q)) {
    narrow(narrowed, toSql(!blocked && result), { ...applied, blocked, visibility: ready ? visibility : undefined });
  }
  return narrowed as SelectQueryBuilder<T>;
}
