import { ConfigurationError } from '../common/errors.js';
import type { Awaitable } from '../common/types.js';
import { freshParameterName } from './statement.js';
import {
  type Builder,
  checkParameters,
  includesDeleted,
  isBuilder,
  lend,
  parametersOf,
  sameOrigin,
  takeBack,
} from './typeorm.js';

/**
 * Lets other code change a clone of `builder`, and returns what both allow. Neither `where`, `orWhere` nor a parameter
 * of the same name can undo a condition that the builder had.
 */
export async function withinScope(
  builder: Builder,
  who: string,
  change: (lent: Builder) => Awaitable<Builder>,
): Promise<Builder> {
  const changed = await change(lend(builder));
  if (!isBuilder(changed) || !sameOrigin(builder, changed)) {
    throw new ConfigurationError(
      `${who} must return the query builder that it was given, or a clone of it. Any other has lost the scope.`,
    );
  }
  if (includesDeleted(changed) && !includesDeleted(builder)) {
    throw new ConfigurationError(
      `${who} calls withDeleted(), which widens the scope. Call it in getQueryset or in the handler.`,
    );
  }
  checkParameters(changed);
  const parameters = parametersOf(changed);
  const renamed = new Map<string, string>();
  for (const [name, value] of Object.entries(parametersOf(builder))) {
    if (Object.is(parameters[name], value)) continue;
    const fresh = freshParameterName();
    renamed.set(name, fresh);
    [parameters[fresh], parameters[name]] = [parameters[name], value];
  }
  takeBack(builder, changed, renamed);
  return changed;
}
