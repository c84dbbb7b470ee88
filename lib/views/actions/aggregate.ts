import { pageWith } from '../../pagination/page.js';
import { type GroupRow, Groups } from '../../sql/reads/groups.js';
import { entityOf } from '../../sql/typeorm/builder.js';
import { BATCH_ROWS, countWithinLimit, sendRows } from '../exports/send-rows.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import { askedGrouping } from '../steps/group.js';
import { pageOf } from '../steps/paginate.js';
import { settingsOf } from '../steps/restrict.js';
import { filterAndNegotiate } from './reads.js';

/** Answers with a page of the groups of the rows that the list would have, or with an export of them all. */
export async function aggregate(context: RequestContext): Promise<unknown> {
  const [view, { request, database }] = [hooksOf(context), context];
  const { filtered, renderer } = await filterAndNegotiate(context, await view.getQueryset(request));
  const [entity, settings] = [entityOf(filtered), settingsOf(context, filtered)];
  const grouping = await askedGrouping(context, entity);
  const groups = new Groups(database, filtered, grouping, settings);
  const show = (row: GroupRow): GroupRow => Object.fromEntries(grouping.shown.map((name) => [name, row[name]]));
  if (renderer) {
    await countWithinLimit(context, (cap) => groups.count(cap));
    async function* batches(): AsyncIterable<GroupRow[]> {
      for await (const rows of groups.scan(BATCH_ROWS)) yield rows.map(show);
    }
    const decimalColumns = [...grouping.groups, ...grouping.measures].flatMap(({ name, path }) =>
      path?.type.kind === 'decimal' ? name : [],
    );
    return sendRows(context, renderer, {
      columns: grouping.shown,
      decimalColumns,
      batches: batches(),
      readAtOnce: true,
    });
  }
  const page = await pageOf(context, groups);
  return view.getPaginatedResponse(request, pageWith(page, { results: page.results.map(show) }));
}
