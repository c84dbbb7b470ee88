import type { Header } from '../state/headers.js';

export interface Call {
  readonly url: string;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: unknown;
  /** The keys of the body whose values are credentials, besides those that look so. */
  readonly secrets?: readonly string[];
}

/** A request and what came of it. */
export interface Exchange {
  readonly call: Call;
  readonly ownHeaders: readonly Header[];
  /** It is 0 if no reply came. */
  readonly status: number;
  readonly ok: boolean;
  readonly headers: Headers;
  readonly content: Blob;
  /** It is empty for a file. */
  readonly text: string;
  /** It is `undefined` if the reply is not JSON. */
  readonly json: unknown;
  readonly milliseconds: number;
}

/** The page's own headers for a call. */
export function headersOf({ headers, body }: Call): Header[] {
  const type = body === undefined ? {} : { 'Content-Type': 'application/json' };
  return Object.entries({ Accept: 'application/json', ...type, ...headers });
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Makes a call. It never throws: a failure of the network is an exchange with the status 0. */
export async function send(call: Call, ownHeaders: readonly Header[], signal?: AbortSignal): Promise<Exchange> {
  const started = performance.now();
  const timed = () => ({ call, ownHeaders, milliseconds: Math.round(performance.now() - started) });
  try {
    const sent = new Headers();
    for (const [name, value] of [...headersOf(call), ...ownHeaders]) sent.set(name, value);
    const body = call.body === undefined ? undefined : JSON.stringify(call.body);
    const options = { method: call.method, headers: sent, body, signal };
    const response = await fetch(call.url, { ...options, mode: 'same-origin', cache: 'no-store' });
    const { status, ok, headers } = response;
    const content = await response.blob();
    const text = ok && headers.get('Content-Disposition')?.startsWith('attachment') ? '' : await content.text();
    return { ...timed(), status, ok, headers, content, text, json: parsed(text) };
  } catch {
    return { ...timed(), status: 0, ok: false, headers: new Headers(), content: new Blob(), text: '', json: undefined };
  }
}
