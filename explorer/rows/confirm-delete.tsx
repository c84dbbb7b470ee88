import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { callOf } from '../api/calls.js';
import { addressOfRelated } from '../api/related.js';
import { linesOf, pageOf } from '../api/replies.js';
import type { Call, Exchange } from '../api/send.js';
import { useReply } from '../api/use-reply.js';
import type { Row } from '../data.js';
import { type Referrer, Resources } from '../description.js';
import { hrefOf } from '../state/address.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Failure } from '../ui/notice.js';
import { numberText, titleOf } from '../words.js';
import { useWrite } from './use-write.js';

/** The rows of one entity that refer to a row. They are counted and linked to if a list can be narrowed to them. */
function ReferringRows({ referrer: { entity, list }, row }: { referrer: Referrer; row: Row | undefined }): VNode {
  const target = useContext(Resources).find(({ id }) => id === list?.resource);
  const address = list && row && addressOfRelated(list, row, new Map());
  const { exchange } = useReply(target && address && callOf(target, target.list!, address.values));
  const page = target && pageOf(exchange, target.list!);
  const noun = titleOf(entity).toLowerCase();
  if (!page) return <li>Perhaps {noun} rows</li>;
  const count = page.count ?? page.rows.length;
  if (count === 0) return <li class="muted">No {noun} row that you can see</li>;
  return (
    <li>
      <a
        href={hrefOf(address!)}
      >{`${numberText(count)}${page.count === undefined && page.next ? ' or more' : ''} ${noun} row${count === 1 ? '' : 's'}`}</a>
    </li>
  );
}

interface Props {
  readonly name: string;
  readonly call: Call;
  readonly row: Row | undefined;
  readonly referrers: readonly Referrer[];
  readonly onExchange: (exchange: Exchange) => void;
  readonly onDeleted: () => void;
  /** Reads the row again, after it turned out to have changed. */
  readonly onReload: () => void;
  readonly onClose: () => void;
}

export function ConfirmDelete({ name, call, row, referrers, onExchange, onDeleted, onReload, onClose }: Props): VNode {
  const { isBusy, failed, write } = useWrite(onExchange);
  return (
    <Dialog title="Delete this row?" onClose={onClose}>
      <div class="dialog-body">
        <p>
          <b>{name}</b> will be deleted. The explorer cannot undo this.
        </p>
        {failed?.status === 409 && referrers.length > 0 && (
          <>
            <Failure
              exchange={failed}
              title="It was not deleted"
              lines={[
                ...linesOf(failed),
                'Delete the rows that refer to it, or link them to another row, and try again.',
              ]}
            />
            <ul aria-label="Rows that refer to it">
              {referrers.map((referrer) => (
                <ReferringRows referrer={referrer} row={row} />
              ))}
            </ul>
          </>
        )}
        {failed && (failed.status !== 409 || referrers.length === 0) && (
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
        <Button look="danger" aria-disabled={isBusy} onClick={() => write(call, 'Deleted', onDeleted)}>
          Delete
        </Button>
      </div>
    </Dialog>
  );
}
