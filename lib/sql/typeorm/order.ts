// The order, limit and offset of a builder.
import { ConfigurationError } from '../../common/errors.js';
import type { Builder } from './builder.js';
import { ORIGIN } from './clauses.js';
import { baseOf } from './deferred.js';

export interface OwnOrder {
  /** A select alias is replaced by its expression. */
  readonly sql: string;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;
  /** What {@link addOrder} was given. */
  readonly origin: unknown;
}

export function ownOrdering({ expressionMap: map }: Builder): OwnOrder[] {
  return Object.entries(map.orderBys).map(([name, value]) => {
    const { order, nulls } = typeof value === 'string' ? { order: value, nulls: undefined } : value;
    const select = map.selects.find(({ aliasName }) => aliasName === name.replaceAll(/^["`]|["`]$/g, ''));
    return {
      sql: select?.selection ?? name,
      descending: order.toUpperCase() === 'DESC',
      nulls: nulls ? (nulls === 'NULLS FIRST' ? 'first' : 'last') : undefined,
      origin: (select as { [ORIGIN]?: unknown } | undefined)?.[ORIGIN],
    };
  });
}

/** Orders by a select alias, the one kind of expression that TypeORM's own `take` can handle beside a join. */
export function addOrder(builder: Builder, sql: string, direction: string, origin?: unknown): void {
  const map = builder.expressionMap;
  const alias = `fn_by${map.selects.length}`;
  const [order, ...nulls] = direction.split(' ');
  const select = { selection: `(${sql})`, aliasName: alias, [ORIGIN]: origin };
  map.selects = [...map.selects, select];
  map.orderBys[alias] = (nulls.length > 0 ? { order, nulls: nulls.join(' ') } : order) as (typeof map.orderBys)[string];
}

/** Sets the whole ORDER BY clause. */
export function setOrderSql(builder: Builder, sql: string): void {
  builder.expressionMap.orderBys = { [sql]: '' as 'ASC' };
}

/** The builder's own `limit` and `offset`, or `take` and `skip`. */
export function ownRange(builder: Builder): { offset: number; limit: number | undefined } {
  const map = baseOf(builder).expressionMap;
  if (map.selectDistinctOn.length > 0) {
    throw new ConfigurationError(
      'A builder with distinctOn() cannot be listed. Choose its rows in a subquery instead.',
    );
  }
  return { offset: map.offset ?? map.skip ?? 0, limit: map.limit ?? map.take };
}

export function setRange({ expressionMap: map }: Builder, offset: number, limit: number | undefined): void {
  map.take = map.skip = undefined;
  map.offset = offset || undefined;
  map.limit = limit ?? (offset ? Number.MAX_SAFE_INTEGER : undefined);
}
