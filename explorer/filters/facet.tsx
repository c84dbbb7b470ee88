import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useRowName } from '../api/related.js';
import { isList, isRow, textOf } from '../data.js';
import type { Filter, Input, Link } from '../description.js';
import type { Changes, Values } from '../state/address.js';
import { Button } from '../ui/button.js';
import { numberText, valueWords } from '../words.js';

const FIRST_SHOWN = 6;

/** The parameter that a facet sets. With `in` or `all` its values add up, and with `exact` one replaces another. */
export function facetInput({ lookups }: Filter): Input | undefined {
  return ['in', 'all', 'exact'].flatMap((wanted) => lookups.filter(({ name }) => name === wanted))[0]?.inputs[0];
}

interface OptionProps {
  readonly type: Input['type'];
  readonly value: string;
  readonly count: number;
  readonly link: Link | undefined;
  readonly checked: boolean;
  /** Set if only one value can be chosen. */
  readonly group: string | undefined;
  readonly onChange: () => void;
}

function Option({ type, value, count, link, checked, group, onChange }: OptionProps): VNode {
  const name = useRowName(link, value);
  return (
    <label class="check">
      {group ? (
        <input type="radio" name={group} checked={checked} onChange={onChange} />
      ) : (
        <input type="checkbox" checked={checked} onChange={onChange} />
      )}
      <span class="check-name">{name ?? (link ? `#${value}` : valueWords(value, type) || '(blank)')}</span>{' '}
      <span class="count">{numberText(count)}</span>
    </label>
  );
}

interface Props {
  readonly filter: Filter;
  readonly input: Input;
  readonly counts: unknown;
  readonly values: Values;
  readonly onChange: (changes: Changes) => void;
}

export function Facet({ filter, input, counts, values, onChange }: Props): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const chosen = values.get(input.name) ?? [];
  const counted = (isList(counts) ? counts : [])
    .filter(isRow)
    .map(({ value, count }) => [textOf(value), Number(count)] as const);
  // A chosen value that has no rows is not counted, but must stay so that it can be unticked.
  const lost = chosen.filter((value) => !counted.some(([other]) => other === value));
  const all = [...counted, ...lost.map((value) => [value, 0] as const)];
  const shown = all.filter(([value], index) => showsAll || index < FIRST_SHOWN || chosen.includes(value));
  const toggle = (value: string): void => {
    const others = input.type.many ? chosen.filter((other) => other !== value) : [];
    onChange({ [input.name]: chosen.includes(value) ? others : [...others, value] });
  };
  return (
    <div class="facet">
      {shown.map(([value, count]) => (
        <Option
          key={value}
          value={value}
          count={count}
          link={filter.link}
          type={input.type}
          group={input.type.many ? undefined : input.name}
          checked={chosen.includes(value)}
          onChange={() => toggle(value)}
        />
      ))}
      {!input.type.many && chosen.length > 0 && (
        <Button look="quiet" class="more" onClick={() => onChange({ [input.name]: undefined })}>
          Any value
        </Button>
      )}
      {(showsAll || shown.length < all.length) && (
        <Button look="quiet" class="more" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Show fewer' : `Show ${all.length - shown.length} more`}
        </Button>
      )}
    </div>
  );
}
