import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { forbidden } from '../../common/errors.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { withDeletedRoot } from '../../sql/builders/create.js';
import type { Rule } from '../../sql/compiler/statement.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { isRestricted } from '../../sql/typeorm/joins.js';
import { findsEach } from '../../sql/writes/locks.js';
import { NO_ROW, type WriteKind } from '../declarations/policy.js';
import type { WriteRules } from '../request/access.js';
import type { RequestContext } from '../request/context.js';
import { readableRows } from '../steps/restrict.js';

// Which rows a caller may write.

/** The rows that the caller may read, and those of them that one kind of write may start from and end with. All find deleted rows. */
export interface AllowedRows {
  readonly readable: Builder;
  readonly before?: Builder;
  readonly after?: Builder;
  /** The text of a refusal. */
  readonly message?: string;
}

export const allowNoRow = ({ before, after }: WriteRules): boolean =>
  [...before, ...after].some((rule) => 'q' in rule && rule.q === NO_ROW && !rule.subclass);

export async function allowsNoRow(
  { access }: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<boolean> {
  return allowNoRow(await access.policyRules(entity, kind));
}

export async function allowedRows(
  context: RequestContext,
  entity: EntityMetadata,
  kind: WriteKind,
): Promise<AllowedRows> {
  const { access, purpose } = context;
  const readable = withDeletedRoot(await readableRows(context, entity));
  const rules = await access.policyRules(entity, kind);
  // A caller who may write no row learns that before anything is validated.
  if (allowNoRow(rules)) throw forbidden(rules.message);
  const under = async (own: readonly Rule[]): Promise<Builder | undefined> =>
    own.length > 0 ? applyRules(readable, own, access.visibility(purpose)) : undefined;
  return { readable, before: await under(rules.before), after: await under(rules.after), message: rules.message };
}

/** Throws a 403 unless the caller may start a write from the rows as they now are. */
export async function checkWritable(
  runner: QueryRunner,
  { before, message }: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (before && !(await findsEach(runner, before, rows))) throw forbidden(message);
}

/** Throws a 403 unless the caller may read the rows as they now are, and may leave them so. */
export async function checkWritten(
  runner: QueryRunner,
  { readable, after, message }: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (!isRestricted(after ?? readable) || (await findsEach(runner, after ?? readable, rows))) return;
  const stillSeen = after !== undefined && (await findsEach(runner, readable, rows));
  throw forbidden(stillSeen ? message : 'You would not be allowed to see this row after the change.');
}

/** The same as {@link checkWritable}, outside a transaction. It comes before any fault of a body, since mending that would not help. */
export async function requireWritable(
  { database }: RequestContext,
  allowed: AllowedRows,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  if (allowed.before) await database.read(allowed.before, (runner) => checkWritable(runner, allowed, rows));
}
