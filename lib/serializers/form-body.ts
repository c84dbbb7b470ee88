// Converts a form's body to the body that JSON would send. A form has only text, and cannot tell one value from a list
// of one. For example, `tags=3&year=` becomes `{ tags: ['3'], year: null }` if `year` is a nullable number.
import { ErrorBag } from '../common/error-bag.js';
import { isList, isRecord, listOf } from '../common/types.js';
import { isBlank } from '../params/params.js';
import { typeOf } from '../sql/columns/type-of.js';
import { isMany } from '../sql/model/paths.js';
import { valueIn, withValue } from './body-paths.js';
import { readsTextFor } from './input-schema.js';
import type { InputSchema } from './options.js';
import type { Writable } from './writable.js';

/** The items of a field that takes a list, or `undefined` if it reads this value as it is. */
function itemsFor(
  { name, fields, options, column }: Writable,
  given: unknown,
  input?: InputSchema,
): unknown[] | undefined {
  if (!fields[0]?.many && fields[0]?.schema.type !== 'array') return undefined;
  if (typeof given !== 'string') return isList(given) ? [...given] : undefined;
  if (input && readsTextFor(input, name)) return undefined;
  const { subkind, kind, array } = (column && !options.field && typeOf(column)) || {};
  if (subkind === 'set') return given.split(',');
  // These columns take the database's own text for a whole list.
  const isLiteral = array
    ? kind === 'other' && given.startsWith('{')
    : subkind === 'numbers' || subkind === 'packed-numbers';
  return isLiteral ? undefined : [given];
}

const isCheckbox = ({ fields }: Writable): boolean => fields[0]?.schema.type === 'boolean';

function valueFor(field: Writable, given: unknown, input: InputSchema | undefined): unknown {
  const { nested, column, textual, nullable } = field;
  if (nested) {
    if (isBlank(given)) return undefined;
    const read = (item: unknown): unknown => fromForm(item, nested.writables, nested.serializer.options.input);
    return isMany(nested.relation) ? listOf(given).map(read) : read(given);
  }
  const isText = textual && (!column || typeOf(column).kind === 'text');
  if (column && !isText && isBlank(given)) return nullable ? null : undefined;
  // A form sends nothing for an unticked checkbox, so a hidden input before it has the value for that case.
  if (column && isList(given) && isCheckbox(field)) return valueFor(field, given.at(-1), input);
  // A form sends nothing for a select with no choice, so an empty input beside it stands for the empty list.
  return itemsFor(field, given, input)?.filter((item) => !isBlank(item)) ?? given;
}

/** A copy of a form's body, in which one chosen option is a list and an empty input is NULL or left out. */
export function fromForm(sent: unknown, writables: readonly Writable[], input: InputSchema | undefined): unknown {
  if (!isRecord(sent)) return sent;
  return writables.reduce((body, field) => {
    const given = new ErrorBag().attempt(() => valueIn(body, field.name));
    return given === undefined ? body : withValue(body, field.name, valueFor(field, given, input));
  }, sent);
}
