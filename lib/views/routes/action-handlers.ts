// Makes the handler of each action: its method, with the decorators of `@Actions`.
import { ConfigurationError } from '../../common/errors.js';
import type { Action } from '../declarations/action-table.js';
import type { ActionEntry } from '../declarations/actions.decorator.js';
import { ALL_ACTIONS, captureDeclarations, type Class, classChainOf } from '../declarations/declarations.js';
import { accessKeysOf, ENHANCERS, isSwaggerKey, metadataList, NEST_KEYS } from '../nest/metadata.js';
import { entriesForKey } from './action-entries.js';
import { defineLastMethod, type Handler, makeOwnMethod, type Prototype } from './handlers.js';

type Metadata = ReadonlyMap<unknown, unknown>;

/** An action's method as a class wrote it. */
interface WrittenMethod {
  readonly owner: Class;
  readonly metadata: Metadata;
}

/** Each boot changes a handler's metadata. A later boot, or a subclass, starts again from this record. */
interface PreparedHandler {
  readonly handler: Handler;
  readonly written: WrittenMethod;
  readonly decorated: Metadata;
}

const PREPARED = Symbol.for('filternaut.prepared');
/** Marks a handler that a decorator under the action's own key has wrapped. */
export const WRAPPED = Symbol.for('filternaut.wrapped');

function metadataOf(handler: object): Metadata {
  const keys = Reflect.getMetadataKeys(handler).filter((key) => key !== PREPARED);
  return new Map(keys.map((key) => [key, Reflect.getMetadata(key, handler) as unknown]));
}

function reset(handler: Handler, metadata: Metadata): void {
  for (const key of metadataOf(handler).keys()) Reflect.deleteMetadata(key, handler);
  for (const [key, value] of metadata) Reflect.defineMetadata(key, value, handler);
}

function preparedOf(handler: Handler): PreparedHandler | undefined {
  const prepared = Reflect.getOwnMetadata(PREPARED, handler) as PreparedHandler | undefined;
  // A wrapper of the app's may have copied the record along with the rest of the metadata.
  return prepared?.handler === handler ? prepared : undefined;
}

function writtenOf(type: Class, name: string): WrittenMethod {
  const method = (type.prototype as Prototype)[name]!;
  const owner = classChainOf(type)
    .reverse()
    .find(({ prototype }) => Object.hasOwn(prototype as object, name))!;
  return preparedOf(method)?.written ?? { owner, metadata: metadataOf(method) };
}

/** A row action's route has the decorators of the app's method. An override adds to those of the method that it replaces. */
function withRowActionMetadata(type: Class, { row }: Action, written: WrittenMethod): WrittenMethod {
  if (!row) return written;
  const metadata = new Map(written.metadata);
  for (const { prototype } of classChainOf(type)) {
    const method = Object.getOwnPropertyDescriptor(prototype, row.handler)?.value as object | undefined;
    for (const [key, value] of method ? metadataOf(method) : []) {
      const earlier = ENHANCERS.includes(key as string) ? (metadata.get(key) as unknown[] | undefined) : undefined;
      metadata.set(key, earlier ? [...new Set([...earlier, ...(value as unknown[])])] : value);
    }
  }
  return { ...written, metadata };
}

/** Whether the class wrote the action's method with a route of its own, or a subclass of it did. */
export function hasOwnRouteSince(type: Class, name: string, since: Class): boolean {
  const { owner, metadata } = writtenOf(type, name);
  return metadata.has(NEST_KEYS.path) && classChainOf(owner).includes(since);
}

