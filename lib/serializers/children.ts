// Checks the option `children` against an entity, and puts it on the selections that it is about.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError, isValidationError } from '../common/errors.js';
import { isList, isRecord } from '../common/types.js';
import { chooseFrom } from '../common/wording.js';
import { dotted } from '../q/lookups.js';
import { asFromClient, isQ, NO_CONDITION, type Q } from '../q/q.js';
import { applyQ } from '../sql/builders/apply-q.js';
import { builderWithDeleted } from '../sql/builders/create.js';
import { isMany, resolvePath } from '../sql/model/paths.js';
import type { SqlOptions } from '../sql/options.js';
import { type ChildCriteria, fixedWhere } from '../sql/reads/child-criteria.js';
import { resolveOrderPath, termOf } from '../sql/reads/ordering.js';
import type { Selection } from '../sql/reads/selection.js';
import type { ChildOptions, ChildrenOptions } from './children-options.js';

/** A serializer's choices, by the paths of their relations. */
export type ChildChoices = ReadonlyMap<string, ChildCriteria>;

const KEYS = ['where', 'ordering', 'limit'];

/** Throws a `ValidationError` if a column of the children cannot take a value in `where`. */
export function checkWhere(child: EntityMetadata, where: Q, options: SqlOptions): void {
  applyQ(builderWithDeleted(child), where, { ...options, computed: undefined });
}

function childChoiceOf(
  metadata: EntityMetadata,
  path: string,
  given: ChildOptions,
  options: SqlOptions,
): ChildCriteria {
  const refuse = (problem: string): never => {
    throw new ConfigurationError(problem);
  };
  const { relation } = resolvePath(metadata, path);
  if (!relation || !isMany(relation)) return refuse('Name a one-to-many or a many-to-many relation.');
  if (!isRecord(given) || isQ(given)) refuse('Give it an object, such as { where: Q({ … }), limit: 3 }.');
  const unknown = Object.keys(given).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) refuse(`"${unknown}" is no option. ${chooseFrom(KEYS)}`);

  const { where = NO_CONDITION, ordering = [], limit } = given;
  if (typeof where !== 'function' && !isQ(where)) refuse('"where" must be a Q, or a function that returns one.');
  if (!isList(ordering)) refuse(`"ordering" must be a list, such as ['-id'].`);
  if (limit !== undefined && !(Number.isSafeInteger(limit) && limit > 0)) {
    refuse('"limit" must be a whole number of 1 or more.');
  }
  const choice = {
    path,
    where: typeof where === 'function' ? where : asFromClient(where),
    ordering: ordering.map(termOf),
    limit,
  };
  const child = relation.inverseEntityMetadata;
  for (const term of choice.ordering) resolveOrderPath(child, term.path, {});
  checkWhere(child, fixedWhere(choice), options);
  return choice;
}

export function childChoicesOf(
  metadata: EntityMetadata,
  children: ChildrenOptions<ObjectLiteral>,
  options: SqlOptions,
): ChildChoices {
  const choices = new Map<string, ChildCriteria>();
  for (const [name, given] of Object.entries(children)) {
    try {
      if (given !== undefined) choices.set(dotted(name), childChoiceOf(metadata, dotted(name), given, options));
    } catch (cause) {
      const unsuited = isValidationError(cause) ? 'A value in "where" does not suit its column. ' : '';
      throw new ConfigurationError(`"children" cannot have "${name}". ${unsuited}${(cause as Error).message}`, {
        cause,
      });
    }
  }
  return choices;
}

/** Gives each relation of a new selection its choice. */
export function applyChildChoices(selection: Selection, choices: ChildChoices, prefix = ''): void {
  for (const [{ propertyPath }, related] of selection.relations) {
    related.criteria = choices.get(prefix + propertyPath);
    applyChildChoices(related, choices, `${prefix}${propertyPath}.`);
  }
}

/** Throws for a choice whose relation no reply shows. `widest` is all that a client can have read. */
export function verifyShown(choices: ChildChoices, widest: Selection): void {
  const shown = widest.withCriteria.map(({ criteria }) => criteria);
  const idle = [...choices.values()].find((choice) => !shown.includes(choice));
  if (!idle) return;
  throw new ConfigurationError(
    `"children" has "${idle.path}", which no field shows. Add it to "fields", to "expandable" or to the "needs" of a function.`,
  );
}
