import { LRUCache } from 'lru-cache';
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError, UnknownPathError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { PerRequest } from '../../common/types.js';
import { chooseFrom, suggest } from '../../common/wording.js';
import { dotted } from '../../q/lookups.js';
import { asFromClient, isQ, type Q } from '../../q/q.js';
import { averageTypeOf } from '../columns/transformers.js';
import { typeOf } from '../columns/type-of.js';
import { dialectOf } from '../dialects/index.js';
import { isNumeric, type ValueType } from '../dialects/value-type.js';
import type { Aggregate, ComputedField, SqlField, SqlOptions } from '../options.js';
import { type Column, dataSourceOf, type Relation } from '../typeorm/builder.js';

export type AggregateName = 'count' | 'sum' | 'avg' | 'min' | 'max';

/** One relation that a path crosses. */
export interface Hop {
  readonly relation: Relation;
  readonly many: boolean;
  /** The path up to and including this relation. */
  readonly key: string;
}

/**
 * A property path, resolved against an entity. From a track, `album.artist.meta.city` has the hops `album` and
 * `artist`, the JSON column `meta`, and the keys `['city']`.
 */
export interface Path {
  readonly text: string;
  /** The relations to cross before the column. */
  readonly hops: readonly Hop[];
  readonly type: ValueType;
  readonly column?: Column;
  /** Set if the path ends at a relation, and so means its key. */
  readonly relation?: Relation;
  /** The keys inside a JSON column. */
  readonly keys: readonly string[];
  /** Its `where` sees the same rows as the aggregate does. */
  readonly aggregate?: { readonly name: AggregateName; readonly of: Path; readonly where: FieldCondition | undefined };
  readonly is?: FieldCondition;
  readonly sql?: SqlField['sql'];
}

/** The `is` or the `where` of a computed field or a measure. Like a client's condition, it sees only visible rows. */
export interface FieldCondition {
  /** What messages call it. */
  readonly name: string;
  readonly given: Q | PerRequest<Q>;
  /** The entity at which its paths start. */
  readonly metadata: EntityMetadata;
  /** The computed fields that its paths may name. */
  readonly options: SqlOptions;
}

export const fieldConditionOf = ({ is, aggregate }: Path): FieldCondition | undefined => is ?? aggregate?.where;

/** Whether a computed field or a measure has a function of the request. */
export const asksRequest = (field: ComputedField): boolean =>
  typeof ('is' in field ? field.is : 'sql' in field ? undefined : field.where) === 'function';

const PATHS_PER_ENTITY = 1000;
const resolved = new WeakMap<EntityMetadata, LRUCache<string, Path>>();

export const isMany = (relation: Relation): boolean => relation.isOneToMany || relation.isManyToMany;
export const crossesMany = (path: Path): boolean => path.hops.some(({ many }) => many);

/** The columns that tell one row from another. A view has no primary key, so there all of them do. */
export function keyColumns(metadata: EntityMetadata): readonly Column[] {
  return metadata.primaryColumns.length > 0
    ? metadata.primaryColumns
    : metadata.columns.filter((column) => typeOf(column).kind !== 'json');
}

/** Whether `name` is a column, a relation or an embedded entity of `metadata`. */
export function hasProperty(metadata: EntityMetadata, name: string): boolean {
  return (
    metadata.hasColumnWithPropertyPath(name) ||
    metadata.hasRelationWithPropertyPath(name) ||
    metadata.hasEmbeddedWithPropertyPath(name)
  );
}

export function resolvePath(metadata: EntityMetadata, text: string, options: SqlOptions = {}): Path {
  const { computed } = options;
  if (computed && Object.hasOwn(computed, text)) return resolveComputed(metadata, text, computed[text]!, options);
  const paths = memo(resolved, metadata, () => new LRUCache({ max: PATHS_PER_ENTITY }));
  return memo(paths, text, () => walk(metadata, dotted(text), Object.keys(computed ?? {})));
}

function walk(root: EntityMetadata, text: string, computedNames: string[]): Path {
  const names = text.split('.');
  const hops: Hop[] = [];
  let metadata = root;
  let prefix = '';
  for (const [index, name] of names.entries()) {
    const rest = names.slice(index + 1);
    const relation = metadata.findRelationWithPropertyPath(prefix + name);
    const column = metadata.columns.find(({ propertyPath }) => propertyPath === prefix + name);
    if (relation) {
      const ownKey = rest.length === 0 && relation.isWithJoinColumn ? relation.joinColumns[0] : undefined;
      if (!ownKey) hops.push({ relation, many: isMany(relation), key: names.slice(0, index + 1).join('.') });
      [metadata, prefix] = [relation.inverseEntityMetadata, ''];
      if (rest.length > 0) continue;
      const key = ownKey ?? keyColumns(metadata)[0]!;
      return { text, hops, relation, column: key, type: typeOf(ownKey?.referencedColumn ?? key), keys: [] };
    }
    if (column) {
      const type = typeOf(column);
      if (rest.length === 0 || type.kind === 'json') return { text, hops, column, type, keys: rest };
      throw new ConfigurationError(
        `"${text}" goes on past ${metadata.name}.${name}, which is a column. Put a lookup in "lookups", and register any of your own.`,
      );
    }
    if (!metadata.hasEmbeddedWithPropertyPath(prefix + name)) {
      const known = [...propertiesUnder(metadata, prefix), ...(index === 0 ? computedNames : [])];
      throw new UnknownPathError(
        `"${text}" is no path of ${root.name}: ${metadata.name} has no "${prefix}${name}".${suggest(name, known)}`,
      );
    }
    prefix += `${name}.`;
  }
  throw new ConfigurationError(
    `"${text}" is an embedded entity. Name one of its columns. ${chooseFrom(propertiesUnder(metadata, prefix))}`,
  );
}

