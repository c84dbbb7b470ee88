import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Icon } from './icon.js';

/** A popover, so that it lies above a dialog. */
export function Toast({ text, isError }: { text: string; isError: boolean }): VNode {
  const ref = useRef<HTMLParagraphElement>(null);
  useEffect(() => {
    if ('popover' in document.body) ref.current!.showPopover();
  }, []);
  return (
    <p ref={ref} class="toast" popover="manual">
      <Icon name={isError ? 'alert' : 'check'} /> {text}
    </p>
  );
}
