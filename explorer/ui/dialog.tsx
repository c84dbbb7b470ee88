import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { Button } from './button.js';

interface Props {
  readonly title: string;
  readonly kicker?: string;
  readonly look?: 'drawer';
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
  readonly onClose: () => void;
}

/** A modal dialog. The browser keeps the focus inside it, and gives it back afterwards. */
export function Dialog({ title, kicker, look, actions, children, onClose }: Props): VNode {
  const ref = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const dialog = ref.current!;
    dialog.showModal();
    return () => {
      dialog.close();
      // What had the focus may be gone, as a deleted row is, and a page that was opened by its URL had nothing.
      if (document.activeElement === document.body || dialog.contains(document.activeElement)) {
        document.querySelector('main')?.focus();
      }
    };
  }, []);
  useLayoutEffect(() => {
    // The part that had the focus has been replaced.
    if (document.activeElement === document.body) ref.current!.querySelector('h2')!.focus();
  });
  return (
    <dialog
      ref={ref}
      class={look ?? 'modal'}
      aria-labelledby={id}
      onKeyDown={(event) => {
        // The browser would close it at the second Escape, whatever `onCancel` does.
        if (event.key !== 'Escape' || event.defaultPrevented) return;
        event.preventDefault();
        onClose();
      }}
      onCancel={(event) => {
        event.preventDefault();
        onClose();
      }}
    >
      <div class="dialog-head">
        <div class="dialog-title">
          {kicker && <p class="muted">{kicker}</p>}
          <h2 id={id} tabIndex={-1} autofocus>
            {title}
          </h2>
        </div>
        {actions}
        <Button icon="close" label="Close" look="quiet" onClick={onClose} />
      </div>
      {children}
    </dialog>
  );
}
