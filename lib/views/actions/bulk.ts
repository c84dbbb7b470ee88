// The actions that write many rows.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { NARROWED_BY_CLIENT } from '../../backends/context.js';
import { readsOwnData } from '../../backends/tree.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { ALL, notFound, ValidationError } from '../../common/errors.js';
import { limitOf, tooMany } from '../../common/limits.js';
import { memo } from '../../common/memo.js';
import { type HttpRequest, isList, isRecord } from '../../common/types.js';
import { refuse } from '../../fields/field.js';
import { REQUIRED } from '../../filters/parse-state.js';
import { condition, group, type Q } from '../../q/q.js';
import type { Submission } from '../../serializers/submission.js';
import { applyQ, loadRulesAndRecompile } from '../../sql/builders/apply-q.js';
import { identityOf } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import { keyField } from '../../sql/columns/fields.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { findsWithoutHook } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { instancesOf } from '../request/backends.js';
import { bodyOf } from '../request/body.js';
import type { RequestContext } from '../request/context.js';
import { hasStatus } from '../request/status.js';
import { asSegment, itemKeysOf, lookupFieldsOf } from '../routes/lookup-fields.js';
import { valuesAt } from '../steps/present.js';
import { entitiesOf } from '../steps/restrict.js';
import { submission } from '../writes/submissions.js';
import { type FindRows, type FoundRows, NO_ROWS, Writer } from '../writes/writer.js';
import { filterRows } from './reads.js';

function itemsOf({ request, route }: RequestContext): readonly unknown[] {
  const body = bodyOf(request);
  const limit = limitOf(route.options.limits, 'bulkItems');
  if (!isList(body)) refuse('The body must be a JSON array.');
  return body.length <= limit ? body : refuse(tooMany('items', limit));
}

async function filteredRows(context: RequestContext): Promise<Builder> {
  return filterRows(context, await hooksOf(context).getQueryset(context.request));
}

/** The first key by which an item names its row. The path may give the others. */
function ownKeyName({ route, pathParams }: RequestContext, metadata: EntityMetadata): string {
  const keys = itemKeysOf(route, metadata);
  return (keys.find(({ name }) => pathParams[name] === undefined) ?? keys[0]!).name;
}

/** Finds the row that each item names by its look-up fields. */
async function rowsNamedBy(
  context: RequestContext,
  builder: Builder,
  items: readonly unknown[],
): Promise<ObjectLiteral[]> {
  const { route, pathParams } = context;
  const metadata = entityOf(builder);
  const lookup = itemKeysOf(route, metadata).map((part) => ({ ...part, field: keyField(part.path.type) }));
  const errors = new ErrorBag();
  const keys = items.map((item, index) =>
    lookup.map(({ name, names, field }) => {
      const sent = isRecord(item) ? names.map((key) => item[key]).find((value) => value !== undefined) : undefined;
      return errors.attempt(
        () => field.clean(pathParams[name] ?? sent ?? refuse(REQUIRED), route.options),
        `${index}.${name}`,
      );
    }),
  );
  errors.throwIfAny();

  const find = async (wanted: readonly unknown[][]): Promise<ObjectLiteral[]> => {
    const test = (index: number, operator: string, value: unknown): Q => {
      const { text } = lookup[index]!.path;
      return condition({ path: text, lookup: operator, value, source: text });
    };
    const matches =
      lookup.length === 1 && wanted.length > 1
        ? [
            test(
              0,
              'in',
              wanted.map(([value]) => value),
            ),
          ]
        : wanted.map((key) =>
            group(
              'and',
              key.map((value, index) => test(index, 'exact', value)),
            ),
          );
    return entitiesOf(context, await loadRulesAndRecompile(applyQ(builder, group('or', matches)))).all();
  };
  // One query finds all the rows, but they can be matched with the items only if the look-up fields are their own
  // selected columns. Otherwise each item takes a query.
  const showsKey = lookup.every(({ path }) => path.hops.length === 0 && !path.relation && path.column?.isSelect);
  const keyOf = (values: readonly unknown[]): string =>
    JSON.stringify(values.map((value, index) => codecOf(lookup[index]!.path.column!).keyOf(value)));
  const found = new Map<string, ObjectLiteral[]>();
  for (const row of showsKey ? await find(keys) : []) {
    memo(found, keyOf(lookup.map(({ path }) => columnValueOf(path.column!, row))), () => []).push(row);
  }
  const instances = new Map<string, ObjectLiteral>();
  for (const [index, key] of keys.entries()) {
    const [row, other] = (showsKey ? found.get(keyOf(key)) : undefined) ?? (await find([key]));
    const at = `${index}.${ownKeyName(context, metadata)}`;
    if (!row || other) errors.add(at, row ? 'More than one row has this value.' : 'Not found.');
    else if (instances.has(identityOf(metadata, row))) errors.add(at, 'An earlier item names the same row.');
    else instances.set(identityOf(metadata, row), row);
  }
  errors.throwIfAny();
  return [...instances.values()];
}

