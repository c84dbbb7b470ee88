// A builder's entity, connection and parameters. This folder holds all use of TypeORM's internals.
import type { DataSource, EntityMetadata, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { isList, isRecord } from '../../common/types.js';
import { baseOf, pendingOf } from './deferred.js';

export type Builder<T extends ObjectLiteral = ObjectLiteral> = SelectQueryBuilder<T>;
export type Column = EntityMetadata['columns'][number];
export type Relation = EntityMetadata['relations'][number];
export type Clause = Builder['expressionMap']['wheres'][number];
export type QueryParameters = Record<string, unknown>;
/** SQL with `:name` placeholders, and their values. */
export interface Query {
  readonly sql: string;
  readonly parameters: QueryParameters;
}

function isA(value: unknown, type: string): boolean {
  return isRecord(value) && value['@instanceof'] === Symbol.for(type);
}

export const isBuilder = (value: unknown): value is Builder => isA(value, 'SelectQueryBuilder');

/** The value may be any provider of the app, so none of its getters is run. */
export function isDataSource(value: unknown): value is DataSource {
  return isRecord(value) && Object.getOwnPropertyDescriptor(value, '@instanceof')?.value === Symbol.for('DataSource');
}

/** Whether TypeORM refused a builder that names a property or a relation which the entity lacks. */
export function isUnknownProperty(error: unknown): boolean {
  const { name, message } = (error ?? {}) as Partial<Error>;
  return name === 'EntityPropertyNotFoundError' || /^Relation with property path .* was not found/.test(message ?? '');
}

/** TypeORM 1 renamed `connection` to `dataSource`. */
export function dataSourceOf(owner: object): DataSource {
  const { dataSource, connection } = owner as { dataSource?: DataSource; connection?: DataSource };
  return dataSource ?? connection!;
}

export function runnerOf(builder: Builder): QueryRunner | undefined {
  return (builder as unknown as { queryRunner?: QueryRunner }).queryRunner;
}

/**
 * The metadata of the entity that a builder selects from. A backend that serves many entities asks it what it has.
 *
 * @example
 * ```ts
 * const hasTenant = entityOf(builder).hasColumnWithPropertyPath('tenantId');
 * ```
 */
export function entityOf<T extends ObjectLiteral>(builder: SelectQueryBuilder<T>): EntityMetadata {
  const { mainAlias } = baseOf(builder).expressionMap;
  if (mainAlias?.hasMetadata) return mainAlias.metadata;
  throw new ConfigurationError(
    'The query builder selects from no entity. Start it with repository.createQueryBuilder(alias).',
  );
}

/** Whether two builders are clones of one. */
export const areClones = (a: Builder, b: Builder): boolean => a.expressionMap.mainAlias === b.expressionMap.mainAlias;
export const findsDeleted = (builder: Builder): boolean =>
  pendingOf(builder)?.findsDeleted ?? builder.expressionMap.withDeleted;
export const hasCacheId = (builder: Builder): boolean => Boolean(baseOf(builder).expressionMap.cacheId);

export function setFindsDeleted(builder: Builder, finds: boolean): void {
  builder.expressionMap.withDeleted = finds;
}

export const parametersOf = (builder: Builder): QueryParameters => builder.expressionMap.parameters;

/** The one parameter that TypeORM adds by itself, for single-table inheritance. */
export const isOwnParameter = (name: string): boolean => name === 'discriminatorColumnValues';

/** The steps of `getQuery` that go through every column of every alias, to see whether some SQL names it. */
interface BuilderInternals {
  buildEscapedEntityColumnSelects(): unknown[];
  findEntityColumnSelects(): unknown[];
  replacePropertyNamesForTheWholeQuery(this: Builder & BuilderInternals, sql: string): string;
}

const noSelects = (): [] => [];

const namesProperty = ({ expressionMap: map }: Builder, sql: string): boolean =>
  !map.aliasNamePrefixingEnabled || map.aliases.some(({ name }) => sql.includes(`${name}.`));

function replaceAnyPropertyNames(this: Builder & BuilderInternals, sql: string): string {
  const inherited = Object.getPrototypeOf(this) as BuilderInternals;
  return namesProperty(this, sql) ? inherited.replacePropertyNamesForTheWholeQuery.call(this, sql) : sql;
}

/**
 * Renders a clone from `selectOnly`. TypeORM searches all SQL for `alias.property`, which is slow, so that is skipped
 * when there is none.
 */
export function toQuery(builder: Builder): Query {
  const internals = builder as unknown as BuilderInternals;
  if (!builder.expressionMap.selects.some(({ selection }) => namesProperty(builder, `${selection}.`))) {
    internals.buildEscapedEntityColumnSelects = internals.findEntityColumnSelects = noSelects;
  }
  internals.replacePropertyNamesForTheWholeQuery = replaceAnyPropertyNames;
  return { sql: builder.getQuery(), parameters: builder.getParameters() };
}

/**
 * Throws if a parameter is `undefined`. A driver would bind it as NULL or drop it, and the condition would silently
 * mean something else.
 */
export function checkParameters(builder: Builder): void {
  if (!isBuilder(builder)) {
    throw new ConfigurationError(
      'Expected a query builder, such as repository.createQueryBuilder(alias), and not its rows.',
    );
  }
  for (const [name, value] of Object.entries(parametersOf(baseOf(builder)))) {
    if (value === undefined || (isList(value) && value.includes(undefined))) {
      throw new ConfigurationError(
        `The query parameter ":${name}" is undefined. Refuse the request before you build the query.`,
      );
    }
  }
}

/** Gives placeholders other names, finding them as the drivers do. */
export function renameParameters(sql: string, names: ReadonlyMap<string, string>): string {
  return sql.replaceAll(/(?<!:):(\.\.\.)?([\w.]+)/g, (whole, spread: string | undefined, name: string) =>
    names.has(name) ? `:${spread ?? ''}${names.get(name)}` : whole,
  );
}

/** How many transactions and savepoints are open on a connection. */
export function transactionDepth(runner: QueryRunner): number {
  return runner.isTransactionActive ? (runner as unknown as { transactionDepth: number }).transactionDepth : 0;
}

/** A clone that does not use TypeORM's result cache. */
export function withoutCacheId(builder: Builder): Builder {
  const clone = builder.clone().cache(false);
  clone.expressionMap.cacheId = '';
  return clone;
}
