// Has the app's own JSON parser read a merge patch. Its size limit then applies, and guards see the body. The parser is
// shown the type `application/json`, and all later code sees the type that was sent.
import type { IncomingMessage } from 'node:http';
import type { HttpServer } from '@nestjs/common';
import type { HttpRequest } from '../../common/types.js';
import { isMergePatch, MERGE_PATCH } from './body.js';

type IncomingRequest = Pick<HttpRequest, 'method' | 'url'> & Pick<IncomingMessage, 'headers'>;
type Middleware = (request: IncomingRequest, response: unknown, next: (error?: unknown) => void) => void;

interface Express {
  readonly router?: { readonly stack: readonly { name: string; slash?: boolean; handle: Middleware }[] };
  use(middleware: Middleware): void;
}

interface Fastify {
  hasContentTypeParser(type: string): boolean;
  addHook(
    name: 'preParsing',
    hook: (request: IncomingRequest, reply: unknown, payload: unknown, done: () => void) => void,
  ): void;
  addHook(name: 'preValidation', hook: Middleware): void;
}

/** Changes a request's type to JSON, and returns the function that changes it back. */
function showAsJson({ headers }: IncomingRequest): () => void {
  const sent = headers['content-type']!;
  headers['content-type'] = sent.replace(/^[^;]*/, 'application/json');
  return () => (headers['content-type'] = sent);
}

function onExpress(app: Express, applies: (request: IncomingRequest) => boolean): void {
  // Nest too knows the parser by this name. `slash` says that it runs for every path.
  const parse = app.router?.stack.find(({ name, slash }) => name === 'jsonParser' && slash)?.handle;
  if (!parse) return;
  app.use((request, response, next) => {
    if (!applies(request)) return next();
    const restore = showAsJson(request);
    parse(request, response, (error) => {
      restore();
      next(error);
    });
  });
}

function onFastify(app: Fastify, applies: (request: IncomingRequest) => boolean): void {
  const restorers = new WeakMap<IncomingRequest, () => void>();
  app.addHook('preParsing', (request, _reply, _payload, done) => {
    if (applies(request) && !app.hasContentTypeParser(MERGE_PATCH)) restorers.set(request, showAsJson(request));
    done();
  });
  app.addHook('preValidation', (request, _reply, done) => {
    restorers.get(request)?.();
    done();
  });
}

/** Call it after the app's parsers are in place, and before its routes. Only a request that `isOurs` is touched. */
export function parseMergePatches(adapter: HttpServer, isOurs: (request: IncomingRequest) => boolean): void {
  const applies = (request: IncomingRequest): boolean => isMergePatch(request) && isOurs(request);
  if (adapter.getType() === 'express') onExpress(adapter.getInstance() as Express, applies);
  if (adapter.getType() === 'fastify') onFastify(adapter.getInstance() as Fastify, applies);
}
