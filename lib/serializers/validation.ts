import type { ObjectLiteral } from 'typeorm';
import type { ErrorBag } from '../common/error-bag.js';
import { ALL } from '../common/errors.js';
import { limitOf, tooMany } from '../common/limits.js';
import { isList, isRecord } from '../common/types.js';
import { echo } from '../common/wording.js';
import { refuse } from '../fields/field.js';
import { JsonField } from '../fields/json.js';
import { REQUIRED } from '../filters/run.js';
import { isBlank } from '../params/params.js';
import { fingerprint, storedOf } from '../sql/compiler/keys.js';
import type { SqlOptions } from '../sql/options.js';
import { throughInput } from './input-schema.js';
import type { SerializerContext, SerializerOptions } from './options.js';
import type { Writable } from './writable.js';

/** One body, and what has been made of it. */
export interface Submission {
  readonly body: unknown;
  /** The row that it changes. */
  readonly instance?: ObjectLiteral;
  /** Values by path that the URL gives, and that the body therefore need not and cannot. */
  readonly fixed?: ReadonlyMap<string, unknown>;
  readonly errors: ErrorBag;
  /** The cleaned values, shaped like the entity. */
  readonly data: ObjectLiteral;
}

export interface StoredLinks {
  /** The linked rows that the caller can see. */
  readonly shown: readonly ObjectLiteral[];
  /** The key in the row's own column, also if it leads to a hidden row. */
  readonly key: unknown;
}

export interface Validation {
  readonly serializer: SerializerOptions<ObjectLiteral>;
  readonly writables: readonly Writable[];
  readonly partial: boolean;
  readonly options: SqlOptions;
  readonly context: SerializerContext;
  /** Those related rows with these keys that the caller may link to. */
  findRelated(field: Writable, keys: readonly unknown[]): Promise<ObjectLiteral[]>;
  /** What each row links to now through a field's relation. */
  storedLinks(field: Writable, instances: readonly ObjectLiteral[]): Promise<Map<ObjectLiteral, StoredLinks>>;
  /** A row's writable fields, as a client would send them. */
  stored(instance: ObjectLiteral): Promise<Record<string, unknown>>;
}

export function valueIn(object: unknown, path: string): unknown {
  return path.split('.').reduce((value, name) => {
    if (value !== undefined && !isRecord(value)) refuse('This must be inside an object.');
    return value !== undefined && Object.hasOwn(value, name) ? value[name] : undefined;
  }, object);
}

/** `undefined` removes the value. */
export function setIn(object: ObjectLiteral, path: string, value: unknown): void {
  const names = path.split('.');
  const owner = names.slice(0, -1).reduce((parent, name) => (parent[name] ??= {}) as ObjectLiteral, object);
  if (value === undefined) delete owner[names.at(-1)!];
  else owner[names.at(-1)!] = value;
}

/** Text and JSON, and the items of a list of text, are bounded by their columns and by the size of the body alone. */
function checkSize({ related, textual, fields }: Writable, given: unknown, { limits }: SqlOptions): void {
  const [most, longest] = [limitOf(limits, 'listItems'), limitOf(limits, 'valueLength')];
  if (related && isList(given) && given.length > most) refuse(tooMany('items in this list', most));
  if (textual || (!related && isList(given) && fields.at(-1)?.freeText)) return;
  if ([given].flat().some((value) => typeof value === 'string' && value.length > longest)) {
    refuse(tooMany('characters in this value', longest));
  }
}

function cleanValue(field: Writable, given: unknown, instance: unknown, { options }: Validation): unknown {
  checkSize(field, given, options);
  if (given === null || (!field.textual && isBlank(given))) {
    // Whether a link may be NULL depends on whether it leads to a hidden row, which is found out later.
    const mayHide = given === null && instance !== undefined && field.related?.asRows === true && field.column;
    return field.nullable || mayHide ? null : refuse(`This field may not be ${given === null ? 'null' : 'blank'}.`);
  }
  if (field.related && [given].flat().some(isRecord)) refuse('Send the id alone, and not the row.');
  if (field.required && isBlank(given)) refuse('This field may not be blank.');
  const [own, ofColumn] = field.fields;
  const value = own ? own.clean(given, options) : given;
  const checked = ofColumn && value !== null ? ofColumn.clean(value, options) : value;
  // A field of the developer's decides what becomes of text, such as whether it is trimmed.
  return field.textual ? value : checked;
}

