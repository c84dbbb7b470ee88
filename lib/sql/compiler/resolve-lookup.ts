import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { chooseFrom, didYouMean } from '../../common/wording.js';
import {
  BUILT_IN_LOOKUPS,
  builtInOperator,
  COMPARISONS,
  DATE_PARTS,
  isOneOf,
  isOwnLookup,
  isTransform,
  lookupParts,
  type Operator,
  PATTERNS,
  type Transform,
  UNRESERVED,
} from '../../q/lookups.js';
import { type Condition, isVisibleTest, WORD_START } from '../../q/q.js';
import type { Dialect } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import type { Kind, ValueType } from '../dialects/value-type.js';
import { crossesMany, hasProperty, keyColumns, type Path, resolvePath } from '../model/paths.js';
import type { LookupSql, SqlOptions } from '../options.js';
import { dataSourceOf } from '../typeorm/builder.js';

/** A path and a lookup that its column and the database can do. */
export interface ResolvedLookup {
  readonly path: Path;
  readonly transforms: readonly Transform[];
  readonly operator: Operator | LookupSql;
  readonly ignoresAccents?: boolean;
  /** The text must follow a character that is no letter or digit. */
  readonly afterBreak?: boolean;
}

/** The kind of value that a transform makes of `kind`, if it applies to it. */
export function transformedKind(kind: Kind, transform: Transform): Kind | undefined {
  const half = transform === 'date' || isOneOf(DATE_PARTS, transform) ? 'date' : 'time';
  if (kind !== 'datetime' && kind !== half) return undefined;
  return transform === half ? half : 'integer';
}

function supports(path: Path, type: ValueType, operator: Operator): boolean {
  const { kind, name, array } = type;
  if (operator === 'ne') return supports(path, type, 'exact');
  if (operator === 'all') return !array && supports(path, type, 'exact');
  if (operator === 'isnull') return true;
  if (name === 'simple-array') return operator === 'contains';
  if (path.relation && keyColumns(path.relation.inverseEntityMetadata).length > 1) return false;
  if (array) {
    return operator === 'exact' || operator === 'contains' || operator === 'contained_by' || operator === 'overlap';
  }
  if (operator === 'contained_by' || operator === 'overlap') return false;
  if (kind === 'json') return operator === 'has_key' || (path.keys.length > 0 && operator !== 'search');
  if (operator === 'has_key') return false;
  if (operator === 'search' || (path.relation && !isOneOf(COMPARISONS, operator))) return kind === 'text';
  return isOneOf(COMPARISONS, operator) || ['text', 'enum', 'uuid', 'integer', 'other'].includes(kind);
}

/**
 * Corrects the split of a key into a path and a lookup, which `Q()` made without knowing the entity. `album__year` was
 * split into `album` and the transform `year`; if albums have a `year` column, it becomes `album.year` and `exact`.
 * `name__ne` was left as the path `name.ne`, and becomes `name` and `ne`.
 */
function resplit(metadata: EntityMetadata, text: string, lookup: string, options: SqlOptions): [string, string] {
  const ending = lookup === 'exact' ? lookupAtEnd(metadata, text, options) : undefined;
  if (ending) return ending;
  const [first, ...rest] = lookupParts(lookup).transforms.length > 0 ? lookup.split('__') : [];
  if (first === undefined || !continuesWith(metadata, text, first, options)) return [text, lookup];
  return resplit(metadata, `${text}.${first}`, rest.join('__') || 'exact', options);
}

/**
 * Splits off the lookup that a path ends in, if it ends in one: `at.year.ne` is `at` and `year__ne`. A property wins
 * over any lookup. A JSON key wins over a built-in lookup, but not over the app's own.
 */
function lookupAtEnd(metadata: EntityMetadata, text: string, options: SqlOptions): [string, string] | undefined {
  const last = text.slice(text.lastIndexOf('.') + 1);
  const isOwn = isOwnLookup(last, options);
  if (last === text || !(isOwn || isOneOf(UNRESERVED, last))) return undefined;
  if (!isOwn && Object.hasOwn(options.computed ?? {}, text)) return undefined;
  const names = text.split('.').slice(0, -1);
  const end = names.findLastIndex((name, index) => index === 0 || !isTransform(name)) + 1;
  const start = names.slice(0, end).join('.');
  const [head, transforms] =
    end < names.length ? resplit(metadata, start, names.slice(end).join('__'), options) : [start, 'exact'];
  if (transforms !== 'exact') return [head, `${transforms}__${last}`];
  if (isEmbedded(metadata, head)) return undefined;
  const isKey = resolvePath(metadata, head, options).type.kind === 'json';
  return (isKey && isOwn) || !continuesWith(metadata, head, last, options) ? [head, last] : undefined;
}

