// Reads and sets a value of a body by its dotted path, such as `address.city`.
import type { ObjectLiteral } from 'typeorm';
import { isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';

export type BodyObject = Record<string, unknown>;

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

/** A copy of a body with one value set, or removed by `undefined`. */
export function withValue(body: BodyObject, path: string, value: unknown): BodyObject {
  const [name, ...rest] = path.split('.') as [string, ...string[]];
  const { [name]: present, ...others } = body;
  if (rest.length === 0) return value === undefined ? others : { ...body, [name]: value };
  if (!isRecord(present) && value === undefined) return body;
  return { ...body, [name]: withValue(isRecord(present) ? present : {}, rest.join('.'), value) };
}

export const placeUnder = (at: string | undefined, name: string): string => (at === undefined ? name : `${at}.${name}`);
