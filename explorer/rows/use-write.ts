import { useContext, useRef, useState } from 'preact/hooks';
import { type Call, type Exchange, send } from '../api/send.js';
import { OwnHeaders } from '../state/headers.js';

/** Has a call go ahead only if the row is still as `read` showed it. */
export function ifUnchanged(call: Call, read: Exchange | undefined): Call {
  const tag = read?.headers.get('ETag');
  return tag ? { ...call, headers: { ...call.headers, 'If-Match': tag } } : call;
}

export interface Writer {
  readonly isBusy: boolean;
  /** The last exchange, if it failed. */
  readonly failed: Exchange | undefined;
  readonly write: (call: Call, onSuccess: (exchange: Exchange) => void) => void;
}

/** Makes one call at a time, so that a double click writes once. */
export function useWrite(onExchange: (exchange: Exchange) => void): Writer {
  const { headers } = useContext(OwnHeaders);
  const [state, setState] = useState<{ isBusy: boolean; failed?: Exchange }>({ isBusy: false });
  const isSending = useRef(false);
  const write: Writer['write'] = (call, onSuccess) => {
    if (isSending.current) return;
    isSending.current = true;
    setState({ ...state, isBusy: true });
    void send(call, headers).then((exchange) => {
      isSending.current = false;
      setState({ isBusy: false, failed: exchange.ok ? undefined : exchange });
      onExchange(exchange);
      if (exchange.ok) onSuccess(exchange);
    });
  };
  return { isBusy: state.isBusy, failed: state.failed, write };
}