/** Whether a path ends at an embedded entity, of this entity or of a related one. */
function isEmbedded(metadata: EntityMetadata, text: string): boolean {
  if (metadata.hasEmbeddedWithPropertyPath(text)) return true;
  const first = metadata.relations.find(({ propertyPath }) => text.startsWith(`${propertyPath}.`));
  return first !== undefined && isEmbedded(first.inverseEntityMetadata, text.slice(first.propertyPath.length + 1));
}

function continuesWith(metadata: EntityMetadata, text: string, name: string, options: SqlOptions): boolean {
  if (isEmbedded(metadata, text)) return true;
  const { relation, type } = resolvePath(metadata, text, options);
  return relation ? hasProperty(relation.inverseEntityMetadata, name) : type.kind === 'json';
}

function customSql(name: string, dialect: Dialect, options: SqlOptions): LookupSql {
  const custom = isOwnLookup(name, options) ? options.lookups![name] : undefined;
  if (!custom) {
    const known = [...BUILT_IN_LOOKUPS, ...Object.keys(options.lookups ?? {})];
    const hint = name.length > 4 ? didYouMean(name, known) : '';
    throw new ConfigurationError(
      `"${name}" is no lookup.${hint || ` ${chooseFrom(known)} Negate one with not(), or register your own in the "lookups" option.`}`,
    );
  }
  const sql = typeof custom.sql === 'function' ? custom.sql : custom.sql[dialect.name];
  if (!sql) throw new ConfigurationError(`The lookup "${name}" has no SQL for ${dialect.name}. Add it to its "sql".`);
  return sql;
}

/** Resolves a condition's path and lookup, or throws a `ConfigurationError` that says why they cannot work. */
export function resolveLookup(
  metadata: EntityMetadata,
  dest: string,
  declared: string,
  options: SqlOptions,
): ResolvedLookup {
  const [text, lookup] = resplit(metadata, dest, declared, options);
  const path = resolvePath(metadata, text, options);
  const dialect = dialectOf(dataSourceOf(metadata));
  const { transforms, operator: name } = lookupParts(lookup);
  const operator = builtInOperator(name, options);
  const refuse = (): never => {
    const what = path.relation
      ? 'a relation'
      : `of type ${path.type.name ?? path.type.kind}${path.type.array ? '[]' : ''}`;
    throw new ConfigurationError(
      `The lookup "${lookup}" does not apply to "${text}", which is ${what}. Choose another lookup or path.`,
    );
  };
  const type = transforms.reduce<ValueType>(
    (before, transform) => ({ kind: (before.array ? undefined : transformedKind(before.kind, transform)) ?? refuse() }),
    path.type,
  );
  if (!operator) return { path, transforms, operator: customSql(name, dialect, options) };
  if (operator === 'all' && !crossesMany(path)) {
    throw new ConfigurationError(
      `The lookup "${lookup}" needs a path through a to-many relation, and "${text}" is none. On an array column, use "contains".`,
    );
  }
  if (!supports(path, type, operator) || (type.array && !dialect.arrayOperators)) refuse();
  if (operator === 'regex' || operator === 'iregex') dialect.prepareRegex();
  if (!options.ignoreAccents || !isOneOf(PATTERNS, operator) || !operator.startsWith('i')) {
    return { path, transforms, operator };
  }
  dialect.prepareAccents();
  return { path, transforms, operator, ignoresAccents: true };
}

/** Resolves one condition of a tree. The path of `visible()` must end at a relation. */
export function resolveCondition(metadata: EntityMetadata, condition: Condition, options: SqlOptions): ResolvedLookup {
  if (condition.lookup === WORD_START) {
    return { ...resolveLookup(metadata, condition.path, 'icontains', options), afterBreak: true };
  }
  if (!isVisibleTest(condition)) return resolveLookup(metadata, condition.path, condition.lookup, options);
  const path = resolvePath(metadata, condition.path);
  if (path.relation) return { path, transforms: [], operator: 'exact' };
  throw new ConfigurationError(`visible() takes a relation, but "${path.text}" is a column of ${metadata.name}.`);
}
