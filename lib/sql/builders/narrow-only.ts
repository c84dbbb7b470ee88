import { ConfigurationError } from '../../common/errors.js';
import type { Awaitable } from '../../common/types.js';
import { shapeNamed } from '../compiler/slots.js';
import { freshParameterName } from '../compiler/statement.js';
import { planOf, withStep } from '../plans/plan.js';
import {
  areClones,
  type Builder,
  checkParameters,
  findsDeleted,
  isBuilder,
  parametersOf,
  setFindsDeleted,
} from '../typeorm/builder.js';
import { hideConditions, restoreConditions } from '../typeorm/clauses.js';
import { deferred } from '../typeorm/deferred.js';
import { withRelationsJoined } from '../typeorm/joins.js';
import { loadRulesAndRecompile } from './apply-q.js';

const HIDE_CONDITIONS = { shape: shapeNamed('hideConditions'), apply: hideConditions };

/**
 * Lets other code change a clone of `builder`, and returns what both allow. Neither `where`, `orWhere` nor a parameter
 * of the same name can undo a condition that the builder had.
 *
 * Say the builder has `tenantId = :id`, and `change` calls `where('a = :id', { id: 7 }).orWhere('b = 1')`. The result
 * is `(tenantId = :id) AND (a = :filternaut_3 OR b = 1)`, in which `:id` keeps its first value.
 *
 * `who` names the other code in error messages.
 */
export async function narrowOnly(
  builder: Builder,
  who: string,
  change: (clone: Builder) => Awaitable<Builder>,
  { asRule = false } = {},
): Promise<Builder> {
  const clone = withStep(builder, HIDE_CONDITIONS, () => (findsDeleted(builder) ? undefined : HIDE_CONDITIONS.shape));
  // The joins and subqueries of a rule never see soft-deleted rows.
  if (asRule && findsDeleted(clone)) setFindsDeleted(clone, false);
  const [before, planOfClone] = [planOf(builder), planOf(clone)];
  const returned = await change(clone);
  // A builder that is still a plan has had nothing done to it but the library's own steps, and those only narrow.
  const plan = isBuilder(returned) ? planOf(returned) : undefined;
  if (before && planOfClone && plan?.startsWith(planOfClone)) {
    const added = plan.steps.slice(planOfClone.steps.length);
    return loadRulesAndRecompile(
      deferred(
        returned,
        added.reduce((longer, step) => longer.with(step), before),
      ),
    );
  }
  if (!isBuilder(returned) || !areClones(builder, returned)) {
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
  const changed = await loadRulesAndRecompile(withRelationsJoined(returned));
  setFindsDeleted(changed, findsDeleted(builder));
  const parameters = parametersOf(changed);
  const renamed = new Map<string, string>();
  for (const [name, value] of Object.entries(parametersOf(builder))) {
    if (Object.is(parameters[name], value)) continue;
    const fresh = freshParameterName();
    renamed.set(name, fresh);
    [parameters[fresh], parameters[name]] = [parameters[name], value];
  }
  restoreConditions(builder, changed, renamed);
  return changed;
}
