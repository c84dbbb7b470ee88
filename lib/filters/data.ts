// Brings what `parse` is given into a form that `Params` reads.
import { isRecord } from '../common/types.js';
import type { Data } from '../params/params.js';
import { queryIn } from '../params/query-string.js';

function isPlain(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** `{ price: { gte: 10 } }` is `price__gte`. An object that leads to none of the keys stays a value. */
function flattened(name: string, value: unknown, keys: readonly string[]): [string, unknown][] {
  if (!isPlain(value)) return [[name, value]];
  const inner = Object.entries(value).map(([part, member]) => [`${name}__${part}`, member] as const);
  const leadsToKey = inner.some(([start]) => keys.some((key) => `${key}__`.startsWith(`${start}__`)));
  return leadsToKey ? inner.flatMap(([key, member]) => flattened(key, member, keys)) : [[name, value]];
}

/** Takes the query out of an address, and opens the objects that qs makes of brackets. `keys` are the filters' own. */
export function flatData(data: Data, keys: ReadonlySet<string>): Data {
  if (typeof data === 'string') return queryIn(data);
  if (data instanceof URL) return data.search;
  if (!isPlain(data) || Symbol.iterator in data || !Object.values(data).some(isPlain)) return data;
  const known = [...keys];
  return new Set(Object.entries(data).flatMap(([name, value]) => flattened(name, value, known)));
}
