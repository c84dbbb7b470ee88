import { ErrorBag } from '../../common/error-bag.js';
import { notFound } from '../../common/errors.js';
import type { Renderer } from '../../renderers/renderer.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { withEtag } from '../etags/reply.js';
import { negotiate } from '../exports/negotiate.js';
import { readDetail } from '../hooks/detail.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { Purpose } from '../request/backends.js';
import type { RequestContext } from '../request/context.js';
import { attach, purposeOf, restrict } from '../steps/restrict.js';
import { answerWithExport } from './export.js';

/** Filters a builder by the controller's `filterQueryset`. The caller's rules hold whatever an override returns. */
export async function filterRows(context: RequestContext, builder: Builder, purpose?: Purpose): Promise<Builder> {
  const attached = attach(context, builder, purpose);
  const filtered = await hooksOf(context).filterQueryset(context.request, attached);
  // An override of `filterQueryset` counts as filtering, even if it runs no backend.
  context.markFiltered();
  return restrict(context, filtered, purposeOf(context, attached));
}

export async function answerWithPage(context: RequestContext, filtered: Builder): Promise<unknown> {
  const view = hooksOf(context);
  const page = await view.paginateQueryset(context.request, filtered);
  if (!view.allowEmpty && page.results.length === 0) throw notFound();
  return view.getPaginatedResponse(context.request, page);
}

/** Filters the rows of a list, and finds the renderer that is asked for, if any. The errors of both come at once. */
export async function filterAndNegotiate(
  context: RequestContext,
  builder: Builder,
): Promise<{ filtered: Builder; renderer: Renderer | undefined }> {
  const errors = new ErrorBag();
  const filtered = await errors.attemptAsync(() => filterRows(context, builder, 'list'));
  const renderer = errors.attempt(() => negotiate(context));
  errors.throwIfAny();
  return { filtered: filtered!, renderer };
}

/** Answers with a page of a builder's rows, or with an export of them all. */
export async function serveList(context: RequestContext, builder: Builder): Promise<unknown> {
  const { filtered, renderer } = await filterAndNegotiate(context, builder);
  return renderer ? answerWithExport(context, filtered, renderer) : answerWithPage(context, filtered);
}

export async function list(context: RequestContext): Promise<unknown> {
  return serveList(context, await hooksOf(context).getQueryset(context.request));
}

export async function retrieve(context: RequestContext): Promise<unknown> {
  return withEtag(context, await readDetail(context, hooksOf(context)));
}
