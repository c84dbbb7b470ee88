import { type Class, classChainOf } from '../declarations/declarations.js';
import { pathOf } from '../nest/metadata.js';

export type Handler = (...args: unknown[]) => unknown;
export type Prototype = Record<string, Handler>;

/** Marks an action's method as the library wrote it. */
export const BUILT_IN = Symbol.for('filternaut.builtIn');

function methodNames(type: Class): string[] {
  const prototypes = classChainOf(type)
    .reverse()
    .map(({ prototype }) => prototype as object);
  const names = prototypes.flatMap((prototype) =>
    Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(
      ([name, { value }]) => name !== 'constructor' && typeof value === 'function',
    ),
  );
  return [...new Set(names.map(([name]) => name))];
}

/** The handlers of a controller by name, in the order in which Nest registers them. */
export function handlersOf(type: Class): [name: string, handler: Handler][] {
  const prototype = type.prototype as Prototype;
  return methodNames(type)
    .map((name): [string, Handler] => [name, prototype[name]!])
    .filter(([, handler]) => typeof handler === 'function' && pathOf(handler) !== undefined);
}

/** Makes a function the class's own method, and its last. */
export function defineLastMethod(type: Class, name: string, handler: Handler): void {
  Reflect.deleteProperty(type.prototype as object, name);
  Object.defineProperty(type.prototype, name, { value: handler, writable: true, configurable: true });
}

/**
 * Makes a method the class's own, so that metadata put on it reaches no other class. It also becomes the last, which
 * matters because Nest registers routes in the order of the methods.
 */
export function makeOwnMethod(type: Class, name: string): Handler {
  const prototype = type.prototype as Prototype;
  const inherited = prototype[name]!;
  let handler = inherited;
  if (!Object.hasOwn(prototype, name)) {
    const parent = Object.getPrototypeOf(prototype) as Prototype;
    handler = function (this: unknown, ...args) {
      return parent[name]!.apply(this, args);
    };
    Object.defineProperty(handler, 'name', { value: name });
    for (const key of Reflect.getMetadataKeys(inherited)) {
      Reflect.defineMetadata(key, Reflect.getMetadata(key, inherited), handler);
    }
  }
  defineLastMethod(type, name, handler);
  return handler;
}
