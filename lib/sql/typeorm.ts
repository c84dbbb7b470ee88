// All that depends on TypeORM's internals, or differs between its versions, is in this file.
import type { DataSource, EntityMetadata, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { isList, isRecord } from '../common/types.js';

export type Builder<T extends ObjectLiteral = ObjectLiteral> = SelectQueryBuilder<T>;
export type Column = EntityMetadata['columns'][number];
export type Relation = EntityMetadata['relations'][number];
export type Clause = Builder['expressionMap']['wheres'][number];
export type Parameters = Record<string, unknown>;
type Join = Builder['expressionMap']['joinAttributes'][number] & {
  filternaut?: { key: string; many: boolean };
  restrictedFor?: object;
};

/** SQL with `:name` placeholders, and their values. */
export interface Query {
  readonly sql: string;
  readonly parameters: Parameters;
}

function isA(value: unknown, type: string): boolean {
  return isRecord(value) && value['@instanceof'] === Symbol.for(type);
}

export const isBuilder = (value: unknown): value is Builder => isA(value, 'SelectQueryBuilder');

/** It runs no getter of the value, which may be any provider of the app. */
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
  const { mainAlias } = builder.expressionMap;
  if (mainAlias?.hasMetadata) return mainAlias.metadata;
  throw new ConfigurationError(
    'The query builder selects from no entity. Start it with repository.createQueryBuilder(alias).',
  );
}

/** Whether two builders are clones of one. */
export const sameOrigin = (a: Builder, b: Builder): boolean => a.expressionMap.mainAlias === b.expressionMap.mainAlias;
export const findsDeleted = (builder: Builder): boolean => builder.expressionMap.withDeleted;
export const hasCacheId = (builder: Builder): boolean => Boolean(builder.expressionMap.cacheId);

export function setFindsDeleted(builder: Builder, finds: boolean): void {
  builder.expressionMap.withDeleted = finds;
}

export const parametersOf = (builder: Builder): Parameters => builder.expressionMap.parameters;

/** The steps of `getQuery` that go through every column of every alias, to see whether some SQL names it. */
interface Renderer {
  buildEscapedEntityColumnSelects(): unknown[];
  findEntityColumnSelects(): unknown[];
  replacePropertyNamesForTheWholeQuery(this: Builder & Renderer, sql: string): string;
}

const noSelects = (): [] => [];

const namesProperty = ({ expressionMap: map }: Builder, sql: string): boolean =>
  !map.aliasNamePrefixingEnabled || map.aliases.some(({ name }) => sql.includes(`${name}.`));

function replaceAnyPropertyNames(this: Builder & Renderer, sql: string): string {
  const inherited = Object.getPrototypeOf(this) as Renderer;
  return namesProperty(this, sql) ? inherited.replacePropertyNamesForTheWholeQuery.call(this, sql) : sql;
}

/** Renders a clone from {@link project}. Our own SQL names no `alias.property`, and is spared the search for them. */
export function toQuery(lean: Builder): Query {
  const renderer = lean as unknown as Renderer;
  if (!lean.expressionMap.selects.some(({ selection }) => namesProperty(lean, `${selection}.`))) {
    renderer.buildEscapedEntityColumnSelects = renderer.findEntityColumnSelects = noSelects;
  }
  renderer.replacePropertyNamesForTheWholeQuery = replaceAnyPropertyNames;
  return { sql: lean.getQuery(), parameters: lean.getParameters() };
}

