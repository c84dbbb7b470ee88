// The HTTP side of an export, which is the same on Express and Fastify.
import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';
import type { Renderer } from '../../renderers/renderer.js';
import { LOGGER } from '../logger.js';
import { pinReply } from '../nest/patches.js';
import type { RequestContext } from '../request/context.js';
import type { Route } from '../routes/route.js';

const signals = new WeakMap<HttpRequest, AbortSignal>();
const downloads = new WeakMap<HttpRequest, StreamableFile>();

/** Aborts when the reply has been sent, or the client has left. */
export function endOfReply(context: RequestContext): AbortSignal {
  return memo(signals, context.request, () => {
    const controller = new AbortController();
    const { rawResponse: response } = context;
    const abort = (): void => controller.abort();
    // Node's `finished` would add more listeners, and with those of Fastify that is enough for a warning of a leak.
    response.once('finish', abort).once('close', abort);
    if (response.destroyed || response.socket?.destroyed) abort();
    return controller.signal;
  });
}

/** The words of the route's path: `customers-invoices` for `customers/:id/invoices`. */
function fileNameOf({ declaredPath }: Route): string {
  const words = declaredPath.replaceAll(/[:*]\w+/g, '').match(/\w+/g);
  return words?.join('-') ?? 'export';
}

/** Breaks the connection, so that the client cannot mistake part of a file for all of it. */
function breakConnection(response: ServerResponse, error: Error): void {
  try {
    // HTTP/1.0, which proxies often speak, has no last chunk. There an orderly close means that the body is whole.
    if (response.req.httpVersion === '1.0') response.socket?.resetAndDestroy();
  } catch {
    // Only a plain TCP socket can be reset.
  }
  response.destroy(error);
}

/** Runs each step in the present async context, so that the app's hooks still find their `AsyncLocalStorage`. */
function inThisContext<T>(items: AsyncIterable<T>): AsyncIterable<T> {
  const iterator = items[Symbol.asyncIterator]();
  const bound = { next: AsyncResource.bind(() => iterator.next()), return: iterator.return?.bind(iterator) };
  return { [Symbol.asyncIterator]: () => bound };
}

/** The reply that streams `pieces` as the client takes them. */
export function download(
  context: RequestContext,
  { format, mediaType }: Renderer,
  pieces: AsyncIterable<string | Uint8Array> | undefined,
): StreamableFile {
  const { route, request } = context;
  const signal = endOfReply(context);
  const stream = Readable.from(pieces ? inThisContext(pieces) : [], { objectMode: false });
  signal.addEventListener('abort', () => stream.destroy());
  stream.on('error', (error) => {
    if (signal.aborted) return;
    const { message, stack } = route.withRouteName(error) as Error;
    LOGGER.error(`An export failed midway. ${message}`, stack);
    breakConnection(context.rawResponse, error);
  });
  const disposition = `attachment; filename="${fileNameOf(route)}.${format}"`;
  // Nest's own error handler may end the reply normally, and a client would take half a file for a whole one.
  const file = new StreamableFile(stream, { type: mediaType, disposition }).setErrorHandler(() => undefined);
  downloads.set(request, file);
  return file;
}

/** If the request has made an export, makes Nest send that file, even if an interceptor wraps it in an envelope. */
export function pinDownload({ request, adapter, response }: RequestContext, result: unknown): void {
  const file = downloads.get(request);
  if (!file) return;
  if (result !== file) {
    throw new ConfigurationError(
      'The handler changed the reply of an export. Return a StreamableFile as it is, or turn exports off with an empty @UseRenderers().',
    );
  }
  pinReply(adapter, response, file);
}
