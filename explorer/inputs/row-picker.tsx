// Lets a person choose a related row by its name. A key may be typed too.
import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { useRowName } from '../api/related.js';
import { useSuggestions } from '../api/suggestions.js';
import { ariaOf, mayBeKey, type SingleProps } from './props.js';
import { useTyping } from './use-typing.js';

export function RowPicker(props: SingleProps): VNode {
  const { link, type, label, value, placeholder, isLive, onChange } = props;
  const id = useId();
  // A form keeps a name that was not chosen, and refuses it. A filter stays as it was.
  const { typed, drop, handlers } = useTyping(
    isLive,
    (text) => (isLive || mayBeKey(text.trim(), type)) && onChange(text.trim()),
  );
  const [isOpen, setOpen] = useState(false);
  const [moved, setMoved] = useState<number>();
  const name = useRowName(typed === undefined && mayBeKey(value, type) ? link : undefined, value);
  const { suggestions, note } = useSuggestions(isOpen ? link : undefined, typed?.trim() ?? '');
  const isName = typed !== undefined && !mayBeKey(typed.trim(), type);
  const active = moved ?? (isName ? 0 : -1);

  const choose = (key: string): void => {
    drop();
    setOpen(false);
    onChange(key);
  };
  const show = (open: boolean): void => {
    setOpen(open);
    setMoved(undefined);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key } = event;
    if (key === 'ArrowDown' || key === 'ArrowUp') {
      const next = Math.max(0, Math.min(active + (key === 'ArrowUp' ? -1 : 1), suggestions.length - 1));
      setOpen(true);
      setMoved(next);
      document.getElementById(`${id}-${next}`)?.scrollIntoView({ block: 'nearest' });
    } else if (key === 'Escape' && isOpen) show(false);
    else if (key === 'Enter' && suggestions[active]) choose(suggestions[active].key);
    else if (key !== 'Enter' || !isName) {
      if (key === 'Enter') show(false);
      return handlers.onKeyDown(event);
    }
    event.preventDefault();
  };

  return (
    <div class="row-picker">
      <input
        {...ariaOf(props)}
        {...handlers}
        type="text"
        role="combobox"
        aria-autocomplete="list"
        aria-expanded={isOpen}
        aria-controls={id}
        aria-activedescendant={suggestions[active] && `${id}-${active}`}
        placeholder={placeholder ?? 'Type a name'}
        value={typed ?? (name ? `${name} #${value}` : value)}
        onFocus={({ currentTarget }) => currentTarget.select()}
        onClick={() => show(true)}
        onInput={(event) => {
          show(true);
          handlers.onInput(event);
        }}
        onBlur={() => {
          show(false);
          handlers.onBlur();
        }}
        onKeyDown={onKeyDown}
      />
      <div class="suggestions" hidden={!isOpen} tabIndex={-1} onMouseDown={(event) => event.preventDefault()}>
        <div id={id} role="listbox" aria-label={`Suggestions for ${label}`} hidden={suggestions.length === 0}>
          {suggestions.map((row, index) => (
            <div
              key={row.key}
              id={`${id}-${index}`}
              role="option"
              aria-selected={index === active}
              onClick={() => choose(row.key)}
            >
              {row.name} <span class="muted">{[`#${row.key}`, row.detail].filter(Boolean).join(' · ')}</span>
            </div>
          ))}
        </div>
        {note && <p class="hint">{note}</p>}
      </div>
    </div>
  );
}
