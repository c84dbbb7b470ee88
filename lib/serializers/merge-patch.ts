// In a JSON Merge Patch (RFC 7396), an object changes the keys that it has and keeps the others.
import type { ObjectLiteral } from 'typeorm';
import { isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';
import { JsonField } from '../fields/json.js';
import { asJson } from '../sql/columns/transformers.js';
import { typeOf } from '../sql/columns/type-of.js';
import { columnValueOf } from '../sql/model/properties.js';
import { type BodyObject, valueIn, withValue } from './body-paths.js';
import type { Submission } from './submission.js';
import type { Writable } from './writable.js';

function applyPatch(target: unknown, patch: unknown): unknown {
  if (!isRecord(patch)) return patch;
  const members = new Map(isRecord(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) members.delete(key);
    else members.set(key, applyPatch(members.get(key), value));
  }
  return Object.fromEntries(members);
}

function withMerged(body: BodyObject, { name, column }: Writable, instance: ObjectLiteral): BodyObject {
  const type = column && typeOf(column);
  const patch = type && (type.kind === 'json' || type.subkind === 'hstore') ? valueIn(body, name) : undefined;
  if (!isRecord(patch)) return body;
  if (!column!.isSelect) refuse('This field cannot be merged. Send its whole value as application/json.');
  return withValue(body, name, applyPatch(asJson(columnValueOf(column!, instance)), new JsonField().clean(patch)));
}

/** A copy of a merge patch in which each JSON column has its whole new value. */
export function withWholeValues(
  sent: BodyObject,
  writables: readonly Writable[],
  { instance, errors }: Submission,
): BodyObject {
  if (!instance) return sent;
  return writables.reduce(
    (body, field) => errors.attempt(() => withMerged(body, field, instance), field.name) ?? body,
    sent,
  );
}