function propertiesUnder(metadata: EntityMetadata, prefix: string): Set<string> {
  const paths = [...metadata.columns, ...metadata.relations].map(({ propertyPath }) => propertyPath);
  return new Set(
    paths.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length).split('.')[0]!),
  );
}

function resolveComputed(metadata: EntityMetadata, text: string, field: ComputedField, options: SqlOptions): Path {
  if (hasProperty(metadata, text)) {
    throw new ConfigurationError(`The computed field "${text}" hides a property of ${metadata.name}. Rename it.`);
  }
  return resolveField(metadata, text, field, options, 'computed field');
}

/** Resolves a value of a group of rows. Unlike a computed field, it may be of the row's own column or computed field. */
export function resolveMeasure(
  metadata: EntityMetadata,
  text: string,
  field: ComputedField,
  options: SqlOptions,
): Path {
  return resolveField(metadata, text, field, options, 'measure');
}

function resolveField(
  metadata: EntityMetadata,
  text: string,
  field: ComputedField,
  options: SqlOptions,
  role: 'computed field' | 'measure',
): Path {
  const path = { text, hops: [], keys: [] };
  if ('sql' in field) return { ...path, sql: field.sql, type: { kind: field.type, scale: field.scale } };
  const isMeasure = role === 'measure';
  const conditionOn = (start: EntityMetadata, key: string, given: Q | PerRequest<Q>): FieldCondition => {
    const own = `The "${key}" of the ${role} "${text}"`;
    if (typeof given !== 'function' && !isQ(given)) {
      throw new ConfigurationError(`${own} must be a Q, or a function of the request that gives one.`);
    }
    // A field cannot name itself, so no fields can form a cycle.
    const others = Object.entries(start === metadata ? (options.computed ?? {}) : {}).filter(
      ([other]) => isMeasure || other !== text,
    );
    return {
      name: own,
      given: isQ(given) ? asFromClient(given) : given,
      metadata: start,
      options: { ...options, computed: Object.fromEntries(others) },
    };
  };
  if ('is' in field && !isMeasure) {
    return { ...path, is: conditionOn(metadata, 'is', field.is), type: { kind: 'boolean' } };
  }
  const name = (['count', 'sum', 'avg', 'min', 'max'] as const).find((key) => key in field);
  if (!name) {
    throw new ConfigurationError(
      `The ${role} "${text}" needs one of count, sum, avg, min, max${isMeasure ? '' : ', is'} or sql.`,
    );
  }
  const of = resolvePath(
    metadata,
    (field as Aggregate & Record<AggregateName, string>)[name],
    isMeasure ? options : {},
  );
  const ordered = isNumeric(of.type) || /^(?:text|date|time|datetime)$/.test(of.type.kind);
  if (
    !(isMeasure || crossesMany(of)) ||
    (isMeasure && of.keys.length > 0) ||
    of.type.array ||
    (name !== 'count' && !(name === 'min' || name === 'max' ? ordered : isNumeric(of.type)))
  ) {
    throw new ConfigurationError(
      `The ${role} "${text}" cannot take the ${name} of "${of.text}". It needs a path ${isMeasure ? '' : 'through a to-many relation, '}to a column that has one.`,
    );
  }
  const { where } = field as Aggregate;
  const chosen = of.hops.findLast(({ many }) => many)?.relation.inverseEntityMetadata ?? metadata;
  return {
    ...path,
    aggregate: { name, of, where: where && conditionOn(chosen, 'where', where) },
    type: aggregateType(name, of.type),
  };
}

export function aggregateType(name: AggregateName, type: ValueType): ValueType {
  const { kind, big, scale, transformers, propertyType } = type;
  if (name === 'count') return { kind: 'integer' };
  if (name === 'avg') return averageTypeOf(type);
  return name === 'sum' ? { kind, big, scale, transformers, propertyType } : type;
}

/** The paths that a computed field's own SQL reads. The only way to learn them is to call its function. */
export function pathsReadBySql(metadata: EntityMetadata, { sql }: Path): Path[] {
  const paths: Path[] = [];
  const column = (text: string): string => {
    paths.push(resolvePath(metadata, text));
    return 'NULL';
  };
  sql?.(column, dialectOf(dataSourceOf(metadata)).name);
  return paths;
}

/** The to-one relations whose foreign key has this column. Several may share one. */
export function relationsThrough(metadata: EntityMetadata, column: Column): Relation[] {
  return metadata.relationsWithJoinColumns.filter(({ joinColumns }) =>
    joinColumns.some(({ databaseName }) => databaseName === column.databaseName),
  );
}
