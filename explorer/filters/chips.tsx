import type { VNode } from 'preact';
import { useRowName } from '../api/related.js';
import type { Link, ListEndpoint } from '../description.js';
import { type Changes, type Values, without } from '../state/address.js';
import { Button } from '../ui/button.js';
import { lookupWords, titleOf } from '../words.js';

/** Each name costs a request, so a long list shows its keys. */
const MOST_NAMED = 5;

function Item({ text, link }: { text: string; link: Link | undefined }): VNode {
  return <>{useRowName(link, text) ?? (text || '…')}</>;
}

interface Props {
  readonly list: ListEndpoint;
  readonly keys: readonly string[];
  readonly values: Values;
  readonly onChange: (changes: Changes) => void;
}

/** The conditions in force, each with a button that removes it. */
export function Chips({ list, keys, values, onChange }: Props): VNode | null {
  const lookups = list.filters.flatMap((filter) => filter.lookups.map((lookup) => ({ filter, lookup })));
  const chip = (key: string): VNode => {
    const { filter, lookup } = lookups.find((pair) => pair.lookup.inputs.some(({ name }) => name === key)) ?? {};
    const words = filter && lookup ? `${titleOf(filter.source)} ${lookupWords(lookup.name)}` : titleOf(key);
    const items = values.get(key)!;
    const link =
      /^(exact|in|ne|all)$/.test(lookup?.name ?? '') && items.length <= MOST_NAMED ? filter?.link : undefined;
    return (
      <span key={key} class="chip">
        <span>
          {words}{' '}
          <b>
            {items.map((text, index) => [
              index > 0 && (lookup?.name.endsWith('range') ? ' and ' : ', '),
              <Item text={text} link={link} />,
            ])}
          </b>
        </span>
        <Button look="quiet" icon="close" label={`Remove: ${words}`} onClick={() => onChange(without([key]))} />
      </span>
    );
  };
  return keys.length === 0 ? null : (
    <div class="chips">
      {keys.map(chip)}
      {keys.length > 1 && (
        <Button look="quiet" class="more" onClick={() => onChange(without(keys))}>
          Clear all
        </Button>
      )}
    </div>
  );
}
