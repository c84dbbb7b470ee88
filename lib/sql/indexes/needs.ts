// The indexes that the SQL of a condition, an ordering or a join could use.
import type { EntityMetadata } from 'typeorm';
import { COMPARISONS, isOneOf, PATTERNS } from '../../q/lookups.js';
import { conditionsIn } from '../../q/q.js';
import { defaultSortKeys, type SortKey } from '../builders/ordering.js';
import { typeOf } from '../columns/type-of.js';
import { lookupOfItems } from '../compiler/all-lookup.js';
import { mayBeNull } from '../compiler/expressions.js';
import { resolveCondition, type ResolvedLookup } from '../compiler/resolve-lookup.js';
import { joinColumnsOf, Joins, Row } from '../compiler/row.js';
import { Statement } from '../compiler/statement.js';
import type { IndexNeed, IndexOperation, NeededKey } from '../dialects/catalogue.js';
import type { Dialect } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import { NATIVE_ENUM } from '../dialects/value-type.js';
import type { OrderTerm } from '../model/order-term.js';
import { fieldConditionOf, type Path, pathsReadBySql } from '../model/paths.js';
import type { SqlOptions } from '../options.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';
import { DRY_RUN, OWN_COLUMNS } from '../visibility/visibility.js';

const ALIAS = 'fn_row';

/** The entity whose table has the column at the end of a path. */
export const ownerOf = (root: EntityMetadata, { hops }: Path): EntityMetadata =>
  hops.at(-1)?.relation.inverseEntityMetadata ?? root;

export function needOfEquality(entity: EntityMetadata, columns: readonly Column[]): IndexNeed {
  const names = new Set(columns.map(({ databaseName }) => databaseName));
  return { entity, operation: 'equality', keys: Array.from(names, (column) => ({ column })) };
}

/** What a lookup asks of an index on its column. It asks nothing if its SQL wraps the column in a function. */
function operationOf(dialect: Dialect, resolved: ResolvedLookup): IndexOperation | undefined {
  const { path, transforms, operator } = resolved;
  if (operator === 'ne') return undefined;
  if (operator === 'all') return operationOf(dialect, lookupOfItems(resolved));
  const { type } = path;
  if (typeof operator === 'function' || dialect.comparable?.(ALIAS, type)) return undefined;
  if (type.kind === 'json') return operator === 'has_key' ? 'jsonKeys' : undefined;
  if (type.array) return operator === 'isnull' ? undefined : operator === 'exact' ? 'equality' : 'arrayItems';
  if (operator === 'isnull') return 'null';
  if (isOneOf(COMPARISONS, operator)) {
    const last = transforms.at(-1);
    if (last) return last === 'year' || last === 'date' ? 'range' : undefined;
    if (type.kind === 'time' && operator === 'in' && dialect.timeOfDay(ALIAS) !== ALIAS) return undefined;
    if (operator === 'exact' || operator === 'in') return 'equality';
    return type.kind === 'enum' ? undefined : 'range';
  }
  if (type.kind !== 'text' || resolved.ignoresAccents) return undefined;
  if (isOneOf(PATTERNS, operator)) return operator === 'startswith' ? 'prefix' : 'pattern';
  return operator === 'search' ? 'words' : 'regex';
}

/** The index that would serve a condition on its own column. */
export function needOfCondition(root: EntityMetadata, resolved: ResolvedLookup): IndexNeed | undefined {
  const { column, keys } = resolved.path;
  if (!column || column.isVirtualProperty || keys.length > 0) return undefined;
  const entity = ownerOf(root, resolved.path);
  const operation = operationOf(dialectOf(dataSourceOf(root)), resolved);
  if (!operation || (operation === 'null' && !mayBeNull(entity, column))) return undefined;
  return { entity, operation, keys: [{ column: column.databaseName }] };
}

/** A sort key as the key of an index, if it reads one column of the row's own table. */
function neededKey(
  { statement, metadata }: Row,
  { sql, nullable, descending, nullsFirst, type: sortedAs }: SortKey,
): NeededKey | undefined {
  const { dialect } = statement;
  const nullsMoved = nullable && nullsFirst !== (dialect.nullIsLargest === descending);
  for (const column of metadata.columns) {
    const name = statement.name(column.databaseName);
    // An enum in the database's own order is sorted as the bare column.
    const type = sortedAs.name === NATIVE_ENUM ? sortedAs : typeOf(column);
    if (sql !== dialect.sortable(`${ALIAS}.${name}`, type)) continue;
    const sorted = dialect.sortable(name, type);
    return { column: column.databaseName, expression: sorted === name ? undefined : sorted, descending, nullsMoved };
  }
  return undefined;
}

/** The index that would give rows in the order of `terms`, and then of the primary key. */
export function needOfOrder(
  entity: EntityMetadata,
  terms: readonly OrderTerm[],
  options: SqlOptions,
): IndexNeed | undefined {
  const statement = new Statement(dataSourceOf(entity), { ...OWN_COLUMNS, options });
  const row = new Row(statement, entity, new Joins(statement), ALIAS);
  const sortKeys = defaultSortKeys(row, terms);
  const primary = entity.primaryColumns.map(({ databaseName }) => databaseName);
  const keys: NeededKey[] = [];
  const isTotal = (): boolean =>
    primary.length > 0 && primary.every((name) => keys.some(({ column }) => column === name));
  // A view has no primary key. All its columns break ties, and those are too many for an index.
  for (const sortKey of primary.length > 0 ? sortKeys : sortKeys.slice(0, terms.length)) {
    const key = neededKey(row, sortKey);
    if (!key || isTotal()) break;
    if (!keys.some(({ column }) => column === key.column)) keys.push(key);
  }
  if (keys.length === 0) return undefined;
  return {
    entity,
    operation: 'order',
    // An index can be read backwards, so the first key is always made ascending.
    keys: keys.map((key) => ({ ...key, descending: key.descending !== keys[0]!.descending })),
    tieBreakers: Math.max(keys.length - terms.length, 0),
    partial: !isTotal(),
  };
}

/** The index that finds the related rows of a given row, in the related table or in the junction. */
export function needOfRelated(relation: Relation): IndexNeed {
  const { near, junction } = joinColumnsOf(relation);
  return needOfEquality(
    junction ?? relation.inverseEntityMetadata,
    near.map(([, there]) => there),
  );
}

/** A join may start from either end, so a row's own foreign key and both keys of a junction need an index too. */
function needsOfJoin(relation: Relation): IndexNeed[] {
  const { junction, far } = joinColumnsOf(relation);
  const needs = [needOfRelated(relation)];
  if (junction) {
    needs.push(
      needOfEquality(
        junction,
        far!.map(([here]) => here),
      ),
    );
  } else if (relation.isWithJoinColumn) needs.push(needOfEquality(relation.entityMetadata, relation.joinColumns));
  return needs;
}

/** The indexes on the foreign keys that a path crosses, also inside a computed field. */
export function needsOfCrossing(root: EntityMetadata, path: Path, options: SqlOptions): IndexNeed[] {
  const { hops, aggregate } = path;
  const needs = hops.flatMap(({ relation }) => needsOfJoin(relation));
  if (aggregate) needs.push(...needsOfCrossing(root, aggregate.of, options));
  const own = fieldConditionOf(path);
  for (const condition of own ? conditionsIn(DRY_RUN.conditionsOf(own)) : []) {
    needs.push(
      ...needsOfCrossing(own!.metadata, resolveCondition(own!.metadata, condition, own!.options).path, options),
    );
  }
  return [...needs, ...pathsReadBySql(root, path).flatMap((read) => needsOfCrossing(root, read, options))];
}
