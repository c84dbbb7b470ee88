import { notFound } from '../../common/errors.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import {
  checksRows,
  detailRows,
  hooksOf,
  overrides,
  presentationOf,
  showLoaded,
} from '../controllers/generic.controller.js';
import { withEtag } from '../etags/reply.js';
import type { ShownRow } from '../etags/state.js';
import type { Purpose } from '../request/backends.js';
import type { RequestContext } from '../request/context.js';
import { lookUp, requireReadable } from '../steps/look-up.js';
import { attach, purposeOf, restrict } from '../steps/restrict.js';

/** Filters a builder by the controller's `filterQueryset`. The caller's rules hold whatever an override returns. */
export async function filterRows(context: RequestContext, builder: Builder, purpose?: Purpose): Promise<Builder> {
  const attached = attach(context, builder, purpose);
  const filtered = await hooksOf(context).filterQueryset(context.request, attached);
  // An override of `filterQueryset` is the developer's own choice of filtering.
  context.markFiltered();
  return restrict(context, filtered, purposeOf(context, attached));
}

export async function answerWithPage(context: RequestContext, filtered: Builder): Promise<unknown> {
  const view = hooksOf(context);
  const page = await view.paginateQueryset(context.request, filtered);
  if (!view.allowEmpty && page.results.length === 0) throw notFound();
  return view.getPaginatedResponse(context.request, page);
}

/** Answers with a page of a builder's rows. */
export async function serveList(context: RequestContext, builder: Builder): Promise<unknown> {
  return answerWithPage(context, await filterRows(context, builder, 'list'));
}

export async function list(context: RequestContext): Promise<unknown> {
  return serveList(context, await hooksOf(context).getQueryset(context.request));
}

/** Finds the row that the URL names, and shows it. */
export async function readDetail(context: RequestContext): Promise<ShownRow> {
  const [view, { request }] = [hooksOf(context), context];
  // If none of the app's code sees the entity, the row is read as a list reads it.
  if (!overrides(view, 'getObject') && !overrides(view, 'serialize') && !(await checksRows(context))) {
    const rows = await detailRows(context);
    const presentation = await presentationOf(context, rows, 'joins');
    const [shown] = await presentation.represent([await lookUp(context, rows, presentation.selection)]);
    return { presentation, shown };
  }
  const row = await view.getObject(request);
  // An override of `getObject` is the developer's own choice of filtering.
  context.markFiltered();
  const found = context.origins.get(row)?.builder;
  if (!found && context.route.options.policies?.length) {
    await requireReadable(context, await view.getQueryset(request), row);
  }
  const presentation = await presentationOf(context, found ?? (await view.getQueryset(request)), 'columns');
  await presentation.load([row]);
  return { presentation, shown: (await showLoaded(context, presentation, [row]))[0] };
}

export async function retrieve(context: RequestContext): Promise<unknown> {
  return withEtag(context, await readDetail(context));
}
