// What stands in the place of data: loading, nothing, or a refusal.
import type { ComponentChildren, VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { linesOf } from '../api/replies.js';
import type { Exchange } from '../api/send.js';
import { OwnHeaders } from '../state/headers.js';
import { Button } from './button.js';
import { Icon, type IconName } from './icon.js';

interface NoticeProps {
  readonly icon: IconName;
  readonly title: string;
  readonly lines?: readonly string[];
  readonly isError?: boolean;
  readonly children?: ComponentChildren;
}

export function Notice({ icon, title, lines = [], isError, children }: NoticeProps): VNode {
  return (
    <div class={isError ? 'notice error' : 'notice'} role={isError ? 'alert' : 'status'}>
      <span class="notice-icon">
        <Icon name={icon} />
      </span>
      <div class="notice-text">
        <strong>{title}</strong>
        {lines.map((line) => (
          <p>{line}</p>
        ))}
        <div class="notice-actions">{children}</div>
      </div>
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="skeleton" role="status">
      <span class="unseen">Loading</span>
      {Array.from({ length: 8 }, () => (
        <div />
      ))}
    </div>
  );
}

const TITLES: Readonly<Record<number, string>> = {
  0: 'The server cannot be reached',
  401: 'You are not signed in',
  403: 'You may not do this',
  404: 'Not found',
  409: 'This clashes with what is stored',
  412: 'This row has changed since you opened it',
};

interface FailureProps {
  readonly exchange: Exchange;
  /** In place of all that the reply says. */
  readonly lines?: readonly string[];
  /** In place of the usual words for its status. */
  readonly title?: string;
  readonly onRetry?: () => void;
  readonly children?: ComponentChildren;
}

export function Failure({ exchange, title, lines = linesOf(exchange), onRetry, children }: FailureProps): VNode {
  const { edit } = useContext(OwnHeaders);
  const { status } = exchange;
  const isAboutAccess = status === 401 || status === 403;
  return (
    <Notice
      isError
      icon={isAboutAccess ? 'lock' : 'alert'}
      title={title ?? TITLES[status] ?? (status >= 500 ? 'The server failed' : 'The request was refused')}
      lines={status === 0 ? ['You may be offline, or the server may be down.'] : lines}
    >
      {isAboutAccess && (
        <Button icon="key" onClick={edit}>
          Set a header
        </Button>
      )}
      {onRetry && (status === 0 || status >= 429) && (
        <Button icon="reload" onClick={onRetry}>
          Try again
        </Button>
      )}
      {children}
    </Notice>
  );
}

/** The messages about one input, which names them by `id`. */
export function Messages({ id, messages }: { id: string; messages: readonly string[] }): VNode | null {
  return messages.length === 0 ? null : (
    <p id={id} class="messages">
      {messages.join(' ')}
    </p>
  );
}
