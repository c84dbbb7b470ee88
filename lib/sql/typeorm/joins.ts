// The joins of a builder, and what it selects from them.
import type { EntityMetadata, FindManyOptions, ObjectLiteral } from 'typeorm';
import { type Builder, entityOf, type Relation } from './builder.js';
import { renderClauses } from './clauses.js';
import { baseOf, pendingOf } from './deferred.js';

type Join = Builder['expressionMap']['joinAttributes'][number] & {
  filternaut?: { key: string; many: boolean };
  restrictedFor?: object;
};

/** Whether the builder may find fewer rows than its table has. */
export function isRestricted(builder: Builder): boolean {
  const pending = pendingOf(builder);
  if (pending) return pending.narrows;
  const map = builder.expressionMap;
  return (
    map.wheres.length + map.havings.length + map.extraAppendedAndWhereCondition.length > 0 ||
    map.joinAttributes.some((join: Join) => !join.filternaut)
  );
}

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
  /** It gives an array. */
  readonly many: boolean;
  /** The builder's conditions name it, so they may admit more rows once it finds fewer. */
  readonly isInConditions: boolean;
}

/** The selected joins, without those that {@link restrictJoin} has restricted for `owner`. */
export function selectedJoins(builder: Builder, owner?: object): SelectedJoin[] {
  const map = baseOf(builder).expressionMap;
  return map.joinAttributes.flatMap((join: Join) => {
    const { name: alias, subQuery } = join.alias;
    const selected = map.selects.some(({ selection }) => selection === alias || selection.startsWith(`${alias}.`));
    if (!selected || !join.metadata || subQuery || (owner && join.restrictedFor === owner)) return [];
    return {
      alias,
      entity: join.metadata,
      many: join.isMany,
      isInConditions: isMentioned(join, renderClauses(builder, [...map.wheres, ...map.havings])),
    };
  });
}

/** ANDs a condition with that of a join. */
export function restrictJoin(builder: Builder, alias: string, sql: string, owner: object): void {
  const join: Join = builder.expressionMap.joinAttributes.find((candidate) => candidate.alias.name === alias)!;
  join.condition = join.condition ? `(${join.condition}) AND ${sql}` : sql;
  join.restrictedFor = owner;
}

function joinMayRepeatRows(join: Join): boolean {
  return join.filternaut?.many ?? !(join.relation?.isManyToOne || join.relation?.isOneToOne);
}

export function isGrouped({ expressionMap: map }: Builder): boolean {
  return map.groupBys.length + map.havings.length > 0;
}

/** Whether an entity may come in more than one row. */
export function mayRepeatRows(builder: Builder): boolean {
  const map = builder.expressionMap;
  return (
    isGrouped(builder) ||
    map.joinAttributes.some(joinMayRepeatRows) ||
    map.aliases.filter(({ type }) => type === 'from').length > 1
  );
}

/** The entity under an alias, if it comes at most once for each row of the main entity. */
export function singleEntityAt(builder: Builder, alias: string): EntityMetadata | undefined {
  if (alias === builder.alias) return entityOf(builder);
  const join = builder.expressionMap.joinAttributes.find((candidate) => candidate.alias.name === alias);
  return join?.parentAlias && !joinMayRepeatRows(join) && singleEntityAt(builder, join.parentAlias)
    ? join.metadata
    : undefined;
}

/** Whether the builder selects its main entity, or some of its properties, and not only aggregates. */
export function selectsEntity({ alias, expressionMap: map }: Builder): boolean {
  return map.selects.some(
    ({ selection, aliasName }) => selection === alias || (!aliasName && selection.startsWith(`${alias}.`)),
  );
}

/** The words of some SQL that follow no alias, in lower case. */
function bareNamesIn(sql: string): Set<string> {
  return new Set(sql.toLowerCase().match(/(?<![\w.:]|\.["`])\w+/g));
}

/** Whether some SQL may read a join's rows. In doubt, the answer is yes. */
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
 * A clone that finds the same entities, but selects `columns` alone, in no order but `order` and with no LEFT JOIN that
 * nothing mentions. A join is kept whenever there is doubt.
 */
export function selectOnly(
  builder: Builder,
  columns: readonly (readonly [sql: string, alias: string])[],
  order = '',
): Builder {
  const clone = builder.clone();
  const map = clone.expressionMap;
  const grouping = isGrouped(clone) ? [renderClauses(clone, map.havings), ...map.groupBys].join(' ') : '';
  const named = map.selects.filter(
    ({ aliasName }) => grouping && aliasName !== undefined && bareNamesIn(grouping).has(aliasName.toLowerCase()),
  );
  map.selects = [...columns.map(([selection, aliasName]) => ({ selection, aliasName })), ...named];
  map.orderBys = order ? { [order]: '' as 'ASC' } : {};
  map.options = [...map.options, 'disable-global-order'];
  map.selectDistinct = false;
  map.lockMode = map.limit = map.offset = map.take = map.skip = undefined;
  if (map.joinAttributes.length === 0) return clone;

  let text = [
    renderClauses(clone, map.wheres),
    map.extraAppendedAndWhereCondition,
    grouping,
    order,
    ...map.selects.map(({ selection }) => selection),
  ].join(' ');
  const needed = map.joinAttributes.toReversed().filter((join) => {
    const keep = join.direction === 'INNER' || isMentioned(join, text);
    if (keep) text += ` ${join.parentAlias ?? ''} ${join.condition ?? ''} ${join.alias.subQuery ?? ''}`;
    return keep;
  });
  map.joinAttributes = needed.reverse();
  return clone;
}

interface FindState {
  readonly findOptions: FindManyOptions<ObjectLiteral>;
  readonly relationMetadatas: readonly Relation[];
}

/**
 * Turns the relations that `setFindOptions` asks for under `relationLoadStrategy: 'query'` into joins. A clone would
 * forget them, and no policy would reach their queries.
 */
export function withRelationsJoined(builder: Builder): Builder {
  const { findOptions, relationMetadatas } = baseOf(builder) as unknown as FindState;
  if (relationMetadatas.length === 0) return builder;
  const { select, relations, loadEagerRelations } = findOptions;
  const { joinAttributes, selects } = builder
    .createQueryBuilder()
    .select(builder.alias)
    .from(entityOf(builder).target, builder.alias)
    .setFindOptions({ select, relations, loadEagerRelations, relationLoadStrategy: 'join' }).expressionMap;
  const joined = builder.clone();
  const aliases = new Map([[builder.alias, builder.alias]]);
  for (const { alias, parentAlias, relationPropertyPath } of joinAttributes) {
    const own = `fn_r${aliases.size}`;
    aliases.set(alias.name, own);
    joined.leftJoin(`${aliases.get(parentAlias!)}.${relationPropertyPath}`, own);
    for (const { selection } of selects) {
      if (`${selection}.`.startsWith(`${alias.name}.`)) joined.addSelect(own + selection.slice(alias.name.length));
    }
  }
  return joined;
}
