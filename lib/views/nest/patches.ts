// Wraps methods and properties of Nest's objects, where Nest offers no hook.
import type { HttpServer } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';

/** An app enables versioning after its providers are made, and no hook runs between then and the reading of its routes. */
export function afterVersioningIsEnabled(config: ApplicationConfig, listener: () => void): void {
  const enable = config.enableVersioning.bind(config);
  config.enableVersioning = (options) => {
    enable(options);
    listener();
  };
}

/** Nest's router and @nestjs/swagger each start by listing the app's modules. Nothing else tells which app they read. */
export function beforeModulesAreListed(modules: ModulesContainer, listener: () => void): void {
  for (const name of ['values', 'forEach'] as const) {
    const list = modules[name].bind(modules) as (...args: unknown[]) => never;
    modules[name] = (...args: unknown[]) => {
      listener();
      return list(...args);
    };
  }
}

const pinnedReplies = new WeakMap<HttpServer, WeakMap<object, unknown>>();

/** Makes Nest answer with `body`, whatever the interceptors return. An error's reply is still sent as it is. */
export function pinReply(adapter: HttpServer, response: object, body: unknown): void {
  const pinned = memo(pinnedReplies, adapter, () => {
    const bodies = new WeakMap<object, unknown>();
    const reply = adapter.reply.bind(adapter);
    adapter.reply = (to: { statusCode: number }, given: unknown, status?: number): unknown =>
      reply(to, bodies.has(to) && (status ?? to.statusCode) < 300 ? bodies.get(to) : given, status);
    return bodies;
  });
  pinned.set(response, body);
}

/**
 * Makes some keys of `request.query` non-enumerable while Nest reads the handler's arguments, which it does in one go
 * after the last interceptor. Pipes then pass over them, `@Query('name')` still finds them, and later code sees them all.
 */
export function hideFromPipes(request: HttpRequest, isHidden: (key: string) => boolean): void {
  const { query = {} } = request as { query?: object };
  const hidden = Object.keys(query).filter(isHidden);
  if (hidden.length === 0) return;
  const visible = { ...query };
  for (const key of hidden) Object.defineProperty(visible, key, { enumerable: false });
  // Express has a getter on the prototype, and Fastify an own property.
  const original = Object.getOwnPropertyDescriptor(request, 'query');
  const restore = (): void =>
    void (original ? Object.defineProperty(request, 'query', original) : Reflect.deleteProperty(request, 'query'));
  Object.defineProperty(request, 'query', {
    configurable: true,
    get: () => {
      queueMicrotask(restore);
      return visible;
    },
  });
}
