// The fields for values that are no plain text, number or date. Each takes what a reply shows for its type.
import { isUint8Array } from 'node:util/types';
import { arrayOf, objectOf, orNull, type Schema } from '../../common/openapi.js';
import { isList, isRecord } from '../../common/types.js';
import { chooseFrom, excerpt } from '../../common/wording.js';
import { ChoiceField, ListField } from '../../fields/choices.js';
import { TimeField } from '../../fields/dates.js';
import { decimalOf, formatDecimal } from '../../fields/decimal.js';
import { Field, type FieldContext, refuse } from '../../fields/field.js';
import { JsonField } from '../../fields/json.js';
import { IntegerField } from '../../fields/numbers.js';
import { CharField } from '../../fields/text.js';
import type { Subkind, ValueType } from '../dialects/value-type.js';

const TEXT = new CharField();
const VERBATIM = new CharField({ trim: false, normalize: false });
const NUMBER: Schema = { type: 'number' };

/** A field made of a schema and a function. */
class CallbackField extends Field {
  constructor(
    readonly schema: Schema,
    protected readonly parse: (value: unknown, context: FieldContext) => unknown,
    override readonly freeText = true,
  ) {
    super();
  }
}

/** Takes an object as a reply shows it, or the database's own text for the type. */
function objectOrText(schema: Schema, read: (object: Record<string, unknown>) => unknown): Field {
  return new CallbackField(schema, (value) => (isRecord(value) ? read(value) : TEXT.clean(value)));
}

function finite(value: unknown): number {
  return typeof value === 'number' && Number.isFinite(value) ? value : refuse('Enter a number.');
}

/** The numbers under some names. Any other name is refused, since its value would be lost. */
function numbersIn(object: Record<string, unknown>, names: readonly string[], fallback?: number): number[] {
  const unknown = Object.keys(object).find((name) => !names.includes(name));
  if (unknown !== undefined) refuse(`"${excerpt(unknown)}" is not allowed. ${chooseFrom(names)}`);
  return names.map((name) => finite(object[name] ?? fallback));
}

const numbersSchema = (names: readonly string[], required?: string[]): Schema =>
  objectOf(Object.fromEntries(names.map((name) => [name, NUMBER])), required);

const isByte = (value: unknown): value is number =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) < 256;

/** Bytes as JSON shows a `Buffer`, or text, which stands for its UTF-8. */
export function bytesField(most = Infinity): Field {
  const schema = objectOf({ type: { type: 'string', enum: ['Buffer'] }, data: arrayOf({ type: 'integer' }) });
  return new CallbackField(schema, (value) => {
    let bytes: Uint8Array;
    if (isUint8Array(value)) bytes = value;
    else if (!isRecord(value)) bytes = Buffer.from(TEXT.clean(value));
    else if (isList(value.data) && value.data.every(isByte)) bytes = Buffer.from(value.data);
    else refuse('Enter bytes as { "type": "Buffer", "data": [0, 255] }.');
    return bytes.length <= most
      ? bytes
      : refuse(`Ensure this value has at most ${most} bytes (it has ${bytes.length}).`);
  });
}

/** MySQL's `bit`: its bytes, or the number that they make. */
function bitsField(): Field {
  const [bytes, number] = [bytesField(8), new IntegerField({ minValue: 0, maxValue: 2n ** 64n - 1n })];
  return new CallbackField(bytes.schema, (value) => {
    if (isRecord(value)) return bytes.clean(value);
    const hex = BigInt(typeof value === 'boolean' ? value : number.clean(value)).toString(16);
    return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
  });
}

/** A time of day, or one of the other values that the database's `time` holds. */
export function timeField(beyondDay: RegExp | undefined): Field {
  const time = new TimeField();
  const read = (value: unknown): unknown =>
    typeof value === 'string' && beyondDay?.test(value) ? value : time.clean(value);
  return new CallbackField(time.schema, read, false);
}

const INTERVAL_UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds'];

function intervalField(): Field {
  return objectOrText(numbersSchema(INTERVAL_UNITS, []), (object) =>
    numbersIn(object, INTERVAL_UNITS, 0)
      .map((amount, index) => `${formatDecimal(decimalOf(amount)!)} ${INTERVAL_UNITS[index]}`)
      .join(' '),
  );
}

function hstoreField({ column }: ValueType): Field {
  const schema =
    column?.hstoreType === 'object' ? { type: 'object', additionalProperties: orNull(TEXT.schema) } : TEXT.schema;
  return objectOrText(schema, (object) =>
    Object.fromEntries(
      Object.entries(object).map(([key, value]) => [
        VERBATIM.clean(key),
        value === null ? null : VERBATIM.clean(value),
      ]),
    ),
  );
}

/** How deep the numbers of each GeoJSON geometry lie in its `coordinates`. */
const GEOMETRY_DEPTHS = new Map<unknown, number>([
  ['Point', 1],
  ['MultiPoint', 2],
  ['LineString', 2],
  ['MultiLineString', 3],
  ['Polygon', 3],
  ['MultiPolygon', 4],
]);

