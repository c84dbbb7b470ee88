// The control for a value of any type. A value is a list of texts, as it is in the page's URL.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { InputType } from '../description.js';
import { Button } from './button.js';

interface Common {
  readonly type: InputType;
  readonly label: string;
  readonly id?: string;
  readonly placeholder?: string;
  /** The id of the messages that refuse its value. */
  readonly errorId?: string;
  readonly required?: boolean;
  /** The id of a `datalist`. */
  readonly list?: string;
  /** It reports each keystroke. Otherwise it reports on Enter, and when the focus leaves. */
  readonly isLive?: boolean;
  readonly isMultiline?: boolean;
}

interface SingleProps extends Common {
  readonly value: string;
  readonly onChange: (text: string) => void;
}

interface Props extends Common {
  readonly value: readonly string[];
  readonly onChange: (texts: readonly string[]) => void;
}

const DATE = /^(\d{4}-\d\d-\d\d)?$/;
const UTC_TIME = /^(\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,3})?)?Z)?$/;

const ariaOf = ({ id, label, errorId, required }: Common) => ({
  id,
  'aria-label': label,
  'aria-invalid': errorId !== undefined,
  'aria-describedby': errorId,
  'aria-required': required,
});

function Select(props: SingleProps): VNode {
  const { type, value, placeholder, onChange } = props;
  const known = type.choices?.map(String) ?? ['true', 'false'];
  const options = value === '' || known.includes(value) ? known : [...known, value];
  const wordFor = (text: string): string =>
    type.choices ? text : text.replace(/^true$/, 'Yes').replace(/^false$/, 'No');
  return (
    <select {...ariaOf(props)} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      <option value="">{wordFor(placeholder ?? '')}</option>
      {options.map((option) => (
        <option value={option}>{wordFor(option)}</option>
      ))}
    </select>
  );
}

function Typed(props: SingleProps): VNode {
  const { type, value, placeholder, isLive, isMultiline, onChange } = props;
  // What is being typed holds until it is reported.
  const [typed, setTyped] = useState<string>();
  // A picker would drop a value in another form, such as one from a shared link, so that is shown as text.
  const isDate = type.kind === 'date' && DATE.test(value);
  const isTime = type.kind === 'datetime' && UTC_TIME.test(value);
  const report = (text: string): void => {
    setTyped(undefined);
    onChange(isTime && text !== '' ? `${text}Z` : text);
  };
  const finish = (): void => {
    if (typed !== undefined) report(typed);
  };
  const shared = {
    ...ariaOf(props),
    placeholder,
    spellcheck: false,
    autocomplete: 'off',
    value: typed ?? (isTime ? value.replace(/(\.0+)?Z$/, '') : value),
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      (isLive ? report : setTyped)(currentTarget.value),
    onBlur: finish,
    onKeyDown: (event: KeyboardEvent) => {
      if (event.key !== 'Enter' || event.isComposing || isLive) return;
      event.preventDefault();
      finish();
    },
  };
  if (isMultiline) return <textarea {...shared} rows={3} />;
  if (isDate) return <input {...shared} type="date" max="9999-12-31" />;
  if (!isTime) {
    return type.isSecret ? <input {...shared} type="password" /> : <input {...shared} type="text" list={props.list} />;
  }
  return (
    <span class="with-unit">
      <input
        {...shared}
        type="datetime-local"
        max="9999-12-31T23:59"
        step={/:\d\d:(?!00)/.test(value) ? 1 : undefined}
      />
      <span class="muted">UTC</span>
    </span>
  );
}

const Single = (props: SingleProps): VNode =>
  props.type.choices || props.type.kind === 'boolean' ? <Select {...props} /> : <Typed {...props} />;

function List({ value, onChange, ...common }: Props): VNode {
  return (
    <div class="list-input">
      {value.map((item, index) => (
        <span class="chip">
          <span>{item}</span>
          <Button
            look="quiet"
            icon="close"
            label={`Remove ${item}`}
            onClick={() => onChange(value.filter((_, at) => at !== index))}
          />
        </span>
      ))}
      <Single
        {...common}
        isLive={false}
        isMultiline={false}
        placeholder={common.type.choices ? 'Add…' : `${common.placeholder ?? 'Add'}, then Enter`}
        value=""
        onChange={(text) => text !== '' && onChange([...value, text])}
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
        value={from}
        onChange={(text) => onChange([text, to])}
      />
      <Single
        {...props}
        id={undefined}
        label={`${label}, to`}
        placeholder="To"
        value={to}
        onChange={(text) => onChange([from, text])}
      />
    </div>
  );
}
