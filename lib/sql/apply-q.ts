import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { isQ, type Q } from '../q/q.js';
import { compile } from './conditions/compile.js';
import { toSql } from './conditions/predicate.js';
import type { SqlOptions } from './options.js';
import { Row } from './row.js';
import { Statement } from './statement.js';
import { type Builder, checkParameters, narrow, originOf } from './typeorm.js';

const routeOptions = new WeakMap<object, SqlOptions>();

/** Makes `options` the default of `applyQ` on a builder and its clones. */
export function withOptions<B extends Builder>(builder: B, options: SqlOptions): B {
  routeOptions.set(originOf(builder), options);
  return builder;
}

/**
 * Returns a clone of `builder` that keeps only the rows that match `q`. All that the builder had still holds, and no
 * row is repeated. A value that its column cannot take throws a `ValidationError`, keyed by its source.
 * On a builder from `getQueryset`, or one given to a backend, the options are by default the route's.
 *
 * @example
 * ```ts
 * const rock = await applyQ(tracks.createQueryBuilder('track'), Q({ genre__name: 'Rock' })).getMany();
 * ```
 */
export function applyQ<T extends ObjectLiteral>(
  builder: SelectQueryBuilder<T>,
  q: Q,
  options: SqlOptions = routeOptions.get(originOf(builder)) ?? {},
): SelectQueryBuilder<T> {
  if (!isQ(q)) throw new ConfigurationError('applyQ takes a Q, such as Q({ id: 1 }) or filters.parse(data).Q.');
  checkParameters(builder);
  const narrowed = builder.clone();
  const result = compile(Row.of(narrowed, Statement.on(narrowed, options)), q);
  if (result !== true || (q.kind !== 'condition' && q.children.length > 0)) narrow(narrowed, toSql(result), q);
  return narrowed;
}
