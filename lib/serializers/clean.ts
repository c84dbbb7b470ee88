// Checks one value of a body, and converts it to the value that is stored.
import { isDate } from 'node:util/types';
import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { limitOf, tooMany } from '../common/limits.js';
import { isList, isRecord, listOf } from '../common/types.js';
import { refuse } from '../fields/field.js';
import { checkComparable } from '../fields/json.js';
import { isBlank } from '../params/params.js';
import { codecOf } from '../sql/columns/codec.js';
import { typeOf } from '../sql/columns/type-of.js';
import { columnValueOf } from '../sql/model/properties.js';
import type { SqlOptions } from '../sql/options.js';
import { valueIn } from './body-paths.js';
import type { Writable } from './writable.js';

/**
 * Refuses too many ids or too long a value. Text, JSON, lists of text and the less common types have no limit but the
 * size of the body.
 */
export function checkSize({ related, textual, fields }: Writable, given: unknown, { limits }: SqlOptions): void {
  const [most, longest] = [limitOf(limits, 'listItems'), limitOf(limits, 'valueLength')];
  if (related && isList(given) && given.length > most) refuse(tooMany('items in this list', most));
  if (textual || (!related && fields.at(-1)?.freeText)) return;
  const isLong = (value: unknown): boolean => typeof value === 'string' && value.length > longest;
  if (isList(given) ? given.flat(5).some(isLong) : isLong(given)) refuse(tooMany('characters in this value', longest));
}

export const CANNOT_CHANGE = 'This field cannot be changed.';

/** Whether the field's column keeps the value that its row was created with. */
export function isImmutable({ column }: Writable): boolean {
  return column !== undefined && (column.isPrimary || column.isDiscriminator || !column.isUpdate);
}

/** A relation takes an id, or an object that has it, as a reply may show the row. Anything else is left as it is. */
export function idIn(field: Writable, given: unknown): unknown {
  if (!field.column && isList(given)) return given.map((item) => (isList(item) ? item : idIn(field, item)));
  const { propertyName, propertyPath } = field.related!.key;
  return isRecord(given)
    ? (given[propertyName] ?? new ErrorBag().attempt(() => valueIn(given, propertyPath)) ?? given)
    : given;
}

/**
 * Cleans a value with the `field` option. If that refuses an object such as `{ id: 3 }`, it is given the id instead.
 */
function byOwnField(field: Writable, sent: unknown, options: SqlOptions): unknown {
  const clean = (value: unknown): unknown => field.fields[0]!.clean(value, options);
  const id = field.related ? idIn(field, sent) : sent;
  return id === sent ? clean(sent) : (new ErrorBag().attempt(() => clean(sent)) ?? clean(id));
}

function refuseRows({ related }: Writable, value: unknown): void {
  const type = related && typeOf(related.key);
  if (
    type &&
    !type.transformers &&
    type.kind !== 'binary' &&
    listOf(value).some((item) => isRecord(item) && !isDate(item))
  ) {
    refuse(`Send an id, or an object that has "${related.key.propertyName}".`);
  }
}

const heldBy = ({ column }: Writable, instance: ObjectLiteral | undefined): unknown =>
  instance && column?.isSelect ? columnValueOf(column, instance) : undefined;

/** Whether a value is the stored one, as a reply shows it. */
export function repeatsStored(
  field: Writable,
  value: unknown,
  instance: ObjectLiteral | undefined,
  options: SqlOptions,
): boolean {
  const held = heldBy(field, instance);
  return held !== undefined && !field.related?.asRows && codecOf(field.column!).isShownAs(held, value, options);
}

/** The column's own checks, and its trimming. */
function checkedByColumn(
  field: Writable,
  given: unknown,
  value: unknown,
  changesRow: boolean,
  options: SqlOptions,
): unknown {
  const { related, textual, nullable, column } = field;
  if (given === null || (!textual && isBlank(given))) {
    // A reply shows a link to a hidden row as NULL, so that may be sent back. `resolveRelated` checks it.
    const mayBeHidden = given === null && changesRow && related?.asRows === true && column !== undefined;
    return nullable || mayBeHidden ? null : refuse(`This field may not be ${given === null ? 'null' : 'blank'}.`);
  }
  const ofColumn = field.fields[field.options.field ? 1 : 0];
  const checked = ofColumn && value !== null ? ofColumn.clean(value, options) : value;
  // A field of the developer's decides what becomes of text, such as whether it is trimmed.
  return textual && field.options.field && typeof checked === 'string' ? value : checked;
}

/**
 * Checks one value of a body, and returns it for `draft.data`. A value that equals the stored one is no change, so the
 * column's own checks do not refuse it. For example, a stored title that is now too long can be sent back.
 */
export function cleanValue(
  field: Writable,
  sent: unknown,
  instance: ObjectLiteral | undefined,
  options: SqlOptions,
): unknown {
  checkComparable(sent);
  const { column, related, textual } = field;
  const given = related ? idIn(field, sent) : sent;
  const held = heldBy(field, instance);
  const codec = column && codecOf(related?.asRows ? related.key : column);
  const repeats = (value: unknown): boolean => repeatsStored(field, value, instance, options);

  if (!repeats(given)) checkSize(field, given, options);
  const isBlankRefused =
    given !== null && isBlank(given) && (textual ? field.required : !field.nullable) && !repeats(given);
  // The app's own field may accept a blank value, or make another of it.
  const forBlank =
    isBlankRefused && field.options.field && field.fields[0]!.judgesBlank
      ? new ErrorBag().attempt(() => byOwnField(field, sent, options))
      : undefined;
  if (isBlankRefused && (forBlank ?? null) === null) refuse('This field may not be blank.');
  const isEmpty = given === null || (!textual && isBlank(given));
  const read = forBlank ?? (field.options.field && !isEmpty ? byOwnField(field, sent, options) : given);
  const value = related ? idIn(field, read) : read;
  refuseRows(field, value);
  const check = (): unknown => checkedByColumn(field, forBlank ?? given, value, instance !== undefined, options);
  if (repeats(value)) {
    const checked = new ErrorBag().attempt(check);
    return codec!.holds(held, checked, options) ? checked : held;
  }

  const cleaned = check();
  if (!instance && column?.isInsert === false) refuse('This field cannot be set when the row is created.');
  // `resolveRelated` checks NULL for a link, since a reply shows a link to a hidden row as NULL.
  if (!instance || !isImmutable(field) || (cleaned === null && related?.asRows)) return cleaned;
  return codec!.holds(held, cleaned, options) ? cleaned : refuse(CANNOT_CHANGE);
}