/** A driver may bind `undefined` as NULL or drop it, and neither is what a scope meant. */
export function checkParameters(builder: Builder): void {
  if (!isBuilder(builder)) {
    throw new ConfigurationError(
      'Expected a query builder, such as repository.createQueryBuilder(alias), and not its rows.',
    );
  }
  for (const [name, value] of Object.entries(parametersOf(builder))) {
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

// Conditions

function renderClauses(builder: Builder, clauses: Clause[]): string {
  return (
    builder as unknown as { createWhereClausesExpression(clauses: Clause[]): string }
  ).createWhereClausesExpression(clauses);
}

function bracketed({ condition }: Clause): Clause[] | undefined {
  const isBrackets = typeof condition === 'object' && 'operator' in condition && condition.operator === 'brackets';
  return isBrackets && Array.isArray(condition.condition) ? condition.condition : undefined;
}

/** Marks a clause or a select as ours, and holds what it was made from. A marked clause is safe to AND with. */
const ORIGIN = Symbol.for('filternaut.origin');

/** ANDs a condition with all that the builder has. `origin` stays with the clause, also in clones. */
export function narrow(builder: Builder, sql: string, origin?: unknown): void {
  const map = builder.expressionMap;
  map.wheres = [...sealed(map.wheres), { type: 'and', condition: `(${sql})`, [ORIGIN]: origin } as Clause];
}

/** The same conditions, in brackets unless they are all ours, so that no OR among them reaches what comes next. */
function sealed(clauses: Clause[]): Clause[] {
  if (clauses.every((clause) => ORIGIN in clause)) return clauses;
  return [{ type: 'and', condition: { operator: 'brackets', condition: clauses }, [ORIGIN]: undefined } as Clause];
}

const originIn = (clause: Clause): unknown => (clause as { [ORIGIN]?: unknown })[ORIGIN];

/** The origin of each clause that has one, at any depth. */
export function clauseOrigins(builder: Builder): unknown[] {
  const visit = (clause: Clause): unknown[] => bracketed(clause)?.flatMap(visit) ?? [originIn(clause)];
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
    const inner = bracketed(clause);
    return inner ? { ...clause, condition: { operator: 'brackets', condition: inner.map(visit) } } : clause;
  };
  builder.expressionMap.wheres = builder.expressionMap.wheres.map(visit);
}

/** Removes the clauses that have an origin and are ANDed with the rest, and returns their origins. */
export function takeOutClauses(builder: Builder): unknown[] {
  const map = builder.expressionMap;
  const clauses = sealed(map.wheres);
  map.wheres = clauses.filter((clause) => originIn(clause) === undefined);
  return clauses.map(originIn).filter((origin) => origin !== undefined);
}

/** A clone whose conditions still hold, but are out of the reach of `where`, `orWhere` and `having`. */
export function lend(builder: Builder): Builder {
  const lent = builder.clone();
  const map = lent.expressionMap;
  map.extraAppendedAndWhereCondition = renderClauses(builder, map.wheres);
  map.wheres = [];
  map.havings = [];
  return lent;
}

/** Undoes {@link lend}: ANDs what was added with what `original` had. `renamed` applies to the additions. */
export function takeBack(original: Builder, lent: Builder, renamed: ReadonlyMap<string, string>): void {
  const [before, map] = [original.expressionMap, lent.expressionMap];
  if (renamed.size > 0) {
    const rename = (sql: string): string => renameParameters(sql, renamed);
    if (map.wheres.length > 0) map.wheres = [{ type: 'and', condition: rename(renderClauses(lent, map.wheres)) }];
    for (const having of map.havings) having.condition = rename(having.condition);
    for (const join of map.joinAttributes.slice(before.joinAttributes.length)) {
      join.condition &&= rename(join.condition);
    }
    map.selects = map.selects.map((select) =>
      before.selects.includes(select) ? select : { ...select, selection: rename(select.selection) },
    );
  }
  map.extraAppendedAndWhereCondition = before.extraAppendedAndWhereCondition;
  map.wheres = [...sealed(before.wheres), ...sealed(map.wheres)];
  map.havings = [before.havings, map.havings]
    .filter((havings) => havings.length > 0)
    .map((havings) => ({ type: 'and', condition: `(${renderClauses(lent, havings)})` }));
}

function conjunctsOf(clauses: readonly Clause[]): unknown[] {
  if (clauses.slice(1).some(({ type }) => type === 'or')) return [];
  return clauses.flatMap((clause) => [clause.condition, ...conjunctsOf(bracketed(clause) ?? [])]);
}

/** Whether `builder` was made from `earlier` and can only have narrowed it. */
export function narrows(builder: Builder, earlier: Builder): boolean {
  const [map, before] = [builder.expressionMap, earlier.expressionMap];
  const conjuncts = conjunctsOf(map.wheres);
  return (
    sameOrigin(builder, earlier) &&
    map.joinAttributes.length >= before.joinAttributes.length &&
    before.wheres.every(({ condition }) => conjuncts.includes(condition)) &&
    Object.entries(before.parameters).every(([name, value]) => Object.is(map.parameters[name], value))
  );
}

/** About how many tests the builder's conditions are made of. */
export function termsOf(builder: Builder): number {
  return renderClauses(builder, builder.expressionMap.wheres).split(/ (?:AND|OR) /i).length;
}

/** Whether the builder may find fewer rows than its table has. */
export function isRestricted({ expressionMap: map }: Builder): boolean {
  return map.wheres.length + map.havings.length > 0 || map.joinAttributes.some((join: Join) => !join.filternaut);
}

// Joins

/** LEFT JOINs a table, or finds the to-one join that was made under the same `key`. Returns its alias. */
export function leftJoin(
  builder: Builder,
  table: EntityMetadata,
  on: (alias: string) => string,
  key: string,
  many: boolean,
): string {
  const joins: Join[] = builder.expressionMap.joinAttributes;
  const known = many ? undefined : joins.find((join) => join.filternaut?.key === key);
  if (known) return builder.escape(known.alias.name);
  const alias = `fn_j${builder.expressionMap.aliases.length}`;
  builder.leftJoin(table.target, alias, on(builder.escape(alias)));
  joins.at(-1)!.filternaut = { key, many };
  return builder.escape(alias);
}

/** A join of the app's whose rows the builder selects. */
export interface SelectedJoin {
  readonly alias: string;
  readonly entity: EntityMetadata;
  /** The builder's conditions name it, so they may admit more rows once it finds fewer. */
  readonly decides: boolean;
}

/** The selected joins that {@link restrictJoin} has not yet restricted for `owner`. */
export function selectedJoins(builder: Builder, owner: object): SelectedJoin[] {
  const map = builder.expressionMap;
  return map.joinAttributes.flatMap((join: Join) => {
    const { name: alias, subQuery } = join.alias;
    const selected = map.selects.some(({ selection }) => selection === alias || selection.startsWith(`${alias}.`));
    if (!selected || !join.metadata || subQuery || join.restrictedFor === owner) return [];
    return {
      alias,
      entity: join.metadata,
      decides: isMentioned(join, renderClauses(builder, [...map.wheres, ...map.havings])),
    };
  });
}

/** ANDs a condition with that of a join. */
export function restrictJoin(builder: Builder, alias: string, sql: string, owner: object): void {
  const join: Join = builder.expressionMap.joinAttributes.find((candidate) => candidate.alias.name === alias)!;
  join.condition = join.condition ? `(${join.condition}) AND ${sql}` : sql;
  join.restrictedFor = owner;
}

function joinMultiplies(join: Join): boolean {
  return join.filternaut?.many ?? !(join.relation?.isManyToOne || join.relation?.isOneToOne);
}

export function isGrouped({ expressionMap: map }: Builder): boolean {
  return map.groupBys.length + map.havings.length > 0;
}

/** Whether an entity may come in more than one row. */
export function multiplies(builder: Builder): boolean {
  const map = builder.expressionMap;
  return (
    isGrouped(builder) ||
    map.joinAttributes.some(joinMultiplies) ||
    map.aliases.filter(({ type }) => type === 'from').length > 1
  );
}

/** The entity under an alias, if it comes at most once for each row of the main entity. */
export function singleEntityAt(builder: Builder, alias: string): EntityMetadata | undefined {
  if (alias === builder.alias) return entityOf(builder);
  const join = builder.expressionMap.joinAttributes.find((candidate) => candidate.alias.name === alias);
  return join?.parentAlias && !joinMultiplies(join) && singleEntityAt(builder, join.parentAlias)
    ? join.metadata
    : undefined;
}

/** Each alias whose whole entity the builder loads. */
export function selectedEntities({ expressionMap: map }: Builder): { alias: string; metadata: EntityMetadata }[] {
  const selected = map.aliases.filter(
    (alias) => alias.hasMetadata && map.selects.some(({ selection }) => selection === alias.name),
  );
  return selected.map(({ name, metadata }) => ({ alias: name, metadata }));
}

/** Whether the builder selects its main entity, or some of its properties, and not only aggregates. */
export function selectsEntity({ alias, expressionMap: map }: Builder): boolean {
  return map.selects.some(
    ({ selection, aliasName }) => selection === alias || (!aliasName && selection.startsWith(`${alias}.`)),
  );
}

/** Whether the builder asks for something that only TypeORM's own loading gives. */
export function loadsItself({ expressionMap: map }: Builder): boolean {
  return map.lockMode !== undefined || map.cache === true || map.joinAttributes.some((join) => join.isSelected);
}

/** The words of some SQL that follow no alias, in lower case. */
function bareNamesIn(sql: string): Set<string> {
  return new Set(sql.toLowerCase().match(/(?<![\w.:]|\.["`])\w+/g));
}

/** Whether some SQL may read a join's rows. It errs towards yes. */
function isMentioned(join: Join, sql: string): boolean {
  if (sql.toLowerCase().includes(join.alias.name.toLowerCase())) return true;
  if (join.filternaut) return false;
  const bareNames = bareNamesIn(sql);
  return (
    !join.relation ||
    join.relation.inverseEntityMetadata.columns.some(({ databaseName }) => bareNames.has(databaseName.toLowerCase()))
  );
}

/**
 * A clone that finds the same entities, but selects `columns` alone, in no order and with no LEFT JOIN that nothing
 * mentions. A join is kept whenever there is doubt.
 */
export function project(builder: Builder, columns: readonly (readonly [sql: string, alias: string])[]): Builder {
  const lean = builder.clone();
  const map = lean.expressionMap;
  const grouping = isGrouped(lean) ? [renderClauses(lean, map.havings), ...map.groupBys].join(' ') : '';
  const named = map.selects.filter(
    ({ aliasName }) => grouping && aliasName !== undefined && bareNamesIn(grouping).has(aliasName.toLowerCase()),
  );
  map.selects = [...columns.map(([selection, aliasName]) => ({ selection, aliasName })), ...named];
  map.orderBys = {};
  map.options = [...map.options, 'disable-global-order'];
  map.selectDistinct = false;
  map.lockMode = map.limit = map.offset = map.take = map.skip = undefined;
  if (map.joinAttributes.length === 0) return lean;

  let text = [renderClauses(lean, map.wheres), grouping, ...map.selects.map(({ selection }) => selection)].join(' ');
  const needed = map.joinAttributes.toReversed().filter((join) => {
    const keep = join.direction === 'INNER' || isMentioned(join, text);
    if (keep) text += ` ${join.parentAlias ?? ''} ${join.condition ?? ''} ${join.alias.subQuery ?? ''}`;
    return keep;
  });
  map.joinAttributes = needed.reverse();
  return lean;
}

// Ordering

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
export function ownWindow({ expressionMap: map }: Builder): { offset: number; limit: number | undefined } {
  if (map.selectDistinctOn.length > 0) {
    throw new ConfigurationError(
      'A builder with distinctOn() cannot be listed. Choose its rows in a subquery instead.',
    );
  }
  return { offset: map.offset ?? map.skip ?? 0, limit: map.limit ?? map.take };
}

export function setWindow({ expressionMap: map }: Builder, offset: number, limit: number | undefined): void {
  map.take = map.skip = undefined;
  map.offset = offset || undefined;
  map.limit = limit ?? (offset ? Number.MAX_SAFE_INTEGER : undefined);
}

// Entities

/** Makes TypeORM fill a column's property from `sql`. Of two result columns with one name, drivers keep the last. */
export function readColumnAs(builder: Builder, alias: string, column: Column, sql: string): void {
  builder.addSelect(sql, `${alias}_${column.databaseName}`);
}

export function hasLoadListeners(metadata: EntityMetadata): boolean {
  const listensTo = (target: unknown): boolean =>
    !target || target === Object || metadata.inheritanceTree.includes(target as never);
  return (
    [metadata, ...metadata.childEntityMetadatas].some(({ afterLoadListeners }) => afterLoadListeners.length > 0) ||
    dataSourceOf(metadata).subscribers.some((subscriber) => subscriber.afterLoad && listensTo(subscriber.listenTo?.()))
  );
}

/** The most characters that a text column holds. MySQL gives one that declares no length its own. */
export function lengthOf(column: Column): number | undefined {
  const { driver } = dataSourceOf(column.entityMetadata) as { driver: { getColumnLength?(column: Column): string } };
  return Number(driver.getColumnLength?.(column) ?? column.length) || undefined;
}

/** The SQL and values that the driver takes. TypeORM 0.3 wants a third argument, which 1 has dropped. */
export function forDriver({ driver }: DataSource, { sql, parameters }: Query): [string, unknown[]] {
  const older = driver as {
    escapeQueryWithParameters(sql: string, named: Parameters, native: Parameters): [string, unknown[]];
  };
  return older.escapeQueryWithParameters(sql, parameters, {});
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
