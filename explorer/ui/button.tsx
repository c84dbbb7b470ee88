import type { ButtonHTMLAttributes, VNode } from 'preact';
import { Icon, type IconName } from './icon.js';

interface Props extends ButtonHTMLAttributes {
  readonly class?: string;
  readonly icon?: IconName;
  /** The name of a button that shows only its icon. */
  readonly label?: string;
  readonly look?: 'primary' | 'danger' | 'quiet';
}

export function Button({ icon, label, look, children, ...rest }: Props): VNode {
  const classes = ['button', look, label && 'square', rest.class].filter(Boolean).join(' ');
  return (
    <button type="button" aria-label={label} title={label} {...rest} class={classes}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