async function cleanFields(
  { body: sent, instance, fixed, errors, data }: Submission,
  validation: Validation,
): Promise<void> {
  const { serializer, writables, partial } = validation;
  if (!isRecord(sent)) return errors.add(ALL, 'The body must be a JSON object.');
  let body = sent;
  if (serializer.input) {
    // Validation libraries walk a body recursively, however deep it is.
    for (const [name, value] of Object.entries(sent)) errors.attempt(() => new JsonField().clean(value), name);
    if (!errors.empty) return;
    body = await throughInput(
      serializer.input,
      sent,
      partial && instance ? () => validation.stored(instance) : undefined,
      errors,
    );
  }
  for (const field of writables) {
    const { name, path, column } = field;
    if (errors.has(name) || fixed?.has(path)) continue;
    errors.attempt(() => {
      const given = valueIn(body, name);
      const settled = instance !== undefined && column !== undefined && (column.isPrimary || !column.isUpdate);
      if (given === undefined) return field.required && !partial && !settled ? refuse(REQUIRED) : undefined;
      const value = cleanValue(field, given, instance, validation);
      if (!settled) return setIn(data, path, value);
      if (fingerprint([value]) !== fingerprint([column.getEntityValue(instance)])) {
        refuse('This field cannot be changed.');
      }
    }, name);
  }
  for (const [path, value] of fixed ?? []) setIn(data, path, value);
}

/**
 * Turns ids into rows, with the same few queries however many bodies there are. A body may always repeat what a reply
 * shows: an id that the row already links to, or NULL for a link to a hidden row. Those leave the link as it is.
 */
async function resolveRelated(
  field: Writable,
  submissions: readonly Submission[],
  validation: Validation,
): Promise<void> {
  const { key, asRows } = field.related!;
  const identity = (id: unknown): string => fingerprint(storedOf({ [key.propertyName]: id }, [key]));
  const byIdentity = (rows: readonly ObjectLiteral[]): Map<string, ObjectLiteral> =>
    new Map(rows.map((row) => [identity(key.getEntityValue(row)), row]));
  const sentBy = ({ data }: Submission): unknown => valueIn(data, field.path);
  const idsOf = (submission: Submission): unknown[] => [sentBy(submission) ?? []].flat();

  const ids = [...new Set(submissions.flatMap(idsOf))];
  const linkable = byIdentity(ids.length > 0 ? await validation.findRelated(field, ids) : []);
  const inDoubt = submissions.filter(
    (item) => (asRows && sentBy(item) === null) || idsOf(item).some((id) => !linkable.has(identity(id))),
  );
  const stored = await validation.storedLinks(
    field,
    inDoubt.flatMap(({ instance }) => instance ?? []),
  );

  for (const submission of submissions) {
    const { data, errors, instance } = submission;
    const { shown = [], key: storedKey = null } = (instance && stored.get(instance)) ?? {};
    const linked = byIdentity(shown);
    const own = idsOf(submission);
    const rows = own.map((id) => linkable.get(identity(id)) ?? linked.get(identity(id)));
    if (asRows && sentBy(submission) === null) {
      if (storedKey !== null && shown.length === 0) setIn(data, field.path, undefined);
      else if (!field.nullable) errors.add(field.name, 'This field may not be null.');
    } else if (rows.includes(undefined)) {
      const missing = own[rows.indexOf(undefined)];
      const repeatsColumn = !asRows && storedKey !== null && identity(missing) === identity(storedKey);
      if (!repeatsColumn) errors.add(field.name, noRowWith(missing));
    } else if (asRows && own.length > 0) setIn(data, field.path, field.column ? rows[0] : [...new Set(rows)]);
  }
}

export const noRowWith = (id: unknown): string => `There is no row with the id ${echo(id)}.`;

/** Fills each submission's `data`, or its `errors`. */
export async function validate(submissions: readonly Submission[], validation: Validation): Promise<void> {
  const { serializer, writables } = validation;
  for (const submission of submissions) await cleanFields(submission, validation);
  for (const field of writables) if (field.related) await resolveRelated(field, submissions, validation);
  for (const { data, errors, instance } of submissions) {
    const context = { ...validation.context, instance };
    for (const { name, path, options } of writables) {
      const value = valueIn(data, path);
      if (value !== undefined && !errors.has(name)) {
        await errors.attemptAsync(() => options.validate?.(value, context), name);
      }
    }
    if (errors.empty) await errors.attemptAsync(() => serializer.validate?.(data, context));
  }
}
