// The default `getObject`, and the reading of one row through it.
import type { ObjectLiteral } from 'typeorm';
import { isRecord } from '../../common/types.js';
import { whereInEntities } from '../../sql/builders/page-query.js';
import { hasProperty } from '../../sql/model/paths.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { lookUp, requireReadable } from '../steps/look-up.js';
import { attach, entitiesOf, restrict } from '../steps/restrict.js';
import { readsDetailAsRow } from './fast-paths.js';
import type { Hooks } from './overrides.js';
import { displayOf, type ShownRow } from './show.js';

/** The rows among which a detail route looks its row up. */
async function detailRows(context: RequestContext, view: Hooks): Promise<Builder> {
  const { request } = context;
  const filtered = await view.filterQueryset(request, attach(context, await view.getQueryset(request), 'detail'));
  context.markFiltered();
  return restrict(context, filtered, 'detail');
}

export async function getObject(context: RequestContext, view: Hooks): Promise<ObjectLiteral> {
  const row = await lookUp(context, await detailRows(context, view));
  await view.checkObjectPermissions(context.request, row);
  return row;
}

/**
 * In a list, a row's `afterLoad` listeners see the relations that are shown. `getObject` loads the entity before those
 * are known, so the row is read again. What the app has changed on the entity since then stays.
 */
async function catchUpWithListeners(
  context: RequestContext,
  { selection }: Presentation,
  row: ObjectLiteral,
): Promise<void> {
  const { builder, loaded } = context.origins.get(row) ?? {};
  if (!builder || !loaded || !selection || selection.relations.size + selection.computed.size === 0) return;
  const [fresh = {}] = await entitiesOf(context, whereInEntities(builder, [row]), selection.asEntities).all();
  for (const [name, value] of Object.entries<unknown>(fresh)) {
    const mayBeChangedInPlace = isRecord(row[name]) && hasProperty(selection.metadata, name);
    if (row[name] === loaded[name] && !mayBeChangedInPlace) row[name] = value;
  }
}

async function readAsRow(context: RequestContext, view: Hooks): Promise<ShownRow> {
  const rows = await detailRows(context, view);
  const display = await displayOf(context, view, rows, { forEtag: true }).catch(async (error: unknown) => {
    // A 404 comes first, as it does with `getObject`.
    await lookUp(context, rows);
    throw error;
  });
  return display.showOne(await lookUp(context, rows, display.toRead));
}

/** Finds the entity that the URL names by the controller's `getObject`, with a builder of its like. */
export async function findDetail(
  context: RequestContext,
  view: Hooks,
): Promise<{ row: ObjectLiteral; builder: Builder }> {
  const row = await view.getObject(context.request);
  // An override of `getObject` counts as filtering, even if it runs no backend.
  context.markFiltered();
  const found = context.origins.get(row)?.builder;
  const builder = found ?? (await view.getQueryset(context.request));
  if (!found && (context.route.options.policies?.length || context.parents.length > 0)) {
    await requireReadable(context, builder, row);
  }
  return { row, builder };
}

export async function showDetail(
  context: RequestContext,
  view: Hooks,
  builder: Builder,
  row: ObjectLiteral,
): Promise<ShownRow> {
  const display = await displayOf(context, view, builder, { forEtag: true });
  await catchUpWithListeners(context, display.presentation, row);
  await display.presentation.load([row]);
  return display.showOne(row);
}

/** Finds the row that the URL names, and shows it. */
export async function readDetail(context: RequestContext, view: Hooks): Promise<ShownRow> {
  if (await readsDetailAsRow(context, view)) return readAsRow(context, view);
  const { row, builder } = await findDetail(context, view);
  return showDetail(context, view, builder, row);
}
