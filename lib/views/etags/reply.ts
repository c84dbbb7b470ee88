// Gives the reply that shows one row its ETag, and answers `If-None-Match`.
import { Stream } from 'node:stream';
import { isUint8Array } from 'node:util/types';
import type { ShownRow } from '../hooks/show.js';
import type { AdapterResponse, RequestContext } from '../request/context.js';
import { digest, digestOfJson, etagOf } from './format.js';
import { hasOwnEtag, watchForOwnEtag } from './own-etags.js';
import { stateOf } from './state.js';

/** Express passes `send` the JSON text, and Fastify the value. */
function digestOfPayload(payload: unknown): string | undefined {
  if (typeof payload === 'string' || isUint8Array(payload)) return digest(payload);
  return payload instanceof Stream ? undefined : digestOfJson(payload);
}

/** The app's interceptors may still change the body, so it is known only when it is sent. */
function beforeSend(response: AdapterResponse, edit: (payload: unknown) => unknown): void {
  const send = response.send.bind(response);
  response.send = (payload) => {
    response.send = send;
    return send(edit(payload));
  };
}

/** Apache puts `-gzip` before a tag's closing quote, so that quote is not compared. */
function clientHas({ reads, request }: RequestContext, etag: string): boolean {
  const header = String(request.headers['if-none-match'] ?? '');
  return reads && (header === '*' || header.includes(etag.slice(0, -1)));
}

/** Sets the reply's ETag when it is sent. Returns the body. */
export async function withEtag(context: RequestContext, row: ShownRow): Promise<unknown> {
  const { output } = row.presentation;
  const state = await stateOf(context, row);
  const { response } = context;
  beforeSend(response, (payload) => {
    if (response.statusCode >= 300) return payload;
    const body = digestOfPayload(payload);
    const isOwn = hasOwnEtag(response);
    if (!isOwn && (state === undefined || body === undefined)) return payload;
    watchForOwnEtag(context);
    if (isOwn) return payload;
    const etag = etagOf(state!, body!, output?.choice);
    context.setHeader('ETag', etag);
    if (!clientHas(context, etag)) return payload;
    context.setStatus(304);
    return undefined;
  });
  return row.body;
}
