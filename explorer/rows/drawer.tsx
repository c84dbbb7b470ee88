// The panel of one row. `~row` in the address is `new`, `view`, `edit`, or the index of a listed row that has no endpoint.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { callOf, rowCallOf } from '../api/calls.js';
import type { Exchange } from '../api/send.js';
import { keyOf } from '../api/urls.js';
import { useReply } from '../api/use-reply.js';
import { isRow, labelOf, type Row } from '../data.js';
import type { Resource } from '../description.js';
import { first, update, type Values, without } from '../state/address.js';
import { Unreadable } from '../table/outcome.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Inspector } from '../ui/inspector.js';
import { Failure, Loading } from '../ui/notice.js';
import { titleOf } from '../words.js';
import { ConfirmDelete } from './confirm-delete.js';
import { Detail } from './detail.js';
import { Form } from './form.js';
import { ifUnchanged } from './use-write.js';

interface Props {
  readonly resource: Resource;
  readonly values: Values;
  /** Says what was written, so that the list is read again. */
  readonly onWritten: (news: string) => void;
}

const keyNames = ({ key }: Resource): string[] => key.map(({ parameter }) => `:${parameter}`);
const nounOf = ({ entity }: Resource): string => titleOf(entity ?? 'row');
const close = (resource: Resource, options?: { replace: boolean }): void =>
  update(without(['~row', ...keyNames(resource)]), options);

function NewRow({ resource, values, onWritten }: Props): VNode | null {
  const [last, setLast] = useState<Exchange>();
  const call = resource.create && callOf(resource, resource.create, values, without(values.keys()));
  if (!call) return null;
  const show = ({ json }: Exchange): void => {
    const key = isRow(json) ? keyOf(resource, json) : undefined;
    onWritten('Created');
    update({ ...key, '~row': key && 'view' }, { replace: true });
  };
  return (
    <Dialog look="drawer" title={`New ${nounOf(resource).toLowerCase()}`} onClose={() => close(resource)}>
      <Form
        call={call}
        fields={resource.create.fields}
        onExchange={setLast}
        onSaved={show}
        onCancel={() => close(resource)}
      />
      <Inspector exchange={last} label="The row's request" />
    </Dialog>
  );
}

/** A reply that has none of the row's fields is in an envelope of the app's. */
function rowIn(exchange: Exchange | undefined, { types }: Resource): Row | undefined {
  const json = exchange?.ok ? exchange.json : undefined;
  const names = Object.keys(types);
  return isRow(json) && (names.length === 0 || names.some((name) => Object.hasOwn(json, name))) ? json : undefined;
}

function StoredRow({ resource, values, onWritten }: Props): VNode {
  const [read, change, remove] = [resource.read, resource.update, resource.delete].map(
    (endpoint) => endpoint && rowCallOf(resource, endpoint, values),
  );
  const { exchange, loading, reload } = useReply(read);
  const [last, setLast] = useState<Exchange>();
  const [isDeleting, setDeleting] = useState(false);
  const row = rowIn(exchange, resource);
  const key = `${nounOf(resource)} ${keyNames(resource)
    .map((name) => first(values, name))
    .join(', ')}`;
  const name = (row && labelOf(row)) ?? key;
  const isReady = !read || exchange?.ok === true;
  const isEditing = first(values, '~row') === 'edit' && change !== undefined && isReady;
  const view = (): void => update({ '~row': 'view' }, { replace: true });

  const actions = isReady && !isEditing && (
    <>
      {change && (
        <Button icon="edit" aria-disabled={loading} onClick={() => loading || update({ '~row': 'edit' })}>
          Edit
        </Button>
      )}
      {remove && (
        <Button icon="trash" onClick={() => setDeleting(true)}>
          Delete
        </Button>
      )}
    </>
  );
  const content = (): VNode => {
    if (!exchange) return read ? <Loading /> : <p class="muted">No endpoint reads this row.</p>;
    if (!exchange.ok) return <Failure exchange={exchange} onRetry={reload} />;
    return row ? <Detail row={row} resource={resource} /> : <Unreadable exchange={exchange} />;
  };
  return (
    <Dialog
      look="drawer"
      title={name}
      kicker={name === key ? undefined : key}
      actions={actions}
      onClose={() => close(resource)}
    >
      {isEditing ? (
        <Form
          call={change}
          fields={resource.update!.fields}
          read={exchange}
          onExchange={setLast}
          onCancel={() => {
            setLast(undefined);
            reload();
            view();
          }}
          onSaved={() => {
            onWritten('Saved');
            reload();
            view();
          }}
        />
      ) : (
        <div class="dialog-body" aria-busy={loading} tabIndex={0} role="group" aria-label="Fields">
          {content()}
        </div>
      )}
      <Inspector exchange={last ?? exchange} label="The row's request" />
      {isDeleting && remove && (
        <ConfirmDelete
          name={name}
          call={ifUnchanged(remove, exchange)}
          onExchange={setLast}
          onClose={() => setDeleting(false)}
          onReload={() => {
            setDeleting(false);
            setLast(undefined);
            reload();
          }}
          onDeleted={() => {
            onWritten('Deleted');
            close(resource, { replace: true });
          }}
        />
      )}
    </Dialog>
  );
}

export function RowDrawer({ listed, ...props }: Props & { listed: readonly Row[] }): VNode | null {
  const { resource, values } = props;
  const mode = first(values, '~row');
  if (mode === 'new') return <NewRow {...props} />;
  if (mode === 'view' || mode === 'edit') {
    return <StoredRow key={JSON.stringify(keyNames(resource).map((name) => values.get(name)))} {...props} />;
  }
  const row = listed[Number(mode)];
  return row ? (
    <Dialog look="drawer" title={labelOf(row) ?? nounOf(resource)} onClose={() => close(resource)}>
      <div class="dialog-body" tabIndex={0} role="group" aria-label="Fields">
        <Detail row={row} resource={resource} />
      </div>
    </Dialog>
  ) : null;
}
