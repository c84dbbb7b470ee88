// The metadata that Nest's decorators put on controllers and handlers. Only this folder depends on Nest's internals.
import { RequestMethod } from '@nestjs/common';

/** The keys of Nest's metadata, which are the same in versions 11 and 12. */
export const NEST_KEYS = {
  path: 'path',
  method: 'method',
  status: '__httpCode__',
  guards: '__guards__',
  interceptors: '__interceptors__',
  filters: '__exceptionFilters__',
  pipes: '__pipes__',
  version: '__version__',
} as const;

/** The keys of a handler's guards, interceptors, exception filters and pipes, which Nest calls enhancers. */
export const ENHANCERS: readonly string[] = [
  NEST_KEYS.guards,
  NEST_KEYS.interceptors,
  NEST_KEYS.filters,
  NEST_KEYS.pipes,
];

/** The metadata that says where a handler is and how it answers, and not who may call it. */
const ROUTING = [
  NEST_KEYS.path,
  NEST_KEYS.method,
  NEST_KEYS.status,
  NEST_KEYS.interceptors,
  NEST_KEYS.version,
  '__redirect__',
  '__renderTemplate__',
];

export const isSwaggerKey = (key: unknown): boolean => typeof key === 'string' && key.startsWith('swagger/');

/** The keys of a handler's metadata that a guard may read. */
export function accessKeysOf(handler: object): unknown[] {
  return Reflect.getMetadataKeys(handler).filter((key: unknown) =>
    typeof key === 'symbol'
      ? !key.description?.startsWith('filternaut.')
      : !ROUTING.includes(key as string) && !isSwaggerKey(key),
  );
}

export function metadataList(key: string, target: object): unknown[] {
  return (Reflect.getMetadata(key, target) as unknown[] | undefined) ?? [];
}

/** The first path of a controller or a handler. */
export function pathOf(target: object): string | undefined {
  return [Reflect.getMetadata(NEST_KEYS.path, target) as string | string[] | undefined].flat()[0];
}

export function verbOf(handler: object): string {
  return RequestMethod[Reflect.getMetadata(NEST_KEYS.method, handler) as RequestMethod];
}

export function successStatusOf(handler: object): number {
  return (
    (Reflect.getMetadata(NEST_KEYS.status, handler) as number | undefined) ?? (verbOf(handler) === 'POST' ? 201 : 200)
  );
}

/** The hosts that a controller is limited to, if it is. */
export const hostOf = (controller: object): unknown => Reflect.getMetadata('host', controller);

/** Whether a handler has `@Header` for a header, whose name is given in lower case. */
export const setsHeader = (handler: object, header: string): boolean =>
  (metadataList('__headers__', handler) as { name: string }[]).some(({ name }) => name.toLowerCase() === header);

/**
 * Makes Nest create the enhancers of `sources`, by putting them on a method of the class that has no route. Nest looks
 * for enhancers before any provider exists, and silently skips a guard that it did not find then.
 */
export function registerEnhancers(prototype: object, name: string, sources: readonly object[]): void {
  const value = (): void => undefined;
  for (const key of ENHANCERS) {
    Reflect.defineMetadata(key, [...new Set(sources.flatMap((source) => metadataList(key, source)))], value);
  }
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}
