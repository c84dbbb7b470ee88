// What `@Actions` means for one controller.
import { ConfigurationError } from '../../common/errors.js';
import { chooseFrom, suggest } from '../../common/wording.js';
import { type Action, ACTIONS, actionsOf, verbOfAction } from '../declarations/action-table.js';
import { actionEntriesOf, type ActionEntry, isDecoratorList } from '../declarations/actions.decorator.js';
import { ALL_ACTIONS, type Class } from '../declarations/declarations.js';

export const entriesForKey = (type: Class, key: string): ActionEntry[] =>
  actionEntriesOf(type).filter((entry) => entry.key === key);

export const isDecorated = (type: Class, key: string): boolean =>
  entriesForKey(type, key).some(({ value }) => value !== false && value.length > 0);

/**
 * The entry that removes an action. The nearest class decides, and there the action's own key wins over `all: false`.
 */
export function removalOf(type: Class, { name, follows, row }: Action): ActionEntry | undefined {
  const entries = actionEntriesOf(type).filter(
    ({ key, value }) => key === name || (key === ALL_ACTIONS && value === false),
  );
  const nearest = entries.filter(({ owner }) => owner === entries.at(-1)!.owner).reverse();
  const entry = nearest.find(({ key }) => key === name) ?? nearest[0];
  return entry?.value === false ? entry : follows && !row ? removalOf(type, ACTIONS[follows]) : undefined;
}

function mistakeIn(type: Class, { owner, key, value }: ActionEntry): string | undefined {
  const names: string[] = actionsOf(type).map(({ name }) => name);
  if (names.length === 0) return 'needs a generic controller that has actions. Decorate your own handlers directly.';
  if (key !== ALL_ACTIONS && !names.includes(key)) {
    if (!Object.hasOwn(ACTIONS, key)) {
      return `names "${key}", which is no action.${suggest(key, [...names, ALL_ACTIONS])}`;
    }
    // A base class may name an action that only some of its subclasses have.
    if (owner === type) return `names "${key}", which this controller does not have. ${chooseFrom(names)}`;
  }
  if (value === false || isDecoratorList(value)) return undefined;
  return `takes false or an array of method decorators for "${key}", such as [UseGuards(AdminGuard)].`;
}

function forgottenTwin(type: Class, action: Action): string | undefined {
  const twin = actionsOf(type).find(({ name }) => name === action.twin);
  if (!twin || !isDecorated(type, action.name) || removalOf(type, action)) return undefined;
  if (entriesForKey(type, twin.name).length > 0 || removalOf(type, twin)) return undefined;
  return `decorates ${action.name} (${verbOfAction(action)}) and says nothing of ${twin.name} (${verbOfAction(twin)}), but both change a row. Give ${twin.name} the same decorators, false to remove it, or [] to leave it as it is.`;
}

/** Throws for the first mistake in a controller's `@Actions`. */
export function verifyActionEntries(type: Class): void {
  const refuse = (mistake: string | undefined): void => {
    if (mistake) throw new ConfigurationError(`${type.name}: @Actions ${mistake}`);
  };
  for (const entry of actionEntriesOf(type)) refuse(mistakeIn(type, entry));
  for (const action of actionsOf(type)) refuse(forgottenTwin(type, action));
  const routes = actionsOf(type).flatMap((action) =>
    action.suffix ? `${verbOfAction(action)} ${action.detail ? ':id/' : ''}${action.suffix}` : [],
  );
  const twice = routes.find((route, index) => routes.indexOf(route) < index);
  if (twice) {
    throw new ConfigurationError(
      `${type.name}: two actions are at ${twice}. Give the row action another name or method.`,
    );
  }
}
