// The actions that write one row.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, isRequestError, notFound } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { condition, type Q } from '../../q/q.js';
import type { Submission } from '../../serializers/submission.js';
import { applyQ, loadRulesAndRecompile } from '../../sql/builders/apply-q.js';
import { builderFor, withDeletedRoot } from '../../sql/builders/create.js';
import { inputField } from '../../sql/columns/fields.js';
import type { Path } from '../../sql/model/paths.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { ACTIONS } from '../declarations/action-table.js';
import type { WriteKind } from '../declarations/policy.js';
import { ifMatchOf, preconditionFailed } from '../etags/if-match.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { bodyOf } from '../request/body.js';
import type { RequestContext } from '../request/context.js';
import { underParents } from '../request/parents.js';
import { hasStatus } from '../request/status.js';
import { lookupFieldsOf } from '../routes/lookup-fields.js';
import { leadsNowhere } from '../routes/row-link.js';
import { admitAs } from '../steps/admit.js';
import { urlCondition } from '../steps/look-up.js';
import { entitiesOf, readableRows, restrictRelated } from '../steps/restrict.js';
import { submission } from '../writes/submissions.js';
import { type FindRows, type FoundRows, NO_ROWS, Writer } from '../writes/writer.js';

const writerFor = (context: RequestContext, kind: WriteKind): Promise<Writer> =>
  Writer.for(context, kind, { single: true });

/** Finds the row of a detail route. */
export async function findRow(context: RequestContext): Promise<FoundRows> {
  const findAgain: FindRows = async () => [await hooksOf(context).getObject(context.request)];
  return { rows: await findAgain(), findAgain };
}

async function createWith(context: RequestContext, valuesFromUrl?: ReadonlyMap<string, unknown>): Promise<unknown> {
  const writer = await writerFor(context, 'create');
  const [row] = await writer.save(NO_ROWS, () => [submission(bodyOf(context.request), { valuesFromUrl })]);
  const url = isRecord(row) ? row.url : undefined;
  if (typeof url === 'string' && !leadsNowhere(context.request, url)) {
    // A `url` column holds a client's text, which must not break out of the header.
    context.setHeader('Location', url.replaceAll(/[^!-~]+/gu, encodeURIComponent));
  }
  return row;
}

async function exists(context: RequestContext, builder: Builder, q: Q): Promise<boolean> {
  return (
    (await entitiesOf(context, await loadRulesAndRecompile(applyQ(builder, q, context.route.options))).count(1)) > 0
  );
}

/** The value that a part of the URL gives a new row. One that the row could not have is a 404. */
async function valueFromAddress(
  context: RequestContext,
  given: unknown,
  { text, type, hops, column }: Path,
): Promise<unknown> {
  if (hops.length > 0) {
    throw new ConfigurationError(
      `putAsCreate cannot set "${text}", which belongs to another entity. Look rows up by their own columns.`,
    );
  }
  const value = new ErrorBag().attempt(() => inputField(type).clean(given, context.route.options));
  // If the column would trim the text, the new row would not be at this URL.
  if (value === undefined || (type.kind === 'text' && !type.transformers && value !== given)) throw notFound();
  const target = column?.relationMetadata?.inverseEntityMetadata;
  if (!target) return value;
  const named = condition({ path: column.referencedColumn!.propertyPath, lookup: 'exact', value });
  if (await exists(context, await readableRows(context, target), named)) return value;
  throw notFound();
}

/** Whether no two rows can have the same values in these columns. */
function isUnique({ primaryColumns, uniques, indices }: EntityMetadata, paths: readonly Path[]): boolean {
  const keys = [
    primaryColumns,
    ...[...uniques, ...indices.filter((index) => index.isUnique)].map(({ columns }) => columns),
  ];
  return keys.some((key) =>
    key.every(({ databaseName }) => paths.some(({ column }) => column?.databaseName === databaseName)),
  );
}

/** Creates the row that the URL names, unless it exists. */
async function createAtAddress(context: RequestContext): Promise<{ row: unknown } | undefined> {
  // A caller who may not create gets the same answer whether or not a hidden row has this address.
  await admitAs(context, ACTIONS.update.createsAs!);
  const entity = entityOf(await restrictRelated(context, await hooksOf(context).getQueryset(context.request)));
  const valuesFromUrl = new Map<string, unknown>();
  for (const [parameter, path] of lookupFieldsOf(context.route, entity)) {
    valuesFromUrl.set(path.text, await valueFromAddress(context, context.pathParams[parameter], path));
  }
  // A soft-deleted row still has its address. A hidden row counts only if the look-up fields are unique, since
  // otherwise each tenant may have a row of that name.
  const paths = lookupFieldsOf(context.route, entity).map(([, path]) => path);
  const table = withDeletedRoot(
    isUnique(entity, paths) ? builderFor(entity) : underParents(context, await readableRows(context, entity)),
  );
  if (await exists(context, table, urlCondition(context, table))) return undefined;
  if (ifMatchOf(context)) throw preconditionFailed('No row has this address. To create it, send no If-Match.');
  try {
    const row = await createWith(context, valuesFromUrl);
    context.setStatus(201);
    return { row };
  } catch (error) {
    // Another request has created it meanwhile.
    if (isRequestError(error) && error.status === 409 && (await exists(context, table, urlCondition(context, table)))) {
      return undefined;
    }
    throw error;
  }
}

async function change(context: RequestContext, found: FoundRows, partial: boolean): Promise<unknown> {
  const writer = await writerFor(context, 'update');
  // A PUT that creates may leave out what the URL says. The same body must be valid when it is sent again.
  const pathsInUrl = hooksOf(context).putAsCreate
    ? context.route.declarations.lookupFields?.map(([, path]) => path)
    : undefined;
  const bodies = ([instance]: readonly ObjectLiteral[]): Submission[] => [
    submission(bodyOf(context.request), { instance, pathsInUrl }),
  ];
  return (await writer.save(found, bodies, { partial }))[0];
}

export function create(context: RequestContext): Promise<unknown> {
  return createWith(context);
}

export async function update(context: RequestContext): Promise<unknown> {
  const found = await findRow(context).catch((error: unknown) => {
    if (!hooksOf(context).putAsCreate || !hasStatus(error, 404)) throw error;
  });
  const created = found ? undefined : await createAtAddress(context);
  // The row may be one that another request of the caller's has just created.
  return created ? created.row : change(context, found ?? (await findRow(context)), false);
}

export async function partialUpdate(context: RequestContext): Promise<unknown> {
  return change(context, await findRow(context), true);
}

export async function destroy(context: RequestContext): Promise<void> {
  const found = await findRow(context);
  await (await writerFor(context, 'delete')).destroy(found);
}

export async function restore(context: RequestContext): Promise<unknown> {
  const found = await findRow(context);
  return (await (await writerFor(context, 'restore')).restore(found))[0];
}
