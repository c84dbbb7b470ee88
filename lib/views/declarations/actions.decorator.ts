import { isList } from '../../common/types.js';
import { registerEnhancers } from '../nest/metadata.js';
import type { ActionName } from './action-table.js';
import {
  addDeclarations,
  captureDeclarations,
  type Class,
  classChainOf,
  keyInActions,
  mergeDeclarations,
} from './declarations.js';

/** Any method decorator: Nest's, Swagger's, this library's, or one that wraps the method. */
export type ActionDecorator = (prototype: object, name: string, descriptor: PropertyDescriptor) => unknown;

/** For each action, the decorators to put on it, or `false` to remove its route. `all` reaches each action. */
export type ActionOptions = Readonly<Partial<Record<ActionName | 'all', false | readonly ActionDecorator[]>>>;

/** One key of one `@Actions`. The boot checks its name and its value. */
export interface ActionEntry {
  readonly owner: Class;
  readonly key: string;
  readonly value: false | readonly ActionDecorator[];
}

const ENTRIES = Symbol.for('filternaut.actionRules');

const ownEntries = (type: Class): ActionEntry[] =>
  (Reflect.getOwnMetadata(ENTRIES, type) as ActionEntry[] | undefined) ?? [];

/** What `@Actions` says on a class and its ancestors, the most distant first. */
export const actionEntriesOf = (type: Class): ActionEntry[] => classChainOf(type).flatMap(ownEntries);

export const isDecoratorList = (value: unknown): value is readonly ActionDecorator[] =>
  isList(value) && value.every((decorator) => typeof decorator === 'function');

/**
 * The decorators are put on the handlers at boot, when the overrides are known. That is too late for Nest to make their
 * guards and other enhancers, so they also run now, on a method that has no route.
 */
function prepare(type: Class, key: string, decorators: readonly ActionDecorator[]): void {
  const prototype = type.prototype as object;
  const name = `${keyInActions(key)}.${actionEntriesOf(type).length}`;
  const decorated: object[] = [];
  const declarations = decorators.map((decorator) =>
    captureDeclarations(type, name, () => {
      const descriptor = { value: () => undefined, writable: true, configurable: true };
      const { value } = descriptor;
      const returned = decorator(prototype, name, descriptor) as PropertyDescriptor | undefined;
      decorated.push(...[value, descriptor.value, returned?.value as object].filter((fn) => typeof fn === 'function'));
    }),
  );
  addDeclarations(type, keyInActions(key), mergeDeclarations(declarations));
  registerEnhancers(prototype, name, decorated);
}

/**
 * Removes a generic controller's routes, or puts method decorators on them, with no override. Subclasses inherit it,
 * and a bulk route follows its single-row action.
 *
 * @example
 * ```ts
 * @Actions({ update: false, destroy: [UseGuards(AdminGuard)] })
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export function Actions(actions: ActionOptions): ClassDecorator {
  return (target) => {
    const owner = target as unknown as Class;
    for (const [key, value] of Object.entries<ActionEntry['value'] | undefined>(actions)) {
      if (value === undefined) continue;
      if (isDecoratorList(value)) prepare(owner, key, value);
      Reflect.defineMetadata(ENTRIES, [...ownEntries(owner), { owner, key, value }], owner);
    }
  };
}
