// Decides `If-Match`. Showing a row runs the app's code, which must stay outside the write's transaction. So there are
// two steps. For example, for a PATCH with the tag of `GET /albums/1?expand=artist`:
//
//   1. Before the transaction, the album is read and shown with its artist expanded. If the hash of that is not the
//      tag's state, the reply is a 412. Otherwise a fingerprint of the values that were read is kept.
//   2. Under the row's lock, those values are read again, with none of the app's code. If their fingerprint differs,
//      the writer rolls back and starts again at step 1.
import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isValidationError, RequestError } from '../../common/errors.js';
import { tooMany } from '../../common/limits.js';
import { memo } from '../../common/memo.js';
import { refuse } from '../../fields/field.js';
import { replaceParams } from '../../params/query-string.js';
import { loadedValuesOf } from '../../sql/model/properties.js';
import { entityOf } from '../../sql/typeorm/builder.js';
import { readDetail } from '../hooks/detail.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { readStored } from '../hooks/read-back.js';
import { displayOf } from '../hooks/show.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { hasStatus } from '../request/status.js';
import type { Route } from '../routes/route.js';
import { admitAs } from '../steps/admit.js';
import { restrictRelated } from '../steps/restrict.js';
import { digestOfJson, type TagGroup, tagsIn } from './format.js';
import { leavesTagToApp } from './own-etags.js';
import { stateOf } from './state.js';

/** The row is read once for each choice of fields among the tags. */
const MOST_CHOICES = 10;

/** Reads the row again, and tells whether it is as it was when it matched. It runs none of the app's hooks. */
export type StillMatches = () => Promise<boolean>;

export const preconditionFailed = (message = 'The row has changed since it was read. Read it again.'): Error =>
  new RequestError(412, message);

/** The tags of a header, if the request has it. */
function tagsOf(
  { request }: RequestContext,
  name: 'If-Match' | 'If-None-Match',
): '*' | readonly TagGroup[] | undefined {
  const header = request.headers[name.toLowerCase()]?.toString();
  if (header === undefined || header === '*') return header;
  const groups = tagsIn(header);
  return groups.length <= MOST_CHOICES ? groups : refuse(tooMany(`choices of fields in ${name}`, MOST_CHOICES));
}

/** The request's `If-Match`, unless it has none, or one that is the app's to check. */
export function ifMatchOf(context: RequestContext): '*' | readonly TagGroup[] | undefined {
  const tags = tagsOf(context, 'If-Match');
  return tags?.length === 0 && leavesTagToApp(context) ? undefined : tags;
}

function fingerprintOf(metadata: EntityMetadata, { selection }: Presentation, row: ObjectLiteral): string | undefined {
  // Other computed fields are left out, since their SQL may use the current time and so differ on every read.
  const aggregates = [...(selection?.computed ?? [])].flatMap(([name, path]): unknown[] =>
    path.aggregate ? [row[name]] : [],
  );
  return digestOfJson([loadedValuesOf(metadata, row), aggregates]);
}

const siblings = new WeakMap<Route, readonly Route[]>();

/** The controller's other routes that answer with one row, and may show it in another way. */
function otherRowRoutes({ route }: RequestContext): readonly Route[] {
  return memo(siblings, route, () =>
    route.routing.actions
      .filter(({ answers, name }) => answers === 'row' && name !== route.name)
      .toSorted((a, b) => Number(a.write !== undefined) - Number(b.write !== undefined))
      .flatMap(({ name }) => route.routesFor(name).filter(({ action }) => action)),
  );
}

/** Replays the read that made a tag, on a copy of the request, and compares the state that it gives now. */
async function matchOn(
  context: RequestContext,
  route: Route,
  { choice, states }: TagGroup,
  row: ObjectLiteral,
): Promise<StillMatches | undefined> {
  const query = replaceParams(context.query, {
    [route.names.fields]: choice.fields.join() || null,
    [route.names.expand]: choice.expand.join() || null,
  });
  const replay = context.copyFor(route, query);
  const view = hooksOf(replay);
  const queryset = await restrictRelated(replay, await view.getQueryset(replay.request));
  const display = await displayOf(replay, view, queryset, { forEtag: true });
  const read = async (): Promise<ObjectLiteral> => (await readStored(replay, queryset, display, [row]))[0]!;
  const fingerprint = (stored: ObjectLiteral): unknown =>
    fingerprintOf(entityOf(queryset), display.presentation, stored);
  const stored = await read();
  const before = fingerprint(stored);
  // The hooks of a GET may load more onto the row than `getQueryset` does.
  const hasSameAddress = isDeepStrictEqual(route.declarations.lookupFields, context.route.declarations.lookupFields);
  const shown = await (replay.reads && hasSameAddress ? readDetail(replay, view) : display.showOne(stored));
  const state = await stateOf(replay, shown);
  if (state === undefined || !states.includes(state)) return undefined;
  if (route !== context.route) {
    // Otherwise a caller could test guesses at what a route that is closed to them shows.
    await admitAs(replay, route.action!.name);
    if (replay.reads) await view.checkObjectPermissions(replay.request, row);
  }
  return async () => fingerprint(await read()) === before;
}

/** Finds a tag that is still current. It may have come from this route or from another of the controller. */
async function findMatch(
  context: RequestContext,
  groups: readonly TagGroup[],
  row: ObjectLiteral,
): Promise<StillMatches | undefined> {
  for (const route of [context.route, ...otherRowRoutes(context)]) {
    for (const group of groups) {
      const match = await matchOn(context, route, group, row).catch((error: unknown) => {
        // A tag cannot match on a route that refuses its fields, the caller or the row.
        if (!isValidationError(error) && !hasStatus(error, 401, 403, 404)) throw error;
      });
      if (match) return match;
    }
  }
  return undefined;
}

/** Throws a 412 unless a stored row meets the request's `If-Match` and `If-None-Match`. */
export async function checkPreconditions(
  context: RequestContext,
  row: ObjectLiteral,
): Promise<StillMatches | undefined> {
  const [wanted, unwanted] = [ifMatchOf(context), tagsOf(context, 'If-None-Match')];
  const stillMatches = typeof wanted === 'object' ? await findMatch(context, wanted, row) : undefined;
  if (typeof wanted === 'object' && !stillMatches) throw preconditionFailed();
  if (unwanted === '*') {
    throw new RequestError(412, 'A row has this address already. To change it, send no If-None-Match.', {
      code: 'exists',
    });
  }
  if (unwanted && (await findMatch(context, unwanted, row))) {
    throw preconditionFailed('The row has a tag that If-None-Match names.');
  }
  return stillMatches;
}
