import { chooseFrom } from '../common/wording.js';
import { flatKey } from '../params/query-string.js';
import { refuseUnknownKeys } from '../params/unknown-keys.js';
import { isOperator, isTransform } from '../q/lookups.js';
import type { Filter } from './filter.js';
import type { Run } from './run.js';

function isKnownLookup(lookup: string, { options }: Run): boolean {
  return lookup
    .split('__')
    .every((name) => isOperator(name) || isTransform(name) || Object.hasOwn(options.lookups ?? {}, name));
}

function asksForLookup(key: string, source: string, run: Run): boolean {
  return key === source || (key.startsWith(`${source}__`) && isKnownLookup(key.slice(source.length + 2), run));
}

/** Refuses a declared source with a lookup that it does not declare and, if `strict`, any other unknown key. */
export function checkKeys(filters: readonly Filter[], known: ReadonlySet<string>, run: Run): void {
  const { params, options, errors } = run;
  for (const sent of params.keys()) {
    const key = flatKey(sent);
    if ([sent, key].some((spelling) => known.has(spelling) || options.isTaken?.(spelling))) continue;
    const meant = filters.filter(({ source }) => asksForLookup(key, source, run));
    if (meant.length === 0) continue;
    const allowed = new Set(meant.flatMap((filter) => [...filter.keys.keys()]));
    if (params.filled(key)) errors.add(key, `This lookup is not allowed. ${chooseFrom(allowed)}`);
  }
  if (options.strict) refuseUnknownKeys(params, known, errors);
}
