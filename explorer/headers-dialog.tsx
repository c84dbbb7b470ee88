import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Header } from './state/headers.js';
import { Button } from './ui/button.js';
import { Dialog } from './ui/dialog.js';
import { Messages } from './ui/notice.js';

/** A request drops in silence the headers that a page may not set, such as `Cookie`. */
function canSend([name, value]: Header): boolean {
  try {
    return new Request(location.origin, { headers: [[name, value]] }).headers.has(name);
  } catch {
    return false;
  }
}

interface Props {
  readonly headers: readonly Header[];
  readonly onSave: (headers: readonly Header[]) => void;
  readonly onClose: () => void;
}

export function HeadersDialog({ headers, onSave, onClose }: Props): VNode {
  const [lines, setLines] = useState<readonly Header[]>(headers.length > 0 ? headers : [['Authorization', '']]);
  const [messages, setMessages] = useState<string[]>([]);
  const submit = (event: Event): void => {
    event.preventDefault();
    const filled = lines
      .map(([name, value]) => [name.trim(), value.trim()] as const)
      .filter(([, value]) => value !== '');
    const refused = filled.filter((header) => !canSend(header));
    setMessages(refused.map(([name]) => `A browser cannot send the header "${name}" with this value.`));
    if (refused.length === 0) onSave(filled);
  };
  return (
    <Dialog title="Request headers" onClose={onClose}>
      <form class="form" onSubmit={submit}>
        <div class="dialog-body">
          <p class="muted">They go with every request, and are kept until this tab is closed.</p>
          {lines.map(([name, value], index) => (
            <div class="header-line">
              <input
                type="text"
                aria-label={`Name of header ${index + 1}`}
                placeholder="Name"
                spellcheck={false}
                value={name}
                onInput={({ currentTarget }) => setLines(lines.with(index, [currentTarget.value, value]))}
              />
              <input
                type="text"
                aria-label={`Value of header ${index + 1}`}
                placeholder={name === 'Authorization' ? 'Bearer …' : 'Value'}
                spellcheck={false}
                autocomplete="off"
                value={value}
                onInput={({ currentTarget }) => setLines(lines.with(index, [name, currentTarget.value]))}
              />
              <Button
                look="quiet"
                icon="trash"
                label={`Remove header ${index + 1}`}
                onClick={() => setLines(lines.toSpliced(index, 1))}
              />
            </div>
          ))}
          <div role="alert">
            <Messages id="header-errors" messages={messages} />
          </div>
          <Button icon="plus" onClick={() => setLines([...lines, ['', '']])}>
            Add a header
          </Button>
        </div>
        <div class="dialog-foot">
          <Button onClick={onClose}>Cancel</Button>
          <Button type="submit" look="primary">
            Apply
          </Button>
        </div>
      </form>
    </Dialog>
  );
}
