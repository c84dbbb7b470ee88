import type { ComponentChildren, VNode } from 'preact';
import { inputsOf, linkOf } from '../api/calls.js';
import { useRowName } from '../api/related.js';
import { textOf } from '../data.js';
import type { Filter, Link, ListEndpoint, Logic, Lookup } from '../description.js';
import { type Changes, type Values, without } from '../state/address.js';
import { Button } from '../ui/button.js';
import { lookupWords, titleOf } from '../words.js';
import { narrowed, negatedIn, sourcesIn } from './logic.js';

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

/** The chip of a negated filter follows the word "not", so a name such as `notGenre` must not repeat it. */
function titleIn({ logic }: ListEndpoint, { source }: Filter): string {
  const isNegated = logic.flatMap(negatedIn).includes(source);
  return titleOf(isNegated ? source.replace(/^(?:not?|exclude|except|without)(?:[_-]|(?=[A-Z]))/, '') : source);
}

const wordsOf = (title: string, { name }: Lookup): string => `${title} ${lookupWords(name)}`;

/** A default holds until its filter is given a value, so its chip cannot be removed. */
function defaultChips(filter: Filter, title: string): VNode[] {
  const given = filter.lookups.flatMap((lookup) =>
    lookup.inputs.flatMap(({ type }) => (type.default === undefined ? [] : { lookup, value: type.default })),
  );
  const texts = given.map(({ lookup, value }) => (
    <>
      {wordsOf(title, lookup)} <b>{[value].flat().map(textOf).join(', ')}</b>
    </>
  ));
  return (filter.hasOwnDefault ? [<>{title}</>] : texts.slice(0, 1)).map((text) => (
    <span class="chip default">
      <span>{text} (default)</span>
    </span>
  ));
}

/** The conditions in force, joined as the route joins them. */
export function Chips({ list, keys, values, onChange }: Props): VNode | null {
  const chip = (key: string, words: string, link?: Link, joiner = ', '): VNode => {
    const items = values.get(key)!;
    return (
      <span key={key} class="chip">
        <span>
          {words}{' '}
          <b>
            {items.map((text, index) => [
              index > 0 && joiner,
              <Item text={text} link={items.length <= MOST_NAMED ? link : undefined} />,
            ])}
          </b>
        </span>
        <Button look="quiet" icon="close" label={`Remove: ${words}`} onClick={() => onChange(without([key]))} />
      </span>
    );
  };
  const chipsOf = (filter: Filter): VNode[] => {
    const title = titleIn(list, filter);
    const chosen = filter.lookups.flatMap((lookup) =>
      lookup.inputs
        .filter(({ name }) => keys.includes(name))
        .map(({ name }) =>
          chip(name, wordsOf(title, lookup), linkOf(filter, lookup), lookup.name.endsWith('range') ? ' and ' : ', '),
        ),
    );
    return chosen.length > 0 ? chosen : defaultChips(filter, title);
  };
  const bySource = new Map(list.filters.map((filter) => [filter.source, chipsOf(filter)]));

  const joined = (members: readonly ComponentChildren[], word: string): ComponentChildren =>
    members.map((member, index) => [index > 0 && <span class="joiner">{word}</span>, member]);
  const shown = (logic: Logic): ComponentChildren => {
    const members = typeof logic === 'string' ? bySource.get(logic)! : logic.children.map(shown);
    const operator = typeof logic === 'string' ? 'and' : logic.operator;
    if (members.length === 1 && operator !== 'not') return members;
    return (
      <span class="chip-group">
        {operator === 'not' && <span class="joiner">not</span>}
        {joined(members, operator === 'or' ? 'or' : 'and')}
      </span>
    );
  };

  const declared = list.logic.flatMap(sourcesIn);
  const logic = [...list.logic, ...[...bySource.keys()].filter((source) => !declared.includes(source))];
  const inForce = new Set(
    logic.flatMap((member) => narrowed(member, (source) => Boolean(bySource.get(source)?.length))),
  );
  const known = list.filters.flatMap(inputsOf).map(({ name }) => name);
  const all = [
    ...Array.from(inForce, shown),
    ...keys.filter((key) => !known.includes(key)).map((key) => chip(key, titleOf(key))),
  ];
  return all.length === 0 ? null : (
    <div class="chips">
      {joined(all, 'and')}
      {keys.length > 1 && (
        <Button look="quiet" class="more" onClick={() => onChange(without(keys))}>
          Clear all
        </Button>
      )}
    </div>
  );
}
