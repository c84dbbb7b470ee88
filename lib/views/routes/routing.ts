// Decides which handler answers the route of each action.
import { isDeepStrictEqual } from 'node:util';
import { type Action, ACTIONS, actionsOf } from '../declarations/action-table.js';
import { type Class, type Declarations, declaredOn, mergeDeclarations } from '../declarations/declarations.js';
import { type Endpoint, endpointOf, setVersions, type Versioning, versionsTaken } from '../nest/endpoints.js';
import { accessKeysOf, ENHANCERS, metadataList, NEST_KEYS, pathOf } from '../nest/metadata.js';
import { removalOf } from './action-entries.js';
import { hasOwnRouteSince, prepareHandler } from './action-handlers.js';
import { type Handler, handlersOf, makeOwnMethod, type Prototype } from './handlers.js';

/** What a handler declares about its own reply and path, which a route that follows it does not take. */
const NOT_FOLLOWED: readonly (keyof Declarations)[] = ['unfiltered', 'filtersItself', 'serializer', 'lookupFields'];

/** What applies to one handler: the class's declarations, then those of the handlers that it follows, then its own. */
export function declarationsFor(type: Class, name: string, followed: readonly string[]): Declarations {
  const takenFrom = (other: string): Declarations =>
    other in ACTIONS
      ? declaredOn(type, other)
      : Object.fromEntries(
          Object.entries(declaredOn(type, other)).filter(([key]) => !NOT_FOLLOWED.includes(key as keyof Declarations)),
        );
  const row = actionsOf(type).find((action) => action.name === name)?.row;
  return mergeDeclarations([
    declaredOn(type),
    ...followed.map(takenFrom),
    declaredOn(type, name),
    row && declaredOn(type, row.handler),
  ]);
}

function pathFor(type: Class, { name, detail, suffix, follows }: Action): string {
  const { lookupFields = [['id']] } = declarationsFor(type, name, follows ? [follows] : []);
  const taken = pathOf(type)?.split('/') ?? [];
  const segments = detail
    ? lookupFields.map(([parameter]) => `:${parameter}`).filter((segment) => !taken.includes(segment))
    : [];
  return [...segments, ...(suffix ? [suffix] : [])].join('/') || '/';
}

/**
 * Gives a handler the guards and the metadata of others. Guards and filters add up. For any other key, the handler's
 * own value wins, and then that of the last of `followed`.
 */
function inheritAccess(handler: Handler, followed: readonly Handler[]): void {
  const access = new Map<unknown, unknown>();
  for (const source of [...followed, handler]) {
    for (const key of accessKeysOf(source)) {
      const earlier = (access.get(key) ?? []) as unknown[];
      const addsUp = key === NEST_KEYS.guards || key === NEST_KEYS.filters;
      access.set(
        key,
        addsUp ? [...new Set([...earlier, ...metadataList(key, source)])] : Reflect.getMetadata(key, source),
      );
    }
  }
  for (const [key, value] of access) Reflect.defineMetadata(key, value, handler);
}

const sharesVerb = (own: Endpoint, { verb }: Endpoint): boolean => own.verb === verb || own.verb === 'ALL';

/**
 * The routes of one controller in one app. Making it writes them into the metadata that Nest reads.
 *
 * For example, a `BulkModelMixin(ModelController)` has its own handler `remove`, with `@Delete(':key')` and a guard:
 *
 *   - `remove` has the verb and the path of the action `destroy`, so it is a rival, and `destroy` gets no route. If
 *     `remove` answered only version 2, `destroy` would keep the controller's other versions.
 *   - `bulkDestroy` follows `destroy`, so it gets the guard of `remove`.
 *   - `bulkDestroy` is registered before `remove`, so that `bulk` is not taken for a key.
 */
export class Routing {
  /** The actions that have a route. */
  readonly actions: Action[] = [];
  private readonly removed = new Set<string>();
  private readonly endpoints = new Map<string, Endpoint>();
  /** For each action, the app's handlers that have its verb and its path, in any version. */
  private readonly rivals = new Map<string, string[]>();

  constructor(
    private readonly type: Class,
    readonly versioning: Versioning,
  ) {
    const actions = actionsOf(type);
    if (actions.length === 0) return;
    for (const action of actions) this.prepare(action);
    const own = handlersOf(type).map(([name]) => name);
    const isAction = (name: string): boolean => actions.some((action) => action.name === name);
    const present = actions.filter(({ name }) => !this.removed.has(name) || own.includes(name));
    for (const action of present) this.setRoute(action);
    for (const [name, handler] of handlersOf(type)) this.endpoints.set(name, endpointOf(type, handler, versioning));
    for (const action of present) {
      // Of two overrides with routes of their own, neither replaces the other.
      this.giveWayTo(own.includes(action.name) ? own.filter((name) => !isAction(name)) : own, action);
    }
    for (const action of this.actions.filter(({ follows }) => follows)) {
      const followed = this.followedBy(action).map((name) => this.handler(name));
      inheritAccess(this.handler(action.name), followed);
    }
    this.order(own.filter((name) => !isAction(name)));
  }