function isCoordinates(value: unknown, depth: number): boolean {
  if (!isList(value)) return false;
  if (depth > 1) return value.every((item) => isCoordinates(item, depth - 1));
  return [0, 2, 3].includes(value.length) && value.every((item) => typeof item === 'number');
}

function isGeometry(value: unknown): boolean {
  if (!isRecord(value)) return false;
  if (value.type === 'GeometryCollection') return isList(value.geometries) && value.geometries.every(isGeometry);
  const depth = GEOMETRY_DEPTHS.get(value.type);
  return depth !== undefined && isCoordinates(value.coordinates, depth);
}

function geoJsonField(): Field {
  const json = new JsonField();
  return new CallbackField({ type: 'object', description: 'A GeoJSON geometry.' }, (value) =>
    isGeometry(json.clean(value))
      ? value
      : refuse('Enter a GeoJSON geometry, such as { "type": "Point", "coordinates": [1, 2] }.'),
  );
}

function numbersField({ column }: ValueType, pack: (numbers: number[]) => unknown): Field {
  const length = Number(column?.length) || undefined;
  return new CallbackField(arrayOf(NUMBER), (value) => {
    if (typeof value === 'string' && column?.type !== 'cube') return TEXT.clean(value);
    const numbers = isList(value) ? value.map(finite) : refuse('Enter a list of numbers.');
    return length === undefined || numbers.length === length
      ? pack(numbers)
      : refuse(`Enter exactly ${length} numbers.`);
  });
}

function setField({ choices = [] }: ValueType): Field {
  const list = new ListField(new ChoiceField({ choices }));
  const read = (value: unknown): unknown =>
    list.clean(typeof value === 'string' ? value.split(',') : value).map(String);
  return new CallbackField(list.schema, read);
}

/** TypeORM joins the items with commas, so it could not tell these lists from others. */
function checkJoinable(items: string[]): void {
  if (items.some((item) => item.includes(','))) refuse('An item of this list cannot hold a comma.');
  if (items.length === 1 && items[0] === '') refuse('The only item of this list cannot be blank.');
}

/** TypeORM would store spaces as underscores, and drop empty labels. */
function checkLabels(path: string): void {
  if (/\s|^\.|\.\.|\.$/.test(path)) refuse('Enter labels with no spaces, joined by single dots.');
}

export const SUBKIND_FIELDS: Readonly<Record<Subkind, (type: ValueType) => Field>> = {
  literal: () => TEXT,
  'unordered-literal': () => TEXT,
  wkt: () => TEXT,
  ltree: () => new CharField({ validators: [checkLabels] }),
  bits: bitsField,
  set: setField,
  'simple-array': () => new ListField(TEXT, { validators: [checkJoinable] }),
  interval: intervalField,
  hstore: hstoreField,
  geojson: geoJsonField,
  point: () => objectOrText(numbersSchema(['x', 'y']), (object) => `(${numbersIn(object, ['x', 'y']).join()})`),
  circle: () =>
    objectOrText(numbersSchema(['x', 'y', 'radius']), (object) => {
      const [x, y, radius] = numbersIn(object, ['x', 'y', 'radius']);
      return `<(${x},${y}),${radius}>`;
    }),
  numbers: (type) => numbersField(type, (numbers) => numbers),
  'packed-numbers': (type) => numbersField(type, (numbers) => Buffer.from(Float32Array.from(numbers).buffer)),
};

/** PostgreSQL's limit. */
const MOST_DIMENSIONS = 6;

/** A PostgreSQL array. Items may be NULL, or arrays themselves. `pg` shows an array of some types as one literal. */
export function arrayField(item: Field, { kind, subkind, name }: ValueType): Field {
  const itemsAreLists = kind === 'json' || subkind === 'numbers';
  // TypeORM parses or joins these arrays itself, and knows neither NULL nor a second dimension.
  const isFlat = kind === 'enum' || subkind === 'numbers' || subkind === 'ltree';
  const read = (value: unknown, context: FieldContext, depth: number): unknown[] => {
    if (!isList(value) || depth > MOST_DIMENSIONS) refuse('Enter a list of values.');
    return value.map((member) => {
      if (member === null) return isFlat ? refuse('An item of this list cannot be null.') : null;
      return isList(member) && !itemsAreLists && !isFlat
        ? read(member, context, depth + 1)
        : item.clean(member, context);
    });
  };
  const parse = (value: unknown, context: FieldContext): unknown => {
    const takesLiteral = kind === 'other' && name !== 'cube';
    if (takesLiteral && typeof value === 'string' && value.startsWith('{')) {
      return (subkind === 'ltree' ? item : VERBATIM).clean(value);
    }
    const items = read(value, context, 1);
    // TypeORM takes an `ltree[]` only as text.
    return subkind === 'ltree' ? `{${items.map((path) => JSON.stringify(path)).join()}}` : items;
  };
  return new CallbackField(arrayOf(item.schema), parse, item.freeText);
}
