import { RequestMethod } from '@nestjs/common';

export type ActionName =
  | 'list'
  | 'create'
  | 'retrieve'
  | 'update'
  | 'partialUpdate'
  | 'destroy'
  | 'restore'
  | 'bulkCreate'
  | 'bulkUpdate'
  | 'bulkDestroy'
  | 'listMultiple';

/** The route of one method of a generic controller. */
export interface Action {
  readonly method: RequestMethod;
  readonly status: number;
  /** Its path starts with the parameters that look a row up. */
  readonly detail?: boolean;
  readonly suffix?: string;
  /** The action that it does many times. It exists only beside that one, and has its guards and permissions. */
  readonly repeats?: ActionName;
}

/** In the order of their routes, so that `bulk` is never taken for an id. */
export const ACTIONS: Readonly<Record<ActionName, Action>> = {
  list: { method: RequestMethod.GET, status: 200 },
  listMultiple: { method: RequestMethod.GET, status: 200 },
  create: { method: RequestMethod.POST, status: 201 },
  bulkCreate: { method: RequestMethod.POST, status: 201, suffix: 'bulk', repeats: 'create' },
  bulkUpdate: { method: RequestMethod.PATCH, status: 200, suffix: 'bulk', repeats: 'partialUpdate' },
  bulkDestroy: { method: RequestMethod.DELETE, status: 204, suffix: 'bulk', repeats: 'destroy' },
  retrieve: { method: RequestMethod.GET, status: 200, detail: true },
  update: { method: RequestMethod.PUT, status: 200, detail: true },
  partialUpdate: { method: RequestMethod.PATCH, status: 200, detail: true },
  destroy: { method: RequestMethod.DELETE, status: 204, detail: true },
  restore: { method: RequestMethod.POST, status: 200, detail: true, suffix: 'restore' },
};

const MIXED_IN = Symbol.for('filternaut.actions');

export function markActions(type: object, names: readonly ActionName[]): void {
  Reflect.defineMetadata(
    MIXED_IN,
    [...((Reflect.getMetadata(MIXED_IN, type) as ActionName[] | undefined) ?? []), ...names],
    type,
  );
}

/** The actions that mixins gave a controller. A method that merely has an action's name is none. */
export function actionsOf(type: object): ActionName[] {
  const mixedIn = (Reflect.getMetadata(MIXED_IN, type) as ActionName[] | undefined) ?? [];
  return (Object.keys(ACTIONS) as ActionName[]).filter(
    (name) => mixedIn.includes(name) && mixedIn.includes(ACTIONS[name].repeats ?? name),
  );
}
