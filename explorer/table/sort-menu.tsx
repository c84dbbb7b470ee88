import type { VNode } from 'preact';
import { Button } from '../ui/button.js';
import { Menu } from '../ui/menu.js';
import { titleOf } from '../words.js';
import type { Sorting } from './table.js';

/** Every ordering, also those that no column shows. */
export function SortMenu({ sorting: { names = [], terms, onChange } }: { sorting: Sorting }): VNode {
  return (
    <Menu icon="sort" label="Sort">
      {names.map((name) => (
        <div class="sort-choice">
          <span>{titleOf(name)}</span>
          {[name, `-${name}`].map((term) => (
            <Button
              look="quiet"
              icon={term === name ? 'up' : 'down'}
              label={`${titleOf(name)}, ${term === name ? 'ascending' : 'descending'}`}
              aria-pressed={terms.includes(term)}
              onClick={() => onChange(terms.includes(term) ? [] : [term])}
            />
          ))}
        </div>
      ))}
    </Menu>
  );
}
