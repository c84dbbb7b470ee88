import type { ObjectLiteral } from 'typeorm';
import { listOf } from '../common/types.js';
import { excerpt } from '../common/wording.js';
import { codecOf } from '../sql/columns/codec.js';
import { asJson, fromStored } from '../sql/columns/transformers.js';
import { columnValueOf } from '../sql/model/properties.js';
import { setIn, valueIn } from './body-paths.js';
import { CANNOT_CHANGE, isImmutable } from './clean.js';
import type { Submission, Validation } from './submission.js';
import type { Writable } from './writable.js';

/**
 * Turns ids into rows, with the same few queries however many bodies there are. A body may always repeat what a reply
 * shows: an id that the row already links to, or NULL for a link to a hidden row. Those leave the link as it is.
 *
 * For example, an album links to the tag 1, which the field's `scope` no longer allows, and to a publisher that is
 * hidden from the caller. A GET shows `{ tags: [1], publisher: null }`. Sending that back is valid, and changes neither
 * link. Adding the tag 2, which is outside the `scope` too, is a 400.
 */
export async function resolveRelated(
  field: Writable,
  submissions: readonly Submission[],
  validation: Validation,
): Promise<void> {
  const { key, asRows } = field.related!;
  const codec = codecOf(key);
  const identity = (id: unknown): string => codec.keyOf(id);
  const byIdentity = (rows: readonly ObjectLiteral[]): Map<string, ObjectLiteral> =>
    new Map(rows.map((row) => [identity(columnValueOf(key, row)), row]));
  const sentBy = ({ data }: Submission): unknown => valueIn(data, field.path);
  // If the related key has a transformer and the foreign key's property has none, convert the id before comparing them.
  const isRaw = !asRows && !field.column!.transformer;
  const asKey = (id: unknown): unknown => (isRaw ? fromStored(id, codec.type) : id);
  const idsOf = (submission: Submission): unknown[] => listOf(sentBy(submission) ?? []).map(asKey);

  const ids = [...new Set(submissions.flatMap(idsOf))];
  const linkable = byIdentity(ids.length > 0 ? await validation.findRelated(field, ids) : []);
  // A case-insensitive database finds the row `US` for the id `us`, so look each unmatched id up alone. Stop at the
  // first that has no row, since the reply is then a 400.
  for (const id of codec.isExact || linkable.size === 0 ? [] : ids.filter((id) => !linkable.has(identity(id)))) {
    const [row] = await validation.findRelated(field, [id]);
    if (!row) break;
    linkable.set(identity(id), row);
  }
  const inDoubt = submissions.filter(
    (item) => (asRows && sentBy(item) === null) || idsOf(item).some((id) => !linkable.has(identity(id))),
  );
  const stored = await validation.storedLinks(
    field,
    inDoubt.flatMap(({ instance }) => instance ?? []),
    ids.filter((id) => !linkable.has(identity(id))),
  );

  for (const submission of submissions) {
    const { data, errors, instance } = submission;
    const { shown = [], key: storedKey = null } = (instance && stored.get(instance)) ?? {};
    const linked = byIdentity(shown);
    const own = idsOf(submission);
    const rows = own.map((id) => linkable.get(identity(id)) ?? linked.get(identity(id)));
    if (asRows && sentBy(submission) === null) {
      if (storedKey !== null && shown.length === 0) setIn(data, field.path, undefined);
      else if (storedKey !== null && isImmutable(field)) errors.add(field.name, CANNOT_CHANGE);
      else if (!field.nullable) errors.add(field.name, 'This field may not be null.');
    } else if (rows.includes(undefined)) {
      const missing = own[rows.indexOf(undefined)];
      const repeatsColumn = !asRows && storedKey !== null && identity(missing) === identity(asKey(storedKey));
      if (!repeatsColumn) errors.add(field.name, noRowWith(missing));
    } else if (asRows && own.length > 0) setIn(data, field.path, field.column ? rows[0] : [...new Set(rows)]);
  }
}

export const noRowWith = (id: unknown): string => `There is no row with the id ${excerpt(asJson(id))}.`;
