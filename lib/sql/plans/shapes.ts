// Splits trees, rules and keys into what decides their SQL, and the values that they bind.
import type { DataSource, EntityMetadata } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { isValidationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { type Condition, isFromClient, isVisibleTest, parameterOf, type Q } from '../../q/q.js';
import { itemsOf, lookupOfItems } from '../compiler/all-lookup.js';
import { conditionOn } from '../compiler/condition.js';
import { keyIn, type StoredValues } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { resolveCondition } from '../compiler/resolve-lookup.js';
import type { Shape } from '../compiler/slots.js';
import { type Rule, Statement } from '../compiler/statement.js';
import { fieldConditionOf } from '../model/paths.js';
import type { SqlOptions } from '../options.js';
import { type Column, dataSourceOf } from '../typeorm/builder.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';

// The ESM and CommonJS builds number objects together, since both may add to one plan.
const ids = ((globalThis as Record<symbol, { of: WeakMap<object, number>; last: number } | undefined>)[
  Symbol.for('filternaut.numbers')
] ??= { of: new WeakMap(), last: 0 });

/** A number that stands for an object in a shape. */
export function uniqueIdOf(object: object | undefined): number {
  return object ? memo(ids.of, object, () => ++ids.last) : 0;
}

/** Free text for a shape's text. The length keeps `ab` + `c` apart from `a` + `bc`. */
export const lengthPrefixed = (text: string): string => `${text.length}:${text}`;

/** Writes SQL that is never run, and collects the values. Its placeholders are the same in every request. */
class DryRunStatement extends Statement {
  readonly values: unknown[] = [];
  override readonly bind = (value: unknown): string => `:${this.values.push(value)}`;
}

/** The shape of the SQL that `write` gives, whose values belong to `owner`. */
export function shapeOfSql(
  dataSource: DataSource,
  options: SqlOptions,
  owner: object,
  write: (statement: Statement) => string,
): Shape {
  const statement = new DryRunStatement(dataSource, { ...OWN_COLUMNS, options });
  return { text: lengthPrefixed(write(statement)), values: [[owner, statement.values]] };
}

/**
 * The shape of a tree, or `undefined` if it uses SQL of the app's or a computed field that has conditions. Each condition is
 * written for a column called `@`, which shows every way in which its value affects the SQL. `price__in=1,2` gives `@
 * IN (:1, :2)` and the values 1 and 2, while `price__in=1,null` gives `(@ = :1 OR @ IS NULL)`. Throws a
 * `ValidationError` as `compile` does.
 */
export function shapeOfTree(metadata: EntityMetadata, q: Q, options: SqlOptions): Shape | undefined {
  const values: Shape['values'][number][] = [];
  const errors = new ErrorBag();
  let isOpaque = false as boolean;
  let complexity = 0;
  const leaf = (condition: Condition, resolved = resolveCondition(metadata, condition, options)): string => {
    const { text, type, sql, aggregate } = resolved.path;
    const author = isFromClient(condition) ? (parameterOf(condition) === undefined ? 'declared' : 'client') : 'app';
    // The compiler also looks at the operator, to decide what holds where a relation has no row.
    const operator = typeof resolved.operator === 'string' ? resolved.operator : '';
    const head = `${author} ${operator} ${lengthPrefixed(text)}${aggregate ? uniqueIdOf(options.computed) : ''}`;
    if (isVisibleTest(condition)) return `${head} visible`;
    if (
      (isOpaque ||=
        sql !== undefined || fieldConditionOf(resolved.path) !== undefined || typeof resolved.operator === 'function')
    ) {
      return '';
    }
    if (resolved.operator === 'all') {
      const items = errors.attempt(() => itemsOf(condition), condition.source ?? condition.path) ?? [];
      return `${head} all(${items.map((item) => leaf(item, lookupOfItems(resolved))).join()})`;
    }
    const write = (statement: Statement): string =>
      toSql(conditionOn(statement, { sql: '@', type, nullable: true }, resolved, condition));
    const shape = errors.attempt(
      () => shapeOfSql(dataSourceOf(metadata), options, condition, write),
      condition.source ?? condition.path,
    );
    if (shape) values.push(shape.values[0]!);
    complexity += resolved.path.hops.length + (shape?.text.split('@').length ?? 1) - 1;
    return `${head} ${shape?.text}`;
  };
  const visit = (node: Q): string =>
    node.kind === 'condition'
      ? leaf(node)
      : `${node.kind}${node.facet === undefined ? '' : lengthPrefixed(node.facet)}(${node.children.map(visit).join()})`;
  const text = visit(q);
  if (isOpaque) return undefined;
  errors.throwIfAny();
  return { text, values, complexity };
}

const ruleShapes = new WeakMap<readonly Rule[], { readonly shape: Shape | undefined }>();

/** The shape of an entity's rules, or `undefined` if some of their SQL is the app's. */
export function shapeOfRules(metadata: EntityMetadata, rules: readonly Rule[]): Shape | undefined {
  const shapeOf = (rule: Rule): Shape | undefined => {
    if ('keys' in rule) return undefined;
    try {
      const shape = shapeOfTree(rule.subclass ?? metadata, rule.q, rule.options);
      return shape && { ...shape, text: `${uniqueIdOf(rule.subclass)} ${shape.text}` };
    } catch (error) {
      // The compiler reports it, if the query uses this rule.
      if (isValidationError(error)) return undefined;
      throw error;
    }
  };
  const joined = (): Shape | undefined => {
    const shapes = rules.map(shapeOf);
    if (!shapes.every((shape) => shape !== undefined)) return undefined;
    return {
      text: `rules(${shapes.map(({ text }) => text).join()})`,
      values: shapes.flatMap(({ values }) => values),
      complexity: shapes.reduce((sum, { complexity = 0 }) => sum + complexity, 0),
    };
  };
  return memo(ruleShapes, rules, () => ({ shape: joined() })).shape;
}

/** The shape of a search for the rows that have one of `keys` in these columns. */
export function shapeOfKeys(columns: readonly Column[], keys: readonly StoredValues[]): Shape {
  const named = columns.map((column) => [column, `@${uniqueIdOf(column)}`] as const);
  return shapeOfSql(dataSourceOf(columns[0]!.entityMetadata), {}, keys, (statement) =>
    toSql(keyIn(statement, named, keys)),
  );
}
