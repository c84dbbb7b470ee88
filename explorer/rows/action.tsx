import type { VNode } from 'preact';
import type { Call, Exchange } from '../api/send.js';
import { useReply } from '../api/use-reply.js';
import type { ActionEndpoint } from '../description.js';
import { Dialog } from '../ui/dialog.js';
import { Json } from '../ui/json.js';
import { Failure, Loading } from '../ui/notice.js';
import { titleOf } from '../words.js';
import { Form } from './form.js';

/** Two actions may share a name. */
export const idOfAction = ({ name, method }: ActionEndpoint): string =>
  method === 'POST' ? name : `${name}:${method}`;

export function actionTitle({ name, method }: ActionEndpoint, all: readonly ActionEndpoint[]): string {
  return titleOf(name) + (all.filter((other) => other.name === name).length > 1 ? ` (${method})` : '');
}

function Answer({ call }: { call: Call }): VNode {
  const { exchange, reload } = useReply(call);
  if (!exchange) return <Loading />;
  return exchange.ok ? (
    <Json exchange={exchange} />
  ) : (
    <div class="dialog-body">
      <Failure exchange={exchange} onRetry={reload} />
    </div>
  );
}

interface Props {
  readonly action: ActionEndpoint;
  readonly title: string;
  readonly rowName: string;
  readonly call: Call;
  readonly read: Exchange | undefined;
  readonly onExchange: (exchange: Exchange) => void;
  readonly onClose: () => void;
}

/** Runs a row action, with a form for its input. One that only reads shows its reply. */
export function ActionDialog({ action, title, rowName, call, read, onExchange, onClose }: Props): VNode {
  return (
    <Dialog title={title} kicker={rowName} onClose={onClose}>
      {action.method === 'GET' ? (
        <Answer call={call} />
      ) : (
        <Form
          isAction
          call={call}
          fields={action.fields}
          read={read}
          words={['Run', 'Done']}
          onExchange={onExchange}
          onSaved={onClose}
          onCancel={onClose}
        />
      )}
    </Dialog>
  );
}
