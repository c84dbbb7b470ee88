import { useContext, useEffect, useState } from 'preact/hooks';
import { OwnHeaders } from '../state/headers.js';
import { type Call, type Exchange, send } from './send.js';

export interface Reply {
  /** The latest exchange. While `loading`, it is of an earlier call. */
  readonly exchange: Exchange | undefined;
  /** The latest that succeeded. */
  readonly good: Exchange | undefined;
  readonly loading: boolean;
  readonly reload: () => void;
}

interface Options {
  readonly revision?: number;
  /** The reply stays while it is read again with other headers. By default one caller's reply is never shown to the next. */
  readonly outlastsCaller?: boolean;
}

/** Reads a URL, and again whenever the call, a person's headers or `revision` change, or the network comes back. */
export function useReply(call: Call | undefined, { revision, outlastsCaller }: Options = {}): Reply {
  const { headers } = useContext(OwnHeaders);
  const [attempt, setAttempt] = useState(0);
  const [done, setDone] = useState<{ key?: string; exchange?: Exchange; good?: Exchange }>({});
  const key = call && JSON.stringify([call, headers, attempt, revision]);
  const reload = (): void => setAttempt((count) => count + 1);

  useEffect(() => {
    if (!call) return undefined;
    const controller = new AbortController();
    void send(call, headers, controller.signal).then((exchange) => {
      if (!controller.signal.aborted) setDone(({ good }) => ({ key, exchange, good: exchange.ok ? exchange : good }));
    });
    return () => controller.abort();
  }, [key]);

  const isOffline = done.exchange?.status === 0;
  useEffect(() => {
    if (!isOffline) return undefined;
    addEventListener('online', reload);
    return () => removeEventListener('online', reload);
  }, [isOffline]);

  const current = (kept: Exchange | undefined): Exchange | undefined => (call && (outlastsCaller ?? JSON.stringify(kept?.ownHeaders) === JSON.stringify(headers)) ? kept : undefined);
  const [exchange, good] = [current(done.exchange), current(done.good)];
  return { exchange, good, loading: call !== undefined && done.key !== key, reload };
}
