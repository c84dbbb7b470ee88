// A date or a date-time, as text. The browser's own inputs give nothing for a value that is incomplete or impossible.
import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { Button } from '../ui/button.js';
import { ariaOf, type SingleProps } from './props.js';
import { useTyping } from './use-typing.js';

const DAY = /^\d{4}-\d\d-\d\d/;
const EDGES = { start: '00:00', end: '23:59:59.999999' };

/** A time with no offset is in UTC. Any other text is sent as it is, for the API to read or to refuse. */
function instantOf(text: string, edge: SingleProps['dayEdge']): string {
  const [, day, hour, rest] = /^(\d{4}-\d\d-\d\d)(?:(?:T| +)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?))?$/i.exec(text) ?? [];
  if (hour) return `${day}T${hour.padStart(2, '0')}${rest}Z`;
  return day && edge ? `${day}T${EDGES[edge]}Z` : text;
}

function shownOf(value: string, edge: SingleProps['dayEdge']): string {
  const [, day, time] = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d.*?)(?:(?::00)?\.0+)?Z$/.exec(value) ?? [];
  if (!day) return value;
  return edge && time === EDGES[edge] ? day : `${day} ${time}`;
}

export function DateInput(props: SingleProps): VNode {
  const { type, label, value, dayEdge, placeholder, isLive, onChange } = props;
  const hasTime = type.kind === 'datetime';
  const report = (text: string): void => onChange(hasTime ? instantOf(text.trim(), dayEdge) : text.trim());
  const { typed, handlers } = useTyping(isLive, report);
  const calendar = useRef<HTMLInputElement>(null);
  const text = typed ?? shownOf(value, dayEdge);
  const format = hasTime ? 'YYYY-MM-DD hh:mm' : 'YYYY-MM-DD';
  return (
    <span class="with-unit">
      <input
        {...ariaOf(props)}
        {...handlers}
        type="text"
        placeholder={placeholder ? `${placeholder} ${format}` : format}
        value={text}
      />
      {hasTime && <span class="muted">UTC</span>}
      <Button
        look="quiet"
        icon="calendar"
        label={`Calendar for ${label}`}
        onClick={() => calendar.current!.showPicker()}
      />
      <input
        ref={calendar}
        class="unseen"
        type="date"
        tabIndex={-1}
        aria-hidden="true"
        value={DAY.exec(text)?.[0] ?? ''}
        onChange={({ currentTarget: { value: day } }) =>
          report(day && day + (DAY.test(text) ? text.replace(DAY, '') : ''))
        }
      />
    </span>
  );
}
