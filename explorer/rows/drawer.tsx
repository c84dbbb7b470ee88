// The panel of one row. `~row` in the address is `new`, `view`, `edit`, or the index of a listed row that has no endpoint.
// `~action` names the row action whose dialog is open.
import type { VNode } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import { callOf, rowCallOf } from '../api/calls.js';
import type { Exchange } from '../api/send.js';
import { keyOf } from '../api/urls.js';
import { useReply } from '../api/use-reply.js';
import { isRow, labelOf, type Row } from '../data.js';
import type { Resource } from '../description.js';
import { first, update, type Values, without } from '../state/address.js';
import { OwnHeaders } from '../state/headers.js';
import { News } from '../state/news.js';
import { Unreadable } from '../table/outcome.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Inspector } from '../ui/inspector.js';
import { Failure, Loading } from '../ui/notice.js';
import { titleOf } from '../words.js';
import { ActionDialog, actionTitle, idOfAction } from './action.js';
import { ChildLinks } from './child-links.js';
import { ConfirmDelete } from './confirm-delete.js';
import { Detail } from './detail.js';
import { Form } from './form.js';
import { ifUnchanged } from './use-write.js';

interface Props {
  readonly resource: Resource;
  readonly values: Values;
}

const keyNames = ({ key }: Resource): string[] => key.map(({ parameter }) => `:${parameter}`);
const nounOf = ({ entity }: Resource): string => titleOf(entity ?? 'row');
const close = (resource: Resource, options?: { replace: boolean }): void =>
  update(without(['~row', '~action', ...keyNames(resource)]), options);

function NewRow({ resource, values }: Props): VNode | null {
  const [last, setLast] = useState<Exchange>();
  const call = resource.create && callOf(resource, resource.create, values, without(values.keys()));
  if (!call) return null;
  const show = ({ json }: Exchange): void => {
    const key = isRow(json) ? keyOf(resource, json) : undefined;
    update({ ...key, '~row': key && 'view' }, { replace: true });
  };
  return (
    <Dialog look="drawer" title={`New ${nounOf(resource).toLowerCase()}`} onClose={() => close(resource)}>
      <Form
        call={call}
        fields={resource.create.fields}
        words={['Create', 'Created']}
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

function StoredRow({ resource, values }: Props): VNode {
  const [read, change, remove] = [resource.read, resource.update, resource.delete].map(
    (endpoint) => endpoint && rowCallOf(resource, endpoint, values),
  );
  const { exchange, loading, reload } = useReply(read, useContext(News));
  const [last, setLast] = useState<Exchange>();
  const { headers } = useContext(OwnHeaders);
  useEffect(() => setLast(undefined), [headers]);
  const [isDeleting, setDeleting] = useState(false);
  const row = rowIn(exchange, resource);
  const key = `${nounOf(resource)} ${keyNames(resource)
    .map((name) => first(values, name))
    .join(', ')}`;
  const name = (row && labelOf(row)) ?? key;
  const isReady = !read || exchange?.ok === true;
  // A form that is open stays so while the row is read again, as it is after a change of headers.
  const hasForm = useRef(false);
  const mayHaveForm = (isReady && !loading) || hasForm.current;
  const isEditing = first(values, '~row') === 'edit' && change !== undefined && mayHaveForm;
  const action = resource.actions.find(
    (candidate) => mayHaveForm && idOfAction(candidate) === first(values, '~action'),
  );
  hasForm.current = isEditing || action !== undefined;
  // A field that the reply lacks is hidden from this caller.
  const fields = resource.update?.fields?.filter(
    (field) => !row || !(field.name in resource.types) || field.name in row,
  );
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
    if (!row) return <Unreadable exchange={exchange} />;
    return (
      <>
        <div class="row-actions">
          {resource.actions.map((own) => (
            <Button key={idOfAction(own)} onClick={() => update({ '~action': idOfAction(own) })}>
              {actionTitle(own, resource.actions)}
            </Button>
          ))}
          <ChildLinks resource={resource} row={row} values={values} />
        </div>
        <Detail row={row} resource={resource} />
      </>
    );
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
          fields={fields}
          words={['Save', 'Saved']}
          read={exchange}
          onExchange={setLast}
          onCancel={() => {
            setLast(undefined);
            reload();
            view();
          }}
          onSaved={view}
        />
      ) : (
        <div class="dialog-body" aria-busy={loading} tabIndex={0} role="group" aria-label="Fields">
          {content()}
        </div>
      )}
      <Inspector exchange={last ?? exchange} label="The row's request" />
      {action && (
        <ActionDialog
          action={action}
          title={actionTitle(action, resource.actions)}
          rowName={name}
          call={rowCallOf(resource, action, values)!}
          read={exchange}
          onExchange={setLast}
          onClose={() => update({ '~action': undefined }, { replace: true })}
        />
      )}
      {isDeleting && remove && (
        <ConfirmDelete
          name={name}
          call={ifUnchanged(remove, exchange)}
          row={row}
          referrers={resource.referrers}
          onExchange={setLast}
          onClose={() => setDeleting(false)}
          onReload={() => {
            setDeleting(false);
            setLast(undefined);
            reload();
          }}
          onDeleted={() => close(resource, { replace: true })}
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
