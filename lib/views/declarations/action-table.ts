import { RequestMethod } from '@nestjs/common';
import type { WriteKind } from './policy.js';
import type { RowActionDefinition } from './row-action.js';

/** The name of a generic controller's action. */
export type ActionName =
  | 'list'
  | 'aggregate'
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

/** All that tells one action of a generic controller from another. No other code asks for an action's name. */
export interface Action {
  /** That of its method. */
  readonly name: string;
  /** Set if it is a route of a `@RowAction`. */
  readonly row?: RowActionDefinition;
  readonly method: RequestMethod;
  readonly status: number;
  /** Its path starts with the parameters that look a row up. */
  readonly detail?: boolean;
  readonly suffix?: string;
  /** What its reply holds. `pages` is the several lists of `MultipleModelMixin`. */
  readonly answers: 'page' | 'pages' | 'groups' | 'row' | 'rows' | 'counts' | 'nothing';
  /** What a body, or each item of it, must hold. */
  readonly body?: 'whole' | 'partial';
  readonly write?: WriteKind;
  /** It finds soft-deleted rows too. */
  readonly findsDeleted?: boolean;
  /** It refuses unknown parameters, whatever the module's options say. */
  readonly strict?: boolean;
  /** It writes many rows. */
  readonly bulk?: true;
  /** The action from which it takes its guards, metadata and declarations. Unless it is a row action, it has a route only if that one has. */
  readonly follows?: ActionName;
  /** The action whose access rules it must also pass if it creates a missing row. */
  readonly createsAs?: ActionName;
  /** An action that makes the same change, and so should be guarded alike. */
  readonly twin?: ActionName;
}

const { GET, POST, PUT, PATCH, DELETE } = RequestMethod;

/** In the order of their routes, so that `bulk` or `aggregate` is never taken for an id. */
// prettier-ignore
const TABLE: readonly (Action & { name: ActionName })[] = [
  { name: 'list', method: GET, status: 200, answers: 'page' },
  { name: 'listMultiple', method: GET, status: 200, answers: 'pages' },
  { name: 'aggregate', method: GET, status: 200, answers: 'groups', suffix: 'aggregate', follows: 'list' },
  { name: 'create', method: POST, status: 201, answers: 'row', write: 'create', body: 'whole' },
  { name: 'bulkCreate', method: POST, status: 201, answers: 'rows', write: 'create', body: 'whole', suffix: 'bulk', bulk: true, follows: 'create' },
  { name: 'bulkUpdate', method: PATCH, status: 200, answers: 'rows', write: 'update', body: 'partial', suffix: 'bulk', bulk: true, follows: 'partialUpdate' },
  { name: 'bulkDestroy', method: DELETE, status: 204, answers: 'nothing', write: 'delete', suffix: 'bulk', bulk: true, follows: 'destroy', strict: true },
  { name: 'retrieve', method: GET, status: 200, answers: 'row', detail: true },
  { name: 'update', method: PUT, status: 200, answers: 'row', detail: true, write: 'update', body: 'whole', createsAs: 'create', twin: 'partialUpdate' },
  { name: 'partialUpdate', method: PATCH, status: 200, answers: 'row', detail: true, write: 'update', body: 'partial' },
  { name: 'destroy', method: DELETE, status: 204, answers: 'nothing', detail: true, write: 'delete' },
  { name: 'restore', method: POST, status: 200, answers: 'row', detail: true, write: 'restore', suffix: 'restore', findsDeleted: true },
];

export const ACTIONS = Object.fromEntries(TABLE.map((action) => [action.name, action])) as unknown as Record<
  ActionName,
  Action
>;

export const verbOfAction = ({ method }: Action): string => RequestMethod[method];

/** Whether the path, or each item of the body, names a row by its look-up fields. */
export const namesRows = ({ detail, write, row }: Action): boolean => detail === true || (write === 'update' && !row);

const MIXED_IN = Symbol.for('filternaut.actions');

export function markActions(type: object, names: readonly ActionName[]): void {
  Reflect.defineMetadata(
    MIXED_IN,
    [...((Reflect.getMetadata(MIXED_IN, type) as ActionName[] | undefined) ?? []), ...names],
    type,
  );
}

const ROW_ACTIONS = Symbol.for('filternaut.rowActions');

const rowActionsOf = (type: object): RowActionDefinition[] =>
  (Reflect.getMetadata(ROW_ACTIONS, type) as RowActionDefinition[] | undefined) ?? [];

/** It replaces a parent class's action of the same method. */
export function markRowAction(type: object, row: RowActionDefinition): void {
  Reflect.defineMetadata(
    ROW_ACTIONS,
    [...rowActionsOf(type).filter(({ handler }) => handler !== row.handler), row],
    type,
  );
}

/** The routes of a row action. The app's method is no handler itself, since it takes a row. */
export function routesOfRowAction(row: RowActionDefinition, mixedIn: readonly ActionName[] = []): Action[] {
  const { name: suffix, handler, method = 'POST', rule = 'update' } = row;
  const followed: ActionName[] = rule === 'read' ? ['retrieve'] : ['update', 'partialUpdate'];
  const shared = {
    row,
    suffix,
    status: 200,
    method: RequestMethod[method],
    write: method === 'GET' ? undefined : 'update',
    follows: followed.find((name) => mixedIn.includes(name)),
  } as const;
  const bulk = { ...shared, name: `${handler}BulkAction`, answers: 'counts', bulk: true, strict: true } as const;
  return [{ ...shared, name: `${handler}Action`, answers: 'row', detail: true }, ...(row.bulk ? [bulk] : [])];
}

/** The actions that mixins and `@RowAction` gave a controller. A method that merely has an action's name is none. */
export function actionsOf(type: object): Action[] {
  const mixedIn = (Reflect.getMetadata(MIXED_IN, type) as ActionName[] | undefined) ?? [];
  const all = [
    ...TABLE.filter(({ name, follows = name }) => mixedIn.includes(name) && mixedIn.includes(follows)),
    ...rowActionsOf(type).flatMap((row) => routesOfRowAction(row, mixedIn)),
  ];
  return [...all.filter(({ detail }) => !detail), ...all.filter(({ detail }) => detail)];
}
