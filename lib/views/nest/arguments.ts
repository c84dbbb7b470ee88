// What a handler takes through Nest's parameter decorators.
import type { Type } from '@nestjs/common';
import type { HandlerSite } from './enhancers.js';

/** The numbers by which Nest tells its parameter decorators apart. */
const ARGUMENTS = { request: 0, response: 1, body: 3, query: 4, param: 5 } as const;

interface QueryArgument {
  readonly index: number;
  readonly data?: unknown;
  readonly pipes?: unknown[];
  /** A Standard Schema, which Nest takes from version 12. */
  readonly schema?: object;
}

function argumentsOf(controller: object, method: string, kind: keyof typeof ARGUMENTS): { data?: unknown }[] {
  const all = (Reflect.getMetadata('__routeArguments__', controller, method) ?? {}) as Record<string, object>;
  return Object.entries(all).flatMap(([key, argument]) => (key.startsWith(`${ARGUMENTS[kind]}:`) ? argument : []));
}

/** The parameters that a handler reads itself, by `@Query('name')` or by `@Param('name')`. */
export function argumentNamesOf(controller: object, method: string, kind: 'query' | 'param'): string[] {
  return argumentsOf(controller, method, kind).flatMap(({ data }) => (typeof data === 'string' ? data : []));
}

/** The declared types of a handler's `@Body()` and `@Query()` arguments. */
export function inputTypesOf(controller: Type<object>, method: string): unknown[] {
  const types = (Reflect.getMetadata('design:paramtypes', controller.prototype as object, method) ?? []) as unknown[];
  const inputs = [...argumentsOf(controller, method, 'body'), ...argumentsOf(controller, method, 'query')];
  return (inputs as QueryArgument[]).map(({ index }) => types[index]);
}

export const takesRequest = (controller: object, method: string): boolean =>
  argumentsOf(controller, method, 'request').length > 0;

/** Whether a handler takes `@Res()` and sends its reply itself. */
export function repliesItself(controller: object, method: string): boolean {
  const passthrough: unknown = Reflect.getMetadata('__responsePassthrough__', controller, method);
  return argumentsOf(controller, method, 'response').length > 0 && !passthrough;
}

/** The arguments that take the whole query by `@Query()`, each with its class if it has one. */
export function wholeQueriesOf({
  controller,
  name,
}: HandlerSite): (QueryArgument & { readonly type?: Type<object> })[] {
  const types = (Reflect.getMetadata('design:paramtypes', controller.prototype as object, name) ??
    []) as Type<object>[];
  return (argumentsOf(controller, name, 'query') as QueryArgument[])
    .filter(({ data }) => data === undefined)
    .map((argument) => ({ ...argument, type: types[argument.index] === Object ? undefined : types[argument.index] }));
}
