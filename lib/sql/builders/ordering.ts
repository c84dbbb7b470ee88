import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { typeOf } from '../columns/type-of.js';
import { valueOn } from '../compiler/compile.js';
import { inMembersOrder } from '../compiler/enum-order.js';
import { type Expression, inJson, mayBeNull, rowAlong } from '../compiler/expressions.js';
import { readsHidden } from '../compiler/hidden-fields.js';
import { type Rank, rankOn } from '../compiler/rank.js';
import { Row } from '../compiler/row.js';
import { type Shape, shapeNamed } from '../compiler/slots.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type Dialect, JSON_KINDS } from '../dialects/dialect.js';
import type { OrderTerm } from '../model/order-term.js';
import { crossesMany, keyColumns, type Path, resolvePath } from '../model/paths.js';
import type { SqlOptions } from '../options.js';
import { type PlanStep, withStep } from '../plans/plan.js';
import { lengthPrefixed, shapeOfTree, uniqueIdOf } from '../plans/shapes.js';
import { type Builder, entityOf } from '../typeorm/builder.js';
import { baseOf } from '../typeorm/deferred.js';
import { selectedJoins, selectsEntity, singleEntityAt } from '../typeorm/joins.js';
import { addOrder, type OwnOrder, ownOrdering } from '../typeorm/order.js';

/** One expression of an ORDER BY. */
export interface SortKey extends Expression {
  /** Tells it from the other keys, the same in every request. */
  readonly name: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** It is a builder's own SQL, of which nothing is known: an entity may even have several values. */
  readonly opaque?: boolean;
  /** It is a builder's own order, by a column that the caller may not read. */
  readonly hidden?: boolean;
}

export function resolveOrderPath(
  metadata: EntityMetadata,
  text: string,
  options: SqlOptions,
  verb: 'ordered' | 'grouped' = 'ordered',
): Path {
  const path = resolvePath(metadata, text, options);
  if (crossesMany(path)) {
    throw new ConfigurationError(
      `Rows cannot be ${verb} by "${text}", since each has many. Declare their count, min or max with @ComputedFields, and use that.`,
    );
  }
  if (path.type.array || (path.type.kind === 'json' && path.keys.length === 0)) {
    throw new ConfigurationError(
      `Rows cannot be ${verb} by "${text}", which holds no single value. Name a path inside it, or a computed field.`,
    );
  }
  return path;
}

export function sortKey(
  dialect: Dialect,
  name: string,
  value: Expression,
  { descending, nulls }: Omit<OrderTerm, 'path'>,
): SortKey {
  const nullIsLargest = nulls === 'native' ? dialect.nullIsLargest : true;
  const nullsFirst = nulls === 'first' || (nulls !== 'last' && nullIsLargest === descending);
  const { sql, type, nullable } = { ...value, ...dialect.comparable?.(value.sql, value.type) };
  return { sql: dialect.sortable(sql, type), type, nullable, name, descending, nullsFirst };
}

/** The value at the end of a to-one path. Nothing declares the type of a value in JSON, so that gives one for each kind. */
export function valuesAlong(root: Row, path: Path): Expression[] {
  const value = valueOn(rowAlong(root, path), path);
  return path.keys.length === 0 ? [value] : JSON_KINDS.map((kind) => inJson(root.statement, value, path.keys, kind));
}

function keysOfTerm(root: Row, term: OrderTerm): SortKey[] {
  const { dialect, options } = root.statement;
  const path = resolveOrderPath(root.metadata, term.path, options);
  const nameOf = ({ type }: Expression): string => {
    if (path.keys.length > 0) return `${path.text} ${type.kind}`;
    return path.hops.length === 0 ? (path.column?.propertyPath ?? path.text) : path.text;
  };
  return valuesAlong(root, path).map((value) => {
    if (term.order !== 'declared') return sortKey(dialect, nameOf(value), value, term);
    const place = inMembersOrder(root.statement, path, value);
    return sortKey(dialect, `${path.text} as ${place.type.name ?? 'declared'}`, place, term);
  });
}

