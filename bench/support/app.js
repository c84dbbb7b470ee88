import { parse } from 'node:querystring';
import { Controller, Get } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';

/** Keeps the function that Nest registers for each route: its guards, pipes, interceptors, handler and filters. */
class RecordingAdapter extends ExpressAdapter {
  routes = new Map();

  get(path, handler) {
    this.routes.set(path, handler);
    return super.get(path, handler);
  }
}

/** Runs a route with no socket, from the query string to JSON text. */
function call(routes, url, headers = {}) {
  const [path, search = ''] = url.split('?');
  const request = {
    method: 'GET',
    protocol: 'http',
    host: 'localhost',
    hostname: 'localhost',
    url,
    headers,
    params: {},
    route: { path },
    // As in Express, only a route that reads it pays for it.
    get query() {
      return parse(search);
    },
  };
  return new Promise((resolve, reject) => {
    const response = {
      getHeader() {},
      status(statusCode) {
        this.statusCode = statusCode;
        return this;
      },
      json(body) {
        const [text, status] = [JSON.stringify(body), this.statusCode];
        if (status === 200) resolve(text);
        else reject(Object.assign(new Error(`GET ${url} gave ${status}: ${text}`), { status }));
      },
    };
    routes.get(path)(request, response, reject);
  });
}

/** A controller with a handler for each route: its method's decorator, its parameters' decorators and its function. */
export function controllerWith(path, routes) {
  class PlainController {}
  const { prototype } = PlainController;
  for (const [name, [method, parameters, handle]] of Object.entries(routes)) {
    prototype[name] = (...values) => handle(...values);
    parameters.forEach((decorator, index) => decorator(prototype, name, index));
    method(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  }
  Controller(path)(PlainController);
  return PlainController;
}

/** A controller whose one GET handler takes the parameter that `decorator` gives. */
export const controllerOf = (path, decorator, handle) => controllerWith(path, { list: [Get(), [decorator], handle] });

/** Each contender has a Nest app of its own, so that none pays for another's global guard or interceptor. */
export async function startApp(metadata) {
  const adapter = new RecordingAdapter();
  const app = await NestFactory.create({ module: class BenchModule {}, ...metadata }, adapter, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  return {
    origin: await app.getUrl(),
    get: (url, headers) => call(adapter.routes, url, headers),
    close: () => app.close(),
  };
}
