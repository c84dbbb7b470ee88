import type { StreamableFile } from '@nestjs/common';
import { ConfigurationError, notFound } from '../../common/errors.js';
import type { Renderer } from '../../renderers/renderer.js';
import { inBatches } from '../../sql/reads/batches.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { hooksOf, overrides, presentationOf, showRows } from '../controllers/generic.controller.js';
import { endOfReply } from '../exports/download.js';
import { NO_SERIALIZER } from '../exports/offered.js';
import { BATCH_ROWS, countWithinLimit, sendRows } from '../exports/send-rows.js';
import type { RequestContext } from '../request/context.js';
import { listedRows } from '../steps/paginate.js';

/** Answers with a file of all the rows that a list would show on its pages. */
export async function answerWithExport(
  context: RequestContext,
  filtered: Builder,
  renderer: Renderer,
): Promise<StreamableFile> {
  const view = hooksOf(context);
  const presentation = await presentationOf(context, filtered);
  if (!presentation.selection && !presentation.callsFunction) throw new ConfigurationError(NO_SERIALIZER);
  const reshaped = overrides(view, 'serialize') || presentation.callsFunction;
  const rows = await listedRows(context, filtered, reshaped ? undefined : presentation.selection);
  const count = await countWithinLimit(context, (cap) => rows.countAll(cap));
  if (count === 0 && !view.allowEmpty) throw notFound();

  const { batches, readAtOnce } = await inBatches(rows, { count, size: BATCH_ROWS, signal: endOfReply(context) });
  async function* shown(): AsyncIterable<unknown[]> {
    for await (const batch of batches) yield await showRows(context, presentation, batch);
  }
  return sendRows(context, renderer, {
    columns: presentation.output?.columns ?? [],
    batches: shown(),
    readAtOnce,
    reshaped,
  });
}
