import type { ErrorBag } from '../common/error-bag.js';
import { didYouMean } from '../common/wording.js';
import type { Params } from './params.js';
import { flatKey } from './query-string.js';

/** The `strict` option: refuses each key that is not `known` and has no better error yet. */
export function refuseUnknownKeys(params: Params, known: ReadonlySet<string>, errors: ErrorBag): void {
  for (const key of params.keys()) {
    const isAccountedFor = [key, flatKey(key)].some((spelling) => known.has(spelling) || errors.has(spelling));
    if (!isAccountedFor) errors.add(key, `Unknown parameter.${didYouMean(flatKey(key), known)}`);
  }
}
