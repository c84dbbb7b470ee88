import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { Report } from '../../sql/writes/report.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { RequestContext } from '../request/context.js';
import type { Change } from './change.js';
import type { UnitOfWork } from './unit-of-work.js';

/** Notes the route's locked rows as they are, and gives the function that calls `onChange` at the end. There is none without that option. */
export function changeReporter(
  { route, request }: RequestContext,
  { changes, write, runHook, onConnection }: UnitOfWork,
  metadata: EntityMetadata,
  rows: readonly TrackedRow[],
): ((change: Change, written: readonly ObjectLiteral[]) => Promise<void>) | undefined {
  const { onChange } = route.options;
  if (!onChange) return undefined;
  const report = new Report();
  for (const row of rows) report.begin(row);
  return async ({ runsHooks }, written) => {
    report.addJournal(changes.journal);
    if (runsHooks) {
      await onConnection((runner) =>
        report.readAgain(runner, metadata, [...rows.map(({ storedKey }) => storedKey), ...written]),
      );
    }
    const found = report.changes;
    const action = route.action?.row?.name ?? route.name;
    if (found.length > 0) await runHook('onChange', () => onChange(request, found, { ...write, action }));
  };
}
