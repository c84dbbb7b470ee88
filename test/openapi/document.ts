import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { afterAll, expect } from '@jest/globals';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import type { AppSetup, TestApp } from '../support/app.js';

/** Apps build their document before they start, and tests often after. Both must work. */
export const MOMENTS = ['before init', 'after init'] as const;

const validator = new Worker('./test/openapi/validator.cjs');
afterAll(() => validator.terminate());

/**
 * Serves an app, and returns its document as a client would read it, once that has been validated.
 * Each reference is replaced by its schema, but for those to `ownClasses`. `written` has the document as it is.
 */
export async function documentOf(
  database: { serve(setup: AppSetup): Promise<TestApp> },
  moment: (typeof MOMENTS)[number],
  given: AppSetup | any[],
  ownClasses: string[] = [],
) {
  let json: string;
  const build = (app) => {
    json = JSON.stringify(SwaggerModule.createDocument(app, new DocumentBuilder().build()));
  };
  const setup = Array.isArray(given) ? { controllers: given } : given;
  const server = await database.serve({
    login: false,
    ...setup,
    configure(app) {
      setup.configure?.(app);
      if (moment === 'before init') build(app);
    },
  });
  if (moment === 'after init') build(server.app);
  validator.postMessage(json);
  expect(await once(validator, 'message')).toEqual(['valid']);

  const written = JSON.parse(json);
  const resolved = (text: string) =>
    JSON.parse(text, (_key, value) => {
      const name = value?.$ref?.split('/').at(-1);
      return name && !ownClasses.includes(name) ? resolved(JSON.stringify(written.components.schemas[name])) : value;
    });
  const paths = resolved(JSON.stringify(written.paths));
  /** `route` is written as `GET /books/{id}`. */
  const operation = (route: string) => {
    const [method, path] = route.split(' ');
    return paths[path][method.toLowerCase()];
  };
  const parameters = (route: string, place = 'query'): Record<string, any> =>
    Object.fromEntries(
      operation(route).parameters.flatMap((parameter) => (parameter.in === place ? [[parameter.name, parameter]] : [])),
    );
  return {
    server,
    written,
    paths,
    operation,
    parameters,
    /** The names of the query parameters, with any repeats. */
    names: (route: string): string[] =>
      operation(route).parameters.flatMap((parameter) => (parameter.in === 'query' ? parameter.name : [])),
    schemas: (route: string) =>
      Object.fromEntries(Object.entries(parameters(route)).map(([name, { schema }]) => [name, schema])),
    statuses: (route: string) => Object.keys(operation(route).responses),
    body: (route: string) => operation(route).requestBody?.content['application/json'].schema,
    reply: (route: string, status = 200) => operation(route).responses[status].content?.['application/json'].schema,
  };
}

export const TEXT = { type: 'string' };
export const INTEGER = { type: 'integer' };
/** A relation in a body. */
export const LINK_BY_ID = { oneOf: [INTEGER, { type: 'object', properties: { id: INTEGER }, required: ['id'] }] };
export const refTo = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const listOf = (items: object) => ({ type: 'array', items });
export const oneOf = (...choices: string[]) => ({ type: 'string', enum: choices });
