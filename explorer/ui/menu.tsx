import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Icon, type IconName } from './icon.js';

/** A button that opens a panel. Escape, a click elsewhere and a click on one of its buttons close it. */
export function Menu({ icon, label, children }: { icon: IconName; label: string; children: ComponentChildren }): VNode {
  const ref = useRef<HTMLDetailsElement>(null);
  useEffect(() => {
    const closeIfOutside = ({ target }: Event): void => {
      if (ref.current && !ref.current.contains(target as Node)) ref.current.open = false;
    };
    const events = ['pointerdown', 'keyup'];
    for (const name of events) addEventListener(name, closeIfOutside);
    return () => events.forEach((name) => removeEventListener(name, closeIfOutside));
  }, []);
  const close = (): void => {
    ref.current!.open = false;
    ref.current!.querySelector('summary')!.focus();
  };
  return (
    <details ref={ref} class="menu" onKeyDown={({ key }) => key === 'Escape' && close()}>
      <summary class="button">
        <Icon name={icon} />
        <span class="wide-only">{label}</span>
      </summary>
      <div class="menu-panel" onClick={({ target }) => (target as Element).closest('button') && close()}>
        {children}
      </div>
    </details>
  );
}
