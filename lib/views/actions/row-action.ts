import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { NO_CONDITION } from '../../q/q.js';
import { whereInEntities } from '../../sql/builders/page-query.js';
import { dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { findsEach } from '../../sql/writes/locks.js';
import type { RowActionDefinition } from '../declarations/row-action.js';
import { withEtag } from '../etags/reply.js';
import { findDetail, showDetail } from '../hooks/detail.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import { findOne } from '../steps/look-up.js';
import { readableRows } from '../steps/restrict.js';
import { allowedRows, requireWritable } from '../writes/checks.js';
import { applicableRows, callHandler, keyFrom, RowActionWrite, wrongState } from '../writes/row-action.js';
import { writeContext } from '../writes/unit-of-work.js';
import { Writer } from '../writes/writer.js';
import { findMatching } from './bulk.js';
import { findRow } from './single.js';

/** With GET, the handler gets the row as a detail route finds it. There is no lock or transaction, and nothing is stored. */
async function readRowAction(context: RequestContext, action: RowActionDefinition): Promise<unknown> {
  const [view, { database }] = [hooksOf(context), context];
  const { row, builder } = await findDetail(context, view);
  const metadata = entityOf(builder);
  if (action.rule !== 'read') await requireWritable(context, await allowedRows(context, metadata, 'update'), [row]);
  const applicable = await applicableRows(context, action, metadata);
  if (applicable && !(await database.read(applicable, (runner) => findsEach(runner, applicable, [row])))) {
    throw wrongState(action);
  }
  const own = new Map<unknown, ObjectLiteral>([
    [undefined, row],
    [row, row],
  ]);
  const lock = async (target: EntityTarget<ObjectLiteral>, id: unknown): Promise<never> => {
    const other = dataSourceOf(metadata).getMetadata(target);
    const readable = whereInEntities(await readableRows(context, other), [keyFrom(context, other, id)]);
    const found = await findOne(context, readable, () => NO_CONDITION);
    if (other.target === metadata.target) own.set(found, found);
    return found as never;
  };
  const result = await database.writeInSteps(builder, (manager, afterCommit) =>
    Promise.resolve(
      callHandler(context, action, row, { ...writeContext(manager, afterCommit), input: undefined, lock }),
    ),
  );
  const shown = own.get(result);
  return shown ? withEtag(context, await showDetail(context, view, builder, shown)) : result;
}

const writerFor = (context: RequestContext, single: boolean): Promise<Writer> =>
  Writer.for(context, 'update', { single, onlyReads: context.route.action!.row!.rule === 'read' });

export async function rowAction(context: RequestContext): Promise<unknown> {
  const { row: action, write } = context.route.action!;
  if (!write) return readRowAction(context, action!);
  const found = await findRow(context);
  return (await writerFor(context, true)).act(found, new RowActionWrite(context));
}

export async function bulkRowAction(context: RequestContext): Promise<unknown> {
  const found = await findMatching(context, 'a bulk action', {
    takesBody: context.route.action!.row!.input !== undefined,
  });
  return (await writerFor(context, false)).act(found, new RowActionWrite(context));
}
