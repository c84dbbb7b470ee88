import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { type Call, type Exchange, send } from '../api/send.js';
import { OwnHeaders } from '../state/headers.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Menu } from '../ui/menu.js';
import { Failure } from '../ui/notice.js';

function save({ headers, content }: Exchange, format: string): void {
  const link = document.createElement('a');
  link.download = /filename="([^"]+)"/.exec(headers.get('Content-Disposition') ?? '')?.[1] ?? `export.${format}`;
  link.href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

interface Props {
  readonly formats: readonly string[];
  readonly callFor: (format: string) => Call;
  /** How the file differs from the table. */
  readonly note: string | undefined;
}

/** Downloads by `fetch`, since a plain link could not send a person's headers. */
export function Export({ formats, callFor, note }: Props): VNode {
  const { headers } = useContext(OwnHeaders);
  const [isBusy, setBusy] = useState(false);
  const [failed, setFailed] = useState<Exchange>();
  const download = async (format: string): Promise<void> => {
    setBusy(true);
    const exchange = await send(callFor(format), headers);
    setBusy(false);
    if (exchange.ok) save(exchange, format);
    else setFailed(exchange);
  };
  return (
    <>
      <Menu icon="download" label={isBusy ? 'Downloading…' : 'Download'}>
        {formats.map((format) => (
          <Button look="quiet" disabled={isBusy} onClick={() => void download(format)}>
            {format.toUpperCase()}
          </Button>
        ))}
        {note && <p class="hint">{note}</p>}
      </Menu>
      {failed && (
        <Dialog title="The download failed" onClose={() => setFailed(undefined)}>
          <div class="dialog-body">
            <Failure exchange={failed} />
          </div>
        </Dialog>
      )}
    </>
  );
}
