import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { linesOf } from '../api/replies.js';
import { type Call, type Exchange, send } from '../api/send.js';
import { OwnHeaders } from '../state/headers.js';
import { News } from '../state/news.js';

/** Has a call go ahead only if the row is still as `read` showed it. */
export function ifUnchanged(call: Call, read: Exchange | undefined): Call {
  const tag = read?.headers.get('ETag');
  return tag ? { ...call, headers: { ...call.headers, 'If-Match': tag } } : call;
}

export interface Writer {
  readonly isBusy: boolean;
  /** The last exchange, if it failed. */
  readonly failed: Exchange | undefined;
  /** `news` is what the page says if it succeeds. A call that only reads has none. */
  readonly write: (call: Call, news: string | undefined, onSuccess: (exchange: Exchange) => void) => void;
}

/** Makes one call at a time, so that a double click writes once. A reply that comes after its panel has closed is only news. */
export function useWrite(onExchange: (exchange: Exchange) => void): Writer {
  const { headers } = useContext(OwnHeaders);
  const [state, setState] = useState<{ isBusy: boolean; failed?: Exchange }>({ isBusy: false });
  const isSending = useRef(false);
  const { tell } = useContext(News);
  const isOpen = useRef(true);
  useLayoutEffect(() => () => void (isOpen.current = false), []);
  const write: Writer['write'] = (call, news, onSuccess) => {
    if (isSending.current) return;
    isSending.current = true;
    setState({ ...state, isBusy: true });
    void send(call, headers).then((exchange) => {
      isSending.current = false;
      if (news && exchange.ok) tell(news);
      else if (news && !isOpen.current) {
        tell(['Your last change failed.', ...linesOf(exchange)].join(' '), { isError: true });
      }
      if (!isOpen.current) return;
      setState({ isBusy: false, failed: exchange.ok ? undefined : exchange });
      onExchange(exchange);
      if (exchange.ok) onSuccess(exchange);
    });
  };
  return { isBusy: state.isBusy, failed: state.failed, write };
}
