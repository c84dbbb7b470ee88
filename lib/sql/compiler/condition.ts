import { isDate } from 'node:util/types';
import { ConfigurationError } from '../../common/errors.js';
import { limitOf, tooMany } from '../../common/limits.js';
import { isList, isRecord } from '../../common/types.js';
import { toNfd } from '../../common/unicode.js';
import { BooleanField } from '../../fields/booleans.js';
import { checkRegex } from '../../fields/client-regex.js';
import { refuse } from '../../fields/field.js';
import { type Comparison, COMPARISONS, isOneOf, type Operator, type Transform } from '../../q/lookups.js';
import type { Condition } from '../../q/q.js';
import { withoutAccents } from '../dialects/accents.js';
import { JSON_KINDS, type JsonKind, type TextMatch } from '../dialects/dialect.js';
import type { Path } from '../model/paths.js';
import { compare, isNull } from './comparisons.js';
import { comparable, type Expression, inJson, inLocalTime } from './expressions.js';
import { asText, operandOf, periodOperand, storedValue, timesOfDay } from './operands.js';
import { all, any, complement, type Predicate, predicate } from './predicate.js';
import { type ResolvedLookup, transformedKind } from './resolve-lookup.js';
import type { Statement } from './statement.js';

const TWO_VALUES = 'Enter two values: the lowest and the highest.';
const BOOLEAN = new BooleanField();

/** Whether a condition holds where a to-many relation has no row, so that its value is NULL. `ne` needs a row. */
export function holdsForNull({ operator }: ResolvedLookup, { value }: Condition): boolean {
  if (operator === 'isnull') return BOOLEAN.clean(value);
  if (operator === 'in') return isList(value) && value.includes(null);
  return (operator === 'exact' || operator === 'iexact') && value === null;
}

/** The SQL of one condition, given the value that its path leads to. A value that the column cannot take is refused. */
export function conditionOn(
  statement: Statement,
  column: Expression,
  resolved: ResolvedLookup,
  condition: Condition,
): Predicate {
  const { path, transforms, operator } = resolved;
  const { value, numeric = false } = condition;
  const inside = (kind: JsonKind): Expression =>
    path.keys.length > 0 ? inJson(statement, column, path.keys, kind) : column;
  const nullTest = (wanted: boolean): Predicate =>
    isNull(
      path.keys.length > 0
        ? { ...column, sql: statement.dialect.jsonPresence(column.sql, path.keys, statement.bind), nullable: true }
        : column,
      wanted,
    );

  if (typeof operator === 'function') {
    const { sql } = transform(statement, inside(jsonKindOf(value, numeric)), transforms);
    return predicate(`(${operator(sql, value, statement.bind)})`);
  }
  if (operator === 'ne') {
    const opposite = isList(value) && !column.type.array ? 'in' : 'exact';
    return complement(conditionOn(statement, column, { ...resolved, operator: opposite }, condition));
  }
  if (operator === 'range' && isList(value) && value.length === 2 && value.includes(null)) {
    const [low, high] = value;
    const closed = { ...condition, value: low ?? high ?? refuse(TWO_VALUES) };
    return conditionOn(statement, column, { ...resolved, operator: low === null ? 'lte' : 'gte' }, closed);
  }
  if (operator === 'isnull' || value === null) {
    if (operator !== 'isnull' && !holdsForNull(resolved, condition)) refuse('This lookup cannot compare with null.');
    return nullTest(holdsForNull(resolved, condition));
  }
  if (operator === 'has_key') {
    return predicate(statement.dialect.jsonHasKey(column.sql, path.keys, asText(value), statement.bind));
  }
  if (column.type.subkind === 'simple-array') return hasItems(statement, column, itemsIn(value).map(asText));
  if (column.type.array) return arrayCondition(statement, column, operator, value, numeric);
  if (!isOneOf(COMPARISONS, operator)) {
    const subjects = [comparable(statement, transform(statement, inside('text'), transforms))];
    if (numeric && path.keys.length > 0) {
      subjects.push({ ...subjects[0]!, sql: statement.dialect.jsonDigits(column.sql, path.keys, statement.bind) });
    }
    return any(subjects.map((subject) => textCondition(statement, subject, { ...resolved, operator }, asText(value))));
  }

  const values = valuesOf(operator, value).map((item) => keyOf(path, item));
  if (path.keys.length === 0) {
    return any([
      comparison(statement, column, transforms, operator, values, numeric),
      holdsForNull(resolved, condition) && nullTest(true),
    ]);
  }
  const kindOf = (item: unknown): JsonKind | 'instant' => {
    const deciding = operator === 'range' ? values[0] : item;
    return isDate(deciding) ? 'instant' : jsonKindOf(deciding, numeric);
  };
  const tests = [...JSON_KINDS, 'instant' as const].map((kind) => {
    const items = values.filter((item) => kindOf(item) === kind);
    return (
      items.length > 0 &&
      comparison(
        statement,
        kind === 'instant' ? instantIn(statement, inside('text')) : inside(kind),
        [],
        operator,
        items,
        numeric,
      )
    );
  });
  return any([...tests, holdsForNull(resolved, condition) && nullTest(true)]);
}

function instantIn({ dialect, bind }: Statement, text: Expression): Expression {
  return { ...text, sql: dialect.instantOf(`(${text.sql})`, bind), type: { kind: 'datetime', inUtc: true } };
}

function jsonKindOf(value: unknown, numeric: boolean): JsonKind {
  return numeric || typeof value === 'number' ? 'float' : typeof value === 'boolean' ? 'boolean' : 'text';
}

