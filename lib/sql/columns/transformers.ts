// A client sends what a reply shows, and a transformer takes what the property holds. This file gets from one to the other.
import { isDeepStrictEqual } from 'node:util';
import { isDate, isUint8Array } from 'node:util/types';
import { isValidationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { BooleanField } from '../../fields/booleans.js';
import { DateTimeField } from '../../fields/dates.js';
import { type Field, type FieldContext, refuse } from '../../fields/field.js';
import { UUIDField } from '../../fields/identifiers.js';
import { DecimalField, FloatField } from '../../fields/numbers.js';
import { CharField } from '../../fields/text.js';
import { isNumeric, type Kind, type ValueType } from '../dialects/value-type.js';
import { kindField, storedField } from './stored-fields.js';

const FIELDS = new Map<unknown, Field>([
  [Number, new FloatField()],
  [Boolean, new BooleanField()],
  [Date, new DateTimeField()],
  [String, new CharField()],
]);

/** The field for the property's type, if TypeScript recorded a simple one. */
export const propertyField = ({ propertyType }: ValueType): Field | undefined => FIELDS.get(propertyType);

/** A transformer may make a fraction of an integer column's value, such as a price of cents. */
export const plainField = (type: ValueType): Field => (type.kind === 'integer' ? new DecimalField() : kindField(type));

const NEEDS_FIELD = 'This value cannot be converted for its column. If it is valid, the server needs a "field" for it.';

/** A transformer that throws has been given a value that it cannot take. */
export function toStored(value: unknown, { transformers = [] }: ValueType, message = 'Enter a valid value.'): unknown {
  try {
    return transformers.reduce((result: unknown, transformer) => transformer.to(result), value);
  } catch (error) {
    if (isValidationError(error)) throw error;
    return refuse(message);
  }
}

export function fromStored(value: unknown, { transformers = [] }: ValueType): unknown {
  return transformers.reduceRight((result: unknown, transformer) => transformer.from(result), value);
}

/** A value as it is once a client has read it from JSON. */
export function asJson(value: unknown): unknown {
  if (typeof value === 'string' || value === null) return value;
  const text = JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));
  return (text as string | undefined) === undefined ? undefined : JSON.parse(text);
}

