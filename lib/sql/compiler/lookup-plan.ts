import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { chooseFrom, didYouMean } from '../../common/wording.js';
import {
  BUILT_IN_LOOKUPS,
  COMPARISONS,
  DATE_PARTS,
  isOneOf,
  isOperator,
  lookupParts,
  type Operator,
  type Transform,
} from '../../q/lookups.js';
import { type Condition, isVisibleTest } from '../../q/q.js';
import type { Kind, ValueType } from '../columns/value-type.js';
import type { Dialect } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import { hasProperty, keyColumns, type Path, resolvePath } from '../model/paths.js';
import type { LookupSql, SqlOptions } from '../options.js';
import { dataSourceOf } from '../typeorm/builder.js';

/** A path and a lookup that its column and the database can do. */
export interface LookupPlan {
  readonly path: Path;
  readonly transforms: readonly Transform[];
  readonly operator: Operator | LookupSql;
}

/** The kind of value that a transform makes of `kind`, if it applies to it. */
export function transformedKind(kind: Kind, transform: Transform): Kind | undefined {
  const half = transform === 'date' || isOneOf(DATE_PARTS, transform) ? 'date' : 'time';
  if (kind !== 'datetime' && kind !== half) return undefined;
  return transform === half ? half : 'integer';
}

function supports(path: Path, { kind, name, array }: ValueType, operator: Operator): boolean {
  if (operator === 'isnull') return true;
  // It is one text, in which `contains` would find a part of an item.
  if (name === 'simple-array') return false;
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

/** `Q({ album__year: 1999 })` and `Q({ name__soundex: 'x' })` are split before the entity and the options are known. */
function resplit(metadata: EntityMetadata, text: string, lookup: string, options: SqlOptions): [string, string] {
  const last = text.slice(text.lastIndexOf('.') + 1);
  if (lookup === 'exact' && last !== text && Object.hasOwn(options.lookups ?? {}, last)) {
    const head = text.slice(0, -last.length - 1);
    if (!continuesWith(metadata, head, last, options) || resolvePath(metadata, head, options).type.kind === 'json') {
      return [head, last];
    }
  }
  const [first, ...rest] = lookupParts(lookup).transforms.length > 0 ? lookup.split('__') : [];
  if (first === undefined || !continuesWith(metadata, text, first, options)) return [text, lookup];
  return resplit(metadata, `${text}.${first}`, rest.join('__') || 'exact', options);
}

function continuesWith(metadata: EntityMetadata, text: string, name: string, options: SqlOptions): boolean {
  if (metadata.hasEmbeddedWithPropertyPath(text)) return true;
  const { relation, type } = resolvePath(metadata, text, options);
  return relation ? hasProperty(relation.inverseEntityMetadata, name) : type.kind === 'json';
}

function customSql(name: string, dialect: Dialect, options: SqlOptions): LookupSql {
  const custom = options.lookups && Object.hasOwn(options.lookups, name) ? options.lookups[name] : undefined;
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
export function planLookup(metadata: EntityMetadata, dest: string, declared: string, options: SqlOptions): LookupPlan {
  const [text, lookup] = resplit(metadata, dest, declared, options);
  const path = resolvePath(metadata, text, options);
  const dialect = dialectOf(dataSourceOf(metadata));
  const { transforms, operator } = lookupParts(lookup);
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
  if (!isOperator(operator)) return { path, transforms, operator: customSql(operator, dialect, options) };
  if (!supports(path, type, operator) || (type.array && !dialect.hasArrays)) refuse();
  if (operator === 'regex' || operator === 'iregex') dialect.prepareRegex();
  return { path, transforms, operator };
}

/** Plans one condition of a tree. The path of `visible()` must end at a relation. */
export function planCondition(metadata: EntityMetadata, condition: Condition, options: SqlOptions): LookupPlan {
  if (!isVisibleTest(condition)) return planLookup(metadata, condition.path, condition.lookup, options);
  const path = resolvePath(metadata, condition.path);
  if (path.relation) return { path, transforms: [], operator: 'exact' };
  throw new ConfigurationError(`visible() takes a relation, but "${path.text}" is a column of ${metadata.name}.`);
}
