import type { EntityMetadata } from 'typeorm';
import type { Action } from '../declarations/action-table.js';
import type { Route } from '../routes/route.js';

/** `findLongTracks` gives `find long tracks`. */
const wordsOf = (name: string): string =>
  name
    .replaceAll(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replaceAll('_', ' ')
    .trim()
    .toLowerCase();

const actionWordOf = ({ write, body, row }: Action): string => {
  if (row) return wordsOf(row.name.replaceAll('-', ' '));
  return write === 'update' && body === 'whole' ? 'replace' : (write ?? 'read');
};

const byVerb = (action: Action, noun: string | undefined): string =>
  action.bulk ? `${actionWordOf(action)} many ${pluralOf(noun)}` : `${actionWordOf(action)} one ${noun ?? 'row'}`;

/** An entity's name cannot be made plural by rule. */
const pluralOf = (noun: string | undefined): string => (noun ? `${noun} rows` : 'rows');

const PHRASES: Record<Action['answers'], typeof byVerb> = {
  page: (_action, noun) => `list ${pluralOf(noun)}`,
  pages: () => 'list several kinds of row',
  groups: (_action, noun) => `aggregate ${pluralOf(noun)}`,
  row: byVerb,
  rows: byVerb,
  counts: byVerb,
  nothing: byVerb,
};

/** One line that says what an action does. For a handler of the app's, it is the method's name in words. */
export function summaryOf({ action, name }: Route, entity?: EntityMetadata): string {
  const phrase = action ? PHRASES[action.answers](action, entity && wordsOf(entity.name)) : wordsOf(name);
  return phrase.replace(/^./u, (first) => first.toUpperCase());
}
