import type { StreamableFile } from '@nestjs/common';
import { ConfigurationError, notFound } from '../../common/errors.js';
import type { Renderer } from '../../renderers/renderer.js';
import { exportColumnsOf } from '../../serializers/field-choice.js';
import { inBatches } from '../../sql/reads/batches.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { endOfReply } from '../exports/download.js';
import { BATCH_ROWS, countWithinLimit, sendRows } from '../exports/send-rows.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { displayOf } from '../hooks/show.js';
import { classSerialized } from '../request/class-serializer.js';
import type { RequestContext } from '../request/context.js';
import { NO_SERIALIZER } from '../routes/offered-exports.js';
import { listedRows } from '../steps/paginate.js';

/** Answers with a file of all the rows that a list would show on its pages. */
export async function answerWithExport(
  context: RequestContext,
  filtered: Builder,
  renderer: Renderer,
): Promise<StreamableFile> {
  const view = hooksOf(context);
  const display = await displayOf(context, view, filtered);
  const { presentation } = display;
  if (!presentation.selection && !presentation.callsFunction) throw new ConfigurationError(NO_SERIALIZER);
  const rows = await listedRows(context, filtered, display.toRead);
  const count = await countWithinLimit(context, (cap) => rows.countAll(cap));
  if (count === 0 && !view.allowEmpty) throw notFound();

  const { batches, readAtOnce } = await inBatches(rows, {
    count,
    size: BATCH_ROWS,
    shown: presentation.selection,
    signal: endOfReply(context),
  });
  async function* shown(): AsyncIterable<unknown[]> {
    for await (const batch of batches) {
      const rows = await display.show(batch);
      // The app's code may return entities, and an export passes through no interceptor.
      yield display.runsAppCode ? ((await classSerialized(context, rows)) as unknown[]) : rows;
    }
  }
  return sendRows(context, renderer, {
    ...exportColumnsOf(presentation.output),
    batches: shown(),
    readAtOnce,
    reshaped: display.runsAppCode ? { count } : undefined,
  });
}
