// Trims a body's text before `input` sees it, so that `input` judges the text that will be stored.
import { isDeepStrictEqual } from 'node:util';
import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { isList } from '../common/types.js';
import { toNfc } from '../common/unicode.js';
import type { SqlOptions } from '../sql/options.js';
import { type BodyObject, valueIn, withValue } from './body-paths.js';
import { checkSize, repeatsStored } from './clean.js';
import type { Writable } from './writable.js';

/** What a field may do to text, the most thorough first. */
const EDITS: readonly ((text: string) => string)[] = [(text) => toNfc(text.trim()), (text) => text.trim(), toNfc];

function edited(value: unknown, edit: (text: string) => string): unknown {
  if (isList(value)) return value.map((item) => edited(item, edit));
  return typeof value === 'string' ? edit(value) : value;
}

/**
 * Makes the edits that the field would make anyway. It tells them by the result: `new CharField()` cleans `" a "` and
 * `"a"` to the same value, so the text is trimmed, while with `trim: false` the two differ, so it is kept.
 */
function trimmedFor(field: Writable, given: unknown, options: SqlOptions): unknown {
  const candidates = EDITS.map((edit) => edited(given, edit)).filter((value) => !isDeepStrictEqual(value, given));
  if (candidates.length === 0) return given;
  const clean = (value: unknown): unknown =>
    new ErrorBag().attempt(() => {
      checkSize(field, value, options);
      return field.fields[0]!.clean(value, options);
    });
  const cleaned = clean(given);
  return candidates.find((value) => isDeepStrictEqual(clean(value), cleaned)) ?? given;
}

/** A copy of the body with its text trimmed. A value that repeats the stored one is no change, and stays as it is. */
export function trimmedBody(
  sent: BodyObject,
  writables: readonly Writable[],
  instance: ObjectLiteral | undefined,
  options: SqlOptions,
): BodyObject {
  return writables.reduce((body, field) => {
    const given = new ErrorBag().attempt(() => valueIn(body, field.name));
    if (given === undefined || field.related || field.fields.length === 0) return body;
    if (!field.options.field && repeatsStored(field, given, instance, options)) return body;
    const trimmed = trimmedFor(field, given, options);
    return trimmed === given ? body : withValue(body, field.name, trimmed);
  }, sent);
}