/** The terms of an ORDER BY for one key, which `sql` stands for. */
function orderTerms(dialect: Dialect, key: SortKey, sql: string): [sql: string, direction: string][] {
  const direction = key.descending ? 'DESC' : 'ASC';
  const native = key.nullsFirst === (dialect.nullIsLargest === key.descending);
  return native || !key.nullable
    ? [[sql, direction]]
    : dialect.orderNulls(sql, direction, key.nullsFirst ? 'first' : 'last');
}

export function reversed(key: SortKey): SortKey {
  return { ...key, descending: !key.descending, nullsFirst: !key.nullsFirst };
}

/** Appends what is missing of the primary key, in the direction of the last term, so that no two rows tie. */
function withTieBreakers(root: Row, keys: readonly SortKey[]): SortKey[] {
  const descending = keys.at(-1)?.descending ?? false;
  const total = new Map<string, SortKey>();
  for (const key of keys) memo(total, key.name, () => key);
  for (const column of keyColumns(root.metadata)) {
    memo(total, column.propertyPath, () => {
      const value = { sql: root.column(column), type: typeOf(column), nullable: !column.isPrimary };
      return sortKey(root.statement.dialect, column.propertyPath, value, { descending });
    });
  }
  return [...total.values()];
}

/** A clone in the order of `keysOf`. A builder of aggregates has no rows to order, and is left as it is. */
function orderedBy(
  builder: Builder,
  settings: StatementSettings,
  keysOf: (builder: Builder, root: Row) => readonly SortKey[],
  describe: () => Shape | undefined,
): Builder {
  if (!selectsEntity(baseOf(builder))) return builder;
  const apply: PlanStep['apply'] = (ordered, slots) => {
    const root = Row.of(ordered, Statement.on(ordered, { ...settings, slots }));
    const keys = withTieBreakers(root, keysOf(ordered, root));
    ordered.orderBy();
    for (const key of keys) {
      for (const [sql, direction] of orderTerms(root.statement.dialect, key, key.sql)) {
        addOrder(ordered, sql, direction, key);
      }
    }
    return ordered;
  };
  const { visibility, withDeleted, options } = settings;
  return withStep(builder, { visibility, apply }, () => {
    const shape = describe();
    return shape && { ...shape, text: `order ${withDeleted} ${uniqueIdOf(options.computed)} ${shape.text}` };
  });
}

/** A clone in the given total order. */
export function applyOrdering(builder: Builder, terms: readonly OrderTerm[], settings: StatementSettings): Builder {
  return orderedBy(
    builder,
    settings,
    (_, root) => terms.flatMap((term) => keysOfTerm(root, term)),
    () => shapeNamed(nameOfOrder(terms)),
  );
}

/** A clone with the rows of the lowest rank first, and then in its usual order. One that a client has ordered stays so. */
export function applyRank(
  builder: Builder,
  rank: Rank,
  defaults: readonly OrderTerm[] | undefined,
  settings: StatementSettings,
): Builder {
  const keysOf = (ordered: Builder, root: Row): SortKey[] => {
    const usual = sortKeysOf(ordered, root, defaults);
    if (ownOrdering(ordered).some(({ origin }) => origin)) return usual;
    return [sortKey(root.statement.dialect, 'search rank', rankOn(root, rank), { descending: false }), ...usual];
  };
  return orderedBy(builder, settings, keysOf, () => {
    const tests = rank.flatMap(({ steps }) => steps.map(([test]) => test));
    const shape = shapeOfTree(entityOf(builder), { kind: 'separately', children: tests }, settings.options);
    const points = rank.map(({ steps, otherwise }) => [...steps.map(([, own]) => own), otherwise].join());
    return (
      shape && {
        ...shape,
        text: `rank ${points.join(';')} ${nameOfOrder(defaults ?? [])} ${shape.text}`,
        complexity: 0,
      }
    );
  });
}

