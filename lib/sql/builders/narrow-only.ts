import { ConfigurationError } from '../../common/errors.js';
import type { Awaitable } from '../../common/types.js';
import { shapeNamed } from '../compiler/slots.js';
import { freshParameterName } from '../compiler/statement.js';
import { planOf, withStep } from '../plans/plan.js';
import {
  type Builder,
  checkParameters,
  findsDeleted,
  isBuilder,
  parametersOf,
  sameOrigin,
  setFindsDeleted,
} from '../typeorm/builder.js';
import { lend, takeBack } from '../typeorm/clauses.js';
import { deferred } from '../typeorm/deferred.js';
import { settle } from './apply-q.js';

const LEND = { shape: shapeNamed('lend'), apply: lend };

/**
 * Lets other code change a clone of `builder`, and returns what both allow. Neither `where`, `orWhere` nor a parameter
 * of the same name can undo a condition that the builder had.
 */
export async function narrowOnly(
  builder: Builder,
  who: string,
  change: (lent: Builder) => Awaitable<Builder>,
  { asRule = false } = {},
): Promise<Builder> {
  const lent = withStep(builder, LEND, () => (findsDeleted(builder) ? undefined : LEND.shape));
  // The joins and subqueries of a rule never see soft-deleted rows.
  if (asRule && findsDeleted(lent)) setFindsDeleted(lent, false);
  const [before, loan] = [planOf(builder), planOf(lent)];
  const returned = await change(lent);
  // A builder that is still a plan has had nothing done to it but the library's own steps, and those only narrow.
  const plan = isBuilder(returned) ? planOf(returned) : undefined;
  if (before && loan && plan?.startsWith(loan)) {
    const added = plan.steps.slice(loan.steps.length);
    return settle(
      deferred(
        returned,
        added.reduce((longer, step) => longer.with(step), before),
      ),
    );
  }
  if (!isBuilder(returned) || !sameOrigin(builder, returned)) {
    throw new ConfigurationError(
      `${who} must return the query builder that it was given, or a clone of it. Any other has lost the scope.`,
    );
  }
  if (findsDeleted(returned) && !findsDeleted(builder)) {
    throw new ConfigurationError(
      `${who} calls withDeleted(), which widens the scope. Call it in getQueryset or in the handler.`,
    );
  }
  checkParameters(returned);
  const changed = await settle(returned);
  setFindsDeleted(changed, findsDeleted(builder));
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
