// Applies rules to a builder, and turns a builder that a backend has narrowed into rules.
import { LRUCache } from 'lru-cache';
import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { passesRules } from '../compiler/compile.js';
import { toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { type Rule, Statement, type Visibility } from '../compiler/statement.js';
import { type Database, inTransaction, runQuery } from '../connection/database.js';
import type { DriverError } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import { planOf, type PlanStep, withStep } from '../plans/plan.js';
import { shapeOfRules } from '../plans/shapes.js';
import { type Builder, dataSourceOf, entityOf, toQuery } from '../typeorm/builder.js';
import { narrow, takeOutClauses } from '../typeorm/clauses.js';
import { forDriver } from '../typeorm/driver.js';
import { isRestricted, restrictJoin, selectedJoins } from '../typeorm/joins.js';
import { needsOfRules } from '../visibility/needs.js';
import { EVERY_ROW } from '../visibility/visibility.js';
import { type AppliedQ, treesIn } from './apply-q.js';
import { withDeletedRoot } from './create.js';
import { keysQuery } from './page-query.js';

/** A clone that keeps the rows that pass each rule. */
export async function applyRules(builder: Builder, rules: readonly Rule[], visibility: Visibility): Promise<Builder> {
  if (rules.length === 0) return builder;
  await visibility.load(needsOfRules(entityOf(builder), rules), { crossed: true });
  const apply: PlanStep['apply'] = (narrowed, slots) => {
    const statement = Statement.on(narrowed, { options: {}, visibility, withDeleted: false, slots });
    narrow(narrowed, toSql(passesRules(Row.of(narrowed, statement), rules)));
    return narrowed;
  };
  return withStep(builder, { narrows: true, visibility, apply }, () => shapeOfRules(entityOf(builder), rules));
}

/** Keeps hidden rows out of the relations that the app's builder joins and selects. */
export async function restrictJoins(builder: Builder, visibility: Visibility): Promise<Builder> {
  const joins = visibility === EVERY_ROW ? [] : selectedJoins(builder, visibility);
  await visibility.load(
    joins.map(({ entity }) => entity),
    { crossed: true },
  );
  const hiding = joins.filter(({ entity }) => visibility.hides(entity));
  if (hiding.length === 0) return builder;
  const restricted = builder.clone();
  const statement = Statement.on(restricted, { options: {}, visibility, withDeleted: false });
  // A condition such as `ban.id IS NULL` must not admit a row because the ban is hidden.
  if (hiding.some(({ isInConditions }) => isInConditions)) {
    narrow(
      restricted,
      toSql(passesRules(Row.of(restricted, statement), [{ keys: toQuery(keysQuery(withDeletedRoot(builder))) }])),
    );
  }
  for (const { alias, entity } of hiding) {
    restrictJoin(
      restricted,
      alias,
      toSql(visibility.conditionAt(statement, entity, statement.name(alias))),
      visibility,
    );
  }
  return restricted;
}

/** The rules that find the same rows as a builder. What `applyQ` added needs no subquery. */
export function rulesFrom(builder: Builder): Rule[] {
  const plan = planOf(builder);
  const planned = plan && treesIn(plan);
  if (planned) return planned.map(({ q, options }) => ({ q, options }));
  const rest = builder.clone();
  const trees = (takeOutClauses(rest) as AppliedQ[]).map(({ q, options }) => ({ q, options }));
  return isRestricted(rest) ? [...trees, { keys: toQuery(keysQuery(withDeletedRoot(rest))) }] : trees;
}

/** The outcome of each SQL text that has been tried: the database's error if it names an unknown column. */
const outcomes = new WeakMap<EntityMetadata, LRUCache<string, { error?: unknown }>>();

/** Tries a builder's own SQL without reading a row. Returns the database's error if a column in it does not exist. */
export async function unknownColumnIn(database: Database, builder: Builder): Promise<unknown> {
  const rule = rulesFrom(builder).find((found) => 'keys' in found);
  if (!rule) return undefined;
  const entity = entityOf(builder);
  const query = { ...rule.keys, sql: `SELECT 1 FROM (${rule.keys.sql}) fn_tried WHERE 1 = 0` };
  const [text] = forDriver(dataSourceOf(entity), query);
  const known = memo(outcomes, entity, () => new LRUCache({ max: 100 }));
  if (!known.has(text)) {
    const outcome = await database.read(entity, async (runner) => {
      const attempt = (): Promise<unknown> => runQuery(runner, query);
      try {
        // A failed statement must not spoil a transaction of the app's.
        await (runner.isTransactionActive ? inTransaction(runner, attempt) : attempt());
        return {};
      } catch (error) {
        const { driverError } = error as { driverError?: DriverError };
        if (driverError && dialectOf(dataSourceOf(entity)).namesUnknownColumn(driverError)) return { error };
        throw error;
      }
    });
    known.set(text, outcome);
  }
  return known.get(text)?.error;
}
