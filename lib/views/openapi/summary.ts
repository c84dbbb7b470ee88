import type { EntityMetadata } from 'typeorm';
import type { Route } from '../routes/route.js';

/** `findLongTracks` gives `find long tracks`. */
const wordsOf = (name: string): string =>
  name
    .replaceAll(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replaceAll('_', ' ')
    .trim()
    .toLowerCase();

function phraseOf({ action, name }: Route, entity: EntityMetadata | undefined): string {
  if (!action) return wordsOf(name);
  if (action.answers === 'pages') return 'list several kinds of row';
  const noun = entity && wordsOf(entity.name);
  const rows = noun ? `${noun} rows` : 'rows';
  if (action.answers === 'page') return `list ${rows}`;
  const verb = action.write === 'update' && action.body === 'whole' ? 'replace' : (action.write ?? 'read');
  return action.repeats ? `${verb} many ${rows}` : `${verb} one ${noun ?? 'row'}`;
}

/** One line that says what an action does. For a handler of the app's, it is the method's name in words. */
export function summaryOf(route: Route, entity?: EntityMetadata): string {
  return phraseOf(route, entity).replace(/^./u, (first) => first.toUpperCase());
}
