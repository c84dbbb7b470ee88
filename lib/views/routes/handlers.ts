import { type Action, actionsOf } from '../actions/table.js';
import { type Class, type Declarations, declaredOn, lineage, merged } from '../decorators/declarations.js';
import { accessKeysOf, KEYS, listAt, pathOf } from '../nest.js';

export type Handler = (...args: unknown[]) => unknown;
type Prototype = Record<string, Handler>;

/** Marks a handler whose route is ours and not from a decorator of the user's, and so is made anew for a subclass. */
const ROUTED_BY_US = Symbol.for('filternaut.routed');
/** Holds the access metadata that a bulk handler had before it inherited any. */
const OWN_ACCESS = Symbol.for('filternaut.ownAccess');
/** Marks an action's method as the library wrote it. */
export const BUILT_IN = Symbol.for('filternaut.builtIn');

function methodNames(type: Class): string[] {
  const prototypes = lineage(type)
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

/** Makes an inherited method the class's own and its last, so that metadata put on it reaches no other class. */
export function adopt(type: Class, name: string): Handler {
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
  Reflect.deleteProperty(prototype, name);
  Object.defineProperty(prototype, name, { value: handler, writable: true, configurable: true });
  return handler;
}

/** What applies to one handler: the class's declarations, then those of the action that it repeats, then its own. */
export function declarationsFor(type: Class, name: string, action: Action | undefined): Declarations {
  const repeats = action?.repeats;
  return merged([declaredOn(type), repeats && declaredOn(type, repeats), declaredOn(type, name)]);
}

function pathFor(type: Class, action: Action): string {
  const { name, detail, suffix } = action;
  const { lookup = [['id']] } = declarationsFor(type, name, action);
  const taken = pathOf(type)?.split('/') ?? [];
  const segments = detail
    ? lookup.map(([parameter]) => `:${parameter}`).filter((segment) => !taken.includes(segment))
    : [];
  return [...segments, ...(suffix ? [suffix] : [])].join('/') || '/';
}

/** Gives a bulk handler the guards and the metadata of the single-row one. Where both have a key, lists of enhancers add up. */
function inheritAccess(bulk: Handler, single: Handler): void {
  // A subclass starts with a copy of its parent's handler. What that inherited is not the subclass's to keep.
  const own =
    (Reflect.getMetadata(OWN_ACCESS, bulk) as Map<unknown, unknown> | undefined) ??
    new Map(accessKeysOf(bulk).map((key) => [key, Reflect.getMetadata(key, bulk) as unknown]));
  for (const key of accessKeysOf(bulk)) Reflect.deleteMetadata(key, bulk);
  Reflect.defineMetadata(OWN_ACCESS, own, bulk);
  for (const key of accessKeysOf(single)) Reflect.defineMetadata(key, Reflect.getMetadata(key, single), bulk);
  for (const [key, value] of own) {
    const addsUp = key === KEYS.guards || key === KEYS.filters;
    Reflect.defineMetadata(key, addsUp ? [...new Set([...listAt(key, bulk), ...(value as unknown[])])] : value, bulk);
  }
}

/** Gives each action of a generic controller its route, after the controller's other routes so that `:id` hides none. */
export function routeActions(type: Class): void {
  const prototype = type.prototype as Prototype;
  for (const action of actionsOf(type)) {
    const { name, method, status, repeats } = action;
    const handler = adopt(type, name);
    if (pathOf(handler) === undefined || Reflect.hasMetadata(ROUTED_BY_US, handler)) {
      Reflect.defineMetadata(ROUTED_BY_US, true, handler);
      Reflect.defineMetadata(KEYS.path, pathFor(type, action), handler);
      Reflect.defineMetadata(KEYS.method, method, handler);
    }
    if (!Reflect.hasMetadata(KEYS.status, handler)) Reflect.defineMetadata(KEYS.status, status, handler);
    if (repeats) inheritAccess(handler, prototype[repeats]!);
  }
}
