// The conditions of a builder.
import { areClones, type Builder, type Clause, renameParameters } from './builder.js';
import { pendingOf } from './deferred.js';

export function renderClauses(builder: Builder, clauses: Clause[]): string {
  return (
    builder as unknown as { createWhereClausesExpression(clauses: Clause[]): string }
  ).createWhereClausesExpression(clauses);
}

function clausesInside({ condition }: Clause): Clause[] | undefined {
  const isBrackets = typeof condition === 'object' && 'operator' in condition && condition.operator === 'brackets';
  return isBrackets && Array.isArray(condition.condition) ? condition.condition : undefined;
}

/**
 * Marks a clause or a select that the library added, and holds what it was made from. A marked clause has no OR outside
 * brackets.
 */
export const ORIGIN = Symbol.for('filternaut.origin');

/** ANDs a condition with all that the builder has. `origin` stays with the clause, also in clones. */
export function narrow(builder: Builder, sql: string, origin?: unknown): void {
  const map = builder.expressionMap;
  map.wheres = [...isolated(map.wheres), { type: 'and', condition: `(${sql})`, [ORIGIN]: origin } as Clause];
}

/**
 * The same conditions, in brackets unless the library added them all. `a OR b` followed by `AND c` must mean `(a OR b)
 * AND c`.
 */
function isolated(clauses: Clause[]): Clause[] {
  if (clauses.every((clause) => ORIGIN in clause)) return clauses;
  return [{ type: 'and', condition: { operator: 'brackets', condition: clauses }, [ORIGIN]: undefined } as Clause];
}

const originIn = (clause: Clause): unknown => (clause as { [ORIGIN]?: unknown })[ORIGIN];

/** The origin of each clause that has one, at any depth. */
export function clauseOrigins(builder: Builder): unknown[] {
  const visit = (clause: Clause): unknown[] => clausesInside(clause)?.flatMap(visit) ?? [originIn(clause)];
  return builder.expressionMap.wheres.flatMap(visit).filter((origin) => origin !== undefined);
}

/** Replaces each clause for whose origin `rewrite` returns new SQL. */
export function rewriteClauses(
  builder: Builder,
  rewrite: (origin: unknown) => { sql: string; origin?: unknown } | undefined,
): void {
  const visit = (clause: Clause): Clause => {
    const next = originIn(clause) === undefined ? undefined : rewrite(originIn(clause));
    if (next) return { ...clause, condition: `(${next.sql})`, [ORIGIN]: next.origin } as Clause;
    const inner = clausesInside(clause);
    return inner ? { ...clause, condition: { operator: 'brackets', condition: inner.map(visit) } } : clause;
  };
  builder.expressionMap.wheres = builder.expressionMap.wheres.map(visit);
}

/** Removes the clauses that have an origin and are ANDed with the rest, and returns their origins. */
export function takeOutClauses(builder: Builder): unknown[] {
  const map = builder.expressionMap;
  const clauses = isolated(map.wheres);
  map.wheres = clauses.filter((clause) => originIn(clause) === undefined);
  return clauses.map(originIn).filter((origin) => origin !== undefined);
}

/** A clone whose conditions still hold, but are kept where `where`, `orWhere` and `having` cannot change them. */
export function hideConditions(builder: Builder): Builder {
  const clone = builder.clone();
  const map = clone.expressionMap;
  map.extraAppendedAndWhereCondition = renderClauses(builder, map.wheres);
  map.wheres = [];
  map.havings = [];
  return clone;
}

/** Undoes {@link hideConditions}: ANDs what was added with what `original` had. `renamed` applies to the additions. */
export function restoreConditions(original: Builder, clone: Builder, renamed: ReadonlyMap<string, string>): void {
  const [before, map] = [original.expressionMap, clone.expressionMap];
  if (renamed.size > 0) {
    const rename = (sql: string): string => renameParameters(sql, renamed);
    if (map.wheres.length > 0) map.wheres = [{ type: 'and', condition: rename(renderClauses(clone, map.wheres)) }];
    for (const having of map.havings) having.condition = rename(having.condition);
    for (const join of map.joinAttributes.slice(before.joinAttributes.length)) {
      join.condition &&= rename(join.condition);
    }
    map.selects = map.selects.map((select) =>
      before.selects.includes(select) ? select : { ...select, selection: rename(select.selection) },
    );
  }
  map.extraAppendedAndWhereCondition = before.extraAppendedAndWhereCondition;
  map.wheres = [...isolated(before.wheres), ...isolated(map.wheres)];
  map.havings = [before.havings, map.havings]
    .filter((havings) => havings.length > 0)
    .map((havings) => ({ type: 'and', condition: `(${renderClauses(clone, havings)})` }));
}

function conjunctsOf(clauses: readonly Clause[]): unknown[] {
  if (clauses.slice(1).some(({ type }) => type === 'or')) return [];
  return clauses.flatMap((clause) => [clause.condition, ...conjunctsOf(clausesInside(clause) ?? [])]);
}

/** Whether `builder` was made from `earlier` and can only have narrowed it. */
export function isNarrowedFrom(builder: Builder, earlier: Builder): boolean {
  const [pending, start] = [pendingOf(builder), pendingOf(earlier)];
  if (pending && start) return pending.startsWith(start);
  const [map, before] = [builder.expressionMap, earlier.expressionMap];
  const conjuncts = conjunctsOf(map.wheres);
  return (
    areClones(builder, earlier) &&
    map.joinAttributes.length >= before.joinAttributes.length &&
    before.wheres.every(({ condition }) => conjuncts.includes(condition)) &&
    Object.entries(before.parameters).every(([name, value]) => Object.is(map.parameters[name], value))
  );
}

/** Roughly how many comparisons the builder's conditions have. */
export function complexityOf(builder: Builder): number {
  return (
    pendingOf(builder)?.complexity ?? renderClauses(builder, builder.expressionMap.wheres).split(/ (?:AND|OR) /i).length
  );
}

export const hasSubquery = (builder: Builder): boolean =>
  /\bSELECT\b/i.test(renderClauses(builder, builder.expressionMap.wheres));
