import { chooseFrom } from '../common/wording.js';
import { flatKey } from '../params/query-string.js';
import { refuseUnknownKeys } from '../params/unknown-keys.js';
import { isOperator, isOwnLookup, isTransform } from '../q/lookups.js';
import type { Filter } from './filter.js';
import type { ParseState } from './parse-state.js';

function isKnownLookup(lookup: string, { options }: ParseState): boolean {
  return lookup.split('__').every((name) => isOperator(name) || isTransform(name) || isOwnLookup(name, options));
}

function asksForLookup(key: string, source: string, state: ParseState): boolean {
  return key === source || (key.startsWith(`${source}__`) && isKnownLookup(key.slice(source.length + 2), state));
}

/** Refuses a declared source with a lookup that it does not declare and, if `strict`, any other unknown key. */
export function checkKeys(filters: readonly Filter[], known: ReadonlySet<string>, state: ParseState): void {
  const { params, options, errors } = state;
  for (const sent of params.keys()) {
    const key = flatKey(sent);
    if ([sent, key].some((spelling) => known.has(spelling) || options.isTaken?.(spelling))) continue;
    const meant = filters.filter(({ source }) => asksForLookup(key, source, state));
    if (meant.length === 0) continue;
    const allowed = new Set(meant.flatMap((filter) => [...filter.keys.keys()]));
    if (params.filled(key)) errors.add(key, `This lookup is not allowed. ${chooseFrom(allowed)}`);
  }
  if (options.strict) refuseUnknownKeys(params, known, errors);
}
