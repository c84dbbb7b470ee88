import { ErrorBag } from '../common/error-bag.js';
import { excerpt, suggest } from '../common/wording.js';
import { lookupParts } from '../q/lookups.js';
import { group, NO_CONDITION, type Q, withSource } from '../q/q.js';
import type { ParseOptions } from './parse-state.js';
import type { FilterNode } from './tree.js';
import { parseExpression, type Term, type WhereNode } from './where-syntax.js';

function termToQ(
  { key, parts, position }: Term,
  trees: readonly FilterNode[],
  options: ParseOptions,
  errors: ErrorBag,
): Q {
  const label = `At position ${position}`;
  const tree = trees.find(({ index }) => index.keys.has(key));
  if (!tree) {
    const known = trees.flatMap(({ index }) => [...index.keys]);
    errors.add(label, `"${excerpt(key)}" is not a filter.${suggest(key, known)}`);
    return NO_CONDITION;
  }
  const filter = tree.index.filters.find(({ keys }) => keys.has(key))!;
  const value = filter.readsList(filter.keys.get(key)!, options) ? parts : parts.join(',');
  const parsed = tree.parse(new Map([[key, value]]), { ...options, givenOnly: true });
  for (const message of Object.values(parsed.errors).flat()) errors.add(label, `${key}: ${message}`);
  if (parsed.valid && !parsed.provided) errors.add(label, `${key} needs a value.`);
  return withSource(parsed.accepted, `${label}: ${key}`);
}

/**
 * Reads a client's expression over the keys of `trees`. Each term may match a different related row. The conditions'
 * sources, and the keys of the errors, say where in the text they are.
 */
export function parseWhere(text: string, trees: readonly FilterNode[], options: ParseOptions): Q {
  const errors = new ErrorBag();
  const toQ = (node: WhereNode): Q =>
    node.kind === 'term'
      ? termToQ(node, trees, options, errors)
      : group(node.kind === 'and' ? 'separately' : node.kind, node.children.map(toQ));
  const isRange = (key: string): boolean =>
    trees.some(({ index }) =>
      index.filters.some(({ keys }) => lookupParts(keys.get(key) ?? 'exact').operator === 'range'),
    );
  const q = toQ(parseExpression(text, options.limits, isRange));
  errors.throwIfAny();
  return q;
}