/** Text that is equal for equal terms. */
export function nameOfOrder(terms: readonly OrderTerm[]): string {
  return terms
    .map(({ path, descending, nulls, order }) => `${lengthPrefixed(path)} ${descending} ${nulls} ${order}`)
    .join();
}

function keyOfOwnOrder(builder: Builder, { statement }: Row, { sql, descending, nulls, origin }: OwnOrder): SortKey {
  if (origin) return origin as SortKey;
  const [, alias = '', property = ''] = /^["`]?(\w+)["`]?\.["`]?([\w.]+)["`]?$/.exec(sql) ?? [];
  const metadata = singleEntityAt(builder, alias);
  const column = metadata?.findColumnWithPropertyPath(property) ?? metadata?.findColumnWithDatabaseName(property);
  if (!metadata || !column) {
    return {
      ...sortKey(
        statement.dialect,
        sql,
        { sql, type: { kind: 'other' }, nullable: true },
        { descending, nulls: nulls ?? 'native' },
      ),
      opaque: true,
    };
  }
  const own = alias === builder.alias;
  const at = statement.name(alias);
  const value = {
    sql: column.query
      ? `(${statement.appSql(() => column.query!(at))})`
      : `${at}.${statement.name(column.databaseName)}`,
    type: typeOf(column),
    nullable: !own || mayBeNull(metadata, column),
  };
  const { visibility } = statement;
  const hidden =
    visibility.guardsFields(metadata) &&
    (!visibility.hasLoaded(metadata) || visibility.hiddenFieldsOf(metadata).has(column.propertyPath));
  return { ...sortKey(statement.dialect, own ? column.propertyPath : sql, value, { descending, nulls }), hidden };
}

/** The total order of an entity's rows: by `terms` or else by the entity's own `orderBy`. A hidden field is skipped. */
export function defaultSortKeys(root: Row, terms: readonly OrderTerm[] = []): SortKey[] {
  const declared = Object.entries(root.metadata.orderBy ?? {}).map(([path, order]) => ({
    path,
    descending: (typeof order === 'string' ? order : order.order) === 'DESC',
  }));
  const { visibility, options } = root.statement;
  const isShown = ({ path }: OrderTerm): boolean =>
    !visibility.hasFieldRules || !readsHidden(visibility, root.metadata, resolvePath(root.metadata, path, options));
  return withTieBreakers(
    root,
    (terms.length > 0 ? terms : declared).filter(isShown).flatMap((term) => keysOfTerm(root, term)),
  );
}

/** The total order of a builder's rows: its own if it has one, and otherwise the default. */
export function sortKeysOf(builder: Builder, root: Row, defaults: readonly OrderTerm[] | undefined): SortKey[] {
  const own = ownOrdering(builder).map((order) => keyOfOwnOrder(builder, root, order));
  return own.length > 0 ? withTieBreakers(root, own) : defaultSortKeys(root, defaults);
}

/** An ORDER BY clause, in which `sqlOf` may stand a select alias in for each key. */
export function orderSql(
  dialect: Dialect,
  keys: readonly SortKey[],
  sqlOf = (key: SortKey, _index: number): string => key.sql,
): string {
  const terms: string[] = [];
  for (const [index, key] of keys.entries()) {
    for (const [sql, direction] of orderTerms(dialect, key, sqlOf(key, index))) terms.push(`${sql} ${direction}`);
  }
  return terms.join(', ');
}

/**
 * The keys that put the children which a builder joins and selects in their entity's order. They follow the keys of the
 * main rows, so they decide nothing that the builder's own order does.
 */
export function keysOfJoinedChildren(builder: Builder, settings: StatementSettings): SortKey[] {
  const statement = Statement.on(builder, { ...settings, options: { ...settings.options, computed: undefined } });
  return selectedJoins(builder)
    .filter(({ many }) => many)
    .flatMap(({ alias, entity }) => defaultSortKeys(Row.of(builder, statement, alias, entity)));
}
