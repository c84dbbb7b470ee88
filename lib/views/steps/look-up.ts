import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, isValidationError, notFound, RequestError } from '../../common/errors.js';
import { DateTimeField } from '../../fields/dates.js';
import { condition, group, type Q } from '../../q/q.js';
import { applyQ, loadRulesAndRecompile } from '../../sql/builders/apply-q.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { builderWithDeleted, withDeletedRoot } from '../../sql/builders/create.js';
import { holdsInstants } from '../../sql/dialects/value-type.js';
import type { Selection } from '../../sql/model/selection.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { hasLoadListeners } from '../../sql/typeorm/loading.js';
import { findsEach } from '../../sql/writes/locks.js';
import type { RequestContext } from '../request/context.js';
import { underParents } from '../request/parents.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { attach, entitiesOf } from './restrict.js';

/** The condition that the URL's path puts on the row. */
export function urlCondition({ route, pathParams }: RequestContext, builder: Builder): Q {
  const conditions = lookupFieldsOf(route, entityOf(builder)).map(([parameter, { text, type }]) => {
    const value = pathParams[parameter];
    if (value === undefined) {
      throw new ConfigurationError(
        `The route has no :${parameter} in its path. Add it, or name the parameter that it has in @LookupField.`,
      );
    }
    // An address names one instant, so a date in it is never a whole day.
    const instant =
      route.options.wholeDays && holdsInstants(type)
        ? new ErrorBag().attempt(() => new DateTimeField().clean(value, route.options))
        : undefined;
    return condition({ path: text, lookup: 'exact', value: instant?.toISOString() ?? value, source: parameter });
  });
  return group('and', conditions);
}

/** Finds the one row that meets a condition from the URL. A value that its column cannot hold names none. */
export async function findOne(
  context: RequestContext,
  builder: Builder,
  named: () => Q,
  selection?: Selection,
): Promise<ObjectLiteral> {
  try {
    const { rows, more } = await entitiesOf(
      context,
      await loadRulesAndRecompile(applyQ(builder, named())),
      selection,
    ).slice(0, 1);
    if (more) throw new RequestError(409, 'More than one row has this address.');
    if (rows[0]) return rows[0];
  } catch (error) {
    if (!isValidationError(error)) throw error;
  }
  throw notFound();
}

/** Finds the row that the URL's path names. */
export async function lookUp(
  context: RequestContext,
  restricted: Builder,
  selection?: Selection,
): Promise<ObjectLiteral> {
  const builder = context.route.action?.findsDeleted ? withDeletedRoot(restricted) : restricted;
  const row = await findOne(context, builder, () => urlCondition(context, builder), selection);
  context.origins.set(row, { builder, loaded: hasLoadListeners(entityOf(builder)) ? { ...row } : undefined });
  return row;
}

/** Throws a 404 unless a row that the app's own query found is under the route's parents, and the policies let the caller read it. */
export async function requireReadable(context: RequestContext, queryset: Builder, row: ObjectLiteral): Promise<void> {
  const { access, database, purpose } = context;
  const entity = entityOf(attach(context, queryset));
  const readable = await applyRules(
    underParents(context, builderWithDeleted(entity)),
    await access.readRules(entity),
    access.visibility(purpose),
  );
  if (isRestricted(readable) && !(await database.read(entity, (runner) => findsEach(runner, readable, [row])))) {
    throw notFound();
  }
}