function valuesOf(operator: Comparison, value: unknown): readonly unknown[] {
  if (operator === 'in') {
    return isList(value) ? value.filter((item) => item !== null) : refuse('Enter a list of values.');
  }
  if (operator === 'range') {
    return isList(value) && value.length === 2 ? value : refuse(TWO_VALUES);
  }
  return [value];
}

/** A path that ends at a relation may be compared with an entity, which stands for its key. */
function keyOf({ relation, column, type, text }: Path, value: unknown): unknown {
  if (!relation || !isRecord(value) || isDate(value) || ArrayBuffer.isView(value)) return value;
  const key: unknown = (relation.isWithJoinColumn ? column!.referencedColumn! : column!).getEntityValue(value);
  // A transformer may make the key itself an object.
  if (key === undefined && type.transformers) return value;
  if (key === undefined) {
    throw new ConfigurationError(`The entity given for "${text}" has no key. Pass a stored one, or its id.`);
  }
  return key;
}

function transform(statement: Statement, start: Expression, transforms: readonly Transform[]): Expression {
  return transforms.reduce(
    (value, name) => ({
      sql: statement.dialect.transform(name, inLocalTime(statement, value)),
      type: { kind: transformedKind(value.type.kind, name)! },
      nullable: value.nullable,
    }),
    start,
  );
}

function comparison(
  statement: Statement,
  column: Expression,
  transforms: readonly Transform[],
  operator: Comparison,
  values: readonly unknown[],
  numeric: boolean,
): Predicate {
  const last = transforms.at(-1);
  if (last === 'year' || last === 'date') {
    return compare(
      column,
      operator,
      values.map((value) => periodOperand(statement, value, last === 'year' ? 'year' : 'day', column.type)),
    );
  }
  const expression = comparable(statement, transform(statement, column, transforms));
  if (expression.type.kind === 'time') {
    const [sql, operands] = timesOfDay(statement, expression, values, !last && operator !== 'in');
    return compare({ ...expression, sql }, operator, operands);
  }
  const operands = values.map((value) => operandOf(statement, value, expression.type, numeric));
  // Databases disagree on the order of an enum's members, so they are ordered as text.
  const asOrdered = expression.type.kind === 'enum' && operator !== 'exact' && operator !== 'in';
  return compare(
    asOrdered ? { ...expression, sql: statement.dialect.cast(expression.sql, 'text') } : expression,
    operator,
    operands,
  );
}

function textCondition(
  { dialect, bind, options }: Statement,
  { sql, type, nullable }: Expression,
  { operator, ignoresAccents, afterBreak }: ResolvedLookup & { readonly operator: Operator },
  text: string,
): Predicate {
  const ignoreCase = operator.startsWith('i');
  if (operator.endsWith('regex')) {
    return predicate(dialect.matchRegex(sql, checkRegex(text), ignoreCase, bind), nullable);
  }
  if (operator === 'search') {
    const words = [...new Set(text.match(/[\p{L}\p{M}\p{N}]+/gu))];
    const limit = limitOf(options.limits, 'searchTerms');
    if (words.length > limit) refuse(tooMany('words', limit));
    return words.length > 0 && predicate(dialect.matchWords(sql, words, text, bind), nullable);
  }
  const whole = operator === 'iexact';
  const match = {
    ignoreCase,
    collation: type.column?.collation,
    isColumn: !ignoresAccents && type.kind === 'text' && type.column?.isVirtualProperty === false,
    atStart: whole || operator.endsWith('startswith'),
    atEnd: whole || operator.endsWith('endswith'),
  };
  const stored = type.kind === 'text' ? sql : dialect.cast(sql, 'text');
  const [subject, wanted] = ignoresAccents
    ? [dialect.withoutAccents(stored, bind), withoutAccents(text)]
    : [stored, text];
  const spellings = new Set(ignoresAccents && !dialect.composesText ? [wanted, toNfd(wanted)] : [wanted]);
  const holds = (own: Pick<TextMatch, 'text' | 'afterBreak'>): Predicate =>
    predicate(dialect.matchText(subject, { ...match, ...own }, bind), nullable);
  // The plain test is quicker, and rules out most rows.
  return any(
    Array.from(spellings, (spelling) =>
      all([holds({ text: spelling }), !afterBreak || holds({ text: spelling, afterBreak })]),
    ),
  );
}

function itemsIn(value: unknown): readonly unknown[] {
  if (isList(value)) return value;
  return typeof value === 'string' ? value.split(',').map((item) => item.trim()) : [value];
}

/** A `simple-array` is one text, such as `a,b`. With a comma added at each end, it holds `,a,` for each item `a`. */
function hasItems({ dialect, bind }: Statement, column: Expression, items: readonly string[]): Predicate {
  const match = {
    ignoreCase: false,
    isColumn: false,
    atStart: false,
    atEnd: false,
    collation: column.type.column?.collation,
  };
  const holds = (sql: string, text: string): Predicate =>
    predicate(dialect.matchText(sql, { ...match, text }, bind), column.nullable);
  if (items.length === 0) return isNull(column, false);
  if (items.some((item) => item.includes(','))) return false;
  const enclosed = dialect.concat(["','", column.sql, "','"]);
  return all([
    ...Array.from(new Set(items), (item) => holds(enclosed, `,${item},`)),
    // An empty text is a list of no items, and not a list of one empty item.
    !items.includes('') || holds(column.sql, ','),
  ]);
}

function arrayCondition(
  statement: Statement,
  { sql, type, nullable }: Expression,
  operator: Operator,
  value: unknown,
  numeric: boolean,
): Predicate {
  const stored = itemsIn(value).map((item) =>
    storedValue(statement, item, { ...type, transformers: undefined }, numeric),
  );
  return predicate(`${sql} ${statement.dialect.arrayOperators![operator]} ${statement.bind(stored)}`, nullable);
}
