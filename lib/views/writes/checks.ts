// Which rows a caller may write.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden } from '../../common/errors.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { withDeletedRoot } from '../../sql/builders/create.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { findsEach } from '../../sql/writes/locks.js';
import { NO_ROW, type WriteKind } from '../declarations/policy.js';
import type { RequestContext } from '../request/context.js';
import { readableRows } from '../steps/restrict.js';

/** The rows that the caller may read, and those of them that one kind of write may touch. Both find deleted rows. */
export interface AllowedRows {
  readonly readable: Builder;
  readonly writable: Builder | undefined;
}

export async function allowsNoRow(
  { access }: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<boolean> {
  return (await access.policyRules(entity, kind)).some((rule) => 'q' in rule && rule.q === NO_ROW && !rule.subclass);
}

export async function allowedRows(
  context: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<AllowedRows> {
  const { access, purpose } = context;
  const readable = withDeletedRoot(await readableRows(context, entity));
  // A caller who may write no row learns that before anything is validated.
  if (await allowsNoRow(context, entity, kind)) throw forbidden();
  const rules = await access.policyRules(entity, kind);
  const writable = rules.length > 0 ? await applyRules(readable, rules, access.visibility(purpose)) : undefined;
  return { readable, writable };
}

/** Throws a 403 unless the caller may read and write the rows as they now are. */
export async function checkWritten(
  runner: QueryRunner,
  { readable, writable }: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (!isRestricted(writable ?? readable) || (await findsEach(runner, writable ?? readable, rows))) return;
  const stillSeen = writable !== undefined && (await findsEach(runner, readable, rows));
  throw forbidden(stillSeen ? undefined : 'You would not be allowed to see this row after the change.');
}

/** Throws a 403 unless the caller may write the rows. That comes before any fault of a body, since mending it would not help. */
export async function requireWritable(
  { database }: RequestContext,
  { writable }: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (writable && !(await database.read(writable, (runner) => findsEach(runner, writable, rows)))) throw forbidden();
}
