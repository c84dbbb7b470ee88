import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { curlOf, maskedUrl } from '../api/curl.js';
import type { Exchange } from '../api/send.js';
import { Button } from './button.js';
import { Json } from './json.js';

/** The clipboard's API exists only on HTTPS and on localhost. */
async function copy(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text);
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData!.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill, { once: true });
  document.execCommand('copy');
}

/** The request behind what is shown: its URL, status and time, a curl line, and the raw reply. */
export function Inspector({ exchange, label }: { exchange: Exchange | undefined; label: string }): VNode | null {
  const [isOpen, setOpen] = useState(false);
  const [isMasked, setMasked] = useState(true);
  const [copied, setCopied] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setCopied(undefined), 1500);
    return () => clearTimeout(timer);
  }, [copied]);
  if (!exchange) return null;
  const { call, status, ok, milliseconds } = exchange;
  const curl = curlOf(exchange, { masked: isMasked });
  const hasCredentials = curlOf(exchange, { masked: !isMasked }) !== curl;
  const copyCurl = (): void =>
    void copy(curl).then(
      () => setCopied('Copied'),
      () => setCopied('Not copied'),
    );
  return (
    <section class="inspector" aria-label={label}>
      <div class="inspector-line">
        <span class={ok ? 'status ok' : 'status bad'}>{status || 'No reply'}</span>
        <code class="request">
          <b>{call.method ?? 'GET'}</b> {(isMasked ? maskedUrl(call.url) : call.url).slice(location.origin.length)}
        </code>
        <span class="muted time">{milliseconds} ms</span>
        <Button look="quiet" icon="code" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          Raw JSON
        </Button>
      </div>
      <div class="inspector-line">
        <code class="curl muted">{curl}</code>
        {hasCredentials && (
          <Button
            look="quiet"
            icon="key"
            label="Show credentials"
            aria-pressed={!isMasked}
            onClick={() => setMasked(!isMasked)}
          />
        )}
        <Button look="quiet" icon={copied === 'Copied' ? 'check' : 'copy'} aria-live="polite" onClick={copyCurl}>
          {copied ?? 'Copy curl'}
        </Button>
      </div>
      {isOpen && <Json exchange={exchange} />}
    </section>
  );
}
