import { useRef, useState } from 'preact/hooks';

let isPressed = false;
// A select keeps the mouse while its list is open.
addEventListener('mousedown', ({ target }) => (isPressed = !(target instanceof HTMLSelectElement)), true);
addEventListener('mouseup', () => (isPressed = false), true);

/** A press takes the focus away before it becomes a click. If the page changed in between, the click would miss. */
function whenClickHasLanded(run: () => void): void {
  if (!isPressed) return run();
  const done = new AbortController();
  const once = (): void => {
    if (!done.signal.aborted) run();
    done.abort();
  };
  const options = { capture: true, signal: done.signal };
  addEventListener('click', once, options);
  for (const name of ['mouseup', 'dragend']) addEventListener(name, () => setTimeout(once), options);
}

interface Typing {
  readonly typed: string | undefined;
  readonly drop: () => void;
  readonly handlers: {
    readonly onInput: (event: { currentTarget: { value: string } }) => void;
    readonly onBlur: () => void;
    readonly onKeyDown: (event: KeyboardEvent) => void;
    readonly spellcheck: boolean;
    readonly autocomplete: string;
  };
}

/** Keeps a text as it is being typed, and reports it on Enter, when the focus leaves or, if `isLive`, at once. */
export function useTyping(isLive: boolean | undefined, report: (text: string) => void): Typing {
  const [typed, setTyped] = useState<string>();
  const pending = useRef<string | undefined>(undefined);
  const drop = (): void => setTyped((pending.current = undefined));
  const finish = (): void => {
    const text = pending.current;
    drop();
    if (text !== undefined) report(text);
  };
  const handlers = {
    onInput: ({ currentTarget: { value } }: { currentTarget: { value: string } }): void => {
      setTyped(value);
      if (isLive) report(value);
      else pending.current = value;
    },
    onBlur: () => whenClickHasLanded(finish),
    onKeyDown: (event: KeyboardEvent): void => {
      if (event.key !== 'Enter' || event.isComposing || isLive) return;
      event.preventDefault();
      finish();
    },
  };
  return { typed, drop, handlers: { ...handlers, spellcheck: false, autocomplete: 'off' } };
}
