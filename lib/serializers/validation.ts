import { ErrorBag } from '../common/error-bag.js';
import { ALL, notFound } from '../common/errors.js';
import { isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';
import { JsonField } from '../fields/json.js';
import { REQUIRED } from '../filters/parse-state.js';
import { codecOf } from '../sql/columns/codec.js';
import { asJson } from '../sql/columns/transformers.js';
import { isMany } from '../sql/model/paths.js';
import { type BodyObject, setIn, valueIn, withValue } from './body-paths.js';
import { cleanValue, isImmutable } from './clean.js';
import { declaredNames, isUndeclared, throughInput } from './input-schema.js';
import { withWholeValues } from './merge-patch.js';
import { resolveRelated } from './related.js';
import type { Submission, Validation } from './submission.js';
import { trimmedBody } from './trimming.js';
import { refuseUnknownFields } from './unknown-fields.js';
import type { Writable } from './writable.js';

/**
 * Removes the row's key and its version from a body, unless `input` declares them. A strict schema would refuse them.
 */
function withoutKeys(sent: BodyObject, { serializer, writables, keyNames }: Validation): BodyObject {
  return keyNames
    .filter((key) => !writables.some(({ name }) => name === key) && isUndeclared(serializer.input!, key))
    .reduce((body, key) => withValue(body, key, undefined), sent);
}

/** A body with the values that its URL gives, so that `input` and the fields check those too. */
function withUrlValues(
  sent: BodyObject,
  { valuesFromUrl, pathsInUrl = [], instance }: Submission,
  { serializer: { input }, writables }: Validation,
): BodyObject {
  const nameOf = (path: string): string | undefined =>
    writables.find((field) => field.path === path)?.name ??
    (input && declaredNames(input).includes(path) ? path : undefined);
  const isLeftOut = (name: string): boolean => new ErrorBag().attempt(() => valueIn(sent, name)) === undefined;
  let body = sent;
  for (const [path, value] of valuesFromUrl ??
    (input ? pathsInUrl.map((own) => [own, valueIn(instance, own)] as const) : [])) {
    const name = nameOf(path);
    if (name && value !== undefined && (valuesFromUrl ?? isLeftOut(name))) body = withValue(body, name, asJson(value));
  }
  return body;
}

async function cleanFields(submission: Submission, validation: Validation): Promise<void> {
  const { instance, valuesFromUrl, pathsInUrl, errors, data } = submission;
  const { serializer, writables } = validation;
  // A PATCH may create a nested row, which needs all its fields.
  const partial = validation.partial && instance !== undefined;
  if (!isRecord(submission.body)) return errors.add(ALL, 'The body must be a JSON object.');
  const sent = validation.merges ? withWholeValues(submission.body, writables, submission) : submission.body;
  const imposed = validation.imposedOn(instance);
  const ignored = writables.filter((field) => validation.isImposed(field, instance));
  const isSent = ({ name }: Writable): boolean => new ErrorBag().attempt(() => valueIn(sent, name)) !== undefined;
  const excused = [...ignored, ...[...validation.excused].filter((field) => !isSent(field))];
  let body = ignored.reduce(
    (rest, { name }) => withValue(rest, name, undefined),
    withUrlValues(sent, submission, validation),
  );
  if (serializer.input) {
    // Validation libraries walk a body recursively, however deep it is.
    for (const [name, value] of Object.entries(sent)) errors.attempt(() => new JsonField().clean(value), name);
    if (!errors.empty) return;
    body = await throughInput(
      serializer.input,
      trimmedBody(withoutKeys(body, validation), writables, instance, validation.options),
      partial ? () => validation.stored(instance) : undefined,
      errors,
      [...excused.map(({ name }) => name), ...imposed.keys()],
    );
  }
  if (validation.knownKeys) refuseUnknownFields(sent, validation.knownKeys, errors);
  for (const field of writables) {
    const { name, path } = field;
    // A schema's default for an excused field is only for a new row.
    if (errors.has(name) || ignored.includes(field) || (instance && excused.includes(field))) continue;
    errors.attempt(() => {
      // A schema may have dropped the keys of nested items, which have a serializer of their own.
      const given = valueIn(field.nested ? sent : body, name);
      if (given !== undefined) {
        if (!field.nested) setIn(data, path, cleanValue(field, given, instance, validation.options));
      } else if (
        field.required &&
        !partial &&
        !excused.includes(field) &&
        !(instance && (isImmutable(field) || field.excluded)) &&
        !pathsInUrl?.includes(path)
      ) {
        refuse(REQUIRED);
      }
    }, name);
  }
  for (const [path, value] of valuesFromUrl ?? []) {
    const [field, cleaned] = [writables.find((own) => own.path === path), valueIn(data, path)];
    const column = field?.related?.asRows ? field.related.key : field?.column;
    // If its field changes the value, the new row would not be at this URL.
    if (column && cleaned !== undefined && !codecOf(column).isSame(cleaned, value)) throw notFound();
    setIn(data, path, value);
  }
}

/** Gives a body the errors of its nested items or, if they have none, their values. */
function takeChildren(field: Writable, { children, errors, data }: Submission): void {
  const items = children.get(field);
  if (!items) return;
  const many = isMany(field.nested!.relation);
  for (const [index, item] of items.entries()) {
    errors.merge(item.errors.errors, many ? `${field.name}.${index}` : field.name);
  }
  const values = items.map((item) => item.data);
  if (items.every((item) => item.errors.empty)) setIn(data, field.path, many ? values : (values[0] ?? null));
}

/**
 * Fills each submission's `data`, or its `errors`. The order is: `input`, each field's own checks, links, nested rows,
 * and then the app's `validate` functions.
 */
export async function validate(submissions: readonly Submission[], validation: Validation): Promise<void> {
  const { serializer, writables } = validation;
  for (const submission of submissions) await cleanFields(submission, validation);
  for (const field of writables) if (field.related) await resolveRelated(field, submissions, validation);
  await validation.afterCleaning();
  for (const { data, instance, valuesFromUrl } of submissions) {
    for (const [path, value] of validation.imposedOn(instance)) {
      const inUrl = valuesFromUrl?.get(path);
      // The new row would not be at this URL.
      if (inUrl !== undefined && !isRecord(value) && String(asJson(inUrl)) !== String(asJson(value))) throw notFound();
      setIn(data, path, value);
    }
  }
  for (const field of writables) {
    if (!field.nested) continue;
    await validation.validateChildren(field, submissions);
    for (const submission of submissions) takeChildren(field, submission);
  }
  const validated = writables.filter(({ options }) => options.validate);
  if (validated.length === 0 && !serializer.validate) return;
  for (const { data, errors, instance } of submissions) {
    const context = { ...validation.context, instance };
    for (const { name, path, options } of validated) {
      const value = valueIn(data, path);
      if (value !== undefined && !errors.has(name)) {
        await errors.attemptAsync(() => options.validate?.(value, context), name);
      }
    }
    if (errors.empty) await errors.attemptAsync(() => serializer.validate?.(data, context));
  }
}
