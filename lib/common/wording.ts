import { distance } from 'fastest-levenshtein';

const LONGEST_EXCERPT = 60;

/** A client's value, cut to a length that suits a message. */
export function excerpt(value: unknown): string {
  const text = typeof value === 'object' && value !== null ? 'This value' : String(value);
  return text.length > LONGEST_EXCERPT ? `${text.slice(0, LONGEST_EXCERPT)}…` : text;
}

/** ` Did you mean "x"?` if a candidate is close to `name`, and otherwise nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  let best: string | undefined;
  let least = Math.min(4, Math.floor(name.length / 3) + 2);
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) >= least) continue;
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

export function chooseFrom(names: Iterable<string>): string {
  return `Choose from: ${[...names].join(', ') || '(none)'}.`;
}

/** The candidate that was probably meant, or else all of them. It starts with a space. */
export function suggest(name: string, candidates: ReadonlySet<string> | readonly string[]): string {
  return didYouMean(name, candidates) || ` ${chooseFrom(candidates)}`;
}
