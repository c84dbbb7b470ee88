// The work that a request may skip because none of the app's code could notice. Each shortcut gives the same reply and
// stores the same rows as calling the default hook. docs/performance.md has what each one saves.
import type { RequestContext } from '../request/context.js';
import { hasObjectPermissions } from '../steps/admit.js';
import { type Hooks, overrides } from './overrides.js';

/** Rows can be read as just their shown columns, and shown with no call of `serialize`. */
export const showsWithoutEntities = (view: Hooks): boolean => !overrides(view, 'serialize');

/** `getObject` would find the same row as a query for many rows does. */
export const findsWithoutHook = (view: Hooks): boolean => !overrides(view, 'getObject');

/** No permission looks at the row that is looked up. */
export async function checksNoRow(context: RequestContext, view: Hooks): Promise<boolean> {
  return !overrides(view, 'checkObjectPermissions') && !(await hasObjectPermissions(context));
}

/** A detail can be read as a list's row is, in one query and with no entity. */
export async function readsDetailAsRow(context: RequestContext, view: Hooks): Promise<boolean> {
  return showsWithoutEntities(view) && findsWithoutHook(view) && checksNoRow(context, view);
}

const SAVE_HOOKS = ['performCreate', 'performUpdate', 'preSave', 'postSave'] as const;

/** Many bodies can be stored together, with no hook between one and the next. */
export const savesWithoutHooks = (view: Hooks): boolean => !SAVE_HOOKS.some((hook) => overrides(view, hook));

/** A hook needs no watchdog, since it runs no query of the app's. */
export const runsUnwatched = (view: Hooks, hook: string): boolean => !overrides(view, hook as keyof Hooks);