/** The path parameters of each row's own detail route. */
async function addressesOf(
  context: RequestContext,
  builder: Builder,
  rows: readonly ObjectLiteral[],
): Promise<object[]> {
  const metadata = entityOf(builder);
  const fields = lookupFieldsOf(context.route, metadata).map(([parameter, { text }]) => [parameter, text] as const);
  const values = await valuesAt(context, builder, fields, rows);
  return values.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, asSegment(value)])));
}

/** Runs for each row the checks of its single-row action: an overridden `getObject`, and the object permissions. */
async function admitRows(
  context: RequestContext,
  builder: Builder,
  rows: readonly ObjectLiteral[],
  whenMissing: (index: number) => Error,
): Promise<ObjectLiteral[]> {
  const view = hooksOf(context);
  const request = context.request as { params: unknown } & HttpRequest;
  const { params } = request;
  const addresses = findsWithoutHook(view) ? undefined : await addressesOf(context, builder, rows);
  const admitted: ObjectLiteral[] = [];
  for (const [index, listed] of rows.entries()) {
    let row = listed;
    try {
      if (addresses) {
        request.params = { ...(params as object), ...addresses[index] };
        row = await view.getObject(request);
      }
      // The default `getObject` has checked the row that it found.
      if (!context.origins.has(row)) {
        await view.checkObjectPermissions(request, row);
        context.origins.set(row, { builder });
      }
    } catch (error) {
      throw hasStatus(error, 404) ? whenMissing(index) : error;
    } finally {
      request.params = params;
    }
    admitted.push(row);
  }
  return admitted;
}

/** Refuses a request with no filter, a blank one or a body that nothing reads. Each would reach more rows than the client meant. */
async function refuseVague(context: RequestContext, builder: Builder, what: string, takesBody: boolean): Promise<void> {
  const { route, params } = context;
  const { headers, body } = context.request;
  const { ordering, fields, expand } = route.names;
  const errors = new ErrorBag();
  for (const key of params.keys()) {
    if (params.holdsNothing(key) && ![ordering, fields, expand].includes(key)) {
      errors.add(key, `A filter of ${what} may not be blank. Give it a value, or leave it out.`);
    }
  }
  const hasBody = Number(headers['content-length'] ?? 0) > 0 || (headers['transfer-encoding'] && body !== undefined);
  const backends = await instancesOf(context, route.backends);
  const subject = what.replace(/^a/, 'A');
  // Many clients cannot send a POST with no body at all.
  const isEmptyPost = route.action?.row !== undefined && isRecord(body) && Object.keys(body).length === 0;
  if (hasBody && !takesBody && !isEmptyPost && !backends.some(readsOwnData)) {
    errors.add(ALL, `${subject} takes no body. Choose its rows with filters in the URL.`);
  }
  errors.throwIfAny();
  if (!NARROWED_BY_CLIENT.of(builder)) refuse(`${subject} needs at least one filter.`);
}

export async function bulkCreate(context: RequestContext): Promise<unknown> {
  const items = itemsOf(context);
  return (await Writer.for(context, 'create')).save(NO_ROWS, () => items.map((item) => submission(item)));
}

export async function bulkUpdate(context: RequestContext): Promise<unknown> {
  const items = itemsOf(context);
  const builder = await filteredRows(context);
  const missing = (index: number): Error =>
    new ValidationError({ [`${index}.${ownKeyName(context, entityOf(builder))}`]: 'Not found.' });
  const find: FindRows = async () => admitRows(context, builder, await rowsNamedBy(context, builder, items), missing);
  const rows = await find();
  const bodies = (instances: readonly ObjectLiteral[]): Submission[] =>
    items.map((item, index) => submission(item, { instance: instances[index] }));
  return (await Writer.for(context, 'update')).save({ rows, findAgain: find }, bodies, { partial: true });
}

/** Finds the rows that the client's filters match. `what` names the write in messages. */
export async function findMatching(
  context: RequestContext,
  what: string,
  { takesBody = false } = {},
): Promise<FoundRows> {
  const builder = await filteredRows(context);
  await refuseVague(context, builder, what, takesBody);
  const limit = limitOf(context.route.options.limits, 'bulkItems');
  const findAgain: FindRows = async () => {
    const { rows, more } = await entitiesOf(context, builder).slice(0, limit);
    if (more) refuse(tooMany('rows match', limit));
    return admitRows(context, builder, rows, notFound);
  };
  return { rows: await findAgain(), findAgain };
}

export async function bulkDestroy(context: RequestContext): Promise<void> {
  const found = await findMatching(context, 'a bulk delete');
  await (await Writer.for(context, 'delete')).destroy(found);
}
