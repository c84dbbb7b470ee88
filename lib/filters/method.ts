import { isPromise } from 'node:util/types';
import { ConfigurationError } from '../common/errors.js';
import type { LIST_OPERATORS, Transform } from '../q/lookups.js';
import { isQ, type Q, withSource } from '../q/q.js';

/** What a filter's `method` is given, if its field makes an `Item` and its lookups are `Lookups`. */
export type MethodValue<Item, Lookups extends string> = string extends Lookups
  ? Item
  : Lookups extends 'isnull'
    ? boolean
    : Lookups extends 'range'
      ? [low: Item | null, high: Item | null]
      : Lookups extends (typeof LIST_OPERATORS)[number]
        ? Item[]
        : Lookups extends Transform | `${Transform}__${string}`
          ? unknown
          : Item;

/** Checks what a filter's `method` returned. Its conditions become the client's, from the parameter `source`. */
export function conditionsOfMethod(result: unknown, source: string): Q {
  if (isQ(result)) return withSource(result, source);
  // Nothing awaits it, and an unhandled rejection would end the process.
  if (isPromise(result)) result.catch(() => undefined);
  const remedy = isPromise(result)
    ? 'It cannot be async. Load what it needs in a @FilternautFilters() factory.'
    : 'For no condition, return Q().';
  throw new ConfigurationError(`The method of the filter "${source}" must return a Q. ${remedy}`);
}