/** An instance of one of the app's classes. */
export function isInstance(value: unknown): boolean {
  if (!isRecord(value) || isDate(value) || isUint8Array(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype !== null && Object.getPrototypeOf(prototype) !== null;
}

/** The result of a step that may well fail, or nothing. */
function attempt(step: () => unknown): unknown {
  try {
    return step();
  } catch {
    return undefined;
  }
}

/** Reads a stored value into the form in which drivers hand it to a transformer. */
function asLoaded(value: unknown, type: ValueType, context: FieldContext): unknown {
  const { kind, subkind, array, big } = type;
  if (array || subkind || kind === 'json' || kind === 'binary') return storedField(type).clean(value, context);
  if (kind === 'text') return typeof value === 'string' ? value : kindField(type).clean(value);
  // A class may show a day as its midnight.
  const day = kind === 'date' && typeof value === 'string' ? /^\d{4}-\d\d-\d\d(?=T)/.exec(value)?.[0] : undefined;
  const cleaned = kindField(type).clean(
    day ?? (typeof value === 'boolean' && kind !== 'boolean' ? Number(value) : value),
    isDate(value) ? { timeZone: 'system' } : context,
  );
  return big ? String(cleaned) : cleaned;
}

/** Whether what a reply would show means the same as what was sent. */
function meansSame(shown: unknown, sent: unknown, context: FieldContext): boolean {
  if (isDeepStrictEqual(shown, asJson(sent))) return true;
  if (typeof shown === 'object' || (typeof sent === 'object' && !isDate(sent))) return false;
  const agree = (field: Field): boolean => {
    const [a, b] = [shown, sent].map((value) => asJson(attempt(() => field.clean(value, context))));
    return a !== undefined && a === b;
  };
  if (typeof shown === 'boolean') return agree(new BooleanField());
  const isSameDay = typeof shown === 'string' && typeof sent === 'string' && shown.startsWith(`${sent}T`);
  return isSameDay || [new DecimalField(), new DateTimeField(), new UUIDField(), new CharField()].some(agree);
}

/** What the property might hold for this value, the likeliest first. */
function candidatesFor(sent: unknown, type: ValueType, context: FieldContext, numeric: boolean): unknown[] {
  const { propertyType } = type;
  const number = attempt(() => new FloatField().clean(sent));
  const isClass = typeof propertyType === 'function' && propertyType !== Object;
  const candidates = [
    numeric && String(number) === sent ? number : undefined,
    attempt(() =>
      (type.array || type.subkind || type.kind === 'json' ? storedField(type) : plainField(type)).clean(sent, context),
    ),
    sent,
    number,
    attempt(() => new BooleanField().clean(sent)),
    attempt(() => fromStored(asLoaded(sent, type, context), type)),
    isClass && isRecord(sent) ? Object.setPrototypeOf({ ...sent }, propertyType.prototype as object) : undefined,
  ];
  return [...new Set(candidates)].filter((candidate) => candidate !== undefined && candidate !== null);
}

/**
 * The property's value for what a client sent. Unless the property has a simple type, nothing says how its class is
 * made. So each candidate is passed through the transformer's `to` and then its `from`, with no query, and the first
 * that would be shown as it was sent is taken.
 *
 * For `"7.50"` on a column of `Money`, the text itself fails in `to`. The candidate `from("7.50")` is a `Money` that is
 * shown as `"7.50"`, so it is the result.
 */
export function toProperty(sent: unknown, type: ValueType, context: FieldContext, { numeric = false } = {}): unknown {
  const field = propertyField(type);
  if (field) return typeof sent === 'string' && type.propertyType !== String ? field.clean(sent, context) : sent;
  if (isInstance(sent)) return sent;

  let oneWay: unknown;
  for (const candidate of candidatesFor(sent, type, context, numeric)) {
    const stored = attempt(() => toStored(candidate, type)) ?? undefined;
    const loaded = stored === undefined ? stored : attempt(() => fromStored(asLoaded(stored, type, context), type));
    if (loaded === undefined) continue;
    if (meansSame(asJson(loaded), sent, context)) return isInstance(loaded) ? loaded : candidate;
    // A transformer may hash, round or lower a plain value on purpose.
    const isPlain = typeof loaded !== 'object' || isDate(loaded) || typeof loaded === typeof sent;
    if (
      !isInstance(candidate) &&
      typeof candidate !== 'boolean' &&
      (type.kind === 'json' || (isPlain && !isInstance(loaded)))
    ) {
      oneWay ??= candidate;
    }
  }
  if (oneWay !== undefined) return oneWay;
  // No candidate fits. Prefer the error of the column's own field, such as "Enter a number".
  if (typeof sent !== 'object' && !type.subkind && !type.array) plainField(type).clean(sent, context);
  // Next best is a `ValidationError` that the transformer throws.
  toStored(sent, type, NEEDS_FIELD);
  return refuse(NEEDS_FIELD);
}

const SAMPLES: Partial<Record<Kind, unknown>> = {
  integer: 1234,
  decimal: '12.00',
  float: 12.5,
  text: 'abc',
  date: '2020-01-02',
  datetime: new Date('2020-01-02T03:04:05Z'),
};

/** Whether a value that the column would show cannot be sent back without a `field`. */
export function needsField(type: ValueType): boolean {
  const sample = type.transformers && !type.array ? SAMPLES[type.kind] : undefined;
  const loaded = sample === undefined ? undefined : attempt(() => fromStored(sample, type));
  return isInstance(loaded) && attempt(() => toProperty(asJson(loaded), type, {})) === undefined;
}

/** Whether a filter's value is the stored decimal itself, since the property is a class that no number stands for. */
export function isComparedAsStored(given: unknown, type: ValueType): boolean {
  return (
    type.kind === 'decimal' &&
    typeof given !== 'object' &&
    isRecord(attempt(() => asJson(fromStored(SAMPLES.decimal, type))))
  );
}

/** `Date` or `Boolean`, if the transformer of a plain column makes one. An `EntitySchema` records no property's type. */
export function madeTypeOf(type: ValueType): unknown {
  const samples =
    type.subkind === 'bits' ? [Buffer.of(1)] : isNumeric(type) ? [1, 1234] : type.kind === 'text' ? ['1', 'abc'] : [];
  const made = samples.map((sample) => attempt(() => fromStored(sample, type)));
  if (made.length === 0 || type.array) return undefined;
  return made.every((value) => typeof value === 'boolean')
    ? Boolean
    : made.every((value) => isDate(value))
      ? Date
      : undefined;
}

const averages = new WeakMap<ValueType, ValueType>();

/**
 * The type of a column's average, which is in the unit that a row shows. A transformer that takes only whole numbers, as
 * `parseInt` and `BigInt` do, is replaced by the straight line through two of its values.
 */
export function averageTypeOf(type: ValueType): ValueType {
  return memo(averages, type, () => {
    const { transformers, propertyType } = type;
    const shown = (stored: number): unknown => attempt(() => asJson(fromStored(stored, type)));
    const [zero, far] = [0, 1e6].map(shown).map((value) => (typeof value === 'object' ? NaN : Number(value))) as [
      number,
      number,
    ];
    const dropsFraction = !type.scale && [undefined, shown(1e6), shown(1e6 + 1)].includes(shown(1e6 + 0.5));
    if (!transformers || !dropsFraction || !(Math.abs(far - zero) > 0)) {
      return { kind: 'float', transformers, propertyType };
    }
    const perUnit = 1e6 / (far - zero);
    const line = {
      from: (stored: number | null) => (stored === null ? null : zero + stored / perUnit),
      to: (value: number) => (value - zero) * perUnit,
    };
    return { kind: 'float', transformers: [line], propertyType: Number };
  });
}
