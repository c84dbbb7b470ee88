// The control for a value of any type. A value is a list of texts, as it is in the page's URL.
import type { VNode } from 'preact';
import { useRowName } from '../api/related.js';
import { Button } from '../ui/button.js';
import { valueWords } from '../words.js';
import { DateInput } from './date-input.js';
import { ariaOf, type Common, type SingleProps } from './props.js';
import { RowPicker } from './row-picker.js';
import { useTyping } from './use-typing.js';

interface Props extends Common {
  readonly value: readonly string[];
  readonly onChange: (texts: readonly string[]) => void;
}

function Select(props: SingleProps): VNode {
  const { type, value, placeholder, onChange } = props;
  const known = type.choices?.map(String) ?? ['true', 'false'];
  const options = value === '' || known.includes(value) ? known : [...known, value];
  return (
    <select {...ariaOf(props)} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      <option value="">{valueWords(placeholder ?? '', type)}</option>
      {options.map((option) => (
        <option value={option}>{valueWords(option, type)}</option>
      ))}
    </select>
  );
}

function Typed(props: SingleProps): VNode {
  const { type, value, placeholder, isLive, isMultiline, onChange } = props;
  const { typed, handlers } = useTyping(isLive, onChange);
  const shared = { ...ariaOf(props), ...handlers, placeholder, value: typed ?? value };
  if (isMultiline) return <textarea {...shared} rows={3} />;
  return type.isSecret ? <input {...shared} type="password" /> : <input {...shared} type="text" />;
}

function Single(props: SingleProps): VNode {
  const {
    link,
    type: { choices, kind },
  } = props;
  if (choices || kind === 'boolean') return <Select {...props} />;
  if (link) return <RowPicker {...props} />;
  return kind === 'date' || kind === 'datetime' ? <DateInput {...props} /> : <Typed {...props} />;
}

function Item({ text, link, onRemove }: { text: string; link: Common['link']; onRemove: () => void }): VNode {
  const name = useRowName(link, text);
  const shown = name ? `${name} #${text}` : text;
  return (
    <span class="chip">
      <span>{shown}</span>
      <Button look="quiet" icon="close" label={`Remove ${shown}`} onClick={onRemove} />
    </span>
  );
}

/** Each name takes a request. */
const MOST_NAMED = 20;

function List({ value, onChange, ...common }: Props): VNode {
  return (
    <div class="list-input">
      {value.map((item, index) => (
        <Item
          key={item}
          text={item}
          link={index < MOST_NAMED ? common.link : undefined}
          onRemove={() => onChange(value.filter((_, at) => at !== index))}
        />
      ))}
      <Single
        {...common}
        isLive={false}
        isMultiline={false}
        placeholder={common.type.choices ? 'Add…' : `${common.placeholder ?? 'Add'}, then Enter`}
        value=""
        onChange={(text) => text !== '' && !(common.link && value.includes(text)) && onChange([...value, text])}
      />
    </div>
  );
}

export function ValueInput(props: Props): VNode {
  const { type, label, value, onChange } = props;
  if (type.many === 'list') return <List {...props} />;
  if (!type.many) return <Single {...props} value={value.join(',')} onChange={(text) => onChange([text])} />;
  const [from = '', to = ''] = value;
  return (
    <div class="range-input">
      <Single
        {...props}
        label={`${label}, from`}
        placeholder="From"
        dayEdge="start"
        value={from}
        onChange={(text) => onChange([text, to])}
      />
      <Single
        {...props}
        id={undefined}
        label={`${label}, to`}
        placeholder="To"
        dayEdge="end"
        value={to}
        onChange={(text) => onChange([from, text])}
      />
    </div>
  );
}