  /** Writes the same routes into the metadata again, after another app has written its own. */
  writeAgain(): void {
    new Routing(this.type, this.versioning);
  }

  /** Whether `@Actions` has removed the action. */
  isRemoved(name: string): boolean {
    return this.removed.has(name);
  }

  /**
   * The handlers that answer an action's route in the versions that `caller` serves. That is the action itself, or
   * handlers of the app's own, or both where those take only some versions.
   */
  handlersFor(name: string, caller: string): string[] {
    const rivals = this.rivals.get(name);
    if (!rivals) return [];
    const { versions } = this.endpoints.get(caller)!;
    const taken = rivals.map((rival) => versionsTaken(this.endpoints.get(rival)!, versions, this.versioning));
    const isReplaced = versions.every((version) => taken.some(({ wholly }) => wholly.includes(version)));
    return [...(isReplaced ? [] : [name]), ...rivals.filter((_, index) => taken[index]!.overlaps)];
  }

  /**
   * The action whose guards, metadata and declarations this one has, and then the handler that replaces that, if any. A
   * row action follows the action's twin too.
   */
  followedBy({ name, follows, row }: Action): string[] {
    if (!follows) return [];
    const actions = row && follows === 'update' ? [follows, ACTIONS[follows].twin!] : [follows];
    return [
      ...new Set(
        actions.flatMap((action) => [action, ...this.handlersFor(action, name).slice(0, row ? undefined : 1)]),
      ),
    ];
  }

  /** The handlers whose guards must run beside an action's own, since it does not have all that they would read. */
  guardedBeside(action: Action): string[] {
    if (!action.row) return action.follows ? this.handlersFor(action.follows, action.name).slice(1) : [];
    const [own, followed] = [
      this.handler(action.name),
      this.followedBy(action).map((name) => [name, this.handler(name)] as const),
    ];
    const keys = accessKeysOf(own).filter((key) => !ENHANCERS.includes(key as string) && !String(key).startsWith('__'));
    const isFromFollowed = (key: unknown): boolean => followed.some(([, handler]) => Reflect.hasMetadata(key, handler));
    const differs = (handler: object): boolean =>
      keys.some(
        (key) =>
          isFromFollowed(key) && !isDeepStrictEqual(Reflect.getMetadata(key, handler), Reflect.getMetadata(key, own)),
      );
    return followed.flatMap(([name, handler]) => (differs(handler) && !this.removed.has(name) ? name : []));
  }

  private handler(name: string): Handler {
    return (this.type.prototype as Prototype)[name]!;
  }

  private prepare(action: Action): void {
    const handler = prepareHandler(this.type, action);
    const removal = removalOf(this.type, action);
    if (!removal) return;
    this.removed.add(action.name);
    if (!hasOwnRouteSince(this.type, action.name, removal.owner)) Reflect.deleteMetadata(NEST_KEYS.path, handler);
  }

  private setRoute(action: Action): void {
    const handler = this.handler(action.name);
    if (pathOf(handler) === undefined) {
      Reflect.defineMetadata(NEST_KEYS.path, pathFor(this.type, action), handler);
      Reflect.defineMetadata(NEST_KEYS.method, action.method, handler);
    }
    if (!Reflect.hasMetadata(NEST_KEYS.status, handler)) {
      Reflect.defineMetadata(NEST_KEYS.status, action.status, handler);
    }
  }

  /**
   * Takes from an action the versions in which one of these handlers has its verb and path. With none left, it has no
   * route.
   */
  private giveWayTo(own: readonly string[], action: Action): void {
    const handler = this.handler(action.name);
    const endpoint = this.endpoints.get(action.name)!;
    const rivals = own.filter((name) => {
      const other = this.endpoints.get(name)!;
      return sharesVerb(other, endpoint) && endpoint.barePaths.every((shape) => other.barePaths.includes(shape));
    });
    this.rivals.set(action.name, rivals);
    const taken = rivals.flatMap(
      (name) => versionsTaken(this.endpoints.get(name)!, endpoint.versions, this.versioning).wholly,
    );
    const left = endpoint.versions.filter((version) => !taken.includes(version));
    if (left.length === 0) {
      Reflect.deleteMetadata(NEST_KEYS.path, handler);
      return;
    }
    if (taken.length > 0) setVersions(handler, left);
    const { createsAs } = action;
    this.actions.push(createsAs && this.removed.has(createsAs) ? { ...action, createsAs: undefined } : action);
  }

  /** The app's handlers come first, so that an action's `:id` hides none. But `bulk` comes before the app's own `:id`. */
  private order(own: readonly string[]): void {
    const names = [...own];
    for (const { name, suffix, detail } of this.actions) {
      const hides = (other: string): boolean => {
        const endpoint = this.endpoints.get(other)!;
        return sharesVerb(endpoint, this.endpoints.get(name)!) && endpoint.barePaths.includes(':');
      };
      const index = suffix && !detail ? names.findIndex(hides) : -1;
      names.splice(index < 0 ? names.length : index, 0, name);
    }
    for (const name of names) makeOwnMethod(this.type, name);
  }
}
