// Reads and sets a value of a body by its dotted path, such as `address.city`.
import type { ObjectLiteral } from 'typeorm';
import { isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';

export type BodyObject = Record<string, unknown>;

export function valueIn(object: unknown, path: string): unknown {
  if (object === undefined) return undefined;
  if (!isRecord(object)) refuse('This must be inside an object.');
  const dot = path.indexOf('.');
  if (dot >= 0) return valueIn(valueIn(object, path.slice(0, dot)), path.slice(dot + 1));
  return Object.hasOwn(object, path) ? object[path] : undefined;
}

/** `undefined` removes the value. */
export function setIn(object: ObjectLiteral, path: string, value: unknown): void {
  const dot = path.indexOf('.');
  if (dot >= 0) setIn((object[path.slice(0, dot)] ??= {}) as ObjectLiteral, path.slice(dot + 1), value);
  else if (value === undefined) delete object[path];
  else object[path] = value;
}

/** A copy of a body with one value set, or removed by `undefined`. */
export function withValue(body: BodyObject, path: string, value: unknown): BodyObject {
  const [name, ...rest] = path.split('.') as [string, ...string[]];
  const { [name]: present, ...others } = body;
  if (rest.length === 0) return value === undefined ? others : { ...body, [name]: value };
  if (!isRecord(present) && value === undefined) return body;
  return { ...body, [name]: withValue(isRecord(present) ? present : {}, rest.join('.'), value) };
}

export const placeUnder = (at: string | undefined, name: string): string => (at === undefined ? name : `${at}.${name}`);