/** Applies decorators from the first to the last. A wrapper keeps the metadata of the function that it wraps. */
function decorate(type: Class, name: string, method: Handler, entries: readonly ActionEntry[]): Handler {
  let handler = method;
  for (const decorator of entries.flatMap(({ value }) => value || [])) {
    const given: PropertyDescriptor = { value: handler, writable: true, configurable: true };
    let returned: unknown;
    // `@Actions` has already recorded what the library's own decorators declare.
    captureDeclarations(type, name, () => (returned = decorator(type.prototype as object, name, given)));
    const next = ((returned || given) as PropertyDescriptor).value as unknown;
    if (typeof next !== 'function') {
      throw new ConfigurationError(
        `${type.name}.${name}: @Actions was given a function that does not decorate a method. If it makes a decorator, call it, as in UseGuards(AdminGuard).`,
      );
    }
    if (next !== handler) {
      const lists = ENHANCERS.filter((key) => Reflect.hasMetadata(key, handler)).map(
        (key) => [key, [...new Set([...metadataList(key, handler), ...metadataList(key, next)])]] as const,
      );
      reset(next as Handler, new Map([...metadataOf(handler), ...metadataOf(next), ...lists]));
    }
    handler = next as Handler;
  }
  return handler;
}

/** Lets the method's own decorators win over those applied since. Its guards and other enhancers run after theirs. */
function preferWritten(handler: Handler, { metadata }: WrittenMethod): void {
  for (const [key, value] of metadata) {
    if (ENHANCERS.includes(key as string)) {
      const added = metadataList(key as string, handler).slice((value as unknown[]).length);
      Reflect.defineMetadata(key, [...new Set([...added, ...(value as unknown[])])], handler);
    } else if (!isSwaggerKey(key)) {
      Reflect.defineMetadata(key, value, handler);
    }
  }
}

/**
 * Applies the decorators of `@Actions` to an action. Where two set the same metadata, the later of these wins:
 *
 *   1. The key `all`.
 *   2. The action's own key, on the class that wrote the method and on its ancestors.
 *   3. The decorators on the method itself.
 *   4. The action's own key, on subclasses of that class.
 */
function applyEntries(type: Class, { name, follows }: Action, method: Handler, written: WrittenMethod): Handler {
  const shared = decorate(type, name, method, entriesForKey(type, ALL_ACTIONS));
  if (follows) {
    // It gets the guards and metadata of `all` through the action that it follows, which may have stricter ones.
    for (const key of accessKeysOf(shared)) {
      if (written.metadata.has(key)) Reflect.defineMetadata(key, written.metadata.get(key), shared);
      else Reflect.deleteMetadata(key, shared);
    }
  }
  const entries = entriesForKey(type, name);
  const above = entries.filter(({ owner }) => classChainOf(written.owner).includes(owner));
  const inherited = decorate(type, name, shared, above);
  preferWritten(inherited, written);
  const handler = decorate(type, name, inherited, entries.slice(above.length));
  if (handler !== shared) Reflect.defineMetadata(WRAPPED, true, handler);
  return handler;
}

/**
 * Runs the wrappers only for an instance of exactly this class. A subclass gets the same wrappers on its own handler,
 * so they would otherwise run again in its call through `super`.
 */
function wrappedOnce(type: Class, name: string, method: Handler, wrapped: Handler): Handler {
  function handler(this: unknown, ...args: unknown[]): unknown {
    return (Object.getPrototypeOf(this) === type.prototype ? wrapped : method).apply(this, args);
  }
  reset(handler, metadataOf(wrapped));
  return Object.defineProperty(handler, 'name', { value: name });
}

/** Gives the class its own handler for an action, with only the metadata that decorators gave it. */
export function prepareHandler(type: Class, action: Action): Handler {
  const { name } = action;
  const written = withRowActionMetadata(type, action, writtenOf(type, name));
  const method = makeOwnMethod(type, name);
  const prepared = preparedOf(method);
  reset(method, prepared?.decorated ?? written.metadata);
  if (prepared) return method;

  const decorated = applyEntries(type, action, method, written);
  const handler = decorated === method ? method : wrappedOnce(type, name, method, decorated);
  Reflect.defineMetadata(
    PREPARED,
    { handler, written, decorated: metadataOf(handler) } satisfies PreparedHandler,
    handler,
  );
  defineLastMethod(type, name, handler);
  return handler;
}
