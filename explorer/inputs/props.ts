import type { AriaAttributes } from 'preact';
import type { InputType, Link } from '../description.js';

export interface Common {
  readonly type: InputType;
  readonly label: string;
  readonly id?: string;
  readonly placeholder?: string;
  /** The id of the messages that refuse its value. */
  readonly errorId?: string;
  readonly required?: boolean;
  /** Set if the value is the key of a row. */
  readonly link?: Link;
  /** In a date-time, a date alone means this end of its day. */
  readonly dayEdge?: 'start' | 'end';
  /** It reports each keystroke. Otherwise it reports on Enter, and when the focus leaves. */
  readonly isLive?: boolean;
  readonly isMultiline?: boolean;
}

export interface SingleProps extends Common {
  readonly value: string;
  readonly onChange: (text: string) => void;
}

export const ariaOf = ({ id, label, errorId, required }: Common): AriaAttributes & { id?: string } => ({
  id,
  'aria-label': label,
  'aria-invalid': errorId !== undefined,
  'aria-describedby': errorId,
  'aria-required': required,
});

export const mayBeKey = (text: string, { kind }: InputType): boolean => kind !== 'integer' || /^\d*$/.test(text);
