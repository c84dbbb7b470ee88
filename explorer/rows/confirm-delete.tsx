import type { VNode } from 'preact';
import type { Call, Exchange } from '../api/send.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Failure } from '../ui/notice.js';
import { useWrite } from './use-write.js';

interface Props {
  readonly name: string;
  readonly call: Call;
  readonly onExchange: (exchange: Exchange) => void;
  readonly onDeleted: () => void;
  /** Reads the row again, after it turned out to have changed. */
  readonly onReload: () => void;
  readonly onClose: () => void;
}

export function ConfirmDelete({ name, call, onExchange, onDeleted, onReload, onClose }: Props): VNode {
  const { isBusy, failed, write } = useWrite(onExchange);
  return (
    <Dialog title="Delete this row?" onClose={onClose}>
      <div class="dialog-body">
        <p>
          <b>{name}</b> will be deleted. The explorer cannot undo this.
        </p>
        {failed && (
          <Failure exchange={failed}>
            {failed.status === 412 && (
              <Button icon="reload" onClick={onReload}>
                Load the stored row
              </Button>
            )}
          </Failure>
        )}
      </div>
      <div class="dialog-foot">
        <Button onClick={onClose}>Cancel</Button>
        <Button look="danger" aria-disabled={isBusy} onClick={() => write(call, onDeleted)}>
          Delete
        </Button>
      </div>
    </Dialog>
  );
}
